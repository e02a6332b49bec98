"""Figures of a census fit and of its report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from ..._support.checks import Array
from ..._support.style import COLORS, explain, label
from ...simulate.samples import Estimate
from .figures import percent_tick, report_panels
from .words import PARAMETERS, SHAPES, unit_of

if TYPE_CHECKING:
    from ..census_fit import CensusFit
    from ..census_report import Band, CensusReport

_SHAPE_STYLES = {
    "allee": (COLORS.simple, "--"),
    "logistic": (COLORS.best, "-."),
    "exponential": (COLORS.free, ":"),
}
_COLUMNS = 2  # of the small plots of parameters


def _short(number: float) -> str:
    """A tick's label, narrow enough for the margin."""
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if number >= max(size, 1e4):
            return f"{number / size:g}{suffix}"
    return f"{number:g}"


def _literal(text: str) -> str:
    """The reader's own words, in which a dollar sign starts no formula."""
    return text.replace("$", r"\$")


def _band(ax: Axes, band: Band, color: str, name: str) -> None:
    ax.fill_between(band.years, band.low, band.high, color=color, alpha=0.2, linewidth=0)
    ax.plot(band.years, band.middle, color=color, label=name)


def abundance_axis(ax: Axes, bottom: float, top: float) -> None:
    """A logarithmic axis of individuals, with room above ``top`` for a legend."""
    ax.set(yscale="log", ylim=(bottom, top * (top / bottom) ** 0.22), ylabel="individuals")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 300 * bottom else (1,)))
    ax.yaxis.set_major_formatter(lambda n, _: _short(n))
    ax.yaxis.set_minor_formatter(NullFormatter())


def _counts(ax: Axes, found: CensusFit | CensusReport, bottom: float, top: float) -> None:
    """Zeros sit on the lower edge of the logarithmic axis."""
    years, counts, unit = found.years, found.counts, unit_of(found.counts, found.unit)
    _band(ax, found.fitted, COLORS.separatrix, "estimate")
    ax.plot(years[counts > 0], counts[counts > 0], "o", color=COLORS.exact, markersize=2.5, label="counts")
    if (zeros := years[counts == 0]).size:
        ax.plot(zeros, zeros * 0 + bottom, "v", color=COLORS.exact, markersize=4, clip_on=False, label="zero")
    abundance_axis(ax, bottom, top)
    ax.set(xlabel="year", ylabel="individuals" if unit.may_be_animals else _literal(unit.name or "count"))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))


def _value_axis(ax: Axes, name: str, low: float, high: float) -> None:
    """A bare axis of a parameter's values, logarithmic if they are positive and range widely."""
    if low > 0 and high > 10 * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 100 * low else (1,)))
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(lambda value, _: _short(round(value, 12)))
    ax.set(xlim=(low, high), ylim=(0, 1.55), yticks=[])
    ax.tick_params(labelsize=8, length=2, pad=1)
    ax.spines["left"].set_visible(False)
    ax.text(0, 1, PARAMETERS[name], transform=ax.transAxes, fontsize=8.5, va="top")


