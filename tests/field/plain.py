"""A plain simulator in individuals and years, which shares no code with the library, and random questions."""

import math
from types import SimpleNamespace

import numba
import numpy as np

import allee_lib as al


def random_question(seed):
    """(herd, horizon, level, current), starting in turn above, near and below the threshold."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.2g}")

    capacity = between(50, 50_000)
    threshold = capacity * between(0.02, 0.8)
    rate = min(between(0.02, 1.5), 3 * threshold / capacity)  # Euler's method needs a slow pace
    herd = al.Population(capacity, threshold, rate, between(0.1, 3), between(0.01, 0.3), between(0.15, 8))
    current = [capacity * between(0.85, 1.3), threshold * between(0.9, 1.2), threshold * between(0.4, 0.9)]
    level = rng.choice([0, 0.02, 0.1, 0.3]) * threshold
    return herd, float(rng.choice([20, 50, 100])), float(level), current[seed % 3]


@numba.njit
def _futures(herd, current, level, years, paths, rule, rng):
    capacity, threshold, rate, variance, sd, memory = herd
    start, stop, per_missing, per_environment = rule
    out = np.zeros((8, paths))
    for path in range(paths):
        n, e, t, on, fell, halfway = current, 0.0, 0.0, current <= start, math.inf, math.nan
        added, removed, acting, starts = 0.0, 0.0, 0.0, 1.0 * on
        while t < years:
            growth = rate * (n / threshold - 1) * (1 - n / capacity) - e
            pull = rate * n * abs(1 / threshold + 1 / capacity - 2 * n / threshold / capacity)
            push = on * (per_missing * (capacity - n) + per_environment * e)
            # Euler's method, with short steps where much can change or a level is near.
            dt = min(0.025 / (abs(growth) + pull + on * per_missing), memory / 10, 0.1)
            for edge in (level, stop if on else start):
                gap = abs(n - edge)
                safe = min(gap**2 / (16 * variance * n + 1e-300), gap / (4 * abs(growth * n + push) + 1e-300))
                dt = min(dt, max(safe, dt / 1000))
            dt = min(dt, (years / 2 if t < years / 2 else years) - t + 1e-12)
            n += (growth * n + push) * dt + math.sqrt(variance * n * dt) * rng.standard_normal()
            keep = math.exp(-dt / memory)
            e = keep * e + sd * math.sqrt(1 - keep**2) * rng.standard_normal()
            added, removed, acting = added + max(push, 0) * dt, removed + max(-push, 0) * dt, acting + on * dt
            t += dt
            if n <= level:
                fell, n = t, math.nan
                break
            if t >= years / 2 and math.isnan(halfway):
                halfway = n
            starts += not on and n <= start
            on = n < stop if on else n <= start
        for row, value in enumerate((fell, n, halfway, added, removed, acting, starts, min(fell, years))):
            out[row, path] = value
    return out


def futures(herd, current, level, years, paths, plan=None, seed=1):
    """Each path's time of fall (or inf), abundance at the end and halfway (or nan), and totals of work."""
    rule = (
        (plan.start, plan.stop, plan.per_missing_individual, plan.per_unit_environment)
        if plan
        else (-1e9,) * 2 + (0.0,) * 2
    )
    question = float(current), float(level), float(years), paths
    found = _futures(tuple(vars(herd).values()), *question, rule, np.random.default_rng(seed))
    names = "fell", "final", "halfway", "added", "removed", "acting", "starts", "lived"
    return SimpleNamespace(**dict(zip(names, found, strict=True)))
