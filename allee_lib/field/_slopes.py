"""Elasticities: the percent change in a risk or a mean time per percent change in each parameter."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._support.checks import Array
from .._support.errors import ResolutionError
from ..simulate._ensemble import affordable_paths
from ..simulate.samples import ExtinctionRuns
from ..simulate.simulation import simulate_extinction
from ..solve._horizon import log_risk_ratio
from ..solve.backward import NUDGE, is_certain, log_mean_time_ratio
from ._risk import Answer, Question
from ._units import scales

Slopes = dict[str, float]
_FEWEST_FALLS = 40


def _forward_slopes(question: Question, step: float, log_ratio: Callable[[Question], float]) -> Slopes:
    slopes = {}
    for name in vars(question.herd):
        try:
            factor, other = 1 + step, question.scaled(name, 1 + step)
        except ValueError:  # the parameter is at the end of its range
            factor, other = 1 - step, question.scaled(name, 1 - step)
        slopes[name] = log_ratio(other) / math.log(factor)
    return slopes


def mean_time_slopes(question: Question, answer: Answer) -> Slopes | None:
    if (law := answer.law) and not is_certain(question.problem):
        return _forward_slopes(
            question,
            NUDGE,
            lambda other: (
                log_mean_time_ratio(law, other.problem) - math.log(other.duration / question.duration)
            ),
        )
    if answer.log10_risk is None:
        return None
    # The least action is too rough for a tiny step. These steps widen the gap between the equilibria.
    herd, base = question.herd, question.escape_exponent
    step = 0.01 * (1 - max(herd.allee_threshold, question.level) / herd.carrying_capacity)
    steps = dict.fromkeys(vars(herd), -0.01) | {"carrying_capacity": step, "allee_threshold": -step}
    with suppress(ResolutionError, ValueError):
        return {
            name: math.log(10) * (question.scaled(name, 1 + h).escape_exponent - base) / h
            for name, h in steps.items()
        }
    return None


def _simulated_slopes(question: Question, runs: ExtinctionRuns) -> tuple[Slopes, Slopes] | None:
    """Central differences between runs that share their noise, and the half-widths of 95% intervals."""
    duration, step = min(question.duration, 1.3 * runs.times[np.isfinite(runs.times)].max()), 0.02
    paths = max(min(affordable_paths(question.problem, 6 * duration), int(500 / runs.risk)), 2000)

    def falls(other: Question) -> Array:
        problem, same_years = other.problem, scales(other.herd).rate / scales(question.herd).rate
        paired = simulate_extinction(
            *(problem.model, paths, duration * same_years, problem.level),
            start=problem.start,
            dt=runs.dt * same_years,
            seed=question.seed,
            paired=True,
        )
        return np.isfinite(paired.times).astype(float)

    slopes, errors = {}, {}
    for name in vars(question.herd):
        low, high = (falls(question.scaled(name, math.exp(h))) for h in (-step, step))
        if (count := float((low + high).sum()) / 2) < _FEWEST_FALLS:
            return None
        slopes[name] = float((high - low).sum()) / count / (2 * step)
        errors[name] = 1.96 * math.sqrt((high != low).sum() + 2) / count / (2 * step)
    return slopes, errors


def risk_slopes(question: Question, answer: Answer) -> tuple[Slopes | None, Slopes | None]:
    """The elasticities of the risk, and their sampling errors if they are simulated."""
    if solved := answer.solved:
        return _forward_slopes(
            question,
            1e-3,
            lambda other: log_risk_ratio(solved, question.problem, other.problem, other.duration),
        ), None
    runs = answer.runs
    if runs and runs.extinct >= _FEWEST_FALLS and len(runs.times) >= 4000:  # with fewer, it would be too slow
        with suppress(ValueError):  # a step would leave the range of a parameter
            return _simulated_slopes(question, runs) or (
                None,
                None,
            )
    return None, None


def largest(slopes: Slopes | None) -> str | None:
    return max(slopes, key=lambda name: abs(slopes[name])) if slopes else None
