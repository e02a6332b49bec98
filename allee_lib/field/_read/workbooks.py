"""One sheet of an xlsx, xls or ods workbook."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from .._extras import needs
from .cells import Merged, Unsaved, parts_of, text_of
from .doubts import Doubt, Remedy, quote, quote_all
from .sheet import MOST_CELLS, NOT_A_TABLE, Row, Sheet, check_reach, check_size, is_too_large
from .workbook_xml import Position, Survey, survey_workbook

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# In xls, the record of a sheet's size, and the row and column in each record of a value.
_XLS_SIZE = re.compile(rb"(?s)\x00\x02(?:\x0e\x00.{4}(.{3}\x00)|\x0a\x00..(..))..(..)\x00\x00")
_XLS_VALUE = re.compile(
    rb"(?s)(?=(?:\x03\x02\x0e|\x7e\x02\x0a|\xfd\x00\x0a|\x05\x02\x08|\x04\x02.|[\x06\xbd]\x00[^\x00-\x11])"
    rb"\x00(...\x00))"
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, SyntaxError, ValueError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def _check_xls_size(data: bytes) -> None:
    """calamine lays out every sheet as it opens the file. A stated size includes merely coloured cells."""
    sizes = list(_XLS_SIZE.finditer(data))
    ends = [size.start() for size in sizes[1:]] + [len(data)]
    cells = 0
    for size, end in zip(sizes, ends, strict=False):
        stated = [int.from_bytes(number, "little") for number in (size[1] or size[2], size[3])]
        values = [struct.unpack("<HH", place) for place in _XLS_VALUE.findall(data, size.end(), end)]
        inside = [(row, column) for row, column in values if row < stated[0] and column < stated[1]]
        height, width = (1 + max(reach) for reach in zip((0, 0), *inside, strict=True))
        check_reach("a sheet", height, width)
        cells += height * width
    check_size(cells, MOST_CELLS, "cells")


def _spread_merged(lines: list[list[str]], merged: Iterable[tuple[Position, Position]]) -> None:
    for (top, left), (bottom, right) in merged:
        if top >= len(lines) or left >= len(lines[top]):
            continue
        first = lines[top][left]
        for line in lines[top : bottom + 1]:
            line[left : right + 1] = [cell or Merged(first) for cell in line[left : right + 1]]


def _cells(values: list[Any]) -> list[str]:
    if values.count("") == len(values):  # there may be very many empty rows
        return values
    return [text_of(value) if value != "" else "" for value in values]


def _rows(page: Any, survey: Survey) -> list[Row]:
    lines = [_cells(values) for values in page.to_python(skip_empty_area=False)]
    for (row, column), cell in survey.cells.items():
        lines += [[] for _ in range(row + 1 - len(lines))]
        lines[row] += [""] * (column + 1 - len(lines[row]))
        lines[row][column] = cell
    _spread_merged(lines, page.merged_cell_ranges or survey.merged)
    return [Row(number, cells) for number, cells in enumerate(lines, 1)]


def _holds_numbers(book: Any, name: str, survey: Survey) -> bool:
    if is_too_large(survey.height, survey.width) or any(
        isinstance(cell, Unsaved) for cell in survey.cells.values()
    ):
        return True
    lines = book.get_sheet_by_name(name).to_python()
    return any(parts_of(text_of(value)) for line in lines for value in line if value != "")


def _which_sheet(cause: str, names: Sequence[str]) -> Doubt:
    remedies = [Remedy(f"Read the sheet {quote(name)}", {"sheet": name}) for name in names]
    return Doubt(f"{cause}: {quote_all(names)}.", remedies)


def _choose(book: Any, surveys: dict[str, Survey], wanted: str | None) -> str:
    if wanted is not None:
        for name in surveys:
            if name.casefold() == wanted.casefold():
                return name
        raise _which_sheet(f"The workbook has no sheet {quote(wanted)}, but has these", list(surveys))
    names = list(surveys)
    if len(names) > 1:
        names = [name for name in names if _holds_numbers(book, name, surveys[name])]
    if not names:
        raise Doubt("No sheet of the workbook holds a number. Use a column of years and a column of counts.")
    if len(names) > 1:
        raise _which_sheet("Several sheets could hold the counts", names)
    return names[0]


def workbook_sheet(data: bytes, wanted: str | None) -> Sheet:
    with needs("python_calamine", extra="excel"):
        import python_calamine as calamine
    try:
        is_xls = data.startswith(_OLD_EXCEL)
        surveyed = {} if is_xls else survey_workbook(data)
        if is_xls:
            _check_xls_size(data)
        elif b"opendocument" in data[:100]:  # these sheets too are all laid out at once
            for name, survey in surveyed.items():
                check_reach(f"sheet {quote(name)}", survey.height, survey.width)
            check_size(sum(survey.height * survey.width for survey in surveyed.values()), MOST_CELLS, "cells")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [page.name for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
        surveys = {name: surveyed.get(name, Survey()) for name in names}
        name = _choose(book, surveys, wanted)
        survey = surveys[name]
        check_reach(f"sheet {quote(name)}", survey.height, survey.width)
        return Sheet(
            _rows(book.get_sheet_by_name(name), survey),
            hidden_rows=frozenset(survey.hidden_rows),
            hidden_columns=frozenset(survey.hidden_columns),
            unchecked=is_xls,
            name=name,
        )
    except Doubt:
        raise
    except (calamine.CalamineError, *_DAMAGE) as error:
        cause = f"{NOT_A_TABLE} It may be a document or an archive, or be damaged, or have a password."
        raise Doubt(f"{cause} Save the table again as xlsx or CSV.") from error
