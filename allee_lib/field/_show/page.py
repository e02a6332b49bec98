"""The page of an outlook, as HTML that needs nothing else. It needs matplotlib and Jinja."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Sequence
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import jinja2
import numpy as np
from matplotlib import image, pyplot
from matplotlib.figure import Figure

from .census_plots import mark_goal
from .sheets import Section
from .words import printable

if TYPE_CHECKING:
    from ..census_report import CensusReport

_DPI = 170
_PANELS = "forecast", "models"  # of a report's figure
_TYPE_SIZES = (10, 9.5, 9)  # points; the page takes a third sheet before its type gets smaller
_WIDTH, _HEIGHT = 510, 715  # in points, what A4 and Letter both have room for
_LETTER, _LEADING = 0.54, 1.28  # a letter's width in a wide typeface, and a line's height, over the type size
_PANEL_WIDTH, _PANEL_HEIGHT = 252, 198  # points
_PICTURE_LINES = 19
# Everything is escaped, because much of the text quotes the reader's file.
_ENVIRONMENT = jinja2.Environment(
    autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
)
_TEMPLATE = _ENVIRONMENT.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
_DRAWN: WeakKeyDictionary[CensusReport, dict[str, str]] = WeakKeyDictionary()  # each report's pictures


def _to_printed_size(figure: Figure) -> None:
    """Shrink the two panels, but not their margins or their type, which then prints at its own size."""
    printed = np.array([2 * _PANEL_WIDTH, _PANEL_HEIGHT]) / 72
    across, up = figure.get_size_inches() / printed
    old = figure.subplotpars
    left, right = across * old.left, across * (1 - old.right)
    gap = (left + right) / (0.5 - left - right)
    figure.set_size_inches(*printed)
    figure.subplots_adjust(left, up * old.bottom, 1 - right, 1 - up * (1 - old.top), wspace=gap)
    for ax in figure.axes:
        ax.set_title(ax.get_title("left"), loc="left", fontsize=_TYPE_SIZES[-1], fontweight="bold", y=1)


def _pictures(report: CensusReport, goal: float | None) -> dict[str, str]:
    """The report's figure, drawn once and cut into panels, each an image inside an address."""
    figure = report.plot()
    pyplot.close(figure)
    if goal:
        mark_goal(figure, goal)
    _to_printed_size(figure)
    figure.set_dpi(_DPI)
    figure.savefig(whole := io.BytesIO(), format="rgba", dpi=_DPI, bbox_inches=figure.bbox_inches)
    width = int(figure.bbox.width)
    panels = np.array_split(np.frombuffer(whole.getvalue(), np.uint8).reshape(-1, width, 4), 2, axis=1)
    addresses = {}
    for name, panel in zip(_PANELS, panels, strict=True):
        image.imsave(file := io.BytesIO(), np.ascontiguousarray(panel), format="png")
        addresses[name] = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return addresses


def _lines(section: Section, letters: float) -> float:
    """About how many lines a section takes, at so many ``letters`` a line."""
    has_picture = section.kind in _PANELS
    room = (0.46 if has_picture else 0.96) * letters
    texts = [text for text in (section.lead, *section.points) if text]
    lines = sum(math.ceil(len(text) / room) + 0.3 for text in texts)
    if section.table:
        lines += 1.25 * (len(section.table.rows) + 1.5)
    return 2 + max(lines, _PICTURE_LINES * has_picture)


def _type_size(sections: Sequence[Section], title: str) -> float | None:
    """The largest at which the sections print on one sheet, if any is small enough."""
    for size in _TYPE_SIZES:
        letters = _WIDTH / (_LETTER * size)
        lines = 3 + 3 * len(title) / letters + sum(_lines(section, letters) for section in sections)
        if lines * _LEADING * size <= _HEIGHT:
            return size
    return None


def _version() -> str:
    try:
        return version("allee-lib")
    except PackageNotFoundError:  # it is run from its folder
        return "(not installed)"


def render(
    title: str,
    sheets: Sequence[Sequence[Section]],
    report: CensusReport,
    goal: float | None,
    command: str,
    whole: bool,
) -> str:
    """Fill in ``page.html``, as a ``whole`` document or as a part of another."""
    if report not in _DRAWN:
        _DRAWN[report] = _pictures(report, goal)
    today = date.today()
    size = _type_size(sheets[0], title)
    return printable(
        _TEMPLATE.render(
            name=title,
            last_year=int(report.years[-1]),
            today=f"{today.day} {today:%B %Y}",
            sheets=sheets,
            picture_width=_PANEL_WIDTH,
            size=size or _TYPE_SIZES[-1],
            fits_a_sheet=size is not None,
            smallest=_TYPE_SIZES[-1],
            pictures=_DRAWN[report],
            version=_version(),
            seed=report.seed,
            command=command,
            whole=whole,
        )
    )
