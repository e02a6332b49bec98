"""The figures behind two criteria of the IUCN Red List (version 3.1)."""

from dataclasses import dataclass

import numpy as np

from .._support.checks import number
from .._support.tables import Table
from ..simulate.samples import Estimate
from ._futures import QUANTILES, fewer, risks, without_assumptions
from ._infer.posterior import Posterior
from ._reports import Annotated
from ._show import red_list_words
from ._show.red_list_words import CATEGORIES
from ._show.words import chance, interval
from ._yearly import simulate_futures

_LONGEST_PERIOD = 100.0  # years
_REDUCTION_PATHS = 20_000
_EXTINCT = 1.0  # the model's abundance is continuous, and a fraction of an animal is not alive


@dataclass(frozen=True, repr=False, eq=False)
class RedListFigures(Annotated):
    """What an assessor needs for criteria E and A3. They inform an assessment, and are not one.

    Attributes
    ----------
    generation_time
        In years.
    periods, extinction
        For criterion E and each category: the years that it looks ahead, and the chance of falling below one
        animal within them, with the 95% interval for what the counts leave open.
    extinction_without_assumptions
        The same chances with no Allee threshold and no catastrophes. None if only that model was fitted.
    reduction_period, reduction
        For criterion A3: the years, and the share of today's true number that is lost by then, as a median
        and a 95% interval. Growth is a negative reduction.
    reduction_chances
        For each category, the chance that the reduction is as large as A3 asks.
    last_count, setback_rate
        The last count, to set beside criterion D, and the assumed yearly chance of a catastrophe.
    """

    generation_time: float
    periods: dict[str, float]
    extinction: dict[str, Estimate]
    reduction_period: float
    reduction: Estimate
    reduction_chances: dict[str, float]
    extinction_without_assumptions: dict[str, float] | None = None
    last_count: float | None = None
    setback_rate: float | None = None

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        """Which thresholds are met, what the figures rest on, and what they are not."""
        said = red_list_words.summary(self), red_list_words.without_assumptions(self)
        return (*filter(None, said), *red_list_words.notes(self))

    def rows(self) -> dict[str, str]:
        rows = {}
        for category, thresholds in CATEGORIES.items():
            risk, low, high = self.extinction[category]
            needed = f"{thresholds.extinction:.0%} within {self.periods[category]:g} years"
            rows[f"E, {category}: extinction, at least {needed}"] = f"{chance(risk)} ({interval(low, high)})"
            reduction = f"{thresholds.reduction:.0%} in {self.reduction_period:g} years"
            share = self.reduction_chances[category]
            rows[f"A3, {category}: chance of a reduction of {reduction}"] = chance(share)
        return rows

    def tables(self) -> list[Table]:
        return [red_list_words.table(self)]


def check_generation_time(years: float | None) -> float | None:
    return None if years is None else number("generation_time", years, above=0, at_most=1000)


def red_list_figures(
    posterior: Posterior, generation_time: float, last_count: float, each: int, seed: int
) -> RedListFigures:
    """Each period is so many years or so many generations, whichever is longer, and 100 years at most."""
    three_generations = min(max(10.0, 3 * generation_time), _LONGEST_PERIOD)
    five_generations = min(max(20.0, 5 * generation_time), _LONGEST_PERIOD)
    periods = [three_generations, five_generations, _LONGEST_PERIOD]
    found = risks(posterior, np.array(periods), _EXTINCT, each, seed)
    extinction = [Estimate(float(found.mean[i]), *found.interval(i)) for i in range(len(periods))]
    unassumed = None
    if plain := without_assumptions(posterior):
        chances = risks(plain, np.array(periods), _EXTINCT, fewer(each), seed).mean.tolist()
        unassumed = dict(zip(CATEGORIES, chances, strict=True))

    draws = posterior.mixed(seed)
    final = simulate_futures(draws, three_generations, 0.0, _REDUCTION_PATHS, (seed, 12)).final
    reductions = 1 - final / np.resize(draws.abundance, _REDUCTION_PATHS)
    low, middle, high = np.quantile(reductions, QUANTILES).tolist()
    return RedListFigures(
        generation_time=generation_time,
        periods=dict(zip(CATEGORIES, periods, strict=True)),
        extinction=dict(zip(CATEGORIES, extinction, strict=True)),
        reduction_period=three_generations,
        reduction=Estimate(middle, low, high),
        reduction_chances={
            name: float(np.mean(reductions >= least.reduction)) for name, least in CATEGORIES.items()
        },
        extinction_without_assumptions=unassumed,
        last_count=last_count,
        setback_rate=float(draws.setback_rate[0]),
    )
