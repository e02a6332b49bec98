"""A programme of yearly releases, and reports of what programmes achieve."""

import math
from dataclasses import dataclass, field
from typing import Any

from .._support.checks import Array, number, reject, store, whole
from .._support.tables import Table, percent
from ..simulate.samples import Estimate, in_percent
from ._extras import needs
from ._reports import Answered, counted
from ._show import release_words

MOST_ANIMALS = 10**12


@dataclass(frozen=True)
class Releases:
    """A programme that counts once a year, and releases whole animals. ``str()`` gives it as an instruction.

    Parameters
    ----------
    start, stop
        The switch-on and switch-off points. Releases start at a count of ``start`` or less, and stop at a
        count of ``stop`` or more. With both ``math.inf`` it is always on.
    cap
        While on, it orders the animals that would bring the count up to ``stop``, but at most this many.
    count_error
        The observation error, as a coefficient of variation: 0.1 for about 10%. It is lognormal and unbiased.
    delay
        Whole years from an order to its release. Orders take no account of animals already on their way.
    survival
        The chance that an animal survives its release. From then on it fares as the others do.
    """

    start: float
    stop: float
    cap: int
    count_error: float = 0.0
    delay: int = 0
    survival: float = 1.0

    def __post_init__(self) -> None:
        if not (isinstance(self.start, float) and self.start == math.inf == self.stop):
            store(self, start=number("start", self.start, at_least=0), stop=number("stop", self.stop))
            if self.stop <= self.start:
                reject("stop", self.stop, f"use a value above start, {self.start:g}")
        store(
            self,
            cap=whole("cap", self.cap, at_least=0, at_most=MOST_ANIMALS),
            count_error=number("count_error", self.count_error, at_least=0, at_most=2),
            delay=whole("delay", self.delay, at_least=0, at_most=1000),
            survival=number("survival", self.survival, at_least=0, at_most=1),
        )

    def __str__(self) -> str:
        return release_words.instruction(self)


def _chance(share: Estimate) -> str:
    if share.value == 1:
        return "in every trajectory"
    return in_percent(share) if share.value else f"none seen (below {percent(share.high)})"


