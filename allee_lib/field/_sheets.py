"""A text file, a workbook or a DataFrame as numbered rows of text."""

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Collection
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .._support.checks import needs, reject
from ._cells import doubt, is_number, is_year, text_of

MOST_BYTES, MOST_ROWS = 50_000_000, 200_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932", "gb18030", "utf-8")
Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    rows: list[Row]
    spaced: bool = False  # columns are set apart by spaces alone, so that a blank cell leaves no trace
    headed: bool = False  # the first row is known to be the header


def _too_large(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(f"{name!r} has more than {limit:,} {unit}; save the one population on its own.")


def _decode(data: bytes, encoding: str | None, words: Collection[str]) -> str:
    """Digits are the same in every code page, so one is chosen in which the caller's ``words`` appear."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 5 * data.count(0) > len(data):
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    if encoding is not None:
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError, TypeError):
            reject("encoding", encoding, "the file is not such text; name its encoding, as in 'cp1252'")
    with suppress(UnicodeError):
        return data.decode("utf-8")
    for page in _CODE_PAGES:
        text = data.decode(page, "replace")
        if all(word.casefold() in text.casefold() for word in words):
            return text
    return data.decode("cp1252", "replace")


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader, rows, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), [], 1
    try:
        for cells in reader:
            if reader.line_num > number and re.search(rf"\n[^\n]*\d{{4}}[{separator}]", "".join(cells)):
                doubt(f"Row {number}", lines[number - 1].strip(), "opens a quotation mark; close it")
            rows.append((number, [text_of(cell) for cell in cells]))
            number = reader.line_num + 1
    except csv.Error as error:
        doubt(f"Row {number}", lines[number - 1], f"is not part of a table ({error}); save it as CSV")
    return rows


def _separator(lines: list[str]) -> str:
    """The separator that frees the most years, or failing that numbers. Spaces are the last resort."""
    samples = {}
    for separator in "\t;|, ":
        with suppress(ValueError):
            rows = _split(lines[:300], separator)
            samples[separator] = [cells[:50] for _, cells in rows if len(cells) > 1]
    for sign in (is_year, is_number):
        scores = {mark: sum(any(map(sign, cells)) for cells in rows) for mark, rows in samples.items()}
        scores[" "] = scores.get(" ", 0) // 2
        if max(scores.values()):
            return max(scores, key=scores.__getitem__)
    return ","


def _text(name: str, text: str) -> Sheet:
    _too_large(name, max(text.count("\n"), text.count("\r")), MOST_ROWS, "rows")
    lines = io.StringIO(text.lstrip("\ufeff").rstrip("\x1a"), newline=None).readlines()
    lines = [line.replace('"', "") if line.startswith("#") else line for line in lines]
    separator = _separator(lines)
    rows = _split(lines, separator)
    if separator == " ":  # a heading may hold single spaces, where wider ones set the columns apart
        for number, cells in rows[:300]:
            headings = re.split(r" {2,}", lines[number - 1].strip())
            if len(headings) > 1 and not any(map(is_number, cells)):
                cells[:] = [text_of(heading.strip('"')) for heading in headings]
    return Sheet(rows, spaced=separator == " ")


def _workbook(name: str, data: bytes, sheet: str | None) -> Sheet:
    with needs("openpyxl", extra="excel"):
        import openpyxl
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        _too_large(name, size, MOST_BYTES, "bytes when unpacked")
        pages = {}
        for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # some programs record too small a range
            cells = islice(page.iter_rows(values_only=True), MOST_ROWS + 1)
            pages[page.title] = [(i, [text_of(cell) for cell in row]) for i, row in enumerate(cells, 1)]
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"{name!r} is not a sound xlsx workbook; save it as xlsx or CSV.") from error
    if sheet is None:
        chosen = [title for title, rows in pages.items() if any(any(map(is_number, c)) for _, c in rows)]
    else:
        chosen = [title for title in pages if title.casefold() == str(sheet).casefold()]
    if len(chosen) != 1:
        reject("sheet", sheet, f"name the one that holds the counts, among {list(pages)[:20]}")
    _too_large(name, len(pages[chosen[0]]), MOST_ROWS, "rows")
    return Sheet(pages[chosen[0]])


def _frame(frame: Any) -> Sheet:
    _too_large("The table", len(frame), MOST_ROWS, "rows")
    if any(frame.index.names) or all(is_year(text_of(label)) for label in frame.index[:50]):
        frame = frame.reset_index(allow_duplicates=True)
    rows = [frame.columns, *frame.itertuples(index=False)]
    return Sheet([(i, [text_of(cell) for cell in row]) for i, row in enumerate(rows)], headed=True)


def load(source: Any, encoding: str | None, sheet: str | None, words: Collection[str]) -> Sheet:
    """The rows of a path, an open file or a DataFrame. ``words`` are names that it should hold."""
    if hasattr(source, "itertuples"):
        return _frame(source)
    if isinstance(source, str | os.PathLike):
        name, path = Path(source).name, Path(source).expanduser()
        _too_large(name, path.stat().st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    elif hasattr(source, "read"):
        name, data = "The file", source.read(MOST_BYTES + 1)
    else:
        reject("source", source, "use a path, an open file or a DataFrame; for two lists, use Census")
    _too_large(name, len(data), MOST_BYTES, "bytes")
    if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
        return _workbook(name, data, sheet)
    if sheet is not None:
        reject("sheet", sheet, "leave it out, because only an xlsx workbook has sheets")
    if isinstance(data, bytes) and data.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
        raise ValueError(f"{name!r} is an old xls, a PDF or a compressed file; save it as xlsx or CSV.")
    return _text(name, data if isinstance(data, str) else _decode(data, encoding, words))
