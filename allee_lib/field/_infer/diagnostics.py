"""What to check before a fit, and what to tell its reader afterwards."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from ..._support.checks import Array
from .._reports import listed
from .._yearly import Draws
from .filter import Coefficients, inner_zeros, run_filter
from .priors import Priors

FEWEST_COUNTS = 8
_LONGEST_SPAN = 1000  # years
# Across a long gap the filter's Gaussian is a rough picture of what may have happened, and the errors add up.
_LONG_GAP = 2.5  # years
_MOST_IN_LONG_GAPS = 7.5  # years in all
_STEADIEST = 0.005  # variance per animal and year; births and deaths alone give about 0.5
_STRAINED_SCORE = 2.6
_BINS = 120


class Replay(NamedTuple):
    """The census as the fitted models see it."""

    years: Array  # those of the counts, and of the gaps between them
    log_sizes: Array  # (draws, years), each given the counts up to its year
    surprises: Array  # the years of counts that the models can hardly explain
    failed: Array  # the years of zeros that are more likely failed surveys than not


def why_too_few(counts: Array) -> str:
    """Empty if the counts are enough for a fit."""
    if (positive := np.count_nonzero(counts)) >= FEWEST_COUNTS:
        return ""
    return f"A fit needs {FEWEST_COUNTS} counts above zero, and this census has {positive}."


def check_size(years: Array, counts: Array) -> None:
    """Refuse too few counts, too many years, and counts that are not of individuals."""
    if too_few := why_too_few(counts):
        raise ValueError(too_few)
    if counts.max() < 3:
        raise ValueError(f"The highest count is {counts.max():g}. A fit needs individuals, not a density.")
    if np.ptp(years) > _LONGEST_SPAN:
        span = f"The counts run from {years[0]:g} to {years[-1]:g}"
        raise ValueError(f"{span}, and a fit takes {_LONGEST_SPAN:,} years at most. Leave out the oldest.")


def check_variation(years: Array, counts: Array, priors: Priors) -> None:
    """Refuse counts so steady that the fit would drive all its noise to zero."""
    given = [priors.given[name] for name in ("count_error", "demographic_variance") if name in priors.given]
    if any(prior.first > 0 for prior in given):
        return
    seen = counts > 0
    variance = np.mean(np.diff(counts[seen]) ** 2 / (counts[seen][:-1] * np.diff(years[seen])))
    if variance < _STEADIEST:
        raise ValueError(
            "The counts change far less than births and deaths alone would make them, so they say nothing "
            "about risk. Were they rounded, or copied from year to year? Use the counts as they were made, "
            "or give count_error=0.1 if each may be about 10% off."
        )


def verdicts(scores: Mapping[str, Array], priors: Priors) -> dict[str, str]:
    """How far each parameter has moved from its prior: the divergence, in nats, of a Gaussian like it."""

    def verdict(column: Array) -> str:
        divergence = (column.var() + column.mean() ** 2 - 1 - math.log(column.var())) / 2
        if divergence > 0.5:
            return "informed by the counts"
        return "partly informed" if divergence > 0.15 else "mostly the prior"

    return {name: "fixed" if name in priors.fixed else verdict(column) for name, column in scores.items()}


def marginal(prior: Array, posterior: Array) -> Array:
    """From draws of one parameter, three rows: some of its values, and each density there, up to a factor.

    A parameter that ranges over more than a factor of ten has the density of its logarithm.
    """
    low, high = np.quantile(np.concatenate([prior, posterior]), [0.001, 0.999])
    is_wide = high > 10 * low > 0
    points = (np.geomspace if is_wide else np.linspace)(low, high, 2 * _BINS + 1)
    edges = points[::2]
    shares = [np.histogram(draws, edges)[0] / len(draws) for draws in (prior, posterior)]
    smooth = [gaussian_filter1d(share, min(3, 0.1 / share.max())) for share in shares]  # less if narrow
    return np.array([points[1::2], *smooth])


def replay(years: Array, counts: Array, draws: Draws, rng: np.random.Generator) -> Replay:
    """Filter the counts again under the fitted ``draws``, through the gaps too."""
    gaps = (np.arange(start + 1, end - 0.5) for start, end in pairwise(years))
    times = np.sort(np.concatenate([years, *gaps]))
    is_counted = np.isin(times, years)
    filled = np.full(len(times), np.nan)
    filled[is_counted] = counts
    models = Coefficients._make(getattr(draws, name) for name in Coefficients._fields)
    trace = run_filter(times, filled, models, traced=True).trace
    log_sizes = trace.log_size + np.sqrt(trace.size_variance.clip(0)) * rng.standard_normal((draws.size, 1))
    below = ndtr(trace.surprise[:, is_counted]).mean(axis=0)
    is_odd = np.minimum(below, 1 - below) < 0.025 / len(years)  # one false alarm in twenty series, at most
    has_failed = trace.failed[:, is_counted].mean(axis=0) > 0.5
    return Replay(times, log_sizes, years[is_odd], years[has_failed])


def named(years: Array) -> str:
    """A few years, as text."""
    return listed([f"{year:g}" for year in years], 6)


def _zeros_of(years: Array) -> str:
    return f"The zero{'s' * (len(years) > 1)} of {named(years)} {'are' if len(years) > 1 else 'is'} taken"


def _about_zeros(years: Array, counts: Array, failed: Array) -> list[str]:
    remedy = "If nobody counted, mark the year NA."
    notes = []
    if len(failed):
        notes.append(f"{_zeros_of(failed)} mainly as a failed survey, and not as a crash. {remedy}")
    if len(low := np.setdiff1d(years[inner_zeros(counts)], failed)):
        notes.append(
            f"{_zeros_of(low)} mainly as a very low number, though the survey may have failed. The models "
            f"have no immigration. {remedy}"
        )
    if counts[-1] == 0:
        doubt = ", though the counts have come back from zero before" * bool(inner_zeros(counts).any())
        notes.append(f"{_zeros_of(years[years > years[counts > 0][-1]])} as a loss{doubt}. {remedy}")
    if counts[0] == 0:
        notes.append("The fit starts at the first count above zero.")
    return notes


def strained(scores: Mapping[str, Array]) -> list[str]:
    """The parameters that the counts push to the edge of their priors."""
    return [name for name, column in scores.items() if abs(np.median(column)) > _STRAINED_SCORE]


def cautions(years: Array, counts: Array, replayed: Replay) -> list[str]:
    """What may make the fit mislead."""
    notes = []
    if len(replayed.surprises):
        notes.append(
            f"The models can hardly explain the count of {named(replayed.surprises)}. Look for a typing "
            "error, a catastrophe or a change of method; if such events recur, the risk is not to be trusted."
        )
    notes += _about_zeros(years, counts, replayed.failed)
    has_worked = ~np.isin(years, replayed.failed)
    gaps = np.diff(years[has_worked])
    if gaps[gaps > _LONG_GAP].sum() > _MOST_IN_LONG_GAPS:
        beginnings = years[has_worked][:-1][gaps > _LONG_GAP]
        notes.append(
            f"The gaps after {named(beginnings)} last up to {gaps.max():.0f} years. "
            "Across long gaps the fit is rough, and so are the probabilities of the growth models. Check "
            "that the models agree on the risk."
        )
    if counts[has_worked].min() < 10:
        notes.append("Some counts are below 10, and the method is only rough for such small numbers.")
    if (counts % 1).any():
        notes.append(
            "Some counts are not whole. The fit takes them as individuals, not as an index or an area, so in "
            "another unit the risk would differ."
        )
    if gaps.min() < 0.5:
        notes.append("Some counts are only months apart, and the models have no seasons.")
    return notes
