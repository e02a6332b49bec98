"""The caller points at cells, and the reader shows what it took."""

import io
import pickle
import shlex

import pandas as pd
import pytest
from census_files import COUNTS, PLAIN, YEARS, cautions, read, refusal, series, table

import allee_lib as al
from allee_lib.field._command import run_census_tool
from allee_lib.field._preview import preview
from allee_lib.field._show.commands import as_flags

SIDE_BY_SIDE = "Moor\n" + table("year,deer,year,hares", lambda y, n: f"{y - 5},{3 * n},{y},{n}")
ACROSS = f"site,{','.join(map(str, YEARS))}\nMoor,{','.join(map(str, COUNTS))}\nFen{',5' * 12}\n"
NESTED = table("year,island,colony,count", lambda y, n: f"{y},N,1,{n - 29}\n{y},N,2,9\n{y},S,1,20")


def shown(text, **options):
    return preview(io.StringIO(text), **options)


def marks(view):
    """The role of each cell that is shown, with a ! if it is flagged."""
    return {
        f"{letter}{row.number}": cell.role + "!" * cell.flagged
        for row in view.rows
        for letter, cell in zip(view.letters, row.cells, strict=True)
    }


@pytest.mark.parametrize("cells", ["C2:D14", "c2:d99", "$C$2:$D$14", "D14:C2", "C:D", "C2:D", "C3:D14"])
def test_a_range_is_read_alone(cells):
    census = read(SIDE_BY_SIDE, cells=cells)
    assert series(census) == (YEARS, COUNTS)
    assert census.cells[0] == ("D3",)


@pytest.mark.parametrize("cells", ["A1:M2", "B1:M2", "1:2"])
def test_a_range_with_years_across(cells):
    census = read(ACROSS, cells=cells)
    assert series(census) == (YEARS, COUNTS)
    assert census.cells[-1] == ("M2",)


def test_a_range_that_stops_short_is_pointed_out():
    assert "with '2005' (cell A13)" in cautions(read(PLAIN, cells="A1:B12"))
    assert "with '2005' (cell M1)" in cautions(read(ACROSS, cells="A1:L2"))
    assert read(PLAIN + "Total,3215", cells="A1:B13").cautions == ()


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    assert read('"A title\non two lines"\n' + PLAIN, cells="A2:B5").counts.tolist() == COUNTS[:3]
    frame = pd.DataFrame({"year": YEARS, "n": COUNTS})
    assert al.read_census(frame, cells="A1:B4").cells == (("B2",), ("B3",), ("B4",))


@pytest.mark.parametrize("cells", ["F20:G30", "B1:B13"])
def test_a_range_with_no_table(cells):
    (everything,) = refusal(PLAIN, f"Only cells {cells} were read", cells=cells).remedies
    assert series(read(PLAIN, **everything.options)) == (YEARS, COUNTS)


def test_several_tables_are_offered_as_ranges():
    stacked = table("year,n", lambda y, n: f"{y},5") + "\nHares\n" + PLAIN
    for text, cells in ((SIDE_BY_SIDE, "C2:D14"), (stacked, "A16:B28")):
        assert refusal(text, "years|both give").remedies[1].options == {"cells": cells}
        assert series(read(text, cells=cells)) == (YEARS, COUNTS)


def test_a_second_column_of_years_is_not_offered_as_a_site():
    doubt = refusal(SIDE_BY_SIDE, "Several columns", year="year (column 1)")
    assert doubt.remedies[-1].options == {"count": ["deer", "hares"]}


def test_each_count_knows_its_cells():
    assert read(NESTED, site=["island", "colony"]).cells[1] == ("D5", "D6", "D7")
    visits = table("year,Visit 1,Visit 2", lambda y, n: f"{y},{n},{250}")
    both = ["Visit 1", "Visit 2"]
    assert read(visits, count=both, repeats="max").cells[::11] == (("B2",), ("C13",))
    assert read(visits, count=both, repeats="mean").cells[0] == ("B2", "C2")
    backwards = read("year,n\n2003,7\n2002,NA\n2001,5\n")
    assert pickle.loads(pickle.dumps(backwards)).cells == (("B4",), ("B2",))
    assert al.Census(YEARS, COUNTS).cells is None


@pytest.mark.parametrize("given", [None, "island"])
def test_sites_that_take_two_columns_to_name(given):
    both = refusal(NESTED, "several series", site=given).remedies[0]
    assert both.options == {"site": ["island", "colony"]}
    assert series(read(NESTED, **both.options)) == (YEARS, COUNTS)
    assert series(read(NESTED.replace(",N,2", ",,2"), **both.options)) == (YEARS, COUNTS)


