"""The risk within a horizon from today's number, by whichever method can resolve it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.checks import Array, number, store
from .._support.errors import ResolutionError, TooRareError
from .._support.tables import rounded
from ..core._problem import Problem
from ..core.control import sensitivity
from ..simulate._ensemble import simulate_work
from ..simulate.samples import ExtinctionRuns
from ..solve._horizon import NEGLIGIBLE, HorizonRisk, solve_horizon
from ..solve.action import escape_path
from ..solve.backward import ExtinctionLaw, is_certain, solve_problem
from ._units import Herd, pose_herd, scales

_NEGLIGIBLE_TEXT = "negligible in this model, which has no catastrophes (below one in a million)"
_NEVER_ZERO = "without demographic variance no decline ever reaches 0; use a level of 1 or more"
_SURELY_NEGLIGIBLE = -15  # an exponent this low needs no prefactor
_FINEST_SIMULATED = 1e-4


@dataclass(frozen=True)
class Question:
    """A checked question in individuals and years. ``current`` is None for a population at its capacity."""

    herd: Herd
    horizon: float
    level: float
    current: float | None
    seed: int

    def __post_init__(self) -> None:
        store(self, horizon=number("horizon", self.horizon, above=0, at_most=1e6))
        pose_herd(self.herd, self.level, self.current)
        store(self, level=float(self.level), current=None if self.current is None else float(self.current))

    @cached_property
    def problem(self) -> Problem:
        return pose_herd(self.herd, self.level, self.current)

    @property
    def now(self) -> float:
        return self.herd.carrying_capacity if self.current is None else self.current

    @property
    def duration(self) -> float:
        """The horizon in model time."""
        return self.horizon * scales(self.herd).rate

    @cached_property
    def escape_exponent(self) -> float:
        """The mean time from capacity as a power of ten, without a prefactor."""
        return escape_path(self.herd.model, self.problem.level).log10_mean_time

    def scaled(self, name: str, factor: float) -> "Question":
        """The same question about a population with one parameter multiplied by ``factor``."""
        return replace(self, herd=replace(self.herd, **{name: getattr(self.herd, name) * factor}))


@dataclass(frozen=True)
class Answer:
    """The risk, as in :class:`Assessment`, and the solutions and runs that were made on the way to it."""

    method: str = "backward equation"
    risk: float | None = None
    bound: float | None = None
    log10_risk: float | None = None
    curve: tuple[Array, Array] | None = None  # at 101 even times: the risks and their errors
    law: ExtinctionLaw | None = None
    solved: HorizonRisk | None = None
    runs: ExtinctionRuns | None = None
    certainty: str = ""  # why the risk is exactly 0 or 1, if it is

    @property
    def at_most(self) -> float:
        """The risk, or else its bound."""
        return float(self.bound or self.risk or 0.0)

    @property
    def statement(self) -> str:
        if self.certainty:
            return f"{self.risk:g}, because {self.certainty}"
        if self.runs:
            return simulated_statement(self.runs)
        if self.at_most < NEGLIGIBLE:
            return _NEGLIGIBLE_TEXT
        if self.risk is None:
            return f"below {rounded(1.5 * self.at_most, 1)}"  # rounding must not lower a bound
        return "over 0.99" if 0.995 <= self.risk < 1 else rounded(self.risk, 2)


def simulated_statement(runs: ExtinctionRuns) -> str:
    return f"{runs.risk_text()}, from {len(runs.times):,} simulated paths"


def _log10_risk_at_capacity(question: Question) -> float | None:
    with suppress(ResolutionError, ValueError):  # there is no route, or the level is not below capacity
        # The relaxation time stands in for the unknown prefactor.
        return math.log10(question.duration / question.problem.slowest_time) - question.escape_exponent
    return None


def _is_near_capacity(question: Question) -> bool:
    """Whether the way from capacity to today's state is a negligible part of the way to the level."""
    problem, model = question.problem, question.herd.model
    shortfall = max(model.stable_point[0] - problem.start[0], 0.0)
    if shortfall <= 1.96 * problem.spreads(0.0)[0]:
        return True
    (w11, w12), (_, w22) = sensitivity(model)
    variance = model.epsilon**2 * (w11 - (w12**2 / w22 if w22 else 0))  # of x, in an average year
    return bool(shortfall**2 / 2 <= 0.1 * math.log(10) * question.escape_exponent * variance)


def _from_grid(found: Answer, solved: HorizonRisk, times: Array) -> Answer:
    risks = solved.fine(times)
    errors = np.maximum(abs(risks - solved.coarse(times)), solved.error * risks / solved.risk)
    with suppress(ResolutionError):
        # Where the whole law agrees, its digits are given, so that they are those of solve_extinction().
        if found.law and abs(found.law.risk(times)[-1] / solved.risk - 1) < 0.005:
            errors += abs(found.law.risk(times) - risks)
            risks = found.law.risk(times)
    return replace(found, risk=float(risks[-1]), log10_risk=None, curve=(risks, errors), solved=solved)


def _from_runs(found: Answer, runs: ExtinctionRuns, times: Array) -> Answer:
    found = replace(found, method="simulation", log10_risk=None, runs=runs)
    if not runs.extinct:
        return replace(found, bound=runs.interval[1])
    risks, low, high = runs.risk_curve(np.minimum(times, runs.horizon))
    return replace(found, risk=runs.risk, curve=(risks, np.maximum(high - risks, risks - low)))


def find_risk(question: Question) -> Answer:
    """The least action if it shows the risk negligible; else the backward equation; else simulation."""
    problem, duration, found = question.problem, question.duration, Answer()
    times = np.linspace(0, duration, 101)
    if is_certain(problem):
        law = solve_problem(problem, 5e-3)
        why = "the model has no noise" if question.level else _NEVER_ZERO
        return Answer(risk=law.risk(duration), curve=(law.risk(times), 0 * times), law=law, certainty=why)
    try:
        found = replace(found, law=solve_problem(problem, 5e-3))
    except TooRareError:
        log10_risk = _log10_risk_at_capacity(question)
        if log10_risk is not None and _is_near_capacity(question):
            found = replace(found, log10_risk=log10_risk)
            if log10_risk < _SURELY_NEGLIGIBLE:
                return replace(found, method="least action", bound=1e-9)
        elif log10_risk is not None and log10_risk < _SURELY_NEGLIGIBLE:
            # All the risk lies in the first climb to capacity, so a simulation can stop soon after.
            duration = min(duration, 100 * max(problem.slowest_time, 1 / problem.model.rho_center))
    except ResolutionError:
        pass
    solved = solve_horizon(problem, question.duration)
    if solved.is_within(0.05):
        return _from_grid(found, solved, times)
    if solved.bound < _FINEST_SIMULATED:
        return replace(found, bound=solved.bound)
    return _from_runs(found, simulate_work(problem, duration, question.seed).runs, times)
