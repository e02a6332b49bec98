"""A table whose years run across the header, turned so that they run down a column."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from . import dates, headings
from .cells import Merged, is_missing
from .doubts import Notes, quote_all
from .sheet import Row
from .table import Table


def _rough_year(heading: str) -> int:
    found = re.search(r"\d{4}", heading) or re.search(r"\d+", heading)
    return int(found[0]) if found else 0


def _are_successive(names: list[str]) -> bool:
    years = [_rough_year(name) for name in names]
    steps = sorted(abs(after - before) for before, after in pairwise(years))
    if len(years) > 2 and all(map(dates.is_day_number, names)):
        return True  # years in a date format, which are refused when they are read
    return len(set(years)) > 2 and steps[len(steps) // 2] <= 10


def year_columns(names: list[str]) -> list[int]:
    """The columns that are named by successive years, as 1998, X1998 or count_1998, if there are several."""
    # Beside a column of years, cover_1990 and cover_2000 are something else.
    if any(headings.says_time(name) for name in names[1:]):
        found = [i for i, name in enumerate(names) if dates.is_year(name.lstrip("Xx"))]
    else:
        found = [i for i, name in enumerate(names) if dates.holds_year(name)]
    if not _are_successive([names[i] for i in found]):
        return []
    # A mistyped year is kept with the others, so that it is refused and not passed over.
    nearby = range(max(found[0] - 1, 0), min(found[-1] + 2, len(names)))
    mistyped = [i for i in nearby if re.fullmatch(r"[Xx]?\d\w{2,4}", names[i])]
    out_of_range = [i for i in range(found[0], len(names)) if names[i].isdecimal()]
    return sorted({*found, *mistyped, *out_of_range})


def runs_across(table: Table) -> list[int]:
    """The columns of years, unless the first column holds the years and the others only mention some."""
    if headings.says_time(table.names[0]) and all(map(dates.is_year, table.cells(0)[:3])):
        plain = [name for name in table.names if dates.is_year(name.lstrip("Xx"))]
        if len(plain) < 3:
            return []
    return year_columns(table.names)


def with_labels_renamed(table: Table, across: list[int]) -> Table:
    """On its side, a table has "year" over the names of its series."""
    names = list(table.names)
    for i in table.others(across):
        if headings.says_time(names[i]) or names[i].casefold() == "count":
            names[i] = "series"
    return replace(table, names=names)


def _plain(heading: str) -> str:
    """Without what was added to make it a name: R's X, or the number that tells it from its twin."""
    return re.sub(r"^[Xx](?=\d)| \(column \d+\)$", "", heading)


def _words(heading: str) -> str:
    """``count`` for ``count_1998``."""
    return "" if dates.is_year(heading) else " ".join(re.findall(r"[^\W\d_]+", heading))


def _with_counts(table: Table, across: list[int], notes: Notes) -> list[Row]:
    """The rows that are series, and not labels for the rows below them."""
    rows: list[Row] = []
    empty: list[Row] = []
    for row in table.rows:
        is_empty = all(is_missing(row.cells[i]) or isinstance(row.cells[i], Merged) for i in across)
        (empty if is_empty else rows).append(row)
    names = quote_all([row.cells[0] for row in empty], 6)
    notes.caution(f"Rows with no count at all were left out: {names}", table.with_rows(empty).spots(0))
    return rows or empty


def turn(table: Table, across: list[int], notes: Notes) -> Table:
    """A row for each year and series, with the columns ``year`` and ``count`` last."""
    labels = table.others(across)
    names = [table.names[i] for i in labels]
    years = [_plain(table.names[j]) for j in across]
    words = [_words(year) for year in years]
    # With count_1998 beside se_1998, the words tell two series apart.
    has_kinds = len(set(map(_rough_year, years))) < len(years) and len(set(words)) > 1
    if has_kinds:
        names.append("heading")
        recurring = [word for word, uses in Counter(words).items() if word and uses > 2]
        series = {word for word in recurring if not headings.says_forecast(word)}
        years = [str(_rough_year(year)) if _words(year) in series else year for year in years]
    if passed_over := [i for i in labels if i > across[0]]:
        notes.add(f"Columns whose heading is no year were not used: {table.describe(passed_over)}.")

    labelled = [(row, [row.cells[i] for i in labels]) for row in _with_counts(table, across, notes)]
    rows = []
    for column, year, word in zip(across, years, words, strict=True):
        kind = [word or "year alone"] if has_kinds else []
        for row, own_labels in labelled:
            rows.append(Row(row.number, [*own_labels, *kind, year, row.cells[column]], table.sources[column]))
    sources = [table.sources[i] for i in labels]
    return Table([*names, "year", "count"], rows, sources, table.header_row, turned=True)
