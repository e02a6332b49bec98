"""Programmes of yearly releases: what one achieves, and the cheapest that meets a target."""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from .._support.checks import Array, instance, needs, number, reject, seed_of, store, whole
from .._support.progress import progress_bar
from .._support.tables import Report, rounded
from ..simulate.samples import Estimate, mean_estimate, share_estimate
from ._futures import Draws, Futures, simulate_futures, steps_per_year

_MOST = 10**12  # individuals
_STEPS = 6e7  # the work, a few seconds' worth, beyond which a run makes do with fewer futures
_EXAMPLES = 30
_STOP_OVER_START = (1.0, 1.02, 1.06, 1.13, 1.25, 1.5, 2.0, 3.0, 6.0)


@dataclass(frozen=True)
class Releases:
    """A programme that counts once a year, and releases whole animals. ``str()`` gives it as an instruction.

    Parameters
    ----------
    start, stop
        It switches on at a count of ``start`` or less, and off at a count of ``stop`` or more.
        With both ``math.inf`` it is always on.
    cap
        While on, it orders the animals that would bring the count up to ``stop``, but at most this many.
    count_error
        The count's coefficient of variation: 0.1 for about 10%. The error is lognormal, and has no bias.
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
            cap=whole("cap", self.cap, at_least=0, at_most=_MOST),
            count_error=number("count_error", self.count_error, at_least=0, at_most=2),
            delay=whole("delay", self.delay, at_least=0, at_most=1000),
            survival=number("survival", self.survival, at_least=0, at_most=1),
        )

    def __str__(self) -> str:
        if self.start == 0 or self.cap == 0:
            return "Release nothing."
        wait = f" Each release comes {_years(self.delay)} after it is ordered." if self.delay else ""
        if self.start == math.inf:
            return f"Release {self.cap:,} every year, whatever the count.{wait}"
        return (
            f"Count each year. At {self.start:,.12g} or fewer, release up to {self.cap:,} a year "
            f"until the count reaches {self.stop:,.12g}.{wait}"
        )


def _years(years: float) -> str:
    return f"{years:,g} year{'s' * (years != 1)}"


def _percent(share: Estimate) -> str:
    value, low, high = (f"{rounded(100 * end, 3 if end > 0.1 else 2)}%" for end in share)
    return f"{value} ({low} to {high})" if share.value else f"none seen (below {high})"


@dataclass(frozen=True, repr=False, eq=False)
class ReleaseOutcome(Report):
    """What a programme achieves within the horizon. Each :class:`Estimate` has a 95% interval for sampling.

    Attributes
    ----------
    programme, horizon, level
        The question, in years and individuals.
    risk, risk_without
        The chance of falling to the level, with the programme and with none.
    failure, failure_without
        The chance of that fall, or of ending below the Allee threshold.
    animals, release_years
        The mean number of animals released, whether or not they survive, and of years with a release.
    chance_of_release, animals_at_most
        The chance that any animal is released, and a number that is enough in 95% of futures.
    paths, seed
        The number of simulated futures, and their seed.
    notes
        Anything that the reader of the report should know.
    example_years, example_abundance, example_released, example_without
        The first 30 futures, a row each: abundance at each count, the release that follows it, and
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

    @property
    def instruction(self) -> str:
        """The programme in words."""
        return str(self.programme)

    def plot(self) -> Any:
        """A figure of some futures, without the programme and with it. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._release_plots import futures_figure

        futures = self.example_without, self.example_abundance, self.example_released
        return futures_figure(self.example_years, *futures, self.level, *astuple(self.programme)[:2])

    def rows(self) -> dict[str, str]:
        p, within = self.programme, f"within {_years(self.horizon)}"
        rows = {
            "what to do": self.instruction,
            "assuming": f"counts with an error of {100 * p.count_error:g}%, "
            f"and that {100 * p.survival:g}% of released animals survive",
            f"risk of falling to {self.level:,g} {within}": _percent(self.risk),
            "risk with no releases": _percent(self.risk_without),
            "failure: that fall, or ending below the Allee threshold": _percent(self.failure),
            "failure with no releases": _percent(self.failure_without),
            "animals released, on average": repr(self.animals),
            "animals that are enough in 19 futures of 20": f"{self.animals_at_most:,}",
            "years with a release, on average": repr(self.release_years),
            "chance that any release is made": _percent(self.chance_of_release),
            "method": f"{self.paths:,} simulated futures; 95% intervals in brackets",
        }
        return rows | ({"note": " ".join(self.notes)} if self.notes else {})


@dataclass(frozen=True, repr=False, eq=False)
class ReleaseDesign(ReleaseOutcome):
    """The programme that a search chose, and its :class:`ReleaseOutcome` in futures new to the search.

    Attributes
    ----------
    target, meets_target
        The chance of failure that was asked for, and whether all of ``failure``'s interval is at or below it.
        If not, ``programme`` is the best that the cap allows: it releases the cap every year.
    cap_needed
        If the target is not met, the least cap that would meet it. None if it is met, or if none would
        up to some times the population's size.
    statement
        The same in words.
    """

    target: float
    meets_target: bool
    cap_needed: int | None
    statement: str

    def rows(self) -> dict[str, str]:
        return {f"target: failure of {100 * self.target:g}% or less": self.statement} | super().rows()


@dataclass(frozen=True)
class _Question:
    draws: Draws
    horizon: float
    level: float
    seed: int

    def __post_init__(self) -> None:
        store(self, horizon=number("horizon", self.horizon, above=0, at_most=1e4))
        store(self, level=number("level", self.level, at_least=0), seed=seed_of(self.seed))

    def affordable(self, wanted: float, least: float) -> int:
        """As many futures as are wanted, or fewer, down to ``least``, if each takes many steps."""
        steps = steps_per_year(self.draws).mean() * math.ceil(self.horizon)
        return math.ceil(float(f"{min(wanted, max(_STEPS / steps, least)):.2g}"))

    def run(self, programme: Releases, paths: int, stream: int, **options: Any) -> Futures:
        options |= {"programme": astuple(programme), "seed": (self.seed, stream)}
        return simulate_futures(self.draws, self.horizon, self.level, paths, **options)

    def outcome(
        self, programme: Releases, runs: Futures, stream: int, notes: tuple[str, ...]
    ) -> ReleaseOutcome:
        idle, paths = replace(programme, cap=0), len(runs.final)
        alone = self.run(idle, paths, stream)
        shown, shown_alone = (
            self.run(p, min(paths, _EXAMPLES), stream, yearly=True) for p in (programme, idle)
        )
        counts = max(math.ceil(self.horizon) - programme.delay, 0) if programme.start and programme.cap else 0
        if 0 < programme.start <= self.level:
            notes += (
                "The programme starts at or below the level, so only a miscount can set it off in time.",
            )
        if programme.delay >= self.horizon:
            notes += ("The delay is so long that no animal arrives within the horizon.",)
        if runs.release_years.mean() > max(self.horizon / 2, 10):
            notes += ("Animals are released in most years: the population may depend on them for good.",)
        return ReleaseOutcome(
            *(programme, self.horizon, self.level),
            risk=_share(np.isfinite(runs.fall_time)),
            risk_without=_share(np.isfinite(alone.fall_time)),
            failure=_share(runs.failed),
            failure_without=_share(alone.failed),
            animals=mean_estimate(runs.animals, most=programme.cap * counts),
            release_years=mean_estimate(runs.release_years, most=counts),
            chance_of_release=_share(runs.animals > 0),
            animals_at_most=int(np.quantile(runs.animals, 0.95, method="higher")),
            paths=paths,
            seed=self.seed,
            notes=notes,
            example_years=shown.years,
            example_abundance=shown.abundance,
            example_released=shown.released,
            example_without=shown_alone.abundance,
        )


def _share(happened: Any) -> Estimate:
    return share_estimate(int(happened.sum()), len(happened))


def evaluate_releases(
    draws: Draws,
    programme: Releases,
    horizon: float,
    level: float,
    paths: int | None = None,
    seed: int | None = 0,
    notes: tuple[str, ...] = (),
) -> ReleaseOutcome:
    """Simulate the populations in ``draws`` with the programme and without it."""
    instance("programme", programme, Releases, "Releases(start=200, stop=250, cap=20)")
    question = _Question(draws, horizon, level, seed_of(seed))
    paths = question.affordable(40_000, 500) if paths is None else whole("paths", paths, at_most=10**7)
    return question.outcome(programme, question.run(programme, paths, 0), 0, notes)


def _least(works: Callable[[int], bool], guess: int, most: int) -> int | None:
    """The least whole number from 1 to ``most`` that works, to within 0.1%, if all above it work too."""
    low, high, trial, factor = 0, most + 1, min(max(guess, 1), most), 1.02
    while low < most and (high > most or high - low > max(1, 0.001 * low)):
        low, high = (low, trial) if works(trial) else (trial, high)
        if high > most:
            trial = min(math.ceil(trial * factor), most)
        else:
            trial = (low + high) // 2 if low else max(int(trial / factor), 1)
        factor = min(factor**2, 10)
    return high if high <= most else None


class _Search:
    """Scores programmes on one set of futures, so that luck does not choose between them."""

    def __init__(self, question: _Question, always: Releases, paths: int, bar: Any) -> None:
        self.question, self.always, self.bar = question, always, bar
        self.many, self.few = paths, paths // 6  # the few do for comparing costs, and for rough answers
        size = max(np.max(question.draws.abundance), np.max(question.draws.threshold), always.cap, 10)
        self.highest = int(min(1000 * size, _MOST))
        self.largest_cap = int(min(float(f"{3 * size / max(always.survival, 0.01):.1g}"), _MOST))
        self.score = cache(self._score)

    def _score(self, programme: Releases, paths: int) -> tuple[float, float]:
        runs = self.question.run(programme, paths, 0)
        return float(runs.failed.mean()), float(runs.animals.mean())

    def failure(self, programme: Releases, goal: float, paths: int) -> float:
        """The chance of failure, from few futures if it is plainly far from the goal."""
        rough = self.score(programme, self.few)[0]
        return (
            rough if abs(rough - goal) > 5 * math.sqrt(goal / self.few) else self.score(programme, paths)[0]
        )

    def best_start(self, ratio: float, guess: float, goal: float, paths: int) -> Releases:
        """The cheapest start that keeps failure within the goal, when stop is ``ratio`` times start."""

        def levels(start: int) -> Releases:
            return replace(self.always, start=start, stop=max(round(start * ratio), start + 1))

        goal = max(goal, self.failure(self.always, goal, paths))
        guess = int(min(guess, self.highest))
        start = _least(lambda n: self.failure(levels(n), goal, paths) <= goal, guess, self.highest)
        if start is None:
            return self.always
        # A late rescue is a long one, so a start that is safer than it need be can also be cheaper.
        while True:
            sooner = math.ceil(1.05 * start)
            if self.score(levels(sooner), self.few)[1] >= self.score(levels(start), self.few)[1]:
                return levels(start)
            start = sooner

    def best_ratio(self, goal: float) -> tuple[float, float]:
        """The ratio of stop to start that takes the fewest animals, and its start."""
        start, animals = max(np.mean(self.question.draws.threshold), 2 * self.question.level), {}
        for ratio in _STOP_OVER_START:
            found = self.best_start(ratio, start, goal, self.few)
            start = found.start
            animals[ratio, start] = self.score(found, self.few)[1]
            self.bar.update()
            if animals[ratio, start] > 1.1 * min(animals.values()):
                break
        return min(animals, key=animals.__getitem__)

    def least_cap(self, goal: float) -> int | None:
        def works(futures: int, cap: int) -> bool:
            return cap > self.always.cap and self.score(replace(self.always, cap=cap), futures)[0] <= goal

        rough = _least(partial(works, self.few), 2 * self.always.cap, self.largest_cap)
        return rough and _least(partial(works, self.many), rough, self.largest_cap)


def design_releases(
    draws: Draws,
    horizon: float,
    level: float,
    target: float,
    cap: int,
    count_error: float = 0.0,
    delay: int = 0,
    survival: float = 1.0,
    seed: int | None = 0,
    notes: tuple[str, ...] = (),
) -> ReleaseDesign:
    """Find the two levels that meet the target with the fewest animals, and confirm them on new futures."""
    always = Releases(math.inf, math.inf, cap, count_error, delay, survival)
    question = _Question(draws, horizon, level, seed_of(seed))
    target = number("target", target, at_least=1e-4, below=1)
    paths = question.affordable(np.clip(1000 / target, 20_000, 300_000), max(40 / target, 1000))
    error = math.sqrt(target * (1 - target) / paths)

    def candidates() -> Iterator[Releases]:
        # The aim lies some standard errors below the target, to leave room for the confirming run's luck.
        never = replace(always, start=0, stop=1)
        if search.failure(never, target, paths) <= target - error:
            yield never
        if search.failure(always, target, paths) <= target - error:
            ratio, start = search.best_ratio(target - 3 * error)
            for margin in (3, 4, 5):
                yield search.best_start(ratio, start, target - margin * error, paths)
        yield always

    with progress_bar("Designing", len(_STOP_OVER_START) + 2) as bar:
        search = _Search(question, always, paths, bar)
        for stream, programme in enumerate(candidates(), 1):
            runs = question.run(programme, paths, stream)
            if met := _share(runs.failed).high <= target:
                break
        bar.update(len(_STOP_OVER_START) + 1 - bar.n)
        cap_needed = None if met else search.least_cap(target - 4 * error)
    outcome = question.outcome(programme, runs, stream, notes)
    if met:
        statement = "Met" + " with no releases" * (programme.start == 0) + ", and confirmed on new futures."
    else:
        verdict = "can meet it" if outcome.failure.low > target else "is sure to meet it"
        remedy = (
            f"A cap of {cap_needed:,} would do."
            if cap_needed
            else f"Nor would one of {search.largest_cap:,}."
        )
        statement = f"No programme with a cap of {always.cap:,} {verdict}; this is the safest. {remedy}"
    return ReleaseDesign(
        **vars(outcome), target=target, meets_target=met, cap_needed=cap_needed, statement=statement
    )
