"""Futures in individuals and years, each with parameters of its own.

A year is a count, a release if one is due, the model's steps, and the chance of a setback.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .._support.checks import Array, reject
from ..simulate._compile import allocating, called, compiled, inlined
from ..simulate._kernel import GAUSSIAN_ABOVE, NO_CROSSING, STEP_TIMES_RATE, crossing
from ..simulate._threads import cores, run_blocks
from ._yearly_step import LARGEST, SMALLEST, Growth, careful_step, plain_step, stiffness

LEAST_LOSS, MOST_LOSS = 0.5, 0.9  # a setback kills a share that is drawn evenly between these
_STEPS_PER_BLOCK = 2**19  # some hundredths of a second, so that Ctrl-C is prompt
_MAX_STEPS = 3e10


class Draws(NamedTuple):
    """Equally likely populations with dN = (c0 + c1 N + c2 N^2 - e) N dt + sqrt(v N) dW; floats or arrays."""

    c0: Any
    c1: Any
    c2: Any
    demographic_variance: Any  # v
    environment_sd: Any
    correlation_time: Any
    count_error: Any  # of the census that the draws come from; a programme has its own
    threshold: Any  # the Allee threshold, or 0
    abundance: Any  # today's N
    environment: Any  # today's e
    setback_rate: Any = 0.0  # the chance of a setback in a year

    def take(self, indices: Any) -> "Draws":
        """The draws at these indices, as arrays. An index beyond the last starts again at the first."""
        columns = np.broadcast_arrays(*map(np.atleast_1d, self))
        chosen = np.asarray(indices) % self.size
        return Draws._make(column[chosen].astype(float) for column in columns)

    @property
    def size(self) -> int:
        """How many draws there are."""
        return max(map(np.size, self))


class Programme(NamedTuple):
    """The fields of a ``Releases``, as floats. By default nothing is released."""

    start: float = -1.0
    stop: float = 0.0
    cap: float = 0.0
    count_error: float = 0.0
    delay: float = 0.0
    survival: float = 0.0


class Futures(NamedTuple):
    """Each path's fate, and its story if that was asked for."""

    fall_time: Array  # inf if it did not fall
    final: Array  # N, now or at the end
    environment: Array  # e, likewise
    animals: Array
    release_years: Array
    abundance: Array  # (paths, years), before each year's release
    released: Array  # (paths, years)


class _Steps(NamedTuple):
    """For each path, the constants of a step of length h. The environment and its mean are drawn exactly:

    e' = keep e + kick Z1, and the mean of e over the step is weight (e + e') + scatter Z2.
    """

    keep: Array
    kick: Array
    weight: Array
    scatter: Array
    roughness: Array  # the variance a year that the environment adds to ln N between a step's ends
    clear: Array  # above this N, a step cannot have touched the level


class _Scratch(NamedTuple):
    is_on: Array
    mean_environment: Array
    normal: Array
    luck: Array
    proposed: Array


_NO_RELEASES = Programme()


def year_ends(horizon: float) -> Array:
    """0, 1, 2 and so on, and the horizon. The last year may be short."""
    return np.append(np.arange(math.ceil(horizon)), float(horizon))


