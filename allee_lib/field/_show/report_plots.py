"""Figures of an assessment and of a plan."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..._support.style import COLORS, explain, label, shade
from ..._support.tables import rounded
from .._known.horizon import NEGLIGIBLE
from .figures import report_panels
from .words import PARAMETERS

if TYPE_CHECKING:
    from ..intervention import Plan
    from ..viability import Assessment


def _say_why(ax: Axes, text: str) -> None:
    explain(ax, textwrap.fill(text[0].upper() + text[1:].rstrip(".") + ".", 30))
    ax.set(xticks=[], yticks=[])


def _risk_curve(ax: Axes, found: Assessment) -> None:
    ax.set(xlim=(0, found.horizon), xlabel="years", ylabel="risk")
    if found.years is None or found.risks is None or 0 < (found.risk or 0) < NEGLIGIBLE:
        return _say_why(ax, found.statement)
    errors = 0 if found.risk_errors is None else found.risk_errors
    low = (found.risks - errors).clip(0)
    high = (found.risks + errors).clip(max=1)
    ax.fill_between(found.years, low, high, color=COLORS.danger, alpha=0.2, linewidth=0)
    ax.plot(found.years, found.risks, color=COLORS.danger)
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    ax.set_ylim(bottom=0)


def _abundances(ax: Axes, found: Assessment) -> None:
    ax.set(xlim=(0, found.horizon), xlabel="years", ylabel="individuals")
    if found.band_years is None:
        return _say_why(ax, "no trajectories were simulated")
    bands = (
        (found.survivor_band, "survivors", COLORS.separatrix),
        (found.failing_band, "the rest", COLORS.danger),
    )
    for band, name, color in bands:
        if band is not None:
            low, median, high = band
            years = found.band_years[: len(median)]
            ax.fill_between(years, low, high, color=color, alpha=0.2, linewidth=0)
            ax.plot(years, median, color=color, label=name)
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    ax.legend(loc="upper left", ncols=2, borderaxespad=0.1)


def _elasticities(ax: Axes, found: Assessment) -> None:
    ax.set(yticks=[], xlabel="% change in the risk per 1% rise")
    ax.spines["left"].set_visible(False)
    if found.risk_elasticities is None:
        return _say_why(ax, "the risk is too small, or too rough, to have elasticities")
    ranked = sorted(found.risk_elasticities.items(), key=lambda item: abs(item[1]))
    errors = found.risk_elasticity_errors or {}
    longest = max(map(abs, found.risk_elasticities.values()))
    reach = max(1.1 * (longest + max(errors.values(), default=0)), 0.01)
    for row, (name, value) in enumerate(ranked):
        color = COLORS.danger if value > 0 else COLORS.separatrix
        ax.barh(row, value, 0.6, xerr=errors.get(name), color=color)
        text = PARAMETERS[name]
        side = "right" if value >= 0 else "left"
        label(ax, -np.copysign(0.03 * reach, value), row, text, ha=side, clip_on=False)
    ax.axvline(0, color=COLORS.exact, linewidth=0.8)
    ax.set_xlim(-reach, reach)


def assessment_figure(found: Assessment) -> Figure:
    titles = f"Risk of falling to {found.level:,g}", "Abundance: median and 95%", "Elasticities"
    with report_panels(*titles) as (figure, axes):
        for draw, ax in zip((_risk_curve, _abundances, _elasticities), axes, strict=True):
            draw(ax, found)
    return figure


def _budget(ax: Axes, plan: Plan) -> None:
    ax.set(xlabel="animals available", ylabel="% of trajectories covered")
    if plan.animals_percentiles is None or plan.animals_added is None:
        return _say_why(ax, "the animals needed were not recorded")
    if not plan.animals_percentiles[99]:
        return _say_why(ax, "at least 99% of trajectories need no animals")
    needed = plan.animals_percentiles[:100]
    mean = plan.animals_added.value
    ax.plot(needed, range(100), color=COLORS.control, clip_on=False)
    ax.axvline(mean, color=COLORS.exact, linewidth=1, linestyle=":")
    ax.set(xlim=(0, 1.05 * max(needed[-1], mean)), ylim=(0, 100))
    # The curve passes below on one side of the mean and above on the other.
    is_far = mean > 0.6 * ax.get_xlim()[1]
    label(ax, mean, 90 if is_far else 6, f" mean {rounded(mean, 2)} ", ha="right" if is_far else "left")


def _example(ax: Axes, plan: Plan) -> None:
    ax.plot(plan.example_years, plan.example_abundance, color=COLORS.free, linewidth=0.9)
    shade(ax, plan.example_years, plan.example_on)
    lines = (
        (plan.stop, "off", COLORS.control),
        (plan.start, "on", COLORS.control),
        (plan.level, "lost", COLORS.danger),
    )
    for value, name, color in lines:
        ax.plot([0, plan.horizon], [value, value], color=color, linewidth=1, linestyle=":")
        label(ax, 1.02 * plan.horizon, value, name, color, va="top" if name == "on" else "bottom")
    ax.set(xlabel="years", ylabel="individuals")
    ax.set(xlim=(0, 1.17 * plan.horizon), ylim=(0, 1.05 * ax.get_ylim()[1]))


def _dose(ax: Axes, plan: Plan) -> None:
    lowest = min((plan.level + plan.start) / 2, plan.current or plan.start)
    abundance = np.array([lowest, plan.stop])
    added = plan.per_missing_individual * (plan.carrying_capacity - abundance)
    ax.plot(abundance, added, color=COLORS.control)
    ax.axvline(plan.start, color=COLORS.control, linewidth=1, linestyle=":")
    label(ax, plan.start, 0, " switch-on point", COLORS.control, va="bottom")
    ax.set(xlabel="individuals, in an average year", ylabel="animals released per year")
    ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))


def plan_figure(plan: Plan) -> Figure:
    titles = f"Animals needed in {plan.horizon:,g} years", "One simulated trajectory", "While the team acts"
    with report_panels(*titles) as (figure, axes):
        for draw, ax in zip((_budget, _example, _dose), axes, strict=True):
            draw(ax, plan)
    return figure
