import datetime
import io
import math
import pickle
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from census_files import refusal, series
from census_study import BEARS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import allee_lib as al

YEARS, COUNTS = [1998, 1999, 2000, 2002], [950, 1234, 0, 87]


def read(text, saved_as="utf-8", **options):
    return al.read_census(io.BytesIO(text.encode(saved_as)), **options)


def saved(form, head="year,count\n", years=YEARS, counts=COUNTS):
    return head + "".join(form.format(*row) + "\n" for row in zip(years, counts, strict=True))


PLAIN = saved("{},{}")
SAME = {
    "plain": PLAIN,
    "tabs": saved("{}\t{}", "Year\tCOUNT\n"),
    "semicolons and decimal commas": saved("{};{},0", "Jahr;Anzahl\n"),
    "bars": saved("{} | {}", "yr | N\n"),
    "spaces": saved("  {} {:6}", '"yr" "N"\n'),
    "a heading with a space": saved("{}   {}", "Survey year   Wolves seen\n"),
    "a commented header": saved("{} {}", "# From the 1998 to 2002 reports\n# year bears\n"),
    "R's row names": '"yr" "N"\n"1" 1998 950\n"2" 1999 1234\n"3" 2000 0\n"4" 2002 87\n',
    "no header": saved("{},{}", ""),
    "a title and no header": saved("{},{}", "Bears\n"),
    "a title with commas": 'Bears, Yellowstone, 1998\n# a 5" collar\nExported,2024-01-02\n\n' + PLAIN,
    "a count commented out": saved("{},{}", "ti,Ni\n#1997,5\n"),
    "a row of units": saved("{},{}", "year,count\n(AD),(animals)\n"),
    "Excel's hint": saved("{};{}", "sep=;\nyear;count\n"),
    "empty rows and columns": saved(",{},{},\n,,,\n", ",,,\n,year,count,\n"),
    "old line ends": PLAIN.replace("\n", "\r"),
    "unsorted": saved("{},{}", years=YEARS[::-1], counts=COUNTS[::-1]),
    "counts first": saved("{1},{0}", "N,t\n"),
    "row numbers": "i,ti,Ni\n1,1998,950\n2,1999,1234\n3,2000,0\n4,2002,87\n",
    "thousands and decimals": saved('{},"{:,.1f}"'),
    "European thousands": saved("{};{}", "year;n\n", counts=["950,0", "1.234,0", "0", "87"]),
    "spaced thousands": saved("{},{}", counts=["950", "1\u202f234", "0", "87"]),
    "Swiss thousands": saved("{},{}", counts=["950", "1'234", "0", "87"]),
    "exponents": saved("{:.1f},{:.3E}"),
    "years with thousands": saved('"{:,}",{}'),
    "seasons": saved("{},{}", years=["1998/99", "1999-00", "2000–2001", "winter 2002/3"]),
    "footnotes": PLAIN + "Total,2271\nSource: a report of 2003,\n",
    "a repeated header": PLAIN.replace("2000", "year,count\n2000"),
    "a remark on two lines": saved('{},{},"wet,\nthen dry"', "year,count,remark\n"),
    "another column of numbers": saved("{},3.5,{}", "year,rain,count\n"),
    "years across": "site,1998,1999,2000,2001,2002\nnorth,950,1234,0,,87\n",
    "years across, from R": "X1998,X1999,X2000,X2002\n950,1234,0,87\n",
    "on its side": "year,1998,1999,2000,2002\ncount,950,1234,0,87\n",
    **{
        f"missing as {mark!r}": f"{PLAIN}2001,{mark}\n"
        for mark in ("", "NA", "n/a", "#N/A", "-99", "-99.0", "—")
    },
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_one_series_saved_in_many_ways(text):
    assert series(read(text)) == (YEARS, COUNTS)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "cp932"]
)
def test_encodings(encoding):
    text = saved("{};{};7", "Год;Волки;Лоси\n")
    assert series(read(text, encoding, count="волки")) == (YEARS, COUNTS)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d %b %Y",
        '"%B %d, %Y"',
        "%Y%m%d",
        "%Y-%m-%dT09:30:00Z",
    ],
)
def test_dates_keep_the_time_that_passed(form):
    days = [datetime.date(1998, 1, 15), datetime.date(1999, 7, 16), datetime.date(2000, 7, 16)]
    census = read(saved("{},{}", "date,n\n", [day.strftime(form) for day in days], [5, 6, 7]))
    assert np.diff(census.years) == pytest.approx([1.5, 1], abs=0.003)
    assert census.years[0] == pytest.approx(1998.04, abs=0.003)


def test_february_is_not_taken_for_a_season():
    census = read("date,n\n2000-02,5\n2001-02,6\n2002-02,7\n")
    assert np.diff(census.years) == pytest.approx([1, 1])


