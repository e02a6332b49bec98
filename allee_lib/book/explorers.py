"""Sliders for a drawing function: live ipywidgets with a kernel, pre-drawn frames in the built book."""

import itertools
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._support.checks import array, instance, number, reject, store
from .._support.tables import typeset
from . import _images

_Draw = Callable[..., tuple[Figure, Mapping[str, object]]]
_LIVE_STEPS = 5  # for each step in the page


@dataclass(frozen=True, init=False)
class Slider:
    """One parameter of an explorer.

    Parameters
    ----------
    label
        What the reader sees.
    values
        The increasing stops in the built book. A live notebook puts four more between each pair.
    start
        The first setting, one of ``values``.
    """

    label: str
    values: tuple[float, ...]
    start: float

    def __init__(self, label: str, values: ArrayLike, start: float) -> None:
        stops = array("values", values)
        if stops.ndim != 1 or len(stops) < 2 or (np.diff(stops) <= 0).any():
            reject("values", values, "use a list of two or more increasing numbers")
        store(self, label=instance("label", label, str, "'Noise level'"), values=tuple(stops.tolist()))
        store(self, start=number("start", start))
        if self.start not in self.values:
            reject("start", start, f"use one of the values, {self.values}")

    def _live_values(self) -> list[float]:
        between = np.linspace(self.values[:-1], self.values[1:], _LIVE_STEPS + 1)[1:-1]
        return sorted({*self.values, *(round(float(f"{value:.6g}"), 12) for value in between.flat)})


def _text(value: float) -> str:
    return f"{value:.5g}"


def _numbers_html(numbers: Mapping[str, object]) -> str:
    style = "display:inline-block;margin-right:1.5em"
    return "".join(
        f'<span style="{style}"><small>{escape(name)}</small><br><b>{typeset(str(value))}</b></span>'
        for name, value in numbers.items()
    )


def _page(draw: _Draw, alt: str, sliders: dict[str, Slider], folder: Path) -> str:
    frames, controls = [], []
    for values in itertools.product(*(slider.values for slider in sliders.values())):
        figure, numbers = draw(**dict(zip(sliders, values, strict=True)))
        frames.append([_images.save_frame(figure, folder), _numbers_html(numbers)])
        if values == tuple(slider.start for slider in sliders.values()):
            first = _images.panels_html(figure, frames[-1][0], alt)
            first += f'<div class="allee-numbers" aria-live="polite">{frames[-1][1]}</div>'
    for slider in sliders.values():
        stops, start = escape(json.dumps([_text(value) for value in slider.values])), _text(slider.start)
        controls.append(
            f"<label><span>{escape(slider.label)}</span>"
            f'<input type="range" min="0" max="{len(slider.values) - 1}" '
            f'value="{slider.values.index(slider.start)}" data-stops="{stops}" aria-valuetext="{start}" '
            f'autocomplete="off" disabled><output>{start}</output></label>'
        )
    return (
        f'<form class="allee-explorer" data-frames="{escape(json.dumps(frames))}">{first}'
        f'<div class="allee-sliders">{"".join(controls)}'
        '<button type="reset" disabled>Reset</button></div></form>'
    )


def _live(draw: _Draw, alt: str, sliders: dict[str, Slider]) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """The widget, and a display bundle and metadata for its first picture."""
    import ipywidgets  # late, so that the built book never loads it

    figure, numbers = draw(**{name: slider.start for name, slider in sliders.items()})
    bundle, metadata = _images.picture(figure, alt)
    size = {"width": f"{metadata['image/png']['width']}px", "max_width": "100%"}
    image = ipywidgets.Image(value=bundle["image/png"], format="png", layout=size)
    readout, reset = ipywidgets.HTML(_numbers_html(numbers)), ipywidgets.Button(description="Reset")
    controls = {
        name: ipywidgets.SelectionSlider(
            options=[(_text(value), value) for value in slider._live_values()],
            value=slider.start,
            description=slider.label,
            style={"description_width": "16em"},
            layout={"width": "42em", "max_width": "100%"},
        )
        for name, slider in sliders.items()
    }

    def redraw(_: object) -> None:
        try:
            figure, numbers = draw(**{name: control.value for name, control in controls.items()})
            image.value, readout.value, image.layout.visibility = (
                _images.png(figure),
                _numbers_html(numbers),
                None,
            )
        except Exception as error:  # ipywidgets would swallow it, and leave a stale picture
            readout.value = f'<b role="alert">{type(error).__name__}: {escape(str(error))}</b>'
            image.layout.visibility = "hidden"

    def restart(_: object) -> None:
        for name, control in controls.items():
            control.value = sliders[name].start

    for control in controls.values():
        control.observe(redraw, "value")
    reset.on_click(restart)
    return ipywidgets.VBox([image, readout, *controls.values(), reset]), bundle, metadata


def explore(draw: _Draw, alt: str, /, **sliders: Slider) -> None:
    """Show ``draw`` with a :class:`Slider` for each of its keyword arguments.

    ``draw`` returns a figure from :func:`~allee_lib.plots.panels` and a dictionary of key numbers to show
    beside it. ``alt`` describes the picture for screen readers. The built book draws every combination of
    the sliders' values, and fails if one raises an error.
    """
    if not callable(draw):
        reject("draw", draw, "use a function that returns a figure and a dictionary")
    instance("alt", alt, str, "'Two curves.'")
    if not sliders:
        reject("sliders", sliders, "use at least one, such as epsilon=Slider('Noise', [0.005, 0.01], 0.005)")
    for name, slider in sliders.items():
        instance(name, slider, Slider, "Slider('Noise', [0.005, 0.01], 0.005)")
    if folder := _images.book_folder():
        display({"text/html": _page(draw, alt, sliders, folder)}, raw=True)
    else:
        widget, bundle, metadata = _live(draw, alt, sliders)
        # The picture stays in the saved notebook, for readers who have no kernel.
        display(widget._repr_mimebundle_() | bundle, metadata=metadata, raw=True)
