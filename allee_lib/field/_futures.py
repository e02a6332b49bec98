"""Futures in individuals and years, each with parameters of its own, with or without yearly releases.

The step is the simulator's: half a step of drift on each side of the noise, which is exact near 0, and a
Brownian bridge for crossings. The environment and its integral are drawn exactly, however fast it is.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .._support.checks import Array, reject
from ..simulate._compile import called, compiled, inlined
from ..simulate._kernel import GAUSSIAN_ABOVE, NO_CROSSING, STEP_TIMES_RATE, crossing
from ..simulate._threads import cores, run_blocks

_Growth = tuple[float, float, float]
_SMALLEST = 1e-150  # only the noise can take N to 0; underflow must not
_LARGEST = 1e30  # growth without density dependence is held here
_STEPS_PER_BLOCK = 2**19  # some hundredths of a second, so that Ctrl-C is prompt
_MAX_STEPS = 3e10
_NO_RELEASES = (-1.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Draws(NamedTuple):
    """Equally likely populations with dN = (c0 + c1 N + c2 N^2 - e) N dt + sqrt(v N) dW; floats or arrays.

    ``threshold`` is the Allee threshold, or 0. ``abundance`` and ``environment`` are today's N and e.
    """

    c0: Any
    c1: Any
    c2: Any
    demographic_variance: Any
    environment_sd: Any
    correlation_time: Any
    threshold: Any
    abundance: Any
    environment: Any


class Futures(NamedTuple):
    """Each path's fate. ``abundance``, before each year's release, and ``released`` are (paths, years)."""

    fall_time: Array
    final: Array
    animals: Array
    release_years: Array
    failed: Any
    years: Array
    abundance: Array
    released: Array


def steps_per_year(draws: Draws) -> Array:
    """Enough for each draw's fastest rate up to its capacity. A path that goes beyond divides its steps."""
    c0, c1, c2, _, sd, tau = np.broadcast_arrays(*map(np.atleast_1d, draws))[:6]
    root = np.sqrt(np.maximum(c1**2 - 4 * c0 * c2, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        at_capacity = np.where(c2 < 0, root * abs(c1 + root) / (-2 * c2), 0)
    swing = 2 * sd * np.minimum(1, 20 * sd * tau)  # a fast environment averages out within a step
    needed = ((np.maximum(abs(c0), at_capacity) + swing) / STEP_TIMES_RATE).clip(2)
    return np.asarray(np.ceil(1.2 ** np.ceil(np.log(needed / 2) / math.log(1.2)) * 2))  # few distinct values


@inlined
def _half_drift(c: _Growth, n: float, h: float) -> float:
    middle = n + h / 4 * n * (c[0] + n * (c[1] + n * c[2]))
    return n + h / 2 * middle * (c[0] + middle * (c[1] + middle * c[2]))


@inlined
def _rate(c: _Growth, n: float) -> float:
    return abs(c[0] + n * (2 * c[1] + 3 * n * c[2]))


@inlined
def _step(c: _Growth, v: float, n: float, h: float, z: float, luck: float) -> float:
    """``z`` is a normal number, and ``luck`` the share that the environment spares in half the step."""
    n = _half_drift(c, n, h) * luck
    n += math.sqrt(max(v * h * (n - v * h / 8), 0.0)) * z + v * h / 4 * (z * z - 1)
    return _half_drift(c, n * luck, h)


@called
def _careful_step(
    c: _Growth,
    v: float,
    n: float,
    h: float,
    z: float,
    e: float,
    level: float,
    roughness: float,
    rng: Generator,
) -> tuple[float, float]:
    """A step in pieces, for N stiff or near the level. Returns the new N, and the time of a fall, if any."""
    left = h
    while left > 0:
        piece, z_now = left, z
        if _rate(c, n) * left > 2 * STEP_TIMES_RATE or (level > 0 and n < 8 * v * left):
            piece = min(left / 2, STEP_TIMES_RATE / _rate(c, n), n / (8 * v) if level > 0 else left)
            along, across, other = math.sqrt(piece / left), math.sqrt(1 - piece / left), rng.standard_normal()
            z_now, z = along * z + across * other, across * z - along * other  # the pieces still sum to z
        luck = math.exp(-e * piece / 2)
        if n >= GAUSSIAN_ABOVE * v * piece:
            after = _step(c, v, n, piece, z_now, luck)
        else:
            mass, clock = 2 * _half_drift(c, n, piece) * luck / (v * piece), rng.standard_exponential()
            if clock >= mass:
                return level, h - left + piece * mass / clock
            # A path that has escaped 0 ends at a noncentral chi-square with two degrees of freedom.
            after = (
                v * piece / 4 * ((z_now + math.sqrt(2 * (mass - clock))) ** 2 + rng.standard_normal() ** 2)
            )
            after = _half_drift(c, after * luck, piece)
        after, root = min(max(after, _SMALLEST), _LARGEST), math.sqrt(level)
        if level > 0:
            above, ends = (
                math.sqrt(n) - root,
                math.sqrt(after) - root,
            )  # in 2 sqrt(N), v is a constant variance
            variance = (v + roughness * root * (root + (above + max(ends, 0.0)) / 2)) * piece
            part = crossing(2 * above, 2 * ends, variance, False, rng)
            if part != NO_CROSSING:
                return level, h - left + piece * part
        n, left = after, left - piece
    return n, NO_CROSSING


def _run(
    state: Array,
    orders: Array,
    record: Array,
    years: Array,
    steps: int,
    level: float,
    programme: tuple[float, ...],
    noise: Generator,
    extra: Generator,
) -> None:
    """Follow the path in each column of ``state``, which holds a draw and then zeros.

    Every path takes the same numbers from ``noise`` whatever happens, so programmes can share their luck.
    """
    start, stop, cap, count_error, _, survival = programme
    c0, c1, c2, v, sd, tau = state[0], state[1], state[2], state[3], state[4], state[5]
    n, e, fall, animals, release_years, on = state[7], state[8], state[9], state[10], state[11], state[12]
    keep, kick, weight, scatter, roughness = state[13], state[14], state[15], state[16], state[17]
    low, mean_e, z, new = state[18], state[19], state[20], state[21]
    size, blur = len(n), math.sqrt(math.log1p(count_error**2))
    for i in range(size):
        fall[i], n[i] = math.inf if n[i] > level else 0.0, max(n[i], level)
    for year in range(len(years) - 1):
        h, ordered, due = (years[year + 1] - year) / steps, year % len(orders), (year + 1) % len(orders)
        for i in range(size if year == 0 or year == len(years) - 2 else 0):  # the last year may be short
            keep[i], kick[i] = math.exp(-h / tau[i]), sd[i] * math.sqrt(-math.expm1(-2 * h / tau[i]))
            # Given the two ends of e, its mean over the step is normal.
            weight[i] = tau[i] / h * math.tanh(h / tau[i] / 2)
            scatter[i] = sd[i] * math.sqrt(2 * tau[i] / h * max(1 - 2 * weight[i], 0.0))
            # Between the ends, log N strays as a bridge. It is smooth within tau, so it reaches less far than
            # white noise would. The factor is empirical: the tests hold it to the backward equation.
            roughness[i] = (scatter[i] / (1 + math.sqrt(tau[i] / h))) ** 2 * h
            reach = 2 * math.sqrt((v[i] + roughness[i] * level) * h)
            low[i] = max((math.sqrt(level) + reach) ** 2, GAUSSIAN_ABOVE * v[i] * h, _SMALLEST)
        for i in range(size):
            count = n[i] * math.exp(blur * noise.standard_normal() - blur**2 / 2)
            on[i] = count <= start or (on[i] > 0 and count < stop)
            orders[ordered, i] = min(cap, np.ceil(stop - count)) if on[i] else 0.0
            released = orders[due, i] if fall[i] == math.inf else 0.0
            if record.size:
                record[i, 0, year], record[i, 1, year] = n[i], released
            if released:
                animals[i], release_years[i] = animals[i] + released, release_years[i] + 1
                n[i] += released if survival == 1 else extra.binomial(int(released), survival)
        for step in range(steps):
            for i in range(size):
                before, e[i] = e[i], keep[i] * e[i] + kick[i] * noise.standard_normal()
                mean_e[i] = weight[i] * (before + e[i]) + scatter[i] * noise.standard_normal()
                z[i], new[i] = noise.standard_normal(), math.exp(-mean_e[i] * h / 2)
            for i in range(size):  # with no branches, the compiler steps several paths per instruction
                new[i] = _step((c0[i], c1[i], c2[i]), v[i], n[i], h, z[i], new[i])
            for i in range(size):
                c = c0[i], c1[i], c2[i]
                if low[i] < n[i] and low[i] < new[i] < _LARGEST and _rate(c, n[i]) * h <= 2 * STEP_TIMES_RATE:
                    n[i] = new[i]
                elif fall[i] == math.inf:
                    n[i], when = _careful_step(c, v[i], n[i], h, z[i], mean_e[i], level, roughness[i], extra)
                    if when != NO_CROSSING:
                        fall[i] = year + step * h + when


_advance = compiled(_run, crossing)


def simulate_futures(
    draws: Draws,
    horizon: float,
    level: float,
    paths: int,
    seed: int | tuple[int, ...],
    *,
    programme: tuple[float, ...] = _NO_RELEASES,
    yearly: bool = False,
) -> Futures:
    """Path i follows draw i modulo their number. One that falls to ``level`` stays there.

    ``programme`` holds the fields of a ``Releases``.
    """
    table = np.array(np.broadcast_arrays(*map(np.atleast_1d, draws)), dtype=float)
    years, steps = (
        np.append(np.arange(math.ceil(horizon)), float(horizon)),
        np.resize(steps_per_year(draws), paths),
    )
    if (work := steps.sum() * (len(years) - 1)) > _MAX_STEPS:
        size = f"at this population's pace {paths:,} futures take {work:.1e} steps, over {_MAX_STEPS:g}"
        reject("horizon", horizon, f"{size}; use a shorter horizon")
    fates, record = np.empty((4, paths)), np.empty((paths, 2, len(years) * yearly))
    blocks = []
    for pace in np.unique(steps):  # paths move together only with others of their pace
        alike = np.flatnonzero(steps == pace)
        blocks += np.array_split(
            alike, math.ceil(len(alike) / np.clip(_STEPS_PER_BLOCK / pace / horizon, 8, 1024))
        )

    def run_block(index: int) -> Iterator[float]:
        # Streams belong to blocks, not threads, so the number of threads cannot change a result.
        streams, block = np.random.SeedSequence(seed, spawn_key=(index,)).spawn(2), blocks[index]
        noise, extra = (np.random.Generator(np.random.SFC64(stream)) for stream in streams)
        state, orders = np.zeros((22, len(block))), np.zeros((int(programme[4]) + 1, len(block)))
        state[:9], kept = table[:, block % table.shape[1]], np.zeros((len(block), *record.shape[1:]))
        settings = int(steps[block[0]]), float(level), tuple(map(float, programme))
        _advance(state, orders, kept, years, *settings, noise, extra)
        fates[:, block], record[block] = state[[9, 7, 10, 11]], kept
        yield 1.0

    run_blocks(run_block, len(blocks), cores())
    fall_time, final, animals, release_years = fates
    record[:, 0, -1:] = final[:, None]
    failed = np.isfinite(fall_time) | (final < np.resize(draws.threshold, paths))
    return Futures(fall_time, final, animals, release_years, failed, years, record[:, 0], record[:, 1])
