"""The years and counts that cells stand for. A column is read as a whole, and doubt is an error."""

import datetime
import numbers
import re
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from .._support.checks import Array

_MISSING = re.compile(r"(?i)|[-.?]|-+|(#?n/?a|n\.a\.|<na>)( yet)?|nan|nat|null|none|nd|-9{2,4}([.,]0*)?")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(?P<g>[{other} '’])(\d{{2,3}}(?P=g))*\d{{3}}|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_SEASON = re.compile(r"(?i)(?:[a-z]+ )?(\d{4}) ?[-/] ?(\d{4}|\d{1,2})")
_CLOCK = re.compile(r"(?i)[T ]\d{1,2}:\d\d.*")
_DATES = ("%Y %m %d", "%Y %m", "%Y %b %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y")


class Exact(str):
    """The text of a cell that held a number, so that its point is certainly a decimal point."""


def text_of(value: Any) -> str:
    """Any cell as trimmed text, with plain spaces and dashes."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Exact(f"{float(value):.15g}")
    text = value.isoformat() if isinstance(value, datetime.date) else "" if value is None else str(value)
    if not text.isascii():
        text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b\ufeff]", "", text))
        # Compatibility forms would turn a footnote mark, as in 44², into a digit.
        text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
        text = unicodedata.normalize("NFC", text)
    return " ".join(text.split())


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def as_number(cell: str, mark: str) -> float | None:
    mark = "." if isinstance(cell, Exact) else mark
    if not _NUMBER[mark].fullmatch(cell):
        return None
    return float(re.sub(rf"[^-+\deE{mark}]", "", cell).replace(",", "."))


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def _date(cell: str, day_first: bool) -> float | None:
    """A date as a year and a fraction, which is the same for one day of the calendar in every year."""
    plain = " ".join(re.findall(r"[^-/., ]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", cell)))
    plain = _CLOCK.sub("", plain)
    if re.search(r"\b\d{4}\b", plain) and len(plain) < 30:
        for form in ("%d %m %Y" if day_first else "%m %d %Y", *_DATES, "%m %Y"):
            with suppress(ValueError):
                day = datetime.datetime.strptime(plain, form)
                return day.year + (day.replace(year=2000).timetuple().tm_yday - 1) / 366
    return None


def _season(cell: str) -> float | None:
    found = _SEASON.fullmatch(cell)
    return float(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def is_year(cell: str) -> bool:
    """Whether a cell could be a calendar year, a season or a date."""
    if is_number(cell) and not re.fullmatch(r"\d{8}", cell):
        return any(1500 <= (as_number(cell, mark) or 0) <= 2200 for mark in ".,")
    return bool(_season(cell) or _date(cell, True) or _date(cell, False))


def doubt(place: str, cell: str, cause: str) -> NoReturn:
    raise ValueError(f"{place}: {cell[:40]!r} {cause}.")


def read_counts(
    cells: Sequence[str], places: Sequence[str], decimal: str | None = None, missing: Collection[str] = ()
) -> Array:
    """The counts, with NaN for those that are missing."""
    given = [i for i, cell in enumerate(cells) if not is_missing(cell) and cell.casefold() not in missing]
    readings = {mark: [as_number(cells[i], mark) for i in given] for mark in decimal or ".,"}
    best = min(readings.values(), key=lambda values: values.count(None))
    for i, value in zip(given, best, strict=True):
        if value is None and is_number(cells[i]):
            doubt(places[i], cells[i], "has another decimal mark than the rest; correct it, or decimal=")
        if value is None or not 0 <= value <= 1e10:
            advice = f"correct it, or pass missing={cells[i][:40]!r} to read_census if nobody counted"
            doubt(places[i], cells[i], f"is not a count from 0 to 1e10; {advice}")
    for other in readings.values():
        if None not in other and other != best:
            i, one, two = next(both for both in zip(given, best, other, strict=True) if both[1] != both[2])
            advice = "pass decimal='.' to read_census for the first, or decimal=',' for the second"
            doubt(places[i], cells[i], f"could be {one:g} or {two:g}; {advice}")
    counts = np.full(len(cells), np.nan)
    counts[given] = np.array(best, float)
    return counts


def read_years(cells: Sequence[str], places: Sequence[str], day_first: bool | None = None) -> Array:
    """Years as numbers. A season counts as the year in which it starts."""
    # Only the column as a whole tells the season 2001-02 from February 2001.
    seasons = not any(re.fullmatch(r"\d{4}[-/]\d\d?", cell) and not _season(cell) for cell in cells)
    seasons |= sum(bool(_season(cell)) for cell in cells) > len(cells) / 2

    def read(cell: str, day_first: bool) -> float | None:
        if is_number(cell) and not re.fullmatch(r"\d{8}", cell):
            values = [value for mark in ".," if (value := as_number(cell, mark)) is not None]
            return min(values, key=lambda value: not 1500 <= value <= 2200)
        return _season(cell) if seasons and _SEASON.fullmatch(cell) else _date(cell, day_first)

    orders = [True, False] if day_first is None else [day_first]
    readings = [[read(cell, order) for cell in cells] for order in orders]
    best = min(readings, key=lambda values: values.count(None))
    for place, cell, value in zip(places, cells, best, strict=True):
        if value is None or not 0 <= value <= 20_000:
            advice = "write 1998, 1998/99 or 1998-06-15, or name another column with year="
            doubt(place, cell, f"is not a year, a season or a date; {advice}")
    years = np.array(best, float)
    for other in readings:
        # The order does not matter if it shifts every date alike.
        if None not in other and len(years) and np.ptp(shift := np.array(other, float) - years) > 1e-9:
            i = int(np.abs(shift).argmax())
            doubt(places[i], cells[i], "could start with the day or the month; pass day_first=True or False")
    gap = np.diff(np.sort(years)).max(initial=0)
    if gap > 50 and years.min() < 100 and (years.max() < 100 or gap > 1000):
        i = int(years.argmin())
        doubt(places[i], cells[i], "seems to lack its century; write every year with four digits")
    return years