@pytest.mark.parametrize("names", [["Total north", "Total south", "East"], ["All", "Sum", "East"]])
def test_the_columns_that_are_named_are_added(names):
    text = table(",".join(["year", *names]), lambda y, n: f"{y},{n - 73},60,13")
    assert series(read(text, count=names)) == (YEARS, COUNTS)


@pytest.mark.parametrize("options", [{"count": "Inner"}, {"where": {"island": "Inner"}}])
def test_an_island_that_is_named_once_is_read_whole(options):
    head, moor, fen = ACROSS.splitlines()
    text = f"island,{head}\nInner,{moor}\n,{fen}\nOuter,{moor}\n,{fen}\n"
    both = refusal(text, "Rows 2 and 3 have different names", **options).remedies[0]
    assert read(text, **both.after(options)).counts.tolist() == [n + 5 for n in COUNTS]
    assert read(text, where={"site": "Fen", "island": "Outer"}).cells[0] == ("C5",)


def test_a_total_that_is_listed_with_one_of_its_parts_gets_a_caution():
    text = table("year,males,females,both", lambda y, n: f"{y},{n - 60},60,{n}")
    assert "D2 is the sum of cells B2:C2" in cautions(read(text, count=["males", "both"]))
    assert read(text, count=["males", "females", "both"]).cautions == ()


def test_a_column_with_one_number_is_not_offered():
    text = table("year,deer,shot", lambda y, n: f"{y},{n},{'80' * (y == 1999)}")
    assert [remedy.options for remedy in refusal(text, "Several columns").remedies] == [{"count": "deer"}]


def test_an_exact_total_is_added_only_on_demand():
    text = table("year,a,b,c", lambda y, n: f"{y},{n - 60},60,{n}")
    assert read(text, count=["a", "b", "c"]).counts[0] == COUNTS[0]
    assert read(text, count=["a", "b", "c"], accept="sites").counts[0] == 2 * COUNTS[0]


def test_a_site_that_is_called_a_total_is_asked_about():
    text = table("year,site,n", lambda y, n: f"{y},Total north,{n - 13}\n{y},East,13")
    sites = refusal(text, "called totals.*'Total north'", site="site").remedies[1]
    assert series(read(text, site="site", **sites.options)) == (YEARS, COUNTS)


def test_a_year_is_left_out_whatever_it_holds():
    census = read(PLAIN.replace("270", "fog"), leave_out=[1999, "2005"])
    assert census.years.tolist() == YEARS[:5] + YEARS[6:11]
    assert "in 1999, 2005 was left out by choice: 'fog', '187' (cells B7, B13)" in cautions(census)
    assert census.options == {"leave_out": ["1999", "2005"]}


def test_a_winter_is_left_out_by_its_first_year():
    text = table("date,n", lambda y, n: f"{y}-12-20,{n}\n{y + 1}-01-10,5")
    assert read(text, repeats="max", leave_out=1994).counts.tolist() == COUNTS[1:]


def test_a_cell_that_is_left_out_is_filled_like_any_gap():
    census = read(NESTED, site=["island", "colony"], leave_out="d4")
    assert census.filled[0] > 0
    assert "left out by choice: '20' (cell D4)" in cautions(census)


@pytest.mark.parametrize("what", [1950, "Z99", YEARS])
def test_what_cannot_be_left_out(what):
    (remedy,) = refusal(PLAIN, "to leave out|Every year", leave_out=what).remedies
    assert series(read(PLAIN, **remedy.options)) == (YEARS, COUNTS)


def test_the_flags_read_what_the_keywords_read(tmp_path, monkeypatch):
    path = tmp_path / "terns.csv"
    path.write_text(NESTED.replace(",9\n", ",none\n"), encoding="utf-8")
    census = al.read_census(
        path, cells="A1:D34", site=["island", "colony"], leave_out=[1999, "D2"], zero="none"
    )
    seen = []
    monkeypatch.setattr(al.Census, "outlook", lambda self, **_: seen.append(self))
    assert run_census_tool([str(path), *shlex.split(as_flags(census.options))], "census") == 0
    assert (series(seen[0]), seen[0].notes) == (series(census), census.notes)


