"""One cell: its text, and the number that it holds."""

import datetime
import numbers
import re
import unicodedata
from typing import Any, NamedTuple

# "none" may mean zero, so it is not among these. ``unlike`` asks about "nd" where a zero would fit.
_MISSING = re.compile(r"(?i)|[-.?]|-+|(#?n/?a|n\.a\.|<na>)( yet)?|nan|nat|null|nd|-9{2,4}([.,]0*)?")
# A number for each decimal mark. The other mark, a space or an apostrophe may group the thousands,
# but never before an exponent.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+|(?=[{mark}]\d))([{mark}]\d*)?([eE][-+]?\d+)?"
        rf"|[-+]?[1-9]\d{{0,2}}(?P<g>[{other} '’])(\d{{2,3}}(?P=g))*\d{{3}}([{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_DIGITS = r"\d(?:[\d.,'’ ]*\d)?"
_ROUGHLY = r"(?:[*~≈]+|(?i:ca?|approx|about|est)\.?) ?"
_PLUS_MINUS = r" ?\(?(?:±|\+ ?/? ?-|(?i:s\.?[ed]\.?) ?[=:]?) ?"
# A remark such as "(not counted)" is no footnote: it says that the number is not a count.
_FOOTNOTE = r"[*†‡§#?!^°¹²³⁰-⁹ᵃ-ᶻ]|[(\[](?!(?i:no|un|miss))[^()\[\]]*[)\]]"
_LETTERS = r"[a-z]|(?i:est|estimated?|approx|prov|provisional)\.?"
_DECORATED = re.compile(
    rf"(?P<before>(?:{_ROUGHLY})?[(\[]?)(?P<number>{_DIGITS})"
    rf"(?:{_PLUS_MINUS}(?P<error>{_DIGITS} ?%?)\)?)?"
    rf"(?P<after>[)\]]?(?: ?(?:{_LETTERS}))?(?: ?(?:{_FOOTNOTE}))*)"
)
_LONGEST_COUNT = 80


class Exact(str):
    """The text of a cell that held a number, so that its point is certainly a decimal point."""


class Computed(Exact):
    """A zero that is the result of a formula."""


class LeftOut(str):
    """The blank in place of a cell that the caller left out."""


class Merged(str):
    """The text of a merged cell, in the places that it covers after its first."""


class Unsaved(str):
    """A formula that was saved without its value."""

    FAULT = (
        "is a formula with no stored value. "
        "Open the workbook in a spreadsheet program, make it recalculate, and save it again."
    )


class Parts(NamedTuple):
    """A count as written. ``212 ± 30`` has an error, and ``187*`` and ``[88]`` are marked."""

    number: str
    error: str = ""
    marked: bool = False


def tidy(text: str) -> str:
    """Trimmed text, with plain spaces, dashes and digits."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", text)
        text = re.sub("[\u2010-\u2015\u2212]", "-", text)
        # Only the wide forms are narrowed: NFKC would turn a footnote mark, as in 44², into a digit.
        text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
        text = unicodedata.normalize("NFC", text)
    if "\n" in text or "\r" in text:  # a space would join 96 and 104 into one number
        text = re.sub(r"(?<=\d) *[\r\n]\s*(?=\d)", " / ", text)
    return " ".join(text.split())


def text_of(value: Any) -> str:
    """Any value as a cell."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float | numbers.Real) and not isinstance(value, bool):  # float alone is quick
        return Exact(f"{float(value):.15g}")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else tidy(str(value))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return cell.isdecimal() or any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def as_number(cell: str, decimal: str) -> float | None:
    """The cell's value, if it is a number with that decimal mark."""
    if cell.isdecimal():
        return float(cell)
    if isinstance(cell, Exact):
        decimal = "."
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    ungrouped = re.sub(rf"[^-+\deE{decimal}]", "", cell)
    return float(ungrouped.replace(",", "."))


def roughly(cell: str) -> float:
    """The cell's value with either decimal mark, or 0. It is for comparing columns, never for a count."""
    return as_number(cell, ".") or as_number(cell, ",") or 0.0


def parts_of(cell: str) -> Parts | None:
    """The number in a cell and what stands around it, or None if it holds no single number."""
    if is_number(cell):
        return Parts(cell)
    found = _DECORATED.fullmatch(cell) if len(cell) <= _LONGEST_COUNT else None
    if found is None or not is_number(found["number"]):
        return None
    return Parts(found["number"], found["error"] or "", marked=bool(found["before"] or found["after"]))
