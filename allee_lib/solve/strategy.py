"""What an on/off rule achieves in the long run, without sampling."""

import math
import warnings
from dataclasses import dataclass, field

from .._support.checks import number, reject
from .._support.errors import AccuracyWarning, ResolutionError, TooRareError
from .._support.tables import Summary, percent, rounded
from ..core._problem import Problem, pose_switching
from ..core.control import Control
from ..core.model import Model
from ..core.rules import Rule
from ._grid import switching_grid
from ._layers import Averages, long_run_averages
from ._refine import refine
from .backward import Density

_MAX_NODES = 40_000
_WORST_ERROR = 0.1
_RAREST = 1e-12  # events per relaxation time


@dataclass(frozen=True, repr=False)
class RuleOutcome(Summary):
    """Long-run averages under a rule.

    Attributes
    ----------
    time_between
        The mean time from the start of one intervention to the start of the next.
    fraction_on, fraction_safe
        The shares of time under control, and with x at or above the safe level.
    effort_rate
        U'U per unit time.
    added_rate, removed_rate
        The density that the control adds, and takes away, per unit time.
    collapse_rate
        Collapses per unit time, or None if they are too rare to resolve.
    error
        The largest relative change of the time between interventions, the time on, the effort and the
        unsafe time when the grid was last refined.
    density
        The stationary distribution of the state, with the control on or off. It is None without noise.
    density_on
        The distribution of the state while the control is on. Its mass sums to 1 too, so multiply it by
        ``fraction_on`` for its part of ``density``.
    """

    time_between: float
    fraction_on: float
    fraction_safe: float
    effort_rate: float
    added_rate: float
    removed_rate: float
    collapse_rate: float | None
    error: float
    density: Density | None = field(default=None, compare=False)
    density_on: Density | None = field(default=None, compare=False)

    def rows(self) -> dict[str, str]:
        return {
            "time between interventions": rounded(self.time_between),
            "fraction of time on": percent(self.fraction_on),
            "effort per unit time": rounded(self.effort_rate, 2),
            "safe time": f"{self.fraction_safe:.2%}",
            "collapses per unit time": rounded(self.collapse_rate, 2)
            if self.collapse_rate
            else "too rare to resolve",
        }


def _change(coarse: Averages, fine: Averages) -> float:
    """The ``error`` of a :class:`RuleOutcome`."""

    def relative(before: float, after: float, least: float = 1e-300) -> float:
        return abs(before - after) / max(after, least)

    return max(
        relative(coarse.interventions, fine.interventions),
        relative(coarse.on, fine.on),
        relative(coarse.effort, fine.effort),
        relative(coarse.unsafe, fine.unsafe, least=1e-3),
    )


def refined_outcome(problem: Problem, safe_level: float, tolerance: float) -> tuple[RuleOutcome, float]:
    """The outcome on the first grid that agrees with the one before, and that grid's fineness."""
    rarest = _RAREST / problem.slowest_time

    def is_too_rare(coarse: Averages, fine: Averages) -> bool:
        return max(abs(coarse.interventions), abs(fine.interventions)) < rarest

    coarse, fine, fineness = refine(
        grid_at=lambda fineness: switching_grid(problem, fineness),
        solve=lambda grid: long_run_averages(problem, grid, safe_level),
        is_enough=lambda coarse, fine: is_too_rare(coarse, fine) or _change(coarse, fine) <= tolerance,
        max_nodes=_MAX_NODES,
    )
    if is_too_rare(coarse, fine):
        raise TooRareError(
            "This rule switches too rarely to resolve; move its levels towards the stable point, "
            "or use escape_path() with the trigger as its level for the order of magnitude."
        )
    error = _change(coarse, fine)
    if not error <= _WORST_ERROR:
        raise ResolutionError(
            "The rule's averages did not settle as the grid was refined; use simulate_switching()."
        )
    resolved = fine.collapses > rarest and abs(coarse.collapses / fine.collapses - 1) < _WORST_ERROR
    off, on = (shares.clip(0) for shares in fine.shares)
    outcome = RuleOutcome(
        time_between=1 / fine.interventions,
        fraction_on=min(fine.on, 1.0),
        fraction_safe=min(max(1 - fine.unsafe, 0.0), 1.0),
        effort_rate=fine.effort,
        added_rate=max(fine.added, 0.0),
        removed_rate=max(fine.removed, 0.0),
        collapse_rate=fine.collapses if resolved else None,
        error=error,
        density=Density(fine.grid.x, fine.grid.rho, (off + on) / (off + on).sum()),
        density_on=Density(fine.grid.x, fine.grid.rho, on / on.sum()),
    )
    return outcome, fineness


def evaluate_rule(
    model: Model,
    control: Control,
    rule: Rule,
    *,
    safe_level: float = 0.5,
    level: float | None = None,
    tolerance: float = 0.01,
) -> RuleOutcome:
    """The long-run averages of a rule, from the stationary law of the switched process.

    Even under control a population can collapse, so strictly there is no long run. Here a collapsed
    population restarts at the stable point, at no cost, and ``collapse_rate`` says how often. When it is
    far below the rate of interventions, as in the paper, this choice has no effect on the other averages.

    Parameters
    ----------
    safe_level
        Time with x at or above this counts as safe.
    level
        The density that counts as collapse. By default the saddle that the control leaves, or else 0.
    tolerance
        The grid is refined until ``error`` is below this. If the largest grid falls short, an
        :class:`AccuracyWarning` says so; beyond 10%, :class:`ResolutionError` is raised.
    """
    problem = pose_switching(model, control, rule, level)
    safe_level = number("safe_level", safe_level, above=0)
    tolerance = number("tolerance", tolerance, at_least=1e-6, at_most=_WORST_ERROR)
    if problem.is_quiet:
        if rule.switches_on(*problem.start):
            reject(
                "epsilon", model.epsilon, "a trigger above the stable point needs noise; use simulate_path()"
            )
        return RuleOutcome(
            time_between=math.inf,
            fraction_on=0.0,
            fraction_safe=float(problem.start[0] >= safe_level),
            effort_rate=0.0,
            added_rate=0.0,
            removed_rate=0.0,
            collapse_rate=None,
            error=0.0,
        )
    outcome, _ = refined_outcome(problem, safe_level, tolerance)
    if outcome.error > tolerance:
        message = (
            f"tolerance={tolerance:g} was not reached: the averages are good to about {outcome.error:.1%}."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return outcome
