"""The IUCN Red List's thresholds (version 3.1), and how some :class:`RedListFigures` stand against them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..._support.tables import Table
from .._reports import counted
from .risk_words import is_much_lower
from .words import chance, interval, only_if, sentences

if TYPE_CHECKING:
    from ..red_list import RedListFigures


class Thresholds(NamedTuple):
    extinction: float  # criterion E: a chance of at least this
    reduction: float  # A3: a loss of at least this share
    size: int  # D: fewer mature individuals than this


CATEGORIES = {
    "Critically Endangered": Thresholds(0.5, 0.8, 50),
    "Endangered": Thresholds(0.2, 0.5, 250),
    "Vulnerable": Thresholds(0.1, 0.3, 1000),
}
AGAINST_A_FALL = (
    "These figures come from the forecast that goes against the recent fall. A past fall is judged under "
    "criterion A2, which they do not cover."
)
_SURE = 0.9  # a reduction's chance, or that of none, which leaves no doubt


class _Finding(NamedTuple):
    criterion: str
    category: str
    threshold: str
    found: str
    is_met: bool
    is_in_doubt: bool


def _extinction(figures: RedListFigures, category: str) -> _Finding:
    least = CATEGORIES[category].extinction
    risk, low, high = figures.extinction[category]
    without = (figures.extinction_without_assumptions or {}).get(category, risk)
    is_in_doubt = min(low, without) < least <= max(high, without)
    threshold = f"{least:.0%} chance of extinction in {figures.periods[category]:g} years"
    found = f"{chance(risk)} ({interval(low, high)})"
    return _Finding("E", category, threshold, found, risk >= least, is_in_doubt)


def _reduction(figures: RedListFigures, category: str) -> _Finding:
    share = figures.reduction_chances[category]
    threshold = f"a fall of {CATEGORIES[category].reduction:.0%} in {figures.reduction_period:g} years"
    return _Finding("A3", category, threshold, chance(share), share >= 0.5, 1 - _SURE < share < _SURE)


def _findings(figures: RedListFigures) -> list[_Finding]:
    return [find(figures, category) for find in (_extinction, _reduction) for category in CATEGORIES]


def table(figures: RedListFigures) -> Table:
    rows = []
    for finding in _findings(figures):
        verdict = ("met" if finding.is_met else "not met") + only_if(finding.is_in_doubt, ", but in doubt")
        rows.append((f"{finding.criterion}, {finding.category}", finding.threshold, finding.found, verdict))
    return Table(["Criterion", "Threshold", "Chance (95% interval)", "Verdict"], rows)


def summary(figures: RedListFigures) -> str:
    """The gravest category that is met, and any that the last count alone may reach."""
    verdict = "No threshold of criteria E and A3 is met."
    if met := [finding for finding in _findings(figures) if finding.is_met]:
        category = next(name for name in CATEGORIES if any(one.category == name for one in met))
        gravest = [finding for finding in met if finding.category == category]
        criteria = " and ".join(finding.criterion for finding in gravest)
        doubt = only_if(all(finding.is_in_doubt for finding in gravest), ", though that is in doubt")
        verdict = f"The threshold for {category} is met under {criteria}{doubt}."
    elif any(finding.is_in_doubt for finding in _findings(figures)):
        verdict = "No threshold of criteria E and A3 is met, but some are in doubt."
    return sentences(verdict, small_population(figures))


def small_population(figures: RedListFigures) -> str:
    if figures.last_count is None:
        return ""
    for category, thresholds in CATEGORIES.items():
        if figures.last_count < thresholds.size:
            return (
                f"The last count is under {thresholds.size:,}, the Red List's limit for {category} "
                "(criterion D). That limit is for all the mature individuals of a taxon. This count may be "
                "only a part of them, or be in another unit."
            )
    return ""


def without_assumptions(figures: RedListFigures) -> str:
    """The longest period's chance of extinction, if assumptions account for much of it."""
    risk = figures.extinction["Vulnerable"].value
    without = (figures.extinction_without_assumptions or {}).get("Vulnerable")
    if not is_much_lower(without, risk):
        return ""
    return (
        f"For the Red List, the chance of extinction within {figures.periods['Vulnerable']:g} years is "
        f"{chance(risk)}. With no Allee threshold and no catastrophes, it would be {chance(without)}."
    )


def _change(reduction: float) -> str:
    if reduction < -9:
        return "a rise of over ten times"
    if abs(reduction) < 0.005:
        return "about zero"
    return f"a {'fall' if reduction > 0 else 'rise'} of {abs(reduction):.0%}"


def notes(figures: RedListFigures) -> list[str]:
    """How to read the table, and what it is not."""
    middle, best, worst = map(_change, figures.reduction)
    if figures.last_count is None:
        basis = "These stored figures count a fraction of an animal as alive. Assess the fit again."
    else:
        included = "include the assumed" if figures.setback_rate else "leave out"
        basis = f"Extinct means that the number falls below one. The figures {included} catastrophes."
    return [
        f"A generation is taken as {counted(figures.generation_time, 'year')}. The projected change over "
        f"{figures.reduction_period:g} years is {middle}. Its 95% interval runs from {worst} to {best}.",
        f"{basis} E is in doubt if its interval, or the chance without our assumptions, crosses the "
        f"threshold. A3 is met if the fall is likelier than not, and in doubt unless it is {_SURE:.0%} sure.",
        "The table covers criteria E and A3 alone, and is not a Red List assessment. The criteria are for a "
        "whole taxon, and A3 and D count mature individuals.",
    ]
