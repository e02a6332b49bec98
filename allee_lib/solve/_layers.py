"""The switched process as a chain on two copies of a grid: the control off, then the control on."""

from typing import Any

import numpy as np

from .._support.checks import Array
from ..core._problem import Problem
from ..core.equations import effort, feedback
from ._factors import factorise
from ._grid import Grid, accurate_rates, assemble


def _fitted_rates(drift: Array, diffusion: Array, down: Array, up: Array) -> tuple[Array, Array]:
    """Positive rates to two neighbours at these distances, exact across a boundary layer."""
    peclet = np.where(drift < 0, -1, 1) * (abs(drift) * (down + up) / diffusion.clip(1e-300)).clip(1e-4, 200)
    drift = np.where(abs(peclet) > 1e-4, drift, peclet * diffusion / (down + up))
    p, q = np.expm1(peclet * down / (down + up)), -np.expm1(-peclet * up / (down + up))
    return drift * q / (up * p - down * q), drift * p / (up * p - down * q)


def _room(problem: Problem, on: int, x: Array, rho: Array) -> Array:
    """The distance in x from a layer's switching curve; not positive where the layer is left at once."""
    assert problem.rule is not None
    trigger, release = problem.rule.levels(rho)
    return release - x if on else x - trigger


def _part_inside(problem: Problem, grid: Grid, on: int, origins: Any, ends: Any) -> Array:
    """The share of each jump between nodes that is made before the switching curve is met."""
    states = np.reshape(grid.states, (2, -1))
    start, jump = states[:, origins], states[:, ends] - states[:, origins]
    part = np.full(len(origins), 0.5)
    for step in 0.5 ** np.arange(2, 16):
        part += np.where(_room(problem, on, *(start + part * jump)) > 0, step, -step)
    return np.where(_room(problem, on, *states[:, ends]) > 0, 1.0, part)


def _layer_jumps(problem: Problem, grid: Grid, on: int) -> list[tuple[Any, Any, Any]]:
    here, there = on * grid.size, (1 - on) * grid.size
    nodes, active = np.arange(grid.size).reshape(grid.shape), _room(problem, on, *grid.states) > 0
    jumps: list[tuple[Any, Any, Any]] = []
    for axis, (drift, diffusion) in enumerate(grid.coefficients(problem.system, on)):
        near, reach = grid.neighbours(axis), grid.reach[axis]
        clear = active.ravel()[near].all(axis=-1)
        jumps.append(
            (
                here + nodes[clear, None],
                here + near[clear],
                accurate_rates(grid, axis, drift, diffusion)[clear],
            )
        )
        # Beside the curve, a jump stops where it meets it and lands in the other layer.
        edge = active & ~clear
        origin, sides = nodes[edge], [near[edge][:, reach + side] for side in (-1, 1)]
        parts = [_part_inside(problem, grid, on, origin, j) for j in sides]
        steps = [
            np.broadcast_to(h, grid.shape)[edge] * part
            for h, part in zip(grid.steps(axis), parts, strict=True)
        ]
        for j, part, rate in zip(
            sides, parts, _fitted_rates(drift[edge], diffusion[edge], *steps), strict=True
        ):
            landing = np.where(active.ravel()[j], here, there)
            jumps += [
                (here + origin, landing + j, rate * part),
                (here + origin, there + origin, rate * (1 - part)),
            ]
    instantly = 1e9 / problem.slowest_time
    return [*jumps, (here + nodes[~active], there + nodes[~active], instantly)]


def share_above(grid: Grid, level: float) -> Array:
    """The part of each node's cell that lies above a density, shape (x, 1)."""
    down, up = grid.steps(0)
    return np.asarray(((grid.x[:, None] + up / 2 - level) / ((down + up) / 2)).clip(0, 1))


def home_node(problem: Problem, grid: Grid) -> int:
    """The flat index of the node nearest the stable point."""
    s = problem.system
    return int(abs(grid.x - s.x_star).argmin() * len(grid.rho) + abs(grid.rho - s.rho_center).argmin())


def long_run_averages(problem: Problem, grid: Grid, safe_level: float) -> dict[str, float]:
    """Averages over the stationary law of the chain, which restarts at the stable point after a collapse."""
    s, (x, rho) = problem.system, grid.states
    generator = assemble(2 * grid.size, _layer_jumps(problem, grid, 0) + _layer_jumps(problem, grid, 1))
    home = home_node(problem, grid)
    home += grid.size * int(_room(problem, 0, x, rho).flat[home] <= 0)
    collapsed = np.tile(x.ravel() == grid.x[0], 2)
    free = ~collapsed & (np.arange(2 * grid.size) != home)
    # The balance at home is left out. That fixes the scale, and returns there whatever has collapsed.
    mass = np.zeros(2 * grid.size)
    mass[free] = factorise(-generator[free][:, free].T).solve(generator[[home]].toarray()[0, free])
    mass[home] = 1
    mass /= mass.sum()
    off, on = mass.reshape(2, *grid.shape)
    push = feedback(s, x, rho)[0]
    return {
        "interventions": float((off.ravel() @ generator[: grid.size, grid.size :]).sum()),
        "on": float(on.sum()),
        "effort": float((on * effort(s, x, rho)).sum()),
        "unsafe": float(((off + on) * (1 - share_above(grid, safe_level))).sum()),
        "added": float((on * push.clip(0)).sum()),
        "removed": float((on * (-push).clip(0)).sum()),
        "collapses": float((mass @ generator)[collapsed].sum()),
    }
