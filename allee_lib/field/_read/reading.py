"""The road from a file to one series of counts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any, NamedTuple

from ..._support.tables import percent
from . import across, labels, rows, slips
from .columns import Columns, choose_columns, no_counts, take_from, year_column
from .counts import LARGEST_COUNT
from .dates import is_year
from .doubts import Doubt, Notes, Remedy, quote, quote_all
from .entries import Entry, by_season, read_entries, spots_of
from .files import load
from .header import find_table, separate_tables
from .neighbours import Neighbours
from .options import Options
from .repeats import PartNames, check_no_repeats, combine_repeats
from .seasons import check_seasons, seasons_of
from .sheet import MOST_ROWS, Sheet, pointed_at
from .sites import add_sites, check_sites_are_named
from .spots import Spot, area_of, in_cells
from .table import Table
from .totals import split_totals, totals_to_use
from .unlike import UNCHECKED, check_alike
from .view import Trace
from .years import read_years

MOST_COUNTS = 10_000


class Series(NamedTuple):
    """In order of time, with NaN for a missing count. ``filled`` and ``cells`` skip those."""

    years: list[float]
    counts: list[float]
    filled: list[float] | None
    count_error: float | None
    cells: list[tuple[Spot, ...]]


def check_length(length: int, limit: int = MOST_COUNTS) -> None:
    if length > limit:
        advice = "Keep one population, and one count a year"
        raise Doubt(f"The series has {length:,} counts, and the limit is {limit:,}. {advice}.")


def _rows_named_as_counts(table: Table, options: Options, notes: Notes) -> tuple[Table, Options]:
    """With years across, a series is a row, so the names of counts choose rows by their first cell."""
    if options.count in (None, "count"):
        return table, options
    table = rows.with_names(table, 0, notes)
    table = rows.with_values(table, 0, options.count_names, partial(take_from, "count"), notes)
    notes.add(f"Only the rows named {quote_all(options.count_names)} were used.")
    if options.counts_are_sites:
        options = replace(options, site=options.site or table.names[0])
    return table, options


def _long_table(sheet: Sheet, options: Options, trace: Trace) -> tuple[Table, Options]:
    """The rows that were asked for, with the years down a column."""
    notes = trace.notes
    table = trace.table = find_table(sheet, options, notes)
    year_columns = trace.across = across.runs_across(table)
    if not year_columns:
        return rows.keep(table, options.wanted, notes), options

    # The rows are chosen first where they can be, because turning a large table is slow.
    table = across.with_labels_renamed(table, year_columns)
    early = {name: values for name, values in options.wanted.items() if table.find(name) is not None}
    late = {name: values for name, values in options.wanted.items() if name not in early}
    table, options = _rows_named_as_counts(table, options, notes)
    table = rows.keep(table, early, notes)
    if len(table.rows) * len(year_columns) > MOST_ROWS:
        raise labels.too_many_series(table, table.others(year_columns))
    return rows.keep(across.turn(table, year_columns, notes), late, notes), options


def _opening_note(sheet: Sheet, table: Table, columns: Columns, options: Options) -> str:
    counts = quote_all([table.names[column] for column in columns.counts])
    wanted = {name: " or ".join(map(quote, values)) for name, values in options.wanted.items()}
    kept = "".join(f", where {quote(name)} is {values}" for name, values in wanted.items())
    within = f" Only cells {options.cells} were read." if options.cells else ""
    within += f" The sheet is {quote(sheet.name)}." if sheet.name else ""
    if table.turned:
        return f"Years are from the header, and counts from the cells below it{kept}.{within}"
    return f"Years are from {quote(table.names[columns.year])}, counts from {counts}{kept}.{within}"


def _entries(
    sheet: Sheet, table: Table, columns: Columns, options: Options, trace: Trace
) -> tuple[list[Entry], PartNames]:
    """The table's counts, once they have passed every check that needs its cells."""
    notes = trace.notes
    combined = options.adds_sites or options.repeats is not None
    check_length(len(table.rows) * len(columns.counts), MOST_ROWS)
    for column in columns.sites:
        table = rows.with_names(table, column, notes, is_outer=column < max(columns.sites))
    if options.repeats is None:
        labels.check_one_population(table, columns, options)
        parts, are_populations = list[int](), False
    else:
        parts, are_populations = labels.part_columns(table, columns, options)
    if not combined:
        check_length(len(table.rows))

    times = read_years(table.cells(columns.year), table.spots(columns.year), options, notes)
    trace.years = sorted(set(seasons_of(times)))
    table, times = rows.leave_out_years(table, times, columns.counts, options, notes)
    trace.chosen = table
    commas_group = sheet.separator in (",", " ")
    for column in columns.counts:
        if commas_group and column + 1 not in columns.taken():
            slips.check_not_split(table, column, [*columns.sites, *parts], options)
        slips.check_units(table, column, options, notes)
    entries = read_entries(table, columns, parts, times, options, commas_group, notes)
    if not any(entry.counted for entry in entries):
        raise no_counts(table, columns)

    entries = check_alike(Neighbours(sheet, table, columns, entries), options, notes)
    slips.check_years(table, columns.year, entries, options)
    check_seasons(table, columns.year, times, combined, notes)
    labels.note_other_than_sites(table, columns, options, notes)
    return entries, PartNames(table, parts, are_populations)


