"""The compiled time stepper: one block of paths, with or without control and switching.

The default scheme is a Strang splitting: half a step of drift (midpoint rule), a step of noise, and half a
step of drift. Crossings between steps are drawn from the Brownian bridge. Near x = 0 the noise step is
exact, and where the drift is stiff a path takes shorter steps of its own.

The code uses plain loops, and no array methods or slice assignments: those take seconds to compile.
For the same reason a run passes None for what it does not need, and Numba then leaves that code out.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from .._support.checks import Array
from ..core.equations import System, effort, feedback, field, slopes
from ._compile import allocating, called, compiled, inlined

# Rows of a block's state; it has one column per path.
X, RHO, ON, END, RELEASED, EFFORT, ADDED, REMOVED, TIME_ON, TIME_SAFE, INTERVENTIONS, INDEX = range(12)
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
    calm_off: tuple[float, float]  # with the control off, a step within these densities can hold no event
    calm_on: tuple[float, float]


class Block(NamedTuple):
    """Some paths, and what they draw on.

    ``noise`` gives two normals per path and step whatever happens, so that runs with one seed share their
    noise; all other draws come from ``extra``.
    """

    state: Array  # (row, path)
    scratch: Array  # (4, path)
    record: Array  # (row, time, path) for the whole run, of as many rows of the state as it has room for
    curves: Array | None  # of the rule
    noise: Generator
    extra: Generator
    near_zero: Generator | None  # ``extra`` again, if a path can come that low


class Step(NamedTuple):
    """A move of path ``i`` to (x, rho), which starts at time ``t`` and lasts ``h``."""

    i: int
    x: float
    rho: float
    t: float
    h: float


@inlined
def _half_drift(s: System, x: float, rho: float, on: float, h: float, inflow: float) -> tuple[float, float]:
    """Half a step of the drift, less ``inflow``."""
    dx, drho = field(s, x, rho, on)
    dx, drho = field(s, x + h / 4 * (dx - inflow), rho + h / 4 * drho, on)
    return x + h / 2 * (dx - inflow), rho + h / 2 * drho


@inlined
def _split_step(
    s: System, x: float, rho: float, on: float, h: float, z1: float, z2: float
) -> tuple[float, float]:
    x, rho = _half_drift(s, x, rho, on, h, 0.0)
    v = s.x_variance * h
    # Matches the first three moments of dx = sqrt(v x) dB to second order.
    x += math.sqrt(max(v * (x - v / 8), 0.0)) * z1 + v / 4 * (z1 * z1 - 1)
    return _half_drift(s, x, rho + math.sqrt(s.rho_variance * h) * z2, on, h, 0.0)


@allocating
def _step_near_zero(
    s: System, x: float, rho: float, on: float, h: float, rng: Generator | None
) -> tuple[float, float, float]:
    """A step whose noise part, dx = b dt + sqrt(v x) dB, is an exact squared Bessel process.

    Returns the new state and the fraction of the step at which x reached 0, if it did.
    """
    if rng is None:
        return math.nan, math.nan, NO_CROSSING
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


@called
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


@called
def _draw(rng: Generator, first: Array, second: Array, count: int) -> None:
    for i in range(count):
        first[i], second[i] = rng.standard_normal(), rng.standard_normal()


@inlined
def _curve(curves: Array, row: int, rho: float) -> float:
    """The rule's trigger (row 1) or release (row 2) in an environment."""
    left, right = 0, curves.shape[1] - 1
    if not curves[0, left] < rho <= curves[0, right]:
        return float(curves[row, left if rho <= curves[0, left] else right])
    while right - left > 1:
        middle = (left + right) // 2
        left, right = (middle, right) if curves[0, middle] < rho else (left, middle)
    weight = (rho - curves[0, left]) / (curves[0, right] - curves[0, left])
    return float((1 - weight) * curves[row, left] + weight * curves[row, right])


@inlined
def _move(s: System, c: Settings, state: Array, step: Step) -> None:
    """Make the step, adding to the path's totals by the trapezoid rule."""
    i, x, rho, _, h = step
    x0, rho0 = state[X, i], state[RHO, i]
    if c.switching:
        state[TIME_SAFE, i] += h / 2 * ((x0 >= c.safe_level) * 1.0 + (x >= c.safe_level))
        if state[ON, i]:
            state[TIME_ON, i] += h
            state[EFFORT, i] += h / 2 * (effort(s, x0, rho0) + effort(s, x, rho))
            push = h * feedback(s, (x0 + x) / 2, (rho0 + rho) / 2)[0]
            state[ADDED if push > 0 else REMOVED, i] += abs(push)
    state[X, i], state[RHO, i] = x, rho


