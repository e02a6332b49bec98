"""The figures that a report hands to a user's script."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._support.style import STYLE, lay_out


class _ReportFigure(Figure):
    def _ipython_display_(self) -> None:
        """As a cell's result it shows once, and not again with pyplot's open figures."""
        from IPython.display import display  # optional, and there if this is called

        pyplot.close(self)
        self.savefig(picture := io.BytesIO(), format="png")
        display({"image/png": picture.getvalue(), "text/plain": repr(self)}, raw=True)


@contextmanager
def report_panels(*titles: str) -> Iterator[tuple[Figure, list[Axes]]]:
    """:func:`panels` for a user's script: pyplot knows the figure, and the style ends with the block."""
    pyplot.get_backend()  # choosing a backend sets rcParams, which must outlast the block
    with matplotlib.rc_context(STYLE):
        figure = pyplot.figure(FigureClass=_ReportFigure)
        yield figure, lay_out(figure, titles)


def percent_tick(share: float, _: object) -> str:
    """A tick's label for an axis of chances."""
    return f"{100 * share:.6g}%"
