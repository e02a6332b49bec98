"""The one check for a heading, a row or a cell that differs in kind from its neighbours.

Each sign finds the counts that it sets apart. As a rule, the reader asks if they are also out of line with
the counts around them. Otherwise it uses them, with a caution that names their cells.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, compress, groupby
from typing import NamedTuple

import numpy as np

from .._reports import listed
from . import dates, headings
from .cells import Computed, Exact, is_missing, is_number, parts_of, roughly
from .doubts import Doubt, Notes, Remedy, quote, quote_all, spans
from .entries import Entry, by_season, grouped, spots_of
from .neighbours import Neighbours
from .options import Options
from .rows import keep_only
from .spots import Spot, in_cells

# Beside a year, these words still leave it a count, as do those for when and how it was made.
_HARMLESS = re.compile(r"\w|\d+|est(imated?)?|approx|prov(isional)?|prelim(inary)?|final|revised|counts?|fy")
UNCHECKED = (
    "In an xls file, an error or an uncalculated formula can pass for a blank or a zero, and a hidden row or "
    "a raised digit cannot be seen. Save the workbook as xlsx, which can be checked."
)


class Oddity(NamedTuple):
    """Counts that are set apart, the cells that show it, and what is odd about the first of those.

    With no counts, it is only a note.
    """

    entries: list[Entry]
    spots: list[Spot]
    fault: str
    asks: bool | None = None  # by default, if any of the counts is out of line
    remedy: Remedy | None = None  # by default, to leave the counts out
    other: Remedy | None = None  # by default, to use them as they stand


def _is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or dates.is_year(cell))


def _telling_words(cell: str) -> str:
    words = headings.words_of(cell).split()
    return " ".join(word for word in words if not (_HARMLESS.fullmatch(word) or headings.says_occasion(word)))


def _words_beside_a_year(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """Such as "Cull 2012" after a row of years."""
    year = near.columns.year
    words = {cell: _telling_words(cell) for cell in filter(_is_text, set(near.table.cells(year)))}
    kinds = grouped(near.counted, lambda entry: words.get(entry.row.cells[year], ""))
    usual = max(kinds, key=lambda kind: len(kinds[kind]))
    odd = [entry for kind, own in kinds.items() if kind not in ("", usual) for entry in own]
    if odd and (not usual or 3 * len(kinds[usual]) >= len(near.counted)):
        spots = near.beside(odd, year)
        is_rare = not usual or 4 * len(odd) <= len(near.counted)
        # Words in brackets are a remark on that year's count, unless they call it a forecast.
        cells = [entry.row.cells[year] for entry in odd]
        is_remark = all(cell.endswith((")", "]")) and not headings.says_forecast(cell) for cell in cells)
        asks = is_rare and ((near.are_last(odd) and not is_remark) or bool(near.out_of_line(odd)))
        fault = "is worded unlike the other years, so it may not be a count like theirs."
        yield Oddity(odd, spots, fault, asks, options.leaving_out(spots))


def _forecasts(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """A target may be in line with the counts, so only its label gives it away."""
    for column in near.other_columns:
        real = [own for text, own in near.by_cell(column).items() if not headings.says_forecast(text)]
        last = max((own[-1].time for own in real), default=math.inf)
        if odd := [entry for entry in near.counted if entry.time > last]:
            fault = "suggests that the series ends with a target or a forecast."
            yield Oddity(odd, near.beside(odd, column), fault, asks=True)


def _hidden(near: Neighbours, options: Options) -> Iterator[Oddity]:
    for kind, hidden in (("row", near.sheet.hidden_rows), ("column", near.sheet.hidden_columns)):
        odd = [entry for entry in near.counted if getattr(entry.spots[0], kind) in hidden]
        if 0 < len(odd) < len(near.counted):
            fault = f"is in a hidden {kind}, so it may not be meant for use."
            is_named = options.count is not None and (kind == "row") == near.table.turned
            yield Oddity(odd, spots_of(odd), fault, asks=False if is_named else near.are_last(odd) or None)


def _codes(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """A number that stands for "not counted": 999 and its like, or one repeated far from every other."""
    by_value = grouped((entry for entry in near.counted if entry.animals), lambda entry: entry.animals)
    suspects = {value for value in by_value if re.fullmatch(r"9{3,}", f"{value:.10g}")}
    if len(by_value) > 3:
        logs = np.log(sorted(by_value))
        top, bottom = max(by_value), min(by_value)
        is_high = top == 99 or logs[-1] - logs[-2] > max(math.log(2), logs[-2] - logs[0])
        is_low = bottom == 99 or logs[1] - logs[0] > max(math.log(8), logs[-1] - logs[1])
        ends = compress([top, bottom], [is_high, is_low and near.are_inside(by_value[bottom])])
        # A number that comes in most years is a series of its own.
        half = len(by_season(near.counted)) / 2
        suspects |= {end for end in ends if len(by_value[end]) > 1 and len(by_season(by_value[end])) <= half}
    for odd in map(by_value.__getitem__, sorted(suspects)):
        if 2 * len(near.out_of_line(odd)) > len(odd):
            fault = "is far from the other counts, and may be a code for 'not counted'. If so, leave it out."
            yield Oddity(odd, spots_of(odd), fault, len(odd) > 1, options.as_missing(near.cell(odd[0])))


def _not_detected(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """ND is "no data" as a rule, but may be "not detected" at the end, or where a zero would be in line."""
    uncounted = (entry for entry in near.entries if not entry.counted)
    zeros = [entry._replace(animals=0.0) for entry in uncounted if near.cell(entry).casefold() == "nd"]
    if not zeros or "nd" in map(str.casefold, options.missing):
        return
    mark = near.cell(zeros[0])
    with_zeros = replace(near, entries=near.counted + zeros)
    if with_zeros.are_last(zeros) or len(with_zeros.out_of_line(zeros)) < len(zeros):
        fault = "may mean 'no data' or 'not detected'."
        yield Oddity(zeros, spots_of(zeros), fault, True, options.as_missing(mark), options.as_zero(mark))
    else:
        yield Oddity([], [], f"{quote(mark)} was taken to mean 'no data' ({in_cells(spots_of(zeros))}).")


def _sums_over_blanks(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """A spreadsheet adds a blank as 0, and a formula over blanks alone comes to 0."""
    counted = set(spots_of(near.counted))
    odd = []
    blanks: list[list[Spot]] = []
    is_all_blank = False
    for entry, parts in near.sums:
        empty = [spot for spot in parts if not is_number(cell := near.sheet.at(spot)) or is_missing(cell)]
        rest = sum(roughly(near.sheet.at(spot)) for spot in parts if spot not in empty)
        # A total that is read with its parts is left out in their favour.
        if empty and math.isclose(entry.animals, rest) and counted.isdisjoint(parts):
            odd.append(entry)
            blanks.append(empty)
            is_all_blank |= empty == parts
    if odd:
        fault = f"is a sum with no number in {in_cells(blanks[0])}. If nobody counted there, it is too low."
        asks = is_all_blank or near.are_last(near.out_of_line(odd))  # a blank may also be a true zero
        yield Oddity(odd, [*spots_of(odd), *chain(*blanks)], fault, asks)

    explained = set(spots_of(entry for entry, _ in near.sums))
    zeros = [entry for entry in near.counted if not entry.animals and entry.spots[0] not in explained]
    if odd := [entry for entry in zeros if isinstance(near.cell(entry), Computed)]:
        fault = "comes from a formula, which would also give 0 if its cells were empty."
        yield Oddity(odd, spots_of(odd), fault, asks=near.are_inside(near.out_of_line(odd)))


def _sums_with_a_part(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """The caller listed a total with some of its parts. With all of them, it would be left out."""
    if not options.counts_are_sites or "totals" in options.accept:
        return
    listed = set(spots_of(near.entries))
    twice = [(entry, parts) for entry, parts in near.sums if 0 < len(listed.intersection(parts)) < len(parts)]
    if twice:
        odd = [entry for entry, _ in twice]
        fault = f"is the sum of {in_cells(twice[0][1])}, so adding it to one of those counts animals twice."
        yield Oddity(odd, spots_of(odd), fault, asks=False)


def _describes_sites(near: Neighbours, column: int) -> bool:
    return all(len({entry.row.cells[column] for entry in own}) == 1 for own in near.series)


def _beside_zeros(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """Text that stands only beside zeros."""
    rows_with_zero = {entry.row.number for entry in near.counted if not entry.animals}
    for column in (i for i in near.other_columns if rows_with_zero and not _describes_sites(near, i)):
        remarked = [own for text, own in near.by_cell(column).items() if _is_text(text)]
        is_always_new = 2 * len(remarked) > len(near.table.rows)
        beside_zeros = [own for own in remarked if all(entry.row.number in rows_with_zero for entry in own)]
        odd = [entry for entry in chain(*beside_zeros) if not entry.animals]
        if is_always_new and not headings.says_remark(near.table.names[column]):
            odd = near.out_of_line(odd)  # the text may be no more than the name of a record
        if odd:
            are_zeros_usual = len(rows_with_zero) > len(odd) + 1
            fault = "stands beside a zero. If nobody counted, it would look like the loss of every animal."
            asks = False if is_always_new or are_zeros_usual else None
            yield Oddity(odd, near.beside(odd, column), fault, asks)


def _changing_labels(near: Neighbours, options: Options) -> Iterator[Oddity]:
    """A label that changes within one series: a unit, a place or a method."""
    is_single = len({entry.time for entry in near.counted}) == len(near.counted)
    for column in near.other_columns:
        name = near.table.names[column]
        is_unit = headings.says_unit(name)
        if not (is_single or is_unit):
            continue
        texts = [text for text in near.by_cell(column) if not is_missing(text)]
        kind = {text: text.casefold().removesuffix("s") for text in texts}
        if len(set(kind.values())) < 2 or (3 * len(kind) > len(near.counted) and not is_unit):
            continue
        labels = [kind.get(entry.row.cells[column]) for entry in near.counted]
        uses = Counter(labels)
        usual = max(kind, key=lambda text: uses[kind[text]])
        odd = list(compress(near.counted, (label not in (None, kind[usual]) for label in labels)))
        runs = [len(list(run)) for _, run in groupby(labels)]
        is_for_good = len(runs) == len(kind) and min(runs) >= 3
        is_label = None not in labels and all(map(_is_text, kind))
        if is_unit or is_for_good or (is_label and 2 * len(near.out_of_line(odd)) > len(odd)):
            fault = (
                f"differs from the usual {quote(usual)} under {quote(name)}. "
                "Counts make one series only if they are in one unit, and from one place and method."
            )
            at_sites = ({kind.get(entry.row.cells[column]) for entry in own} - {None} for own in near.series)
            asks = is_unit and max(map(len, at_sites)) > 1
            yield Oddity(odd, near.beside(odd, column), fault, asks, keep_only(name, usual))


def _note_remarks(near: Neighbours, column: int, notes: Notes) -> None:
    """Text that changes beside the counts is reported, whatever it says. Beside a few, it is a caution."""
    by_cell, half = near.by_cell(column), len(near.counted) / 2
    texts = [text for text in reversed(by_cell) if _is_text(text) and not parts_of(text)]  # the latest first
    is_numeric = sum(len(own) for cell, own in by_cell.items() if is_number(cell)) > half
    if not texts or is_numeric or (_describes_sites(near, column) and not any(map(is_missing, by_cell))):
        return
    rare = [entry for text in texts if len(by_cell[text]) < half for entry in by_cell[text]]
    name = quote(near.table.names[column])
    if not rare or len(rare) > half:
        notes.add(f"The column {name} was not used. It holds {quote_all(texts)}.")
    elif odd := [entry for entry in rare if near.table.spot(entry.row, column) not in notes.flagged]:
        remarks = grouped(odd, lambda entry: entry.row.cells[column]).items()
        each = listed([f"{quote(text)} in {spans(entry.season for entry in own)}" for text, own in remarks])
        notes.caution(f"Counts with a remark under {name} were used as they stand: {each}", spots_of(odd))


def _note_unchecked(near: Neighbours, notes: Notes) -> None:
    """In xls, any cell that is not a plain number above zero may hide something else."""
    cells = {spot: near.sheet.at(spot) for spot in spots_of(near.entries)}
    spots = [spot for spot, cell in cells.items() if cell in ("", "0")]
    spots += [spot for spot, cell in cells.items() if is_number(cell) and not isinstance(cell, Exact)]
    spots += spots_of(near.out_of_line(near.counted[-1:]))
    for column in near.other_columns:  # it may be the true counts, as formulas
        name = near.table.names[column]
        may_be_counts = not headings.says_remark(name) and name != f"column {column + 1}"
        if may_be_counts and set(near.table.cells(column)) <= {"", "0"}:
            spots += near.table.tops([column])
    notes.caution("Some cells may not hold what they seem to", spots, UNCHECKED)


_LABELS = (_words_beside_a_year, _forecasts)  # accept="forecasts" or "counts" answers for all of these
_OF_SUMS = (_sums_over_blanks, _sums_with_a_part)
_SIGNS = (*_LABELS, _hidden, _codes, _not_detected, *_OF_SUMS, _beside_zeros, _changing_labels)


def check_alike(near: Neighbours, options: Options, notes: Notes) -> list[Entry]:
    """Ask about each oddity, or caution against it. It returns the entries to go on with."""
    for sign in _SIGNS:
        for odd in sign(near, options):
            own = spots_of(odd.entries)
            if not own:
                notes.add(odd.fault)
                continue
            opening = odd.spots[0].holding(quote(near.sheet.at(odd.spots[0])))
            years = spans(entry.season for entry in odd.entries)
            finding = f"{opening} {odd.fault} This bears on {years}"
            asks = bool(near.out_of_line(odd.entries)) if odd.asks is None else odd.asks
            is_accepted = options.accepts(own[0]) or options.accepts(odd.spots[0])
            if not asks or is_accepted or (sign in _LABELS and "counts" in options.accept):
                notes.caution(finding, own)
                notes.flagged.update(odd.spots)
            elif sign in _LABELS and "forecasts" in options.accept:
                notes.add(f"{opening} was taken for a target or a forecast. That leaves out {in_cells(own)}.")
                near = replace(near, entries=[entry for entry in near.entries if entry.spots[0] not in own])
            else:
                use = options.accepting(str(own[0]), f"Use what is in {in_cells(own)} as it stands")
                remedies = [odd.remedy or options.leaving_out(own), odd.other or use]
                raise Doubt(f"{finding} ({in_cells(own)}).", remedies, odd.spots + own)
    for column in (i for i in near.other_columns if not headings.says_unit(near.table.names[i])):
        _note_remarks(near, column, notes)
    if near.sheet.unchecked:
        _note_unchecked(near, notes)
    return near.entries
