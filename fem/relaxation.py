"""The transient d/dt(Kε u) + Kσ u = 0, exact in time.

With u = f(t) u₀ + w and u₀ the electrostatic solution, Kε w' + Kσ w = -f Kσ u₀. This is projected on a rational Krylov
space built from (Kε + τ Kσ)⁻¹, with one τ for every two decades of time, and each mode is integrated in closed form.
"""

from itertools import cycle

import numpy as np

from fem.constraints import Constraints
from fem.operator import Operator
from fem.problem import Waveform
from fem.waveform import lags, response
from meshes.shapes import Array

MOST_MODES = 250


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


class Relaxation:
    def __init__(self, constraints: Constraints, epsilon: Array, sigma: Array, delays: Array) -> None:
        self.space, self.epsilon, self.sigma = constraints.space, epsilon, sigma
        rates = sigma / epsilon
        shortest = max(delays.min() / 10, 1 / rates.max())
        longest = max(min(delays.max() / 3, 10 / rates.min() if rates.min() else np.inf), shortest)
        count = max(1, int(np.ceil(np.log10(longest / shortest) / 2)))
        shifts = np.geomspace(shortest, longest, 2 * count + 1)[1::2]
        self.operators = [Operator(constraints, epsilon + shift * sigma) for shift in shifts]

    def history(self, start: Array, waveform: Waveform, times: Array, tolerance: float) -> tuple[Array, Array, float]:
        """Modes of w (modes, unknowns), their amplitudes (modes, times), and the relative error in the energy norm."""
        space = self.space
        root = np.sqrt(self.epsilon[:, None] * space.weights)[:, None]
        conducting = self.sigma > 0
        root_rate = np.sqrt(self.sigma / self.epsilon)[conducting, None, None]

        def weighted(u: Array) -> Array:
            """A vector whose length is the energy norm of u."""
            return np.asarray(root * space.gradient(space.local(u)))

        initial = weighted(start)
        size = np.linalg.norm(initial) * np.abs(waveform)[:, 1].max() or 1.0
        current = (root_rate * initial[conducting]).ravel()
        basis, fields, currents = _Rows(space.size), _Rows(initial.size), _Rows(current.size)
        # Rates are the squared singular values of this triangular factor. The eigenvalues of the projected Kσ would
        # carry an error of 1e-16 of the fastest rate, which can exceed the slowest.
        triangle, drive = np.zeros((MOST_MODES, MOST_MODES)), np.zeros(MOST_MODES)

        def amplitudes() -> Array:
            n = basis.count
            left, roots, right = np.linalg.svd(triangle[:n, :n])
            return np.asarray(-right.T @ ((roots * (drive[:n] @ left))[:, None] * response(waveform, times, roots**2)))

        load = space.test_gradient((self.sigma / self.epsilon)[:, None, None] * initial * root / space.weights[:, None])
        previous, error = np.zeros((0, len(times))), np.inf
        stride = max(3, len(self.operators))
        for n, operator in zip(range(MOST_MODES), cycle(self.operators), strict=False):
            # The first vectors carry the fast modes' whole share, so they are worth refining.
            u = operator.solve(load)[0] if n < stride else operator.correction(load)
            field = weighted(u).ravel()
            before = np.linalg.norm(field)
            u = u - (fields.rows @ field) @ basis.rows
            field, share = fields.remove_from(weighted(u).ravel())
            if (length := np.linalg.norm(field)) <= 1e-13 * before:
                error = 0.0  # nothing new: the modes found are all there are
                break
            basis.append((u - share @ basis.rows) / length)
            fields.append(field / length)
            field = fields.rows[-1].reshape(initial.shape)
            flow, first = currents.remove_from((root_rate * field[conducting]).ravel())
            flow, second = currents.remove_from(flow)
            triangle[:n, n], triangle[n, n] = first + second, np.linalg.norm(flow)
            currents.append(flow / (triangle[n, n] or 1.0))
            drive[n] = currents.rows[-1] @ current
            load = space.test_gradient(field * root / space.weights[:, None])
            if basis.count % stride == 0:
                latest = amplitudes()
                change = latest - np.vstack([previous, np.zeros((stride, len(times)))])
                previous, error = latest, float(np.linalg.norm(change, axis=0).max() / size)
                if error < tolerance:
                    break
        return basis.rows, amplitudes() if basis.count else previous, error


def relax(
    constraints: Constraints,
    epsilon: Array,
    sigma: Array,
    drives: list[tuple[Array, Waveform]],
    times: Array,
    tolerance: float,
) -> list[tuple[Array, Array, float]]:
    """The history of w for each electrostatic solution and its waveform, on one set of factorisations."""
    delays = np.concatenate([lags(waveform, times) for _, waveform in drives])
    if not len(delays) or not sigma.any():
        return []
    relaxation = Relaxation(constraints, epsilon, sigma, delays)
    return [relaxation.history(start, waveform, times, tolerance) for start, waveform in drives]
