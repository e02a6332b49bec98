"""Find the table in a sheet: where it starts, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from . import headings
from .across import year_columns
from .cells import LeftOut, Merged, Unsaved, is_number, parts_of
from .dates import holds_year, is_year
from .doubts import Doubt, Notes, Remedy, quote, quote_all, spans
from .options import Options
from .sheet import Row, Sheet
from .spots import Area, Spot, in_cells
from .table import Table

_ROWS_SEARCHED = 300
_CELLS_SEARCHED = 50
_EXCEL_ERROR = re.compile(r"(?i)#[A-Z/0]+[!?]|#N/A")
_WHAT_WORKS = "Use a column of years and a column of counts, or point at the cells that hold them."


def _is_value(cell: str) -> bool:
    return isinstance(cell, Unsaved) or parts_of(cell) is not None or is_year(cell)


def _has_hash(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _EXCEL_ERROR.fullmatch(cells[0])


def _is_comment(cells: list[str]) -> bool:
    """Whether a row starts with #, unless that begins a name, such as #1, with data beside it."""
    if not _has_hash(cells):
        return False
    name = cells[0].lstrip("# ")
    beside = [cell for cell in cells[1:_CELLS_SEARCHED] if cell]
    if not name or is_year(name) or len(beside) < 2:
        return True
    if name[0].isdigit():
        return not any(map(_is_value, beside))
    is_dated = any(map(holds_year, beside)) or sum(map(_is_value, beside)) > 3
    return cells[0] != f"#{name}" or not is_dated


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and not _is_comment(cells) and any(map(_is_value, cells[:_CELLS_SEARCHED]))


def _as_headings(row: Row, sheet: Sheet) -> list[str]:
    cells = ["" if isinstance(cell, Merged) else cell for cell in row.cells]
    first = cells[0].lstrip("# ")
    if sheet.separator == " " and not first:  # the # stood alone
        return cells[1:]
    return [first, *cells[1:]]


def _first_data(rows: list[Row], sheet: Sheet) -> int:
    """The start of the first run of three rows with values, or failing that of a shorter run."""
    is_data = [_is_data(row.cells) for row in rows[:_ROWS_SEARCHED]]
    for length in (3, 2, 1):
        for start in range(len(is_data) - length + 1):
            if all(is_data[start : start + length]):
                return start
    raise Doubt(f"No table was found. {_WHAT_WORKS}", sheet.other_separators)


def _locate(rows: list[Row], sheet: Sheet, year: str | None) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the body's first row."""
    if sheet.headed:
        return 0, 1
    start = _first_data(rows, sheet)
    candidates = [_as_headings(row, sheet) for row in rows[: start + 3]]
    least_width = max(2, len(rows[start].cells) - 1)

    def names_the_years(cell: str) -> bool:
        return cell.casefold() == year.casefold() if year else headings.says_time(cell)

    # Best of all is a row that names the column of years.
    for cells in reversed(candidates):
        if len(cells) >= least_width and any(map(names_the_years, cells)):
            header = candidates.index(cells)  # the first, if it is repeated
            return header, header + 1

    # Next, one whose headings are years. Rows of labels may stand between it and the counts.
    is_headed = start > 0 and _is_tier(rows[start - 1]) and all(candidates[start - 1][1:])
    for header in [*range(max(start - 1, 0), min(start + 2, len(candidates))), *range(start - 2, -1, -1)]:
        # A row of data may hold several years too, but then it has headings above it and years below it.
        cells, below = candidates[header], candidates[min(header + 1, len(candidates) - 1)]
        across = year_columns(cells)
        again = [i for i in across if i < len(below) and holds_year(below[i])]
        if across and not (again if is_headed and header >= start else 0 in again and cells[0].isdecimal()):
            return header, header + 1

    # Otherwise it is the row above the counts, some of which may stand apart or be commented out.
    start = next((i for i in range(start) if _is_data(rows[i].cells) and is_year(rows[i].cells[0])), start)
    while start and _is_comment(rows[start - 1].cells) and any(map(is_number, candidates[start - 1][:2])):
        start -= 1
    has_header = start > 0 and len(candidates[start - 1]) >= least_width
    return (start - 1 if has_header else None), start


