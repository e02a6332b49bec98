"""Figures of an assessment and of a plan."""

from types import SimpleNamespace

import numpy as np
from matplotlib.figure import Figure

from .._support.style import COLORS, explain, label, report_panels, shade


def assessment_figure(found: SimpleNamespace) -> Figure:
    with report_panels(f"Risk of falling to {found.level:,g}", "What matters most") as (
        figure,
        (curve, slopes),
    ):
        curve.set(xlim=(0, found.horizon), xlabel="years", ylabel="probability")
        if (
            found.years is None
            or found.risks is None
            or found.risk_errors is None
            or "below" in found.statement
        ):
            explain(curve, found.statement.replace(", ", ",\n"))
        else:
            low, high = found.risks - found.risk_errors, found.risks + found.risk_errors
            curve.fill_between(
                found.years, low.clip(0), high.clip(max=1), color=COLORS.danger, alpha=0.2, linewidth=0
            )
            curve.plot(found.years, found.risks, color=COLORS.danger)
            curve.ticklabel_format(axis="y", scilimits=(-3, 3))
            curve.yaxis.get_offset_text().set_x(-0.2)
        curve.set_ylim(bottom=0)
        slopes.set(yticks=[], xlabel="% change in mean time per 1% rise")
        slopes.spines["left"].set_visible(False)
        if found.elasticities is None:
            explain(slopes, "The mean time is not resolved,\nso it has no slopes.")
            return figure
        ranked = sorted(found.elasticities.items(), key=lambda item: abs(item[1]))
        reach = 1.1 * abs(ranked[-1][1]) or 1
        for row, (name, value) in enumerate(ranked):
            slopes.barh(row, value, 0.6, color=COLORS.separatrix if value > 0 else COLORS.danger)
            label(
                slopes,
                -np.copysign(0.03 * reach, value),
                row,
                name.replace("_", " ").replace("allee", "Allee"),
                ha="right" if value >= 0 else "left",
                clip_on=False,
            )
        slopes.axvline(0, color=COLORS.exact, linewidth=0.8)
        slopes.set_xlim(-reach, reach)
        return figure


def plan_figure(plan: SimpleNamespace) -> Figure:
    with report_panels("One simulated future", "While the team acts") as (figure, (future, dose)):
        future.plot(plan.example_years, plan.example_abundance, color=COLORS.free, linewidth=0.9)
        shade(future, plan.example_years, plan.example_on)
        for value, name, color in (
            (plan.stop, "stop", COLORS.control),
            (plan.start, "start", COLORS.control),
            (plan.level, "level", COLORS.danger),
        ):
            future.axhline(value, color=color, linewidth=1, linestyle=":")
            label(future, 0.99 * plan.horizon, value, name, color, ha="right", va="bottom")
        future.set(xlim=(0, plan.horizon), ylim=(0, None), xlabel="years", ylabel="individuals")
        abundance = np.array([(plan.level + plan.start) / 2, plan.stop])
        dose.plot(
            abundance,
            plan.per_missing_individual * (plan.carrying_capacity - abundance),
            color=COLORS.control,
        )
        dose.axvline(plan.start, color=COLORS.control, linewidth=1, linestyle=":")
        label(dose, plan.start, 0, " start", COLORS.control, va="bottom")
        dose.set(xlabel="individuals, in an average year", ylabel="added per year")
        dose.set_ylim(bottom=min(0, dose.get_ylim()[0]))
        return figure
