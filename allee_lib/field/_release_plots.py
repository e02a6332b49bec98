"""The figure of a release programme."""

import numpy as np
from matplotlib.figure import Figure

from .._support.checks import Array
from .._support.style import COLORS, label, report_panels


def futures_figure(
    years: Array, without: Array, abundance: Array, released: Array, level: float, start: float, stop: float
) -> Figure:
    """Futures, a row each, left alone and helped. Those that fall to the level stand out."""
    marks = [(level, "level", COLORS.danger, "bottom")]
    if 0 < start < np.inf:
        marks += [(start, "start", COLORS.control, "top"), (stop, "stop", COLORS.control, "bottom")]
    highest = np.quantile(np.maximum(without, abundance).max(axis=1), 0.9)
    top = 1.12 * max(highest, *(mark[0] for mark in marks))
    with report_panels(f"{len(without)} futures, left alone", "With releases (dots)") as (figure, axes):
        for ax, futures, lines in zip(axes, (without, abundance), (marks[:1], marks), strict=True):
            for future in futures:
                fell = future[-1] <= level
                color, width, alpha = (COLORS.danger, 1.1, 1) if fell else (COLORS.free, 0.6, 0.55)
                ax.plot(years, future, color=color, linewidth=width, alpha=alpha, zorder=2 + fell)
            for value, name, color, side in lines:
                ax.axhline(value, color=color, linewidth=1, linestyle=":")
                label(
                    ax,
                    0.01 * years[-1],
                    value + 0.01 * top * (1 if side == "bottom" else -1),
                    name,
                    color,
                    va=side,
                )
            ax.set(xlim=(0, years[-1]), ylim=(0, top), xlabel="years", ylabel="individuals")
        path, year = np.nonzero(released)
        axes[1].plot(years[year], abundance[path, year], ".", color=COLORS.control, markersize=4, zorder=5)
    return figure
