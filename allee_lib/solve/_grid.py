"""Meshes in (x, rho), and the generator of the diffusion on them.

The model's noise is so weak that first-order upwinding would swamp it. The generator therefore uses
wide differences, leaning upwind for the drift: of fifth order or more, and lower only at the edges.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator

from .._support.checks import Array, number
from ..core._problem import Problem
from ..core.equations import System, field
from ..core.flow import nearest_saddle


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes along each axis. Values on it have shape (x, rho); ``x[0]`` is the extinction level."""

    x: Array
    rho: Array
    reach: tuple[int, int] = (3, 3)  # how many nodes a difference uses on each side, by axis

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.rho)

    @property
    def size(self) -> int:
        return len(self.x) * len(self.rho)

    @property
    def states(self) -> tuple[Array, Array]:
        x, rho = np.meshgrid(self.x, self.rho, indexing="ij")
        return x, rho

    def coefficients(self, s: System, on: float) -> list[tuple[Array, Array]]:
        """(drift, diffusion) at every node, for each axis that has more than one node."""
        x, rho = self.states
        diffusions = s.x_variance * x / 2, np.full(self.shape, s.rho_variance / 2)
        return list(zip(field(s, x, rho, on), diffusions, strict=True))[: 1 + (len(self.rho) > 1)]

    def steps(self, axis: int) -> tuple[Array, Array]:
        """Each node's distance to its lower and upper neighbour; mirrored at the ends."""
        gaps = np.pad(np.diff((self.x, self.rho)[axis]), 1, mode="edge")
        return np.expand_dims(gaps[:-1], 1 - axis), np.expand_dims(gaps[1:], 1 - axis)

    def share_below(self, level: float) -> Array:
        """The part of each node's cell that lies below a density, shape (x, 1)."""
        down, up = self.steps(0)
        return np.asarray(((level - self.x[:, None] + down / 2) / ((down + up) / 2)).clip(0, 1))

    def neighbours(self, axis: int) -> Any:
        """Flat indices of the nodes within reach along an axis, (x, rho, 2 reach + 1), clipped."""
        n = self.shape[axis]
        reach = self.reach[axis]
        along = (np.arange(n)[:, None] + np.arange(-reach, reach + 1)).clip(0, n - 1)
        return np.moveaxis(np.arange(self.size).reshape(self.shape).take(along, axis), axis + 1, -1)

    def read(self, values: Array, x: Any, rho: Any) -> Array:
        """Interpolate ``values``, shape (x, rho, ...), at states inside the grid."""
        i, across = _interpolation(self.x, x, self.reach[0])
        j, along = _interpolation(self.rho, rho, self.reach[1])
        near = values[i[:, :, None], j[:, None, :]]
        return np.asarray(np.einsum("ni,nj,nij...->n...", across, along, near))


def _differentiate(offsets: Array, order: int) -> Array:
    """Weights that give a derivative at 0 from values at each row of ``offsets``."""
    scale = abs(offsets).max(axis=1, keepdims=True).clip(1e-300)
    powers = (offsets / scale)[:, None, :] ** np.arange(offsets.shape[1])[:, None]
    return np.asarray(np.linalg.inv(powers)[:, :, order] * math.factorial(order) / scale**order)


def _interpolation(nodes: Array, points: Any, reach: int) -> tuple[Any, Array]:
    points = np.ravel(points)
    width = min(2 * reach, len(nodes))
    near = (np.searchsorted(nodes, points) - reach).clip(0, len(nodes) - width)[:, None] + np.arange(width)
    return near, _differentiate(nodes[near] - points[:, None], 0)


def _stencil(nodes: Array, reach: int, below: Any, above: Any, order: int) -> Array:
    """Weights for a derivative that uses so many nodes below and above each node."""
    weights = np.zeros((len(nodes), 2 * reach + 1))
    for low, high in set(zip(below.tolist(), above.tolist(), strict=True)):
        if low + high >= order:
            rows = np.flatnonzero((below == low) & (above == high))[:, None]
            used = np.arange(-low, high + 1)
            weights[rows, used + reach] = _differentiate(nodes[rows + used] - nodes[rows], order)
    return weights


def accurate_rates(grid: Grid, axis: int, drift: Array, diffusion: Array) -> Array:
    """High-order rates to each node's neighbours along one axis. Some are negative."""
    nodes = (grid.x, grid.rho)[axis]
    reach = grid.reach[axis]
    below = np.arange(len(nodes))  # how many nodes lie on each side of each
    above = below[::-1]
    both = np.minimum(below, above).clip(max=reach)

    def lean(upwind: Any, downwind: Any) -> tuple[Any, Any]:
        """How many of the nodes on each side to use: more upwind."""
        used_upwind = np.minimum(upwind, downwind + 2).clip(max=reach)
        used_downwind = np.minimum(downwind, upwind - 1).clip(0, reach - 1)
        return used_upwind, used_downwind

    def weights(low: Any, high: Any, order: int) -> Array:
        return np.expand_dims(_stencil(nodes, reach, low, high, order), 1 - axis)

    # A drift away from the level must not feel it, or a boundary layer would leak into the solution.
    clear = (below - (axis == 0)).clip(0)
    high, low = lean(upwind=above, downwind=clear)
    rising = weights(low, high, order=1)
    low, high = lean(upwind=below, downwind=above)
    falling = weights(low, high, order=1)
    curvature = weights(both, both, order=2)
    drift = drift[..., None]
    diffusion = diffusion[..., None]
    return np.asarray(drift * np.where(drift > 0, rising, falling) + diffusion * curvature)


