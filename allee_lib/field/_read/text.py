"""A text file as a sheet: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from .cells import is_number, parts_of, tidy
from .dates import holds_year, is_year
from .doubts import Doubt, Remedy, quote
from .options import SEPARATOR_NAMES, Options
from .sheet import MOST_COLUMNS, MOST_ROWS, NOT_A_TABLE, Row, Sheet, check_reach, check_size

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932", "gb18030", "utf-8")
_DOCUMENTS = (b"%PDF", b"%!PS", b"{\\rtf", b"\x1f\x8b", b"\x89PNG", b"\xff\xd8\xff")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_USUAL_SEPARATORS = "\t;|, "
_RARE_SEPARATORS = ":~^&=/"
_SAMPLE_LINES = 300
_SAMPLE_WIDTH = 2000
_SAMPLE_CELLS = 50


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if 5 * data.count(0) > len(data):  # in UTF-16, half of each digit is a zero byte
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    return None


def _encodings_that_work(data: bytes) -> Iterator[Remedy]:
    wide = _wide_encoding(data)
    for encoding in [wide] if wide else ["utf-8", *_CODE_PAGES[:3]]:
        with suppress(UnicodeError):
            data.decode(encoding)
            yield Remedy(f"Read it as {encoding}", {"encoding": encoding})


def decode(data: bytes, options: Options) -> str:
    """Digits are the same in every code page, so one is chosen in which the caller's words appear."""
    start = data[:_SAMPLE_WIDTH].decode(_wide_encoding(data) or "cp1252", "replace")
    controls = _CONTROL.findall(start.replace(options.separator or " ", " "))
    if data.startswith(_DOCUMENTS) or len(controls) > 1 + len(start) / 50:
        raise Doubt(f"{NOT_A_TABLE} It may be a PDF, a picture or an archive. Save the table as xlsx or CSV.")
    if encoding := options.encoding or _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeError:
            cause = f"The file is not text in {encoding}. Save the table as xlsx, or as CSV in UTF-8."
            raise Doubt(cause, _encodings_that_work(data)) from None
    with suppress(UnicodeError):
        return data.decode("utf-8")
    for page in _CODE_PAGES:
        text = data.decode(page, "replace")
        folded = text.casefold()
        if all(word.casefold() in folded for word in options.words()):
            return text
    return data.decode("cp1252", "replace")


def _tidied(cells: list[str]) -> list[str]:
    # Most rows of a large file need nothing, and one look at the whole row is much the quicker.
    padded = f" {' '.join(cells)} "
    if padded.isascii() and padded.isprintable() and "  " not in padded:
        return cells
    return [cell if cell.isascii() and cell.isalnum() else tidy(cell) for cell in cells]


def _evenly_spaced(line: str) -> str:
    return line.replace("\t", " ").strip() + "\n"


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [_evenly_spaced(line) for line in lines]
    swallowed_row = re.compile(rf"\n[^\n]*\d{{4}}{re.escape(separator)}")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    start = 0  # a row may take several lines

    def fault(words: str) -> Doubt:
        return Doubt(f"Row {len(rows) + 1}: {quote(lines[start].strip())} {words}.")

    try:
        for cells in reader:
            check_size(len(cells), MOST_COLUMNS, "columns")
            if reader.line_num > start + 1 and swallowed_row.search("".join(cells)):
                raise fault("opens a quotation mark. Close it")
            rows.append(Row(len(rows) + 1, _tidied(cells)))
            start = reader.line_num
    except csv.Error:
        raise fault("is not part of a table. Save the table as xlsx or CSV") from None
    return rows


def _sample(lines: list[str], separator: str) -> list[list[str]]:
    """The first lines that the separator splits, each alone, so that a stray quote spoils no other."""
    rows = []
    for line in lines[:_SAMPLE_LINES]:
        start = line[:_SAMPLE_WIDTH]
        if separator in start:
            rows += [row.cells[:_SAMPLE_CELLS] for row in _split([start], separator)]
    return [cells for cells in rows if len(cells) > 1]


def _worth(cells: list[str]) -> float:
    """How much a row looks like a census: most for a year, less for one in text, a little for a number."""
    worth = 0.25 if any(map(parts_of, cells)) else 0.0
    # "1992 12" could be a December, but is more likely the start of "1992 12,084".
    candidates = [cell for cell in cells if not re.fullmatch(r"\d{4} \d+", cell)]
    if any(map(is_year, candidates)):
        return worth + 1
    in_text = any(holds_year(cell) and not re.search("[;|]", cell) for cell in candidates)
    return worth + 0.8 if in_text else worth


def _score(rows: list[list[str]]) -> float:
    """The worth of the rows, doubled if a header of their width stands among them."""
    worths = [_worth(cells) for cells in rows]
    widths = Counter(len(cells) for cells, worth in zip(rows, worths, strict=True) if worth)
    if not widths:
        return 0
    usual_width = widths.most_common(1)[0][0]
    headed = any(len(cells) == usual_width and not worth for cells, worth in zip(rows, worths, strict=True))
    return sum(worths) * (2 if headed else 1)


def _guess_separator(lines: list[str]) -> str:
    scores = {separator: _score(_sample(lines, separator)) for separator in _USUAL_SEPARATORS}
    scores[" "] *= 0.45  # spaces also fall inside cells, so they are the last resort
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ","


def _other_separators(lines: list[str], used: str) -> Iterator[Remedy]:
    """Those that set a year apart in most of the first lines."""
    lines = [line for line in lines[:30] if line.strip()]
    names = {separator: name for name, separator in SEPARATOR_NAMES.items()}
    for separator in (_USUAL_SEPARATORS + _RARE_SEPARATORS).replace(used, ""):
        with_years = sum(any(map(is_year, cells)) for cells in _sample(lines, separator))
        if 2 * with_years > len(lines):
            name = names.get(separator, separator)
            shown = names.get(separator, quote(separator))
            yield Remedy(f"Split the columns at each {shown}", {"separator": name})


def _join_spaced_headings(rows: list[Row], lines: list[str]) -> None:
    """A heading may hold single spaces, where wider ones set the columns apart."""
    for row, line in zip(rows[:_SAMPLE_LINES], lines, strict=False):
        headings = re.split(r" {2,}", line.strip())
        if len(headings) > 1 and not any(map(is_number, row.cells)):
            row.cells[:] = [tidy(heading.strip('"')) for heading in headings]


def text_sheet(text: str, separator: str | None) -> Sheet:
    text = text.lstrip("\ufeff").rstrip("\x1a")  # the marks of a file's start and end
    check_size(max(text.count("\n"), text.count("\r")), MOST_ROWS, "rows")
    lines = io.StringIO(text, newline=None).readlines()
    lines = [line.replace('"', "") if line[0] == "#" and line.count('"') % 2 else line for line in lines]
    separator = SEPARATOR_NAMES.get(separator, separator) if separator else _guess_separator(lines)
    rows = _split(lines, separator)
    if separator == " ":
        _join_spaced_headings(rows, lines)
    sheet = Sheet(rows, separator, tuple(_other_separators(lines, separator)))
    check_reach("the file", len(rows), sheet.width)
    return sheet
