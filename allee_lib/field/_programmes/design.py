"""The cheapest programme for a target, confirmed on futures that had no part in choosing it."""

import decimal
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..._support.checks import number, reject
from ..._support.progress import progress_bar
from .._question import TARGETS
from .._show import release_words
from ..releases import ReleaseDesign, ReleaseOutcome, Releases
from ..trade_off import TradeOff
from .search import Search
from .trial import Trial

_MOST_TARGETS = 20
_DEAR = 0.75  # a margin is dear if this share of the animals would do without it
_ABOVE_THE_LEVEL = 2  # a goal that is offered is over this many times the quasi-extinction threshold
_TWO_DIGITS = decimal.Context(2, decimal.ROUND_DOWN)
_Outcomes = Callable[[Releases, int, int], ReleaseOutcome]


def every_year(cap: int, count_error: float, delay: int, survival: float) -> Releases:
    """The most that a team can do."""
    return Releases(math.inf, math.inf, cap, count_error, delay, survival)


def check_target(target: float, name: str = "target") -> float:
    return number(name, target, at_least=1e-4, below=1)


def _paths(trial: Trial, target: float, failures: int) -> int:
    """Enough futures to see about so many failures."""
    return trial.affordable(np.clip(failures / target, 20_000, 300_000), max(40 / target, 1000))


def _aim(target: float, margin: float, paths: float) -> float:
    """``margin`` standard errors below the target, to leave room for the confirming run's luck."""
    return max(target - margin * math.sqrt(target * (1 - target) / paths), target / 10)


def _candidates(search: Search, target: float) -> Iterator[Releases]:
    """Programmes that may meet the target, from the cheapest to the safest.

    To be confirmed, a failure must lie two standard errors below the target. A third makes that likely at
    the first try, so that few candidates are tried, and few can pass by luck.
    """
    paths = search.many
    never = replace(search.always, start=0, stop=1)
    if search.failure(never, target, paths) <= _aim(target, 1, paths):
        yield never
    if search.failure(search.always, target, paths) <= _aim(target, 1, paths):
        ratio, rough = search.best_ratio(_aim(target, 3, paths))
        effective = search.score(rough, paths).effective_paths
        for margin in (3, 4, 5):
            programme = search.best_start(ratio, rough.start, _aim(target, margin, effective), paths)
            if programme == search.always:
                break
            yield programme
    yield search.always


def _cap_needed(search: Search, confirming: Trial, target: float) -> int | None:
    """The cap that would meet the target, if any would."""
    finest = confirming.share(np.zeros(search.many, bool)).high  # what no failure at all could confirm
    if finest > target:
        return None
    return search.least_cap(_aim(target, 4, search.score(search.always, search.many).effective_paths))


def _goal_in_reach(search: Search, confirming: Trial, target: float) -> tuple[float, float] | None:
    """The highest goal that the cap allows, and its target: the team's own, or the nearest that has one."""
    trial, question = search.trial, search.trial.question
    if question.goal is None:
        return None
    futures = trial.run(search.always, search.many, 0)
    reached = np.where(trial.with_goal(None).failed(futures), 0, futures.final)
    fresh = confirming.run(search.always, search.many, 1)
    for allowed in sorted({target, *(looser for looser in TARGETS if looser > target)}):
        paths = trial.effective_paths((reached <= np.quantile(reached, allowed)).astype(float))
        highest = float(np.quantile(reached, _aim(allowed, 4, paths)))
        goal = min(float(_TWO_DIGITS.create_decimal(highest)), question.goal)
        is_of_use = goal > _ABOVE_THE_LEVEL * question.level or goal == question.goal
        is_new = (goal, allowed) != (question.goal, target)
        failure = confirming.share(confirming.with_goal(goal).failed(fresh))
        if is_of_use and is_new and failure.high <= allowed:
            return goal, allowed
    return None


def _price_of_proof(search: Search, confirming: Trial, outcome: ReleaseOutcome, target: float) -> list[str]:
    """A note if the margin below the target takes many animals. With catastrophes, it can."""
    chosen = outcome.programme
    if not 0 < chosen.start < math.inf:
        return []
    bare = search.best_start(chosen.stop / chosen.start, chosen.start, target, search.many)
    if search.score(bare, search.few).animals > _DEAR * search.score(chosen, search.few).animals:
        return []
    futures = confirming.run(bare, search.many, 0)
    failure = float(confirming.failed(futures).mean())
    return [release_words.price_of_proof(bare, failure, futures.animals.mean(), outcome.animals.value)]


def _confirmed(search: Search, confirming: Trial, target: float, outcome_of: _Outcomes) -> ReleaseDesign:
    """``outcome_of`` is the confirming trial's, and may remember what it has found."""
    for stream, programme in enumerate(_candidates(search, target), 1):
        outcome = outcome_of(programme, search.many, stream)
        if is_met := outcome.failure.high <= target:
            break
    cap_needed = None if is_met else _cap_needed(search, confirming, target)
    found = ReleaseDesign(
        **vars(outcome), target=target, meets_target=is_met, cap_needed=cap_needed, statement=""
    )
    if not is_met and (in_reach := _goal_in_reach(search, confirming, target)):
        found = replace(found, goal_in_reach=in_reach[0], target_in_reach=in_reach[1])
    return replace(found, statement=release_words.statement(found))


def design(trial: Trial, always: Releases, target: float) -> ReleaseDesign:
    """The start and stop that meet the target with the fewest animals. ``always`` is the team's most."""
    target = check_target(target)
    searching, confirming = trial.halves()
    search = Search(searching, always, _paths(trial, target, 1000))
    with progress_bar("Designing"):
        found = _confirmed(search, confirming, target, confirming.outcome)
        if trial.worth == math.inf:
            return found
        return replace(found, notes=(*found.notes, *_price_of_proof(search, confirming, found, target)))


def trade_off(trial: Trial, always: Releases, targets: Sequence[float]) -> TradeOff:
    """A design for each target. They share their search's futures, and tight ones use fewer than alone."""
    if np.ndim(targets) != 1 or not 1 <= len(targets) <= _MOST_TARGETS:
        reject("targets", targets, f"use a list of 1 to {_MOST_TARGETS} chances, such as [0.1, 0.05, 0.01]")
    loosest_first = sorted({check_target(target, "targets") for target in targets}, reverse=True)
    searching, confirming = trial.halves()
    search_with = cache(partial(Search, searching, always))
    outcome_of = cache(confirming.outcome)  # several targets may end at one programme
    designs = []
    with progress_bar("Designing for each target", len(loosest_first)) as bar:
        for target in loosest_first:
            search = search_with(_paths(trial, target, 200))
            designs.append(_confirmed(search, confirming, target, outcome_of))
            bar.update()
    return TradeOff(tuple(designs))
