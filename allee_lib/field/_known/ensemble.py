"""Ensembles for the reports, with as many paths as a few seconds allow."""

import math
from typing import NamedTuple

import numpy as np

from ..._support.checks import Array
from ...core._problem import Problem
from ...simulate import _kernel as kernel
from ...simulate._runner import default_step, prepare
from ...simulate.samples import ExtinctionRuns

_PATHS, _FEWEST_PATHS, _PATH_STEPS = 20_000, 256, 3e8
_TRACED_PATHS, _FEWEST_TRACED, _TRACED_TIMES = 4000, 1000, 100


class Work(NamedTuple):
    """The fates of the paths, and what a switched control did on each until its end."""

    runs: ExtinctionRuns
    added: Array
    removed: Array
    time_on: Array


def affordable_paths(problem: Problem, horizon: float) -> int:
    return int(np.clip(_PATH_STEPS * default_step(problem) / horizon, _FEWEST_PATHS, _PATHS))


def simulate_work(problem: Problem, horizon: float, seed: int) -> Work:
    run = prepare(problem, horizon, affordable_paths(problem, horizon), "splitting", None, seed, None)
    ends, *totals = run.execute()[0][[kernel.END, kernel.ADDED, kernel.REMOVED, kernel.TIME_ON]]
    return Work(ExtinctionRuns(ends, run.horizon, run.dt, run.seed), *totals)


def simulate_traces(problem: Problem, horizon: float, seed: int) -> tuple[Array, Array] | None:
    """Even times, and x at them, (time, path), nan after a fall. None if that is too much work."""
    paths = min(affordable_paths(problem, horizon), _TRACED_PATHS)
    if paths < _FEWEST_TRACED:
        return None
    every = math.ceil(horizon / _TRACED_TIMES / default_step(problem))
    run = prepare(problem, horizon, paths, "splitting", horizon / _TRACED_TIMES / every, seed, None)
    return np.linspace(0, horizon, _TRACED_TIMES + 1), run.execute(every=every)[1][0]
