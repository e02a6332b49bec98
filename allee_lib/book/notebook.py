"""Show figures, tables and computed prose, alike in a notebook and in the built book. Needs IPython."""

from collections.abc import Iterable, Sequence

from IPython.display import display
from matplotlib.figure import Figure

from .._support import tables
from .._support.checks import array, instance, number, reject, whole
from . import _images
from ._captions import caption_html
from .settings import verdict


def show(figure: Figure, caption: str, alt: str) -> None:
    """Show a figure from :func:`~allee_lib.plots.panels`, with a caption and a text for screen readers.

    In a cell that starts with a comment such as ``# Figure 8.2``, the caption begins with that number.
    """
    instance("figure", figure, Figure, "panels('A title')[0]")
    caption, alt = (
        instance("caption", caption, str, "'What it shows.'"),
        instance("alt", alt, str, "'A curve.'"),
    )
    alt = verdict(alt, otherwise=caption)  # it describes the picture at the paper's settings
    if folder := _images.book_folder():
        views = _images.panels_html(figure, _images.save_frame(figure, folder), alt)
        html = f'<figure class="allee-figure">{views}{caption_html(caption, in_book=True)}</figure>'
    else:
        bundle, metadata = _images.picture(figure, alt)
        display(bundle, metadata=metadata, raw=True)
        html = caption_html(caption, in_book=False)
    display({"text/html": html}, raw=True)


def say(text: str) -> None:
    """Show Markdown as part of the prose, so that its numbers can come from the computation."""
    display({"text/markdown": instance("text", text, str, "'The risk is **high**.'")}, raw=True)


def rounded(value: float, digits: int = 3) -> str:
    """``value`` as text with a few significant digits, such as ``55,000`` or ``1.1e-8``."""
    value = float(array("value", value, shape=(), infinite=True))
    return tables.rounded(value, whole("digits", digits, at_most=15))


def percent(share: float, digits: int = 2) -> str:
    """A chance from 0 to 1 as text with a few significant digits, such as ``3.4%``."""
    return tables.percent(number("share", share, at_least=0, at_most=1), whole("digits", digits, at_most=15))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Show rows under a header."""
    shown = tables.Table(header, rows)
    for row in shown.rows:
        if len(row) != len(shown.header):
            reject("rows", row, f"use {len(shown.header)} cells in each row, one for each heading")
    display(shown)
