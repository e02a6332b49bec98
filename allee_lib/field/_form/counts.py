"""The form's first step: a file, what was read from it, and the ways to correct that."""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import ipywidgets
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from ..._support.style import COLORS, panels
from ...book import _images
from .._read.view import TableView
from ..census import Census
from .reading import File, Reading, as_list, read, site_names
from .table import table_html
from .widgets import ALERT, HINT, LINE, Fold, Guard, Sheet, Ticks, Ways, row, show_if, styled, text

_PLOT = Markup('<img src="data:image/jpeg;base64,{}" alt="The counts that were read, by year.">')
_ABOUT_COLUMNS = ("year", "count", "site", "where")


class _Choice(NamedTuple):
    """Something that the user did, and the file and all the keywords that were then in force."""

    words: str
    name: str
    options: dict[str, Any]


def _plot(census: Census, unit: str) -> Markup:
    figure, (ax,) = panels("The counts that were read")
    ax.plot(census.years, census.counts, "o-", color=COLORS.exact, markersize=3, linewidth=0.8, clip_on=False)
    ax.set(xlabel="year", ylim=(0, None))
    ax.set_ylabel(unit or "count", parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    return _PLOT.format(base64.b64encode(_images.jpeg(figure)).decode())


def _notes(census: Census) -> Markup:
    opening = f"Counts used: {census.rows()['counts used']}. Check that they are the ones that you meant."
    notes = [(ALERT if note in census.cautions else LINE).format(note) for note in census.notes]
    return Markup().join([LINE.format(opening), *notes])


def _one_or_all(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


class Counts:
    """``census`` is what was read, if it can be fitted. ``on_change`` is called after every reading."""

    def __init__(self, guard: Guard, on_change: Callable[[], None]) -> None:
        self.census: Census | None = None
        self._guard = guard
        self._on_change = on_change
        self._files: dict[str, File] = {}
        self._choices = [_Choice("", "", {})]
        self._reading = Reading()
        self._refused: File | None = None
        self._unit = ""

        self.refusal = ipywidgets.HTML()
        self.insist = ipywidgets.Button(description="Show its table, to correct the reading")
        self.chosen = ipywidgets.HTML()
        self.undo = styled(ipywidgets.Button(), "undo")
        self.message = ipywidgets.HTML()
        self.ways = styled(Ways("Choose what to do. Click, or press Enter.", guard(self._on_way)), "ways")
        self.kept_sites: dict[str, Ticks] = {}  # for each column that names sites
        self.table = Sheet()
        self.series = ipywidgets.HTML()
        self.notes = ipywidgets.HTML()
        self.first_year = ipywidgets.Text(
            description="What is the first year to use?", placeholder="such as 2002", continuous_update=False
        )
        self.years = Ticks("Tick any single years to leave out. The page will say so.", guard(self._on_years))
        self.cells = ipywidgets.Text(
            description="Which cells hold the table, with its headings?",
            placeholder="such as C2:D14",
            continuous_update=False,
        )
        self.columns = Ticks("Which hold the counts? Tick several to add them up.", guard(self._on_columns))
        self.sites = Ticks("Which columns name the sites? Their counts are added up.", guard(self._on_sites))
        self._site_lists = ipywidgets.VBox()
        self._leaving = Fold(
            "Should a year be left out?",
            self.first_year,
            text(HINT, "Press Enter to leave out the years before it, as when conditions have changed."),
            self.years,
        )
        self._pointing = Fold(
            "Should other cells or columns be read?",
            self.cells,
            text(HINT, "Press Enter to read them. Leave it blank to read the whole table."),
            self.columns,
            self.sites,
        )
        reading = styled(ipywidgets.HBox([self.table, self.series]), "reading")
        which_file = [self.refusal, row(self.insist), row(self.chosen, self.undo)]
        what_was_read = [self.message, self.ways, self._site_lists, reading, self.notes]
        self.box = ipywidgets.VBox([*which_file, *what_was_read, self._leaving.box, self._pointing.box])

        self.first_year.observe(guard(lambda change: self._on_first_year(change.new.strip())), "value")
        self.cells.observe(guard(lambda change: self._on_cells(change.new.strip())), "value")
        self.insist.on_click(guard(lambda _: self._on_insist()))
        self.undo.on_click(guard(lambda _: self._on_undo()))
        show_if(self.insist, False)
        show_if(self.undo, False)
        self._show_table(None)

    @property
    def name(self) -> str:
        """That of the file that is shown, or "" before the first."""
        return self._choices[-1].name

    @property
    def _options(self) -> dict[str, Any]:
        return self._choices[-1].options

    def load(self, file: File, afresh: bool = False) -> bool:
        """Read a file, with the choices last made for its name. Returns False if it is refused."""
        options = {} if afresh else self._options_for(file.name)
        self.refusal.value = LINE.format("Reading…")
        try:
            reading = read(file, options)
        finally:
            self.refusal.value = ""
        can_be_corrected = bool(reading.table or options)
        is_refused = bool(reading.complaint) and not reading.remedies
        if is_refused and (self.census is not None or not can_be_corrected):
            outcome = ", so nothing below has changed" if self.name else ""
            self.refusal.value = ALERT.format(f"{file.name} was not used{outcome}. {reading.complaint}")
            self._refused = file
            show_if(self.insist, can_be_corrected)
            return False
        self._open(file, options, reading)
        return True

    def show_unit(self, unit: str) -> None:
        if unit != self._unit:
            self._unit = unit
            self._draw()

    def _options_for(self, name: str) -> dict[str, Any]:
        return next((choice.options for choice in reversed(self._choices) if choice.name == name), {})

    def _open(self, file: File, options: dict[str, Any], reading: Reading) -> None:
        self._files[file.name] = file
        if (file.name, options) != (self.name, self._options):
            self._choices.append(_Choice("", file.name, options))
        self._pointing.button.value = False
        self._show(reading, is_new_file=True)

    def _choose(self, words: str, options: dict[str, Any]) -> None:
        given = {name: value for name, value in options.items() if value not in ([], {})}
        self._choices.append(_Choice(words, self.name, given))
        self._read()

    def _on_insist(self) -> None:
        if (file := self._refused) is not None:
            options = self._options_for(file.name)
            self._open(file, options, read(file, options))

    def _on_undo(self) -> None:
        if len(self._choices) > 2:
            undone = self._choices.pop()
            self._read(is_new_file=undone.name != self.name)

    def _on_way(self, words: str) -> None:
        if way := next((way for way in self._reading.remedies if way.words == words), None):
            self._choose(way.words, way.after(self._options))

    def _on_cells(self, cells: str) -> None:
        if cells != self._options.get("cells", ""):
            kept = {name: value for name, value in self._options.items() if name not in _ABOUT_COLUMNS}
            self._choose(f"Read {cells or 'the whole table'}", kept | {"cells": cells or []})

    def _on_first_year(self, typed: str) -> None:
        year = int(typed) if typed.isdecimal() else typed  # the reader refuses anything else
        if year != self._options.get("first_year", ""):
            words = f"Start in {year}" if typed else "Start with the first count"
            self._choose(words, self._options | {"first_year": year if typed else []})

    def _on_years(self, ticked: list[str]) -> None:
        cells = [each for each in as_list(self._options.get("leave_out")) if each not in self.years.options]
        self._choose(
            f"Leave out {', '.join(ticked) or 'no year'}", self._options | {"leave_out": cells + ticked}
        )

    def _on_columns(self, ticked: list[str]) -> None:
        words = f"Count {' + '.join(ticked)}" if ticked else "Look for the counts"
        self._choose(words, self._options | {"count": _one_or_all(ticked)})

    def _on_sites(self, ticked: list[str]) -> None:
        words = f"Name the sites by {' and '.join(ticked) or 'no column'}"
        self._choose(words, self._options | {"site": _one_or_all(ticked)})

    def _on_kept_sites(self, column: str, ticked: list[str]) -> None:
        """With none ticked, the reader asks again. With all, a site that is new next year is added too."""
        is_some = 0 < len(ticked) < len(self.kept_sites[column].options)
        where = {name: kept for name, kept in self._options.get("where", {}).items() if name != column}
        if is_some:
            where[column] = _one_or_all(ticked)
        columns = list(dict.fromkeys([*as_list(self._options.get("site")), column]))
        if not ticked:
            columns.remove(column)
        words = f"Count {' + '.join(ticked)}" if is_some else f"Count {'every' if ticked else 'no'} site"
        self._choose(words, self._options | {"where": where, "site": _one_or_all(columns)})

    def _read(self, is_new_file: bool = False) -> None:
        self.census = None  # in case the reader fails
        self._show(read(self._files[self.name], self._options), is_new_file)

    def _show(self, reading: Reading, is_new_file: bool) -> None:
        self._reading = reading
        self.census = None if reading.complaint else reading.census
        self._refused = None
        self.refusal.value = ""
        show_if(self.insist, False)
        self._show_choices()
        self.message.value = ALERT.format(reading.complaint) if reading.complaint else ""
        self.ways.options = [way.words for way in reading.remedies]
        self._show_sites(site_names(self._files[self.name], self._options, reading))
        if reading.table or is_new_file:  # or else the last one stays, to find a better range in
            self._show_table(reading.table)
        self._pointing.button.value |= reading.census is None
        self.notes.value = _notes(reading.census) if reading.census else ""
        self._draw()
        self._on_change()

    def _draw(self) -> None:
        self.series.value = _plot(self._reading.census, self._unit) if self._reading.census else ""

    def _show_choices(self) -> None:
        before, last = self._choices[-2:]
        said = f" Your last choice: {last.words}." if last.words else ""
        self.chosen.value = LINE.format(f"File: {self.name}.{said}")
        self.undo.description = (
            "Undo the last choice" if before.name == self.name else f"Back to {before.name}"
        )
        show_if(self.undo, before.name)
        self.cells.value = self._options.get("cells", "")
        self.first_year.value = str(self._options.get("first_year", ""))

    def _show_sites(self, names: dict[str, list[str]]) -> None:
        for column, sites in names.items():
            if column not in self.kept_sites:
                on_tick = self._guard(partial(self._on_kept_sites, column))
                self.kept_sites[column] = Ticks(f"Tick the sites under “{column}” to add up.", on_tick)
            in_use = sites if column in as_list(self._options.get("site")) else []
            self.kept_sites[column].options = sites
            self.kept_sites[column].value = as_list(self._options.get("where", {}).get(column)) or in_use
        self._site_lists.children = [self.kept_sites[column] for column in names]

    def _show_table(self, table: TableView | None) -> None:
        self.table.value = table_html(table) if table else ""
        show_if(self._pointing.box, table or "cells" in self._options)
        show_if(self._leaving.box, (table and table.years) or "first_year" in self._options)
        self.years.options = [str(year) for year in table.years] if table else []
        self.years.value = as_list(self._options.get("leave_out"))
        self.columns.options = table.addable if table else []
        self.columns.value = as_list(self._options.get("count")) or (table.added if table else [])
        self.sites.options = table.site_names if table else []
        self.sites.value = as_list(self._options.get("site"))
