"""Hide the last 10 or 20 years of many censuses, forecast them, and score the library beside three rivals.

Each table is one set of series, with the columns series, year and count, and whole years. A series' name
begins with that of its source and a hyphen, as in gpdd-10100. chapters/census-method.ipynb says where the
book's two sets come from.
"""

import argparse
import csv
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, compress, product
from pathlib import Path
from pprint import pformat
from typing import Any, NamedTuple

import nbformat
import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

import allee_lib as al
from allee_lib.field._recent import contrary_trend, first_recent_year

Array = NDArray[np.float64]
CHAPTERS = Path(__file__).resolve().parent.parent / "chapters"
LIST_OF_SERIES = Path(__file__).with_name("hindcast_series.csv")
SETS = ("first", "second")  # what the book calls its two tables
HORIZONS = (10, 20)
PATHS = 2000
FALLS = {"half": 1 / 2, "fifth": 1 / 5}  # of the last count that was shown
GROUPS = (0, 0.2, 0.5, 0.8, 1)  # of series, by their forecast probability of a fall
LIBRARY, WITHOUT, GOMPERTZ = "library", "no catastrophes", "Gompertz"
_CANDIDATES = 100_000


class Series(NamedTuple):
    name: str
    years: Array
    counts: Array


class Score(NamedTuple):
    """One method on one series."""

    crps: float
    below: float  # the share of hidden counts below the 95% band
    above: float
    under_median: float
    forecast: dict[str, float]  # the probability of each fall
    happened: dict[str, bool]


class Result(NamedTuple):
    source: str
    scores: dict[str, Score]  # by method
    is_threshold_informed: bool
    recent: Score | None  # from the recent years alone, if the forecast goes against a steep fall


def read_table(path: Path) -> list[Series]:
    """Each series, with its years in order."""
    pairs = defaultdict(list)
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            pairs[row["series"]].append((int(row["year"]), float(row["count"])))
    return [Series(name, *np.array(sorted(own)).T) for name, own in pairs.items()]


def split(series: Series, horizon: int) -> tuple[Series, Series] | None:
    """The counts to fit, and those to forecast.

    None unless there are 12 counts to fit, the last is at least 5, and 60% of the years ahead have a count.
    """
    name, years, counts = series
    is_shown = years <= years[-1] - horizon
    if is_shown.sum() < 12 or counts[is_shown][-1] < 5:
        return None
    is_hidden = ~is_shown & (years <= years[is_shown][-1] + horizon)
    if is_hidden.sum() < 0.6 * horizon:
        return None
    return Series(name, years[is_shown], counts[is_shown]), Series(name, years[is_hidden], counts[is_hidden])


def random_walk(
    years: Array, logs: Array, horizon: int, rng: np.random.Generator, *, has_trend: bool
) -> Array:
    """Future logarithms, with flat priors on the trend, if any, and on the logarithm of the variance."""
    gaps, changes = np.diff(years), np.diff(logs)
    trend = changes.sum() / gaps.sum() if has_trend else 0.0
    squares = np.sum((changes - trend * gaps) ** 2 / gaps)
    variances = squares / rng.chisquare(len(gaps) - has_trend, PATHS)
    trends = rng.normal(trend, np.sqrt(variances / gaps.sum())) if has_trend else 0.0
    steps = rng.normal(trends, np.sqrt(variances), (horizon, PATHS))
    return np.asarray(logs[-1] + steps.cumsum(axis=0).T)


def gompertz(years: Array, logs: Array, horizon: int, rng: np.random.Generator) -> Array:
    """Future logarithms, if each year keeps a share of the distance from a centre, and counts have an error.

    Candidates are drawn from the prior, and weighed by a Kalman filter.
    """
    centre = rng.normal(logs.mean(), 1, _CANDIDATES)
    keep = rng.beta(2, 1, _CANDIDATES)
    noise, error = rng.lognormal(np.log(0.15), 1.2, (2, _CANDIDATES)) ** 2
    distance = logs[0] - centre
    variance = error
    log_likelihood = np.zeros(_CANDIDATES)
    for gap, seen in zip(np.diff(years), logs[1:], strict=True):
        distance = keep**gap * distance
        variance = keep ** (2 * gap) * variance + noise * (1 - keep ** (2 * gap)) / (1 - keep**2)
        miss = seen - centre - distance
        log_likelihood -= (miss**2 / (variance + error) + np.log(variance + error)) / 2
        gain = variance / (variance + error)
        distance = distance + gain * miss
        variance = (1 - gain) * variance
    chosen = rng.choice(_CANDIDATES, PATHS, p=softmax(log_likelihood))
    distance = rng.normal(distance[chosen], np.sqrt(variance[chosen]))
    futures = np.empty((PATHS, horizon))
    for year in range(horizon):
        distance = rng.normal(keep[chosen] * distance, np.sqrt(noise[chosen]))
        futures[:, year] = rng.normal(centre[chosen] + distance, np.sqrt(error[chosen]))
    return futures


