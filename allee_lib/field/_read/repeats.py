"""Several counts of one year as one: their highest, their mean or their sum."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean, median_low
from typing import NamedTuple

from .doubts import Doubt, Notes, Remedy, quote, spans
from .entries import Entry, as_one, by_season, grouped, name_of, spots_of
from .labels import COMBINE_ROWS, add_up, both_give, one_population, several_series
from .options import Options
from .spots import in_cells
from .table import Table

_FEW_SLIPS = 2


class PartNames(NamedTuple):
    """The columns in ``Entry.part``, and whether those certainly name populations."""

    table: Table
    columns: list[int]
    are_populations: bool


def _two_rows(first: Entry, second: Entry) -> str:
    return f"{both_give(first.row, second.row, first.season)} ({in_cells(spots_of([first, second]))})"


def _leave_out_one(entries: Sequence[Entry], options: Options) -> list[Remedy]:
    return [options.leaving_out(entry.spots) for entry in reversed(entries)]


def check_no_repeats(entries: Sequence[Entry], options: Options) -> None:
    """Refuse a second count of one date or, when sites are to be added, of one site and season."""
    counted = [entry for entry in entries if entry.counted]
    groups = grouped(counted, lambda entry: (entry.site, entry.season if options.adds_sites else entry.time))
    repeated = [own for own in groups.values() if len(own) > 1]
    if not repeated:
        return
    first, second = repeated[0][:2]
    whose = f" at {quote(name_of(first.site))}" if first.site else ""
    remedies = list(COMBINE_ROWS)
    if len(repeated) <= _FEW_SLIPS:
        remedies[:0] = _leave_out_one([first, second], options)
    elif not options.adds_sites and sum(map(str.__ne__, first.row.cells, second.row.cells)) <= 1:
        # Nothing but the counts tells the rows apart: no date, visit or kind of figure.
        remedies += [Remedy("Add up each year's counts, if they are of separate sites", {"repeats": "sum"})]
    cause = f"{_two_rows(first, second)}{whose}. Correct the year, or keep one count from one season."
    raise Doubt(cause, remedies, spots_of([first, second]))


def _unlike_years(cause: str, own: Entry, names: PartNames, options: Options) -> Doubt:
    """The doubt for years that are not made of the same parts."""
    table = names.table
    column = max(names.columns, key=lambda column: len(table.values(column)))
    remedies = [*add_up(table, names.columns, options), one_population(options)]
    return several_series(table, column, remedies, cause, [own.row])


def _first_absence(entries: Sequence[Entry]) -> tuple[str, Entry] | None:
    """Words for the first part that is counted in some years and not in others, and its first count."""
    counted = [entry for entry in entries if entry.counted]
    seasons = set(by_season(counted))
    for part, own in grouped(counted, lambda entry: entry.part).items():
        if absent := seasons - set(by_season(own)):
            return f"{quote(name_of(part))} has no count in {spans(absent)}", own[0]
    return None


def _check_same_parts(entries: Sequence[Entry], names: PartNames, options: Options, notes: Notes) -> None:
    if absence := _first_absence(entries):
        words, own = absence
        figure = "mean" if options.repeats == "mean" else "highest"
        risk = f"The {figure} of counts that come and go can show a change that never happened."
        if names.are_populations:
            raise _unlike_years(f"{words}. {risk}", own, names, options)
        notes.caution(f"{words}, but has in {own.season}", own.spots, risk)


def _usual_rows(entries: Sequence[Entry], names: PartNames, options: Options) -> Counter[tuple[str, ...]]:
    """How many rows each part has in a complete year. A year with more has a count too many."""
    usual: Counter[tuple[str, ...]] = Counter()
    for part, own in grouped(entries, lambda entry: entry.part).items():
        years = list(by_season(own).values())
        counted = [[entry for entry in rows if entry.counted] for rows in years]
        sizes = [len(rows) for rows in years]
        fullest = max(counted, key=len)
        if not part:
            # With no names to go by, the fullest years are complete unless they are rare.
            is_rare = 4 * sizes.count(max(sizes)) < len(sizes) < 2 * sizes.count(median_low(sizes))
            usual[part] = median_low(sizes) if is_rare else max(sizes)
        elif fullest:
            on_several_dates = len({entry.time for entry in fullest}) > 1
            usual[part] = 1 if on_several_dates else median_low(sizes)
        if len(fullest) > usual[part]:
            raise _counted_twice(fullest, usual[part], names, options)
    return usual


def _counted_twice(rows: Sequence[Entry], usual: int, names: PartNames, options: Options) -> Doubt:
    first = rows[0]
    spots = spots_of(rows)
    if not first.part:
        cause = f"{first.season} has {len(rows)} counts to add up ({in_cells(spots)})"
        return Doubt(
            f"{cause}, but most years have {usual}. Correct the year, or remove a row.",
            [*_leave_out_one(rows, options), *COMBINE_ROWS],
            spots,
        )
    cause = f"{_two_rows(first, rows[-1])} for {quote(name_of(first.part))}, so a sum would count it twice."
    remedies = [
        Remedy(f"{words}, with the {figure} of each site's counts in a year", sites | {"repeats": repeats})
        for words, sites in add_up(names.table, names.columns, options)
        for figure, repeats in (("highest", "max"), ("mean", "mean"))
    ]
    remedies += [*_leave_out_one([first, rows[-1]], options), one_population(options)]
    return Doubt(f"{cause} Correct the name or the year.", remedies, spots)


def _sums(entries: Sequence[Entry], names: PartNames, options: Options) -> list[Entry]:
    """A sum with a part missing would look like a crash, so that year is missing."""
    usual = _usual_rows(entries, names, options)
    sums = []
    for own in by_season(entries).values():
        counted = [entry for entry in own if entry.counted]
        if Counter(entry.part for entry in counted) == usual and counted:
            total = math.fsum(entry.animals for entry in counted)
            sums.append(as_one(own, total, math.hypot(*(entry.error for entry in counted))))
        else:
            sums.append(as_one(own, math.nan))
    absence = _first_absence(entries)
    if absence and not any(entry.counted for entry in sums):
        raise _unlike_years(f"No year has all its parts: {absence[0]}.", absence[1], names, options)
    return sums


def _highest_or_mean(own: Sequence[Entry], repeats: str | None) -> Entry:
    counted = [entry for entry in own if entry.counted]
    if not counted:
        return as_one(own, math.nan)
    if repeats == "mean":
        error = math.hypot(*(entry.error for entry in counted)) / len(counted)
        return as_one(own, fmean(entry.animals for entry in counted), error)
    highest = max(counted, key=lambda entry: entry.animals)
    return as_one(own, highest.animals, highest.error)._replace(spots=highest.spots)


def combine_repeats(
    entries: Sequence[Entry], names: PartNames, options: Options, notes: Notes
) -> list[Entry]:
    """One entry for each site and season."""
    combined = []
    for own in grouped(entries, lambda entry: entry.site).values():
        if options.repeats == "sum":
            combined += _sums(own, names, options)
        else:
            _check_same_parts(own, names, options, notes)
            combined += [_highest_or_mean(rows, options.repeats) for rows in by_season(own).values()]

    if options.repeats and len(combined) < len(entries):
        whose = "A site's count in each year" if options.adds_sites else "Each year's count"
        figure = "highest" if options.repeats == "max" else options.repeats
        what = "visits" if len(options.count_names) > 1 and not options.counts_are_sites else "rows"
        notes.add(f"{whose} is the {figure} of its {what}.")
    missing = {(entry.site, entry.season) for entry in combined if not entry.counted}
    lost = [entry for entry in entries if entry.counted and (entry.site, entry.season) in missing]
    years = spans(entry.season for entry in lost)
    advice = "If no row means that none were found, add a row with a count of 0 for each part that is absent."
    notes.caution(f"The sum lacks a part in {years}, and is taken as missing", spots_of(lost), advice)
    return combined
