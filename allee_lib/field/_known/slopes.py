"""Elasticities: the percent change in a risk or a mean time per percent change in each parameter."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ..._support.errors import ResolutionError
from ...core._problem import Problem
from ...simulate.samples import ExtinctionRuns
from ...simulate.simulation import simulate_extinction
from ...solve.backward import NUDGE, is_certain, log_mean_time_ratio
from .._question import Question
from .ensemble import affordable_paths
from .horizon import NEGLIGIBLE, log_risk_ratio
from .risk import Answer, escape_exponent
from .units import Herd, pose_herd, scaled_horizon, scales

Slopes = dict[str, float]
_FEWEST_FALLS = 40
_FEWEST_PATHS = 4000  # if fewer were affordable, twelve more runs would be too slow


class RiskSlopes(NamedTuple):
    values: Slopes | None = None
    errors: Slopes | None = None  # the half-widths of 95% intervals, if the values are simulated


def _multiplied(herd: Herd, name: str, factor: float) -> Herd:
    return replace(herd, **{name: getattr(herd, name) * factor})


def _forward_slopes(
    herd: Herd, question: Question, step: float, log_ratio: Callable[[Problem, float], float]
) -> Slopes:
    """One-sided differences. ``log_ratio`` takes a changed population's problem and horizon in model time."""

    def changed(name: str, factor: float) -> tuple[Problem, float]:
        other = _multiplied(herd, name, factor)
        return pose_herd(other, question.level, question.current), scaled_horizon(other, question)

    slopes = {}
    for name in vars(herd):
        factor = 1 + step
        try:
            problem, duration = changed(name, factor)
        except ValueError:  # the parameter is at the end of its range
            factor = 1 - step
            problem, duration = changed(name, factor)
        slopes[name] = log_ratio(problem, duration) / math.log(factor)
    return slopes


def _action_slopes(herd: Herd, question: Question, log10_mean_time: float) -> Slopes:
    # The least action is too rough for a tiny step. These steps widen the gap between the equilibria.
    gap = 1 - max(herd.allee_threshold, question.level) / herd.carrying_capacity
    steps = dict.fromkeys(vars(herd), -0.01)
    steps["carrying_capacity"] = 0.01 * gap
    steps["allee_threshold"] = -0.01 * gap
    slopes = {}
    for name, step in steps.items():
        problem = pose_herd(_multiplied(herd, name, 1 + step), question.level, question.current)
        slopes[name] = math.log(10) * (escape_exponent(problem) - log10_mean_time) / step
    return slopes


def mean_time_slopes(herd: Herd, question: Question, answer: Answer) -> Slopes | None:
    """The elasticities of the mean time in years."""
    if (law := answer.law) and not is_certain(answer.problem):

        def log_ratio(problem: Problem, duration: float) -> float:
            # A parameter also changes how much model time a year holds.
            return log_mean_time_ratio(law, problem) - math.log(duration / answer.duration)

        return _forward_slopes(herd, question, NUDGE, log_ratio)
    if answer.log10_risk is not None and answer.log10_mean_time is not None:
        with suppress(ResolutionError, ValueError):
            return _action_slopes(herd, question, answer.log10_mean_time)
    return None


def _simulated_slopes(herd: Herd, question: Question, answer: Answer, runs: ExtinctionRuns) -> RiskSlopes:
    """Central differences between runs that share their noise."""
    step = 0.02
    last_fall = runs.times[np.isfinite(runs.times)].max()
    duration = min(answer.duration, 1.3 * last_fall)
    wanted = int(500 / runs.risk)
    paths = max(min(affordable_paths(answer.problem, 6 * duration), wanted), 2000)

    def falls(other: Herd) -> Array:
        problem = pose_herd(other, question.level, question.current)
        same_years = scales(other).rate / scales(herd).rate
        paired = simulate_extinction(
            problem.model,
            paths,
            duration * same_years,
            problem.level,
            start=problem.start,
            dt=runs.dt * same_years,
            seed=question.seed,
            paired=True,
        )
        return np.isfinite(paired.times).astype(float)

    slopes = {}
    errors = {}
    for name in vars(herd):
        low = falls(_multiplied(herd, name, math.exp(-step)))
        high = falls(_multiplied(herd, name, math.exp(step)))
        count = float((low + high).sum()) / 2
        if count < _FEWEST_FALLS:
            return RiskSlopes()
        slopes[name] = float((high - low).sum()) / count / (2 * step)
        errors[name] = 1.96 * math.sqrt((high != low).sum() + 2) / count / (2 * step)
    return RiskSlopes(slopes, errors)


def risk_slopes(herd: Herd, question: Question, answer: Answer) -> RiskSlopes:
    """The elasticities of the risk, by the method that found it."""
    if answer.at_most < NEGLIGIBLE:
        return RiskSlopes()
    if solved := answer.solved:

        def log_ratio(problem: Problem, duration: float) -> float:
            return log_risk_ratio(solved, answer.problem, problem, duration)

        return RiskSlopes(_forward_slopes(herd, question, 1e-3, log_ratio))
    runs = answer.runs
    if runs and runs.extinct >= _FEWEST_FALLS and len(runs.times) >= _FEWEST_PATHS:
        with suppress(ValueError):  # a step would leave the range of a parameter
            return _simulated_slopes(herd, question, answer, runs)
    return RiskSlopes()


def largest(slopes: Slopes | None) -> str | None:
    return max(slopes, key=lambda name: abs(slopes[name])) if slopes else None
