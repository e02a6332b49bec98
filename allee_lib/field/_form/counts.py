"""The form's first step: a file, what was read from it, and the ways to correct that."""

import base64
import io
import re
from collections.abc import Callable
from typing import Any

import ipywidgets
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from ..._support.style import COLORS, panels
from ...book import _images
from .._infer.diagnostics import check_size
from .._preview import preview
from .._read.doubts import Doubt, Remedy
from .._read.sheet import MOST_BYTES
from .._read.view import TableView
from ..census import Census
from ..census_fit import check_last_count
from .table import table_html
from .widgets import ALERT, HINT, LINE, Fold, Guard, Sheet, Ticks, row, show_if, styled, text

_TOO_LARGE = f"The file is larger than {MOST_BYTES / 1e6:g} MB. Save the one population on its own."
_PLOT = Markup('<img src="data:image/jpeg;base64,{}" alt="The counts that were read, by year.">')
_ABOUT_COLUMNS = ("year", "count", "site", "where")


def _plot(census: Census) -> Markup:
    figure, (ax,) = panels("The counts that were read")
    ax.plot(census.years, census.counts, "o-", color=COLORS.exact, markersize=3, linewidth=0.8, clip_on=False)
    ax.set(xlabel="year", ylabel="count", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    return _PLOT.format(base64.b64encode(_images.jpeg(figure)).decode())


def _notes(census: Census) -> Markup:
    opening = f"Counts used: {census.rows()['counts used']}. Check that they are the ones that you meant."
    notes = [(ALERT if note in census.cautions else LINE).format(note) for note in census.notes]
    return Markup().join([LINE.format(opening), *notes])


def _as_list(value: Any) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list) else [value] if value else [])]


class Counts:
    """``census`` is what was read, if it can be fitted. ``on_change`` is called after every reading."""

    def __init__(self, guard: Guard, on_change: Callable[[], None]) -> None:
        self.name = ""
        self.census: Census | None = None
        self._on_change = on_change
        self._contents: bytes | None = None
        self._choices: list[Remedy] = []  # each holds all the keywords in force once it was made

        self.chosen = ipywidgets.HTML()
        self.undo = ipywidgets.Button(description="Undo the last choice")
        self.message = ipywidgets.HTML()
        self.ways = styled(ipywidgets.RadioButtons(), "ways")
        self.table = Sheet()
        self.series = ipywidgets.HTML()
        self.notes = ipywidgets.HTML()
        self.years = Ticks("Tick the years to leave out. The page will say so.", guard(self._on_years))
        self.cells = ipywidgets.Text(
            description="Which cells hold the table, with its headings?",
            placeholder="such as C2:D14",
            continuous_update=False,
        )
        self.columns = Ticks("Which hold the counts? Tick several to add them up.", guard(self._on_columns))
        self.sites = Ticks("Which columns name the sites? Their counts are added up.", guard(self._on_sites))
        self._leaving = Fold("Should a year be left out?", self.years)
        self._pointing = Fold(
            "Should other cells or columns be read?",
            self.cells,
            text(HINT, "Press Enter to read them. Leave it blank to read the whole table."),
            self.columns,
            self.sites,
        )
        reading = styled(ipywidgets.HBox([self.table, self.series]), "reading")
        top = [row(self.chosen, self.undo), self.message, self.ways, reading, self.notes]
        self.box = ipywidgets.VBox([*top, self._leaving.box, self._pointing.box])

        self.ways.observe(guard(lambda change: self._on_way(change.new)), "value")
        self.cells.observe(guard(lambda change: self._on_cells(change.new.strip())), "value")
        self.undo.on_click(guard(lambda _: self._on_undo()))
        show_if(self.undo, False)
        self._show_table(None)

    @property
    def _options(self) -> dict[str, Any]:
        return self._choices[-1].options if self._choices else {}

    def load(self, name: str, contents: bytes | None) -> None:
        """Read a new file. Its ``contents`` are None if it was too large to send."""
        self.name = name
        self._contents = contents
        self._choices = []
        self._pointing.button.value = False
        self._show_table(None)
        self.message.value = LINE.format("Reading…")
        self._read()

    def _choose(self, words: str, options: dict[str, Any]) -> None:
        self._choices.append(Remedy(words, {name: value for name, value in options.items() if value != []}))
        self._read()

    def _on_undo(self) -> None:
        del self._choices[-1:]
        self._read()

    def _on_way(self, way: Remedy | None) -> None:
        if way is not None:
            self._choose(way.words, way.after(self._options))

    def _on_cells(self, cells: str) -> None:
        if cells != self._options.get("cells", ""):
            kept = {name: value for name, value in self._options.items() if name not in _ABOUT_COLUMNS}
            self._choose(f"Read {cells or 'the whole table'}", kept | {"cells": cells or []})

    def _on_years(self, ticked: list[str]) -> None:
        cells = [each for each in _as_list(self._options.get("leave_out")) if each not in self.years.options]
        self._choose(
            f"Leave out {', '.join(ticked) or 'no year'}", self._options | {"leave_out": cells + ticked}
        )

    def _on_columns(self, ticked: list[str]) -> None:
        words = f"Count {' + '.join(ticked)}" if ticked else "Look for the counts"
        self._choose(words, self._options | {"count": ticked[0] if len(ticked) == 1 else ticked})

    def _on_sites(self, ticked: list[str]) -> None:
        words = f"Name the sites by {' and '.join(ticked) or 'no column'}"
        self._choose(words, self._options | {"site": ticked[0] if len(ticked) == 1 else ticked})

    def _read(self) -> None:
        self.census = None
        self.ways.options = []
        self.cells.value = self._options.get("cells", "")
        last = f" Your last choice: {self._choices[-1].words}." if self._choices else ""
        self.chosen.value = LINE.format(f"File: {self.name}.{last}")
        show_if(self.undo, self._choices)
        census = None
        try:
            census, doubt, table = preview(self._file(), **self._options)
            self._show_table(table)
            if doubt is not None:
                self._ask(doubt)
            elif census is not None:
                self._accept(census)
        except (ValueError, ModuleNotFoundError) as error:  # the table stays, to find a better range in
            self.message.value = ALERT.format(re.sub(r"^\w+=", "The form cannot use ", str(error)))
        finally:
            self.series.value = _plot(census) if census else ""
            self.notes.value = _notes(census) if census else ""
            self._on_change()

    def _file(self) -> io.BytesIO:
        if self._contents is None:
            raise ValueError(_TOO_LARGE)
        file = io.BytesIO(self._contents)
        file.name = self.name
        return file

    def _accept(self, census: Census) -> None:
        check_size(census.years, census.counts)
        check_last_count(census.counts[-1])
        self.message.value = ""
        self.census = census

    def _show_table(self, table: TableView | None) -> None:
        self.table.value = table_html(table) if table else ""
        show_if(self._pointing.box, table or self._choices)
        show_if(self._leaving.box, table and table.years)
        if table:
            self.years.options = [str(year) for year in table.years]
            self.years.value = _as_list(self._options.get("leave_out"))
            self.columns.options = table.addable
            self.columns.value = _as_list(self._options.get("count")) or table.added
            self.sites.options = table.site_names
            self.sites.value = _as_list(self._options.get("site"))

    def _ask(self, doubt: Doubt) -> None:
        self.message.value = ALERT.format(doubt.cause)
        if doubt.remedies:
            self.message.value += LINE.format("Choose what to do:")
        self.ways.options = [(way.words, way) for way in doubt.remedies]
        self._pointing.button.value = True
