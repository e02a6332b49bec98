"""A census report in sentences and tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from ..._support.tables import Table, percent, rounded
from ...simulate.samples import Estimate
from .._recent import Trend, contrary_trend
from .._reports import counted
from .._yearly import LEAST_LOSS, MOST_LOSS
from .words import (
    PARAMETERS,
    SHAPES,
    Unit,
    about,
    chance,
    exact,
    given,
    interval,
    only_if,
    points,
    sentences,
    unit_of,
)

if TYPE_CHECKING:
    from ..census_fit import CensusFit
    from ..census_report import CensusReport

TESTED_HORIZONS = (10, 20)  # the years ahead at which forecasts have been scored on real counts
# From the second set of tools/hindcast.py: the series with a low risk of halving, and those that halved.
LOW_RISKS_TESTED = (18, 8)
_MUCH, _AT_LEAST = 1 / 4, 0.01  # an assumption matters if it adds this share of a risk, and so many points
_CONVINCING = 0.95  # a growth model's posterior probability
_LEAST_WEIGHT = 0.05  # of a growth model whose parameters are shown
_FRACTIONS = "This counts a fraction of an animal as alive; a quasi-extinction threshold of 1 would not."
_YEARLY_RATES = ("peak_growth", "decline_rate", "growth_rate", "environment_sd")


def is_much_lower(without: float | None, risk: float) -> TypeGuard[float]:
    """Whether an assumption accounts for much of a ``risk``, given the risk ``without`` it."""
    return without is not None and risk - without >= max(_MUCH * risk, _AT_LEAST)


def fall(report: CensusReport) -> str:
    return unit_of(report.counts, report.unit).fall_to(report.level)


def _beside(count: float, other: float, unit: Unit) -> str:
    ratio = count / other
    if abs(ratio - 1) < 0.03:
        return "about the same as"
    if ratio >= 2:
        return f"{rounded(ratio, 2)} times as {'many' if unit.is_whole else 'much'} as"
    side = "more" if ratio > 1 else "fewer" if unit.is_whole else "less"
    return f"{min(abs(ratio - 1), 0.99):.0%} {side} than"


def history(report: CensusReport) -> str:
    """The last count, beside the one nearest to ten years earlier and beside the peak."""
    years, counts, unit = report.years, report.counts, unit_of(report.counts, report.unit)
    earlier = np.flatnonzero(counts[:-1] > 0)
    then = earlier[abs(years[-1] - 10 - years[earlier]).argmin()]
    peak = np.flatnonzero(counts == counts.max())[-1]
    if lost := 1 - counts[-1] / counts[peak]:
        since = f"Since then the count has fallen by {percent(lost, 2 if lost > 0.1 else 1)}."
        about_peak = f"The peak was {exact(counts[peak])}, in {int(years[peak])}. {since}"
    else:
        about_peak = f"It is the peak of all the counts since {int(years[0])}."
    return sentences(
        f"The last count was {unit.of(exact(counts[-1]))}, in {int(years[-1])}.",
        f"That is {_beside(counts[-1], counts[then], unit)} in {int(years[then])}.",
        about_peak,
        f"The lowest count was {exact(counts.min())}, in {int(years[counts.argmin()])}.",
    )


def _pace(rate: float) -> str:
    change = math.expm1(rate)
    if abs(change) < 0.005:
        return "little change"
    return f"a {'rise' if change > 0 else 'fall'} of about {abs(change):.0%} a year"


def recent_risk(recent: CensusReport) -> str:
    return f"From the counts since {int(recent.years[0])} alone, the risk is {chance(recent.risk)}."


def _at_that_pace(report: CensusReport, trend: Trend) -> str:
    if trend.rate > 0 or not report.level:
        return ""
    years = math.ceil(math.log(report.level / report.counts[-1]) / trend.rate)
    return (
        f"At the recent pace, the count would reach {exact(report.level)} in about {counted(years, 'year')}."
    )


def against_the_trend(report: CensusReport, trend: Trend, recent: CensusReport | None) -> str:
    """``recent`` is the report on the recent years alone, if they could be fitted."""
    opening = sentences(
        f"The counts since {int(trend.since)} show {_pace(trend.rate)}, yet the forecast is for "
        f"{_pace(trend.ahead)}.",
        _at_that_pace(report, trend),
    )
    if recent is None:
        return opening
    is_against_too = contrary_trend(recent.years, recent.counts, recent.forecast)
    return sentences(
        opening,
        recent_risk(recent),
        f"Its 95% interval is {interval(*recent.interval)}, and another first year would change it.",
        only_if(is_against_too, "That forecast goes against the trend too."),
        "The counts cannot say which years are the better guide.",
        "The rest of this page uses them all. If conditions have changed, give a first year.",
    )


def low_risks() -> str:
    series, halved = LOW_RISKS_TESTED
    return (
        f"A low risk may be too low: in our fairest test on real counts, {halved} of the {series} "
        "populations that were given under 20% for halving within ten years did halve."
    )


def answer(report: CensusReport) -> str:
    """The risk, how sure it is, and any assumption that accounts for much of it."""
    low, high = report.interval
    return sentences(
        f"If nothing is done, the chance of {fall(report)} within "
        f"{counted(report.horizon, 'year')} is {chance(report.risk)}.",
        f"The counts leave that uncertain: it is very probably somewhere from {interval(low, high)}.",
        _main_sources(report),
        only_if(report.level < 1 and unit_of(report.counts, report.unit).may_be_animals, _FRACTIONS),
    )


def _main_sources(report: CensusReport) -> str:
    """Each assumption that accounts for much of the risk, and the risk without it."""
    risk, either = report.risk, report.risk_without_either
    said = []
    without = report.risk_without_threshold
    if is_much_lower(without, risk):
        is_shown = report.weights["allee"] >= _CONVINCING
        source = "an Allee threshold, which the counts favour" if is_shown else "an assumed Allee threshold"
        said.append(f"Much of the risk comes from {source}; without it, the risk is {chance(without)}.")
    without = report.risk_without_setbacks
    if is_much_lower(without, risk):
        opening = "Much also comes" if said else "Much of the risk comes"
        said.append(f"{opening} from catastrophes that we assume; without them, it is {chance(without)}.")
    if len(said) != 1 and is_much_lower(either, risk):
        said.append(f"With no Allee threshold and no catastrophes, the risk is {chance(either)}.")
    return sentences(*said)


def horizons_table(report: CensusReport) -> Table:
    band = report.checkpoints
    if band is None:  # the report was stored before they were kept
        columns = [(report.horizon, report.risk, *report.interval)]
    else:
        columns = list(zip(band.years, band.middle, band.low, band.high, strict=True))
    rows = [(counted(years, "year"), chance(risk), interval(low, high)) for years, risk, low, high in columns]
    return Table(["Within", f"Chance of {fall(report)}", "95% interval"], rows)


def extrapolation(report: CensusReport) -> str:
    if report.horizon <= TESTED_HORIZONS[-1]:
        return ""
    return (
        f"The method has been tested up to {TESTED_HORIZONS[-1]} years ahead. Beyond that is extrapolation."
    )


def forecast(report: CensusReport) -> str:
    band = report.forecast
    index = min(TESTED_HORIZONS[0], len(band.years) - 1)
    unit = unit_of(report.counts, report.unit)
    middle, low, high = (unit.about(part[index]) for part in (band.middle, band.low, band.high))
    return sentences(
        f"Expect a count of about {unit.of(middle)} in {int(band.years[index])}.",
        f"Its 95% interval runs from {low} to {high}.",
    )


def about_threshold(report: CensusReport) -> str:
    if "allee" not in report.weights:
        return "No Allee threshold is allowed for: that is a size below which a population tends to shrink."
    meaning = "An Allee threshold is a size below which a population tends to shrink."
    if len(report.weights) == 1:
        return f"{meaning} Every figure assumes that there is one."
    if report.weights["allee"] >= _CONVINCING:
        return f"{meaning} The counts favour a growth model that has one."
    return f"{meaning} The counts do not establish one, so we average growth models with and without it."


def about_catastrophes(report: CensusReport) -> str:
    if not report.setback_rate:
        return "We assume that there will be no catastrophe."
    without = report.risk_without_setbacks or 0.0
    is_new = report.risk >= 0.001 and not is_much_lower(without, report.risk)  # or the answer has said it
    return sentences(
        f"We assume a catastrophe about once in {about(1 / report.setback_rate, 2)} years.",
        f"It kills {LEAST_LOSS:.0%} to {MOST_LOSS:.0%} of the population.",
        only_if(is_new, f"Without catastrophes, the risk is {chance(without)}."),
    )


def already_lost(share: float) -> str:
    """A note on the ``share`` of trajectories that start at or below the quasi-extinction threshold."""
    return (
        f"The last count has an error, so there is a {percent(share)} chance that the population is at or "
        "below the quasi-extinction threshold already. The risk includes that chance."
    )


def without_zeros(risk: float) -> str:
    return f"With the zeros inside the series left out, the risk is {percent(risk)}."


def cut_off(times: int) -> str:
    return (
        f"The counts set no limit to growth, so the forecast is cut off at {times} times the highest of them."
    )


def sampling_error(report: CensusReport) -> str:
    return f"Sampling error in the simulation may move the risk by {points(report.sampling_error)}."


def weight_text(weight: float) -> str:
    return "under 1%" if weight < 0.005 else f"{weight:.0%}"


def models_table(report: CensusReport) -> Table:
    rows = [
        (SHAPES[shape], weight_text(report.weights[shape]), chance(risk))
        for shape, risk in report.by_shape.items()
    ]
    return Table(["Growth model", "Probability, given the counts", "Risk"], rows)


def details_table(report: CensusReport) -> Table:
    risks = {
        "risk without catastrophes": report.risk_without_setbacks,
        "risk without an Allee threshold": report.risk_without_threshold,
        "risk without either": report.risk_without_either,
        "risk with the zeros left out": report.risk_without_zeros,
    }
    rows = {name: chance(risk) for name, risk in risks.items() if risk is not None}
    rows["sampling error of the risk"] = points(report.sampling_error)
    return Table(["The risk and the counts", "Value"], (rows | report.census).items())


def fit_table(fit: CensusFit) -> Table:
    rows = {f"posterior probability of {SHAPES[shape]}": weight_text(p) for shape, p in fit.weights.items()}
    shown = about if unit_of(fit.counts, fit.unit).is_whole else rounded
    rows["true number at the last count (95% interval)"] = "{} ({} to {})".format(*map(shown, fit.current))
    rows["assumed yearly chance of a catastrophe"] = given(fit.setback_rate)
    return Table(["Census fit", "Value"], rows.items())


def parameter_rows(parameters: Mapping[str, Estimate], informed: Mapping[str, str]) -> dict[str, str]:
    """Each parameter as a plain number, under the name that code gives it."""
    rows = {}
    for name, verdict in informed.items():
        value, low, high = (rounded(number, 2) for number in parameters[name])
        is_fixed = verdict == "fixed"
        rows[name] = (
            f"{parameters[name].value:,g}, fixed" if is_fixed else f"{value} ({low} to {high}), {verdict}"
        )
    return rows


def _parameter_text(name: str, estimate: Estimate, is_fixed: bool, counted_in: Unit) -> str:
    is_share = name in _YEARLY_RATES or name == "count_error"
    scale, sign = (100, "%") if is_share else (1, "")
    unit = " a year" if name in _YEARLY_RATES else " years" if name == "correlation_time" else ""
    if is_fixed:
        return f"{scale * estimate.value:,g}{sign}{unit}"
    if name in ("carrying_capacity", "allee_threshold"):
        value, low, high = map(counted_in.about, estimate)
    else:
        value, low, high = (rounded(scale * number, 2) + sign for number in estimate)
    return f"{value}{unit} ({low} to {high})"


def _parameter_table(
    title: str, parameters: Mapping[str, Estimate], informed: Mapping[str, str], unit: Unit
) -> Table:
    rows = [
        (PARAMETERS[name], _parameter_text(name, parameters[name], verdict == "fixed", unit), verdict)
        for name, verdict in informed.items()
    ]
    return Table([title, "Median (95% interval)", "Source"], rows)


def parameter_tables(result: CensusFit | CensusReport) -> list[Table]:
    """For a fit or its report, a table for each growth model that matters, the likeliest first."""
    unit = unit_of(result.counts, result.unit)
    parameters, informed = result.parameters_by_shape, result.informed_by_shape
    if parameters is None or informed is None:  # it was stored before they were kept apart
        return [_parameter_table("All growth models pooled", result.parameters, result.informed, unit)]
    tables = []
    for shape in sorted(result.weights, key=result.weights.__getitem__, reverse=True):
        if (weight := result.weights[shape]) >= _LEAST_WEIGHT:
            title = f"With {SHAPES[shape]} (probability {weight_text(weight)})"
            tables.append(_parameter_table(title, parameters[shape], informed[shape], unit))
    return tables
