"""What the reports call the growth models and their parameters, and how they write a number."""

import math
import re
from typing import NamedTuple

from ..._support.checks import Array
from ..._support.tables import rounded
from .._reports import coarse_percent

SHAPES = {"allee": "Allee threshold", "logistic": "logistic growth", "exponential": "no density dependence"}
PARAMETERS = {
    "carrying_capacity": "carrying capacity",
    "allee_threshold": "Allee threshold",
    "peak_growth": "fastest growth",
    "decline_rate": "decline when rare",
    "growth_rate": "growth rate",
    "demographic_variance": "demographic variance",
    "environment_sd": "environmental s.d.",
    "correlation_time": "correlation time",
    "count_error": "observation error",
}


def sentences(*parts: str) -> str:
    """One paragraph, of those parts that have something to say."""
    return " ".join(filter(None, parts))


def printable(text: str) -> str:
    """Python keeps the stray bytes of a name that is not UTF-8 as characters that cannot be written."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def only_if(condition: object, words: str) -> str:
    return words if condition else ""


def animals(many: float) -> str:
    """A whole number of animals."""
    return "under 1" if 0 < many <= 0.5 else f"{many:,.0f}"


def about(many: float, digits: int = 3) -> str:
    """:func:`animals`, for an estimate whose later digits mean nothing."""
    return animals(many if many < 10**digits else float(f"{many:.{digits}g}"))


def exact(many: float) -> str:
    """A count, or a number that the reader chose. Only a long fraction, such as a mean's, is cut short."""
    return f"{many:,.6g}" if many < 1e5 else f"{round(many, 1):,.14g}"


class Unit(NamedTuple):
    """What was counted: its ``name`` if the reader gave one, and whether all the counts are whole."""

    name: str | None = None
    is_whole: bool = True

    @property
    def noun(self) -> str:
        return self.name or "animals"

    @property
    def may_be_animals(self) -> bool:
        return self.is_whole and not self.name

    def of(self, number: str) -> str:
        """The name is a plural, so it does not follow 1."""
        return sentences(number, only_if(not re.search(r"(^| )1$", number), self.name or ""))

    def about(self, many: float) -> str:
        """An estimate, to two digits."""
        return about(many, 2) if self.is_whole else rounded(many, 2)

    def fall_to(self, level: float, *, named: bool = True) -> str:
        """Quasi-extinction. In whole animals, to reach 1.5 is to fall below 2."""
        of = self.of if named else str
        if level < 1 and self.may_be_animals:
            return "dying out"
        if level < 1 or not self.is_whole:
            return f"falling to {of(exact(level))}{only_if(level, ' or less')}"
        if level % 1:
            return f"falling below {of(exact(math.ceil(level)))}"
        return f"falling to {of(exact(level))} or fewer"


def unit_of(counts: Array, name: str | None) -> Unit:
    return Unit(name, not (counts % 1).any())


def chance(share: float) -> str:
    """A simulated chance, which can be neither certain nor impossible."""
    return coarse_percent(min(share, 0.9999))


def interval(low: float, high: float) -> str:
    return f"{chance(low) if low >= 0.001 else 'almost 0%'} to {chance(high)}"


def points(share: float) -> str:
    """A sampling error of a chance."""
    many = rounded(100 * share, 1)
    return f"{many} percentage point{'' if many == '1' else 's'}"


def given(share: float) -> str:
    """A chance that the reader chose, with all its digits."""
    return f"{100 * share:g}%"
