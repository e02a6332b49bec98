"""Release programmes in sentences and tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..._support.tables import Table, percent
from ...simulate.samples import Estimate
from .._reports import counted
from .risk_words import is_much_lower
from .words import Unit, about, animals, chance, exact, given, only_if, points, sentences

if TYPE_CHECKING:
    from ..releases import ReleaseDesign, ReleaseOutcome, Releases

OVER_THE_FIT = (
    "The figures for releases are averages over all the populations that the counts allow. Yours may do "
    "better or worse."
)
STARTS_TOO_LATE = (
    "Releases start at or below the quasi-extinction threshold, so they will mostly be too late."
)
ARRIVES_TOO_LATE = "The delay is so long that no animal arrives within the horizon."
MAY_NEVER_END = "Animals are released in most years, so the population may depend on them for good."
# Releases are worth advising if they remove this share of the chance of failure, or so many points of it.
_WORTHWHILE_SHARE, _WORTHWHILE_POINTS = 1 / 3, 0.1
_LEAST_SAVED = 0.01  # So are those that do as much to the risk of quasi-extinction, and at least this.
_CAUSE = "Releases do not remove the cause of a decline."
_HARDLY = 0.95  # of the chance of failure is left by releases that hardly change it
_MOST_CAPS = 3  # times the team's own: no larger cap is suggested


def _unit(outcome: ReleaseOutcome) -> Unit:
    return Unit(outcome.unit, outcome.counts_are_whole)


def _fall(outcome: ReleaseOutcome) -> str:
    return _unit(outcome).fall_to(outcome.level)


def releases_nothing(programme: Releases) -> bool:
    return programme.start == 0 or programme.cap == 0


def _is_worthwhile(without: Estimate, helped: Estimate, least: float = 0) -> bool:
    needed = min(_WORTHWHILE_SHARE * without.value, _WORTHWHILE_POINTS)
    return without.value - helped.value >= max(needed, least)


def buys_little(outcome: ReleaseOutcome) -> bool:
    """Releases that miss a goal may still do much against quasi-extinction."""
    against_failure = _is_worthwhile(outcome.failure_without, outcome.failure)
    return not (against_failure or _is_worthwhile(outcome.risk_without, outcome.risk, _LEAST_SAVED))


def is_advised(design: ReleaseDesign) -> bool:
    """Whether a design's releases meet a target that is plainly missed without them."""
    is_needed = design.failure_without.low > design.target or not buys_little(design)
    return design.meets_target and not releases_nothing(design.programme) and is_needed


def instruction(programme: Releases, unit: str | None = None) -> str:
    cap = Unit(unit).of(f"{programme.cap:,}")
    if releases_nothing(programme):
        return "Release nothing."
    delay = counted(programme.delay, "year")
    wait = only_if(programme.delay, f"Each release comes {delay} after it is ordered.")
    if programme.start == math.inf:
        return sentences(f"Release {cap} every year, whatever the count.", wait)
    start, stop = math.floor(programme.start), math.ceil(programme.stop)
    return sentences(
        f"Count every year, and start releases when a count is {start:,} or fewer.",
        f"Release enough to bring the count up to {stop:,}, but no more than {cap} a year.",
        f"Stop when a count reaches {stop:,}.",
        wait,
    )


def meaning_of_failure(outcome: ReleaseOutcome) -> str:
    marks = [] if outcome.goal is None else [f"the goal of {exact(outcome.goal)}"]
    if outcome.threshold_counts:
        marks.append("the Allee threshold")
    years = counted(outcome.horizon, "year")
    if not marks:
        return f"Failure means {_fall(outcome)} within {years}."
    return f"Failure means {_fall(outcome)}, or being below {' or '.join(marks)} after {years}."


def life_support(stop: float, goal: float | None, threshold: float | None) -> str:
    """Releases stop below the Allee ``threshold`` or, with none given, close to quasi-extinction."""
    reason = "That keeps the population only just clear of quasi-extinction."
    if threshold is not None:
        reason = f"That is below the Allee threshold of about {about(threshold)}, where numbers tend to fall."
    remedy = only_if(goal is None, "Give a goal to aim at recovery.")
    return sentences(f"This is life support, because releases stop at {animals(stop)}.", reason, remedy)


