"""The book's figure style, and the drawings that several chapters share. Needs matplotlib.

Phase planes have rho across and x up, as in the paper.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from .._support import style as shared_style
from .._support.checks import instance
from .._support.style import explain, label, panels, shade
from ..core.control import Control, closed_loop, sensitivity
from ..core.ellipse import Ellipse
from ..core.equations import System, field
from ..core.flow import drift, equilibria, nearest_saddle, separatrix
from ..core.model import Model
from ..simulate.samples import Path
from ._streamlines import Points, streamlines

__all__ = [
    "COLORS",
    "draw_ellipse",
    "explain",
    "label",
    "panels",
    "phase_plane",
    "shade",
    "time_axis",
    "time_series",
    "window",
]
#: One colour for each concept, mostly from the colour-blind-safe palette of Okabe and Ito.
COLORS = shared_style.COLORS
_RHO, _X = (0.241, 0.255), (0.4, 0.61)  # the window for the paper's model
_ARROWHEAD = np.array([0.025, -0.025 + 0.022j, -0.025 - 0.022j])  # inches


def _draw_flow(ax: Axes, system: System, rho: tuple[float, float], x: tuple[float, float]) -> None:
    corner, size = np.array([rho[0], x[0]]), np.array([rho[1] - rho[0], x[1] - x[0]])

    def velocity(points: Points) -> Points:
        dx, drho = field(system, x[0] + size[1] * points.imag, rho[0] + size[0] * points.real)
        return np.asarray(drho / size[0] + dx / size[1] * 1j)

    lines, heads = streamlines(velocity), []
    inches = np.array(ax.bbox.size) / ax.figure.dpi
    for line in lines:
        points = (line * inches) @ [1, 1j]
        distance = np.abs(np.diff(points)).cumsum()
        middle = np.searchsorted(distance, distance[-1] / 2)
        head = points[middle] + np.sign(points[middle + 1] - points[middle]) * _ARROWHEAD
        heads.append(corner + size * np.column_stack([head.real, head.imag]) / inches)
    style: dict[str, Any] = {"color": COLORS.isocline, "linewidth": 0.6, "zorder": 2}
    ax.add_collection(LineCollection([corner + size * line for line in lines], **style), autolim=False)
    ax.add_collection(PolyCollection(heads, **style), autolim=False)


def window(
    model: Model, rho: tuple[float, float] = _RHO, x: tuple[float, float] = _X
) -> dict[str, tuple[float, float]]:
    """A window on the paper's model, moved and stretched to show the same features of ``model``."""

    def extent(model: Model) -> Any:
        """How far the noise, the saddle and the bifurcation reach in x and in rho."""
        noise = model.epsilon * np.sqrt(sensitivity(model).diagonal().clip(0))
        return np.maximum(noise * [8, 5], [2 * model.stable_point[0] - 1, 0.25 - model.rho_center])

    paper = Model()
    if instance("model", model, Model, "Model()") == paper:
        return {"rho": rho, "x": x}
    if not model.is_bistable:
        return {"rho": (0.24, 2 * model.rho_center - 0.24), "x": (0.0, 0.8)}
    offsets = (np.transpose([x, rho]) - paper.stable_point) * extent(model) / extent(paper)
    (x_low, rho_low), (x_high, rho_high) = (model.stable_point + offsets).tolist()
    return {"rho": (rho_low, rho_high), "x": (max(x_low, 0.0), x_high)}


def phase_plane(
    ax: Axes,
    model: Model,
    control: Control | None = None,
    *,
    rho: tuple[float, float] = _RHO,
    x: tuple[float, float] = _X,
    flow: bool = False,
) -> None:
    """The x isocline, the separatrix and the equilibria (filled if stable) in a window.

    A range that is not given follows the model, as in :func:`window`.
    """
    rho = window(model)["rho"] if rho is _RHO else rho
    x = window(model)["x"] if x is _X else x
    across, up = np.meshgrid(np.linspace(*rho, 90), np.linspace(max(x[0], 1e-6), x[1], 90))
    dx, _ = drift(model, up, across, control)
    if flow:
        _draw_flow(ax, closed_loop(model, control), rho, x)
    if dx.min() < 0 < dx.max():
        ax.contour(
            across,
            up,
            dx,
            [0],
            colors=COLORS.free if flow else COLORS.isocline,
            linewidths=1.1,
            linestyles="--",
        )
    if model.is_bistable and nearest_saddle(model, control):
        ax.plot(*separatrix(model, control)[::-1], color=COLORS.separatrix, zorder=3)
    for rest in equilibria(model, control):
        if x[0] <= rest.x <= x[1] and rho[0] <= rest.rho <= rho[1]:
            fill = "black" if rest.stable else "white"
            ax.plot(rest.rho, rest.x, "o", ms=4.5, mfc=fill, mec="black", zorder=8, clip_on=False)
    ax.locator_params(axis="x", nbins=4)
    ax.set(xlim=rho, ylim=x, xlabel="environment ρ (harsher →)", ylabel="density x")


def draw_ellipse(ax: Axes, ellipse: Ellipse, **style: Any) -> None:
    """An ellipse on a phase plane. ``style`` goes to ``ax.plot``."""
    x, rho = instance("ellipse", ellipse, Ellipse, "confidence_ellipse(model)").outline()
    ax.plot(rho, x, **({"color": COLORS.ellipse, "linewidth": 2, "zorder": 5} | style))


def time_axis(ax: Axes) -> None:
    """Label the horizontal axis as model time, with a few round ticks."""
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.locator_params(axis="x", nbins=3 if len(ax.figure.axes) > 1 else 5)
    ax.set_xlabel("time")


def time_series(
    ax: Axes, path: Path, *, color: str = COLORS.free, shading: str | None = COLORS.control
) -> None:
    """Density against time, with the interventions of a rule shaded."""
    instance("path", path, Path, "simulate_path(model)")
    # Each bin keeps its lowest and highest point, so a long path draws fast and loses no dip.
    size = max(1, len(path.t) // 700)
    bins = path.x[: len(path.x) // size * size].reshape(-1, size)
    kept = np.unique([bins.argmin(axis=1), bins.argmax(axis=1)] + size * np.arange(len(bins)))
    kept = np.append(kept, np.arange(bins.size, len(path.x)))
    ax.plot(path.t[kept], path.x[kept], color=color, linewidth=0.7, zorder=3)
    if shading and path.interventions:
        shade(ax, path.t, path.on, shading)
    time_axis(ax)
    ax.set_ylabel("density x")
