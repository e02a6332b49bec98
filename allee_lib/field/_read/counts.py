"""A column of cells as counts. Only the column as a whole tells its decimal mark."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._reports import listed
from .cells import LeftOut, Merged, Parts, Unsaved, as_number, is_missing, parts_of
from .doubts import Doubt, Notes, Remedy, quote, quote_all
from .options import Options
from .spots import Spot

LARGEST_COUNT = 1e10
_LIKELY_ZERO = re.compile(r"(?i)none|nil|zero|absent|extinct|not (seen|found|present)")  # orders the remedies
_SCALED = re.compile(r"\d ?[km]\b")
_MARK_NAMES = {".": "point", ",": "comma"}


class Count(NamedTuple):
    """A number of animals and its standard error. Either is NaN if the cell does not give it."""

    number: float = math.nan
    error: float = math.nan


def _not_a_count(i: int, cells: Sequence[str], spots: Sequence[Spot], options: Options) -> Doubt:
    cell = cells[i]
    alike = [spot for own, spot in zip(cells, spots, strict=True) if own == cell]
    if isinstance(cell, Unsaved):
        remedies = [options.leaving_out(alike)] if 2 * len(alike) < len(cells) else []
        return Doubt(f"{spots[i].holding('the count')} {Unsaved.FAULT}", remedies, alike)
    is_own_fault = len(alike) == 1 and re.match(r"\d", cell)  # and so no mark that may come again
    remedies = [options.leaving_out(alike) if is_own_fault else options.as_missing(cell)]
    if re.search(r"[1-9#]", cell):
        fault = "is not a count, which is one number from 0 to 10 billion. Correct it, or leave it empty."
    else:
        fault = "is not a count. Write 0 if no animals were found, and leave it empty if nobody counted."
        remedies.insert(0 if _LIKELY_ZERO.match(cell) else 1, options.as_zero(cell))
    return Doubt(f"{spots[i].holding(quote(cell))} {fault}", remedies, alike)


def _choose_mark(decimal: str, cell: str) -> Remedy:
    meaning = f"{quote(cell)} is {as_number(cell, decimal):.12g}"
    return Remedy(f"The decimal mark is a {_MARK_NAMES[decimal]}, so {meaning}", {"decimal": decimal})


def _decimal_mark(
    numbers: Sequence[str], spots: Sequence[Spot], options: Options, commas_group: bool, notes: Notes
) -> str:
    """The mark with which all the numbers can be read. If both will do, they must agree."""
    readings = {mark: [as_number(number, mark) for number in numbers] for mark in ".,"}
    mark = options.decimal or min(readings, key=lambda mark: readings[mark].count(None))
    other = "," if mark == "." else "."
    if None in readings[mark]:
        cell = numbers[readings[mark].index(None)]
        unread = [spot for spot, reading in zip(spots, readings[mark], strict=True) if reading is None]
        cause = f"{unread[0].holding(quote(cell))} does not have a {_MARK_NAMES[mark]} as its decimal mark."
        remedy = options.leaving_out(unread) if None in readings[other] else _choose_mark(other, cell)
        raise Doubt(f"{cause} Write all the counts in one way.", [remedy], unread)
    if options.decimal or None in readings[other]:
        return mark
    unclear = [i for i in range(len(numbers)) if readings["."][i] != readings[","][i]]
    if not unclear:
        return mark
    i = unclear[0]
    if commas_group and all("." not in numbers[j] for j in unclear):
        notes.add(f"Commas in the counts mark thousands: {quote(numbers[i])} is {readings['.'][i]:.0f}.")
        return "."
    cause = f"{spots[i].holding(quote(numbers[i]))} could be {readings['.'][i]:g} or {readings[','][i]:g}."
    whole_first = sorted(".,", key=lambda mark: mark in numbers[i])
    remedies = [_choose_mark(mark, numbers[i]) for mark in whole_first]
    raise Doubt(f"{cause} Write it with no mark for thousands.", remedies, [spots[j] for j in unclear])


def _error(parts: Parts, number: float, decimal: str) -> float:
    if (error := as_number(parts.error.rstrip(" %"), decimal)) is None:
        return math.nan
    return error * number / 100 if parts.error.endswith("%") else error


def read_counts(
    cells: Sequence[str],
    spots: Sequence[Spot],
    years: Sequence[float],
    options: Options,
    notes: Notes,
    commas_group: bool = False,
) -> list[Count]:
    """The count in each cell. With ``commas_group``, 12,084 is twelve thousand unless others gainsay it."""
    missing = {mark.casefold() for mark in options.missing}
    zero = {mark.casefold() for mark in options.zero}
    written: dict[int, Parts] = {}
    merged = []
    # A k or an m means thousands or millions, unless the footnotes have run that far into the alphabet.
    may_be_scaled = not re.search(r"\d ?[ijln]\b", "|".join(cells))
    for i, cell in enumerate(cells):
        if cell.casefold() in zero and not isinstance(cell, LeftOut):
            written[i] = Parts("0")
        elif is_missing(cell) or cell.casefold() in missing:
            continue
        elif isinstance(cell, Merged):
            merged.append(spots[i])
        elif (parts := parts_of(cell)) and not (may_be_scaled and _SCALED.search(cell)):
            written[i] = parts
        else:
            raise _not_a_count(i, cells, spots, options)

    numbers = [parts.number for parts in written.values()]
    decimal = _decimal_mark(numbers, [spots[i] for i in written], options, commas_group, notes)
    counts = [Count()] * len(cells)
    for i, parts in written.items():
        number = as_number(parts.number, decimal)
        if number is None or not 0 <= number <= LARGEST_COUNT:
            raise _not_a_count(i, cells, spots, options)
        counts[i] = Count(number, _error(parts, number, decimal))

    for marks, meaning in ((options.missing, "that nobody counted"), (options.zero, "a count of 0")):
        if marks:
            notes.add(f"By choice, {quote_all(marks)} was taken to mean {meaning}.")
    notes.caution("A count in a merged cell was used once, and not in the rest of that cell", merged)
    marked = [i for i, parts in written.items() if parts.marked]
    each = listed([f"{quote(cells[i])} in {int(years[i])}" for i in marked], 6)
    finding = f"Counts with a mark or a remark were used as they stand: {each}"
    notes.caution(finding, [spots[i] for i in marked])
    return counts