@called
def _find_switch(s: System, c: Settings, b: Block, curves: Array | None, step: Step) -> Step:
    """The part of the step before the rule's curve; its ``h`` is NO_CROSSING if the curve is not met."""
    i, x, rho, t, h = step
    if curves is None:
        return Step(i, x, rho, t, NO_CROSSING)
    x0, rho0 = b.state[X, i], b.state[RHO, i]
    row, side = (2, -1.0) if b.state[ON, i] else (1, 1.0)
    level0, pieces = _curve(curves, row, rho0), 1
    if curves.shape[1] > 1 and not c.euler:
        kick = 3 * math.sqrt(s.rho_variance * h) + abs(rho - rho0)
        nearest = max(side * _curve(curves, row, rho0 - kick), side * _curve(curves, row, rho0 + kick))
        far = min(side * x0, side * x) - max(side * level0, nearest) > 4 * math.sqrt(s.x_variance * x0 * h)
        pieces = 0 if far else 16  # fill in the bridge, so that the curve is straight over each piece
    for left in range(pieces, 0, -1):
        x1, rho1, piece = x0 + (x - x0) / left, rho0 + (rho - rho0) / left, h / pieces
        if left > 1:
            z1, z2 = b.extra.standard_normal(), b.extra.standard_normal()
            x1 += math.sqrt(s.x_variance * max(x0, 0.0) * piece * (1 - 1 / left)) * z1
            rho1 += math.sqrt(s.rho_variance * piece * (1 - 1 / left)) * z2
        level1 = _curve(curves, row, rho1)
        slope = (level1 - level0) / (rho1 - rho0) if rho1 != rho0 else 0.0
        variance = (s.x_variance * (x0 + x1 + 4 * level0) / 6 + s.rho_variance * slope**2) * piece
        part = crossing(side * (x0 - level0), side * (x1 - level1), variance, c.euler, b.extra)
        if part != NO_CROSSING:
            x_then = max(x1, 0.0) if c.euler else x0 if part == 0 else level0 + part * (level1 - level0)
            return Step(i, x_then, rho0 + part * (rho1 - rho0), t, (pieces - left + part) * piece)
        x0, rho0, level0 = x1, rho1, level1
    return Step(i, x, rho, t, NO_CROSSING)


@called
def _settle(s: System, c: Settings, b: Block, step: Step) -> None:
    """Finish a step in which the path may have switched or reached the level."""
    i, x, rho, t, h = step
    state = b.state
    before_switch = _find_switch(s, c, b, b.curves, step)
    if before_switch.h != NO_CROSSING:
        _move(s, c, state, before_switch)
        state[ON, i] = 1 - state[ON, i]
        state[INTERVENTIONS, i] += state[ON, i]
        t, h = t + before_switch.h, h - before_switch.h
        if c.stop_at_release:
            state[END, i], state[RELEASED, i] = t, 1.0
            return
        # The rest of the step keeps its noise and takes the new drift.
        u1, u2 = feedback(s, state[X, i], state[RHO, i])
        x, rho = x + (2 * state[ON, i] - 1) * h * u1, rho + (2 * state[ON, i] - 1) * h * u2
    if c.level == 0 and field(s, 0.0, rho, state[ON, i])[0] >= 0 and not c.euler:
        x = max(x, 1e-150)  # only the exact noise step can take x to 0; underflow must not
    # In 2 sqrt(x) the noise has constant strength, as the bridge assumes.
    root = math.sqrt(c.level)
    before, after = 2 * (math.sqrt(state[X, i]) - root), 2 * (math.copysign(math.sqrt(abs(x)), x) - root)
    part = crossing(before, after, s.x_variance * h if c.level else 0.0, c.euler, b.extra)
    if part != NO_CROSSING:
        x, h = max(x, 0.0) if c.euler else c.level, part * h
        state[END, i] = t + h
    _move(s, c, state, Step(i, x, rho, t, h))


@called
def _careful_step(s: System, c: Settings, b: Block, step: Step) -> None:
    """Settle the proposed step, or replace it by shorter ones where it cannot be trusted."""
    i, x, rho, t, h = step
    state = b.state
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
                z1, z2 = b.extra.standard_normal(), b.extra.standard_normal()
                x, rho = _split_step(s, x, rho, on, piece, z1, z2)
            else:
                x, rho, part = _step_near_zero(s, x, rho, on, piece, b.near_zero)
                if part != NO_CROSSING:
                    _move(s, c, state, Step(i, c.level, rho, t, part * piece))
                    state[END, i] = t + part * piece
                    return
        _settle(s, c, b, Step(i, x, rho, t, piece))
        t, h = t + piece, h - piece


def _advance(s: System, c: Settings, b: Block, alive: int, steps: tuple[int, int]) -> int:
    """Take this range of steps with the first ``alive`` paths, and return how many remain.

    A finished path is swapped behind the others.
    """
    state, xs, rhos, ons = b.state, b.state[X], b.state[RHO], b.state[ON]
    new_x, new_rho, z1, z2 = b.scratch[0], b.scratch[1], b.scratch[2], b.scratch[3]
    low, high = c.calm_off
    for count in range(steps[0], steps[1]):
        t = count * c.dt
        h = min(c.dt, c.horizon - t)
        first, second = (z1, z2) if c.paired else (new_x, new_rho)
        _draw(b.noise, first, second, len(xs) if c.paired else alive)
        for i in range(alive if c.paired else 0):
            own = int(state[INDEX, i]) % BLOCK
            new_x[i], new_rho[i] = z1[own], z2[own]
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
            eventful |= not ((low < xs[i]) & (low < new_x[i]) & (xs[i] < high) & (new_x[i] < high))
        for i in range(0 if eventful else alive):
            xs[i], rhos[i] = new_x[i], new_rho[i]
        for i in range(alive - 1 if eventful else -1, -1, -1):
            step, (lower, upper) = Step(i, new_x[i], new_rho[i], t, h), c.calm_on if ons[i] else c.calm_off
            if lower < xs[i] < upper and lower < new_x[i] < upper:
                _move(s, c, state, step)
                continue
            _careful_step(s, c, b, step)
            if state[END, i] < math.inf:
                alive -= 1
                for row in range(len(state)):
                    state[row, i], state[row, alive] = state[row, alive], state[row, i]
        if alive == 0:
            break
        if c.every and (count + 1) % c.every == 0:
            for i in range(alive):
                for row in range(len(b.record)):
                    b.record[row, (count + 1) // c.every, int(state[INDEX, i])] = state[row, i]
    return alive


advance = compiled(_advance, feedback, effort, field, slopes)