@dataclass(frozen=True, repr=False, eq=False)
class ReleaseOutcome(Answered):
    """What a programme achieves within the horizon. An :class:`Estimate`'s ends are its sampling error.

    Attributes
    ----------
    programme, horizon, level, goal
        The question, in years and individuals. ``goal`` is None if none was given.
    risk, risk_without
        The chance of falling to ``level``, with the programme and with none.
    failure, failure_without
        The chance of that fall, or of ending below the Allee threshold or the goal.
    failure_without_assumptions
        For a fit, ``failure_without`` if there were no Allee threshold and no catastrophes. Otherwise None.
    highest_count, goal_above_capacity
        The highest count behind a fit, and the chance that the goal is above the carrying capacity.
    unit, counts_are_whole
        For a fit, the name of what was counted if it has one, and whether all the counts are whole.
    animals, release_years
        The mean number of animals released, whether or not they survive, and of years with a release.
    chance_of_release, animals_at_most
        The chance that any animal is released, and a number that is enough in 95% of trajectories.
    animals_if_needed, animals_at_most_if_needed
        The mean, and a number that is enough in 95%, over the trajectories with any release, or None.
    holds_alone, years_alone
        Take the populations that had a release and did not fall, and end their releases at the horizon. This
        is the chance that they then go so many more years without failure. None if there are none.
    threshold_counts
        Whether the Allee threshold may lie above the goal, and so add to failure.
    warning
        Why the programme is life support and not recovery, if it is; else empty.
    paths, seed
        The number of simulated trajectories, and their seed.
    notes
        Anything else that the reader of the report should know.
    example_years, example_abundance, example_released, example_without
        The first 30 trajectories, a row each: abundance at each count, the release that follows it, and
        abundance in the same weather with no programme.
    """

    programme: Releases
    horizon: float
    level: float
    risk: Estimate
    risk_without: Estimate
    failure: Estimate
    failure_without: Estimate
    animals: Estimate
    release_years: Estimate
    chance_of_release: Estimate
    animals_at_most: int
    paths: int
    seed: int
    notes: tuple[str, ...]
    example_years: Array
    example_abundance: Array
    example_released: Array
    example_without: Array
    goal: float | None = field(default=None, kw_only=True)
    animals_if_needed: Estimate | None = field(default=None, kw_only=True)
    animals_at_most_if_needed: int | None = field(default=None, kw_only=True)
    holds_alone: Estimate | None = field(default=None, kw_only=True)
    years_alone: float | None = field(default=None, kw_only=True)
    threshold_counts: bool = field(default=True, kw_only=True)
    warning: str = field(default="", kw_only=True)
    failure_without_assumptions: float | None = field(default=None, kw_only=True)
    highest_count: float | None = field(default=None, kw_only=True)
    goal_above_capacity: float | None = field(default=None, kw_only=True)
    unit: str | None = field(default=None, kw_only=True)
    counts_are_whole: bool = field(default=True, kw_only=True)

    @property
    def instruction(self) -> str:
        """The programme in words."""
        return release_words.instruction(self.programme, self.unit)

    @property
    def answer(self) -> str:
        """In a few sentences: any warning, what the programme does, and what it achieves."""
        return release_words.outcome_answer(self)

    def plot(self) -> Any:
        """A figure of some trajectories, without the programme and with it. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._show.release_plots import futures_figure

        return futures_figure(
            years=self.example_years,
            without=self.example_without,
            abundance=self.example_abundance,
            released=self.example_released,
            level=self.level,
            start=self.programme.start,
            stop=self.programme.stop,
            goal=self.goal,
        )

    def rows(self) -> dict[str, str]:
        ending = "the Allee threshold" if self.goal is None else f"{self.goal:,.10g} or the Allee threshold"
        rows = {
            "what to do": self.instruction,
            "assuming": f"counts with an error of {100 * self.programme.count_error:g}%, "
            f"and that {100 * self.programme.survival:g}% of released animals survive",
            f"risk of falling to {self.level:g} within {counted(self.horizon, 'year')}": _chance(self.risk),
            "risk with no releases": _chance(self.risk_without),
            f"failure: that fall, or ending below {ending}": _chance(self.failure),
            "failure with no releases": _chance(self.failure_without),
            "animals released, on average": repr(self.animals),
            "animals that are enough in 19 futures of 20": f"{self.animals_at_most:,}",
            "years with a release, on average": repr(self.release_years),
            "chance that any release is made": _chance(self.chance_of_release),
            "method": f"{self.paths:,} simulated trajectories; sampling error in brackets",
        }
        return rows | ({"note": " ".join(self.notes)} if self.notes else {})

    def tables(self) -> list[Table]:
        return [release_words.comparison(self), release_words.details(self)]


@dataclass(frozen=True, repr=False, eq=False)
class ReleaseDesign(ReleaseOutcome):
    """The programme that a search chose, and its :class:`ReleaseOutcome` in trajectories new to it.

    Attributes
    ----------
    target, meets_target
        The chance of failure that was asked for, and whether the upper end of ``failure`` is within it.
        If not, ``programme`` is the best that the cap allows: it releases the cap every year.
    cap_needed
        If the target is not met, the least cap that would meet it. None if it is met, or if none would
        up to some times the population's size.
    statement
        The same in words, which suggest no cap over three times the team's own.
    goal_in_reach, target_in_reach
        If the target is not met: a goal, no higher than the team's, that releases within the cap do reach,
        and the target that they then meet. That is the team's own if it can be, and else 10%, 20% or the
        like. None if there is no such goal well above the level, or if no goal was given.
    """

    target: float
    meets_target: bool
    cap_needed: int | None
    statement: str
    goal_in_reach: float | None = field(default=None, kw_only=True)
    target_in_reach: float | None = field(default=None, kw_only=True)

    @property
    def answer(self) -> str:
        """In a few sentences: whether the target is in reach, and what to do if releases are worth it."""
        return release_words.design_answer(self)

    def rows(self) -> dict[str, str]:
        return {f"target: failure of {100 * self.target:g}% or less": self.statement} | super().rows()
