"""Files that are untidy are read, and those that would be misread are refused or flagged."""

import datetime
import io
import math
import pickle
import re

import pytest
from census_files import COUNTS, PLAIN, YEARS, cautions, check_remedies, read, refusal, series, table
from hypothesis import given, settings
from hypothesis import strategies as st

import allee_lib as al
from allee_lib.field._read.doubts import Doubt, Remedy


def across(heading, label="site"):
    return f"{label},{','.join(map(heading, YEARS))}\nLake,{','.join(map(str, COUNTS))}\n"


def short_season(year):
    return f"{year % 100:02}/{(year + 1) % 100:02}"


UNTIDY = {
    "a year in text": table("Survey name,Adult count", lambda y, n: f"Aerial survey {y} final,{n}"),
    "a season in text": table("survey;n", lambda y, n: f"Winter {y}/{(y + 1) % 100:02} count;{n}"),
    "a prefix": table("FY\tN", lambda y, n: f"FY{y}\t{n}"),
    "short seasons": table("winter,n", lambda y, n: f"{short_season(y)},{n}"),
    "short seasons across": across(short_season),
    "x across": across("x{}".format),
    "words across": across("pairs_{}".format),
    "headings that mention years": table("year,count,c1990,c1995,c2000", lambda y, n: f"{y},{n},1,2,3"),
    "footnotes": PLAIN + "* Counted late, 3 observers\n1 From the report of 2009,\nSource: Smith, 2010\n",
    "an average": PLAIN + "Mean 1994-2005,268\n",
    "a title with commas": "Terns, Lake, North, South\n" + PLAIN,
    "a title with spaces": "Terns of the lake\n" + PLAIN.replace(",", " "),
    "a code": table("plot id,year,pairs", lambda y, n: f"77,{y},{n}"),
    "a month": table("year,month,pairs", lambda y, n: f"{y},{5 + y % 2},{n}"),
    "limits": table("year,pairs,lower,upper", lambda y, n: f"{y},{n},{n - 40},{n + 60}"),
    "three digits beside the count": table("year,count,rain", lambda y, n: f"{y},{n},{y - 1500}"),
    "logging": table("year,Log Lake", lambda y, n: f"{y},{n}"),
}


@pytest.mark.parametrize("text", UNTIDY.values(), ids=UNTIDY)
def test_untidy_files_give_the_series_and_no_caution(text):
    census = read(text)
    assert series(census) == (YEARS, COUNTS)
    assert census.cautions == ()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("1999", "2199", "Row 7: the year '2199' in cell A7 is 194 years after .* 2005"),
        ("1999", "199", "Row 7: the year '199' in cell A7 is 1,795 years before .* 1994"),
        ("1999", "19999", "Row 7: the year '19999'"),
        ("1994", "1949", "Row 2: the year '1949' in cell A2 is 46 years before"),
        ("2005", "2025", "Row 13: the year '2025' in cell A13 is 21 years after"),
        ("1999", "2009", "Row 7: the year '2009' in cell A7 stands between 1998 and 2000"),
        ("1999", "1989", "Row 7: the year '1989' in cell A7 stands between 1998 and 2000"),
        ("200", "210", "Row 8: the year '2100' in cell A8 is 101 years after"),
    ],
)
def test_a_year_far_from_the_rest(right, wrong, message):
    text = PLAIN.replace(f"\n{right}", f"\n{wrong}")
    leave_out, use = refusal(text, message).remedies
    assert leave_out.options == {"leave_out": [f"A{message.split(':')[0].removeprefix('Row ')}"]}
    assert sorted(read(text, **use.options).counts) == sorted(COUNTS)


@pytest.mark.parametrize("wrong", ["2199", "199", "19999", "19g9"])
def test_a_mistyped_year_in_the_header(wrong):
    refusal(across(str).replace("1999", wrong), f"Row 1: .*'{wrong}'")


def test_a_real_gap_is_read_and_pointed_out():
    years = [year - 40 * (year < 2000) for year in YEARS]
    census = read(table("year,n", lambda y, n: f"{y - 40 * (y < 2000)},{n}"))
    assert series(census) == (years, COUNTS)
    assert "between 1959 and 2000" in cautions(census)
    assert "between 1959 and 2000" in cautions(al.Census(years, COUNTS))
    assert "between 2004 and 2024" in cautions(read(PLAIN.replace("2005", "2024")))
    assert al.Census(range(1800, 2040, 20), COUNTS).cautions == ()