def score(futures: Array, hidden: Array, last: float) -> Score:
    """``futures`` has a column for each hidden count. With X and X' drawn from them, in ln(count + 1),

    CRPS = E|X - seen| - E|X - X'| / 2.
    """
    logs, seen = np.sort(np.log1p(futures), axis=0), np.log1p(hidden)
    below_each_gap = np.arange(1, len(logs))[:, None] / len(logs)
    half_spread = np.sum(below_each_gap * (1 - below_each_gap) * np.diff(logs, axis=0), axis=0)
    low, median, high = np.quantile(logs, [0.025, 0.5, 0.975], axis=0)
    return Score(
        crps=float(np.mean(abs(logs - seen).mean(axis=0) - half_spread)),
        below=float(np.mean(seen < low)),
        above=float(np.mean(seen > high)),
        under_median=float(np.mean((seen < median) + (seen == median) / 2)),
        forecast={name: float(np.mean(futures.min(axis=1) <= share * last)) for name, share in FALLS.items()},
        happened={name: bool(hidden.min() <= share * last) for name, share in FALLS.items()},
    )


def from_recent_years(fit: al.CensusFit, horizon: int) -> Array | None:
    """Future counts from the years that the page would fit apart, when it warns of a recent fall."""
    trend = contrary_trend(fit.years, fit.counts, fit.forecast(horizon))
    first = first_recent_year(fit.years, fit.counts, trend) if trend and trend.rate < 0 else None
    if first is None:
        return None
    kept = fit.years >= first
    try:
        return al.Census(fit.years[kept], fit.counts[kept]).fit().future_counts(horizon, paths=PATHS)
    except (ValueError, al.ResolutionError):
        return None


def try_series(parts: tuple[Series, Series], horizon: int) -> Result | None:
    """Each method's score on the hidden counts. None if the library refuses to fit those that are shown."""
    shown, hidden = parts
    try:
        fit = al.Census(shown.years, shown.counts).fit()
    except (ValueError, al.ResolutionError):
        return None
    past = shown.years, np.log1p(shown.counts), horizon, np.random.default_rng(0)
    rivals = {
        GOMPERTZ: gompertz(*past),
        "random walk": random_walk(*past, has_trend=False),
        "random walk with a trend": random_walk(*past, has_trend=True),
    }
    futures = {
        LIBRARY: fit.future_counts(horizon, paths=PATHS),
        WITHOUT: replace(fit, setback_rate=0.0).future_counts(horizon, paths=PATHS),
    } | {name: np.expm1(own).clip(0) for name, own in rivals.items()}
    columns = (hidden.years - shown.years[-1] - 1).astype(int)
    recent = from_recent_years(fit, horizon)
    return Result(
        source=shown.name.partition("-")[0],
        scores={
            name: score(own[:, columns], hidden.counts, shown.counts[-1]) for name, own in futures.items()
        },
        is_threshold_informed=fit.informed.get("allee_threshold") == "informed by the counts",
        recent=None if recent is None else score(recent[:, columns], hidden.counts, shown.counts[-1]),
    )


def _mean(values: Any) -> float:
    return round(float(np.mean(values)), 4)


def tally(scores: list[Score], fall: str) -> tuple[int, float, int]:
    """The number of series, their mean forecast probability of the fall, and the number that fell."""
    forecast = _mean([one.forecast[fall] for one in scores]) if scores else 0.0
    return len(scores), forecast, sum(one.happened[fall] for one in scores)


def calibration(scores: list[Score], fall: str) -> list[tuple[int, float, int]]:
    """A tally for each of the groups."""
    groups = np.digitize([one.forecast[fall] for one in scores], GROUPS[1:-1])
    return [tally(list(compress(scores, groups == group)), fall) for group in range(len(GROUPS) - 1)]


