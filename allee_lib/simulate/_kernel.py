"""The compiled time stepper: one block of paths, with or without control and switching.

The default scheme is a Strang splitting: half a step of drift (midpoint rule), a step of noise, and half a
step of drift. Crossings between steps are drawn from the Brownian bridge. Near x = 0 the noise step is
exact, and where the drift is stiff a path takes shorter steps of its own.
"""

import hashlib
import inspect
import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.random import Generator

from .._support.checks import Array
from ..core import equations
from ..core.equations import System, effort, field, slopes

# Rows of a block's state; it has one column per path.
X, RHO, ON, END, RELEASED, EFFORT, TIME_ON, TIME_SAFE, INTERVENTIONS, INDEX = range(10)
BLOCK = 128
STEP_TIMES_RATE = 0.15  # biases a stationary variance by about (this)^2 / 8, or 0.3%
NO_CROSSING = -1.0
GAUSSIAN_ABOVE = 60.0  # in units of x_variance * dt; from there, 0 is 15 standard deviations away


class Settings(NamedTuple):
    """What a run does, apart from the model."""

    dt: float
    horizon: float
    level: float
    euler: bool
    stiff_above: float
    switching: bool
    stop_at_release: bool
    safe_level: float
    every: int
    paired: bool


def _half_drift(s: System, x: float, rho: float, on: float, h: float, inflow: float) -> tuple[float, float]:
    """Half a step of the drift, less ``inflow``."""
    dx, drho = field(s, x, rho, on)
    dx, drho = field(s, x + h / 4 * (dx - inflow), rho + h / 4 * drho, on)
    return x + h / 2 * (dx - inflow), rho + h / 2 * drho


def _split_step(
    s: System, x: float, rho: float, on: float, h: float, z1: float, z2: float
) -> tuple[float, float]:
    x, rho = _half_drift(s, x, rho, on, h, 0.0)
    v = s.x_variance * h
    # Matches the first three moments of dx = sqrt(v x) dB to second order.
    x += math.sqrt(max(v * (x - v / 8), 0.0)) * z1 + v / 4 * (z1 * z1 - 1)
    return _half_drift(s, x, rho + math.sqrt(s.rho_variance * h) * z2, on, h, 0.0)


def _step_near_zero(
    s: System, x: float, rho: float, on: float, h: float, rng: Generator
) -> tuple[float, float, float]:
    """A step whose noise part, dx = b dt + sqrt(v x) dB, is an exact squared Bessel process.

    Returns the new state and the fraction of the step at which x reached 0, if it did.
    """
    kick = math.sqrt(s.rho_variance * h) * rng.standard_normal()
    x, rho = _half_drift(s, x, rho, on, h, field(s, 0.0, rho, on)[0])
    scale, shape = s.x_variance * h / 2, 2 * field(s, 0.0, rho + kick / 2, on)[0] / s.x_variance
    mass = max(x, 0.0) / scale
    if shape < 1:  # 0 is within reach, and the time to it is h * mass / Gamma(1 - shape)
        clock = rng.standard_gamma(1 - shape)
        if clock >= mass:
            return 0.0, rho, mass / clock
        mass, shape = mass - clock, 1.0
    x, rho = scale * rng.standard_gamma(rng.poisson(mass) + shape), rho + kick
    x, rho = _half_drift(s, x, rho, on, h, field(s, 0.0, rho, on)[0])
    return x, rho, NO_CROSSING


def crossing(before: float, after: float, variance: float, euler: bool, rng: Generator) -> float:
    """The fraction of a step at which a distance first reached 0, given its two ends."""
    if euler:
        return 1.0 if after <= 0 else NO_CROSSING
    if before <= 0:
        return 0.0
    if after > 0 and (
        before * after >= 20 * variance or rng.random() > math.exp(-2 * before * after / variance)
    ):
        return NO_CROSSING
    odds = before / max(abs(after), 1e-6 * before)
    if variance > 1e-12 * before**2:  # time before over time after the crossing is inverse Gaussian
        odds = max(rng.wald(odds, before**2 / variance), 0.0)
    return odds / (1 + odds)


def _curve(curves: Array, row: int, rho: float) -> float:
    right = int(np.searchsorted(curves[0], rho))
    if right == 0 or right == curves.shape[1]:
        return float(curves[row, max(right - 1, 0)])
    weight = (rho - curves[0, right - 1]) / (curves[0, right] - curves[0, right - 1])
    return float((1 - weight) * curves[row, right - 1] + weight * curves[row, right])


def _move(s: System, c: Settings, state: Array, i: int, x: float, rho: float, h: float) -> None:
    """Move path ``i`` to (x, rho) over a time h, adding to its totals by the trapezoid rule."""
    if c.switching:
        state[TIME_SAFE, i] += h / 2 * (int(state[X, i] >= c.safe_level) + int(x >= c.safe_level))
        if state[ON, i]:
            state[TIME_ON, i] += h
            state[EFFORT, i] += h / 2 * (effort(s, state[X, i], state[RHO, i]) + effort(s, x, rho))
    state[X, i], state[RHO, i] = x, rho


