"""Workbooks as spreadsheets and scripts save them."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest
import xlwt
from census_files import COUNTS, YEARS, cautions, read, refusal, series
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import PatternFill

ROWS = [["Year", "Count"], *map(list, zip(YEARS, COUNTS, strict=True))]


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xlsx(rows, merged=(), cells=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for corners in merged:
        book.active.merge_cells(corners)
    for name, value in (cells or {}).items():
        book.active[name] = value
    return saved(book)


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return file.getvalue()


def rewritten(data, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    changed = {name: re.sub(pattern, replacement, text) for name, text in parts.items()}
    assert changed != parts
    return zipped(changed)


def ods_cell(value):
    if isinstance(value, int):
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
    if value.startswith("<"):
        return value
    return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'


def ods(rows, end="", styles=""):
    lines = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    sheet = f'<table:table table:name="Counts">{lines}{end}</table:table>'
    body = f"<office:spreadsheet>{sheet}</office:spreadsheet>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{styles}<office:body>{body}</office:body>"
            "</office:document-content>",
        }
    )


def test_an_empty_fill_in_the_styles():
    data = rewritten(xlsx(ROWS), r"<fill><patternFill ?/></fill>", "<fill/>")
    assert series(read(data)) == (YEARS, COUNTS)


def test_strict_open_xml():
    usual = r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/(main|relationships)"
    data = rewritten(xlsx(ROWS), usual, r"purl.oclc.org/ooxml/\1/\2")
    assert series(read(data)) == (YEARS, COUNTS)


def test_a_coloured_cell_far_below():
    book = openpyxl.load_workbook(io.BytesIO(xlsx(ROWS)))
    book.active["XFD1048576"].fill = PatternFill("solid", fgColor="FFFF00")
    assert series(read(saved(book))) == (YEARS, COUNTS)


@pytest.mark.parametrize(("cell", "reach"), [("A200001", "row 200,001"), ("XFD1000", "column 16,384")])
def test_a_value_far_away_is_refused_before_the_sheet_is_laid_out(cell, reach):
    refusal(xlsx(ROWS, cells={cell: "x"}), reach)


def test_a_merged_name_holds_for_all_its_rows():
    rows = [
        ["Species", *ROWS[0]],
        *(["Tern", *row] for row in ROWS[1:]),
        ["Gull", 1994, 5],
        ["Tern", 2006, 170],
    ]
    census = read(xlsx(rows, ["A2:A13"]), where={"species": "tern"})
    assert series(census) == ([*YEARS, 2006], [*COUNTS, 170])


def test_a_merged_year_holds_for_all_its_sites():
    rows = [["Year", "Site", "N"], [1998, "a", 5], [None, "b", 6], [1999, "a", 7], [None, "b", 8]]
    assert series(read(xlsx(rows, ["A2:A3", "A4:A5"]), site="site")) == ([1998, 1999], [11, 15])


def test_a_merged_count_is_used_once():
    census = read(xlsx(ROWS, ["B3:B4"]))
    assert census.missing_years.tolist() == [1996]
    assert "not in the rest of that cell (cell B4)" in cautions(census)


def test_merged_titles_headings_and_footnotes():
    rows = [["Terns 1994"], ["Year", "Adults", None, "Chicks"], [None, "North", "South", "North"]]
    rows += [[year, 7, count, 8] for year, count in ROWS[1:]] + [["12 counts by boat"]]
    census = read(xlsx(rows, ["A1:D1", "A2:A3", "B2:C2", "A16:D16"]), count="Adults South")
    assert series(census) == (YEARS, COUNTS)


FORMULAS = xlsx([["Year", "Observers", "Total"], *([year, year % 5 + 3, f"={n}+0"] for year, n in ROWS[1:])])


@pytest.mark.parametrize("stored", ["<v/>", "", "<v>0</v>"])
@pytest.mark.parametrize("options", [{}, {"count": "total"}])
def test_formulas_with_no_stored_value(stored, options):
    data = rewritten(FORMULAS, r"</f><v ?(/>|></v>)", f"</f> {stored}")
    refusal(data, "Row 2: .* is a formula with no stored value", **options)
    assert len(read(data, count="Observers").counts) == len(YEARS)


def test_formulas_with_stored_values():
    data = rewritten(FORMULAS, r"<f>(\d+)\+0</f><v ?(/>|></v>)", r"<f>\1+0</f><v>\1</v>")
    assert series(read(data, count="Total")) == (YEARS, COUNTS)
    blank = rewritten(xlsx(ROWS, cells={"B3": '=""'}), '<c r="B3"', '<c r="B3" t="str"')
    assert read(blank).missing_years.tolist() == [1995]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"B13": "=B12"}, "Row 13: the count in cell B13 is a formula"),
        ({"A5": "=A4+1"}, "Row 5: the year in cell A5 is a formula"),
        ({"B5": "#DIV/0!"}, "Row 5: '#DIV/0!' in cell B5 is not a count"),
    ],
)
def test_one_cell_with_no_value_is_no_missing_year(cells, message):
    refusal(xlsx(ROWS, cells=cells), message)


def test_a_sheet_that_is_not_there():
    assert refusal(xlsx(ROWS), "no sheet 'Terns'", sheet="Terns").remedies[0].options == {"sheet": "Sheet"}


@pytest.mark.parametrize(
    "data",
    [
        xlsx(ROWS)[:900],
        zipped({"letter.txt": "Dear"}),
        b"\xd0\xcf\x11\xe0" + bytes(600),
        rewritten(xlsx(ROWS), "</sheetData>.*", ""),
    ],
    ids=["cut short", "another archive", "another Office file", "a broken sheet"],
)
def test_a_damaged_workbook(data):
    refusal(data, "not text or a workbook")


def test_xls():
    book = xlwt.Workbook()
    page = book.add_sheet("Counts")
    for column, heading in enumerate(["Species", "Date", "Count"]):
        page.write(0, column, heading)
    page.write_merge(1, len(YEARS), 0, 0, "Tern")
    for row, (year, count) in enumerate(ROWS[1:], 1):
        page.write(row, 1, datetime.date(year, 1, 1), xlwt.easyxf(num_format_str="yyyy-mm-dd"))
        page.write(row, 2, count)
    assert series(read(saved(book), where={"species": "tern"})) == (YEARS, COUNTS)


def test_ods():
    empty = '<table:table-cell table:number-columns-repeated="16384"/>'
    rest = f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
    assert series(read(ods(ROWS, rest))) == (YEARS, COUNTS)
    refusal(ods(ROWS, rest + f"<table:table-row>{ods_cell(5)}</table:table-row>"), "row 1,048,014")
    refusal(ods([*ROWS, [2006, '<table:table-cell table:formula="of:=1+2"/>']]), "Row 14: .* formula")


def test_merged_cells_in_ods():
    year = ods_cell(1998).replace("/>", ' table:number-rows-spanned="2"/>')
    rows = [["Site", "Year", "N"], ["a", year, 5], ["b", "<table:covered-table-cell/>", 6]]
    assert series(read(ods(rows), site="site")) == ([1998], [11])


def calculated(data, value):
    """As a spreadsheet program saves it, with this value for every formula."""
    stored = rewritten(data, r"</f><v ?(/>|></v>)", f"</f><v>{value}</v>")
    return rewritten(stored, 'fullCalcOnLoad="1"', "")


def test_a_zero_is_trusted_only_if_it_was_calculated():
    last = xlsx(ROWS, cells={"B13": "=C1"})
    refusal(rewritten(last, r"</f><v ?(/>|></v>)", "</f><v>0</v>"), "cell B13 is a formula with no stored")
    census = read(calculated(last, 0))
    assert census.counts[-1] == 0
    assert "cell B13 comes from a formula" in cautions(census)
    refusal(calculated(xlsx(ROWS, cells={"B7": "=SUM(Sites!A1:A3)"}), 0), "cell B7 comes from a formula")


def test_a_formula_for_text_with_no_value_is_no_blank():
    data = rewritten(
        xlsx(ROWS, cells={"B3": "=1+2"}),
        r'<c r="B3"><f>1\+2</f><v ?(/>|></v>)',
        '<c r="B3" t="str"><f>1+2</f>',
    )
    refusal(data, "cell B3 is a formula with no stored value")


def hiding(rows, kind, *which):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(rows)))
    for one in which:
        getattr(book.active, f"{kind}_dimensions")[one].hidden = True
    return saved(book)


def test_hidden_rows_and_columns():
    leave_out, use = refusal(hiding(ROWS, "row", 13), "cell B13 is in a hidden row").remedies
    assert read(hiding(ROWS, "row", 13), **leave_out.options).counts.tolist() == COUNTS[:-1]
    assert "hidden row" in cautions(read(hiding(ROWS, "row", 13), **use.options))
    refusal(hiding(zip(*ROWS, strict=True), "column", "M"), "cell M2 is in a hidden column")
    refusal(hiding([*ROWS[:4], [1997, 900], *ROWS[5:]], "row", 5), "cell B5 is in a hidden row")
    sites = hiding([["Year", "a", "b"], *([year, n, 5] for year, n in ROWS[1:])], "column", "C")
    assert "hidden column" in cautions(read(sites, count=["a", "b"]))
    folded = read(hiding(ROWS, "row", 2, 3, 4))
    assert series(folded) == (YEARS, COUNTS)
    assert "1994 to 1996 (cells B2:B4)" in cautions(folded)
    hidden = f'<table:table-row table:visibility="collapse">{ods_cell(2006)}{ods_cell(180)}</table:table-row>'
    refusal(ods(ROWS, hidden), "cell B14 is in a hidden row")


RAISED = xlsx(ROWS, cells={"B13": CellRichText("187", TextBlock(InlineFont(vertAlign="superscript"), "1"))})


def shared(data):
    """With the raised text in the table of shared strings, where spreadsheet programs keep it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"]
    cell = re.search(r'<c r="B13" t="inlineStr"><is>(.*?)</is></c>', sheet)
    parts["xl/worksheets/sheet1.xml"] = sheet.replace(cell[0], '<c r="B13" t="s"><v>2</v></c>')
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>Year</t></si><si><t>Count</t></si><si>{cell[1]}</si></sst>"
    return zipped(parts)


