"""Colours, panels and labels that the reports and the book share. Needs matplotlib."""

from types import SimpleNamespace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from .checks import instance, whole

#: One colour for each concept, mostly from the colour-blind-safe palette of Okabe and Ito.
COLORS = SimpleNamespace(
    free="#6B7280",  # the population left alone, and samples of it
    exact="#111111",
    separatrix="#0072B2",
    isocline="#B8BEC6",
    ellipse="#CC79A7",
    danger="#CC3311",
    control="#009E73",  # the published control of x, and the published rule
    dual="#56B4E9",
    best="#E69F00",  # the least-effort design, and the optimal rule
    simple="#6A51A3",  # the best rule of two levels
)
STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "lines.linewidth": 1.6,
}
_HEIGHT, _LEFT, _RIGHT, _BOTTOM, _TOP = 3.3, 0.74, 0.28, 0.52, 0.32  # inches


def panels(*titles: str) -> tuple[Figure, list[Axes]]:
    """A row of one to three equal panels with these titles. It also sets matplotlib's style to the book's.

    The margins are fixed, so axes stay still as a slider moves, and a page can stack the panels on a phone.
    """
    matplotlib.rcParams.update(STYLE)
    figure = Figure()
    FigureCanvasAgg(figure)
    return figure, lay_out(figure, titles)


def lay_out(figure: Figure, titles: tuple[str, ...]) -> list[Axes]:
    count = whole("the number of titles", len(titles), at_most=3)
    width = 4.9 if count == 1 else 4.0
    figure.set(size_inches=(count * width, _HEIGHT), facecolor="white")
    figure.subplots_adjust(
        left=_LEFT / (count * width),
        right=1 - _RIGHT / (count * width),
        bottom=_BOTTOM / _HEIGHT,
        top=1 - _TOP / _HEIGHT,
        wspace=(_LEFT + _RIGHT) / (width - _LEFT - _RIGHT),
    )
    axes = [figure.add_subplot(1, count, i + 1) for i in range(count)]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(instance("title", title, str, "'Figure 1a'"), y=1.0)
        ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
        ax.tick_params(labelsize=9)  # ticks are made when drawn, which may be after the style has ended
    return axes


def label(ax: Axes, across: float, up: float, text: str, color: str = COLORS.exact, **style: Any) -> None:
    """Write beside the data, at data coordinates, with a white halo. ``style`` goes to ``ax.text``."""
    shade = 0.8 * np.array(matplotlib.colors.to_rgb(color))  # light hues need darkening to read as text
    style = {"fontsize": 9, "va": "center", "zorder": 9, "clip_on": True, **style}
    ax.text(
        across, up, text, color=shade, path_effects=[withStroke(linewidth=3, foreground="white")], **style
    )


def explain(ax: Axes, text: str, height: float = 0.5) -> None:
    """Say why a panel has no answer to show, at this share of its ``height``."""
    box = {"facecolor": "white", "edgecolor": COLORS.danger, "boxstyle": "round,pad=0.5"}
    ax.text(
        0.5, height, text, transform=ax.transAxes, ha="center", va="center", fontsize=9.5, bbox=box, zorder=10
    )


def shade(ax: Axes, t: Any, on: Any, color: str = COLORS.control) -> None:
    """Shade the times at which ``on`` holds; even a brief spell is drawn as a visible line."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], on, [0]]))).reshape(-1, 2).clip(max=len(t) - 1)
    spells = [(t[first], t[last] - t[first]) for first, last in edges]
    ax.broken_barh(spells, (0, 1), transform=ax.get_xaxis_transform(), color=color, alpha=0.4, linewidth=1.5)
