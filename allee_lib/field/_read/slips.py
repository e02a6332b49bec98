"""Signs that a table does not mean what it seems to: a mistyped year or count, logarithms, a split number."""

import datetime
import math
import re
from collections.abc import Sequence
from statistics import median

import numpy as np

from .._reports import listed
from . import headings
from .cells import as_number
from .dates import part_of_year
from .doubts import Doubt, Notes, quote, spans
from .entries import Entry, spots_of
from .options import Options
from .sheet import Row
from .spots import Spot, in_cells
from .table import Table

_LONG_GAP = 10  # years; also five times the usual step
_SUSPECT_GAP = 20
_INCREDIBLE_GAP = 75
_FEW_YEARS = 3
_LARGEST_LOGARITHM = 15
_SPIKE = 5


def _long_gaps(years: Sequence[float]) -> list[tuple[float, float]]:
    """The years on either side of each gap that is long in itself and for this series."""
    distinct = np.unique(np.floor(years))
    steps = np.diff(distinct)
    if len(steps) < 2:
        return []
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    return [(distinct[i], distinct[i + 1]) for i in np.flatnonzero(steps > max(_LONG_GAP, 5 * usual))]


def _far_year(years: Sequence[float]) -> tuple[int, str] | None:
    """The index of a year that stands nearly alone beyond a long gap, and words for it."""
    whole = np.floor(years)
    distinct = np.unique(whole)
    for before, after in _long_gaps(years):
        earlier = np.count_nonzero(distinct <= before)
        later = len(distinct) - earlier
        gap = after - before
        is_nearly_alone = min(earlier, later) <= _FEW_YEARS < max(earlier, later)
        if gap > _INCREDIBLE_GAP or (gap > _SUSPECT_GAP and is_nearly_alone):
            odd, nearest, side = (before, after, "before") if earlier < later else (after, before, "after")
            words = f"is {gap:,.0f} years {side} the nearest of the rest, {nearest:g}"
            return int(np.argmax(whole == odd)), words
    return None


def _misplaced_year(years: Sequence[float]) -> tuple[int, str] | None:
    """The index of a year that alone breaks the order of the rows, and stands where another is missing."""
    whole = np.floor(years)
    if len(whole) < 6:
        return None
    for i in (int(whole.argmin()), int(whole.argmax())):
        rest = np.delete(whole, i)
        in_order = (np.diff(rest) >= 0).all() or (np.diff(rest) <= 0).all()
        is_apart = np.abs(rest - whole[i]).min() > 1
        if 0 < i < len(rest) and in_order and is_apart and abs(rest[i] - rest[i - 1]) == 2:
            return i, f"stands between {rest[i - 1]:g} and {rest[i]:g}"
    return None


def check_years(table: Table, column: int, entries: Sequence[Entry], options: Options) -> None:
    in_order = list({(entry.row.number, entry.row.column): entry for entry in entries}.values())
    years = [entry.time for entry in in_order]
    if "years" not in options.accept and (found := _far_year(years) or _misplaced_year(years)):
        index, words = found
        odd = in_order[index]
        spots = [table.spot(entry.row, column) for entry in in_order if entry.time == odd.time]
        opening = spots[0].holding(f"the year {quote(odd.row.cells[column])}")
        ways = [options.leaving_out(spots), options.accepting("years", "The years are right as they stand")]
        raise Doubt(f"{opening} {words}. Correct it if it is mistyped.", ways, spots)


def note_gaps(years: Sequence[float], spots: Sequence[Spot], notes: Notes) -> None:
    """``years`` are in order, and ``spots`` has the cell of each."""
    gaps = _long_gaps(years)
    each = listed([f"between {before:g} and {after:g}" for before, after in gaps], 4)
    resumed = np.searchsorted(years, [after for _, after in gaps])
    ends = [spot for i in resumed for spot in spots[i - 1 : i + 1]]
    notes.caution(f"There is no count {each}", ends, "If a year is mistyped, the risk will be wrong.")


def note_future(entries: Sequence[Entry], notes: Notes) -> None:
    today = datetime.date.today()
    tomorrow = today.year + part_of_year(today.month, today.day) + 1 / 366
    late = [entry for entry in entries if entry.time >= tomorrow - 1e-6]
    finding = f"Counts dated after today were used: {spans(math.floor(entry.time) for entry in late)}"
    notes.caution(finding, spots_of(late), "Take out any target or forecast.")


def note_spikes(entries: Sequence[Entry], notes: Notes) -> None:
    """Point out a count far above or below its neighbours, in a series that is otherwise calm."""
    if len(entries) < 6:
        return
    counts = [entry.animals for entry in entries]
    steps = np.diff(np.log1p(counts))
    least = max(math.log(_SPIKE), 8 * float(np.median(np.abs(steps))))
    spikes = []
    for i in range(1, len(entries)):
        # The last count has the two before it for neighbours. A last zero is a loss, and the fit says so.
        beside = [counts[i - 1], counts[i + 1] if i + 1 < len(counts) else counts[i - 2]]
        rises = np.log1p(counts[i]) - np.log1p(beside)
        is_lost = i + 1 == len(counts) and not counts[i]
        if max(rises.min(), -rises.max()) > least and max(counts[i], *beside) >= 20 and not is_lost:
            spikes.append(entries[i])
    spikes = [entry for entry in spikes if notes.flagged.isdisjoint(entry.spots)]
    each = listed([f"{entry.animals:,.10g} in {math.floor(entry.time)}" for entry in spikes], 6)
    notes.caution(f"Look for a typing error in counts far from their neighbours: {each}", spots_of(spikes))


