"""An explorer's two forms: frames and native sliders in the built book, and ipywidgets with a kernel."""

import itertools
import json
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from typing import Protocol

import numpy as np
from IPython.display import display
from matplotlib.figure import Figure

from .._support.tables import typeset
from . import _images

Draw = Callable[..., tuple[Figure, Mapping[str, object]]]


class Stops(Protocol):
    """What a view needs of a ``Slider``."""

    @property
    def label(self) -> str: ...
    @property
    def values(self) -> tuple[float, ...]: ...
    @property
    def start(self) -> float: ...
    @property
    def between(self) -> int: ...


def _text(value: float) -> str:
    return f"{value:.5g}"


def _numbers_html(numbers: Mapping[str, object]) -> str:
    style = "display:inline-block;margin-right:1.5em"
    return "".join(
        f'<span style="{style}"><small>{escape(name)}</small><br><b>{typeset(str(value))}</b></span>'
        for name, value in numbers.items()
    )


def page_html(draw: Draw, alt: str, sliders: Mapping[str, Stops], folder: Path) -> str:
    """The explorer for the built book. A frame for every setting is saved in ``folder``."""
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


def _finer(slider: Stops) -> list[float]:
    values = slider.values
    between = np.linspace(values[:-1], values[1:], slider.between + 2)[1:-1]
    return sorted({*values, *(round(float(f"{value:.6g}"), 12) for value in between.flat)})


class LiveExplorer:
    """The widgets of an explorer: an ``image``, a ``readout``, the ``controls`` by name, and ``reset``."""

    def __init__(self, draw: Draw, alt: str, sliders: Mapping[str, Stops]) -> None:
        import ipywidgets  # late, so that the built book never loads it

        self._draw, self._starts = draw, {name: slider.start for name, slider in sliders.items()}
        self._resetting = False
        figure, numbers = draw(**self._starts)
        # With the key numbers in its text, nbval compares them.
        text = "\n".join(
            [alt, *(f"{name}: {value}" for name, value in (self._starts | dict(numbers)).items())]
        )
        self._still, self._metadata = _images.picture(figure, alt)
        self._still["text/plain"] = text

        size = {"width": f"{self._metadata['image/png']['width']}px", "max_width": "100%"}
        self.image = ipywidgets.Image(value=_images.jpeg(figure), format="jpeg", layout=size)
        self.readout = ipywidgets.HTML(_numbers_html(numbers))
        self.controls = {
            name: ipywidgets.SelectionSlider(
                options=[(_text(value), value) for value in _finer(slider)],
                value=slider.start,
                description=slider.label,
                style={"description_width": "16em"},
                layout={"width": "42em", "max_width": "100%"},
            )
            for name, slider in sliders.items()
        }
        self.reset = ipywidgets.Button(description="Reset")
        self._box = ipywidgets.VBox([self.image, self.readout, *self.controls.values(), self.reset])
        for control in self.controls.values():
            control.observe(self._redraw, "value")
        self.reset.on_click(self._restart)

    def show(self) -> None:
        view = {"version_major": 2, "version_minor": 0, "model_id": self._box.model_id}
        # The still picture stays in the saved notebook, for readers who have no kernel.
        bundle = {"application/vnd.jupyter.widget-view+json": view} | self._still
        display(bundle, metadata=self._metadata, raw=True)

    def _redraw(self, _: object) -> None:
        if self._resetting:
            return
        try:
            figure, numbers = self._draw(**{name: control.value for name, control in self.controls.items()})
            self.image.value, self.readout.value = _images.jpeg(figure), _numbers_html(numbers)
            self.image.layout.visibility = None
        except Exception as error:  # ipywidgets would swallow it, and leave a stale picture
            self.readout.value = f'<b role="alert">{type(error).__name__}: {escape(str(error))}</b>'
            self.image.layout.visibility = "hidden"

    def _restart(self, _: object) -> None:
        self._resetting = True  # so as to draw once, and not for each slider
        for name, control in self.controls.items():
            control.value = self._starts[name]
        self._resetting = False
        self._redraw(None)
