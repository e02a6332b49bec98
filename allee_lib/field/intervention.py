"""An intervention plan in individuals and years."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.checks import Array, number, reject
from .._support.errors import ResolutionError, TooRareError
from .._support.tables import Table, percent, rounded
from ..core._problem import Problem
from ..core.control import Control, population_control, sensitivity
from ..core.rules import Threshold
from ..simulate._runner import default_step
from ..simulate.samples import Estimate, Path, mean_estimate, time_share
from ..simulate.simulation import simulate_path
from ..solve.strategy import refined_outcome
from ._extras import needs
from ._known.ensemble import Work, simulate_work
from ._known.labels import SAMPLING, labelled
from ._known.risk import find_risk, simulated_statement
from ._known.units import Herd, number_today, pose_herd, scaled_horizon, scaled_model, scales
from ._question import Question
from ._reports import Report

_TIGHTEST = 30  # times below the natural spread
_FEW_REMOVALS = 1e-3  # as a share of the additions


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Report):
    """What :meth:`Population.plan` finds. A quantity that could not be resolved is None, and a note says why.

    Attributes
    ----------
    horizon, level, current, carrying_capacity
        The question, in years and individuals.
    spread
        As asked for; by default, what the chosen control would hold if it were always on.
    start, stop
        The switch-on point and the switch-off point, in individuals.
    per_missing_individual, per_unit_environment
        While it acts, it adds ``per_missing_individual * (C - N) + per_unit_environment * e`` a year.
    act_now, added_per_year_now
        Whether it starts today, and at what rate in an average year. The rate falls as the population grows.
    risk, risk_interval, statement
        The simulated risk that remains within the horizon, its 95% interval, and the same in words.
    risk_without, statement_without
        The risk with no plan, from :meth:`Population.assess`. If too small to resolve, its upper bound.
    animals_added, animals_removed, years_acting
        Means within the horizon, from ``current``; work ends if ``level`` is reached. Each is an
        :class:`Estimate`, whose interval covers sampling alone: the time step adds up to about 1%.
    animals_percentiles
        The animals added within the horizon, at each percentile of the trajectories from 0 to 100.
    years_between, years_per_intervention
        How often the team starts, and how long it works, on average in the long run. This and the next three
        entries do not depend on ``current`` or on the horizon, so they are no guide to a budget.
    share_that_fail
        The share of interventions in which the population falls to ``level``; None if too small to resolve.
    added_per_year, removed_per_year
        Individuals, averaged over all years, including those without an intervention.
    calls_for_removal
        Whether removals come to more than a thousandth of the additions.
    notes
        Anything that the reader of the plan should know.
    example_years, example_abundance, example_on
        One simulated trajectory under the plan.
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
    current: float | None = None
    act_now: bool | None = None
    added_per_year_now: float | None = None
    risk_without: float | None = None
    statement_without: str = "not recorded"
    animals_added: Estimate | None = None
    animals_removed: Estimate | None = None
    years_acting: Estimate | None = None
    animals_percentiles: Array | None = None

    def plot(self) -> Any:
        """A figure of the animals needed, one trajectory, and the rate of additions. Needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._show.report_plots import plan_figure

        return plan_figure(self)

    def rows(self) -> dict[str, str]:
        rows = {}
        within = f"within {self.horizon:,g} years"
        if self.current is not None and self.animals_added and self.animals_percentiles is not None:
            now = f"start adding, at {rounded(self.added_per_year_now or 0, 2)} a year, and fewer as it grows"
            rows = {
                f"today, at {self.current:,g}": now if self.act_now else "add none, and keep counting",
                f"animals added {within}, on average": _whole_animals(self.animals_added),
                "enough for 95% of futures": _budget(self.animals_percentiles[95]),
                "years of work in that time": repr(self.years_acting),
            }
        rows |= {
            f"risk of falling to {self.level:,g} {within}": self.statement,
            "that risk without the plan": self.statement_without,
            "start at, stop at": f"{self.start:,.0f}, {self.stop:,.0f} individuals",
            "while acting, add each year": f"{rounded(self.per_missing_individual, 2)} per individual below "
            f"{self.carrying_capacity:,g}",
        }
        if self.per_unit_environment:
            extra = rounded(self.per_unit_environment / 100, 2)
            rows["and, in a bad year, also add"] = f"{extra} for each 0.01 of extra death rate"
        if self.years_between and self.years_per_intervention and self.years_between < 10 * self.horizon:
            every = rounded(self.years_between, 2)
            lasting = rounded(self.years_per_intervention, 2)
            rows["in the long run"] = f"an intervention every {every} years, lasting {lasting} years"
        return rows | ({"note": " ".join(self.notes)} if self.notes else {})

    def main_table(self) -> Table:
        return labelled("Plan", self.rows() | {"method": f"simulation; {SAMPLING}"})


def _budget(animals: float) -> str:
    """Whole animals, to the two digits that a simulated percentile is good for."""
    two_digits = float(f"{animals:.2g}")
    return f"{math.ceil(two_digits):,}"


def _whole_animals(mean: Estimate) -> str:
    if 0 < mean.high < 1:
        return "fewer than one"
    return "{:,.0f} ({:,.0f} to {:,.0f})".format(*mean)


def _points(herd: Herd, level: float, start: float | None, stop: float | None) -> tuple[float, float]:
    """The switch-on and switch-off points: checked if given, or else the defaults."""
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


def _spread_under(herd: Herd, control: Control | None) -> float:
    """The standard deviation of abundance, in the Gaussian approximation."""
    return math.sqrt(sensitivity(scaled_model(herd), control)[0, 0] * scales(herd).size)


def _control_for_spread(herd: Herd, spread: float) -> Control:
    natural = _spread_under(herd, None)
    if not natural:
        reject("spread", spread, "without noise there is none to reduce; use spread=None")
    if not natural / _TIGHTEST <= spread < natural:
        # Rounded inward, so that both ends can be used as printed.
        reach = f"{1.006 * natural / _TIGHTEST:.3g} to {0.994 * natural:.3g}"
        alone = f"left alone, abundance varies by only {natural:.3g}"
        reject("spread", spread, f"{alone}; use a value from {reach}, or leave spread out")
    return population_control(scaled_model(herd), spread**2 / scales(herd).size)


def _default_control(herd: Herd, level: float, start: float, now: float) -> Control:
    """The gentlest control, blind to the environment, under which a low population grows even in a bad spell.

    It is stronger if it has to start close to the level. The gain of least effort when always on spends on
    cancelling the environment. That is wasted on a control that acts only when the population is already low.
    """
    capacity = herd.carrying_capacity
    threshold = herd.allee_threshold
    variance = herd.demographic_variance
    n = np.linspace(0, min(start, (max(threshold, level) + capacity) / 2), 200)
    growth = herd.decline_rate * (n / threshold - 1) * (1 - n / capacity)
    # A bad spell is three standard deviations of the environment, averaged over the time that a fall takes.
    memory = herd.correlation_time * (herd.decline_rate + herd.environment_sd)
    bad_spell = 3 * herd.environment_sd * math.sqrt(memory / (1 + memory))
    needed = (bad_spell - growth - growth.clip(max=0) / 2) * n + 2 * variance
    gain = (needed / (capacity - n)).max()
    if level:
        # Under an input u, chance takes N to the level with probability about (level / N)^(2 u / variance).
        # Hold that to e^-5, but ask for no more in a year than the whole shortfall.
        lowest = min(now, start)
        gain = max(gain, min(2.5 * variance / math.log(lowest / level) / (capacity - lowest), 1))
    return Control([[-gain / scales(herd).rate, 0], [0, 0]])


def _example(problem: Problem, duration: float, seed: int) -> Path:
    dt = min(default_step(problem), duration / 500)
    return simulate_path(
        problem.model,
        duration,
        problem.level,
        control=problem.control,
        rule=problem.rule,
        start=problem.start,
        dt=dt,
        every=math.ceil(duration / dt / 2000),
        seed=seed,
    )


def _with_long_run(found: Plan, herd: Herd, problem: Problem) -> Plan:
    from_capacity = pose_herd(herd, found.level, None, problem.control, problem.rule)
    try:
        outcome, _ = refined_outcome(from_capacity, safe_level=0.0, tolerance=0.02)
    except TooRareError:
        return replace(found, notes=("Once at carrying capacity, the team would hardly ever have to act.",))
    except ResolutionError:
        return replace(found, notes=("The long-run averages did not settle; simulate_switching() has them.",))
    size, rate = scales(herd)
    added = outcome.added_rate * size * rate
    removed = outcome.removed_rate * size * rate
    share_that_fail = None
    if outcome.collapse_rate:
        share_that_fail = min(outcome.collapse_rate * outcome.time_between, 1.0)
    return replace(
        found,
        years_between=outcome.time_between / rate,
        years_per_intervention=outcome.time_between * outcome.fraction_on / rate,
        share_that_fail=share_that_fail,
        added_per_year=added,
        removed_per_year=removed,
        calls_for_removal=removed > _FEW_REMOVALS * added,
    )


def _with_warnings(found: Plan) -> Plan:
    notes = list(found.notes)
    # A given spread has another gain than the default, so one just below the default's can be weaker.
    harder = "For a stronger control, set spread, and lower it until the risk falls"
    if found.share_that_fail and found.share_that_fail > 0.005:
        notes.append(
            f"The population is lost in {percent(found.share_that_fail)} of interventions, and the "
            f"long-run averages assume that it is then restored for free. {harder}; or raise start."
        )
    elif found.act_now and found.risk > 0.05:
        notes.append(f"Much risk remains, although the team starts today. {harder}.")
    added = found.animals_added
    removed = found.animals_removed
    if added and removed and removed.value > _FEW_REMOVALS * added.value:
        notes.append(
            f"This control also calls for removing individuals, {rounded(removed.value, 2)} "
            "within the horizon on average. A lower switch-off point (stop) makes that rarer."
        )
    return replace(found, notes=tuple(notes))


def _most_animals(found: Plan, herd: Herd) -> float:
    """About the most that one trajectory could take: the highest rate, kept up for the whole horizon."""
    for_shortfall = abs(found.per_missing_individual) * max(found.stop, herd.carrying_capacity)
    for_environment = abs(found.per_unit_environment) * 4 * herd.environment_sd
    return found.horizon * (for_shortfall + for_environment)


def _with_budget(found: Plan, herd: Herd, work: Work, duration: float) -> Plan:
    size = scales(herd).size
    most = _most_animals(found, herd)
    acting = time_share(work.time_on, np.full_like(work.time_on, duration), duration)
    return replace(
        found,
        animals_added=mean_estimate(work.added * size, most=most),
        animals_removed=mean_estimate(work.removed * size, most=most),
        years_acting=Estimate._make(found.horizon * share for share in acting),
        animals_percentiles=np.percentile(work.added * size, range(101)),
    )


def plan(
    herd: Herd, question: Question, spread: float | None, start: float | None, stop: float | None
) -> Plan:
    """Carry out :meth:`Population.plan`."""
    pose_herd(herd, question.level, question.current)  # a fault in the question is named first
    size, rate = scales(herd)
    now = number_today(herd, question)
    start, stop = _points(herd, question.level, start, stop)
    if spread is None:
        control = _default_control(herd, question.level, start, now)
        spread = _spread_under(herd, control)
    else:
        spread = number("spread", spread, above=0)
        control = _control_for_spread(herd, spread)
    per_missing, per_environment = (control.gain[0] * [-rate, size]).tolist()
    act_now = now <= start

    rule = Threshold(start / size, stop / size)
    problem = pose_herd(herd, question.level, question.current, control, rule)
    duration = scaled_horizon(herd, question)
    work = simulate_work(problem, duration, question.seed)
    without = find_risk(herd, question)
    path = _example(problem, duration, question.seed)
    found = Plan(
        horizon=question.horizon,
        level=question.level,
        carrying_capacity=herd.carrying_capacity,
        spread=spread,
        start=start,
        stop=stop,
        per_missing_individual=per_missing,
        per_unit_environment=per_environment,
        risk=work.runs.risk,
        risk_interval=work.runs.interval,
        statement=simulated_statement(work.runs),
        example_years=path.t / rate,
        example_abundance=np.asarray(path.x * size),
        example_on=path.on,
        current=now,
        act_now=act_now,
        added_per_year_now=per_missing * (herd.carrying_capacity - now) if act_now else 0.0,
        risk_without=without.at_most,
        statement_without=without.statement,
    )
    found = _with_budget(found, herd, work, duration)
    found = _with_long_run(found, herd, problem)
    return _with_warnings(found)
