"""Sliders for a drawing function: live ipywidgets with a kernel, pre-drawn frames in the built book."""

from dataclasses import dataclass

import numpy as np
from IPython.display import display
from numpy.typing import ArrayLike

from .._support.checks import array, instance, number, reject, store, whole
from . import _images
from ._captions import caption_html, figure_name
from ._views import Draw, LiveExplorer, page_html


@dataclass(frozen=True, init=False)
class Slider:
    """One parameter of an explorer.

    Parameters
    ----------
    label
        What the reader sees.
    values
        The increasing stops in the built book.
    start
        The first setting, one of ``values``.
    between
        How many more stops a live notebook puts between each pair of ``values``.
    """

    label: str
    values: tuple[float, ...]
    start: float
    between: int = 4

    def __init__(self, label: str, values: ArrayLike, start: float, between: int = 4) -> None:
        stops = array("values", values)
        if stops.ndim != 1 or len(stops) < 2 or (np.diff(stops) <= 0).any():
            reject("values", values, "use a list of two or more increasing numbers")
        store(self, label=instance("label", label, str, "'Noise level'"), values=tuple(stops.tolist()))
        store(self, start=number("start", start), between=whole("between", between, at_least=0, at_most=100))
        if self.start not in self.values:
            reject("start", start, f"use one of the values, {self.values}")

    @classmethod
    def through(cls, label: str, values: ArrayLike, start: float, between: int = 4) -> "Slider":
        """A slider that has ``start`` among its stops, whether or not it is one of ``values``."""
        return cls(label, np.union1d(array("values", values), number("start", start)), start, between)


def explore(draw: Draw, alt: str, /, **sliders: Slider) -> None:
    """Show ``draw`` with a :class:`Slider` for each of its keyword arguments.

    ``draw`` returns a figure from :func:`~allee_lib.plots.panels` and a dictionary of key numbers to show
    beside it. ``alt`` describes the picture for screen readers, and is the caption if the figure has a
    number. The built book draws every combination of the sliders' values, and fails if one raises an error.
    """
    if not callable(draw):
        reject("draw", draw, "use a function that returns a figure and a dictionary")
    instance("alt", alt, str, "'Two curves.'")
    if not sliders:
        reject("sliders", sliders, "use at least one, such as epsilon=Slider('Noise', [0.005, 0.01], 0.005)")
    for name, slider in sliders.items():
        instance(name, slider, Slider, "Slider('Noise', [0.005, 0.01], 0.005)")
    if folder := _images.book_folder():
        caption = caption_html(alt, in_book=True) if figure_name() else ""
        html = f'<figure class="allee-figure">{page_html(draw, alt, sliders, folder)}{caption}</figure>'
        display({"text/html": html}, raw=True)
    else:
        LiveExplorer(draw, alt, sliders).show()
        if figure_name():
            display({"text/html": caption_html(alt, in_book=False)}, raw=True)
