"""Try a programme of releases on some populations, and say how sure the result is."""

import math
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from ..._support.checks import Array, instance, whole
from ...simulate.samples import Estimate, binomial_interval, mean_estimate
from .._question import Question
from .._show import release_words
from .._show.release_words import releases_nothing
from .._show.risk_words import already_lost
from .._show.words import Unit
from .._yearly import Draws, Futures, Programme, simulate_futures, steps_per_year, year_ends
from ..releases import ReleaseOutcome, Releases

LONGEST_PROGRAMME = 1e4  # years
_STEPS = 6e7  # the work, a few seconds' worth, beyond which a run makes do with fewer futures
_EXAMPLES = 30
_FEWEST_EVENTS = 30  # that can show how much the draws differ
_YEARS_ALONE = 10, 50  # as long again as the horizon, within these
_PATHS_ALONE = 4000
_ANIMALS = Unit()
_IDLE = Releases(0, 1, 0)
_PARAMETERS = Draws._fields[: Draws._fields.index("threshold")]  # the rest follow from these, or are a state


@dataclass(frozen=True)
class Trial:
    """A question, and the populations that it is about.

    Draws from a fit stand for a posterior, and are ``worth`` so many independent ones. Known parameters are
    exact, and are worth infinitely many. The other fields come only with a fit, and go into each outcome.
    """

    draws: Draws
    question: Question
    worth: float = math.inf
    notes: tuple[str, ...] = ()
    highest_count: float | None = None
    failure_without_assumptions: float | None = None
    unit: Unit = _ANIMALS
    _idle: dict[tuple[int, int], Futures] = field(default_factory=dict, init=False)

    def halves(self) -> tuple["Trial", "Trial"]:
        """One trial to search with and one to confirm with, which share no draw of a fit."""
        if self.worth == math.inf:
            return self, self
        # Resampling has repeated some sets of parameters, and each set goes to one side whole.
        parameters = np.column_stack([getattr(self.draws, name) for name in _PARAMETERS])
        _, first_seen, which = np.unique(parameters, axis=0, return_index=True, return_inverse=True)
        keys = (
            first_seen[which.ravel()] if len(first_seen) > 1 else np.arange(self.draws.size)
        )  # all are fixed
        first, second = (self.draws.take(np.flatnonzero(keys % 2 == side)) for side in (0, 1))
        return replace(self, draws=first), replace(self, draws=second)

    def affordable(self, wanted: float, least: float) -> int:
        """As many futures as are wanted, or fewer, down to ``least``, if each takes many steps."""
        steps = steps_per_year(self.draws).mean() * math.ceil(self.question.horizon)
        return math.ceil(float(f"{min(wanted, max(_STEPS / steps, least)):.2g}"))

    def run(self, programme: Releases, paths: int, stream: int, *, yearly: bool = False) -> Futures:
        """Runs with the same ``stream`` share their luck."""
        horizon, level = self.question.horizon, self.question.level
        seed = self.question.seed, stream
        plan = Programme(*astuple(programme))
        return simulate_futures(self.draws, horizon, level, paths, seed, programme=plan, yearly=yearly)

    def left_alone(self, paths: int, stream: int) -> Futures:
        """The run with no releases, which every programme is compared with."""
        if (paths, stream) not in self._idle:
            self._idle[paths, stream] = self.run(_IDLE, paths, stream)
        return self._idle[paths, stream]

    def failed(self, futures: Futures, draws: Draws | None = None) -> Any:
        """Which futures fell to the level, or ended below their Allee threshold or the goal."""
        thresholds = np.atleast_1d((draws or self.draws).threshold)
        thresholds = thresholds[np.arange(len(futures.final)) % len(thresholds)]
        return np.isfinite(futures.fall_time) | (futures.final < thresholds.clip(self.question.goal or 0))

    def with_goal(self, goal: float | None) -> "Trial":
        return replace(self, question=replace(self.question, goal=goal))

    def effective_paths(self, values: Array) -> float:
        """The number of independent futures whose mean would be as precise as that of ``values``.

        Let a share rho of their variance lie between the draws, and the rest within them. That part is
        averaged over only n draws, and these stand for a posterior that is itself a sample, so

            1 / effective = 1 / paths + rho (max(1 / n - 1 / paths, 0) + 1 / worth).

        rho is the correlation between futures of one draw. Where that cannot be measured it is taken as 1.
        """
        paths, draws = len(values), self.draws.size
        if self.worth == math.inf:
            return paths
        repeats = paths // draws
        unusual = np.count_nonzero(values != np.median(values))
        rho = 1.0
        if repeats > 1 and unusual >= _FEWEST_EVENTS:
            centred = (values - values.mean())[: repeats * draws].reshape(repeats, draws)
            products = centred.sum(axis=0) ** 2 - (centred**2).sum(axis=0)  # over pairs from one draw
            rho = float(np.clip(products.mean() / (repeats * (repeats - 1)) / values.var(), 0, 1))
        return 1 / (1 / paths + rho * (max(1 / draws - 1 / paths, 0) + 1 / self.worth))

    def share(self, happened: Any) -> Estimate:
        """The share of futures in which something ``happened``."""
        return _share(float(happened.mean()), self.effective_paths(happened.astype(float)))

    def mean(self, totals: Array, most: float, among: Any = None) -> Estimate:
        """The mean of totals from 0 to ``most``, over all futures or only those ``among``."""
        exposures = np.ones(len(totals)) if among is None else among.astype(float)
        value, low, high = mean_estimate(totals, exposures, most=most)
        widening = len(totals) / self.effective_paths(totals - value * exposures)
        if value:
            widening = math.sqrt(widening)  # with no event, the limit goes as 1 / paths, and not as its root
        if widening == 1:
            return Estimate(value, low, high)
        return Estimate(
            value, max(value - widening * (value - low), 0), min(value + widening * (high - value), most)
        )

    def evaluate(self, programme: Releases, paths: int | None) -> ReleaseOutcome:
        """Simulate the populations with the programme and without it."""
        instance("programme", programme, Releases, "Releases(start=200, stop=250, cap=20)")
        paths = self.affordable(40_000, 500) if paths is None else whole("paths", paths, at_most=10**7)
        return self.outcome(programme, paths, 0)

    def outcome(self, programme: Releases, paths: int, stream: int) -> ReleaseOutcome:
        """The report on one run of a programme."""
        question = self.question
        futures = self.run(programme, paths, stream)
        alone = self.left_alone(paths, stream)
        shown = self.run(programme, min(paths, _EXAMPLES), stream, yearly=True)
        shown_alone = self.run(_IDLE, min(paths, _EXAMPLES), stream, yearly=True)
        most_years = (
            0 if releases_nothing(programme) else max(math.ceil(question.horizon) - programme.delay, 0)
        )
        most_animals = programme.cap * most_years
        helped = futures.animals > 0
        years_alone = float(np.clip(question.horizon, *_YEARS_ALONE))
        return ReleaseOutcome(
            programme=programme,
            horizon=question.horizon,
            level=question.level,
            goal=question.goal,
            risk=self.share(np.isfinite(futures.fall_time)),
            risk_without=self.share(np.isfinite(alone.fall_time)),
            failure=self.share(self.failed(futures)),
            failure_without=self.share(self.failed(alone)),
            animals=self.mean(futures.animals, most_animals),
            release_years=self.mean(futures.release_years, most_years),
            chance_of_release=self.share(helped),
            animals_at_most=_enough(futures.animals),
            animals_if_needed=self.mean(futures.animals, most_animals, helped) if helped.any() else None,
            animals_at_most_if_needed=_enough(futures.animals[helped]) if helped.any() else None,
            holds_alone=self._holds_alone(futures, years_alone, stream),
            years_alone=years_alone,
            threshold_counts=self._threshold_counts(futures),
            warning=self._life_support(programme),
            failure_without_assumptions=self.failure_without_assumptions,
            highest_count=self.highest_count,
            unit=self.unit.name,
            counts_are_whole=self.unit.is_whole,
            goal_above_capacity=None if question.goal is None else self._above_capacity(question.goal),
            paths=paths,
            seed=question.seed,
            notes=(*self.notes, *self._remarks(programme, futures)),
            example_years=year_ends(question.horizon),
            example_abundance=shown.abundance,
            example_released=shown.released,
            example_without=shown_alone.abundance,
        )

    def _holds_alone(self, futures: Futures, years: float, stream: int) -> Estimate | None:
        """Follow the helped populations on from where they are at the horizon, with no more releases."""
        chosen = np.flatnonzero((futures.animals > 0) & np.isinf(futures.fall_time))[:_PATHS_ALONE]
        if not len(chosen):
            return None
        draws = self.draws.take(chosen)
        draws = draws._replace(abundance=futures.final[chosen], environment=futures.environment[chosen])
        seed = self.question.seed, stream, 1
        later = simulate_futures(draws, years, self.question.level, len(chosen), seed)
        effective = float(len(chosen))
        if self.worth < math.inf:  # futures of one draw count as one, and the draws are a sample
            distinct = len(np.unique(chosen % self.draws.size))
            effective = distinct / (1 + self.draws.size / self.worth)
        return _share(1 - float(self.failed(later, draws).mean()), effective)

    def _threshold_counts(self, futures: Futures) -> bool:
        """Whether the Allee threshold is often above the goal, or is behind many of the failures."""
        mark = self.question.goal or self.question.level
        failed = self.failed(futures)
        by_threshold = failed & np.isinf(futures.fall_time) & (futures.final >= mark)
        return bool(np.mean(self.draws.threshold > mark) > 0.01 or by_threshold.sum() > 0.1 * failed.sum())

    def _above_capacity(self, size: float) -> float:
        """The share of draws whose growth at ``size`` is below zero, and falls as numbers rise."""
        draws = self.draws
        growth = draws.c0 + draws.c1 * size + draws.c2 * size**2
        slope = draws.c1 + 2 * draws.c2 * size
        return float(np.mean((growth < 0) & (slope < 0)))

    def _life_support(self, programme: Releases) -> str:
        if releases_nothing(programme):
            return ""
        level, goal, stop = self.question.level, self.question.goal, programme.stop
        thresholds = np.atleast_1d(self.draws.threshold)
        if np.mean(stop < thresholds) >= 0.5:
            return release_words.life_support(stop, goal, float(np.median(thresholds[thresholds > 0])))
        # Near the level is up to 1.5 times it; or up to twice it and ten animals, if that is a decline.
        just_above = max(1.5 * level, min(2 * level + 10, float(np.median(self.draws.abundance))))
        return release_words.life_support(stop, goal, None) if max(stop, goal or 0) <= just_above else ""

    def _remarks(self, programme: Releases, futures: Futures) -> list[str]:
        question = self.question
        lost = float(np.mean(self.draws.abundance <= question.level))
        remarks = {
            already_lost(lost): lost >= 0.01,
            release_words.STARTS_TOO_LATE: 0 < programme.start <= question.level,
            release_words.ARRIVES_TOO_LATE: programme.delay >= question.horizon,
            release_words.MAY_NEVER_END: futures.release_years.mean() > max(question.horizon / 2, 10),
        }
        return [remark for remark, applies in remarks.items() if applies]


def _share(value: float, paths: float) -> Estimate:
    """The exact binomial interval, at the effective number of futures (Korn and Graubard's method)."""
    low, high = binomial_interval(value * paths, paths)
    return Estimate(value, float(low), float(high))


def _enough(animals: Array) -> int:
    """A number that is enough in 19 futures of 20."""
    return int(np.quantile(animals, 0.95, method="higher"))
