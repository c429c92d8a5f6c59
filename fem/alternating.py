"""A steady alternating drive, (Kε - j Kδ - j Kσ/ω) u = 0, at many frequencies for the price of a few.

Kδ holds ε tan δ. All frequencies share one real basis. It grows by the residuals, each solved for with the nearest of
the real operators Kε + Kδ + τ Kσ, one τ for every two decades; their size in that norm measures the error.
"""

from dataclasses import dataclass

import numpy as np

from fem.operator import Operator
from fem.projection import MOST_MODES, Projection, grown, stalled
from meshes.shapes import Array

DECADES = 2.0001
"""Served by one factorisation; a hair over 2, so that round frequencies do not fall on the limit."""
SAFETY = 4.0
"""A decade from its τ, an operator's norm of a residual is within about √10 of the error's."""
FINEST = 1e-12
"""No error is asked to be below this share of the field, however slight the loss."""
ROUNDING = 1e-15
PATIENCE = 8
"""Rounds without progress before rounding is blamed. The estimate wavers, as each round mixes the residuals anew."""
GOLDEN = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Spectrum:
    """Solutions for several drives, as real modes with complex amplitudes (frequencies, modes, drives)."""

    modes: Array
    amplitudes: Array
    capacitances: Array
    """uᵢ* K uⱼ, which is the admittance over jω, as (frequencies, drives, drives)."""
    noise: float


class _Reduction:
    """The modes are one potential for each drive, which has its boundary values, and then the basis."""

    def __init__(self, static: Operator, losses: Array, sigma: Array, starts: Array, shift: float) -> None:
        """The `starts` solve the real problem with τ = `shift`."""
        self.starts, self.shift, self.count = starts, shift, len(starts)
        self.projection = projection = Projection(static, sigma)
        self.tangents = static.stiffness.spread(losses / static.coefficient) if losses.any() else None
        self.fields = np.array([projection.field(start) for start in starts])
        for field in self.fields:
            projection.conduction.append(projection.current(field))
        self.energy = self.fields @ self.fields.T
        self.loss = 0 * self.energy if self.tangents is None else self.fields * self.tangents @ self.fields.T

    def add(self, u: Array) -> bool:
        if not self.projection.add(u):
            return False
        field, self.energy, self.loss = self.projection.fields.rows[-1], grown(self.energy), grown(self.loss)
        self.energy[-1, : self.count] = self.energy[: self.count, -1] = self.fields @ field
        self.energy[-1, -1] = 1.0
        if self.tangents is not None:
            lossy = self.tangents * field
            self.loss[-1] = self.loss[:, -1] = [*self.fields @ lossy, *self.projection.fields.rows @ lossy]
        return True

    def amplitudes(self, omegas: Array) -> Array:
        """By Galerkin's method, in the modes of relaxation, where the rates only scale the diagonal.

        Kσ acts on the starts as -(Kε + Kδ)/τ does. Projecting it would leak the rounding of a large steady current
        into the slow modes.
        """
        n, size = self.count, len(self.energy)
        amplitudes = np.zeros((len(omegas), size, n), complex)
        amplitudes[:, :n] = np.eye(n)
        if size == n:
            return amplitudes
        rates, modes = self.projection.modes()
        energy, loss = modes @ self.energy[n:, :n], modes @ self.loss[n:, :n]
        forcing = 1j * loss - energy - 1j * (energy + loss) / (omegas * self.shift)[:, None, None]
        diagonal = 1 - 1j * rates / omegas[:, None]
        if self.tangents is None:
            found = forcing / diagonal[..., None]
        else:
            coupling = -1j * modes @ self.loss[n:, n:] @ modes.T
            scales = np.abs(diagonal) ** -0.5
            found = np.empty_like(forcing)
            for k, scale in enumerate(scales[..., None]):
                found[k] = scale * np.linalg.solve(
                    scale * (coupling + np.diag(diagonal[k])) * scale.T, scale * forcing[k]
                )
        amplitudes[:, n:] = modes.T @ found
        return amplitudes

    def forms(self, omegas: Array, amplitudes: Array) -> tuple[Array, Array]:
        """uᵢ* Kε uⱼ and uᵢ* (Kδ + Kσ/ω) uⱼ. The second is a sum of squares, so a small loss keeps its digits."""
        adjoint, currents = amplitudes.conj().mT, self.projection.conduction.factor @ amplitudes
        conduction = currents.conj().mT @ currents / omegas[:, None, None]
        return adjoint @ (self.energy @ amplitudes), adjoint @ (self.loss @ amplitudes) + conduction

    def residual(self, omegas: Array, amplitudes: Array) -> Array:
        """The real and imaginary parts of the sum of -K u, for `amplitudes` (frequencies, modes)."""
        projection = self.projection
        sums = np.array([amplitudes.sum(axis=0), (amplitudes / omegas[:, None]).sum(axis=0)])
        parts = np.vstack([sums.real, sums.imag])
        fields = parts[:, : self.count] @ self.fields + parts[:, self.count :] @ projection.fields.rows
        plain, lossy = fields[::2], fields[1::2] * projection.rates
        if self.tangents is not None:
            lossy += plain * self.tangents
        fluxes = (-plain[0] - lossy[1], lossy[0] - plain[1])
        return np.array([projection.stiffness.test(projection.root * flux) for flux in fluxes])


