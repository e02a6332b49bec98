"""The risk within a horizon from today's number, by whichever method can resolve it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._support.checks import Array
from ..._support.errors import ResolutionError, TooRareError
from ..._support.tables import percent
from ...core._problem import Problem
from ...core.control import sensitivity
from ...simulate.samples import ExtinctionRuns
from ...solve.action import escape_path
from ...solve.backward import ExtinctionLaw, is_certain, solve_problem
from .._question import Question
from .ensemble import simulate_work
from .horizon import NEGLIGIBLE, HorizonRisk, solve_horizon
from .units import Herd, pose_herd, scaled_horizon

_NEGLIGIBLE_TEXT = "negligible in this model, which has no catastrophes (below one in a million)"
_NEVER_ZERO = "without demographic variance no decline ever reaches 0; use a level of 1 or more"
_SURELY_NEGLIGIBLE = -15  # an exponent this low needs no prefactor
_FINEST_SIMULATED = 1e-4
_LAW_TOLERANCE = 5e-3


@dataclass(frozen=True)
class Answer:
    """The risk, as in :class:`Assessment`, and the solutions and runs that were made on the way to it."""

    problem: Problem
    duration: float  # the horizon in model time
    method: str = "backward equation"
    risk: float | None = None
    bound: float | None = None
    log10_risk: float | None = None
    log10_mean_time: float | None = None  # from capacity, by the least action
    risks: Array | None = None  # at ``times``
    risk_errors: Array | None = None
    law: ExtinctionLaw | None = None
    solved: HorizonRisk | None = None
    runs: ExtinctionRuns | None = None
    certainty: str = ""  # why the risk is exactly 0 or 1, if it is

    @property
    def times(self) -> Array:
        return np.linspace(0, self.duration, 101)

    @property
    def at_most(self) -> float:
        """The risk, or else its bound."""
        return float(self.bound or self.risk or 0.0)

    @property
    def statement(self) -> str:
        if self.certainty:
            return f"{percent(self.at_most)}, because {self.certainty}"
        if self.runs:
            return simulated_statement(self.runs)
        if self.at_most < NEGLIGIBLE:
            return _NEGLIGIBLE_TEXT
        if self.risk is None:
            return f"below {percent(1.5 * self.at_most, 1)}"  # rounding must not lower a bound
        return percent(self.risk)


def simulated_statement(runs: ExtinctionRuns) -> str:
    return f"{runs.risk_text()}, from {len(runs.times):,} simulated trajectories"


def escape_exponent(problem: Problem) -> float:
    """The mean time from capacity as a power of ten, without a prefactor."""
    return escape_path(problem.model, problem.level).log10_mean_time


def _is_near_capacity(problem: Problem, log10_mean_time: float) -> bool:
    """Whether the way from capacity to today's state is a negligible part of the way to the level."""
    model = problem.model
    shortfall = max(model.stable_point[0] - problem.start[0], 0.0)
    if shortfall <= 1.96 * problem.spreads(0.0)[0]:
        return True
    (w11, w12), (_, w22) = sensitivity(model)
    variance = model.epsilon**2 * (w11 - (w12**2 / w22 if w22 else 0))  # of x, in an average year
    return bool(shortfall**2 / 2 <= 0.1 * math.log(10) * log10_mean_time * variance)


def _without_chance(found: Answer) -> Answer:
    law = solve_problem(found.problem, _LAW_TOLERANCE)
    return replace(
        found,
        risk=law.risk(found.duration),
        risks=law.risk(found.times),
        risk_errors=np.zeros_like(found.times),
        law=law,
        certainty="the model has no noise" if found.problem.level else _NEVER_ZERO,
    )


def _from_grid(found: Answer, solved: HorizonRisk) -> Answer:
    times = found.times
    risks = solved.fine(times)
    errors = np.maximum(abs(risks - solved.coarse(times)), solved.error * risks / solved.risk)
    with suppress(ResolutionError):
        # Where the whole distribution agrees, its digits are given: they are those of solve_extinction().
        if found.law and abs(found.law.risk(times)[-1] / solved.risk - 1) < 0.005:
            errors += abs(found.law.risk(times) - risks)
            risks = found.law.risk(times)
    return replace(
        found, risk=float(risks[-1]), log10_risk=None, risks=risks, risk_errors=errors, solved=solved
    )


def _from_runs(found: Answer, runs: ExtinctionRuns) -> Answer:
    found = replace(found, method="simulation", log10_risk=None, runs=runs)
    if not runs.extinct:
        return replace(found, bound=runs.interval[1])
    risks, low, high = runs.risk_curve(np.minimum(found.times, runs.horizon))
    return replace(found, risk=runs.risk, risks=risks, risk_errors=np.maximum(high - risks, risks - low))


def _within_horizon(found: Answer, seed: int, simulate_for: float = math.inf) -> Answer:
    """The backward equation up to the horizon, or else a simulation."""
    solved = solve_horizon(found.problem, found.duration)
    if solved.is_within(0.05):
        return _from_grid(found, solved)
    if solved.bound < _FINEST_SIMULATED:
        return replace(found, bound=solved.bound)
    work = simulate_work(found.problem, min(found.duration, simulate_for), seed)
    return _from_runs(found, work.runs)


def _when_rare(found: Answer, seed: int) -> Answer:
    """The answer where a fall from capacity is too rare for the whole distribution to be solved."""
    problem = found.problem
    try:
        log10_mean_time = escape_exponent(problem)
        # The relaxation time stands in for the unknown prefactor.
        log10_risk = math.log10(found.duration / problem.slowest_time) - log10_mean_time
    except (ResolutionError, ValueError):  # there is no route, or the level is not below capacity
        return _within_horizon(found, seed)
    is_negligible = log10_risk < _SURELY_NEGLIGIBLE
    if _is_near_capacity(problem, log10_mean_time):
        found = replace(found, log10_risk=log10_risk, log10_mean_time=log10_mean_time)
        if is_negligible:
            return replace(found, method="least action", bound=1e-9)
    elif is_negligible:
        # All the risk lies in the first climb to capacity, so a simulation can stop soon after.
        climb = max(problem.slowest_time, 1 / problem.model.rho_center)
        return _within_horizon(found, seed, simulate_for=100 * climb)
    return _within_horizon(found, seed)


def find_risk(herd: Herd, question: Question) -> Answer:
    """The least action if it shows the risk negligible; else the backward equation; else simulation."""
    problem = pose_herd(herd, question.level, question.current)
    found = Answer(problem, scaled_horizon(herd, question))
    if is_certain(problem):
        return _without_chance(found)
    try:
        law = solve_problem(problem, _LAW_TOLERANCE)
    except TooRareError:
        return _when_rare(found, question.seed)
    except ResolutionError:
        law = None
    return _within_horizon(replace(found, law=law), question.seed)