def _is_tier(row: Row) -> bool:
    """Whether a row next to the header could be part of it: words, and not only in the first column."""
    own = [cell for cell in row.cells[1:] if cell and not isinstance(cell, Merged)]
    return bool(own) and not _is_comment(row.cells) and not any(map(_is_value, row.cells))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Two tiers of headings as one. A blank in the upper tier continues the heading to its left."""
    names = []
    group = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if isinstance(above, LeftOut):
            group = below = ""
        elif above:
            group = above if below else ""
        names.append(f"{group} {below}".strip() if below else above)
    return names


def _unique(names: list[str]) -> list[str]:
    names = [name or f"column {i}" for i, name in enumerate(names, 1)]
    uses = Counter(names)
    return [f"{name} (column {i})" if uses[name] > 1 else name for i, name in enumerate(names, 1)]


def _named_once(names: list[str]) -> int:
    return sum(uses == 1 for name, uses in Counter(names).items() if name)


def _two_tiers(rows: list[Row], header: int, sheet: Sheet) -> tuple[list[str], bool]:
    """The header joined to a tier below or above it, and whether it needs that tier to name its columns."""
    names = _as_headings(rows[header], sheet)
    if header + 1 < len(rows) and _is_tier(rows[header + 1]):
        joined = _joined(names, _as_headings(rows[header + 1], sheet))
    elif header > 0 and _is_tier(rows[header - 1]):
        joined = _joined(_as_headings(rows[header - 1], sheet), names)
    else:
        return names, False
    # A title that happens to hold the separator has more cells than the table has columns.
    widest = max(len(names), *(len(row.cells) for row in rows[header + 2 : header + 5]), 0)
    if len(joined) > widest or sheet.separator == " ":
        return names, False
    return joined, _named_once(joined) > _named_once(names)


def _has_row_names(body: list[Row], width: int) -> bool:
    """R numbers its rows in a column that has no heading."""
    return all(len(row.cells) == width + 1 and row.cells[0] == str(i) for i, row in enumerate(body, 1))


def _ragged(rows: list[Row], width: int, sheet: Sheet, options: Options) -> Doubt:
    first = rows[0]
    spots = [Spot(row.number, sheet.left + i) for row in rows for i in range(len(row.cells))]
    text = quote(" | ".join(first.cells))
    own = in_cells(spots[: len(first.cells)])
    cause = f"Row {first.number}: {text} has {len(first.cells)} cells under {width} headings ({own})."
    remedies = list(sheet.other_separators)
    if len(first.cells) < width:
        advice = "Write NA in each empty cell."
    elif sheet.separator in (",", " ") and any(re.fullmatch(r"\d{3}", cell) for cell in first.cells[2:]):
        advice = "If a mark for thousands has split a count, take the mark out."
    else:
        advice = "Give each column a heading, and put quotation marks around a cell that holds the separator."
        corner = Spot(sheet.rows[-1].number, sheet.left + width - 1)
        headed = f"{Spot(sheet.rows[0].number, sheet.left)}:{corner}"
        remedies.append(Remedy("Read only the columns that have a heading", {"cells": headed}))
    if 2 * len(rows) < len(sheet.rows) - 1:
        remedies.append(options.leaving_out(spots))
    return Doubt(f"{cause} {advice}", remedies, spots)


def _evened_out(body: list[Row], width: int, sheet: Sheet, options: Options) -> list[Row]:
    """Every row with ``width`` cells, unless that could put a number under the wrong heading."""

    def is_shifted(cells: list[str]) -> bool:
        # Between spaces, an empty cell leaves no trace.
        is_uneven = any(cells[width:]) or (sheet.separator == " " and 1 < len(cells) < width)
        return is_uneven and any(cell[:1].isdigit() or parts_of(cell) for cell in cells[:width])

    if shifted := [row for row in body if len(row.cells) != width and is_shifted(row.cells)]:
        raise _ragged(shifted, width, sheet, options)
    return [
        row if len(row.cells) == width else Row(row.number, (row.cells + [""] * width)[:width])
        for row in body
    ]


def _is_switched_off(cells: list[str], names: set[str]) -> bool:
    """Whether a row would be like the others without its #."""
    first, *rest = filter(None, [cells[0].lstrip("# "), *cells[1:], "#"])
    return (is_year(first) or first in names) and any(map(_is_value, rest))