def _switch(
    s: System,
    c: Settings,
    curves: Array,
    state: Array,
    i: int,
    x: float,
    rho: float,
    h: float,
    rng: Generator,
) -> float:
    """If the step to (x, rho) meets the rule's curve, go there and switch; return the time that took."""
    x0, rho0, on = state[X, i], state[RHO, i], state[ON, i]
    row, side = (2, -1.0) if on else (1, 1.0)
    level0, pieces = _curve(curves, row, rho0), 1
    if curves.shape[1] > 1 and not c.euler:
        kick = 3 * math.sqrt(s.rho_variance * h) + abs(rho - rho0)
        nearest = max(
            side * level0, side * _curve(curves, row, rho0 - kick), side * _curve(curves, row, rho0 + kick)
        )
        if min(side * x0, side * x) - nearest > 4 * math.sqrt(s.x_variance * x0 * h):
            return NO_CROSSING
        pieces = 16  # fill in the bridge, so that the curve is straight over each piece
    for left in range(pieces, 0, -1):
        x1, rho1, piece = x0 + (x - x0) / left, rho0 + (rho - rho0) / left, h / pieces
        if left > 1:
            x1 += math.sqrt(s.x_variance * max(x0, 0.0) * piece * (1 - 1 / left)) * rng.standard_normal()
            rho1 += math.sqrt(s.rho_variance * piece * (1 - 1 / left)) * rng.standard_normal()
        level1 = _curve(curves, row, rho1)
        slope = (level1 - level0) / (rho1 - rho0) if rho1 != rho0 else 0.0
        variance = (s.x_variance * (x0 + x1 + 4 * level0) / 6 + s.rho_variance * slope**2) * piece
        part = crossing(side * (x0 - level0), side * (x1 - level1), variance, c.euler, rng)
        if part != NO_CROSSING:
            x_then = max(x1, 0.0) if c.euler else x0 if part == 0 else level0 + part * (level1 - level0)
            used = (pieces - left + part) * piece
            _move(s, c, state, i, x_then, rho0 + part * (rho1 - rho0), used)
            state[ON, i] = 1 - on
            state[INTERVENTIONS, i] += 1 - on
            return used
        x0, rho0, level0 = x1, rho1, level1
    return NO_CROSSING


def _settle(
    s: System,
    c: Settings,
    curves: Array,
    state: Array,
    i: int,
    x: float,
    rho: float,
    t: float,
    h: float,
    rng: Generator,
) -> None:
    """Finish a step to (x, rho) in which the path may have switched or reached the level."""
    used = _switch(s, c, curves, state, i, x, rho, h, rng) if c.switching else NO_CROSSING
    if used != NO_CROSSING:
        t, h = t + used, h - used
        if c.stop_at_release:
            state[END, i], state[RELEASED, i] = t, 1.0
            return
        # The rest of the step keeps its noise and takes the new drift.
        u1, u2 = equations.feedback(s, state[X, i], state[RHO, i])
        x, rho = x + (2 * state[ON, i] - 1) * h * u1, rho + (2 * state[ON, i] - 1) * h * u2
    if c.level == 0 and field(s, 0.0, rho, state[ON, i])[0] >= 0 and not c.euler:
        x = max(x, 1e-150)  # only the exact noise step can take x to 0; underflow must not
    # In 2 sqrt(x) the noise has constant strength, as the bridge assumes.
    root = math.sqrt(c.level)
    before, after = 2 * (math.sqrt(state[X, i]) - root), 2 * (math.copysign(math.sqrt(abs(x)), x) - root)
    part = crossing(before, after, s.x_variance * h if c.level else 0.0, c.euler, rng)
    if part == NO_CROSSING:
        _move(s, c, state, i, x, rho, h)
    else:
        _move(s, c, state, i, max(x, 0.0) if c.euler else c.level, rho, part * h)
        state[END, i] = t + part * h


def _careful_step(
    s: System,
    c: Settings,
    curves: Array,
    state: Array,
    i: int,
    x: float,
    rho: float,
    t: float,
    h: float,
    rng: Generator,
) -> None:
    """Settle the proposed step to (x, rho), or replace it by shorter ones where it cannot be trusted."""
    redo = not c.euler and not GAUSSIAN_ABOVE * s.x_variance * h <= state[X, i] <= c.stiff_above
    while h > 0 and state[END, i] == math.inf:
        piece = h
        if redo:
            x, rho, on = state[X, i], state[RHO, i], state[ON, i]
            if x > c.stiff_above:
                piece = min(h, STEP_TIMES_RATE / abs(slopes(s, x, rho, on)[0]))
            if c.level > 0 and s.x_variance > 0:
                piece = min(piece, x / (8 * s.x_variance))
            if x >= GAUSSIAN_ABOVE * s.x_variance * piece:
                x, rho = _split_step(s, x, rho, on, piece, rng.standard_normal(), rng.standard_normal())
            else:
                x, rho, part = _step_near_zero(s, x, rho, on, piece, rng)
                if part != NO_CROSSING:
                    _move(s, c, state, i, c.level, rho, part * piece)
                    state[END, i] = t + part * piece
                    return
        _settle(s, c, curves, state, i, x, rho, t, piece, rng)
        t, h = t + piece, h - piece