LONG = saved("{},Wost,{}", "year,species,count\n") + "1998,ibis,3\n1999,ibis,4\n"
TWO = saved("{},{},7", "year,wolves,moose\n")
ACROSS = "site,1998,1999,2000,2002\nnorth,950,1234,0,87\nsouth,1,2,3,4\n"
DOUBTS = {
    "two count columns": (TWO, "count='wolves'.*count='moose'", {"count": "WOLVES"}),
    "two year columns": (saved("{0},{1},{0}", "born,n,seen\n"), "year=", {"year": "seen", "count": "n"}),
    "long": (LONG, "Rows 2 and 6.*'species'.*where=", {"where": {"Species": "wost"}}),
    "years across": (ACROSS, "Rows 2 and 3.*where=", {"where": {"site": "north"}}),
    "years across, by name": (ACROSS, "'north', 'south'", {"count": "north"}),
    "sites in turn": (
        saved("{},a,{}", "year,site,n\n") + "2003,b,5\n2004,b,6\n",
        "'site'.*where=",
        {"where": {"site": "a"}},
    ),
    "a year twice": (PLAIN + "1998,900\n", "Rows 2 and 6 both give 1998.*repeats=", {"repeats": "max"}),
    "1,234": (
        saved("{};{:,}", "year;n\n"),
        "Row 3: '1,234' in cell B3 could be 1234 or 1.234.*decimal=",
        {"decimal": "."},
    ),
    "1.234": (
        PLAIN.replace("1234", "1.234"),
        "Row 3: '1.234' in cell B3 could be.*decimal=",
        {"decimal": ","},
    ),
    "a word": (PLAIN + "2003,fog\n", "Row 6: 'fog'.*missing=\\['fog'", {"missing": "Fog"}),
    "a negative": (PLAIN + "2003,-1\n", "Row 6: '-1'.*missing=", {"missing": [-1]}),
}


@pytest.mark.parametrize(("text", "message", "answer"), DOUBTS.values(), ids=DOUBTS)
def test_doubt_names_the_argument_that_settles_it(text, message, answer):
    refusal(text, message)
    assert series(read(text, **answer)) == (YEARS, COUNTS)


def test_day_or_month_first():
    text = "date,n\n01/02/1998,5\n01/08/1999,6\n"
    refusal(text, r"Row 3.*day_first=")
    assert np.diff(read(text, day_first=True).years) == pytest.approx(1.5, abs=0.01)
    assert np.diff(read(text, day_first=False).years) == pytest.approx(1.02, abs=0.01)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("Dear colleague,\nthe counts will follow.\n", {}, "No table"),
        (PLAIN.replace("1234", "1,234"), {}, "Row 3.*3 cells under 2"),
        ("year a b\n1998 1 2\n1999 3\n2000 4 5\n", {"count": "a"}, "Row 3.*2 cells under 3"),
        (saved("{},{},", "year,count,note\n").replace("950,", '950,"wet'), {}, "Row 2.*quotation"),
        ("i,ti,Ni\n1,1998,\n2,1999,\n3,2000,\n", {}, "No column seems to hold the counts"),
        ("year,count\n1998,\n1999,NA\n", {}, "no count under 'count'"),
        ("n,ti\n#DIV/0!,1998\n5,1999\n6,2000\n7,2001\n", {}, "Row 2.*not a count"),
        (PLAIN + "20O3,5\n", {}, "Row 6: '20O3' in cell A6 is not a year"),
        (PLAIN + ",5\n", {}, "Row 6: the year in cell A6 is blank"),
        (PLAIN + "2003,<5\n", {}, "Row 6.*not a count"),
        (PLAIN + "2003,1e999\n", {}, "Row 6.*not a count"),
        ("year;n\n1998;1,5\n1999;2.5\n", {}, "Row 2.*decimal mark"),
        ("year,n\n98,5\n99,6\n00,7\n", {}, "Row 4.*century"),
        ("date,n\n35961,5\n36326,6\n", {}, "Row 2.*not a year"),
        (PLAIN, {"count": "bears"}, "named 'bears'.*'year', 'count'"),
        (PLAIN, {"count": "year"}, "'year' is already in use"),
        (LONG, {"where": {"species": "stork"}}, "'Wost', 'ibis'.*where="),
        ("PK\x03\x04 cut short", {}, "not text or a workbook"),
    ],
)
def test_what_cannot_be_read_is_refused(text, options, message):
    refusal(text, message, **options)


def test_a_sum_with_a_part_missing_is_missing():
    census = read(LONG, repeats="sum")
    assert series(census) == ([1998, 1999], [953, 1238])
    assert census.missing_years.tolist() == [2000, 2002]


def test_the_result_says_what_was_used_and_left_out():
    shown = repr(read(LONG + "2003,wost,NA\n2004,,8\n#2005,wost,9\n", where={"species": "wost"}))
    for fact in ("4, from 1998 to 2002", "2001, 2003", "counts from 'count', where 'species' is 'wost'"):
        assert fact in shown
    assert "no 'species' were left out (cell B9)" in shown
    assert "# were left out: 10" in shown


