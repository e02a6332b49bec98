"""The program that scores forecasts of real series."""

import csv
import math
import shutil

import hindcast
import nbformat
import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import allee_lib as al
from allee_lib.field._show import risk_words


def test_the_score_of_a_normal_forecast():
    logs = 5 + 0.4 * norm.ppf((np.arange(4000)[:, None] + 0.5) / 4000) * np.ones(3)
    z = np.array([-2.1, 0.3, 1.8])
    found = hindcast.score(np.expm1(logs), np.expm1(5 + 0.4 * z), last=200)
    crps = 0.4 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - math.pi**-0.5)
    assert found.crps == approx(crps.mean(), rel=1e-3)
    assert (found.below, found.above, found.under_median) == (1 / 3, 0, 1 / 3)
    assert found.forecast == approx({"half": norm.cdf(math.log(101), 5, 0.4), "fifth": 0.0007}, abs=1e-3)
    assert found.happened == {"half": True, "fifth": False}


def test_the_rivals_recover_their_own_models():
    rng = np.random.default_rng(0)
    years, logs = np.arange(400.0), np.zeros(400)
    for year, jolt in enumerate(rng.normal(0, 0.3, 399)):
        logs[year + 1] = 0.6 * logs[year] + jolt
    far = hindcast.gompertz(years, 5 + logs, 20, rng)[:, -1]
    assert (far.mean(), far.std()) == approx((5, 0.3 / 0.8), abs=0.12)
    walk = np.cumsum(rng.normal(0.1, 0.2, 400))
    steps = hindcast.random_walk(years, walk, 10, rng, has_trend=True)[:, -1] - walk[-1]
    assert (steps.mean(), steps.std()) == approx((10 * np.diff(walk).mean(), 0.2 * 10**0.5), abs=0.07)


STEADY = [100, 92, 107, 98, 111, 95, 103, 90, 105, 99, 96, 104]


@pytest.mark.parametrize(
    ("years", "last_shown", "sizes"),
    [
        (range(32), 100, {10: (22, 10), 20: (12, 20)}),
        (range(31), 100, {10: (21, 10), 20: None}),
        (range(22), 4, {10: None}),
        ([*range(12), *range(16, 22)], 100, {10: (12, 6)}),
        ([*range(12), *range(17, 22)], 100, {10: None}),
        ([*range(12), *range(14, 24)], 100, {10: (12, 8)}),  # the horizon runs from the last count shown
    ],
)
def test_which_series_are_tested(years, last_shown, sizes):
    counts = np.full(len(years), 100.0)
    counts[11] = last_shown
    for horizon, expected in sizes.items():
        parts = hindcast.split(hindcast.Series("a", np.array(years), counts), horizon)
        assert (parts and tuple(len(part.counts) for part in parts)) == expected


def stored_record(page):
    cells = nbformat.read(hindcast.CHAPTERS / page, as_version=4).cells
    exec(next(cell.source for cell in cells if "hindcast" in cell.metadata.get("tags", [])), names := {})
    return names["hindcast"]


def test_only_the_early_counts_make_the_forecast_and_the_record_is_stored(tmp_path, monkeypatch):
    counts = {"up-lasts": STEADY + STEADY[:10], "down-crashes": STEADY + [10] * 10, "up-flat": [100] * 22}
    rows = [f"{name},{year},{n}" for name, own in counts.items() for year, n in enumerate(own, 1990)]
    (tmp_path / "table.csv").write_text("\n".join(["series,year,count", *rows]), encoding="utf-8")
    every = hindcast.read_table(tmp_path / "table.csv")
    found = hindcast.summary([hindcast.try_series(hindcast.split(one, 10), 10) for one in every])
    assert (found["series"], found["refused"]) == (2, 1)
    assert [(size, fell) for size, _, fell in found["fifth"] if size] == [(2, 1)]
    assert found["methods"][hindcast.WITHOUT][2] == 0.5
    down, up = found["sources"].values()
    assert down[:4] == (1, up[1], 1, 1)  # the same forecast, but it halved and stayed under the median
    assert up[2] == 0

    for page in ("census.ipynb", "census-method.ipynb"):
        shutil.copy(hindcast.CHAPTERS / page, tmp_path)
    monkeypatch.setattr(hindcast, "CHAPTERS", tmp_path)
    monkeypatch.setattr(hindcast, "LIST_OF_SERIES", tmp_path / "series.csv")
    hindcast.store({("first", 10): found}, every[:1])
    assert stored_record("census-method.ipynb") == {("first", 10): found}
    assert stored_record("census.ipynb")["first", 10]["low risk"] == found["half"][0]
    assert hindcast.LIST_OF_SERIES.read_text(encoding="utf-8").splitlines()[1:] == ["up-lasts,1990,2011,22"]


def test_the_page_of_advice_quotes_the_record():
    series, _, halved = stored_record("census-method.ipynb")["second", 10]["half"][0]
    quoted = (
        f"{halved} of the {series} populations that were given under {hindcast.GROUPS[1]:.0%} for halving"
    )
    assert f"{quoted} within ten years" in risk_words.low_risks()


def test_the_recent_years_are_scored_only_after_a_fall_that_the_forecast_goes_against():
    years = np.arange(40.0)
    noise = np.random.default_rng(0).lognormal(0, 0.05, 40)
    counts = np.rint(4000 * noise * np.minimum(1.25 ** (years - 25), 0.88 ** (years - 25)))
    fit = al.Census(years, counts).fit(shapes=["exponential"], correlation_time=0.5)
    assert np.median(hindcast.from_recent_years(fit, 10)[:, -1]) < 0.7 * counts[-1]
    assert (
        hindcast.from_recent_years(al.Census(years[:25], counts[:25]).fit(shapes=["exponential"]), 10) is None
    )


def test_the_books_record_covers_both_sets_and_horizons_and_its_series_are_listed():
    record = stored_record("census-method.ipynb")
    assert list(record) == [(name, horizon) for name in hindcast.SETS for horizon in hindcast.HORIZONS]
    with hindcast.LIST_OF_SERIES.open(encoding="utf-8") as file:
        listed = [row["series"].partition("-")[0] for row in csv.DictReader(file)]
    for found in record.values():
        assert all(0 < row[0] <= listed.count(source) for source, row in found["sources"].items())