@pytest.mark.parametrize(("typed", "flagged"), [(2700, True), (27, True), (700, False)])
def test_a_count_far_from_both_neighbours(typed, flagged):
    census = read(PLAIN.replace("270", str(typed)))
    assert census.counts[5] == typed
    assert (f"{typed:,} in 1999" in cautions(census)) == flagged


def test_a_lasting_crash_is_no_typing_error():
    assert read(table("year,n", lambda y, n: f"{y},{n if y < 2000 else n // 10}")).cautions == ()


@pytest.mark.parametrize(
    "cell",
    ["270*", "270 †", "270a", "270²", "270[1]", "[270]", "(270)", "~270", "c. 270", "270 est.", "270?"],
)
def test_a_marked_count_is_used_and_named(cell):
    census = read(PLAIN.replace("270", cell))
    assert series(census) == (YEARS, COUNTS)
    assert f"{cell!r} in 1999" in cautions(census)
    assert read(PLAIN.replace("270", cell), missing=cell).missing_years.tolist() == [1999]


@pytest.mark.parametrize("cell", ["270k", ">270", "270+", "250-290", "0 (not counted)", "27 0"])
def test_a_cell_that_is_no_single_count(cell):
    refusal(PLAIN.replace("270", cell), "Row 7: .* is not a count")


def test_a_further_mark_for_missing_keeps_the_first():
    text = PLAIN.replace("270", "fog").replace("244", "ice")
    assert refusal(text, "'ice'", missing="fog").remedies[0].options == {"missing": ["fog", "ice"]}


@pytest.mark.parametrize("row", ["[2005],[187]", "(2005),187", "2005 (provisional),187", "2005*,187"])
def test_a_provisional_row_is_used_and_named(row):
    census = read(PLAIN.replace("2005,187", row))
    assert series(census) == (YEARS, COUNTS)
    assert "2005" in cautions(census)


def test_a_number_beside_no_year_is_never_dropped_in_silence():
    refusal(PLAIN + "latest,[150]\n", "Row 14: 'latest' in cell A14 is not a year")
    refusal(PLAIN + "2006-2009,150\n", "Row 14: '2006-2009' in cell A14 is not a year")
    refusal(PLAIN + "2006-02-30,150\n", "Row 14: '2006-02-30' in cell A14 is not a year")
    assert "several years were left out (cell A14)." in read(PLAIN + "Total,3215\n").notes[1]
    assert "above the table were left out: 1." in read("Visits,36\n" + PLAIN).notes[1]


@pytest.mark.parametrize(
    ("head", "line", "error"),
    [
        ("year,estimate", lambda n: f"{n} +/- {n / 8}", 0.125),
        ("year,estimate", lambda n: f"{n}±{n / 8}", 0.125),
        ("year,estimate", lambda n: f"{n} (SE {n / 8})", 0.125),
        ("year,estimate", lambda n: f"{n} ± 20%", 0.2),
        ("year,N,SE", lambda n: f"{n},{n / 4}", 0.25),
        ("year,Std. Error,pairs", lambda n: f"{n / 4},{n}", 0.25),
        ("year,count,count_se", lambda n: f"{n},{n / 4 if n > 200 else n / 2}", 0.25),
        ("year,pairs,CV", lambda n: f"{n},0.15", 0.15),
        ("year,pairs,CV", lambda n: f"{n},15", 0.15),
        ("year,pairs,CV (%)", lambda n: f"{n},0.5", 0.005),
    ],
)
def test_a_standard_error_is_offered(head, line, error):
    census = read(table(head, lambda y, n: f"{y},{line(n)}"))
    assert series(census) == (YEARS, COUNTS)
    assert census.count_error == pytest.approx(error)
    assert f"{error:.2g} as its observation error" in census.notes[-1]


def test_each_series_has_its_own_error():
    text = table("year,elk,deer,deer se,elk se", lambda y, n: f"{y},{n},{n},{n / 4},{n / 8}")
    assert read(text, count="elk").count_error == pytest.approx(0.125)
    assert read(text, count="deer").count_error == pytest.approx(0.25)
    assert read(PLAIN).count_error is None


@pytest.mark.parametrize(
    "text",
    [
        table("year,NE,SE", lambda y, n: f"{y},{n},{n // 9}"),
        table("year,Lower,Middle,Upper", lambda y, n: f"{y},{n - 50},{n},{n + 50}"),
        table("year,observers,pairs", lambda y, n: f"{y},{3 + y % 4},{n}-{n + 20}"),
    ],
)
def test_a_true_rival_is_not_passed_over(text):
    refusal(text, "Several columns could hold the counts")