def steps_per_year(draws: Draws) -> Array:
    """Enough for each draw's fastest rate up to its capacity. A path that goes beyond divides its steps."""
    draws = draws.take(np.arange(draws.size))
    root = np.sqrt(np.maximum(draws.c1**2 - 4 * draws.c0 * draws.c2, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        at_capacity = np.where(draws.c2 < 0, root * abs(draws.c1 + root) / (-2 * draws.c2), 0)
    # A fast environment averages out within a step.
    swing = 2 * draws.environment_sd * np.minimum(1, 20 * draws.environment_sd * draws.correlation_time)
    needed = ((np.maximum(abs(draws.c0), at_capacity) + swing) / STEP_TIMES_RATE).clip(2)
    return np.asarray(np.ceil(1.2 ** np.ceil(np.log(needed / 2) / math.log(1.2)) * 2))  # few distinct values


@inlined
def _prepare(steps: _Steps, draws: Draws, h: float, level: float) -> None:
    for i in range(len(steps.keep)):
        v = draws.demographic_variance[i]
        sd = draws.environment_sd[i]
        tau = draws.correlation_time[i]
        steps.keep[i] = math.exp(-h / tau)
        steps.kick[i] = sd * math.sqrt(-math.expm1(-2 * h / tau))
        steps.weight[i] = tau / h * math.tanh(h / tau / 2)
        steps.scatter[i] = sd * math.sqrt(2 * tau / h * max(1 - 2 * steps.weight[i], 0.0))
        # Between the ends, ln N strays as a bridge. It is smooth within tau, so it reaches less far than
        # white noise would. The factor is empirical: the tests hold it to the backward equation.
        steps.roughness[i] = (steps.scatter[i] / (1 + math.sqrt(tau / h))) ** 2 * h
        reach = 2 * math.sqrt((v + steps.roughness[i] * level) * h)
        steps.clear[i] = max((math.sqrt(level) + reach) ** 2, GAUSSIAN_ABOVE * v * h, SMALLEST)


@allocating
def _count_and_release(
    futures: Futures,
    programme: Programme,
    is_on: Array,
    orders: Array,
    year: int,
    noise: Generator,
    extra: Generator,
) -> None:
    """``orders`` is a ring with a row for this year and for each year of the delay."""
    n = futures.final
    blur = math.sqrt(math.log1p(programme.count_error**2))
    placed = year % len(orders)
    due = (year + 1) % len(orders)
    for i in range(len(n)):
        count = n[i] * math.exp(blur * noise.standard_normal() - blur**2 / 2)
        is_on[i] = count <= programme.start or (is_on[i] > 0 and count < programme.stop)
        orders[placed, i] = min(programme.cap, np.ceil(programme.stop - count)) if is_on[i] else 0.0
        released = orders[due, i] if futures.fall_time[i] == math.inf else 0.0
        if futures.abundance.size:
            futures.abundance[i, year] = n[i]
            futures.released[i, year] = released
        if released:
            futures.animals[i] += released
            futures.release_years[i] += 1
            n[i] += released if programme.survival == 1 else extra.binomial(int(released), programme.survival)


@called
def _draw_noise(e: Array, steps: _Steps, scratch: _Scratch, h: float, noise: Generator) -> None:
    for i in range(len(e)):
        before = e[i]
        e[i] = steps.keep[i] * before + steps.kick[i] * noise.standard_normal()
        mean_e = steps.weight[i] * (before + e[i]) + steps.scatter[i] * noise.standard_normal()
        scratch.mean_environment[i] = mean_e
        scratch.normal[i] = noise.standard_normal()
        scratch.luck[i] = math.exp(-mean_e * h / 2)


@called
def _propose(n: Array, draws: Draws, scratch: _Scratch, h: float) -> None:
    """A plain step for every path. With no branches, the compiler steps several per instruction."""
    for i in range(len(n)):
        growth = Growth(draws.c0[i], draws.c1[i], draws.c2[i])
        v = draws.demographic_variance[i]
        scratch.proposed[i] = plain_step(growth, v, n[i], h, scratch.normal[i], scratch.luck[i])


@called
def _settle(
    futures: Futures,
    draws: Draws,
    steps: _Steps,
    scratch: _Scratch,
    now: float,
    h: float,
    level: float,
    extra: Generator,
) -> None:
    """Accept each proposal, or take the step again with care."""
    n = futures.final
    for i in range(len(n)):
        growth = Growth(draws.c0[i], draws.c1[i], draws.c2[i])
        is_clear = steps.clear[i] < n[i] and steps.clear[i] < scratch.proposed[i] < LARGEST
        if is_clear and stiffness(growth, n[i]) * h <= 2 * STEP_TIMES_RATE:
            n[i] = scratch.proposed[i]
        elif futures.fall_time[i] == math.inf:
            v = draws.demographic_variance[i]
            normal = scratch.normal[i]
            mean_e = scratch.mean_environment[i]
            n[i], when = careful_step(growth, v, n[i], h, normal, mean_e, level, steps.roughness[i], extra)
            if when != NO_CROSSING:
                futures.fall_time[i] = now + when


@inlined
def _set_back(
    futures: Futures, rates: Array, began: float, ended: float, level: float, noise: Generator
) -> None:
    """One even number decides whether a setback comes and, scaled up again, what share it kills."""
    n = futures.final
    for i in range(len(n)):
        chance = rates[i] * (ended - began)
        even = noise.random() if chance > 0 else 1.0
        if even < chance and futures.fall_time[i] == math.inf:
            n[i] *= 1 - (LEAST_LOSS + (MOST_LOSS - LEAST_LOSS) * even / chance)
            if n[i] <= level:
                n[i] = level
                futures.fall_time[i] = ended


def _run(
    futures: Futures,
    draws: Draws,
    steps: _Steps,
    scratch: _Scratch,
    orders: Array,
    years: Array,
    pace: int,
    level: float,
    programme: Programme,
    noise: Generator,
    extra: Generator,
) -> None:
    """Every path takes the same numbers from ``noise`` whatever happens, so programmes share their luck."""
    for year in range(len(years) - 1):
        h = (years[year + 1] - year) / pace
        if year == 0 or year == len(years) - 2:  # the last year may be short
            _prepare(steps, draws, h, level)
        _count_and_release(futures, programme, scratch.is_on, orders, year, noise, extra)
        for step in range(pace):
            _draw_noise(futures.environment, steps, scratch, h, noise)
            _propose(futures.final, draws, scratch, h)
            _settle(futures, draws, steps, scratch, year + step * h, h, level, extra)
        _set_back(futures, draws.setback_rate, years[year], years[year + 1], level, noise)


_advance = compiled(_run, crossing, careful_step)


def _today(draws: Draws, level: float, recorded_years: int) -> Futures:
    """A future for each draw, not yet begun."""
    return Futures(
        fall_time=np.where(draws.abundance > level, math.inf, 0.0),
        final=np.maximum(draws.abundance, level),
        environment=draws.environment.copy(),
        animals=np.zeros(draws.size),
        release_years=np.zeros(draws.size),
        abundance=np.zeros((draws.size, recorded_years)),
        released=np.zeros((draws.size, recorded_years)),
    )


def _blocks(paces: Array, horizon: float) -> list[Any]:
    """The paths' indices, in groups of one pace."""
    blocks = []
    for pace in np.unique(paces):
        alike = np.flatnonzero(paces == pace)
        most = np.clip(_STEPS_PER_BLOCK / pace / horizon, 8, 1024)
        blocks += np.array_split(alike, math.ceil(len(alike) / most))
    return blocks


def simulate_futures(
    draws: Draws,
    horizon: float,
    level: float,
    paths: int,
    seed: int | tuple[int, ...],
    *,
    programme: Programme = _NO_RELEASES,
    yearly: bool = False,
) -> Futures:
    """Path i follows draw i modulo their number. One that falls to ``level`` stays there.

    With ``yearly``, the paths are recorded at each of the :func:`year_ends`.
    """
    years = year_ends(horizon)
    paces = steps_per_year(draws)[np.arange(paths) % draws.size]
    if (work := paces.sum() * (len(years) - 1)) > _MAX_STEPS:
        size = f"at this population's pace {paths:,} futures take {work:.1e} steps, over {_MAX_STEPS:g}"
        reject("horizon", horizon, f"{size}; use a shorter horizon")
    programme = Programme._make(map(float, programme))
    table = np.array(draws.take(np.arange(draws.size)))  # a row for each field
    recorded_years = len(years) if yearly else 0
    futures = Futures._make([*np.empty((5, paths)), *np.empty((2, paths, recorded_years))])
    blocks = _blocks(paces, horizon)

    def run_block(index: int) -> Iterator[float]:
        block = blocks[index]
        # Streams belong to blocks, not threads, so the number of threads cannot change a result.
        streams = np.random.SeedSequence(seed, spawn_key=(index,)).spawn(2)
        noise, extra = (np.random.Generator(np.random.SFC64(stream)) for stream in streams)
        own_draws = Draws._make(table.take(block % table.shape[1], axis=1))
        own = _today(own_draws, level, recorded_years)
        steps = _Steps._make(np.zeros((len(_Steps._fields), len(block))))
        scratch = _Scratch._make(np.zeros((len(_Scratch._fields), len(block))))
        orders = np.zeros((int(programme.delay) + 1, len(block)))
        pace = int(paces[block[0]])
        _advance(own, own_draws, steps, scratch, orders, years, pace, float(level), programme, noise, extra)
        for whole, part in zip(futures, own, strict=True):
            whole[block] = part
        yield 1.0

    run_blocks(run_block, len(blocks), cores())
    futures.abundance[:, -1:] = futures.final[:, None]
    return futures
