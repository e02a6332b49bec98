"""The live phase plane, which ``live.js`` computes in the reader's browser. Needs IPython."""

import json
from dataclasses import asdict, fields
from html import escape
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from IPython.display import display
from matplotlib.figure import Figure

from .._support.checks import instance, number, reject
from ..core._problem import DEFAULT_LEVEL, warn_of_default
from ..core.control import Control
from ..core.model import Model
from ..core.rules import Threshold
from ..simulate.simulation import simulate_extinction, simulate_path
from . import _images
from ._captions import caption_html
from .plots import COLORS, label, panels, phase_plane, time_axis

_GAINS, _POPULATIONS = ("k11", "k12", "k21", "k22"), 1000


class LivePlane:
    """The settings of a live phase plane, to read and to set, as in ``plane.epsilon = 0.007``.

    They are the fields of the model and of the rule, the gain's ``k11`` to ``k22``, ``level`` and
    ``horizon``. Setting one changes no other. ``model``, ``control`` and ``rule`` gather them again.
    """

    _view: Any  # it holds the settings; with a kernel it is the widget, and shares them with the browser

    def __init__(self, view: Any) -> None:
        vars(self)["_view"] = view

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in (values := self._view.settings | _parts(self._view.settings)):
            raise AttributeError(f"A live plane has no setting {name!r}.")
        return values[name]

    def __setattr__(self, name: str, value: float) -> None:
        if name not in self._view.settings:
            reject(name, value, f"set one of {', '.join(self._view.settings)}")
        settings = self._view.settings | {name: number(name, value)}
        _parts(settings)
        self._view.settings = settings

    def __repr__(self) -> str:
        return f"LivePlane({', '.join(f'{name}={value:.6g}' for name, value in self._view.settings.items())})"


def _parts(settings: dict[str, float]) -> dict[str, Any]:
    """The library's objects for these settings. Making them checks the settings."""
    number("horizon", settings["horizon"], above=0)
    number("trigger", settings["trigger"], above=number("level", settings["level"], at_least=0))
    return {
        "model": Model(**{field.name: settings[field.name] for field in fields(Model)}),
        "control": Control(np.reshape([settings[name] for name in _GAINS], (2, 2))),
        "rule": Threshold(settings["trigger"], settings["release"]),
    }


def _still(model: Model, helped: dict[str, Any], level: float, horizon: float) -> tuple[Figure, str]:
    """The figure that stands in where no script runs, and its story in words."""
    figure, (plane, chart) = panels("One population, two fates", f"{_POPULATIONS:,} populations")
    times, story = np.linspace(0, horizon, 400), []
    for name, policy, color in [("with help", helped, COLORS.control), ("left alone", {}, COLORS.danger)]:
        runs = simulate_extinction(model, _POPULATIONS, horizon, level, seed=1, **policy)
        alive = 100 * (1 - runs.risk_curve(times)[0])
        story.append(f"{name}: {runs.extinct:,} lost" if runs.extinct else f"{name}: none lost")
        chart.plot(times, alive, color=color, linewidth=2.2)
        height = 106 if policy else max(alive[-1] - 8, 6)
        label(chart, horizon, height, story[-1], color, ha="right", weight="bold", fontsize=10)
    time_axis(chart)
    chart.set(xlim=(0, horizon), ylim=(0, 112), ylabel="share that survives (%)")

    # The first population to need help. Its two lives are one until the control switches on.
    for seed in range(10):
        if (path := simulate_path(model, horizon, level, seed=seed, **helped)).interventions:
            break
    alone = simulate_path(model, horizon, level, dt=path.dt, seed=seed)
    switches = np.flatnonzero(np.diff(path.on[1:], prepend=False))  # the last point before each
    on, off = [*switches, len(path.t) - 1, len(path.t) - 1][:2]
    usual = slice(0, on, max(1, on // 400))
    plane.plot(path.rho[usual], path.x[usual], ".", color=COLORS.free, ms=3, alpha=0.4, mew=0)
    decline = slice(np.flatnonzero(path.x[: on + 1] >= path.x[0])[-1], on + 1)
    plane.plot(path.rho[decline], path.x[decline], color=COLORS.free, linewidth=0.7)
    fates = [("left alone", alone, on + 1000, COLORS.danger), ("with help", path, off + 2, COLORS.control)]
    for name, life, end, color in fates if len(switches) else []:
        rho, x = life.rho[on:end], life.x[on:end]
        plane.plot(rho, x, color=color, linewidth=2, zorder=4)
        label(plane, rho.min(), (x[0] + x[-1]) / 2, f"{name} ", color, ha="right", weight="bold")
    (left, right), top = plane.get_xlim(), 1.02 * max(path.x.max(), helped["rule"].release)
    phase_plane(plane, model, rho=(left, right), x=(level, top))
    for name, height in [("help starts", helped["rule"].trigger), ("help ends", helped["rule"].release)]:
        plane.axhline(height, color=COLORS.control, linewidth=1, linestyle=":")
        label(plane, left, height, f" {name}", COLORS.control, va="bottom")
    return figure, f"A phase plane, and the survival of {_POPULATIONS:,} populations; {'; '.join(story)}."


def live_plane(
    model: Model,
    control: Control,
    rule: Threshold,
    level: float = DEFAULT_LEVEL,
    horizon: float = 40_000,
    all_sliders: bool = False,
    caption: str = "",
) -> LivePlane:
    """Show populations that move in the phase plane, left alone and with help, and return the settings.

    A population is lost at the density ``level``, and a run lasts to the time ``horizon``. Sliders set the
    noise and the mean environment; ``all_sliders`` adds the correlation time and the gain's first row. The
    slider of the mean environment takes the switch-off point along with the stable point, and nothing else.
    """
    instance("rule", rule, Threshold, "Threshold(trigger=0.432, release=0.55)")
    instance("all_sliders", all_sliders, bool, "True")
    instance("caption", caption, str, "'What it shows.'")
    level = warn_of_default(model, level)
    figure, alt = _still(model, {"control": control, "rule": rule}, level, horizon)  # it checks the rest
    settings = asdict(model) | dict(zip(_GAINS, control.gain.ravel().tolist(), strict=True)) | asdict(rule)
    settings |= {"level": float(level), "horizon": float(horizon)}
    script, style = (
        Path(__file__).with_suffix(suffix).read_text(encoding="utf-8") for suffix in (".js", ".css")
    )
    if folder := _images.book_folder():
        view: Any = SimpleNamespace(settings=settings)
        data = f'data-settings="{escape(json.dumps(settings))}" data-all-sliders="{json.dumps(all_sliders)}"'
        still = _images.panels_html(figure, _images.save_frame(figure, folder), alt)
        html = (
            f'<figure class="allee-figure"><style>{style}</style><div class="allee-live" {data}>{still}</div>'
            f'<script type="module">{script}</script>{caption_html(caption, in_book=True)}</figure>'
        )
    else:
        import anywidget  # late, so that the built book never loads it
        import traitlets

        class View(anywidget.AnyWidget):
            _esm, _css = script, style
            settings = traitlets.Dict().tag(sync=True)
            all_sliders = traitlets.Bool().tag(sync=True)

        view = View(settings=settings, all_sliders=all_sliders)
        bundle, metadata = _images.picture(figure, alt)  # it stays in the saved notebook
        link = {"version_major": 2, "version_minor": 0, "model_id": view.model_id}
        display({"application/vnd.jupyter.widget-view+json": link} | bundle, metadata=metadata, raw=True)
        html = caption_html(caption, in_book=False)
    display({"text/html": html}, raw=True)
    return LivePlane(view)