@pytest.mark.parametrize(
    ("heading", "form"),
    [("ln_N", math.log), ("LogCount", math.log10), ("value", math.log), ("lnN", lambda n: math.log(n / 250))],
)
def test_logarithms_are_refused(heading, form):
    text = table(f"year,{heading}", lambda y, n: f"{y},{form(n):.2f}")
    refusal(text, f"Row 2: .* under '{heading}' looks like a logarithm")


def test_small_means_are_read_with_a_caution():
    census = read(table("year,mean", lambda y, n: f"{y},{(n - 180) / 16:.4f}"))
    assert census.counts[0] == 10
    assert "small and have fractions" in cautions(census)
    text = table("year,mean", lambda y, n: f"{y},{n / 100:.2f}")
    assert read(text, accept="fractions").counts[0] == 3.4


@pytest.mark.parametrize("line", ['{},"{:,}"', "{}   {:,}", "{} {:,}"])
def test_commas_that_mark_thousands(line):
    head = "year,n" if '"' in line else "year n"
    assert read(table(head, lambda y, n: line.format(y, 37 * n))).counts.tolist() == [37 * n for n in COUNTS]


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("year,count", "{},{:,}"),
        ("year,count,notes", "{},{:,}"),
        ("year,count,notes", "{},{:,},"),
        ("year,count,", "{},{:,}"),
        ("year,count,rain", "{},{:,}"),
    ],
)
@pytest.mark.parametrize("extra", [700, 1000])
def test_a_count_split_at_its_thousands(head, line, extra):
    refusal(table(head, lambda y, n: line.format(y, n + extra)), "Row [24]: .*thousands")


@pytest.mark.parametrize(
    "head",
    ["Year,Adults,,Chicks,\n,North,South,North,South", ",Adults,,Chicks,\nYear,North,South,North,South"],
)
def test_a_header_of_two_rows(head):
    text = table(head, lambda y, n: f"{y},7,{n},8,9")
    refusal(text, "'Adults North', 'Adults South', 'Chicks North', 'Chicks South'")
    assert series(read(text, count="adults south")) == (YEARS, COUNTS)


def test_a_heading_keeps_its_own_name_under_a_group():
    text = table(",Animals,,Weather\nyear,elk,deer,rain", lambda y, n: f"{y},{n},5,6")
    assert series(read(text, count="elk")) == series(read(text, count="Animals elk")) == (YEARS, COUNTS)


def test_a_separator_can_be_given():
    colons = PLAIN.replace(",", ":")
    assert refusal(colons, "No table").remedies == (
        Remedy("Split the columns at each ':'", {"separator": ":"}),
    )
    assert series(read(colons, separator=":")) == (YEARS, COUNTS)
    tabs = PLAIN.replace(",", "\t")
    assert refusal(tabs, "No table", separator=";").remedies[0].options == {"separator": "tab"}
    assert series(read(tabs, separator="tab")) == series(read(tabs, separator="\\t")) == (YEARS, COUNTS)


def test_a_name_written_once_holds_for_the_rows_below():
    text = table("species,year,n", lambda y, n: f"{'Tern' * (y == 1994)},{y},{n}") + "Gull,1994,5\n,1995,6\n"
    assert series(read(text, where={"species": "tern"})) == (YEARS, COUNTS)
    assert read(text, where={"species": "gull"}).counts.tolist() == [5, 6]


def test_a_result_remembers_how_it_was_read(tmp_path):
    path = tmp_path / "terns.csv"
    path.write_text(table("id,year,n", lambda y, n: f"7,{y},{n}"), encoding="utf-8")
    census = pickle.loads(pickle.dumps(al.read_census(path, where={"id": 7}, missing=-1, day_first=False)))
    assert census.source == str(path)
    assert census.options == {"where": {"id": "7"}, "missing": ["-1"], "day_first": False}
    assert type(census.options["where"]["id"]) is str
    upload = io.BytesIO(PLAIN.encode())
    upload.name = "upload.csv"
    assert al.read_census(upload).source == "upload.csv"
    assert (read(PLAIN).source, read(PLAIN).options, read(PLAIN).filled) == (None, {}, None)


