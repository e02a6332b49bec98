"""An intervention plan in individuals and years."""

import math
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._support.checks import Array, needs, number, reject
from .._support.errors import ResolutionError, TooRareError
from .._support.tables import Report, rounded
from ..core.control import population_control
from ..core.rules import Threshold
from ..simulate._runner import default_step
from ..simulate.simulation import simulate_path
from ..solve.strategy import RuleOutcome, refined_outcome
from ._units import Herd, pose_herd, scales
from .viability import simulate_risk


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Report):
    """What :meth:`Population.plan` finds. A quantity that could not be resolved is None, and a note says why.

    Attributes
    ----------
    horizon, level, carrying_capacity, spread
        The question, in years and individuals.
    start, stop
        The team starts when abundance falls to ``start``, and stops when it is back at ``stop``.
    per_missing_individual, per_unit_environment
        While it acts, it adds ``per_missing_individual * (C - N) + per_unit_environment * e`` a year.
    risk, risk_interval, statement
        The simulated risk that remains within the horizon, its 95% interval, and the same in words.
    years_between, years_per_intervention
        How often the team starts, and how long it works, on average in the long run.
    share_that_fail
        The share of interventions in which the population falls to the level; None if too small to resolve.
    added_per_year, removed_per_year
        Individuals, averaged over all years, including those without an intervention.
    calls_for_removal
        Whether removals come to more than a thousandth of the additions.
    notes
        Anything that the reader of the plan should know.
    example_years, example_abundance, example_on
        One simulated future under the plan.
    """

    horizon: float
    level: float
    carrying_capacity: float
    spread: float
    start: float
    stop: float
    per_missing_individual: float
    per_unit_environment: float
    risk: float
    risk_interval: tuple[float, float]
    statement: str
    example_years: Array
    example_abundance: Array
    example_on: Any
    years_between: float | None = None
    years_per_intervention: float | None = None
    share_that_fail: float | None = None
    added_per_year: float | None = None
    removed_per_year: float | None = None
    calls_for_removal: bool | None = None
    notes: tuple[str, ...] = ()

    def plot(self) -> Any:
        """A figure of one future under the plan, and of the rate of additions. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._report_plots import plan_figure

        return plan_figure(SimpleNamespace(**vars(self)))

    def rows(self) -> dict[str, str]:
        dose, extra = rounded(self.per_missing_individual, 2), rounded(self.per_unit_environment / 100, 2)
        rows = {
            "start at, stop at": f"{rounded(self.start)}, {rounded(self.stop)} individuals",
            "while acting, add each year": f"{dose} per individual below capacity",
            "and, in a bad year, also add": f"{extra} for each 0.01 of extra death rate",
            f"risk of falling to {self.level:,g} within {self.horizon:,g} years": self.statement,
        }
        averages = {
            "years between interventions": self.years_between,
            "years that one lasts": self.years_per_intervention,
            "individuals added per year": self.added_per_year,
        }
        rows |= {
            name: "not resolved" if value is None else rounded(value, 2) for name, value in averages.items()
        }
        return rows | ({"note": " ".join(self.notes)} if self.notes else {})


def _levels(herd: Herd, level: float, start: float | None, stop: float | None) -> tuple[float, float]:
    capacity = herd.carrying_capacity
    danger = max(herd.allee_threshold, number("level", level, at_least=0, below=capacity))
    stop = None if stop is None else number("stop", stop, above=level)
    if start is None:
        top = capacity if stop is None else min(stop, capacity)
        start = (3 * danger + top) / 4 if top > danger else (level + top) / 2
    start = number("start", start, above=level, below=capacity)
    stop = (start + 2 * capacity) / 3 if stop is None else stop
    if stop <= start:
        reject("stop", stop, f"use a value above start, {start:g}")
    return start, stop


def _with_workload(found: Plan, outcome: RuleOutcome, size: float, rate: float) -> Plan:
    added, removed = outcome.added_rate * size * rate, outcome.removed_rate * size * rate
    failing = min(outcome.collapse_rate * outcome.time_between, 1.0) if outcome.collapse_rate else None
    removes, notes = removed > added / 1000, []
    if failing and failing > 0.005:
        notes.append(
            f"The population is lost in {failing:.0%} of interventions, and the averages assume that it is "
            "then restored for free. Use a smaller spread, or start sooner."
        )
    if removes:
        notes.append(
            f"This control also calls for removing individuals, {rounded(removed, 2)} a year on average. "
            "A lower stop level makes that rarer."
        )
    return replace(
        found,
        years_between=outcome.time_between / rate,
        years_per_intervention=outcome.time_between * outcome.fraction_on / rate,
        share_that_fail=failing,
        added_per_year=added,
        removed_per_year=removed,
        calls_for_removal=removes,
        notes=tuple(notes),
    )


def plan(
    herd: Herd,
    horizon: float,
    level: float,
    spread: float,
    start: float | None,
    stop: float | None,
    current: float | None,
    seed: int | None,
) -> Plan:
    """Design the control, simulate the risk that remains, and solve for the long-run workload."""
    horizon, size, rate = (
        number("horizon", horizon, above=0, at_most=1e6),
        scales(herd).size,
        scales(herd).rate,
    )
    natural = pose_herd(herd, level, current).spreads(0.0)[0] * size
    if not natural / 30 <= number("spread", spread, above=0) < natural:
        advice = (
            f"left alone it is {natural:.4g} individuals; use a value below that, down to {natural / 30:.2g}"
        )
        reject(
            "spread", spread, advice if natural else "without noise there is none to reduce; use some noise"
        )
    start, stop = _levels(herd, level, start, stop)
    control, rule = (
        population_control(herd.model, float(spread) ** 2 / size),
        Threshold(start / size, stop / size),
    )
    problem = pose_herd(herd, level, current, control, rule)
    runs = simulate_risk(problem, horizon * rate, seed)
    dt = min(default_step(problem), runs.horizon / 500)
    settings: dict[str, Any] = {"control": control, "rule": rule, "start": problem.start, "seed": runs.seed}
    path = simulate_path(
        herd.model, runs.horizon, problem.level, dt=dt, every=math.ceil(runs.horizon / dt / 2000), **settings
    )
    found = Plan(
        *(horizon, float(level), herd.carrying_capacity, float(spread), start, stop),
        per_missing_individual=float(-control.gain[0, 0] * rate),
        per_unit_environment=float(control.gain[0, 1] * size),
        risk=runs.risk,
        risk_interval=runs.interval,
        statement=f"{runs.risk_text()}, from {len(runs.times):,} simulated paths",
        example_years=path.t / rate,
        example_abundance=np.asarray(path.x * size),
        example_on=path.on,
    )
    try:
        outcome = refined_outcome(pose_herd(herd, level, None, control, rule), 0.0, 0.02)[0]
    except TooRareError:
        return replace(found, notes=("Once at capacity, the team would act too rarely to resolve.",))
    except ResolutionError:
        note = "The long-run averages did not settle; simulate_switching() can estimate them."
        return replace(found, notes=(note,))
    return _with_workload(found, outcome, size, rate)
