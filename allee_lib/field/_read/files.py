"""A path, an open file or a DataFrame as a sheet."""

import os
import re
from typing import Any

from ..._support.checks import reject
from .cells import text_of
from .dates import is_year
from .doubts import Doubt
from .options import Options
from .sheet import MOST_BYTES, Row, Sheet, check_reach, check_size
from .text import decode, text_sheet
from .workbooks import is_workbook, workbook_sheet

_MARKUP = re.compile(r"(?i)\ufeff?\s*(<[?!]|<(html|head|meta|style|body|div|table|workbook)\b|MIME-Version:)")


def name_of(source: Any) -> str | None:
    """The file's name as it was given, if it has one."""
    if hasattr(source, "itertuples"):
        return None
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fsdecode(name) if isinstance(name, str | os.PathLike) else None


def _frame_sheet(frame: Any) -> Sheet:
    check_reach("the DataFrame", len(frame), len(frame.columns))
    if any(frame.index.names) or all(is_year(text_of(label)) for label in frame.index[:50]):
        frame = frame.reset_index(allow_duplicates=True)
    lines = [frame.columns, *frame.itertuples(index=False, name=None)]
    rows = [Row(number, [text_of(value) for value in line]) for number, line in enumerate(lines, 1)]
    return Sheet(rows, headed=True)


def _contents(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:  # "~counts.csv" is no home folder
            return file.read(MOST_BYTES + 1)
    if not hasattr(source, "read"):
        reject("source", source, "use a path, an open file or a DataFrame; for two lists, use Census")
    try:
        contents: bytes | str = source.read(MOST_BYTES + 1)
    except UnicodeError:
        reject("source", source, "open the file in binary mode, or give its path")
    return contents


def load(source: Any, options: Options) -> Sheet:
    if hasattr(source, "itertuples"):
        return _frame_sheet(source)
    contents = _contents(source)
    check_size(len(contents), MOST_BYTES, "bytes")
    if isinstance(contents, bytes) and is_workbook(contents):
        return workbook_sheet(contents, options.sheet)
    if options.sheet is not None:
        reject("sheet", options.sheet, "leave it out, because only a workbook has sheets")
    text = contents if isinstance(contents, str) else decode(contents, options)
    if _MARKUP.match(text) or "</td>" in text[:10_000].casefold():
        raise Doubt(
            "The file is a web page or XML, whatever its name says, and its cells cannot be checked. "
            "Open it in a spreadsheet program and save it as xlsx."
        )
    return text_sheet(text, options.separator)
