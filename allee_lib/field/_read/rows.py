"""Choose the rows of a table. Each one that is left out is named, or follows from what the caller asked."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import accumulate
from operator import itemgetter

from . import headings
from .cells import LeftOut, Merged, Unsaved, is_missing, is_number, parts_of, roughly
from .dates import holds_year, is_year, spans_years, unmarked
from .doubts import Doubt, Notes, Remedy, quote, quote_all, spans
from .options import Options
from .seasons import seasons_of
from .sheet import Row
from .table import Table
from .years import Time

_LAST_ROWS = 6
_DIGITS = re.compile(r"\d")
_FOOTNOTE = re.compile(r"(?i)(# |[*†‡§¹²³]+ ?[^\W\d_]|(sources?|notes?|references?|citation)\b)")


def with_names(table: Table, column: int, notes: Notes, is_outer: bool = False) -> Table:
    """Fill in a name that is written only at the top of its rows, as when merged cells are saved as text.

    An outer name, such as the island of several colonies, may be written anew for each year.
    """
    table.check_saved(column)
    cells = table.cells(column)
    written = [cell for cell in cells if cell]
    inner = [row.cells[column + 1 : column + 2] for row in table.rows if not row.cells[column]]
    has_inner = all(own and own[0][:1].isalpha() and not is_missing(own[0]) for own in inner)
    is_once = len(set(written)) == len(written) and (has_inner or 2 * len(written) < len(cells))
    if not cells[0] or all(cells) or not (is_once or is_outer):
        return table
    notes.add(f"Each name in {quote(table.names[column])} was taken to hold for the blank cells below it.")
    names: Iterable[str] = accumulate(cells, lambda above, cell: cell or above)
    return table.with_rows(
        row._replace(cells=[*row.cells[:column], name, *row.cells[column + 1 :]])
        for row, name in zip(table.rows, names, strict=True)
    )


def keep_only(name: str, value: str) -> Remedy:
    return Remedy(f"Use only the rows where {quote(name)} is {quote(value)}", {"where": {name: value}})


def keep(table: Table, where: Mapping[str, list[str]], notes: Notes) -> Table:
    """The rows that have one of the given values in each named column."""
    chosen = {}
    for name, values in where.items():
        if (column := table.find(name)) is None:
            raise table.no_such_column(name)
        chosen[name] = column
        if all(values):  # before any row goes, since that may be the one with the name
            table = with_names(table, column, notes)
    for name, column in chosen.items():
        table = with_values(table, column, where[name], partial(keep_only, name), notes)
    return table


def with_values(
    table: Table, column: int, wanted: Sequence[str], choose: Callable[[str], Remedy], notes: Notes
) -> Table:
    """The rows that have one of the values. ``choose`` offers another in place of one that no row has."""
    present = {cell.casefold() for cell in table.cells(column)}
    if absent := [value for value in wanted if value.casefold() not in present]:
        values = table.values(column)
        cause = f"No row is named {quote(absent[0])} under {table.describe([column])}."
        raise Doubt(f"{cause} Use one of {quote_all(values)}.", map(choose, values))
    blank = [table.spot(row, column) for row in table.rows if all(wanted) and not row.cells[column]]
    notes.caution(f"Rows with no {quote(table.names[column])} were left out", blank)
    folded = {value.casefold() for value in wanted}
    return table.with_rows(row for row in table.rows if row.cells[column].casefold() in folded)


def _starts_a_count(cell: str) -> bool:
    if isinstance(cell, Merged):
        return False
    return isinstance(cell, Unsaved) or cell.lstrip("<>~[( ")[:1].isdigit() or parts_of(cell) is not None


def _could_be_census(row: Row, year: int, counts: Sequence[int]) -> bool:
    when = row.cells[year]
    if when.isdecimal() or isinstance(when, Unsaved) or is_year(unmarked(when)):
        return True
    if _FOOTNOTE.match(when):
        return False
    is_mistyped = when[:1].isdigit() and " " not in when
    return is_mistyped or any(_starts_a_count(row.cells[column]) for column in counts)


def _is_worded_so(cell: str, wordings: set[str]) -> bool:
    return holds_year(cell) and _DIGITS.sub("", cell) in wordings


def _note_remarks(table: Table, remarks: Sequence[Row], count: int, year: int, notes: Notes) -> None:
    notes.add(f"Rows that hold no census were left out: {spans(row.number for row in remarks)}.")
    for row in remarks:
        is_inside = table.rows[0].number < row.number < table.rows[-1].number
        is_expected = row.cells[count] == table.names[count] or holds_year(row.cells[year])
        if is_inside and not is_expected and any(row.cells):
            text = quote(" ".join(filter(None, row.cells)))
            spots = [table.spot(row, column) for column, cell in enumerate(row.cells) if cell]
            notes.caution(
                f"Row {row.number}, {text}, breaks the table", spots, "It was still read as one series."
            )
            return


def _is_summary(table: Table, row: Row, year: int, count: int) -> bool:
    """Whether a row with no one year calls itself a total or a mean, or holds that of the counts above it."""
    cell = row.cells[year]
    if cell.isdecimal() or is_year(unmarked(cell)):
        return False
    if holds_year(cell) and not spans_years(cell):
        return not table.turned and headings.says_summary(cell)
    own_labels = set(row.cells) - set(table.rows[0].cells) if row in table.rows[-_LAST_ROWS:] else ()
    if any(map(headings.says_summary, own_labels)) or headings.mentions_summary(cell):
        return True
    may_be_mistyped = not cell or (_DIGITS.search(cell) and not spans_years(cell))
    if may_be_mistyped or row not in table.rows[-_LAST_ROWS:] or not (value := roughly(row.cells[count])):
        return False
    dated = [own.cells[count] for own in table.rows if is_year(own.cells[year])]
    above = list(filter(is_number, dated))
    total = sum(map(roughly, above))
    return len(above) > 2 and min(abs(value - total), abs(value - total / len(above))) <= 0.5


def _without_copied_total(table: Table, columns: Sequence[int], notes: Notes) -> Table:
    """The total of a table's one site only repeats it. ``columns`` are those of the years and the counts."""
    for column in (i for i, name in enumerate(table.rows[-1].cells) if headings.says_total(name)):
        total, figures = table.rows[-1].cells[column], itemgetter(*columns)
        totals = [row for row in table.rows if row.cells[column] == total]
        site = table.with_rows(row for row in table.rows if row.cells[column] != total)
        is_copy = {figures(row.cells) for row in totals} <= {figures(row.cells) for row in site.rows}
        if is_copy and len(site.values(column)) == 1:
            notes.about("The total of the one site was left out", table.with_rows(totals).spots(column))
            return site
    return table