def _draw(noise: Generator, first: Array, second: Array, count: int) -> None:
    for i in range(count):
        first[i], second[i] = noise.standard_normal(), noise.standard_normal()


def _advance(
    s: System,
    c: Settings,
    curves: Array,
    state: Array,
    alive: int,
    first: int,
    last: int,
    noise: Generator,
    extra: Generator,
    record: Array,
) -> int:
    """Take steps ``first`` to ``last`` with the first ``alive`` columns, and return how many remain.

    A finished path is swapped behind the others. ``noise`` gives two normals per path and step whatever
    happens, so that runs with one seed share their noise; all other draws come from ``extra``.
    """
    xs, rhos, ons = state[X], state[RHO], state[ON]
    new_x, new_rho = np.empty_like(xs), np.empty_like(xs)
    # A step that begins and ends between low and high can hold no event.
    sigmas = 0.0 if c.euler else 4.0
    low = (math.sqrt(c.level) + sigmas / 2 * math.sqrt(s.x_variance * c.dt)) ** 2
    low = max(low, 0.0 if c.euler else max(GAUSSIAN_ABOVE * s.x_variance * c.dt, 1e-150))
    low_when_off, high_when_on = low, c.stiff_above
    if c.switching:
        margin = sigmas * math.sqrt(s.x_variance * c.dt * curves[2].max())
        low_when_off = max(low, curves[1].max() + margin)
        high_when_on = min(c.stiff_above, curves[2].min() - margin)
    for step in range(first, last):
        t = step * c.dt
        h = min(c.dt, c.horizon - t)
        _draw(noise, new_x, new_rho, len(xs) if c.paired else alive)
        if c.paired:
            own = state[INDEX].astype(np.int64) % BLOCK
            new_x[:], new_rho[:] = new_x[own], new_rho[own]
        # These loops have no branches, so the compiler steps several paths per instruction.
        if c.euler:
            x_variance, rho_kick = s.x_variance * h, math.sqrt(s.rho_variance * h)
            for i in range(alive):
                dx, drho = field(s, xs[i], rhos[i], ons[i])
                new_x[i] = xs[i] + h * dx + math.sqrt(x_variance * xs[i]) * new_x[i]
                new_rho[i] = rhos[i] + h * drho + rho_kick * new_rho[i]
        else:
            for i in range(alive):
                new_x[i], new_rho[i] = _split_step(s, xs[i], rhos[i], ons[i], h, new_x[i], new_rho[i])
        # Usually no path is near an event, and the block moves as one. Otherwise each path is looked at.
        eventful = c.switching
        for i in range(alive):
            eventful |= not (
                (low < xs[i]) & (low < new_x[i]) & (xs[i] < c.stiff_above) & (new_x[i] < c.stiff_above)
            )
        for i in range(0 if eventful else alive):
            xs[i], rhos[i] = new_x[i], new_rho[i]
        for i in range(alive - 1 if eventful else -1, -1, -1):
            lower, upper = (low, high_when_on) if ons[i] else (low_when_off, c.stiff_above)
            if not (lower < xs[i] < upper and lower < new_x[i] < upper):
                _careful_step(s, c, curves, state, i, new_x[i], new_rho[i], t, h, extra)
                if state[END, i] < math.inf:
                    alive -= 1
                    for row in range(state.shape[0]):
                        state[row, i], state[row, alive] = state[row, alive], state[row, i]
            else:
                _move(s, c, state, i, new_x[i], new_rho[i], h)
        if alive == 0:
            break
        if c.every and (step + 1) % c.every == 0:
            for row in (X, RHO, ON):
                record[row, (step + 1) // c.every] = state[row, 0]
    return alive


def _compile() -> Any:
    options: dict[str, Any] = {"error_model": "numpy"}
    for small in (equations.feedback, effort, field, slopes, _half_drift, _split_step, _move, _curve):
        register_jitable(forceinline=True, **options)(small)
    for large in (_draw, _step_near_zero, crossing, _switch, _settle, _careful_step):
        register_jitable(**options)(large)
    # Numba's cache watches only this file. The digest makes an edit of the equations recompile too.
    _advance.__qualname__ += hashlib.sha256(inspect.getsource(equations).encode()).hexdigest()[:8]
    try:
        return numba.njit(nogil=True, cache=True, **options)(_advance)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(nogil=True, **options)(_advance)


advance = _compile()
