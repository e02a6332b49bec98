"""``SDE.simulate`` beside the bare NumPy loop that a reader would write for the same answers."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import allee_lib as al

from .commits import Row

HORIZON, DT, LEVEL, ROUNDS = 1000, 0.25, 0.2, 5
RULE = al.Threshold(0.48, 0.54)
PAIR = al.SDE(
    drift=lambda x, y, rho: (x * x * (1 - x) - rho * x - x * y, 0.1 * y * (x - 0.55), -0.01 * (rho - 0.2)),
    noise=lambda x, y, rho: (np.sqrt(0.1 * x), np.sqrt(0.01 * y), 0.04),
    epsilon=0.02,
    near={"x": 0.5, "y": 0.05, "rho": 0.2},
    nonnegative=["x", "y"],
)


def bare_loop(paths: int, gain: Any) -> float:
    """The risk. It acts on the prey alone, and checks nothing."""
    rng = np.random.default_rng(1)
    x_star, y_star, rho_star = PAIR.stable_point
    x, y, rho = (np.full(paths, value) for value in PAIR.stable_point)
    alive, on = np.full(paths, True), np.full(paths, False)
    lived, time_on, effort = np.zeros((3, paths))
    for _ in range(round(HORIZON / DT)):
        dx, dy, drho = PAIR.drift(x, y, rho)
        if gain is not None:
            on = ((x <= RULE.trigger) | (on & (x < RULE.release))) & alive
            u = (gain[0, 0] * (x - x_star) + gain[0, 1] * (y - y_star) + gain[0, 2] * (rho - rho_star)) * on
            dx = dx + u
            time_on += on
            effort += u * u
        sx, sy, srho = PAIR.noise(x, y, rho)
        z = PAIR.epsilon * math.sqrt(DT) * rng.standard_normal((3, paths))
        x = np.maximum(x + dx * DT + sx * z[0], 0)
        y = np.maximum(y + dy * DT + sy * z[1], 0)
        rho = rho + drho * DT + srho * z[2]
        lived += alive
        alive &= x > LEVEL
    return float(1 - alive.mean())


def library(paths: int, gain: Any) -> float:
    rule = None if gain is None else RULE
    return PAIR.simulate(paths, HORIZON, dt=DT, level=LEVEL, gain=gain, rule=rule, seed=1).risk.value


def beside_a_bare_loop() -> Iterator[Row]:
    yield "Paths", "Control", "Bare loop, seconds", "`SDE.simulate`, relative time"
    for paths in (200, 2000):
        for name, gain in {"none": None, "switched": PAIR.regulate("x", 0.4, ["x"])}.items():
            works: list[Callable[[], float]] = [partial(work, paths, gain) for work in (bare_loop, library)]
            best, risks = [math.inf, math.inf], set()
            for _ in range(ROUNDS):
                for place, work in enumerate(works):
                    began = time.process_time()
                    risks.add(round(work(), 9))
                    best[place] = min(best[place], time.process_time() - began)
            if len(risks) > 1:
                raise SystemExit(f"The two loops give different risks, {risks}, so their times mean nothing.")
            yield f"{paths:,}", name, f"{best[0]:.2f}", f"{best[1] / best[0]:.2f}"
