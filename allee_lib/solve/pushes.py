"""Control inputs that may be any function of the state, and the one that takes the least effort."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from .._support.checks import Array, array, number, reject, states
from .._support.errors import AccuracyWarning, ResolutionError
from .._support.tables import Summary, rounded
from ..core._problem import DEFAULT_LEVEL, Problem, pose, warn_of_default
from ..core.model import Model
from ._grid import Grid, accurate_rates, assemble, extinction_grid, gathered
from ._policy import interpolate, monotone_jumps, monotone_rates, relative_values
from ._refine import refine
from ._stationary import home_node, stationary_law

_MAX_NODES = 60_000
_WORST_ERROR = 0.1
_LOWEST_LEVEL = 1e-15
_HIGHEST_PRICE = 1.0  # the push then reaches about 1, which is far more than any drift
_UNRESOLVED = (
    "The effort did not settle. If the noise is so weak that control is hardly ever needed, escape_path() "
    "gives the order of magnitude of the wait. If the level is so low that it is cheapest to leave the "
    "population there, use a higher one."
)


@dataclass(frozen=True, repr=False, eq=False)
class PushOutcome(Summary):
    """Long-run averages under a control input u(x, rho), which is added to dx/dt.

    Attributes
    ----------
    level
        The density that counts as collapse. A collapsed population restarts at the stable point, for free.
    effort_rate, added_rate
        The means of u^2, and of u where it is positive.
    collapse_rate
        Collapses per unit time. Its error is not controlled, so read it as an order of magnitude.
    error
        The relative change of ``effort_rate`` when the grid was last refined. With an ``unsafe_price``, it
        also covers the change in the cost of unsafe time, relative to the whole cost.
    x, rho, pushes, shares
        The last grid's nodes, and at each, shape (x, rho), the input and the share of time spent there.
    safe_level
        Time with x at or above this counts as safe.
    """

    level: float
    effort_rate: float
    added_rate: float
    collapse_rate: float
    error: float
    x: Array
    rho: Array
    pushes: Array
    shares: Array
    safe_level: float = 0.5

    @property
    def fraction_safe(self) -> float:
        """The share of time with x at or above ``safe_level``."""
        return 1 - _unsafe(Grid(self.x, self.rho), self.shares, self.safe_level)

    def rows(self) -> dict[str, str]:
        return {
            "effort per unit time": rounded(self.effort_rate, 2),
            "density added per unit time": rounded(self.added_rate, 2),
            f"falls to x = {self.level:g} per unit time": rounded(self.collapse_rate, 1),
        }


@dataclass(frozen=True, repr=False, eq=False)
class LeastEffort(PushOutcome):
    """The :class:`PushOutcome` of the control that never lets x reach ``level``, at the least cost.

    The cost per unit time is ``effort_rate + unsafe_price * (1 - fraction_safe)``.
    """

    unsafe_price: float = 0.0

    def rows(self) -> dict[str, str]:
        unsafe = {f"share of time below x = {self.safe_level:g}": rounded(1 - self.fraction_safe, 2)}
        return super().rows() | (unsafe if self.unsafe_price else {})

    def push(self, x: ArrayLike, rho: ArrayLike) -> Array:
        """The control input in each state with x at or above ``level``.

        It is linear between the grid's nodes. Beyond them, where the process all but never goes, it keeps its
        value at the nearest edge.
        """
        x, rho = states(array("x", x, at_least=self.level), rho)
        inside = x.clip(max=self.x[-1]), rho.clip(self.rho[0], self.rho[-1])
        return interpolate((self.x, self.rho), self.pushes, *inside)[()]


def _unsafe(grid: Grid, shares: Array, safe_level: float) -> float:
    return float((shares * grid.share_below(safe_level)).sum().clip(0, 1))


def _mesh(problem: Problem, fineness: float, safe_level: float, price: float) -> Grid:
    """The mesh for the passage to the level, with three times the nodes in x, and more at both levels."""
    grid = extinction_grid(problem, fineness)
    node = np.arange(len(grid.x))
    thirds = np.arange(3 * len(grid.x) - 2) / 3
    heights = PchipInterpolator(node, grid.x - grid.x[0])(thirds)
    near = (problem.start[0] - problem.level) / 50
    x = problem.level + heights**2 / (heights + near) * (1 + near / heights[-1])
    if price and safe_level > problem.level:
        # A push of about sqrt(price) meets the noise in a layer this thick.
        layer = max(problem.system.x_variance * safe_level / math.sqrt(price), near / 1000)
        x = gathered(x, safe_level, layer, 8 * fineness)
    return Grid(x, grid.rho)


def _least_push(problem: Problem, grid: Grid, push: Array, charges: Array) -> Array:
    """Policy iteration from ``push``: find its values V, push by -(dV/dx) / 2, and repeat.

    The cost per unit time at each node is the square of the push, plus ``charges``.
    """
    (drift, diffusion), *environment = grid.coefficients(problem.system, 0.0)
    down, up = grid.steps(0)
    # Above the first push the chain cannot step down, and below the second it cannot step up.
    sure_rise = 2 * diffusion / up - drift
    sure_fall = -2 * diffusion / down - drift
    least = np.zeros(grid.shape)
    least[:2] = sure_rise[:2].clip(0)  # the level is out of reach, so a collapse needs no price
    push = np.maximum(push, least)
    home = home_node(problem, grid)
    for _ in range(100):
        generator = assemble(grid.size, monotone_jumps(grid, [(drift + push, diffusion), *environment]))
        cost, values = relative_values(generator, (push**2 + charges).ravel(), home)
        gaps = np.pad(np.diff(values.reshape(grid.shape), axis=0), [(1, 1), (0, 0)])
        below = gaps[:-1] / down
        above = gaps[1:] / up
        central = (below * up + above * down) / (down + up)
        # The chain's slope of V is one-sided where it can only rise or only fall, so try all three.
        options: list[Any] = [
            (above, sure_rise, np.inf),
            (central, sure_fall, sure_rise),
            (below, -np.inf, sure_fall),
        ]
        tries = np.maximum([(-slope / 2).clip(low, high) for slope, low, high in options], least)
        falls, rises = monotone_rates(grid, 0, drift + tries, diffusion)
        best = (tries**2 + rises * gaps[1:] - falls * gaps[:-1]).argmin(axis=0)
        before = push
        push = np.take_along_axis(tries, best[None], axis=0)[0]
        if ((push - before)[1:] ** 2 <= 1e-4 * (push[1:] ** 2 + cost)).all():
            push[0] = push[1]
            return np.asarray(push)
    raise ResolutionError(_UNRESOLVED)


class _Solution(NamedTuple):
    """A push on one grid, and the stationary law under it."""

    grid: Grid
    push: Array
    shares: Array
    collapse_rate: float

    @property
    def effort(self) -> float:
        return float((self.shares * self.push**2).sum())


def _accurate_generator(problem: Problem, grid: Grid, push: Array) -> Any:
    """The chain under a push, with differences of high order except beside the level."""
    (drift, diffusion), *environment = grid.coefficients(problem.system, 0.0)
    coefficients = [(drift + push, diffusion), *environment]
    nodes = np.arange(grid.size).reshape(grid.shape)
    edge = grid.reach[0] + 1  # from here up, no wide difference reaches the level
    jumps = [tuple(part[:edge] for part in jump) for jump in monotone_jumps(grid, coefficients)]
    for axis, pair in enumerate(coefficients):
        rates = accurate_rates(grid, axis, *pair)
        jumps.append((nodes[edge:, :, None], grid.neighbours(axis)[edge:], rates[edge:]))
    return assemble(grid.size, jumps)


def _under_push(problem: Problem, grid: Grid, push: Array) -> _Solution:
    generator = _accurate_generator(problem, grid, push)
    at_level = np.arange(grid.size) < len(grid.rho)
    flat_shares, collapse_rate = stationary_law(generator, home_node(problem, grid), at_level)
    shares = flat_shares.reshape(grid.shape)
    if shares[-2:].sum() > 1e-3:
        advice = f"it carries x to the grid's top, {grid.x[-1]:.3g}; use a weaker one there"
        reject("push", "a function", advice)
    return _Solution(grid, push, shares, max(collapse_rate, 0.0))


def _refined_outcome(
    problem: Problem, policy: Callable[[Grid], Array], tolerance: float, safe_level: float, price: float = 0.0
) -> PushOutcome:
    """The outcome of the push that ``policy`` puts on each grid, once two grids agree."""
    tolerance = number("tolerance", tolerance, at_least=1e-4, at_most=_WORST_ERROR)
    if 0 < problem.level < _LOWEST_LEVEL:
        reject("level", problem.level, f"no grid can tell it from 0; use at least {_LOWEST_LEVEL:g}")
    if problem.is_quiet:
        reject("epsilon", problem.model.epsilon, "without noise no control is needed; use a model with noise")

    def change(coarse: _Solution, fine: _Solution) -> float:
        before, after = (price * _unsafe(each.grid, each.shares, safe_level) for each in (coarse, fine))
        effort = abs(coarse.effort - fine.effort) / max(fine.effort, 1e-300)
        return max(effort, abs(before - after) / max(fine.effort + after, 1e-300))

    coarse, fine, _ = refine(
        grid_at=lambda fineness: _mesh(problem, fineness, safe_level, price),
        solve=lambda grid: _under_push(problem, grid, policy(grid)),
        is_enough=lambda coarse, fine: change(coarse, fine) <= tolerance,
        max_nodes=_MAX_NODES * (2 if price else 1),  # the safe level takes nodes of its own
        fineness=1.0 if tolerance < 0.05 else 0.6,
    )
    error = change(coarse, fine)
    if not error <= _WORST_ERROR:
        raise ResolutionError(_UNRESOLVED)
    if error > tolerance:
        message = f"tolerance={tolerance:g} was not reached: the effort is good to about {error:.1%}."
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return PushOutcome(
        level=problem.level,
        effort_rate=fine.effort,
        added_rate=float((fine.shares * fine.push.clip(0)).sum()),
        collapse_rate=fine.collapse_rate,
        error=error,
        x=fine.grid.x,
        rho=fine.grid.rho,
        pushes=fine.push,
        shares=fine.shares,
        safe_level=safe_level,
    )


def least_effort(
    model: Model,
    level: float = DEFAULT_LEVEL,
    *,
    tolerance: float = 0.01,
    safe_level: float = 0.5,
    unsafe_price: float = 0.0,
) -> LeastEffort:
    """The least long-run effort with which any control of x can keep the population above ``level``.

    The control input may be any function of (x, rho), and no cost is fixed per intervention. The optimal
    one solves the Hamilton-Jacobi-Bellman equation. No rule or gain that acts on x alone, and prevents
    collapse, can take less.

    Parameters
    ----------
    tolerance
        As in :func:`evaluate_rule`, for the effort.
    safe_level, unsafe_price
        The control minimises the long-run mean of u^2 + ``unsafe_price`` [x < ``safe_level``]. Then no
        control with less effort has a higher ``fraction_safe``, so a range of prices traces the frontier
        between the two. As the price grows, the effort rises to that for ``level=safe_level``. The price
        is at most 1, and needs a safe level below the stable point.
    """
    problem = pose(model, warn_of_default(model, level))
    price = number("unsafe_price", unsafe_price, at_least=0, at_most=_HIGHEST_PRICE)
    safe_level = number("safe_level", safe_level, above=0, below=problem.start[0] if price else math.inf)
    if problem.level == 0:
        reject("level", level, "a population held just above 0 needs no effort; use a level above 0")
    last: tuple[Grid, Array] | None = None

    def policy(grid: Grid) -> Array:
        nonlocal last
        if last:
            known, push = last
            guess = interpolate((known.x, known.rho), push, *grid.states)
        else:  # reversing the flow wherever it leads down keeps the chain from being trapped
            x, _ = grid.states
            drift, _ = grid.coefficients(problem.system, 0.0)[0]
            guess = -2 * drift * (x < problem.start[0]) + math.sqrt(price) * (x < safe_level)
        push = _least_push(problem, grid, guess, price * grid.share_below(safe_level))
        last = grid, push
        return push

    outcome = _refined_outcome(problem, policy, tolerance, safe_level, price)
    return LeastEffort(**vars(replace(outcome, collapse_rate=0.0)), unsafe_price=price)


def evaluate_push(
    model: Model,
    push: Callable[[Array, Array], ArrayLike],
    level: float = DEFAULT_LEVEL,
    *,
    tolerance: float = 0.01,
    safe_level: float = 0.5,
) -> PushOutcome:
    """The long-run averages of any control input, such as ``lambda x, rho: 0.07 * (0.49 - x).clip(0)``.

    ``push`` takes arrays of x and rho. It should be continuous, and must not hold x far above the stable
    point, where the grid ends. The other arguments are those of :func:`least_effort`.
    """
    if not callable(push):
        reject("push", push, "use a function of x and rho, such as lambda x, rho: 0.07 * (0.49 - x).clip(0)")

    def policy(grid: Grid) -> Array:
        values = array("push(x, rho)", push(*grid.states))
        return array("push(x, rho)", values if values.ndim else np.full(grid.shape, values), shape=grid.shape)

    problem = pose(model, warn_of_default(model, level))
    return _refined_outcome(problem, policy, tolerance, number("safe_level", safe_level, above=0))
