"""What the two sheets of an :class:`Outlook` say. The page and the terminal both show these sections."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from ..._support.tables import Table
from .._recent import Trend, contrary_trend
from .._reports import bulleted
from . import red_list_words, release_words, risk_words
from .words import only_if, sentences, unit_of

if TYPE_CHECKING:
    from ..outlook import Outlook
    from ..red_list import RedListFigures

_ROOM_FOR_CAUTIONS = 520  # characters, on the first sheet


class Section(NamedTuple):
    heading: str
    lead: str = ""
    table: Table | None = None
    points: Sequence[str] = ()
    kind: str = ""  # a class of the page's style; "forecast" and "models" also name a picture


def _cautions(outlook: Outlook, reading: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those that fit on the first sheet, and the rest."""
    report, design = outlook.report, outlook.design
    elsewhere = {*reading, *(report.red_list.notes if report.red_list else ()), release_words.OVER_THE_FIT}
    if design and not release_words.is_advised(design):
        elsewhere.add(release_words.MAY_NEVER_END)  # it is about a plan that the page does not put forward
    notes = [*report.notes, *(design.notes if design else ())]
    cautions = [note for note in dict.fromkeys(notes) if note not in elsewhere]
    fitting = sum(length <= _ROOM_FOR_CAUTIONS for length in accumulate(map(len, cautions)))
    first, rest = cautions[:fitting], cautions[fitting:]
    if rest:
        first.append("Read “More cautions”, below, as well.")
    return first, rest


def _foundations(outlook: Outlook) -> list[str]:
    report, design, red_list = outlook.report, outlook.design, outlook.report.red_list
    points = [risk_words.about_threshold(report), risk_words.about_catastrophes(report)]
    if design:
        points += [release_words.without_assumptions(design), release_words.about_survival(design.programme)]
        points.append(release_words.about_unit(outlook.unit))
    if red_list:
        points.append(red_list_words.without_assumptions(red_list))
    points.append(
        f"The forecast starts in {int(report.years[-1])}, not today, and assumes that nothing else changes."
    )
    points.append(risk_words.low_risks())
    return [point for point in points if point]


def _what_may_happen(outlook: Outlook, trend: Trend | None) -> list[Section]:
    report, recent = outlook.report, outlook.recent
    lead = sentences(report.answer, risk_words.recent_risk(recent) if recent else "")
    beyond = list(filter(None, [risk_words.extrapolation(report)]))
    sections = [Section("What may happen", lead, risk_words.horizons_table(report), beyond, "forecast")]
    if trend:
        heading = f"The forecast goes against the recent {'fall' if trend.rate < 0 else 'rise'}"
        sections.append(
            Section(heading, risk_words.against_the_trend(report, trend, recent), kind="cautions")
        )
    return sections


def _help(outlook: Outlook, goal: float | None, has_other_targets: bool) -> Section:
    design = outlook.design
    if design is None and goal:
        return Section("What would help", "The releases are still being planned.")
    if design is None:
        return Section(
            "What would help",
            "No action was assessed. To plan releases, give a goal and the most that you could release "
            "in a year.",
        )
    more = ["There are further plans under “Other targets”."] if has_other_targets else []
    return Section("What would help", design.answer, release_words.comparison(design), more, "help")


def _other_targets(outlook: Outlook) -> list[Section]:
    design, options = outlook.design, outlook.trade_off
    if not (design and options and any(one.meets_target and one.animals.value for one in options.designs)):
        return []
    lead = sentences(
        "Each row is the cheapest plan found for its target.", options.bargain_beside(design.target)
    )
    return [Section("Other targets", lead, options.tables()[0], options.notes)]


def _red_list(figures: RedListFigures | None, trend: Trend | None) -> list[Section]:
    if figures is None:
        return []
    warning = only_if(trend and trend.rate < 0, red_list_words.AGAINST_A_FALL)
    summary, table = sentences(red_list_words.summary(figures), warning), red_list_words.table(figures)
    return [Section("For a Red List assessor", summary, table, red_list_words.notes(figures))]


def _method(outlook: Outlook) -> Section:
    fit, report = outlook.fit, outlook.report
    error = fit.parameters["count_error"].value
    source = "as you gave it" if fit.informed["count_error"] == "fixed" else "by our estimate"
    points = [
        sentences(risk_words.forecast(report), risk_words.sampling_error(report)),
        f"A count is off by about {error:.0%}, {source}. Ages and migration are left out.",
    ]
    if outlook.design:
        points.append(sentences(release_words.OVER_THE_FIT, release_words.sampling_error(outlook.design)))
    lead = (
        "This is a population viability analysis. It averages the risk over growth models, by how well each "
        "explains the counts."
    )
    return Section("How the risk was found", lead, risk_words.models_table(report), points, "models")


def _not_empty(sections: Sequence[Section]) -> list[Section]:
    return [section for section in sections if section.lead or section.points]


def two_sheets(
    outlook: Outlook, reading: Sequence[str], goal: float | None
) -> tuple[list[Section], list[Section]]:
    """The first sheet stands alone. ``reading`` is the notes on the file that are not cautions."""
    report = outlook.report
    cautions, more_cautions = _cautions(outlook, reading)
    history = risk_words.history(report)
    if report.red_list and unit_of(report.counts, report.unit).may_be_animals:
        history = sentences(history, red_list_words.small_population(report.red_list))
    trend = contrary_trend(report.years, report.counts, report.forecast)
    other_targets = _other_targets(outlook)
    first = [
        Section("What has happened", history),
        *_what_may_happen(outlook, trend),
        _help(outlook, goal, bool(other_targets)),
        Section("What this rests on", points=_foundations(outlook)),
        Section("Before you rely on it", points=cautions, kind="cautions"),
    ]
    used, absent = report.census["counts used"], report.census["years with no count"]
    second = [
        Section("More cautions", points=more_cautions, kind="cautions"),
        *other_targets,
        *_red_list(report.red_list, trend),
        _method(outlook),
        Section("What was read", points=[f"Counts used: {used}. Years with no count: {absent}.", *reading]),
    ]
    return _not_empty(first), _not_empty(second)


def as_text(title: str, sections: Sequence[Section], tables: Sequence[Table]) -> str:
    """For a terminal, which also has room for further ``tables``."""
    blocks = [f"{title}\n{'=' * len(title)}"]
    for section in sections:
        table = repr(section.table) if section.table else ""
        blocks += [section.heading.upper(), textwrap.fill(section.lead, 100), table, bulleted(section.points)]
    return "\n\n".join(filter(None, [*blocks, *map(repr, tables)]))
