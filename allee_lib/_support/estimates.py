"""Monte Carlo estimates, each with its 95% interval."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, fdtri, stdtrit

from .checks import Array
from .tables import percent, rounded

_NARROW = 0.15  # the half-width of a t interval, as a share of the value, up to which it can be trusted
_FEWEST_FOR_T = 10


class Estimate(NamedTuple):
    """A Monte Carlo ``value`` and its 95% interval, from ``low`` to ``high``."""

    value: float
    low: float
    high: float

    def __repr__(self) -> str:
        digits = 4 if self.low < self.high and rounded(self.low) == rounded(self.high) else 3
        return "{} ({} to {})".format(*(rounded(number, digits) for number in self))


def in_percent(chance: Estimate) -> str:
    """A chance and its interval as text, such as ``3.4% (3.1% to 3.7%)``."""
    are_distinct = len(set(map(percent, chance))) == len(set(chance))
    value, low, high = (percent(share, 2 if are_distinct else 3) for share in chance)
    return f"{value} ({low} to {high})"


def binomial_interval(count: Any, trials: float) -> tuple[Array, Array]:
    """The exact (Clopper-Pearson) 95% interval."""
    low = np.where(count > 0, betaincinv(np.maximum(count, 1), trials - count + 1, 0.025), 0.0)
    high = np.where(count < trials, betaincinv(count + 1, np.maximum(trials - count, 1), 0.975), 1.0)
    return low, high


def share_estimate(count: int, trials: int) -> Estimate:
    """The share of ``trials`` that ``count`` makes, with its exact interval."""
    low, high = binomial_interval(count, trials)
    return Estimate(count / trials, float(low), float(high))


def _few_events_interval(value: float, events: float) -> tuple[float, float]:
    """An approximate 95% interval for the mean of a sum of k = ``events`` rare events, seen to be ``value``.

    Let the events be Poisson in number, with mean n, and exponential in size, with mean m. The sum has
    mean n m. Write G(k) for a gamma variable of shape k.

    - The exact limits of n are the 2.5% point of G(k) and the 97.5% point of G(k + 1), because a Poisson
      process has k events by time n just when its k-th arrival, G(k), comes before n.
    - The k sizes add up to value = m G'(k), with G' independent of G. So m is value / G'(k).
    - Together, n m is value G(k) / G'(k) at the lower end and value G(k + 1) / G'(k) at the upper end.
      A ratio G(a) / G'(b) is a / b times an F variable with 2 a and 2 b degrees of freedom.

    The last step treats the two unknowns as random, so the coverage is not exact; the tests measure it.
    """
    low = value * float(fdtri(2 * events, 2 * events, 0.025))
    high = value * (1 + 1 / events) * float(fdtri(2 * events + 2, 2 * events, 0.975))
    return low, high


def mean_estimate(totals: Array, exposures: Array | None = None, *, most: float = math.inf) -> Estimate:
    """sum(totals) / sum(exposures) over independent paths, each with a total from 0 to ``most``.

    A t interval is used where it is narrow. A wide one means few events, and a skewed sum. The sum is then
    treated as so many rare events of exponential size, which gives an F interval.
    """
    exposures = np.ones(len(totals)) if exposures is None else exposures
    value = float(totals.sum() / exposures.sum())
    paths = len(totals)
    active = int(np.count_nonzero(totals))
    ceiling = max(share_estimate(active, paths).high * most / float(exposures.mean()), value)
    if active == 0 or paths < 2:
        return Estimate(value, 0.0, ceiling)
    error = float(np.std(totals - value * exposures, ddof=1) / exposures.mean() / paths**0.5)
    half = float(stdtrit(paths - 1, 0.975)) * error
    if half <= _NARROW * value and (active >= _FEWEST_FOR_T or (active == paths and half > 0)):
        return Estimate(value, value - half, min(value + half, ceiling))
    # A sum of k such events has a relative variance of 2 / k. Match that to the spread, which only the
    # active paths measure. The cap is a precaution: a few of them may agree by chance.
    half = float(stdtrit(max(active - 1, 1), 0.975)) * error
    events = float(np.clip(2 * (1.96 * value / max(half, 1e-9 * value)) ** 2, 1, active**3))
    low, high = _few_events_interval(value, events)
    return Estimate(value, low, min(high, ceiling))


def time_share(times: Array, lived: Array, horizon: float) -> Estimate:
    """The share of ``lived`` that ``times`` make up. The interval comes from the rarer side."""
    if 2 * times.sum() <= lived.sum():
        return Estimate._make(min(share, 1.0) for share in mean_estimate(times, lived, most=horizon))
    rest = np.where(lived - times > 1e-9 * lived, lived - times, 0.0)  # rounding is not an event
    value, low, high = time_share(rest, lived, horizon)
    return Estimate(1 - value, 1 - high, 1 - low)