def _about_goal(outcome: ReleaseOutcome) -> str:
    doubts = []
    if outcome.goal and outcome.highest_count and outcome.goal > outcome.highest_count:
        doubts.append(
            f"The goal is above anything counted: the highest count was {exact(outcome.highest_count)}."
        )
    if (outcome.goal_above_capacity or 0) > 0.5:
        likely = only_if(outcome.highest_count, "probably ")  # a fit only estimates the capacity
        doubts.append(
            f"The goal is {likely}above the carrying capacity, the number that the habitat supports."
        )
    return sentences(*doubts)


def _about_rule(design: ReleaseDesign) -> str:
    """What a reader may find odd in the points that a search chose."""
    start, stop = design.programme.start, design.programme.stop
    if design.goal and stop < design.goal:
        return (
            "Releases stop below the goal because, from there, the population reaches it unaided often "
            "enough to meet the target."
        )
    if design.highest_count and design.highest_count < start < math.inf:
        return f"No count has been as high as {animals(start)}, so releases begin at once."
    return ""


def _effect(outcome: ReleaseOutcome, subject: str) -> str:
    without, failure = chance(outcome.failure_without.value), chance(outcome.failure.value)
    if outcome.failure.value > _HARDLY * outcome.failure_without.value or without == failure:
        return f"{subject} would hardly change the chance of failure, which is then {failure}."
    return f"{subject} would lower the chance of failure from {without} to {failure}."


def _effect_on_risk(outcome: ReleaseOutcome) -> str:
    without, risk = chance(outcome.risk_without.value), chance(outcome.risk.value)
    if outcome.risk.value > _HARDLY * outcome.risk_without.value or without == risk:
        return f"The chance of {_fall(outcome)} would stay at about {risk}."
    return f"The chance of {_fall(outcome)} would drop from {without} to {risk}."


def _goal_in_reach(design: ReleaseDesign) -> str:
    """For a design that misses its target."""
    if design.goal_in_reach is None or design.target_in_reach is None:
        return ""
    goal = f"A goal of {_unit(design).of(exact(design.goal_in_reach))} is within reach with this cap"
    if design.target_in_reach == design.target:
        return f"{goal}."
    return f"{goal}, if you accept a chance of failure of {given(design.target_in_reach)}."


def outcome_answer(outcome: ReleaseOutcome) -> str:
    if releases_nothing(outcome.programme):
        effect = f"The chance of failure is {chance(outcome.failure.value)}."
    else:
        effect = _effect(outcome, "That")
    rule = instruction(outcome.programme, outcome.unit)
    return sentences(outcome.warning, rule, effect, meaning_of_failure(outcome), _about_goal(outcome))


def larger_cap(design: ReleaseDesign) -> str:
    """For a design that misses its target."""
    if design.cap_needed and design.cap_needed <= _MOST_CAPS * design.programme.cap:
        return f"A cap of {design.cap_needed:,} a year would meet that target."
    is_too_small = design.programme.cap and design.failure.value > design.target
    return only_if(is_too_small, "Even three times the cap would not be sure to meet that target.")


def _target(design: ReleaseDesign) -> str:
    return f"The target, a chance of failure of {given(design.target)} or less"


def _missed(design: ReleaseDesign) -> str:
    most = design.programme.cap
    cap = f"with a cap of {_unit(design).of(f'{most:,}') if design.unit else counted(most, 'animal')} a year"
    if design.failure.low > design.target:
        return f"{_target(design)}, is out of reach {cap}."
    is_at_limit = design.cap_needed is None and design.failure.value <= design.target
    limit = f"The simulation cannot confirm a failure below {percent(design.failure.high, 3)}."
    return sentences(f"{_target(design)}, is too close to call {cap}.", only_if(is_at_limit, limit))


def statement(design: ReleaseDesign) -> str:
    if not design.meets_target:
        return sentences(_missed(design), larger_cap(design))
    how = only_if(releases_nothing(design.programme), " with no releases")
    return f"Met{how}, and confirmed by new simulations."