def _priors_and_posteriors(
    panel: Axes, parameters: Mapping[str, Estimate], marginals: Mapping[str, Array] | None
) -> None:
    """A small plot for each parameter that is not fixed."""
    panel.set_axis_off()
    names = list(marginals or [name for name, own in parameters.items() if own.low < own.high])
    if not names:
        explain(panel, "Every parameter was fixed.")
    pitch = 1.16 / max(3, len(names) // _COLUMNS + 1)  # the last place is the legend's
    for place, name in enumerate(names):
        row, column = divmod(place, _COLUMNS)
        ax = panel.inset_axes((0.6 * column - 0.14, 1.06 - pitch * (row + 1), 0.52, pitch - 0.08))
        median, low, high = parameters[name]
        ax.plot([low, high], [0, 0], color=COLORS.exact, linewidth=2.5, clip_on=False, label="95% interval")
        ax.plot(median, 0, "o", color=COLORS.exact, markersize=4.5, clip_on=False)
        if marginals:
            values, prior, posterior = marginals[name]
            top = max(prior.max(), posterior.max())
            ax.fill_between(values, prior / top, color=COLORS.isocline, alpha=0.7, lw=0, label="prior")
            ax.plot(values, posterior / top, color=COLORS.separatrix, linewidth=1.3, label="posterior")
            low, high = values[0], values[-1]
        _value_axis(ax, name, low, high)
        if place == 0:
            handles, labels = ax.get_legend_handles_labels()
            panel.legend(handles, labels, loc=(0.5, -0.15), fontsize=8.5, labelspacing=0.2)


def fit_figure(fit: CensusFit, marginals: Mapping[str, Array] | None) -> Figure:
    """It shows the likeliest growth model. A stored fit may have only pooled parameters."""
    counts, shape = fit.counts, max(fit.weights, key=fit.weights.__getitem__)
    parameters = fit.parameters_by_shape[shape] if fit.parameters_by_shape else fit.parameters
    title = f"Parameters: {SHAPES[shape]}" if fit.parameters_by_shape else "Parameters"
    with report_panels("The counts and the fit", title) as (figure, (past, learnt)):
        top = np.clip(fit.fitted.high.max(), counts.max(), 5 * counts.max())
        _counts(past, fit, counts[counts > 0].min() / 1.6, top)
        past.legend(loc="upper left", ncols=3)
        _priors_and_posteriors(learnt, parameters, marginals)
    return figure


def report_figure(report: CensusReport) -> Figure:
    counts, level, forecast, curve = report.counts, report.level, report.forecast, report.curve
    fall = unit_of(counts, report.unit).fall_to(level, named=False)
    with report_panels("Counts and forecast", f"Risk of {fall}") as (figure, (fan, risk)):
        bottom = min(counts[counts > 0].min(), level or 1) / 2
        top = np.clip(forecast.high.max(), counts.max(), 30 * counts.max())
        _counts(fan, report, bottom, top)
        _band(fan, forecast, COLORS.free, "forecast")
        _, *handles = fan.get_legend_handles_labels()[0]  # the estimate hides behind the counts
        fan.legend(handles=handles, loc="upper left", ncols=3, columnspacing=1, handlelength=1, borderpad=0)
        if level:
            fan.axhline(level, color=COLORS.danger, linewidth=1, linestyle=":")
            starts_low = counts[: len(counts) // 2].min() < level  # then the counts would cross the label
            year, side = (forecast.years[-1], "right") if starts_low else (report.years[0], "left")
            label(fan, year, level / 1.05, fall, COLORS.danger, va="top", ha=side)
        _band(risk, curve, COLORS.danger, "model average, with 95% interval")
        for shape, risks in report.curves.items():
            color, dashes = _SHAPE_STYLES[shape]
            name = f"{SHAPES[shape]} ({report.weights[shape]:.0%} likely)"
            risk.plot(curve.years, risks, dashes, color=color, label=name)
        highest = max(0.01, curve.high.max(), *(risks.max() for risks in report.curves.values()))
        risk.set(xlim=(0, curve.years[-1]), xlabel="years after the last count", ylabel="risk")
        risk.yaxis.set_major_formatter(percent_tick)
        risk.set_yticks(
            [tick for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, highest) if tick <= 1]
        )
        risk.set_ylim(0, 1.6 * highest)
        risk.legend(loc="upper left", labelspacing=0.2, borderpad=0, handlelength=2)
    return figure


def mark_goal(figure: Figure, goal: float) -> None:
    """Add a goal to the forecast in a :func:`report_figure`."""
    fan = figure.axes[0]
    bottom, top = fan.get_ylim()
    fan.set_ylim(bottom, max(top, goal * (goal / bottom) ** 0.3))
    fan.axhline(goal, color=COLORS.control, linewidth=1, linestyle=":")
    label(fan, fan.get_xlim()[1], goal * 1.03, "goal", COLORS.control, ha="right", va="bottom")
