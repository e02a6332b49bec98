"""A census report in sentences and tables. Each function takes the :class:`CensusReport`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._support.tables import Table, counted, percent, rounded
from ...simulate.samples import Estimate
from .._yearly import LEAST_LOSS, MOST_LOSS
from .words import (
    PARAMETERS,
    SHAPES,
    about,
    animals,
    chance,
    fall_to,
    given,
    interval,
    only_if,
    points,
    sentences,
)

TESTED_HORIZONS = (10, 20)  # the years ahead at which forecasts have been scored on real counts
_MUCH, _AT_LEAST = 1 / 4, 0.01  # an assumption matters if it adds this share of a risk, and so many points
_CONVINCING = 0.95  # a growth model's posterior probability
_LEAST_WEIGHT = 0.05  # of a growth model whose parameters are shown
_FRACTIONS = "This counts a fraction of an animal as alive; a quasi-extinction threshold of 1 would not."
_YEARLY_RATES = ("peak_growth", "decline_rate", "growth_rate", "environment_sd")


def is_much_lower(without: float | None, risk: float) -> bool:
    """Whether an assumption accounts for much of a ``risk``, given the risk ``without`` it."""
    return without is not None and risk - without >= max(_MUCH * risk, _AT_LEAST)


def history(report: Any) -> str:
    """The last count, beside the one nearest to ten years earlier and beside them all."""
    years, counts = report.years, report.counts
    earlier = np.flatnonzero(counts[:-1] > 0)
    then = earlier[abs(years[-1] - 10 - years[earlier]).argmin()]
    ratio = counts[-1] / counts[then]
    if abs(ratio - 1) < 0.03:
        change = "about the same as"
    elif ratio < 2:
        change = f"{min(abs(ratio - 1), 0.99):.0%} {'more' if ratio > 1 else 'fewer'} than"
    else:
        change = f"{rounded(ratio, 2)} times as many as"
    return sentences(
        f"The last count was {animals(counts[-1])}, in {int(years[-1])}.",
        f"That is {change} in {int(years[then])}.",
        f"Since {int(years[0])}, the counts have ranged from {animals(counts.min())} to "
        f"{animals(counts.max())}.",
    )


def answer(report: Any) -> str:
    """The risk, how sure it is, and any assumption that accounts for much of it."""
    low, high = report.interval
    return sentences(
        f"If nothing is done, the chance of {fall_to(report.level)} within "
        f"{counted(report.horizon, 'year')} is {chance(report.risk)}.",
        f"The counts leave that uncertain: it is very probably somewhere from {interval(low, high)}.",
        _main_sources(report),
        only_if(report.level < 1, _FRACTIONS),
    )


def _main_sources(report: Any) -> str:
    """Each assumption that accounts for much of the risk, and the risk without it."""
    risk, either = report.risk, report.risk_without_either
    said = []
    if is_much_lower(without := report.risk_without_threshold, risk):
        is_shown = report.weights["allee"] >= _CONVINCING
        source = "an Allee threshold, which the counts favour" if is_shown else "an assumed Allee threshold"
        said.append(f"Much of the risk comes from {source}; without it, the risk is {chance(without)}.")
    if is_much_lower(without := report.risk_without_setbacks, risk):
        opening = "Much also comes" if said else "Much of the risk comes"
        said.append(f"{opening} from catastrophes that we assume; without them, it is {chance(without)}.")
    if len(said) != 1 and is_much_lower(either, risk):
        said.append(f"With no Allee threshold and no catastrophes, the risk is {chance(either)}.")
    return sentences(*said)


def horizons_table(report: Any) -> Table:
    band = report.checkpoints
    if band is None:  # the report was stored before they were kept
        columns = [(report.horizon, report.risk, *report.interval)]
    else:
        columns = list(zip(band.years, band.middle, band.low, band.high, strict=True))
    rows = [(counted(years, "year"), chance(risk), interval(low, high)) for years, risk, low, high in columns]
    return Table(["Within", f"Chance of {fall_to(report.level)}", "95% interval"], rows)


def extrapolation(report: Any) -> str:
    if report.horizon <= TESTED_HORIZONS[-1]:
        return ""
    return (
        f"The method has been tested up to {TESTED_HORIZONS[-1]} years ahead. Beyond that is extrapolation."
    )


def forecast(report: Any) -> str:
    band = report.forecast
    index = min(TESTED_HORIZONS[0], len(band.years) - 1)
    middle, low, high = (about(part[index], 2) for part in (band.middle, band.low, band.high))
    return sentences(
        f"Expect a count of about {middle} in {int(band.years[index])}.",
        f"Its 95% interval runs from {low} to {high}.",
    )


def about_threshold(report: Any) -> str:
    if "allee" not in report.weights:
        return "No Allee threshold is allowed for: that is a size below which a population tends to shrink."
    meaning = "An Allee threshold is a size below which a population tends to shrink."
    if len(report.weights) == 1:
        return f"{meaning} Every figure assumes that there is one."
    if report.weights["allee"] >= _CONVINCING:
        return f"{meaning} The counts favour a growth model that has one."
    return f"{meaning} The counts do not establish one, so we average growth models with and without it."


def about_catastrophes(report: Any) -> str:
    if not report.setback_rate:
        return "We assume that there will be no catastrophe."
    without = report.risk_without_setbacks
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


def sampling_error(report: Any) -> str:
    return f"Sampling error in the simulation may move the risk by {points(report.sampling_error)}."


def weight_text(weight: float) -> str:
    return "under 1%" if weight < 0.005 else f"{weight:.0%}"


def models_table(report: Any) -> Table:
    rows = [
        (SHAPES[shape], weight_text(report.weights[shape]), chance(risk))
        for shape, risk in report.by_shape.items()
    ]
    return Table(["Growth model", "Probability, given the counts", "Risk"], rows)


def details_table(report: Any) -> Table:
    risks = {
        "risk without catastrophes": report.risk_without_setbacks,
        "risk without an Allee threshold": report.risk_without_threshold,
        "risk without either": report.risk_without_either,
        "risk with the zeros left out": report.risk_without_zeros,
    }
    rows = {name: chance(risk) for name, risk in risks.items() if risk is not None}
    rows["sampling error of the risk"] = points(report.sampling_error)
    return Table(["The risk and the counts", "Value"], (rows | report.census).items())


def fit_table(fit: Any) -> Table:
    rows = {f"posterior probability of {SHAPES[shape]}": weight_text(p) for shape, p in fit.weights.items()}
    rows["true number at the last count (95% interval)"] = "{} ({} to {})".format(*map(about, fit.current))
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


def _parameter_text(name: str, estimate: Estimate, is_fixed: bool) -> str:
    is_share = name in _YEARLY_RATES or name == "count_error"
    scale, sign = (100, "%") if is_share else (1, "")
    unit = " a year" if name in _YEARLY_RATES else " years" if name == "correlation_time" else ""
    if is_fixed:
        return f"{scale * estimate.value:,g}{sign}{unit}"
    if name in ("carrying_capacity", "allee_threshold"):
        value, low, high = (about(number, 2) for number in estimate)
    else:
        value, low, high = (rounded(scale * number, 2) + sign for number in estimate)
    return f"{value}{unit} ({low} to {high})"


def _parameter_table(title: str, parameters: Mapping[str, Estimate], informed: Mapping[str, str]) -> Table:
    rows = [
        (PARAMETERS[name], _parameter_text(name, parameters[name], verdict == "fixed"), verdict)
        for name, verdict in informed.items()
    ]
    return Table([title, "Median (95% interval)", "Source"], rows)


def parameter_tables(result: Any) -> list[Table]:
    """For a fit or its report, a table for each growth model that matters, the likeliest first."""
    if result.parameters_by_shape is None:  # it was stored before they were kept apart
        return [_parameter_table("All growth models pooled", result.parameters, result.informed)]
    tables = []
    for shape in sorted(result.weights, key=result.weights.get, reverse=True):
        if (weight := result.weights[shape]) >= _LEAST_WEIGHT:
            title = f"With {SHAPES[shape]} (probability {weight_text(weight)})"
            tables.append(
                _parameter_table(title, result.parameters_by_shape[shape], result.informed_by_shape[shape])
            )
    return tables
