"""From a problem to its solution."""

import numpy as np

from fem.constraints import Constraints
from fem.coulomb import Coulomb
from fem.facets import Facets
from fem.operator import Operator
from fem.problem import STEP, Problem, sample
from fem.relaxation import relax
from fem.solution import Solution
from fem.space import Space
from fem.stepping import step
from fem.waveform import Drive, factor
from meshes.shapes import Array


def solve(problem: Problem, order: int, *, time_tolerance: float = 1e-9, time_steps: int | None = None) -> Solution:
    """Solve with elements of one order. A transient is exact in time unless `time_steps` asks for the stepper."""
    space = Space(problem.mesh, order, problem.axisymmetric)
    constraints = Constraints(space, problem.fixed, problem.floating)
    operator = Operator(constraints, problem.epsilon, problem.open_boundary)
    sources = [Coulomb(problem, space, height, charge) for height, charge in problem.point_charges]
    loads = _free_charge(problem, space)
    loads[None] += sum(source.load() for source in sources)
    load = np.sum(list(loads.values()), axis=0)
    for name, charge in problem.floating.items():
        load[constraints.dofs[name][0]] += charge  # a vertex: all of them share one equation
    lift = constraints.lift(problem.fixed)
    if problem.times is None:
        u, noise = operator.solve(load, lift)
        return Solution(problem, operator, u[None], np.ones((1, 1)), noise, loads, sources)

    times, sigma = np.array(problem.times, dtype=float), problem.mesh.by_cell(problem.conductivity)
    drives, parts = [], []
    for charges, potentials, waveform in ((0 * load, lift, problem.waveform), (load, None, STEP))[: 1 + load.any()]:
        u, noise = operator.solve(charges, potentials)
        drives.append(Drive(u, charges, waveform))
        parts.append((u[None], factor(waveform, times)[None], noise))
    if time_steps is None:
        parts += relax(constraints, problem.epsilon, sigma, drives, times, time_tolerance)
    else:
        stepped = sum(step(constraints, problem.epsilon, sigma, drive, times, time_steps) for drive in drives)
        parts.append((np.asarray(stepped), np.eye(len(times)), 0.0))
    modes, amplitudes, errors = zip(*parts, strict=True)
    return Solution(problem, operator, np.vstack(modes), np.vstack(amplitudes), sum(errors), loads, sources)


def _free_charge(problem: Problem, space: Space) -> dict[str | None, Array]:
    loads: dict[str | None, Array] = {None: np.zeros(space.size)}
    for region, density in problem.volume_charge.items():
        cells = space.mesh.regions[region]
        loads[region] = space.test_value(sample(density, space.positions[cells]), cells)
    for boundary, density in problem.surface_charge.items():
        facets = Facets.of(space, boundary)
        charge = sample(density, facets.positions) * facets.weights
        loads[None] += space.gather(np.einsum("fq,fqi->fi", charge, facets.values), facets.cells)
    return loads