def test_a_doubt_among_many_is_short_and_can_be_spelt_in_other_ways():
    text = "id,year,n\n" + "".join(f"p{i},{year},5\n" for i in range(700) for year in (1998, 1999))
    doubt = refusal(text, "and 688 more")
    assert len(doubt.remedies) == 500
    assert len(str(doubt)) < 700
    assert "Add up the sites in 'id': --site." in doubt.message(lambda options: f"--{next(iter(options))}")
    assert str(pickle.loads(pickle.dumps(doubt))) == str(doubt)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN, {"year": "when"}, "No column is named 'when'"),
        (PLAIN, {"site": "colony"}, "No column is named 'colony'"),
        (PLAIN, {"site": "year"}, "'year' is already in use"),
        (PLAIN, {"count": ["count", "COUNT"]}, "'COUNT' is already in use"),
        (PLAIN, {"where": {"colony": "north"}}, "No column is named 'colony'"),
        (PLAIN.encode("utf-16"), {"encoding": "utf-8"}, "not text in utf-8"),
        (PLAIN.replace("270", "270.5"), {"decimal": ","}, "Row 7: '270.5' in cell B7 does not have a comma"),
        (across(str), {"count": "Pond"}, "No row is named 'Pond'"),
        ("a,b\n5,x\n6,y\n", {}, "not clear which column holds the years"),
        (b"%PDF-1.7", {}, "PDF"),
    ],
)
def test_options_that_do_not_suit_the_file(text, options, message):
    refusal(text, message, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"where": "wost"},
        {"repeats": "first"},
        {"encoding": "runes"},
        {"sheet": "Sheet1"},
        {"separator": ";;"},
        {"accept": "all"},
        {"count": []},
        {"count": ["a", "a"]},
        {"site": ["a", "a"]},
        {"cells": "C2 to D14"},
        {"leave_out": 2004.5},
        {"zero": "x", "missing": "X"},
    ],
)
def test_options_that_are_wrong_in_themselves(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))}="):
        read(PLAIN, **options)


def test_the_limit_on_columns():
    def wide(columns):
        return "\n".join(f"{start}{',' * (columns - 2)}" for start in PLAIN.splitlines())

    assert series(read(wide(20_000))) == (YEARS, COUNTS)
    refusal(wide(20_001), "more than 20,000 columns")


CELLS = [
    "1998",
    "1999",
    "2000",
    "2001",
    "2104",
    "1999-12-01",
    "7",
    "12",
    "0",
    "1,234",
    "5*",
    "",
    "a",
    "b",
    "Total",
]


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(["year", "site", "count", "n", "se", "", "1998", "1999", "2000"]),
        min_size=2,
        max_size=4,
    ),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=4, max_size=4), max_size=8),
    st.sampled_from(
        [{}, {"site": "site"}, {"repeats": "sum"}, {"repeats": "max"}, {"count": ["count", "n"]}]
    ),
)
def test_any_table_gives_a_census_or_remedies_that_work(head, rows, options):
    text = "\n".join(";".join(cells[: len(head)]) for cells in [head, *rows])
    try:
        read(text, **options)
    except Doubt as doubt:
        check_remedies(text, options, doubt)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            table("year,count,kind", "{},{},seen".format) + "2006,300,projected\n2007,350,projected",
            "'projected' in cell C14",
        ),
        (table("year,count,note", "{},{},".format) + "2006,500,Recovery goal", "'Recovery goal' in cell C14"),
        (PLAIN + "Target 2050,500", "'Target 2050' in cell A14"),
        (PLAIN.replace("count", "count\n2006 (forecast),500"), "'2006 .forecast.' in cell A2"),
        (
            across(str).replace("2005", "2005,2006 target").replace("187", "187,500"),
            "'2006 target' in cell N1",
        ),
    ],
)
def test_a_target_is_no_count(text, message):
    leave_out, use = refusal(text, message).remedies
    for options in (leave_out.options, {"accept": "forecasts"}):
        assert series(read(text, **options)) == (YEARS, COUNTS)
    for accept in (use.options["accept"], ["counts"]):
        assert read(text, accept=[*accept, "years"]).counts[-1] >= 350


@pytest.mark.parametrize(
    "note",
    [lambda y: "below target" * (y == 2005), lambda y: "target" * (y == 1999), lambda y: "Target Rock"],
)
def test_a_count_may_mention_a_target(note):
    assert series(read(table("year,count,note", lambda y, n: f"{y},{n},{note(y)}"))) == (YEARS, COUNTS)


def test_a_count_after_today():
    today = datetime.date.today()
    years = range(today.year - 9, today.year + 3)
    text = "year,n\n" + "".join(map("{},{}\n".format, years, COUNTS))
    assert f"after today were used: {years[-2]} to {years[-1]} (cells B12:B13)." in cautions(read(text))
    assert "after today" not in cautions(read(f"date,n\n{today.year - 1}-06-01,5\n{today},6"))
    assert al.Census(years, COUNTS).notes == ()


