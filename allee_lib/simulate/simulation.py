"""Monte Carlo experiments: single paths, ensembles, return trips and long runs under a rule."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import array, instance, number, reject, whole
from ..core._problem import DEFAULT_LEVEL, pose, pose_switching, warn_of_default
from ..core.control import Control
from ..core.model import Model
from ..core.rules import Rule, Threshold
from . import _kernel as kernel
from ._runner import prepare
from .samples import Estimate, ExtinctionRuns, Path, ReturnTrips, SwitchingRuns, mean_estimate, time_share

_MAX_STORED_POINTS = 10**8


def simulate_extinction(
    model: Model,
    paths: int = 5000,
    horizon: float = 40_000,
    level: float = DEFAULT_LEVEL,
    *,
    control: Control | None = None,
    rule: Rule | None = None,
    start: ArrayLike | None = None,
    method: str = "splitting",
    dt: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    paired: bool = False,
) -> ExtinctionRuns:
    """Simulate independent paths and keep the time at which each first reaches ``level``.

    Parameters
    ----------
    paths
        How many; at most 1e7, and at most 1e13 steps over all paths.
    horizon
        How long each runs, in model time.
    level
        The density that counts as extinction, 0 or more. A path stops there.
    control, rule
        A control is always on, unless a rule switches it.
    start
        (x, rho); by default the stable point.
    method
        ``"splitting"`` is second order and finds crossings between steps. ``"euler"`` is the Euler-Maruyama
        scheme of the authors' scripts, which looks only at the end of each step.
    dt
        The step; by default 0.15 of the fastest time scale. A coarse step gives an
        :class:`AccuracyWarning` and an unstable one an error. The last step is shortened to end on time.
    seed
        One seed gives one result, whatever the number of threads. By default a fresh one, kept in the result.
    threads
        By default, one for each available core.
    paired
        Keep drawing for finished paths, so that calls with the same ``seed``, ``paths`` and ``dt`` give each
        path the same noise whatever the model. It is slower, and makes comparisons much sharper.
    """
    paired = instance("paired", paired, bool, "True")
    level = warn_of_default(model, level)
    run = prepare(pose(model, level, control, rule, start), horizon, paths, method, dt, seed, threads)
    return ExtinctionRuns(run.execute(paired=paired)[0][kernel.END].copy(), run.horizon, run.dt, run.seed)


def simulate_path(
    model: Model,
    horizon: float = 40_000,
    level: float = 0.0,
    *,
    control: Control | None = None,
    rule: Rule | None = None,
    start: ArrayLike | None = None,
    method: str = "splitting",
    dt: float | None = None,
    seed: int | None = None,
    every: int = 1,
) -> Path:
    """Simulate one path and keep its start, each ``every``-th step (at most 1e8 points) and its end.

    The other arguments are those of :func:`simulate_extinction`, but ``level`` is 0 by default. Calls with
    the same ``seed`` and ``dt`` feel the same noise, whatever the model, control or rule.
    """
    run = prepare(pose(model, level, control, rule, start), horizon, 1, method, dt, seed, 1)
    every = whole("every", every, at_most=10**13)
    if run.steps // every > _MAX_STORED_POINTS:
        size = (
            f"the path would store {run.steps // every:.1e} points, and the limit is {_MAX_STORED_POINTS:.0e}"
        )
        reject("horizon", horizon, f"{size}; shorten it or use every={math.ceil(run.steps / 1e6)}")
    states, record = run.execute(every=every, rows=3)
    final = states[:, 0]
    end = min(final[kernel.END], run.horizon)
    t = np.arange(record.shape[1]) * (every * run.dt)
    t = t[t < end * (1 - 1e-14)]
    x, rho, on = np.column_stack([record[:, : len(t), 0], final[:3]])
    return Path(
        np.append(t, end),
        x,
        rho,
        on > 0,
        extinction_time=float(final[kernel.END]),
        interventions=int(final[kernel.INTERVENTIONS]) if rule else 0,
        effort=float(final[kernel.EFFORT]) if rule else None,
        time_on=float(final[kernel.TIME_ON]) if rule else None,
        dt=run.dt,
        seed=run.seed,
    )


def simulate_returns(
    model: Model,
    control: Control,
    rule: Threshold,
    paths: int = 300,
    *,
    rho: ArrayLike | None = None,
    horizon: float = 40_000,
    method: str = "splitting",
    dt: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> ReturnTrips:
    """Simulate controlled trips from the switch-on point to the switch-off point (the paper's Figure 8).

    ``rho`` is the environment at the start: one value, or a pair (low, high) from which each trip draws
    uniformly. By default it is the mean. The other arguments are those of :func:`simulate_extinction`.
    """
    instance("rule", rule, Threshold, "Threshold(trigger=0.432, release=0.55)")
    center = instance("model", model, Model, "Model()").rho_center
    ends = np.atleast_1d(array("rho", center if rho is None else rho))
    if ends.shape not in ((1,), (2,)) or ends[0] > ends[-1] or abs(ends).max() > 1e3:
        reject("rho", rho, "use one value or a pair (low, high), within 1000 of 0")
    farthest = ends[abs(ends - center).argmax()]
    problem = pose(model, 0.0, control, rule, (rule.trigger, farthest))
    run = prepare(problem, horizon, paths, method, dt, seed, threads)
    start_rho = np.random.default_rng(run.seed).uniform(ends[0], ends[-1], run.paths)
    states, _ = run.execute(start_rho=start_rho, stop_at_release=True)
    times, costs = np.where(states[kernel.RELEASED], states[[kernel.END, kernel.EFFORT]], math.inf)
    return ReturnTrips(times, costs, run.dt, run.seed)


def simulate_switching(
    model: Model,
    control: Control,
    rule: Rule,
    paths: int = 256,
    horizon: float = 1e6,
    *,
    safe_level: float = 0.5,
    level: float | None = None,
    method: str = "splitting",
    dt: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> SwitchingRuns:
    """Simulate long paths under a rule, from the stable point, and average over them.

    ``safe_level`` and ``level`` are those of :func:`evaluate_rule`, which gives the same averages without
    sampling. The other arguments are those of :func:`simulate_extinction`.
    """
    safe_level = number("safe_level", safe_level, above=0)
    run = prepare(pose_switching(model, control, rule, level), horizon, paths, method, dt, seed, threads)
    states, _ = run.execute(safe_level=safe_level)
    lived = np.minimum(states[kernel.END], run.horizon)
    count = int(states[kernel.INTERVENTIONS].sum())
    rate = mean_estimate(states[kernel.INTERVENTIONS], lived)
    if count == 0:  # the Poisson bound
        rate = Estimate(0.0, 0.0, -math.log(0.025) / float(lived.sum()))
    return SwitchingRuns(
        time_between=Estimate(*(1 / r if r else math.inf for r in (rate.value, rate.high, rate.low))),
        fraction_on=time_share(states[kernel.TIME_ON], lived, run.horizon),
        effort_rate=mean_estimate(states[kernel.EFFORT], lived),
        fraction_safe=time_share(states[kernel.TIME_SAFE], lived, run.horizon),
        interventions=count,
        collapses=int(np.isfinite(states[kernel.END]).sum()),
        dt=run.dt,
        seed=run.seed,
    )
