"""Choose the time step, and run blocks of paths on threads."""

import math
import os
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from .._support.checks import Array, number, reject, seed_of, whole
from .._support.errors import AccuracyWarning
from .._support.progress import progress_bar
from ..core._problem import Problem
from . import _kernel as kernel

MAX_PATHS = 10**7
_MAX_PATH_STEPS = 1e13
_SECONDS_PER_CALL = 0.02  # long beside the overhead of a call, and short enough for Ctrl-C
_COARSE = {"splitting": 0.5, "euler": 0.25}  # step times rate; biases a variance by 3% and by 14%


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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

    def execute(
        self,
        *,
        start_rho: Array | None = None,
        stop_at_release: bool = False,
        safe_level: float = 0.0,
        every: int = 0,
        paired: bool = False,
    ) -> tuple[Array, Array]:
        """The final state of every path, and the first path at each ``every``-th step."""
        p = self.problem
        stiff_above = p.ceiling(4) + 0.1
        settings = kernel.Settings(
            self.dt,
            self.horizon,
            p.level,
            self.euler,
            stiff_above,
            bool(p.rule),
            stop_at_release,
            safe_level,
            every,
            paired,
        )
        curves = p.rule.curves() if p.rule else np.zeros((3, 1))
        on = float(p.rule.switches_on(*p.start)) if p.rule else p.modes[0]
        states = np.zeros((kernel.INDEX + 1, self.paths))
        states[kernel.X], states[kernel.RHO] = p.start[0], p.start[1] if start_rho is None else start_rho
        states[kernel.ON], states[kernel.INTERVENTIONS], states[kernel.END] = on, on, math.inf
        states[kernel.INDEX] = np.arange(self.paths)
        record = np.empty((3, self.steps // every + 1 if every else 1))
        record[:, 0] = states[:3, 0]
        done = np.zeros(math.ceil(self.paths / kernel.BLOCK))
        waiting, cancelled = iter(range(len(done))), threading.Event()

        def run_block(block: int, steps: int) -> None:
            # Streams belong to blocks, not threads, so the number of threads cannot change a result.
            seeds = np.random.SeedSequence(self.seed, spawn_key=(block,)).spawn(2)
            noise, extra = (np.random.Generator(np.random.SFC64(seed)) for seed in seeds)
            state = states[:, block * kernel.BLOCK : (block + 1) * kernel.BLOCK].copy()
            alive, first, chunk = state.shape[1], 0, 2**18 // state.shape[1]
            while not cancelled.is_set():
                last, began = min(steps, first + chunk), time.perf_counter()
                alive = kernel.advance(
                    p.system, settings, curves, state, alive, first, last, noise, extra, record
                )
                if alive == 0 or last == steps:
                    break
                first, done[block] = last, last / steps
                chunk = math.ceil(chunk * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-3))
            states[:, state[kernel.INDEX].astype(int)], done[block] = state, 1

        def run_blocks() -> None:
            for block in waiting:
                if not cancelled.is_set():
                    run_block(block, self.steps)

        run_block(0, steps=0)  # compiles on this thread, where Ctrl-C can reach it
        with ThreadPoolExecutor(self.threads) as pool, progress_bar("Simulating", 1000) as bar:
            try:
                jobs = [pool.submit(run_blocks) for _ in range(min(self.threads, len(done)))]
                while wait(jobs, timeout=0.1).not_done:
                    bar.update(max(0, int(1000 * done.mean()) - bar.n))
            finally:
                cancelled.set()
        for job in jobs:
            job.result()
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
