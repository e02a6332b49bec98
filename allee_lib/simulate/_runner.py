"""Check a simulation, choose its time step, and run it."""

import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._support.checks import Array, number, reject, seed_of, whole
from .._support.errors import AccuracyWarning
from ..core._problem import Problem
from . import _kernel as kernel
from ._threads import cores, run_blocks

MAX_PATHS = 10**7
_MAX_PATH_STEPS = 1e13
_SECONDS_PER_CALL = 0.02  # long beside the overhead of a call, and short enough for Ctrl-C
_COARSE = {"splitting": 0.5, "euler": 0.25}  # step times rate; biases a variance by 3% and by 14%


def default_step(problem: Problem) -> float:
    """A small part of the fastest time scale, rounded so that every machine picks the same one."""
    dt, s = kernel.STEP_TIMES_RATE / abs(problem.rates).max(), problem.system
    if problem.rule and s.x_variance:
        # One step should not span the gap between two events.
        trigger, release = problem.rule.levels(s.rho_center)
        gap = min(release - trigger, trigger - problem.level)
        dt = min(dt, max(float((gap / 4) ** 2 / (s.x_variance * trigger)), dt / 100))
    return float(f"{dt:.2g}")


def _choose_step(problem: Problem, method: str, dt: float | None) -> float:
    if not isinstance(method, str) or method not in _COARSE:
        reject("method", method, "use 'splitting' or 'euler'")
    rates = problem.rates
    fastest = float(abs(rates).max())
    default = default_step(problem)
    if dt is None:
        return default
    dt = number("dt", dt, above=0, at_most=1e15)
    z = dt * rates[rates.real < 0]
    if (abs(1 + z if method == "euler" else 1 + z / 2 + z**2 / 8) > 1).any():
        reject("dt", dt, f"the {method} scheme is unstable at this step; use about {default:g} or less")
    if dt * fastest > _COARSE[method]:
        message = f"dt={dt:g} is coarse beside the fastest time scale, {1 / fastest:.3g}, and biases results"
        warnings.warn(f"{message}; use about {default:g} or less.", AccuracyWarning, stacklevel=4)
    return dt


@dataclass(frozen=True)
class Run:
    """A checked simulation, ready to start."""

    problem: Problem
    horizon: float
    dt: float
    steps: int
    paths: int
    euler: bool
    seed: int
    threads: int

    def _calm_ranges(self, stiff_above: float) -> tuple[tuple[float, float], tuple[float, float]]:
        """The densities that are over a step's noise away from every event, with the control off and on."""
        p, variance = self.problem, 0.0 if self.euler else self.problem.system.x_variance * self.dt
        low = (math.sqrt(p.level) + 2 * math.sqrt(variance)) ** 2
        low = low if self.euler else max(low, kernel.GAUSSIAN_ABOVE * variance, 1e-150)
        if p.rule is None:
            return (low, stiff_above), (low, stiff_above)
        _, trigger, release = p.rule.curves().tolist()
        margin = 4 * math.sqrt(variance * max(release))
        return (max(low, max(trigger) + margin), stiff_above), (low, min(stiff_above, min(release) - margin))

    def execute(
        self,
        *,
        start_rho: Array | None = None,
        stop_at_release: bool = False,
        safe_level: float = 0.0,
        every: int = 0,
        rows: int = 1,
        paired: bool = False,
    ) -> tuple[Array, Array]:
        """Each path's final state, (row, path), and its first ``rows`` at every so many steps.

        The second has shape (row, time, path), and is nan once a path has ended. That of a lone path
        grows as it runs, and may stop soon after its end.
        """
        p, stiff_above = self.problem, self.problem.ceiling(4) + 0.1
        settings = kernel.Settings(
            *(self.dt, self.horizon, p.level, self.euler, stiff_above, bool(p.rule)),
            *(stop_at_release, safe_level, every, paired, *self._calm_ranges(stiff_above)),
        )
        curves = p.rule.curves() if p.rule else None
        nears_zero = not self.euler and p.level < kernel.GAUSSIAN_ABOVE * p.system.x_variance * self.dt
        on = float(p.rule.switches_on(*p.start)) if p.rule else p.modes[0]
        states = np.zeros((kernel.INDEX + 1, self.paths))
        states[kernel.X], states[kernel.RHO] = p.start[0], p.start[1] if start_rho is None else start_rho
        states[kernel.ON], states[kernel.INTERVENTIONS], states[kernel.END] = on, on, math.inf
        states[kernel.INDEX] = np.arange(self.paths)
        times = self.steps // every + 1 if every else 0
        record = np.full((rows, min(times, 1) if self.paths == 1 else times, self.paths), math.nan)
        record[:, :1] = states[:rows, None]

        def run_block(index: int) -> Iterator[float]:
            nonlocal record
            # Streams belong to blocks, not threads, so the number of threads cannot change a result.
            seeds = np.random.SeedSequence(self.seed, spawn_key=(index,)).spawn(2)
            noise, extra = (np.random.Generator(np.random.SFC64(seed)) for seed in seeds)
            state = states[:, index * kernel.BLOCK : (index + 1) * kernel.BLOCK].copy()
            alive, first, last, chunk = state.shape[1], 0, 0, 2**18 // state.shape[1]
            streams = noise, extra, extra if nears_zero else None
            block = kernel.Block(state, np.empty((4, alive)), record, curves, *streams)
            while alive and first < self.steps:  # the first call takes no step, and only compiles
                if every and last // every >= record.shape[1]:
                    more = min(2 * last // every + 1, times) - record.shape[1]
                    record = np.pad(record, [(0, 0), (0, more), (0, 0)], constant_values=math.nan)
                    block = block._replace(record=record)
                began = time.perf_counter()
                alive = kernel.advance(p.system, settings, block, alive, (first, last))
                if last:
                    chunk = math.ceil(chunk * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-3))
                first, last = last, min(self.steps, last + chunk)
                yield first / self.steps
            states[:, state[kernel.INDEX].astype(int)] = state

        run_blocks(run_block, math.ceil(self.paths / kernel.BLOCK), self.threads)
        if not np.isfinite(states[: kernel.ON]).all():
            reject("dt", self.dt, "a path blew up at this step; use a smaller one, or the default method")
        return states, record


def prepare(
    problem: Problem,
    horizon: float,
    paths: int,
    method: str,
    dt: float | None,
    seed: int | None,
    threads: int | None,
) -> Run:
    """Check the arguments that every simulation shares."""
    horizon, paths = number("horizon", horizon, above=0), whole("paths", paths, at_most=MAX_PATHS)
    seed, threads = seed_of(seed), whole("threads", cores() if threads is None else threads, at_most=4096)
    dt = _choose_step(problem, method, dt)
    if (work := paths * horizon / dt) > _MAX_PATH_STEPS:
        size = f"with paths={paths:,} and dt={dt:g} it takes {work:.1e} steps, over {_MAX_PATH_STEPS:g}"
        reject("horizon", horizon, f"{size}; use a shorter horizon, fewer paths or solve_extinction()")
    steps = max(1, math.ceil(horizon / dt * (1 - 1e-14)))
    return Run(problem, horizon, dt, steps, paths, method == "euler", seed, threads)
