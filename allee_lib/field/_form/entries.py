"""What the form asks: its words, and how typed text becomes an argument."""

import inspect
import math
import re
from typing import NamedTuple

from ..census import Census

_DEFAULTS = {name: each.default for name, each in inspect.signature(Census.outlook).parameters.items()}
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,\s]\d{3})+(\.\d+)?")
_POINT_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")  # or so it would be in much of the world
# The library's terms, and the form's.
_OWN_WORDS = {
    "finite number": "number that is",
    r"the level, (\S+)\.$": r"\1, at which you would call the population lost.",
    "at the horizon": "at the end of those years",
    "the most animals": "the most",
}


class Entry(NamedTuple):
    """One argument of :meth:`Census.outlook`. In its words, ``{unit}`` stands for what was counted."""

    question: str
    hint: str = ""
    percent_range: str = ""  # if it is typed in percent: what will do
    is_text: bool = False

    def value_of(self, text: str) -> float | str | None:
        """The argument that was typed, or None for a blank. A ``ValueError`` says what to type."""
        typed = text.strip()
        if self.is_text or not typed:
            return typed or None
        digits = typed.removesuffix("%") if self.percent_range else typed
        try:
            value = float(re.sub(r"[,\s]", "", digits) if _IN_THOUSANDS.fullmatch(digits) else digits)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"“{typed}” cannot be read as a number. Type one such as 1,500 or 2.5.")
        if not self.percent_range:
            return value
        if 0 < value < 1 and digits == typed:
            raise ValueError(f"This is in percent. Type {100 * value:g}, or {typed}% if you mean so little.")
        return float(f"{value / 100:.12g}")

    def as_read(self, text: str) -> str:
        """What is made of a number that may have been meant otherwise; or else nothing."""
        typed = text.strip()
        if self.is_text or not _POINT_FOR_THOUSANDS.fullmatch(typed):
            return ""
        return (
            f"“{typed}” is read as {float(typed):g}. If you mean thousands, type {typed.replace('.', ',')}."
        )

    def advice(self, library_advice: str) -> str:
        """The library's advice on this argument, in the form's terms."""
        if self.percent_range:
            return f"Use a percentage {self.percent_range}."
        advice = library_advice
        for term, own_words in _OWN_WORDS.items():
            advice = re.sub(term, own_words, advice)
        return advice[0].upper() + advice[1:]


FIRST = {
    "title": Entry("What title should the page have?", is_text=True),
    "unit": Entry("What did you count?", "Use the plural, such as pups, pairs or hectares.", is_text=True),
    "horizon": Entry("How many years after the last count should it look ahead?"),
}
RELEASES = {
    "goal": Entry(
        "How many {unit} do you want at the end of those years?",
        "This is your goal. For the risk alone, leave it and the next blank.",
    ),
    "cap": Entry("How many {unit} could you release in one year, at most?"),
    "target": Entry(
        "What chance of failure can you accept, in percent?",
        "Failure means ending below the goal or too small to hold its own, or being lost on the way.",
        "from 0.01 to 99",
    ),
    "survival": Entry("What percentage of the {unit} survive their release?", "", "from 0 to 100"),
    "delay": Entry("How many whole years pass between a count and the release that it calls for?"),
}
#: The rest, under the questions that fold them away.
FOLDED = {
    "When would you call the population lost?": {
        "level": Entry(
            "At what number of {unit} is it as good as lost?",
            "This is the quasi-extinction threshold. If it is blank, it is a tenth of the last count.",
        )
    },
    "Could you release {unit}?": RELEASES,
    "Do you need figures for the Red List?": {
        "generation_time": Entry("How long is a generation, in years?", "That is the mean age of parents.")
    },
    "Do you know how accurate the counts are?": {
        "count_error": Entry(
            "How far off is a typical count, in percent?",
            "This is the observation error. If it is blank, it is estimated from the counts.",
            "from 0 to 1,000",
        )
    },
}
ENTRIES = FIRST | {name: entry for group in FOLDED.values() for name, entry in group.items()}


def default_text(name: str) -> str:
    """The library's default, as it would be typed."""
    if (default := _DEFAULTS.get(name)) is None:
        return ""
    return f"{100 * default:g}" if ENTRIES[name].percent_range else f"{default:g}"


def blame(error: Exception) -> tuple[str | None, str]:
    """The entry that an error is about, or None for the counts; and its message in the form's words."""
    found = re.fullmatch(r"(\w+)=[^:]*: (.*)", str(error), re.DOTALL)
    if found and found[1] in ENTRIES:
        return found[1], ENTRIES[found[1]].advice(found[2])
    message = str(error).replace(
        "give count_error=0.1", "type 10 under “Do you know how accurate the counts are?”"
    )
    return None, message.replace(", and widen any range that you gave", "")