def check_units(table: Table, column: int, options: Options, notes: Notes) -> None:
    """Logarithms are small and have fractions. Their heading may say so; if not, they also vary little."""
    name = table.names[column]
    labels = [name, *table.rows[0].cells[:-2]] if table.turned else [name]
    if unit := next(filter(headings.says_other_unit, labels), None):
        notes.caution(
            f"The numbers under {quote(unit)} were taken as single animals",
            table.tops([column]),
            "If they are thousands, a density or an index, the risk will be wrong. "
            "Give the numbers of animals themselves.",
        )
    found = {}
    for row in table.rows:
        readings = (as_number(row.cells[column], mark) for mark in options.decimal or ".,")
        value = next((value for value in readings if value is not None), None)
        if value is not None and value > -_LARGEST_LOGARITHM:  # -99 marks a missing count
            found[table.spot(row, column), row.cells[column]] = value
    fractional = [place for place, value in found.items() if value % 1]
    if not fractional or "fractions" in options.accept:
        return
    values = list(found.values())
    is_called_so = any(map(headings.says_logarithm, labels)) and max(values) < 2 * _LARGEST_LOGARITHM
    is_small = len(values) >= 5 and max(values) < _LARGEST_LOGARITHM and len(fractional) > 0.7 * len(values)
    # 1.234 may be a thousand and more, which is asked about when the counts are read.
    may_be_thousands = not options.decimal and all(re.fullmatch(r"\d+\.\d{3}", own) for _, own in fractional)
    if is_called_so or (is_small and max(values) < 3 * min(values) and not may_be_thousands):
        spot, cell = fractional[0]
        raise Doubt(
            f"{spot.holding(quote(cell))} under {quote(name)} looks like a logarithm or an index, "
            "and so do the rest. Give the numbers of animals themselves.",
            [options.accepting("fractions", "They are numbers of animals, not logarithms")],
            [spot],
        )
    if is_small and not unit:
        notes.caution(
            f"The counts under {quote(name)} are small and have fractions",
            table.tops([column]),
            "If they are logarithms, densities or an index, the risk has no meaning.",
        )


def _could_be_split(row: Row, column: int) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2},\d{3}(\.\d+)?", ",".join(row.cells[column : column + 2])))


def _fits_only_if_joined(rows: Sequence[Row], column: int, names: Sequence[int]) -> Row | None:
    """A row whose count is tiny beside its site's last or next one, and like it with three more digits."""
    last: dict[tuple[str, ...], Row] = {}
    for row in rows:
        site = tuple(row.cells[i] for i in names)
        before = last.get(site, row)
        last[site] = row
        for short, other in ((before, row), (row, before)):
            if _could_be_split(short, column):
                count, beside = float(short.cells[column]), float(other.cells[column])
                if beside / 3 < 1000 * count + float(short.cells[column + 1]) < 3 * beside:
                    return short
    return None


def _split_throughout(table: Table, column: int, split: Sequence[Row], whole: Sequence[float]) -> bool:
    """``split`` are the rows with a short count and three digits after it; ``whole``, the other counts."""
    next_name = table.names[column + 1]
    is_unnamed = next_name == f"column {column + 2}"
    if headings.says_remark(next_name) or (is_unnamed and table.header_row):
        return True
    thousands = {int(row.cells[column]) for row in split}
    if whole:  # without its last digits, a count is far smaller than the others
        return 30 * max(thousands) < median(whole)
    endings = {row.cells[column + 1] for row in split}
    hardly_changes = len(split) >= 8 and len(thousands) <= 2 and max(thousands) < 10
    return hardly_changes or (min(endings).startswith("0") and len(endings) > len(split) / 2)


def check_not_split(table: Table, column: int, names: Sequence[int], options: Options) -> None:
    """Refuse 1999,1,234 where the heading after the count's hides that the row has a cell too many."""
    if "columns" in options.accept or table.turned:
        return
    rows = [row for row in table.rows if row.cells[column].isdecimal()]
    split = [row for row in rows if _could_be_split(row, column)]
    if not split:
        return
    whole = [float(row.cells[column]) for row in rows if not _could_be_split(row, column)]
    misfit = _fits_only_if_joined(rows, column, names)
    if misfit or _split_throughout(table, column, split, whole):
        row = misfit or min(split, key=lambda row: not row.cells[column + 1].startswith("0"))
        count, following = row.cells[column : column + 2]
        spots = [table.spot(row, column), table.spot(row, column + 1)]
        remedies = [options.leaving_out(spots)] if misfit else []
        if not (misfit and following.startswith("0")):
            remedies.append(options.accepting("columns", f"The count really is {count}"))
        raise Doubt(
            f"Row {row.number}: {quote(count)} and {quote(following)} in {in_cells(spots)} look like "
            "one count, split at its mark for thousands. "
            f"Write it as {count}{following}, and any others likewise.",
            remedies,
            spots,
        )
