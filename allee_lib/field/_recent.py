"""A steep trend in the last counts that a forecast goes against, and the years that it belongs to."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._support.checks import Array
from ._infer.diagnostics import FEWEST_COUNTS

if TYPE_CHECKING:
    from .census_report import Band

_DECADE = 10  # years, over which the trend and the forecast are compared
_FEWEST_IN_TREND = 5
_STEEP = math.log(1.5) / _DECADE  # a fall of a third in that time, or a rise of a half
_CARRIED_ON = 1 / 3  # a forecast that keeps this share of the pace of a fall agrees with it
_TURNED_DOWN = math.log(0.9) / _DECADE  # a rise is expected to level off, so only a fall goes against it
_LONGEST_RECENT = 25  # years


class Trend(NamedTuple):
    """The yearly change in ln N: ``rate`` in the counts ``since`` a year, and ``ahead`` in the forecast."""

    since: float
    rate: float
    ahead: float


def _last_decade(years: Array, counts: Array, fewest: int) -> float:
    """Its first year with a count, or an earlier one if it has too few counts above zero."""
    seen = years[counts > 0]
    return float(min(seen[seen >= seen[-1] - _DECADE][0], seen[-fewest:][0]))


def steep_trend(years: Array, counts: Array) -> tuple[float, float] | None:
    """The first year and the slope of ln(count) in the last decade, if it is steep and clear of the noise."""
    since = _last_decade(years, counts, _FEWEST_IN_TREND)
    used = (years >= since) & (counts > 0)
    times, logs = years[used] - years[used].mean(), np.log(counts[used])
    rate = float(times @ logs / (times @ times))
    degrees = len(times) - 2
    error = math.sqrt(np.sum((logs - logs.mean() - rate * times) ** 2) / degrees / (times @ times))
    return (since, rate) if abs(rate) > max(_STEEP, stdtrit(degrees, 0.975) * error) else None


def contrary_trend(years: Array, counts: Array, forecast: Band) -> Trend | None:
    """The :func:`steep_trend`, if the middle of the forecast goes against it."""
    if (steep := steep_trend(years, counts)) is None:
        return None
    since, rate = steep
    end = min(_DECADE, len(forecast.years) - 1)
    now, later = np.log(forecast.middle[[0, end]].clip(min=1e-9))  # the middle forecast may be a loss
    ahead = float((later - now) / (forecast.years[end] - forecast.years[0]))
    is_against = ahead > _CARRIED_ON * rate if rate < 0 else ahead < _TURNED_DOWN
    return Trend(since, rate, ahead) if is_against else None


def first_recent_year(years: Array, counts: Array, trend: Trend) -> float | None:
    """Where the trend began: the peak before a fall, or the trough before a rise.

    If that would keep nearly all the years, it is the start of the last decade. None if that would too.
    """
    latest = _last_decade(years, counts, FEWEST_COUNTS)
    near = (years >= min(years[-1] - _LONGEST_RECENT, latest)) & (counts > 0)
    turn = years[near][np.argmin(np.sign(trend.rate) * counts[near])]
    earliest = years[0] + np.ptp(years) / 5
    return next((float(year) for year in (min(turn, latest), latest) if year >= earliest), None)
