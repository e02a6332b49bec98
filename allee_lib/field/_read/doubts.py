"""What the reader says: doubts, which stop it, and notes, which go with the counts."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from .._reports import listed
from .spots import Spot, in_cells

MOST_REMEDIES = 500
_ALIKE_SHOWN = 6


class Remedy(NamedTuple):
    """A way to settle a doubt: in plain words, and as keywords of ``read_census``."""

    words: str
    options: dict[str, Any]

    def after(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Its keywords replace those already given, except that a ``where`` is added to the earlier one."""
        where = {**(given.get("where") or {}), **self.options.get("where", {})}
        return {**given, **self.options} | ({"where": where} if where else {})


def as_keywords(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


class Doubt(ValueError):
    """A file that cannot be read, or that can be read in more than one way.

    Attributes
    ----------
    cause
        The cell, its value and what is wrong, in plain words.
    remedies
        The ways to settle it. With none, the cause says what to change in the file.
    spots
        The cells that the cause names.
    """

    def __init__(self, cause: str, remedies: Iterable[Remedy] = (), spots: Iterable[Spot] = ()) -> None:
        self.cause = cause
        self.remedies = tuple(islice(remedies, MOST_REMEDIES))
        self.spots = tuple(spots)
        super().__init__(self.message(as_keywords))

    def message(self, spell: Callable[[dict[str, Any]], str]) -> str:
        """The cause and every kind of remedy, with options written by ``spell``. Only long runs are cut."""
        sentences = [self.cause]
        seen: Counter[object] = Counter()
        for words, options in self.remedies:
            kind = tuple((name, type(value)) for name, value in options.items())
            seen[kind] += 1
            if seen[kind] <= _ALIKE_SHOWN:
                sentences.append(f"{words}: {spell(options)}.")
            elif seen[kind] == _ALIKE_SHOWN + 1:
                sentences.append("The others are chosen in the same way.")
        return " ".join(sentences)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.remedies, self.spots)


@dataclass
class Notes:
    """Sentences for a manager. A finding about cells names them, and is not made if there are none."""

    sentences: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    flagged: set[Spot] = field(default_factory=set)
    name: Callable[[Iterable[Spot]], str] = in_cells

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def about(self, finding: str, spots: Collection[Spot]) -> None:
        if spots:
            self.add(f"{finding} ({self.name(spots)}).")

    def caution(self, finding: str, spots: Collection[Spot], advice: str = "") -> None:
        """A finding that bears on how far the result can be trusted."""
        if spots:
            self.add(f"{finding} ({self.name(spots)}). {advice}".rstrip())
            self.cautions.append(self.sentences[-1])
            self.flagged.update(spots)


def quote(text: str) -> str:
    """Text from a file, cut short and with its control characters made harmless."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quote_all(texts: Sequence[str], most: int = 12) -> str:
    return listed([quote(text) for text in texts], most) or "none"


def spans(numbers: Iterable[float]) -> str:
    """Years or row numbers, with each unbroken run as its two ends."""
    runs: list[list[float]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return listed([f"{run[0]:g} to {run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in runs])