def spectrum(static: Operator, losses: Array, sigma: Array, lifts: Array, omegas: Array, tolerance: float) -> Spectrum:
    """Solve for each of `lifts`. The first one's field meets `tolerance`, and so do all capacitances and losses."""
    bands = _bands(omegas, float((sigma / static.coefficient).max()))
    operators = [static.of(static.coefficient + losses + shift * sigma) for shift, _ in bands]
    starts, noises = zip(*(operators[0].solve(0 * lift, lift) for lift in lifts), strict=True)
    reduction = _Reduction(static, losses, sigma, np.array(starts), bands[0][0])
    floors = ROUNDING * np.array([np.linalg.norm(reduction.projection.field(lift)) for lift in lifts])
    errors: list[float] = []
    while True:
        amplitudes = reduction.amplitudes(omegas)
        energy, loss = reduction.forms(omegas, amplitudes)
        allowed = _allowed(energy, loss, tolerance) + floors
        # One residual for each band holds those of all its frequencies and drives, turned so that they do not cancel.
        turns = np.exp(2j * np.pi * GOLDEN * (np.arange(allowed.size) + len(errors)) ** 2).reshape(allowed.shape)
        mixed = (amplitudes @ (turns / np.where(allowed > 0, allowed, np.inf))[..., None])[..., 0]
        corrections: list[Array] = []
        excess = 0.0
        for operator, (_, band) in zip(operators, bands, strict=True):
            residuals = reduction.residual(omegas[band], mixed[band])
            steps = np.array([operator.correction(residual) for residual in residuals])
            if (error := SAFETY * np.sqrt(np.abs(np.vdot(steps, residuals)))) > 1:
                corrections.extend(steps)
            excess = max(excess, float(error))
        errors.append(tolerance * excess)
        if not corrections or tolerance > 1:
            break
        full = len(reduction.energy) > MOST_MODES * len(lifts)
        if full or stalled(errors, PATIENCE) or not sum(map(reduction.add, corrections)):
            tolerance *= 2 * excess  # out of reach: find one that is met
    modes = np.vstack([reduction.starts, reduction.projection.basis.rows])
    return Spectrum(modes, amplitudes, energy - 1j * loss, errors[-1] + max(noises))


def _allowed(energy: Array, loss: Array, tolerance: float) -> Array:
    """The error that each frequency and drive may have, in the norm whose square is the error of u* K u."""
    energy, loss = (np.abs(np.diagonal(form, axis1=1, axis2=2)) for form in (energy, loss))
    allowed = np.sqrt(tolerance * np.minimum(energy, loss))
    allowed[:, 0] = np.minimum(allowed[:, 0], tolerance * np.sqrt(energy[:, 0]))
    return np.asarray(np.maximum(allowed, FINEST * np.sqrt(energy)))


def _bands(omegas: Array, fastest: float) -> list[tuple[float, Array]]:
    """Each τ with the positions of its frequencies, the lowest first. Above the fastest rate, all are alike."""
    logarithms = np.log10(np.minimum(omegas, max(fastest, omegas.min())))
    bands, left = [], np.arange(len(omegas))
    while len(left):
        near = logarithms[left] < logarithms[left].min() + DECADES
        band, left = left[near], left[~near]
        bands.append((10 ** -float((logarithms[band].min() + logarithms[band].max()) / 2), band))
    return bands
