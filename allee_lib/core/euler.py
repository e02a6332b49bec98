"""The paper's algorithm in plain NumPy: Euler-Maruyama steps, with feedback that a rule switches."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Array, number, reject
from .._support.errors import AccuracyWarning
from .._support.estimates import Estimate, in_percent, mean_estimate, share_estimate, time_share
from .._support.tables import Summary
from .rules import Threshold


class Experiment(NamedTuple):
    """A checked simulation. A state has one row for each variable, and one column for each path."""

    drift: Callable[[Array], Array]
    kicks: Callable[[Array, np.random.Generator], Array]  # the noise of one unit of time
    nonnegative: list[int]
    center: Array
    gain: Array | None
    rule: Threshold | None
    level: float
    horizon: float
    dt: float
    seed: int
    every: int | None


@dataclass(frozen=True, repr=False, eq=False)
class SDERuns(Summary):
    """What :meth:`SDE.simulate` finds.

    Attributes
    ----------
    risk, fraction_on, effort_rate
        The share of paths that were lost, the share of time under control, and the mean of U'U. Each is an
        :class:`Estimate`. A path that is lost counts until then.
    times
        When each path was lost, shape (paths,); inf where it survived.
    t, states, on
        The times that ``every`` kept, the states then, (time, variable, path), and whether the control was on
        in the step before, (time, path). A lost path stays where it fell.
    dt, seed
        The step and the seed that were used.
    """

    risk: Estimate
    fraction_on: Estimate
    effort_rate: Estimate
    times: Array
    t: Array
    states: Array
    on: NDArray[np.bool_]
    dt: float
    seed: int

    def rows(self) -> dict[str, str]:
        return {
            "risk (95% interval)": in_percent(self.risk),
            "fraction of time on": in_percent(self.fraction_on),
            "effort per unit time": repr(self.effort_rate),
        }


def checked_step(dt: float | None, rates: NDArray[np.complex128], noise_rate: float) -> float:
    """A step that is short beside the drift and the noise.

    For an eigenvalue r, Euler's method inflates a variance by about dt |r|^2 / (2 |Re r|). And the noise of
    a step covers a share sqrt(noise_rate dt) of the way from the stable point to the level.
    """
    unstable = float((2 * abs(rates.real) / abs(rates) ** 2).min())
    default = float(f"{1 / max(100 / unstable, 40**2 * noise_rate):.2g}")
    dt = default if dt is None else number("dt", dt, above=0)
    if dt >= unstable:
        reject("dt", dt, f"Euler's method is unstable at this step and would overflow; use about {default:g}")
    if dt > unstable / 8 or noise_rate * dt > 1 / 8**2:
        message = f"dt={dt:g} is coarse beside the drift or the noise, and biases results"
        warnings.warn(f"{message}; use about {default:g}.", AccuracyWarning, stacklevel=3)
    return dt


def _overflowed(e: Experiment, state: Array) -> NoReturn:
    place = ", ".join(f"{value:.3g}" for value in state)
    cause = f"a path overflowed, or its drift or noise was undefined, in the step from ({place})"
    reject("dt", e.dt, f"{cause}; use a smaller step, name the nonnegative variables, or mend the model")


@np.errstate(all="ignore")  # the loop looks for overflow itself
def euler_maruyama(e: Experiment, start: Array, paths: int) -> SDERuns:
    """X <- X + (F(X) + U) dt + epsilon sigma(X) sqrt(dt) Z, where U = K (X - X*) while the control is on."""
    rng = np.random.default_rng(e.seed)
    state = np.tile(start[:, None], paths)
    alive = np.full(paths, True)
    on = np.full(paths, e.gain is not None and e.rule is None)
    lived, time_on, effort = np.zeros((3, paths))
    kept = [(0.0, state, on)]

    for step in range(math.ceil(e.horizon / e.dt * (1 - 1e-14))):
        dt = min(e.dt, e.horizon - step * e.dt)  # the last step ends on time
        velocity = e.drift(state)
        if e.rule is not None:  # between the two switching points, the control stays as it was
            on = (state[0] <= e.rule.trigger) | (on & (state[0] < e.rule.release))
        if e.gain is not None:
            on = on & alive
            push = e.gain @ (state - e.center[:, None]) * on
            velocity += push
            time_on += on * dt
            effort += (push * push).sum(axis=0) * dt
        moved = state + velocity * dt + e.kicks(state, rng) * math.sqrt(dt)
        before, state = state, moved if alive.all() else np.where(alive, moved, state)
        if not np.isfinite(state).all():
            _overflowed(e, before[:, ~np.isfinite(state).all(axis=0)][:, 0])
        for row in e.nonnegative:
            state[row, state[row] < 0] = 0
        lived += alive * dt
        alive = state[0] > e.level
        if e.every and (step + 1) % e.every == 0:
            kept.append((step * e.dt + dt, state, on))

    t, states, switches = (np.array(column) for column in zip(*kept, strict=True))
    none = Estimate(0.0, 0.0, 0.0)
    return SDERuns(
        share_estimate(paths - int(alive.sum()), paths),
        none if e.gain is None else time_share(time_on, lived, e.horizon),
        none if e.gain is None else mean_estimate(effort, lived),
        np.where(alive, math.inf, lived),
        t,
        states,
        switches,
        e.dt,
        e.seed,
    )