def test_the_view_marks_years_counts_and_what_was_left_out():
    census, doubt, view = shown("Terns\n" + PLAIN + "Total,3215\n", leave_out=1995)
    assert (len(census.counts), doubt) == (11, None)
    expected = {"A1": "", "B2": "heading", "A3": "year", "B3": "count", "B4": "left out!", "B15": "left out"}
    assert marks(view).items() >= expected.items()
    assert view.rows[3].cells[1].text == "362"
    assert (view.years, view.addable, view.added) == (YEARS, ["count"], ["count"])


def test_the_view_of_years_across():
    view = shown(ACROSS, count="Moor").table
    assert marks(view).items() >= {"B1": "year", "B2": "count", "B3": "left out"}.items()
    assert (view.addable, view.added, view.site_names) == (["Moor", "Fen"], ["Moor"], ["site"])


def test_the_view_outlives_a_doubt():
    census, doubt, view = shown(PLAIN.replace("270", "fog"))
    assert census is None and "'fog'" in doubt.cause
    assert [name for name, mark in marks(view).items() if "!" in mark] == ["B7"]
    assert shown(NESTED).table.site_names == ["island", "colony"]
    assert shown(SIDE_BY_SIDE, cells="F20:G30").table.height == 14
    assert shown("<html>").table is None


def test_a_large_table_shows_the_part_that_matters():
    rows = (f"{i},{y},{'fog' if (i, y) == (300, 1999) else 50}\n" for i in range(500) for y in YEARS)
    text = "id,year,count\n" + "".join(rows)
    view = shown(text, where={"id": 400}).table
    assert (view.height, view.rows[0].number) == (6001, 1)
    assert list(marks(view).values()).count("count") == 12
    view = shown(text, site="id").table
    assert len(view.rows) == 80
    assert marks(view)["C3607"] == "count!"
    wide = table(",".join(["year", *(f"s{i}" for i in range(300))]), lambda y, n: f"{y}{f',{n}' * 300}")
    assert marks(shown(wide, count="s200").table).items() >= {"A2": "year", "GT2": "count"}.items()


def test_the_limit_on_cells_holds_for_text():
    refusal("year,n" + "," * 9_999 + "\n" + "1998,5\n" * 1_000, "10,000,000 cells")


@pytest.mark.parametrize("text", [PLAIN.replace("340", "about twelve"), ACROSS[: ACROSS.index("Fen")]])
def test_the_years_before_the_first_are_left_out_unread_and_with_a_caution(text):
    census = read(text, first_year=1998)
    assert series(census) == (YEARS[4:], COUNTS[4:])
    assert "1994 to 1997 was left out by choice" in cautions(census)
    assert census.options == {"first_year": 1998} and census.rows()["years with no count"] == "none"


def test_a_first_year_outside_the_table():
    assert read(PLAIN, first_year=1900).cautions == ()
    assert refusal(PLAIN, "The table has 1994 to 2005", first_year=2006).remedies
    with pytest.raises(ValueError, match=r"first_year=1998\.5: use a whole number"):
        read(PLAIN, first_year=1998.5)


def test_two_colonies_of_three_can_be_kept(tmp_path, monkeypatch):
    text = table("Year,Colony,Pairs", lambda y, n: f"{y},North,{n - 9}\n{y},Spit,50\n{y},South,9")
    two = {"Colony": ["north", "South"]}
    census = read(text, where=two, site="Colony", first_year=1995)
    assert series(census) == (YEARS[1:], COUNTS[1:]) and "is 'north' or 'South'" in census.notes[0]
    assert refusal(text, "several series.*'North', 'South'", where=two).remedies[0].options == {
        "site": "Colony"
    }
    refusal(text, "No row is named 'East'", where={"Colony": ["North", "East"]})

    seen = []
    monkeypatch.setattr(al.Census, "outlook", lambda self, **_: seen.append(self))
    (tmp_path / "terns.csv").write_text(text, encoding="utf-8")
    run_census_tool([str(tmp_path / "terns.csv"), *shlex.split(as_flags(census.options))], "census")
    assert seen[0].options == census.options


@pytest.mark.parametrize(
    "contents",
    [
        b"GIF89a" + bytes(range(256)),
        b"SQLite format 3\x00" + bytes(900) + b"1998,12\n",
        b"\x7fELF\x02\x01\x01" + bytes(9) + b"\x00\xd8" * 9,
        b"{\\rtf1 1998,12}",
        b"%PDF-1.4 1998,12",
    ],
)
def test_a_file_that_is_not_text_is_called_that(contents):
    refusal(contents, "not text or a workbook")