def _method_row(scores: list[Score], ours: list[Score]) -> tuple[float, ...]:
    """The CRPS, the standard error of its difference from ours, and the shares below and above the band."""
    crps, below, above = np.array([(one.crps, one.below, one.above) for one in scores]).T
    error = np.std(crps - [one.crps for one in ours]) / np.sqrt(len(crps))
    return _mean(crps), _mean(error), _mean(below), _mean(above)


def _source_row(results: list[Result]) -> tuple[float, ...]:
    """The tally of halvings, the share of counts under our median, and our CRPS and Gompertz's."""
    ours = [result.scores[LIBRARY] for result in results]
    crps = (_mean([result.scores[name].crps for result in results]) for name in (LIBRARY, GOMPERTZ))
    return *tally(ours, "half"), _mean([one.under_median for one in ours]), *crps


def _against_a_fall(results: list[Result]) -> dict[str, tuple[float, ...]]:
    """Where the page warns of a recent fall: the tally of halvings and the CRPS, for each of its two fits."""
    fits = {
        "all years": [one.scores[LIBRARY] for one in results if one.recent],
        "recent years": [one.recent for one in results if one.recent],
    }
    return {
        name: (*tally(own, "half"), _mean([one.crps for one in own])) for name, own in fits.items() if own
    }


def summary(results: list[Result | None]) -> dict[str, Any]:
    """The record of one set at one horizon."""
    fitted = [result for result in results if result]
    scores = {name: [result.scores[name] for result in fitted] for name in fitted[0].scores}
    sources = sorted({result.source for result in fitted})
    return {
        "series": len(fitted),
        "refused": len(results) - len(fitted),
        "informed": sum(result.is_threshold_informed for result in fitted),
        "methods": {name: _method_row(own, scores[LIBRARY]) for name, own in scores.items()},
        **{fall: calibration(scores[LIBRARY], fall) for fall in FALLS},
        "sources": {name: _source_row([one for one in fitted if one.source == name]) for name in sources},
        "against a fall": _against_a_fall(fitted),
    }


def store(record: dict[tuple[str, int], dict[str, Any]], used: list[Series]) -> None:
    """Put the record in the pages that show it, and list the series that it rests on.

    The page of advice quotes it too, as ``LOW_RISKS_TESTED``, and a test fails if that falls behind.
    """
    brief = {
        test: {
            "series": found["series"],
            "informed": found["informed"],
            "scores": tuple(found["methods"][name][0] for name in (LIBRARY, GOMPERTZ)),
            "low risk": found["half"][0],
        }
        for test, found in record.items()
    }
    for page, contents in (("census-method.ipynb", record), ("census.ipynb", brief)):
        notebook = nbformat.read(CHAPTERS / page, as_version=4)
        cell = next(cell for cell in notebook.cells if "hindcast" in cell.metadata.get("tags", []))
        text = pformat(contents, sort_dicts=False)
        cell.source = f"# Written by tools/hindcast.py, which says what the numbers are.\nhindcast = {text}"
        nbformat.write(notebook, CHAPTERS / page)
    with LIST_OF_SERIES.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["series", "first year", "last year", "years counted"])
        writer.writerows((name, int(years[0]), int(years[-1]), len(years)) for name, years, _ in used)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", type=Path)
    parser.add_argument("--store", action="store_true", help="make two tables' results the book's record")
    arguments = parser.parse_args()
    if arguments.store and len(arguments.tables) != len(SETS):
        parser.error("--store needs two tables: the first set and the second")
    os.environ["ALLEE_PROGRESS"] = "0"
    names = SETS if arguments.store else map(str, arguments.tables)
    tables = dict(zip(names, map(read_table, arguments.tables), strict=True))
    record = {}
    with ProcessPoolExecutor() as pool:
        for name, horizon in product(tables, HORIZONS):
            usable = [parts for series in tables[name] if (parts := split(series, horizon))]
            results = list(pool.map(partial(try_series, horizon=horizon), usable))
            if any(results):
                record[name, horizon] = summary(results)
    if not record:
        parser.error(f"no series has enough counts before and in its last {HORIZONS[0]} years")
    print(pformat(record, sort_dicts=False))
    if arguments.store:
        every = chain.from_iterable(tables.values())
        store(record, [series for series in every if any(split(series, horizon) for horizon in HORIZONS)])


if __name__ == "__main__":
    main()