def test_text_from_a_file_stays_text():
    census = read(saved("{},{}", "year,<b>$rho^2$\x1b[2J\n"))
    assert "&lt;b&gt;$rho^2$" in census._repr_html_()
    assert "\x1b" not in repr(census)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path, monkeypatch):
    rows = [
        ["Bears"],
        [],
        ["Date", "N"],
        [datetime.datetime(1998, 1, 1), 1.234],
        [datetime.date(1999, 1, 1), "7"],
    ]
    one = workbook(tmp_path / "one.xlsx", About=[["Counted from the air"]], Counts=rows)
    assert series(al.read_census(one)) == ([1998, 1999], [1.234, 7])
    two = workbook(tmp_path / "two.xlsx", North=rows, South=zip(YEARS, COUNTS, strict=True))
    with pytest.raises(ValueError, match=r"sheet='North'.*sheet='South'"):
        al.read_census(two)
    assert series(al.read_census(str(two), sheet="south")) == (YEARS, COUNTS)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ModuleNotFoundError, match=r"allee-lib\[excel\]"):
        al.read_census(one)


def test_data_frames():
    frame = pd.DataFrame({"Year": [*YEARS, 2003], "bears": pd.array([*COUNTS, None], dtype="Int64")})
    dated = frame.assign(Year=pd.to_datetime(frame.Year.astype(str), format="%Y"))
    unnamed = frame.set_index("Year").rename_axis(None)
    for one in (frame, frame[::-1], frame.astype(float), frame.set_index("Year"), dated, unnamed, unnamed.T):
        assert series(al.read_census(one)) == (YEARS, COUNTS)
    assert series(al.Census(frame.Year, frame.bears)) == (YEARS, COUNTS)


def test_limits(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(50_000_001)
    with zipfile.ZipFile(tmp_path / "huge.xlsx", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("sheet.xml", bytes(50_000_001))
    for name in ("huge.csv", "huge.xlsx"):
        with pytest.raises(ValueError, match="50,000,000 bytes"):
            al.read_census(tmp_path / name)
    with pytest.raises(ValueError, match="200,000 rows"):
        read("1998,5\n" * 200_001)
    assert len(read(saved("{},{}", years=range(10_000), counts=[5] * 10_000)).counts) == 10_000
    with pytest.raises(ValueError, match="limit is 10,000"):
        read(saved("{},{}", years=range(10_001), counts=[5] * 10_001))


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*',;\t "#\n\n\n', "year", "count", "1998", "1999", "2000", "7", "NA", "²"]),
        max_size=40,
    )
)
def test_any_text_gives_a_census_or_a_reason(pieces):
    try:
        census = read("".join(pieces))
    except ValueError as error:
        assert str(error).endswith(".")
    else:
        assert (np.diff(census.years) > 0).all()


def test_two_lists():
    census = al.Census(
        years=[1993, "1990/91", 1991, 1992, 1994, 1995], counts=[39, 40, 1.234, None, -99, math.nan]
    )
    assert series(pickle.loads(pickle.dumps(census))) == ([1990, 1991, 1993], [40, 1.234, 39])
    assert census.missing_years.tolist() == [1992, 1994, 1995]


@pytest.mark.parametrize(
    ("years", "counts", "message"),
    [
        ([1, 2], [5], "counts=.*2 years"),
        ([1, 1], [5, 6], "Entry 2.*entry 1"),
        ([1, None], [5, 6], "Entry 2 of years"),
        ([1, 2], [5, -6], "Entry 2 of counts"),
        ([1, 2], [5, True], "Entry 2 of counts"),
        ([1, 2], [None, None], "counts="),
        ([], [], "counts="),
        (1998, [5], "years=1998"),
    ],
)
def test_bad_lists(years, counts, message):
    with pytest.raises(ValueError, match=message):
        al.Census(years, counts)


def test_classical_estimates_of_the_published_counts():
    census = al.Census(range(1959, 1998), BEARS)
    assert census.trend.value == pytest.approx(0.0213403, abs=5e-8)
    assert census.variance.value == pytest.approx(0.01305092, abs=5e-9)


def test_classical_estimates_across_gaps_are_a_regression_through_the_origin():
    years, counts = np.array([0, 1, 4, 5, 5.5, 12]), np.array([40, 44, 39, 60, 52, 90])
    root = np.diff(years) ** 0.5
    (slope,), (squares,), *_ = np.linalg.lstsq(root[:, None], np.diff(np.log(counts)) / root)
    census = al.Census(years, counts)
    assert census.trend == pytest.approx(
        [slope, *stats.t.interval(0.95, 4, slope, (squares / 4 / 12) ** 0.5)]
    )
    assert census.variance == pytest.approx(squares / np.array([4, *stats.chi2.interval(0.95, 4)[::-1]]))


@pytest.mark.parametrize(("counts", "reason"), [([5, 6], "at least 3"), ([5, 0, 7, 8], "zero in 1999")])
def test_classical_estimates_give_a_reason_and_no_number(counts, reason):
    census = al.Census(range(1998, 1998 + len(counts)), counts)
    assert reason in repr(census)
    with pytest.raises(ValueError, match=reason):
        _ = census.trend
