"""Numbered rows of cells, whatever kind of file they came from, and the part that the caller points at."""

from typing import NamedTuple

from .._reports import listed
from .cells import LeftOut
from .doubts import Doubt, Notes, Remedy, quote
from .options import Options
from .spots import Area, Spot, area_of, letters_of

MOST_BYTES = 50_000_000
MOST_ROWS = 200_000
MOST_COLUMNS = 20_000
MOST_CELLS = 10_000_000
NOT_A_TABLE = "The file is not text or a workbook that can be read."


class Row(NamedTuple):
    number: int
    cells: list[str]
    column: int = 0  # in a turned table, the sheet's column that held the year and the count


class Sheet(NamedTuple):
    rows: list[Row]  # with no number skipped
    separator: str | None = None  # of a text file
    other_separators: tuple[Remedy, ...] = ()  # to offer if no table is found
    headed: bool = False  # the first row is known to be the header
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    unchecked: bool = False  # an xls file, of which only the values can be seen
    left: int = 1  # the column of each row's first cell
    name: str | None = None  # in a workbook

    def at(self, spot: Spot) -> str:
        index = spot.row - self.rows[0].number if self.rows else 0
        cells = self.rows[index].cells if 0 <= index < len(self.rows) else []
        return cells[spot.column - self.left] if 0 <= spot.column - self.left < len(cells) else ""

    @property
    def width(self) -> int:
        return max((len(row.cells) for row in self.rows), default=0)


def check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise Doubt(f"The file has more than {limit:,} {unit}. Save the one population on its own.")


def is_too_large(height: int, width: int) -> bool:
    return height * width > MOST_CELLS or height > MOST_ROWS or width > MOST_COLUMNS


def check_reach(what: str, height: int, width: int) -> None:
    if is_too_large(height, width):
        raise Doubt(
            f"The values of {what} reach row {height:,} and column {width:,} ({letters_of(width)}). "
            f"The limits are {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. "
            "Delete any stray cell far from the table, or save the one population on its own as xlsx or CSV."
        )


def _cropped(sheet: Sheet, area: Area) -> Sheet:
    rows = [Row(row.number, row.cells[area.left - 1 : area.right]) for row in sheet.rows]
    rows = rows[area.top - 1 : area.bottom]
    return sheet._replace(rows=rows, left=area.left, headed=sheet.headed and area.top == 1)


def pointed_at(sheet: Sheet, options: Options, notes: Notes) -> Sheet:
    """The cells that the caller chose, with a blank in place of each one that is to be left out."""
    rows = list(sheet.rows)
    gone = {}
    for text, area in options.cells_left_out.items():
        spots = [
            Spot(row.number, column)
            for row in sheet.rows[area.top - 1 : area.bottom]
            for column in range(area.left, min(area.right, len(row.cells)) + 1)
        ]
        if not spots:
            raise Doubt(f"There is nothing at {text} to leave out.", [options.keeping(text)])
        for spot in spots:
            gone[spot] = sheet.at(spot)
            cells = list(rows[spot.row - 1].cells)
            cells[spot.column - 1] = LeftOut()
            rows[spot.row - 1] = Row(spot.row, cells)
    held = listed([quote(cell) for cell in gone.values() if cell], 6) or "a blank"
    notes.caution(f"This was left out by choice: {held}", gone)
    sheet = sheet._replace(rows=rows)
    chosen = area_of(options.cells or "")
    return _cropped(sheet, chosen) if chosen else sheet