def assemble(size: int, jumps: list[tuple[Any, Any, Any]]) -> Any:
    """The generator of jumps given as (origins, destinations, rates). Its rows sum to zero."""
    origins, destinations, rates = np.hstack([np.reshape(np.broadcast_arrays(*j), (3, -1)) for j in jumps])
    real = (origins != destinations) & (rates != 0)
    places = origins[real].astype(int), destinations[real].astype(int)
    moves = sparse.csr_array((rates[real], places), shape=(size, size))
    return moves - sparse.diags_array(moves.sum(axis=1))


def _spread_nodes(
    low: float, high: float, clusters: list[tuple[float, float, float]], fineness: float
) -> Array:
    """Nodes that gather about each (centre, width, nodes per e-fold of distance) and thin out smoothly."""
    probes = [
        c + w * np.sinh(np.linspace(math.asinh((low - c) / w), math.asinh((high - c) / w), 400))
        for c, w, _ in clusters
    ]
    x = np.unique(np.concatenate([[low, high], *probes]).clip(low, high))
    count = cumulative_trapezoid(sum(n / np.hypot(x - c, w) for c, w, n in clusters), x, initial=0) * fineness
    distinct = np.diff(count, prepend=-1) > 1e-9
    places = np.linspace(0, count[distinct][-1], max(8, math.ceil(count[-1])) + 1)
    return np.asarray(PchipInterpolator(count[distinct], x[distinct])(places))


def gathered(nodes: Array, center: float, width: float, per_fold: float) -> Array:
    """The nodes with one more cluster, as in :func:`_spread_nodes`."""
    low, high = np.arcsinh((nodes[[0, -1]] - center) / width)
    x = np.union1d(nodes, center + width * np.sinh(np.linspace(low, high, 400)[1:-1]))
    count = PchipInterpolator(nodes, np.arange(len(nodes)))(x) + per_fold * np.arcsinh((x - center) / width)
    return np.asarray(PchipInterpolator(count, x)(np.linspace(count[0], count[-1], round(np.ptp(count)))))


def _rho_nodes(problem: Problem, count: float, below: float, above: float) -> Array:
    low, high = problem.rho_range(below, above)
    if high - low < 1e-12 * problem.system.rho_center:
        return np.array([problem.system.rho_center])
    return np.linspace(low, high, math.ceil(count))


def extinction_grid(problem: Problem, fineness: float) -> Grid:
    """A mesh for the passage to the level. A finer one is also wider, so refining tests the domain too."""
    s = problem.system
    level = problem.level
    extra = math.log(fineness)
    rho = _rho_nodes(problem, 24 * fineness, 4.5 + extra, 6.5 + 2.5 * extra)
    top = problem.ceiling(6 + extra, above=problem.start[0])
    if problem.model.is_bistable:
        saddle = nearest_saddle(problem.model, problem.control)
        foot = max(level, saddle.x if saddle else 0.0)
        center = (foot + s.x_star) / 2
        width = abs(s.x_star - foot) / 2
        width += min(problem.spreads(problem.modes[0])[0], (problem.ceiling(2) - s.x_star) / 2)
    else:  # paths linger where the equilibria were
        center = 0.5
        width = math.sqrt(max(rho[-1] - 0.25, 0)) + s.x_variance ** (1 / 3)
    top = max(top, problem.start[0] + 0.05 * (problem.start[0] - level))
    if level > 0:
        push = max(field(s, level, rho, problem.modes[0])[0].max(), 1e-300)
        layer = min(level, max(s.x_variance * level / push, 1e-3 * min(width, level) / fineness**2))
    else:  # the solution is singular at 0, and more so under a control
        layer = min(s.x_variance / abs(rho).max(), 0.1) * (1e-4 if problem.control else 0.1) ** (1 + extra)
    clusters = [(level, min(layer, top - level), 3.0), (center, max(width, 1e-6), 14.0)]
    x = _spread_nodes(level, top, clusters, fineness)
    return Grid(np.append(level, x[1:]), rho, reach=(3, 6))


def switching_grid(problem: Problem, fineness: float, x_fineness: float = 1.0) -> Grid:
    """A mesh for a rule, finest between its trigger and the stable point."""
    assert problem.rule is not None
    s = problem.system
    rho = _rho_nodes(problem, 30 * fineness, 5.5, 6.5)
    low, high = problem.rule.levels(s.rho_center)
    trigger = number("trigger", low, at_least=1e-15, at_most=1e3)
    release = number("release", high, at_most=1e3)
    top = max(problem.ceiling(5), problem.ceiling(2, above=release))
    width = abs(s.x_star - trigger) / 2 + (problem.ceiling(1) - s.x_star)
    clusters = [((trigger + s.x_star) / 2, width, 20.0), (trigger, min(width / 4, trigger), 4.0)]
    return Grid(_spread_nodes(problem.level, top, clusters, fineness * x_fineness), rho)
