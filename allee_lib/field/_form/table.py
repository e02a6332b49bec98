"""The user's own table as HTML, with what the reader made of each cell."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from markupsafe import Markup

from .._read.view import TableView, ViewCell

_Item = TypeVar("_Item")
_KEY = {"year": "year", "count": "count that is used", "left-out": "left out", "flagged": "see the message"}
_LONGEST_CELL = 40
_SHORTEST_TITLE = 16  # longer than any count or date
_SHEET = Markup(
    '<div class="allee-sheet" role="region" aria-label="Your table" tabindex="0">'
    "<table><thead><tr><th></th>{}</tr></thead><tbody>{}</tbody></table></div>"
    '<div class="allee-key">{}</div>'
)


def _with_gaps(numbers: Sequence[int], items: Sequence[_Item]) -> Iterator[_Item | None]:
    """The items, with None wherever their numbers jump."""
    for index, item in enumerate(items):
        if index and numbers[index] > numbers[index - 1] + 1:
            yield None
        yield item


def _marks(cell: ViewCell) -> list[str]:
    return [cell.role.replace(" ", "-"), "flagged" if cell.flagged else ""]


def _cell(cell: ViewCell | None, span: int = 1) -> Markup:
    if cell is None:
        return Markup("<td>…</td>")
    shown = cell.text if len(cell.text) <= _LONGEST_CELL else f"{cell.text[:_LONGEST_CELL]}…"
    spanning = Markup(' colspan="{}"').format(span) if span > 1 else ""
    return Markup('<td{} class="{}">{}</td>').format(spanning, " ".join(_marks(cell)).strip(), shown)


def _cells(cells: Iterable[ViewCell | None]) -> Iterator[Markup]:
    """A merged title comes once for each of its columns, and would widen them all."""
    for cell, run in groupby(cells):
        many = len(list(run))
        is_title = cell is not None and len(cell.text) >= _SHORTEST_TITLE
        yield from [_cell(cell, many)] if is_title else [_cell(cell)] * many


def table_html(table: TableView) -> Markup:
    join = Markup().join
    letters = [letter or "…" for letter in _with_gaps(table.columns, table.letters)]
    lines = []
    for row in _with_gaps([row.number for row in table.rows], table.rows):
        cells = join(_cells(_with_gaps(table.columns, row.cells))) if row else ""
        lines.append(Markup('<tr><th scope="row">{}</th>{}</tr>').format(row.number if row else "⋮", cells))
    used = {mark for row in table.rows for cell in row.cells for mark in _marks(cell)}
    key = [Markup('<span class="{}">{}</span>').format(mark, _KEY[mark]) for mark in _KEY if mark in used]
    if len(table.rows) < table.height or len(table.columns) < table.width:
        key.append(
            Markup("<span>This is part of {:,} rows by {:,} columns.</span>").format(
                table.height, table.width
            )
        )
    headings = join(Markup('<th scope="col">{}</th>').format(letter) for letter in letters)
    return _SHEET.format(headings, join(lines), join(key))
