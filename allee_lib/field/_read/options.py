"""The keywords of ``read_census``, checked and turned into text."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.checks import instance, reject, whole
from .cells import text_of
from .doubts import Remedy, quote, quote_all
from .headings import says_occasion
from .spots import Area, Spot, area_of, in_cells, ranges

SEPARATOR_NAMES = {"tab": "\t", "space": " "}
_CHOICES: dict[str, list[Any]] = {
    "repeats": ["mean", "max", "sum"],
    "decimal": [".", ","],
    "day_first": [True, False],
}
_ACCEPTABLE = (
    *("years", "names", "fractions", "columns", "totals", "sites", "forecasts", "counts"),
    *("core sites", "filling"),
)


@dataclass(frozen=True)
class Options:
    year: str | None = None
    count: str | list[str] | None = None
    site: str | list[str] | None = None
    where: dict[str, str | list[str]] = field(default_factory=dict)
    repeats: str | None = None
    missing: list[str] = field(default_factory=list)
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    separator: str | None = None
    accept: list[str] = field(default_factory=list)
    cells: str | None = None
    leave_out: list[str] = field(default_factory=list)
    zero: list[str] = field(default_factory=list)
    first_year: int | None = None

    @cached_property
    def count_names(self) -> list[str]:
        return _texts(self.count)

    @cached_property
    def site_names(self) -> list[str]:
        return _texts(self.site)

    @property
    def wanted(self) -> dict[str, list[str]]:
        return {name: _texts(values) for name, values in self.where.items()}

    @property
    def counts_are_sites(self) -> bool:
        are_visits = self.repeats is not None and all(map(says_occasion, self.count_names))
        return len(self.count_names) > 1 and not are_visits

    @property
    def years_left_out(self) -> set[int]:
        return {int(text) for text in self.leave_out if text.isdecimal()}

    @property
    def cells_left_out(self) -> dict[str, Area]:
        return {text: area for text in self.leave_out if (area := area_of(text))}

    @property
    def adds_sites(self) -> bool:
        return self.site is not None or self.counts_are_sites

    def words(self) -> list[str]:
        """The names and values that the file should hold."""
        values = [value for own in self.wanted.values() for value in own]
        return [self.year or "", *self.site_names, *self.count_names, *self.where, *values]

    def given(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {name: value for name, value in asdict(self).items() if value not in (None, [], {})}

    def accepting(self, what: str, words: str) -> Remedy:
        """The remedy that waives one check, and keeps those that were waived before."""
        return Remedy(words, {"accept": [*self.accept, what]})

    def accepts(self, spot: Spot) -> bool:
        return any(area.holds(spot) for area in map(area_of, self.accept) if area)

    def leaving_out(self, spots: Iterable[Spot]) -> Remedy:
        distinct = set(spots)
        return Remedy(f"Leave out {in_cells(distinct)}", {"leave_out": [*self.leave_out, *ranges(distinct)]})

    def as_missing(self, mark: str) -> Remedy:
        return Remedy(f"Take {quote(mark)} to mean that nobody counted", {"missing": [*self.missing, mark]})

    def as_zero(self, mark: str) -> Remedy:
        return Remedy(f"Take {quote(mark)} to mean that there were no animals", {"zero": [*self.zero, mark]})

    def keeping(self, text: str) -> Remedy:
        """The remedy for something to leave out that is not there."""
        return Remedy(f"Go on without {text}", {"leave_out": [own for own in self.leave_out if own != text]})


def _text(value: Any) -> str:
    return str.__str__(text_of(value))  # plain text, whatever kind of cell it would make


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str | bytes | dict)


def _texts(value: Any) -> list[str]:
    return [] if value is None else [_text(item) for item in (value if _is_list(value) else [value])]


def _name(keyword: str, value: Any) -> str | None:
    if _is_list(value):
        reject(keyword, value, "use one name")
    return None if value is None else _text(value)


def _names(keyword: str, value: Any) -> str | list[str] | None:
    if not _is_list(value):
        return _name(keyword, value)
    names = _texts(value)
    if not names or len(set(names)) < len(names):
        reject(keyword, value, "use one name, or a list of different names")
    return names


def _cells(value: Any) -> str | None:
    if value is not None and not (isinstance(value, str) and area_of(value)):
        reject("cells", value, "use a range with its header, such as 'C2:D14'")
    return None if value is None else _text(value).upper()


def _leave_out(value: Any) -> list[str]:
    texts = [text.upper() for text in _texts(value)]
    if not all(text.isdecimal() or area_of(text) for text in texts):
        reject("leave_out", value, "use whole years or cells, like 2004 or 'B13'; a season is its first year")
    return list(dict.fromkeys(str(int(text)) if text.isdecimal() else text for text in texts))


def _separator(value: Any) -> str | None:
    if value is None or value in list(SEPARATOR_NAMES):
        return value  # type: ignore[no-any-return]
    if value == "\\t":  # as a shell hands it on
        return "tab"
    if not isinstance(value, str) or len(value) != 1 or value.isalnum() or value in '"\r\n':
        reject("separator", value, "use one character, such as ';', or 'tab' or 'space'")
    return value


def _encoding(value: Any) -> str | None:
    if value is None:
        return None
    try:
        "year".encode(value)
    except (LookupError, TypeError, ValueError):
        reject("encoding", value, "use the name of an encoding, such as 'cp1252'")
    return str(value)


def checked_options(**keywords: Any) -> Options:
    given = dict.fromkeys(asdict(Options())) | keywords
    for keyword, choices in _CHOICES.items():
        if given[keyword] is not None and given[keyword] not in choices:
            reject(keyword, given[keyword], f"use {' or '.join(map(repr, choices))}")
    accept = _texts(given["accept"])
    if not all(what in _ACCEPTABLE or area_of(what) for what in accept):
        reject("accept", given["accept"], f"use a cell such as 'B13', or any of {quote_all(_ACCEPTABLE)}")
    if both := {*map(str.casefold, _texts(given["zero"]))} & {*map(str.casefold, _texts(given["missing"]))}:
        reject("zero", given["zero"], f"{min(both)!r} cannot also mark a missing count")
    where = {} if given["where"] is None else instance("where", given["where"], dict, "{'species': 'wost'}")
    first_year = given["first_year"]
    return Options(
        year=_name("year", given["year"]),
        count=_names("count", given["count"]),
        site=_names("site", given["site"]),
        where={_text(name): _names("where", value) or "" for name, value in where.items()},
        repeats=given["repeats"],
        missing=_texts(given["missing"]),
        decimal=given["decimal"],
        day_first=given["day_first"],
        encoding=_encoding(given["encoding"]),
        sheet=None if given["sheet"] is None else str(given["sheet"]),
        separator=_separator(given["separator"]),
        accept=accept,
        cells=_cells(given["cells"]),
        leave_out=_leave_out(given["leave_out"]),
        zero=_texts(given["zero"]),
        first_year=None if first_year is None else whole("first_year", first_year, at_most=9999),
    )
