"""What safety costs: designs for several targets, side by side."""

from dataclasses import dataclass
from typing import Any

from .._support.checks import reject
from .._support.tables import Table
from ._extras import needs
from ._reports import Answered
from ._show import release_words
from ._show.words import given, sentences
from .releases import ReleaseDesign

_BARGAIN_FAILURE = 1 / 2  # a bargain fails this often, or less, beside a looser design,
_BARGAIN_ANIMALS = 4 / 3  # and takes at most this many times its animals


@dataclass(frozen=True, repr=False, eq=False)
class TradeOff(Answered):
    """What :meth:`Population.trade_off` and :meth:`CensusFit.trade_off` find.

    Attributes
    ----------
    designs
        A :class:`ReleaseDesign` for each target, from the loosest to the tightest.
    """

    designs: tuple[ReleaseDesign, ...]

    @property
    def bargains(self) -> dict[float, float]:
        """Each target that is a bargain, and the loosest one that it beats.

        A bargain at least halves the failure, for at most a third more animals on average, and is not life
        support.
        """
        designs = self._distinct()
        pairs = [(tight, loose) for tight in designs for loose in designs[::-1] if _is_bargain(tight, loose)]
        return {tight.target: loose.target for tight, loose in pairs}

    @property
    def answer(self) -> str:
        """In a few sentences: what doing nothing risks, the tightest target in reach, and any bargain."""
        bargains = self.bargains
        bargain = self.bargain_beside(bargains[min(bargains)]) if bargains else ""
        return sentences(release_words.trade_off_answer(self.designs), bargain)

    def bargain_beside(self, target: float) -> str:
        """The safest design that is a bargain beside the one for ``target``, in words; empty if none is."""
        loose = next((design for design in self.designs if design.target == target), None)
        if loose is None:
            reject("target", target, f"use one of {[design.target for design in self.designs]}")
        tight = next((design for design in self.designs[::-1] if _is_bargain(design, loose)), None)
        return release_words.bargain(tight, loose) if tight else ""

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        """How to read the table."""
        return tuple(release_words.trade_off_notes(self._distinct(), bool(self.bargains)))

    def contents(self) -> dict[str, Any]:
        designs = [design.contents() for design in self.designs]
        return super().contents() | {"designs": designs, "bargains": list(self.bargains.items())}

    def _distinct(self) -> list[ReleaseDesign]:
        """Each programme that plainly beats doing nothing, at the tightest target that it meets.

        The last may be the safest that the cap allows, at the loosest target that it misses.
        """
        met = {design.programme: design for design in self.designs if design.meets_target}
        missed = [design for design in self.designs if not design.meets_target]
        useful = [design for design in met.values() if design.failure.high < design.failure_without.low]
        return useful + missed[:1]

    def rows(self) -> dict[str, str]:
        return {f"target of {given(design.target)}": design.answer for design in self.designs}

    def tables(self) -> list[Table]:
        return [release_words.trade_off_table(self.designs[0], self._distinct(), list(self.bargains))]

    def plot(self) -> Any:
        """A figure of failure against the animals that it takes. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._show.release_plots import Option, trade_off_figure

        options = [Option(0.0, *self.designs[0].failure_without, "no releases", False)]
        for design in self._distinct():
            name = given(design.target) if design.meets_target else "every year"
            options.append(
                Option(design.animals.value, *design.failure, name, design.target in self.bargains)
            )
        return trade_off_figure(options)


def _is_bargain(tight: ReleaseDesign, loose: ReleaseDesign) -> bool:
    return (
        tight.meets_target
        and not tight.warning
        and tight.target < loose.target
        and tight.programme != loose.programme
        and tight.failure.value <= _BARGAIN_FAILURE * loose.failure.value
        and 0 < tight.animals.value <= _BARGAIN_ANIMALS * loose.animals.value
    )