def design_answer(design: ReleaseDesign) -> str:
    """Whether the target is in reach comes first. Only a programme that is worth its cost is put forward."""
    target, meaning, doubts = _target(design), meaning_of_failure(design), _about_goal(design)
    if is_advised(design):
        opening = f"{target}, can be met with releases."
        caution = only_if(buys_little(design), "They buy little, so weigh their cost before you act.")
        rule = instruction(design.programme, design.unit)
        return sentences(design.warning, opening, caution, meaning, doubts, rule, _about_rule(design))
    if design.meets_target and releases_nothing(design.programme):
        opening = f"No releases are needed. {target}, is met without them."
        return sentences(opening, meaning, doubts)
    if design.meets_target:
        opening = f"{target}, is nearly met without releases."
        effect = _effect(design, "The cheapest releases that meet it")
        verdict = "That gain is too small for us to put them forward."
        return sentences(opening, meaning, doubts, effect, _effect_on_risk(design), verdict)
    effect = _effect(design, f"Releasing {design.programme.cap:,} every year")
    needed = design.animals.value
    cost = only_if(needed >= 1, f"That would take about {about(needed)} {_unit(design).noun}.")
    verdict = only_if(cost and buys_little(design), "It buys so little that we do not advise it.")
    ways_on = sentences(larger_cap(design), _goal_in_reach(design))
    return sentences(
        _missed(design), meaning, doubts, effect, _effect_on_risk(design), cost, verdict, ways_on
    )


def price_of_proof(cheaper: Releases, failure: float, released: float, in_place_of: float) -> str:
    return sentences(
        "The design aims a little below the target, so that new simulations can confirm it.",
        "That margin takes many animals.",
        f"A cheaper programme starts at {animals(cheaper.start)} and stops at {animals(cheaper.stop)}.",
        f"Its chance of failure is {chance(failure)}.",
        f"On average it releases {about(released)} animals, in place of {about(in_place_of)}.",
    )


def without_assumptions(outcome: ReleaseOutcome) -> str:
    without = outcome.failure_without_assumptions
    if not is_much_lower(without, outcome.failure_without.value):
        return ""
    return (
        f"With no Allee threshold and no catastrophes, the {chance(outcome.failure_without.value)} chance of "
        f"failure without releases would be {chance(without)}."
    )


def about_unit(unit: str | None) -> str:
    if unit is None:
        return "If the counts are of pairs, then so are the goal and the “animals” released."
    return f"Like the counts, releases are in {unit}: to release one is to do what raises the count by one."


def about_survival(programme: Releases) -> str:
    survive = (
        f"We assume that {given(programme.survival)} of released animals survive, and then fare as others do."
    )
    return sentences(survive, only_if(programme.survival == 1, "If some die, more are needed."), _CAUSE)


def sampling_error(outcome: ReleaseOutcome) -> str:
    most = max(_margin(outcome.failure), _margin(outcome.failure_without))
    return f"Sampling error may move a chance of failure by {points(most)}."


def _heading(outcome: ReleaseOutcome) -> str:
    noun = _unit(outcome).noun
    return noun[0].upper() + noun[1:]


def comparison(outcome: ReleaseOutcome) -> Table:
    """A programme's figures, beside those for doing nothing."""
    programme = outcome.programme
    noun = _heading(outcome)
    rows = [
        ["Chance of failure", chance(outcome.failure_without.value), chance(outcome.failure.value)],
        [f"Chance of {_fall(outcome)}", chance(outcome.risk_without.value), chance(outcome.risk.value)],
    ]
    if releases_nothing(programme):
        return Table(["Outcome", "No releases"], [row[:2] for row in rows])
    figures = {}
    if outcome.animals_if_needed is not None and outcome.chance_of_release.value <= 0.99:
        figures["Chance that releases are needed"] = chance(outcome.chance_of_release.value)
        figures[f"{noun} to expect in all, if they are"] = about(outcome.animals_if_needed.value)
        budget = outcome.animals_at_most_if_needed
    else:
        figures[f"{noun} to expect in all"] = about(outcome.animals.value)
        budget = outcome.animals_at_most
    if programme.start < math.inf and budget is not None:
        figures[f"{noun} to budget for (enough 19 times in 20)"] = animals(budget)
    if outcome.holds_alone is not None and outcome.years_alone is not None:
        years = counted(outcome.years_alone, "more year")
        name = f"If helped, and alive at the end: chance of failure in {years} unaided"
        figures[name] = chance(1 - outcome.holds_alone.value)
    rows += [[name, "", figure] for name, figure in figures.items()]
    name = f"{programme.cap:,} every year" if programme.start == math.inf else "With releases"
    return Table(["Outcome", "No releases", name], rows)


def _margin(estimate: Estimate) -> float:
    return max(estimate.high - estimate.value, estimate.value - estimate.low)


