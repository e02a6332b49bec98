"""Figures of release programmes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._support.checks import Array
from ..._support.style import COLORS, label
from .census_plots import abundance_axis
from .figures import percent_tick, report_panels


class Option(NamedTuple):
    """One design of a trade-off."""

    animals: float
    failure: float
    low: float
    high: float
    name: str
    is_bargain: bool


def _one_trajectory(ax: Axes, years: Array, without: Array, helped: Array, released: Array) -> None:
    ax.plot(years, without, color=COLORS.free, label="no releases")
    if (made := released > 0).any():
        ax.plot(years, helped, color=COLORS.control, label="with releases")
        ax.vlines(years[made], helped[made], (helped + released)[made], color=COLORS.exact, label="a release")
    ax.set(xlim=(0, years[-1]), xlabel="years from now")


def _endings(ax: Axes, without: Array, helped: Array, bottom: float, top: float) -> None:
    """Each trajectory's last value without releases and with them, from the lowest to the highest."""
    order = np.lexsort([helped, without])
    without, helped = without[order].clip(bottom, top), helped[order].clip(bottom, top)
    ranks = np.arange(1, len(order) + 1)
    is_off = without == top
    ax.vlines(ranks, without, helped, color=COLORS.control, linewidth=1)
    for chosen, values, marker, color, name in (
        (~is_off, without, "o", COLORS.free, "no releases"),
        (helped != without, helped, "D", COLORS.control, "with releases"),
        (is_off, without, "^", COLORS.free, "higher still"),
    ):
        if chosen.any():
            ax.plot(ranks[chosen], values[chosen], marker, color=color, ms=4, clip_on=False, label=name)
    abundance_axis(ax, bottom, top)
    ax.set(xlim=(0, len(order) + 1), xticks=[], xlabel="trajectories, from the worst to the best")


def futures_figure(
    years: Array,
    without: Array,
    abundance: Array,
    released: Array,
    level: float,
    start: float,
    stop: float,
    goal: float | None,
) -> Figure:
    """The trajectory that releases change by the largest factor, and where all end. Each has a row."""
    changes = (np.log1p(abundance) - np.log1p(without)).sum(axis=1)
    shown = changes.argmax() if changes.any() else without.sum(axis=1).argmin()
    title = "The trajectory that is helped most" if changes.any() else "The lowest trajectory"
    has_rule = 0 < start < np.inf
    scale = max(without[shown, 0], goal or 0, stop if has_rule else 0, released.max())
    # Unbounded growth must not squeeze the rest against the axis.
    highest = np.clip(np.maximum(abundance + released, without)[shown].max(), scale, 5 * scale)
    highest_end = np.clip(1.1 * max(abundance[:, -1].max(), without[:, -1].max()), highest, 10 * highest)
    lowest_end = max(level, 1) / (highest_end / max(level, 1)) ** 0.12  # room for a label
    with report_panels(title, f"Where {len(without)} trajectories end") as (figure, (one, ends)):
        _one_trajectory(one, years, without[shown], abundance[shown], released[shown])
        one.set(ylim=(0, 1.35 * highest), ylabel="individuals")
        if has_rule:
            one.axhspan(start, stop, color=COLORS.best, alpha=0.45, lw=1, label="switch-on to switch-off")
        _endings(ends, without[:, -1], abundance[:, -1], lowest_end, highest_end)
        if goal is not None:
            ends.axhline(goal, color=COLORS.separatrix, linewidth=1, linestyle=":")
            label(ends, len(without), goal / 1.05, "goal", COLORS.separatrix, ha="right", va="top")
        if level > lowest_end:
            name = "quasi-extinction threshold"
            label(ends, len(without), level / 1.05, name, COLORS.danger, ha="right", va="top")
        for ax in (one, ends):
            ax.axhline(level, color=COLORS.danger, linewidth=1, linestyle=":")
            ax.legend(loc="upper left", ncols=2, borderpad=0, columnspacing=0.8, handlelength=1)
    return figure


def trade_off_figure(options: Sequence[Option]) -> Figure:
    """The probability of failure against the mean number released, with each option's sampling error."""
    animals, failure, low, high = np.array([option[:4] for option in options]).T
    width = 1.3 * max(animals.max(), 1)
    top = 1.3 * high.max()  # room for the legend
    with report_panels("What safety costs") as (figure, (ax,)):
        errors = [failure - low, high - failure]
        ax.errorbar(
            animals,
            failure,
            errors,
            fmt="o-",
            color=COLORS.control,
            markersize=4,
            label="programme, by its target",
        )
        if (is_bargain := np.array([option.is_bargain for option in options])).any():
            star = {"color": COLORS.best, "markersize": 13, "markeredgecolor": "white", "zorder": 5}
            ax.plot(animals[is_bargain], failure[is_bargain], "*", label="bargain", **star)
        last = np.array([-np.inf, -np.inf])
        for option in options[::-1]:  # from the bottom up, so that a crowded label can move up
            place = np.array([option.animals / width + 0.025, option.failure / top + 0.03])
            if abs(place[0] - last[0]) < 0.09:
                place[1] = max(place[1], last[1] + 0.06)
            label(ax, place[0] * width, place[1] * top, option.name)
            last = place
        ax.set(xlim=(-0.03 * width, width), ylim=(0, top), xlabel="mean number of animals released")
        ax.set_ylabel("probability of failure")
        ax.yaxis.set_major_formatter(percent_tick)
        ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= min(top, 1)])
        ax.legend(loc="upper right", ncols=2, borderpad=0)
    return figure