def _without_comments(rows: list[Row], width: int, sheet: Sheet, notes: Notes) -> list[Row]:
    marked = [row for row in rows if _has_hash(row.cells)]
    if not marked:
        return rows
    plain = {row.cells[0] for row in rows if not row.cells[0].isdecimal()}
    off = {row.number: row.cells for row in marked if _is_switched_off(row.cells, plain)}
    fitting = [row.cells for row in marked if row.number not in off and not any(row.cells[width:])]
    # A name that comes year after year is a site, however it is written.
    uses = Counter(cells[0] for cells in fitting if cells[0].strip("#") and any(map(_is_value, cells[1:])))
    names = {cells[0] for cells in fitting if uses[cells[0]] > 2 or not _is_comment(cells)}
    comments = {row.number for row in marked if row.cells[0] not in names}
    if comments:
        notes.add(f"Rows that start with # were left out: {spans(comments)}.")
    spots = [Spot(number, sheet.left) for number in off if number in comments]
    shown = quote_all([" | ".join(off[spot.row]) for spot in spots], 3)
    notes.caution(f"Rows that start with # look like counts: {shown}", spots, "If they are, take the # away.")
    return [row for row in rows if row.number not in comments]


def find_table(sheet: Sheet, options: Options, notes: Notes) -> Table:
    rows = [row for row in sheet.rows if any(row.cells)]
    header, start = _locate(rows, sheet, options.year) if rows else (None, 0)
    if above := [row.number for row in rows[: start if header is None else header] if _is_data(row.cells)]:
        notes.add(f"Rows above the table were left out: {spans(above)}.")
    width = sheet.width if header is None else len(rows[header].cells)
    body = _without_comments(rows[start:], width, sheet, notes)
    if not body:
        raise Doubt(f"The table is empty. {_WHAT_WORKS}")

    if header is None:
        names = other_names = [""] * Counter(len(row.cells) for row in body).most_common(1)[0][0]
    else:
        plain = rows[header].cells if sheet.headed else _as_headings(rows[header], sheet)
        joined, needs_both = (plain, False) if sheet.headed else _two_tiers(rows, header, sheet)
        if needs_both and _is_tier(body[0]) and len(body) > 1:
            body = body[1:]
        names, other_names = (joined, plain) if needs_both else (plain, joined)
        if _has_row_names(body, len(names)):
            names = ["", *names]
            other_names = ["", *other_names]
    return Table(
        names=_unique(names),
        rows=_evened_out(body, len(names), sheet, options),
        sources=list(range(sheet.left, sheet.left + len(names))),
        header_row=0 if header is None else rows[header].number,
        other_names={name.casefold(): i for i, name in enumerate(_unique(other_names)[: len(names)])},
    )


def separate_tables(sheet: Sheet, options: Options, doubted: Sequence[Spot]) -> Iterator[Remedy]:
    """Where several cells say "year", each heads a table: to its right, and down to the last of its years."""
    searched = sheet.rows[:_ROWS_SEARCHED]
    corners = [
        Spot(row.number, column)
        for row in searched
        for column, cell in enumerate(row.cells[:_CELLS_SEARCHED], sheet.left)
        if headings.says_year(cell) and not isinstance(cell, Merged)
    ]
    for top, column in corners if len(corners) > 1 and not (options.cells or options.year) else []:
        is_first = not any(corner.row == top and corner.column < column for corner in corners)
        left = right = column
        while is_first and sheet.at(Spot(top, left - 1)):
            left -= 1
        while sheet.at(Spot(top, right + 1)) and (top, right + 1) not in corners:
            right += 1
        below = [row for row, own in corners if row > top and left <= own <= right]
        end = min(below, default=sheet.rows[-1].number + 1)
        years = [row for row in range(top + 1, end) if holds_year(sheet.at(Spot(row, column)))]
        names = {sheet.at(Spot(top, own)).casefold() for own in range(left, right + 1)}
        named = {name.casefold() for name in (*options.count_names, *options.site_names, *options.where)}
        is_doubted = doubted and all(map(Area(top, left, end - 1, right).holds, doubted))
        if years and right > left and named <= names and not is_doubted:
            cells = f"{Spot(top, left)}:{Spot(years[-1], right)}"
            yield Remedy(f"Read only the table in cells {cells}", {"cells": cells})