def details(outcome: ReleaseOutcome) -> Table:
    """Each simulated figure with its sampling error, and what they assume."""
    programme, fall = outcome.programme, _fall(outcome)
    chances = {
        f"chance of {fall}": outcome.risk,
        "the same with no releases": outcome.risk_without,
        "chance of failure": outcome.failure,
        "chance of failure with no releases": outcome.failure_without,
    }
    rows = [(name, percent(share.value), points(_margin(share))) for name, share in chances.items()]
    if mean := outcome.animals.value:
        error = percent(_margin(outcome.animals) / mean, 1)
        rows.append((f"mean number of {_unit(outcome).noun} released", about(mean), f"{error} of it"))
        rows.append(("mean number of years with a release", f"{outcome.release_years.value:.1f}", ""))
        rows.append(("assumed survival of release", given(programme.survival), ""))
        rows.append(("assumed observation error", given(programme.count_error), ""))
    return Table([f"From {outcome.paths:,} simulated trajectories", "Value", "Sampling error"], rows)


def bargain(tight: ReleaseDesign, loose: ReleaseDesign) -> str:
    return sentences(
        f"The target of {given(tight.target)} is a bargain beside that of {given(loose.target)}.",
        f"The chance of failure falls from {chance(loose.failure.value)} to {chance(tight.failure.value)}.",
        f"The mean number of {_unit(tight).noun} released is {about(tight.animals.value)}, in place of "
        f"{about(loose.animals.value)}.",
    )


def trade_off_answer(designs: Sequence[ReleaseDesign]) -> str:
    first = designs[0]
    met = [design for design in designs if design.meets_target]
    if not met:
        reach = f"A cap of {first.programme.cap:,} a year is not sure to meet any of these targets."
    elif releases_nothing(met[-1].programme):
        reach = f"That meets a target of {given(met[-1].target)}."
    else:
        reach = sentences(f"Releases can keep it within {given(met[-1].target)}.", met[-1].warning)
    without = f"With no releases, the chance of failure is {chance(first.failure_without.value)}."
    return sentences(without, reach, meaning_of_failure(first), _about_goal(first))


def _when(design: ReleaseDesign) -> str:
    start, stop = design.programme.start, design.programme.stop
    if start == math.inf:
        return "every year"
    if start > (design.highest_count or math.inf):
        return f"from now, up to {animals(stop)}"
    return f"at {animals(start)}, up to {animals(stop)}"


def trade_off_table(
    first: ReleaseDesign, designs: Sequence[ReleaseDesign], bargains: Sequence[float]
) -> Table:
    """Doing nothing, as the ``first`` design found it, and then the ``designs``."""
    chances = ["Chance of failure", f"Chance of {_fall(first)}", "Chance of releases"]
    header = ["Target", "Release", *chances, f"{_heading(first)}, if so"]
    rows = [["none", "never", chance(first.failure_without.value), chance(first.risk_without.value), "", ""]]
    for design in designs:
        if not design.meets_target and len(rows) > 1 and rows[-1][1] == _when(design):
            continue  # the last target that is met already takes the most that the cap allows
        remarks = {
            "a bargain": design.target in bargains,
            "life support": design.warning,
            "buys little": buys_little(design),
        }
        name = given(design.target) if design.meets_target else "the most the cap allows"
        rows.append(
            [
                ", ".join([name, *(remark for remark, applies in remarks.items() if applies)]),
                _when(design),
                chance(design.failure.value),
                chance(design.risk.value),
                chance(design.chance_of_release.value),
                about(design.animals_if_needed.value) if design.animals_if_needed else "0",
            ]
        )
    return Table(header, rows)


def trade_off_notes(designs: Sequence[ReleaseDesign], has_bargain: bool) -> list[str]:
    """How to read the table of these ``designs``."""
    if not designs:
        return []
    notes = [
        sentences(
            "Releases start when a count falls to the first number, and stop when one reaches the second.",
            sampling_error(max(designs, key=lambda design: _margin(design.failure))),
        )
    ]
    if any(design.goal and design.programme.stop < design.goal for design in designs):
        notes.append("Where releases stop below the goal, the population reaches it unaided often enough.")
    if has_bargain:
        notes.append("A bargain at least halves a looser target's failure, for at most a third more animals.")
    if any(design.warning for design in designs):
        notes.append("Life support stops below the Allee threshold, or only just clear of quasi-extinction.")
    if not designs[-1].meets_target:
        missed = designs[-1]
        notes.append(sentences(f"This cap is not sure to meet {given(missed.target)}.", larger_cap(missed)))
    return notes