def _one_for_each_season(
    entries: list[Entry], names: PartNames, options: Options, notes: Notes
) -> tuple[list[Entry], dict[int, float] | None]:
    """The entries combined as the caller asked, and the filled shares if sites were added."""
    parts, totals = split_totals(entries, options, notes)
    is_always_totalled = by_season(totals).keys() >= by_season(parts).keys()
    if options.repeats == "max" and not options.adds_sites and is_always_totalled:
        return combine_repeats(totals, names, options, notes), None  # the highest is the total itself

    lone_totals = totals_to_use(parts, totals, notes)
    settled = by_season(lone_totals)
    parts = [entry for entry in parts if entry.season not in settled]
    check_sites_are_named(parts, options)
    if options.repeats is None:
        check_no_repeats(parts, options)
    combined = combine_repeats(parts, names, options, notes)
    if not options.adds_sites:
        return combined + lone_totals, None
    summed, filled = add_sites(combined, options, notes)
    return summed + lone_totals, filled


def _count_error(entries: Sequence[Entry], notes: Notes) -> float | None:
    ratios = [entry.error / entry.animals for entry in entries if entry.animals > 0 and entry.error > 0]
    if not ratios:
        return None
    typical = median(ratios)
    notes.add(
        f"The file gives the counts an error, typically {percent(typical)} of the count. "
        f"If that is a standard error, the fit can be given {typical:.2g} as its observation error; "
        "otherwise it estimates its own."
    )
    return typical


def _note_years_beyond(whole: Sheet, table: Table, year: int, options: Options, notes: Notes) -> None:
    """A range that fitted last year's file may stop short of this year's."""
    row, column = table.spot(table.rows[-1], year)
    beyond = Spot(row, column + 1) if table.turned else Spot(row + 1, column)
    area = area_of(options.cells or "")
    if area and not area.holds(beyond) and is_year(cell := whole.at(beyond)):
        notes.caution(f"The table goes on beyond the cells that were read, with {quote(cell)}", [beyond])


def _series(sheet: Sheet, options: Options, trace: Trace) -> Series:
    notes = trace.notes
    table, options = _long_table(sheet, options, trace)
    trace.year = year_column(table, options)
    columns = choose_columns(table, trace.year, options, notes)
    notes.sentences.insert(0, _opening_note(sheet, table, columns, options))
    table = rows.drop_remarks(table, columns.year, columns.counts, notes)
    _note_years_beyond(trace.whole or sheet, table, columns.year, options, notes)
    trace.columns = columns
    trace.chosen = table
    entries, part_names = _entries(sheet, table, columns, options, trace)

    filled = None
    if options.adds_sites or options.repeats:
        entries, filled = _one_for_each_season(entries, part_names, options, notes)
    else:
        check_no_repeats(entries, options)
    check_length(len(entries))

    entries = sorted(entries, key=lambda entry: entry.time)
    counted = [entry for entry in entries if entry.counted]
    if not counted:
        cause = f"No year has a count for each of its parts ({in_cells(spots_of(entries))})."
        raise Doubt(f"{cause} Fill in the missing ones.")
    if (largest := max(counted, key=lambda entry: entry.animals)).animals > LARGEST_COUNT:
        raise Doubt(f"The total of {in_cells(largest.spots)} is over 10 billion, the limit of a count.")
    trace.used = spots_of(counted)
    slips.note_future(counted, notes)
    slips.note_spikes(counted, notes)
    years = [table.spot(entry.row, columns.year) for entry in counted]
    slips.note_gaps([entry.time for entry in counted], years, notes)
    return Series(
        years=[entry.time for entry in entries],
        counts=[entry.animals for entry in entries],
        filled=None if filled is None else [filled.get(entry.season, 0.0) for entry in counted],
        count_error=_count_error(counted, notes),
        cells=[entry.spots for entry in counted],
    )


def read_series(source: Any, options: Options, trace: Trace) -> Series:
    """The notes go to ``trace``."""
    whole = trace.whole = load(source, options)
    sheet = trace.sheet = pointed_at(whole, options, trace.notes)
    try:
        return _series(sheet, options, trace)
    except Doubt as doubt:
        # Whatever the doubt, a second table, an xls file or the chosen range may be behind it.
        remedies = [*separate_tables(sheet, options, doubt.spots), *doubt.remedies]
        cause = f"{doubt.cause} {UNCHECKED}" if sheet.unchecked and not remedies else doubt.cause
        everything = f"A1:{Spot(max(len(whole.rows), 1), max(whole.width, 1))}"
        if options.cells not in (None, everything) and not remedies:
            cause = f"{cause} Only cells {options.cells} were read."
            remedies.append(Remedy(f"Read all of cells {everything}", {"cells": everything}))
        raise Doubt(cause, remedies, doubt.spots) from None
