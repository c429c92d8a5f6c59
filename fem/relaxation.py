"""The transient d/dt(Kε u) + Kσ u = 0, exact in time.

With u = f(t) u₀ + w and u₀ the electrostatic solution, Kε w' + Kσ w = -f Kσ u₀. This is projected on a rational Krylov
space built from (Kε + τ Kσ)⁻¹, with one τ for every two decades of time, and each mode is integrated in closed form.
"""

import numpy as np

from fem.constraints import Constraints
from fem.operator import Operator
from fem.space import Space
from fem.waveform import Drive, lags, response
from meshes.shapes import Array

MOST_MODES = 250
STALL = 1e-4
"""Changes below this that have stopped falling are rounding, which more modes cannot cure."""


class _Rows:
    """Orthonormal rows that grow in number."""

    def __init__(self, length: int) -> None:
        self._store, self.count = np.empty((16, length)), 0

    @property
    def rows(self) -> Array:
        return self._store[: self.count]

    def append(self, row: Array) -> None:
        if self.count == len(self._store):
            self._store = np.concatenate([self._store, np.empty_like(self._store)])
        self._store[self.count] = row
        self.count += 1

    def remove_from(self, vector: Array) -> tuple[Array, Array]:
        """The part of `vector` that is new, and the coefficients of the rest."""
        share = self.rows @ vector
        return vector - share @ self.rows, share


class _Projection:
    """Functions orthonormal in the energy norm, and the conduction between them.

    Rates are the squared singular values of a triangular factor of the projected Kσ. Its eigenvalues would carry an
    error of 1e-16 of the fastest rate, which can exceed the slowest.
    """

    def __init__(self, space: Space, epsilon: Array, sigma: Array) -> None:
        self.space, self.conducting = space, sigma > 0
        self.root = np.sqrt(epsilon[:, None] * space.weights)[:, None]
        self.root_rate = np.sqrt(sigma / epsilon)[self.conducting, None, None]
        per_cell = space.mesh.dimension * space.weights.shape[1]
        self.basis, self.fields = _Rows(space.size), _Rows(len(sigma) * per_cell)
        self.currents = _Rows(len(self.root_rate) * per_cell)
        self.triangle = np.zeros((MOST_MODES, MOST_MODES))

    def field(self, u: Array) -> Array:
        """A vector whose length is the energy norm of u."""
        return np.ravel(self.root * self.space.gradient(self.space.local(u)))

    def add(self, u: Array) -> Array | None:
        """Add what is new in u, and return Kε times it; `None` if nothing is."""
        field = self.field(u)
        before = np.linalg.norm(field)
        u = u - (self.fields.rows @ field) @ self.basis.rows
        field, share = self.fields.remove_from(self.field(u))
        if (length := np.linalg.norm(field)) <= 1e-13 * before:
            return None
        n = self.basis.count
        self.basis.append((u - share @ self.basis.rows) / length)
        self.fields.append(field / length)
        field = self.fields.rows[-1].reshape(len(self.root), -1, self.root.shape[2])
        current, first = self.currents.remove_from((self.root_rate * field[self.conducting]).ravel())
        current, second = self.currents.remove_from(current)
        self.triangle[:n, n], self.triangle[n, n] = first + second, np.linalg.norm(current)
        self.currents.append(current / (self.triangle[n, n] or 1.0))
        return self.space.test_gradient(field * self.root / self.space.weights[:, None])

    def modes(self) -> tuple[Array, Array]:
        """Rates, and the modes as rows of coefficients."""
        _, roots, vectors = np.linalg.svd(self.triangle[: self.basis.count, : self.basis.count])
        return roots**2, vectors


class Relaxation:
    def __init__(self, constraints: Constraints, epsilon: Array, sigma: Array, delays: Array) -> None:
        self.space, self.epsilon, self.sigma = constraints.space, epsilon, sigma
        rates = sigma / epsilon
        shortest = max(delays.min() / 10, 1 / rates.max())
        longest = max(min(delays.max() / 3, 10 / rates.min() if rates.min() else np.inf), shortest)
        count = max(1, int(np.ceil(np.log10(longest / shortest) / 2)))
        self.shifts = np.geomspace(longest, shortest, 2 * count + 1)[1::2]
        self.operators = [Operator(constraints, epsilon + shift * sigma) for shift in self.shifts]

    def history(self, drive: Drive, times: Array, tolerance: float) -> tuple[Array, Array, float]:
        """Modes of w (modes, unknowns), their amplitudes (modes, times), and the relative error in the energy norm.

        The drive is written Kσ u₀ = (Kσ + Kε/τ) z, with z the first vector. Projecting Kσ u₀ itself would leak the
        rounding of a large steady current into the slow modes.
        """
        start, charges, waveform = drive
        projection = _Projection(self.space, self.epsilon, self.sigma)
        relaxed, noise = self.operators[0].solve(charges, start)
        u = start - relaxed
        length = np.linalg.norm(projection.field(u))
        size = np.linalg.norm(projection.field(start)) * np.abs(waveform)[:, 1].max() or 1.0

        def amplitudes() -> Array:
            rates, modes = projection.modes()
            forcing = (rates + 1 / self.shifts[0]) * length * modes[:, :1].ravel()
            return np.asarray(-modes.T @ (forcing[:, None] * response(waveform, times, rates)))

        stride = max(3, len(self.operators))
        previous, error = np.zeros((0, len(times))), 0.0
        changes: list[float] = []
        for n in range(1, MOST_MODES + 1):
            if length <= 1e-14 * size or (load := projection.add(u)) is None:
                error = 0.0  # the modes found are all there are
                break
            if n % stride == 0:
                latest = amplitudes()
                change = latest - np.pad(previous, ((0, stride), (0, 0)))
                previous, error = latest, float(np.linalg.norm(change, axis=0).max() / size)
                changes.append(error)
                stalled = len(changes) > 4 and min(changes[:-3]) < min(2 * min(changes[-3:]), STALL)
                if error < max(tolerance, noise) or stalled:
                    break
            u = self.operators[n % len(self.operators)].correction(load)
        return projection.basis.rows, amplitudes() if projection.basis.count else previous, error + noise


def relax(
    constraints: Constraints,
    epsilon: Array,
    sigma: Array,
    drives: list[Drive],
    times: Array,
    tolerance: float,
) -> list[tuple[Array, Array, float]]:
    """The history of w for each electrostatic solution and its waveform, on one set of factorisations."""
    delays = np.concatenate([lags(drive.waveform, times) for drive in drives])
    if not len(delays) or not sigma.any():
        return []
    relaxation = Relaxation(constraints, epsilon, sigma, delays)
    return [relaxation.history(drive, times, tolerance) for drive in drives]