RAISED_ODS = ods(
    [*ROWS[:-1], [2005, ods_cell('187<text:span text:style-name="T1">1</text:span>')]],
    styles='<office:automatic-styles><style:style style:name="T1">'
    '<style:text-properties style:text-position="super 58%"/></style:style></office:automatic-styles>',
)


@pytest.mark.parametrize("data", [RAISED, shared(RAISED), RAISED_ODS], ids=["inline", "shared", "ods"])
def test_a_raised_digit_is_a_footnote(data):
    census = read(data)
    assert series(census) == (YEARS, COUNTS)
    assert "'187¹' in 2005 (cell B13)" in cautions(census)


def test_two_lines_in_a_cell_are_not_one_number():
    refusal(xlsx(ROWS, cells={"B13": "187\n190"}), "'187 / 190' in cell B13 is not a count")


def xls(cells, style=xlwt.Style.default_style):
    book = xlwt.Workbook()
    page = book.add_sheet("Counts", cell_overwrite_ok=True)
    for row, line in enumerate(ROWS):
        for column, value in enumerate(line):
            page.write(row, column, value)
    for (row, column), value in cells.items():
        page.write(row, column, value, style)
    return saved(book)


@pytest.mark.parametrize("value", [xlwt.Formula("1+2"), 0, "2701"], ids=["formula", "zero", "text"])
def test_xls_says_what_it_cannot_check(value):
    assert re.search(r"\(cell B7\). In an xls file.* as xlsx", cautions(read(xls({(6, 1): value}))))


