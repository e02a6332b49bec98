"""What the page must not hide, round or give away."""

import errno
import json
import os
import pickle
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx
from scipy.stats import linregress

import allee_lib as al
from allee_lib.field._recent import Trend, contrary_trend, first_recent_year, steep_trend
from allee_lib.field._show.commands import quoted
from allee_lib.field.census_report import Band

YEARS = np.arange(1980, 2021.0)
WOBBLE = np.random.default_rng(0).lognormal(0, 0.05, len(YEARS))
# It grows by 25% a year to a peak in 2005, and then loses 12% a year.
COLLAPSE = np.rint(4000 * WOBBLE * np.minimum(1.25 ** (YEARS - 2005), 0.88 ** (YEARS - 2005)))
COVER = [9.41, 14.2, 16.73, 6.12, 7.35, 4.48, 10.9, 3.27, 2.06, 0.72, 3.9, 5.44]
QUICK = {"shapes": ["exponential"]}


def prose(outlook):
    return " ".join(repr(outlook).split())


def forecast(change):
    return Band(2020 + np.arange(11.0), *[100 * (1 + change) ** np.arange(11.0)] * 3)


@pytest.fixture(scope="module")
def collapse():
    census = al.Census(YEARS, COLLAPSE)
    return census.outlook(15, 80, unit="pups", generation_time=1, correlation_time=0.5, **QUICK)


@pytest.fixture(scope="module")
def cover():
    return al.Census(range(2009, 2021), COVER).outlook(5, **QUICK)


def test_a_collapse_is_on_the_first_sheet_with_the_risk_from_its_own_years(collapse):
    first = collapse.to_html().partition('class="second"')[0]
    assert f"The peak was {COLLAPSE.max():,.0f}, in 2005." in first
    assert f"has fallen by {1 - COLLAPSE[-1] / COLLAPSE.max():.0%}." in first
    assert re.search("goes against the recent fall.*a fall of about 12% a year, yet .* a rise", first, re.S)
    alone = al.Census(YEARS[25:], COLLAPSE[25:]).fit(correlation_time=0.5, **QUICK).assess(15, 80)
    assert f"since 2005 alone, the risk is {alone.risk:.0%}." in first
    assert json.loads(collapse.to_json())["recent"]["risk"] == alone.risk > 2 * collapse.report.risk
    assert "criterion A2" in prose(collapse)


def test_the_warning_needs_no_second_fit(collapse):
    text = prose(replace(collapse, recent=None))
    years = np.count_nonzero(COLLAPSE[-1] * 0.88 ** np.arange(50) > 80)
    assert f"would reach 80 in about {years} years" in text and "since 2005 alone" not in text


def test_a_second_fit_that_is_no_nearer_to_the_trend_says_so(collapse):
    assert "against the trend too" not in prose(collapse)
    assert "against the trend too" in prose(replace(collapse, recent=collapse.report))


def test_a_forecast_that_goes_with_the_counts_has_no_warning(cover):
    assert cover.recent is None and "GOES AGAINST" not in prose(cover)
    rising = replace(cover.report, counts=np.sort(cover.report.counts))
    assert "It is the peak of all the counts since 2009" in prose(replace(cover, report=rising))


@pytest.mark.parametrize(
    ("past", "ahead", "is_against"),
    [
        (-0.12, 0.01, True),
        (-0.12, -0.02, True),
        (-0.12, -0.07, False),
        (-0.02, 0.05, False),
        (0.12, 0.0, False),
        (0.12, -0.03, True),
    ],
)
def test_what_goes_against_a_trend(past, ahead, is_against):
    counts = 1000 * WOBBLE * (1 + past) ** (YEARS - 2020)
    trend = contrary_trend(YEARS, counts, forecast(ahead))
    expected = 2010, linregress(YEARS[-11:], np.log(counts[-11:])).slope, np.log1p(ahead)
    assert trend == (approx(expected) if is_against else None)


def test_noise_is_no_trend():
    steep = []
    for counts in np.random.default_rng(1).lognormal(5, 1, (200, 11)):
        line = linregress(YEARS[-11:], np.log(counts))
        steep.append(steep_trend(YEARS[-11:], counts) is not None)
        assert steep[-1] == (line.pvalue < 0.05)
    assert any(steep)


