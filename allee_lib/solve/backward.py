"""Extinction times without sampling, from the backward Kolmogorov equation."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from .._support.checks import Array, array, number, reject, states
from .._support.errors import AccuracyWarning, ResolutionError, TooRareError
from .._support.tables import Summary, rounded
from ..core._problem import DEFAULT_LEVEL, Problem, pose, warn_of_default
from ..core.control import Control
from ..core.flow import follow
from ..core.model import Model
from ._grid import Grid, extinction_grid
from ._passage import MAX_NODES, WORST_ERROR, Passage, RiskCurve, nudged_passage, settled_median
from ._rare import is_return_negligible, lower_bound, wait_power
from ._refine import refine

NUDGE = 1e-6
_LONGEST = 1e12  # in relaxation times


class Density(NamedTuple):
    """A distribution on a grid: the nodes ``x`` and ``rho``, and their probabilities ``mass``, (x, rho)."""

    x: Array
    rho: Array
    mass: Array

    @property
    def values(self) -> Array:
        """The probability per unit area; per unit x if the environment is constant."""
        widths = [np.gradient(nodes) if len(nodes) > 1 else np.ones(1) for nodes in (self.x, self.rho)]
        return np.asarray(self.mass / np.outer(*widths))

    def interpolated(self) -> "Density":
        """The same distribution on a fine, even grid, for drawing it or summing it over a region."""
        axes = [self.x, self.rho]
        values = self.values
        for axis, nodes in enumerate(axes):
            if len(nodes) > 1:
                axes[axis] = np.linspace(nodes[0], nodes[-1], 300)
                values = make_interp_spline(nodes, values, axis=axis)(axes[axis]).clip(0)
        return Density(axes[0], axes[1], values / values.sum())


class _Solution(NamedTuple):
    grid: Grid
    times: Array
    curve: RiskCurve
    mass: Array
    decay_rate: float


@dataclass(frozen=True, repr=False, eq=False)
class ExtinctionLaw(Summary):
    """The distribution of the time to reach a level.

    Each quantity is compared with its value on a coarser, narrower grid. One that differs by more than 5%
    raises :class:`ResolutionError` when asked for.

    Attributes
    ----------
    mean_time
        From the start. It is inf only where the level cannot be reached at all.
    error
        The relative change of ``mean_time`` in the last refinement, a cautious estimate of its error.
    """

    mean_time: float
    error: float
    _problem: Problem
    _grids: tuple[_Solution, ...]  # fine, then coarse; none where no equation was needed

    def _risks(self, t: ArrayLike) -> tuple[Array, Array]:
        times = array("t", t, at_least=0)
        if not self._grids:
            return np.where(times >= self.mean_time, 1.0, 0.0), 0 * times
        fine, coarse = (solution.curve(times) for solution in self._grids)
        return fine, abs(fine - coarse)

    def risk(self, t: ArrayLike) -> Any:
        """The probability of having reached the level by ``t``: a float, or an array like ``t``."""
        risks, errors = self._risks(t)
        _require("The risk curve", errors.max(initial=0), "simulate_extinction()")
        return risks if risks.ndim else float(risks)

    def risk_error(self, t: ArrayLike) -> Any:
        """The absolute change of :meth:`risk` in the last refinement. A smaller risk is not resolved."""
        errors = self._risks(t)[1]
        return errors if errors.ndim else float(errors)

    @property
    def median_time(self) -> float:
        """The time by which the risk is one half."""
        if not self._grids:
            return self.mean_time
        median = settled_median(*(solution.curve for solution in self._grids))
        if median is None or self.risk_error(median) > WORST_ERROR:
            raise ResolutionError(
                "The median did not settle as the grid was refined; use simulate_extinction()."
            )
        return median

    def mean_time_from(self, x: ArrayLike, rho: ArrayLike) -> Any:
        """The mean time from other states on the grid. For one far away, solve again with ``start``."""
        x, rho = states(x, rho)
        if not self._grids:
            each = np.vectorize(lambda *start: _certain_time(replace(self._problem, start=start)), otypes="d")
            times = each(x, rho)
        else:
            grid = self._grids[1].grid
            limits = ("x", x, 0, grid.x[-1]), ("rho", rho, grid.rho[0], grid.rho[-1])
            for name, given, low, high in limits:
                if ((given < low) | (given > high)).any():
                    reject(
                        name, given, f"use values from {low:.6g} to {high:.6g}, or solve again with start="
                    )
            fine, coarse = (
                s.grid.read(s.times, x.clip(grid.x[0]), rho).reshape(x.shape) for s in self._grids
            )
            alive = x > grid.x[0]
            change = abs(fine - coarse)[alive] / fine[alive].clip(1e-300)
            _require("The mean time from there", change.max(initial=0), "solve_extinction() with start=")
            times = np.where(alive, fine, 0.0)
        return times if times.ndim else float(times)

    def _survivors(self) -> _Solution:
        if not self._grids:
            raise ResolutionError(
                "The outcome is certain, so no quasi-stationary law exists; use more noise."
            )
        fine, coarse = self._grids
        error = max(abs(coarse.decay_rate / fine.decay_rate - 1), -fine.mass.clip(max=0).sum())
        _require("The quasi-stationary law", error, "simulate_path()")
        return fine

    @property
    def decay_rate(self) -> float:
        """The rate at which long-term survivors reach the level, which is the slowest eigenvalue."""
        return self._survivors().decay_rate

    @property
    def quasi_stationary(self) -> Density:
        """Where long-term survivors are."""
        solution = self._survivors()
        mass = solution.mass.clip(0)
        return Density(solution.grid.x, solution.grid.rho, mass / mass.sum())

    def rows(self) -> dict[str, str]:
        return {
            f"mean time to x = {self._problem.level:g}": rounded(self.mean_time, 4),
            "relative error, at most about": f"{self.error:.0e}" if self.error else "0",
        }


def _require(what: str, error: float, instead: str) -> None:
    if not error <= WORST_ERROR:
        raise ResolutionError(f"{what} did not settle as the grid was refined; use {instead}.")


def is_certain(problem: Problem) -> bool:
    """Whether the fate is known without an equation: there is no noise, or the level is out of reach."""
    s = problem.system
    out_of_reach = problem.level == 0 and s.k12 == 0 and -s.k11 * s.x_star >= s.x_variance / 2
    return problem.is_quiet or out_of_reach


def _certain_time(problem: Problem) -> float:
    s = problem.system
    level = problem.level
    if problem.start[0] <= level:
        return 0.0
    if not problem.is_quiet or (level == 0 and problem.control is None):
        return math.inf
    return follow(s, problem.start, 1e12, lambda state: state[0] - level)[0]


def _solved_law(problem: Problem, tolerance: float, direct: bool) -> ExtinctionLaw | None:
    """The law on the last two grids, or None if the mean time is too long.

    It raises nothing, since an error's traceback would keep the grids' factors alive.
    """
    longest = _LONGEST * problem.slowest_time

    def is_usable(passage: Passage) -> bool:
        return 0 < passage.mean_time < longest

    def change(coarse: Passage, fine: Passage) -> float:
        if is_usable(coarse) and is_usable(fine):
            return abs(coarse.mean_time / fine.mean_time - 1)
        return math.inf

    def is_enough(coarse: Passage, fine: Passage) -> bool:
        if not is_usable(coarse) and not is_usable(fine):
            return True
        return change(coarse, fine) <= tolerance and _curve_gap(fine.curve, coarse.curve) <= tolerance

    coarse, fine, _ = refine(
        grid_at=lambda fineness: extinction_grid(problem, fineness),
        solve=lambda grid: Passage(problem, grid, direct),
        is_enough=is_enough,
        max_nodes=MAX_NODES,
    )
    if not is_usable(fine):
        return None
    error = change(coarse, fine)
    grids = (_without_factors(fine), _without_factors(coarse)) if error <= WORST_ERROR else ()
    return ExtinctionLaw(fine.mean_time, error, problem, grids)


def _without_factors(passage: Passage) -> _Solution:
    mass, decay_rate = passage.survivors
    solution = _Solution(passage.grid, passage.times, passage.curve, mass, decay_rate)
    if passage.direct:  # these hold only for paths from the start
        return solution._replace(times=math.nan * passage.times, decay_rate=math.nan)
    return solution


def _curve_gap(fine: RiskCurve, coarse: RiskCurve) -> float:
    return float(abs(fine.risks - coarse(fine.times)).max())


def solve_problem(problem: Problem, tolerance: float, direct: bool = False) -> ExtinctionLaw:
    """:func:`solve_extinction` for a checked problem, with no warning."""
    if is_certain(problem):
        return ExtinctionLaw(_certain_time(problem), 0.0, problem, ())
    if (law := _solved_law(problem, tolerance, direct)) is None:
        raise TooRareError(
            f"The mean time to level={problem.level:g} is too long to resolve in floating point; "
            "escape_path() gives its order of magnitude."
        )
    _require("The mean time", law.error, "simulate_extinction(), or escape_path() if extinction is rare")
    return law


def _law_from_any_start(problem: Problem, tolerance: float) -> ExtinctionLaw:
    """As :func:`solve_problem`, also from a start whose paths miss a stable point that is rarely left."""
    at_home = problem.start == (problem.system.x_star, problem.system.rho_center)
    power = 0.0 if at_home or is_certain(problem) else wait_power(problem)
    try:
        if power < 15:  # beyond that, two grids may agree although neither resolves the wait
            return solve_problem(problem, tolerance)
    except ResolutionError:
        if power < 6:  # so the wait is not to blame
            raise
    if not is_return_negligible(problem, power):
        raise TooRareError(
            f"The mean time to level={problem.level:g} may rest on paths that return to the stable point, "
            "even if few do. Their wait is too long to resolve; escape_path() gives its order of magnitude."
        )
    return solve_problem(problem, tolerance, direct=True)


def log_mean_time_ratio(law: ExtinctionLaw, nudged: Problem) -> float:
    """ln of the mean time in a slightly different problem, over that of ``law``."""
    return math.log(nudged_passage(law._problem, law._grids[0].grid, nudged).mean_time / law.mean_time)


def solve_extinction(
    model: Model,
    level: float = DEFAULT_LEVEL,
    *,
    control: Control | None = None,
    start: ArrayLike | None = None,
    tolerance: float = 1e-3,
) -> ExtinctionLaw:
    """The law of the time to reach ``level``, from the backward Kolmogorov equation.

    Parameters
    ----------
    control
        Always on, if given.
    start
        (x, rho); by default the stable point.
    tolerance
        The grid is refined until the mean time changes by this fraction and the risk by this amount. If the
        largest grid falls short, an :class:`AccuracyWarning` says so.

    Raises
    ------
    TooRareError
        If the mean time exceeds about 1e12 relaxation times. Use :func:`escape_path` then.
        Also if it rests on a rare return from ``start`` to the stable point. It carries a lower bound.
    ResolutionError
        If the mean time still changes by more than 5% on the largest grid.
    """
    problem = pose(model, warn_of_default(model, level), control, start=start)
    tolerance = number("tolerance", tolerance, at_least=1e-8, at_most=WORST_ERROR)
    try:
        law = _law_from_any_start(problem, tolerance)
    except TooRareError as error:
        error.mean_time_above = lower_bound(problem)
        raise
    if law._grids:
        fine, coarse = law._grids
        gap = _curve_gap(fine.curve, coarse.curve)
        if max(law.error, gap) > tolerance:
            reached = f"the mean time is good to about {law.error:.1e} and the risk to {gap:.1e}"
            message = f"tolerance={tolerance:g} was not reached: {reached}."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
    return law


def elasticities(
    model: Model, level: float = DEFAULT_LEVEL, *, control: Control | None = None
) -> dict[str, float]:
    """For each parameter of the model, the percent change in mean time to ``level`` per percent change in it.

    The start is the stable point, and moves with it. A control keeps its gain.
    """
    level = warn_of_default(model, level)
    law = solve_extinction(model, level, control=control)
    if not law._grids:
        reject(
            "level",
            level,
            "it is never reached, so the mean time has no slope; use more noise or a higher one",
        )
    nudged = {name: replace(model, **{name: value * (1 + NUDGE)}) for name, value in vars(model).items()}
    return {
        name: log_mean_time_ratio(law, pose(other, level, control)) / NUDGE for name, other in nudged.items()
    }