def test_xls_says_nothing_where_it_does_not_matter():
    assert read(xls({})).cautions == ()
    refusal(xls({(row, 1): xlwt.Formula("1+2") for row in range(1, 13)}), "no count under.* as xlsx")


@pytest.mark.parametrize(
    "value", [5, 0.123, "x", True, xlwt.Formula("1+2")], ids=lambda value: type(value).__name__
)
def test_a_stray_cell_in_xls_is_refused_before_the_file_is_opened(value, monkeypatch):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    refusal(xls({(65_535, 255): value}), "row 65,536 and column 256")


def test_a_coloured_cell_in_xls_is_no_value():
    assert series(read(xls({(65_535, 255): None}, xlwt.easyxf("pattern: pattern solid")))) == (YEARS, COUNTS)


@pytest.mark.parametrize(
    "text",
    [
        "<html><body><table><tr><td>1994",
        '<?xml version="1.0"?>\n<Workbook>',
        "Terns<br><table><tr><td>5</td>",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_web_page_is_no_workbook(text, encoding):
    refusal(text.encode(encoding), "web page or XML.* xlsx")


@pytest.mark.parametrize("turn", [list, lambda rows: zip(*rows, strict=True)], ids=["down", "across"])
def test_years_in_a_date_format(turn):
    days = [[datetime.date(1899, 12, 30) + datetime.timedelta(year), n] for year, n in ROWS[1:]]
    refusal(xlsx(turn([["Terns", "Lake"], *days])), "around 1905.* date format")


def test_the_notes_name_the_sheet_that_was_found():
    assert read(xlsx(ROWS)).notes[0].endswith("The sheet is 'Sheet'.")