@pytest.mark.parametrize(("last", "remedies"), [("1,150,", 1), ("1,150", 1), ("1,050", 0)])
def test_one_count_split_among_columns_of_three_digits(last, remedies):
    text = table("year,count,young", lambda y, n: f"{y},{n + 600},{n}") + f"2006,{last}"
    doubt = refusal(text, f"Row 14: .* Write it as {last.replace(',', '')}")
    assert [remedy.words for remedy in doubt.remedies[1:]] == ["The count really is 1"] * remedies


def test_a_small_site_beside_a_large_one_is_not_split():
    text = table("year,site,count,rain", lambda y, n: f"{y},a,{n + 600},{n}\n{y},b,{1 + y % 2},{n}")
    assert read(text, site="site").counts[0] == 941


@pytest.mark.parametrize(
    "heading", ["N (x1000)", "Pairs ('000)", "Birds in thousands", "Index", "Elk per km2"]
)
def test_a_unit_in_the_heading(heading):
    assert "taken as single animals" in cautions(read(PLAIN.replace("count", heading)))


@pytest.mark.parametrize("heading", ["Thousand Islands", "Nests per year", "Plot 1000"])
def test_a_heading_with_no_unit(heading):
    assert read(PLAIN.replace("count", heading)).cautions == ()


@pytest.mark.parametrize("form", ["14-Jun-{:02}", "14/06/{:02}", "6/14/{:02}"])
def test_dates_with_no_century(form):
    refusal(table("date,count", lambda y, n: f"{form.format(y % 100)},{n}"), "Row 2: .* year of two digits")


def test_the_choice_of_a_decimal_mark_shows_both_numbers():
    comma, point = refusal(table("Jahr;Bestand", "{};1.{}".format), "could be").remedies
    assert point.words.endswith("is 1.34")
    assert comma.words.endswith("is 1340")


def test_footnotes_run_through_the_alphabet_but_a_k_alone_may_be_thousands():
    text = table("year,count", lambda y, n: f"{y},{n}{'ghijklmnopqz'[y - 1994]}")
    assert series(read(text)) == (YEARS, COUNTS)
    refusal(PLAIN.replace("340", "340a").replace("362", "1.2k"), "'1.2k' in cell B3 is not a count")


@pytest.mark.parametrize(("separator", "mark"), [",.", ";,", ";."])
def test_a_number_with_an_exponent_has_no_mark_for_thousands(separator, mark):
    text = table(f"year{separator}count", lambda y, n: f"{y}{separator}1{mark}{n}E+03")
    assert series(read(text)) == (YEARS, [1000 + n for n in COUNTS])


@pytest.mark.parametrize("line", ["{0}/{1},Moor,{2},Report {3}", "Moor {0},{0}-05-01,{2},{3}-06-01"])
def test_a_row_with_several_years_is_no_header(line):
    text = table("begun,place,count,written up", lambda y, n: line.format(y, y + 1, n, y + 3))
    assert series(read(text, year=None if "/" in line else "begun")) == (YEARS, COUNTS)


@pytest.mark.parametrize(
    "text",
    [
        table("site,year,count", "Moor,{},{}".format) + "Total,,3215\n",
        table("year,site,count", "{},Moor,{}".format) + ",Total,3215\n",
        table("site,year,count", "Moor,{0},{1}\nTotal,{0},{1}".format),
        "".join(
            f"{name},{str(row)[1:-1]}\n"
            for name, row in [("site", YEARS), ("Moor", COUNTS), ("Total", COUNTS)]
        ),
    ],
)
def test_the_total_of_one_site_is_no_second_site(text):
    census = read(text)
    assert series(census) == (YEARS, COUNTS) and re.search("[Tt]otal.* left out", " ".join(census.notes))


def test_a_total_that_is_more_than_its_one_site_is_asked_about():
    refusal(table("site,year,count", lambda y, n: f"Moor,{y},{n}\nTotal,{y},{n + 50}"), "several series")


def test_a_sum_with_too_few_years_says_where_the_others_went():
    text = table("year,colony,count", lambda y, n: f"{y},a,{n}" + f"\n{y},b,{n // 2}" * (y > 2003))
    with pytest.raises(ValueError, match=r"has 2\. .*lacks a part in 1994 to 2003.*no row means.*count of 0"):
        read(text, repeats="sum").outlook()


def test_a_total_beyond_the_limit_of_a_count():
    refusal(table("year,a,b", lambda y, n: f"{y},9000000{n},8000000{n}"), "10 billion", count=["a", "b"])


def test_a_name_that_starts_with_a_tilde_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~counts.csv").write_text(PLAIN, encoding="utf-8")
    assert series(al.read_census("~counts.csv")) == (YEARS, COUNTS)
