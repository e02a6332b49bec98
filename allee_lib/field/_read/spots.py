"""Where a cell stands, in a spreadsheet's terms: B7, or the range C2:D14."""

import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from .._reports import listed

_CORNER = r"([A-Z]{0,3})([1-9]\d{0,6})?"


def letters_of(column: int) -> str:
    return letters_of((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def column_of(letters: str) -> int:
    return 26 * column_of(letters[:-1]) + ord(letters[-1]) - ord("A") + 1 if letters else 0


class Spot(NamedTuple):
    """One cell. Rows and columns count from 1."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{letters_of(self.column)}{self.row}"

    def holding(self, what: str) -> str:
        """The opening of a sentence about what is in the cell."""
        return f"Row {self.row}: {what} in cell {self}"


class Area(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    def holds(self, spot: Spot) -> bool:
        return self.top <= spot.row <= self.bottom and self.left <= spot.column <= self.right


def area_of(text: str) -> Area | None:
    """``B7``, ``C2:D14``, or with open ends ``C:D``, ``C2:D`` and ``2:14``. None for any other text."""
    text = re.sub(r"[$ ]", "", text.upper())
    if re.fullmatch(r"[A-Z]+\d+", text):
        text = f"{text}:{text}"
    found = re.fullmatch(f"(?=.+:.){_CORNER}:{_CORNER}", text)
    if found is None or bool(found[1]) != bool(found[3]):
        return None
    top, bottom = sorted([int(found[2] or 1), int(found[4] or sys.maxsize)])
    left, right = sorted([column_of(found[1]) or 1, column_of(found[3]) or sys.maxsize])
    return Area(top, left, bottom, right)


def ranges(spots: Iterable[Spot]) -> list[str]:
    """The cells, with each unbroken run as one range. Runs go down, or along if that takes fewer."""
    distinct = set(spots)

    def runs(down: int, along: int) -> list[str]:
        found = []
        for first in sorted(distinct):
            if (first.row - down, first.column - along) not in distinct:
                last = first
                while (following := Spot(last.row + down, last.column + along)) in distinct:
                    last = following
                found.append(str(first) if first == last else f"{first}:{last}")
        return found

    return min(runs(1, 0), runs(0, 1), key=len)


def in_cells(spots: Iterable[Spot]) -> str:
    """``cell B7``, or ``cells B7:B9, B12``."""
    distinct = set(spots)
    return f"{'cell' if len(distinct) == 1 else 'cells'} {listed(ranges(distinct), 6)}"