def drop_remarks(table: Table, year: int, counts: Sequence[int], notes: Notes) -> Table:
    """Leave out footnotes, totals and repeated headers, but no row that could be a census."""
    # Where the years are in text, any row that is worded like a census is one, whatever its count says.
    is_census = {row.cells[year] for row in table.rows if _could_be_census(row, year, counts)}
    wordings = {_DIGITS.sub("", cell) for cell in is_census if holds_year(cell)}
    kept = []
    summaries = []
    remarks = []
    for row in table.rows:
        if isinstance(row.cells[year], LeftOut):
            continue
        if _is_summary(table, row, year, counts[0]):
            summaries.append(table.spot(row, year))
        elif _could_be_census(row, year, counts) or _is_worded_so(row.cells[year], wordings):
            kept.append(row)
        else:
            remarks.append(row)
    if not kept:
        cause = f"No row has a year under {table.describe([year])}, or a count beside it."
        raise Doubt(f"{cause} Use a column of years and a column of counts.")

    table = table.with_rows(kept)
    notes.about("Totals and means of several years were left out", summaries)
    if remarks:
        _note_remarks(table, remarks, counts[0], year, notes)
    return _without_copied_total(table, [year, *counts], notes)


def leave_out_years(
    table: Table, times: list[Time], counts: Sequence[int], options: Options, notes: Notes
) -> tuple[Table, list[Time]]:
    """Without the years that the caller named. A winter goes by the year in which it starts."""
    seasons = seasons_of(times)
    early = {season for season in seasons if season < (options.first_year or season)}
    unwanted = options.years_left_out | early
    if not unwanted:
        return table, times
    if absent := unwanted - set(seasons):
        cause = f"There is no year {min(absent)} to leave out. The table has {spans(seasons)}."
        raise Doubt(cause, [options.keeping(str(min(absent)))])
    kept = [i for i, season in enumerate(seasons) if season not in unwanted]
    if not kept:
        use_all = Remedy("Use them all", {"leave_out": list(options.cells_left_out)})
        if early:
            use_all.options["first_year"] = min(seasons)
        raise Doubt(f"Every year is left out. The table has {spans(seasons)}.", [use_all])
    gone = [row for row, season in zip(table.rows, seasons, strict=True) if season in unwanted]
    spots = [table.spot(row, column) for row in gone for column in counts]
    held = quote_all([row.cells[column] for row in gone for column in counts], 6)
    notes.caution(f"What was counted in {spans(unwanted)} was left out by choice: {held}", spots)
    return table.with_rows(table.rows[i] for i in kept), [times[i] for i in kept]
