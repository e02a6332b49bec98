"""The switched process as a chain on two copies of a grid: the control off, then the control on."""

from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array
from ..core._problem import Problem
from ..core.equations import effort, feedback
from ._grid import Grid, accurate_rates, assemble
from ._stationary import home_node, stationary_law


class Averages(NamedTuple):
    """Means per unit time over the stationary law, and that law."""

    interventions: float
    on: float
    effort: float
    unsafe: float
    added: float
    removed: float
    collapses: float
    grid: Grid
    shares: tuple[Array, Array]  # of the time at each node, with the control off and with it on


def _fitted_rates(drift: Array, diffusion: Array, down: Array, up: Array) -> tuple[Array, Array]:
    """Positive rates to two neighbours at these distances, exact across a boundary layer."""
    peclet = np.where(drift < 0, -1, 1) * (abs(drift) * (down + up) / diffusion.clip(1e-300)).clip(1e-4, 200)
    drift = np.where(abs(peclet) > 1e-4, drift, peclet * diffusion / (down + up))
    p = np.expm1(peclet * down / (down + up))
    q = -np.expm1(-peclet * up / (down + up))
    return drift * q / (up * p - down * q), drift * p / (up * p - down * q)


def _room(problem: Problem, on: int, x: Array, rho: Array) -> Array:
    """The distance in x from a layer's switching curve; not positive where the layer is left at once."""
    assert problem.rule is not None
    trigger, release = problem.rule.levels(rho)
    return release - x if on else x - trigger


def _part_inside(problem: Problem, grid: Grid, on: int, origins: Any, ends: Any) -> Array:
    """The share of each jump between nodes that is made before the switching curve is met."""
    states = np.reshape(grid.states, (2, -1))
    start = states[:, origins]
    jump = states[:, ends] - states[:, origins]
    part = np.full(len(origins), 0.5)
    for step in 0.5 ** np.arange(2, 16):
        part += np.where(_room(problem, on, *(start + part * jump)) > 0, step, -step)
    return np.where(_room(problem, on, *states[:, ends]) > 0, 1.0, part)


def _layer_jumps(problem: Problem, grid: Grid, on: int) -> list[tuple[Any, Any, Any]]:
    here = on * grid.size
    there = (1 - on) * grid.size
    nodes = np.arange(grid.size).reshape(grid.shape)
    active = _room(problem, on, *grid.states) > 0
    jumps: list[tuple[Any, Any, Any]] = []
    for axis, (drift, diffusion) in enumerate(grid.coefficients(problem.system, on)):
        near = grid.neighbours(axis)
        reach = grid.reach[axis]
        clear = active.ravel()[near].all(axis=-1)
        rates = accurate_rates(grid, axis, drift, diffusion)
        jumps.append((here + nodes[clear, None], here + near[clear], rates[clear]))
        # Beside the curve, a jump stops where it meets it and lands in the other layer.
        edge = active & ~clear
        origin = nodes[edge]
        sides = [near[edge][:, reach + side] for side in (-1, 1)]
        parts = [_part_inside(problem, grid, on, origin, j) for j in sides]
        steps = [
            np.broadcast_to(h, grid.shape)[edge] * part
            for h, part in zip(grid.steps(axis), parts, strict=True)
        ]
        edge_rates = _fitted_rates(drift[edge], diffusion[edge], *steps)
        for j, part, rate in zip(sides, parts, edge_rates, strict=True):
            landing = np.where(active.ravel()[j], here, there)
            jumps += [
                (here + origin, landing + j, rate * part),
                (here + origin, there + origin, rate * (1 - part)),
            ]
    instantly = 1e9 / problem.slowest_time
    return [*jumps, (here + nodes[~active], there + nodes[~active], instantly)]


def long_run_averages(problem: Problem, grid: Grid, safe_level: float) -> Averages:
    """Averages over the stationary law of the chain, which restarts at the stable point after a collapse."""
    x, rho = grid.states
    generator = assemble(2 * grid.size, _layer_jumps(problem, grid, 0) + _layer_jumps(problem, grid, 1))
    home = home_node(problem, grid)
    if _room(problem, 0, x, rho).flat[home] <= 0:  # the control is on even there
        home += grid.size
    shares, collapses = stationary_law(generator, home, np.tile(x.ravel() == grid.x[0], 2))
    off, on = shares.reshape(2, *grid.shape)
    switching_on = generator[: grid.size, grid.size :]
    push = feedback(problem.system, x, rho)[0]
    return Averages(
        interventions=float((off.ravel() @ switching_on).sum()),
        on=float(on.sum()),
        effort=float((on * effort(problem.system, x, rho)).sum()),
        unsafe=float(((off + on) * grid.share_below(safe_level)).sum()),
        added=float((on * push.clip(0)).sum()),
        removed=float((on * (-push).clip(0)).sum()),
        collapses=collapses,
        grid=grid,
        shares=(off, on),
    )