@pytest.mark.parametrize(
    ("peak", "length", "first"), [(2017, 41, 2010), (1990, 41, 1995), (2005, 17, 2010), (2005, 11, None)]
)
def test_the_recent_years_are_enough_to_fit_and_leave_some_out(peak, length, first):
    years = YEARS[-length:]
    assert first_recent_year(years, 0.9 ** abs(years - peak), Trend(2010, -0.1, 0)) == first


def test_the_unit_is_in_the_words_and_on_the_axis(collapse):
    text = prose(collapse)
    assert f"last count was {COLLAPSE[-1]:.0f} pups" in text and "falling to 80 pups or fewer" in text
    assert "--unit" not in text and "unit=&#39;pups&#39;" in collapse.to_html()
    for result in (collapse.report, collapse.fit, replace(collapse.report, unit="$_$")):
        figure = result.plot()
        figure.canvas.draw()
        assert figure.axes[0].get_ylabel().replace("\\", "") == result.unit
    pyplot.close("all")
    outcome = collapse.fit.evaluate(al.Releases(500, 600, 20), 5, 200, paths=200)
    assert "no more than 20 pups a year" in outcome.answer and "Pups to expect" in repr(outcome)


def test_counts_that_are_not_whole_are_not_rounded(cover):
    text = prose(cover)
    for words in ("was 5.44, in 2020", "peak was 16.73", "lowest count was 0.72", "falling to 0.544 or less"):
        assert words in text
    assert not re.search("dying out|animal|under 1 |criterion", text)
    assert f"about {cover.report.forecast.middle[-1]:.1f} in 2025" in text


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([9, 0, 7, 0, 0, 8, 0], "back from zero twice"),
        ([0, 9, 0, 7, 0, 0], "once"),
        ([0, 9, 7, 0], "may be lost"),
    ],
)
def test_a_last_zero_is_set_beside_the_earlier_ones(counts, words):
    with pytest.raises(ValueError, match=words):
        al.Census(range(len(counts)), counts).outlook(5, 1)


def with_source(outlook, source):
    return replace(outlook, _origin=outlook._origin._replace(source=source))


def test_the_page_shows_no_folder_and_takes_any_name(cover, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, shown in (("~counts.csv", "~counts.csv"), ("b\udce4ren.csv", "b\ufffdren.csv")):
        for source in (name, os.path.join("home", "private", name)):
            with_source(cover, source).save("~page.html")
            page = Path("~page.html").read_text(encoding="utf-8")
            assert shown in page.partition("<code>")[2] and "private" not in page


def test_a_save_that_fails_leaves_the_old_page_whole(cover, tmp_path, monkeypatch):
    def fill_the_disk(path, text, encoding):
        path.write_bytes(text[:100].encode(encoding))
        raise OSError(errno.ENOSPC, "No space left on device")

    (file := tmp_path / "report.html").write_bytes(b"the old page")
    file.chmod(0o640)
    mode = file.stat().st_mode
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", fill_the_disk)
        with pytest.raises(OSError, match=r"No space.*report\.html"):
            cover.save(file)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"the old page"]
    cover.save(file)
    assert file.stat().st_mode == mode and file.read_text(encoding="utf-8") == cover.to_html()


def test_an_outlook_with_recent_years_pickles(collapse):
    assert repr(pickle.loads(pickle.dumps(collapse))) == repr(collapse)


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_a_shell_reads_each_quoted_word_as_it_was_written(shell, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"there is no {shell}")
    (tmp_path / "axb").touch()  # for a wildcard to find
    signs = [chr(code) for code in range(32, 127) if not chr(code).isalnum()] + ["\n", "\t", "ä"]
    words = [form.format(sign) for sign in signs for form in ("{}", "a{}b", "{0}b {0}")]
    words += ["", "$HOME", "${x}", "$(echo x)", "`echo x`", "{a,b}", "it's $5", "\\\\"]
    command = f"printf '%s\\0' {' '.join(map(quoted, words))}"
    printed = subprocess.check_output([shell, "-c", command], cwd=tmp_path)
    assert printed.decode("utf-8").split("\0")[:-1] == words
    assert quoted("our terns.csv") == '"our terns.csv"'  # the only quotes that Windows's cmd knows
