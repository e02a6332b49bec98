"""Choose the columns of a table: the years, the counts, their error and the sites."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from . import headings
from .cells import Unsaved, as_number, is_missing, is_number, parts_of, roughly
from .counts import LARGEST_COUNT
from .dates import holds_year, is_year
from .doubts import MOST_REMEDIES, Doubt, Notes, Remedy, quote, quote_all
from .options import Options
from .spots import in_cells
from .sums import find_sums
from .table import Table

_ROWS_SAMPLED = 40
_ROWS_COMPARED = 200
_ROUGH_COUNT = re.compile(r"[<>≤≥]=? ?\d+|\d+ ?\+|\d+ ?(-|to) ?\d+|\d+ [^\W\d]+")


class Columns(NamedTuple):
    year: int
    counts: list[int]
    sites: list[int]
    error: int | None

    def taken(self) -> set[int]:
        return {column for column in (self.year, *self.counts, *self.sites, self.error) if column is not None}


def take_from(keyword: str, name: str) -> Remedy:
    return Remedy(f"Take the {keyword}s from {quote(name)}", {keyword: name})


def _offer(table: Table, columns: Iterable[int], keyword: str) -> Iterator[Remedy]:
    return (take_from(keyword, table.names[column]) for column in columns)


def _mostly(test: Iterable[object]) -> bool:
    results = [bool(result) for result in test]
    return 2 * sum(results) > len(results)


def _sample(table: Table, column: int) -> list[str]:
    return [row.cells[column] for row in table.rows[:_ROWS_SAMPLED]]


def _likely_years(table: Table, free: Sequence[int]) -> list[int]:
    """The columns with the best claim to hold the years."""
    names = table.names
    # Looking down every column of a wide table is slow, and seldom needed.
    called_so = [i for i in free if headings.says_year(names[i])]
    if named := [i for i in called_so if _mostly(map(is_year, _sample(table, i)))]:
        return named
    mention_years = [i for i in free if _mostly(map(holds_year, _sample(table, i)))]
    dated = [i for i in mention_years if _mostly(map(is_year, _sample(table, i)))]
    return (
        [i for i in dated if headings.mentions_time(names[i])]
        or [i for i in free if headings.says_time(names[i]) or names[i].casefold() == "t"]
        or [i for i in mention_years if headings.mentions_time(names[i])]
        # Counts near 2,000 look like years too, so text with a year in it is their rival.
        or [i for i in mention_years if not headings.mentions_count(names[i]) and i <= min(dated, default=i)]
        + [i for i in dated[1:] if not headings.says_count(names[i])]
        or [i for i in dated if not headings.says_count(names[i])]
    )


def _found(table: Table, names: Iterable[str]) -> set[int]:
    return {column for name in names if (column := table.find(name)) is not None}


def _rises(cells: list[str]) -> int:
    return sum(roughly(after) - roughly(before) == 1 for before, after in pairwise(cells))


def year_column(table: Table, options: Options) -> int:
    if table.turned:
        return len(table.names) - 2
    name = options.year
    # A caller who names the years as the counts is told so, not that there are no years.
    taken = {i for i in _found(table, options.count_names) if not headings.says_time(table.names[i])}
    if name is not None and (column := table.find(name)) is not None:
        return column
    free = table.others(taken)
    likely = _likely_years(table, free)
    if name is None and len(likely) == 1:
        return likely[0]
    possible = likely or [i for i in free if _mostly(map(is_number, _sample(table, i)))]
    if name is not None:
        raise table.no_such_column(name, _offer(table, possible, "year"))
    if not free:
        raise Doubt("No column is left for the years. Name fewer for the counts.")
    if not possible:
        raise Doubt(
            f"This does not look like a table of years and counts. None of {table.describe(free)} "
            "holds years. Write them as 1998, 1998/99 or 1998-06-15."
        )
    possible = sorted(possible, key=lambda i: -_rises(_sample(table, i)))
    cause = f"It is not clear which column holds the years. They may be under {table.describe(possible)}."
    raise Doubt(cause, _offer(table, possible, "year"), table.tops(possible))


def _holds_counts(cells: list[str]) -> bool:
    """Counts that cannot be read qualify too, or another column would be taken in their place."""
    if any(map(str.isdecimal, cells)):
        return True
    given = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    if any(is_number(cell) or isinstance(cell, Unsaved) for cell in given):
        return True
    sample = given[:_ROWS_SAMPLED]
    return _mostly((parts_of(cell) or _ROUGH_COUNT.fullmatch(cell)) and not is_year(cell) for cell in sample)


def _numbers_the_rows(cells: list[str]) -> bool:
    if not any(as_number(cell, ".") == 1 for cell in set(cells)):
        return False
    values = sorted(value for cell in cells if (value := as_number(cell, ".")) is not None)
    return len(values) > 2 and any(values == list(range(first, first + len(values))) for first in (0, 1))


def _describes(table: Table, column: int, count: int) -> bool:
    """Whether a column gives the error or a confidence limit of the counts."""
    name = table.names[column]
    count_name = table.names[count]
    if headings.says_position(count_name):
        return False  # SE is then the south-east, and Upper a reach of the river
    if headings.says_relative_error(name) or headings.says_interval(name):
        return True
    firsts = (map(roughly, _sample(table, i)) for i in (column, count))
    pairs = [pair for pair in zip(*firsts, strict=True) if all(pair)]
    if headings.says_error(name):
        return _mostly(error < number for error, number in pairs)
    below = all(bound <= number for bound, number in pairs)
    above = all(bound >= number for bound, number in pairs)
    return headings.says_bound(name) and (below or above)


def _rivals(table: Table, numeric: list[int]) -> list[int]:
    """The columns of numbers, without those that only number, date or describe the counts."""
    names = table.names
    labels = {i for i in numeric if headings.says_code(names[i]) or headings.says_month(names[i])}
    labels |= {i for i in numeric if _numbers_the_rows(table.cells(i))}
    rivals = [i for i in numeric if i not in labels or headings.mentions_count(names[i])]
    errors = [i for i in rivals if headings.says_error(names[i]) or headings.says_interval(names[i])]
    bounds = [i for i in rivals if headings.says_bound(names[i]) and i not in errors]
    descriptions = errors + (bounds if len(bounds) == 2 else [])
    main = [i for i in rivals if i not in descriptions]
    if len(main) == 1 and all(_describes(table, i, main[0]) for i in descriptions):
        return main
    return rivals


def _possible_sites(table: Table, columns: list[int]) -> list[str]:
    """The names of the columns that may be sites, and are not the total of others."""
    counts = np.array([[roughly(row.cells[i]) for row in table.rows[:_ROWS_COMPARED]] for i in columns])
    totals = {columns[found.series] for found in find_sums(counts.clip(0, LARGEST_COUNT))}
    possible = set(headings.possible_sites([table.names[i] for i in columns]))
    is_whole = dict(zip(columns, ~(counts % 1).any(axis=1), strict=True))
    named = [i for i in columns if table.names[i] in possible and i not in totals]
    # Beside whole animals, fractions are measurements, and where those are many the rest are no sites either.
    whole = [i for i in named if is_whole[i]] or named
    return [table.names[i] for i in whole] if 3 * len(whole) > 2 * len(named) else []


def _several_counts(table: Table, year: int, rivals: list[int]) -> Doubt:
    possible = set(headings.possible_sites([table.names[i] for i in rivals]))
    for column in rivals:
        others = (i for i in rivals if i != column and table.names[i] in possible)
        table.check_saved(column, _offer(table, others, "count"))
    # Where the years repeat, a column that seldom changes from row to row only labels them.
    do_repeat = 2 * len(table.values(year)) <= len(table.rows)
    labels = [i for i in rivals if do_repeat and 4 * len(list(groupby(table.cells(i)))) < len(table.rows)]
    series = [i for i in rivals if sum(not is_missing(cell) for cell in table.cells(i)) > 1] or rivals
    sites = _possible_sites(table, [i for i in series if i not in labels] or series)
    unlikely = (headings.says_error, _is_limit, headings.says_population, headings.says_occasion)
    # A total is larger than its sites, and a population than its herds or its young.
    series = sorted(series, key=lambda i: -sum(map(roughly, _sample(table, i))))
    series.sort(key=lambda i: not headings.says_total(table.names[i]))
    series.sort(key=lambda i: i in labels or any(says(table.names[i]) for says in unlikely))
    remedies = list(_offer(table, series[: MOST_REMEDIES - 1], "count"))
    if len(visits := [table.names[i] for i in rivals if headings.says_occasion(table.names[i])]) > 1:
        remedies[:0] = (
            Remedy(f"Take the {word} of each year's visits", {"count": visits, "repeats": repeats})
            for word, repeats in (("highest", "max"), ("mean", "mean"))
        )
    elif len(sites) > 1:  # last, since the columns are as often species, or parts of each other
        words = f"Add up {quote_all(sites, 6)}, if they are sites of one species"
        remedies.append(Remedy(words, {"count": sites}))
    cause = f"Several columns could hold the counts: {table.describe(rivals)}."
    return Doubt(cause, remedies, table.tops(rivals))


def _guess_count(table: Table, year: int, free: list[int], numeric: list[int]) -> int:
    names = table.names
    named = [i for i in free if headings.mentions_count(names[i]) and not headings.says_error(names[i])]
    if len(named) == 1 and headings.says_count(names[named[0]]):
        return named[0]
    rivals = _rivals(table, numeric)
    if len(rivals) > 1:
        raise _several_counts(table, year, rivals)
    if not rivals:
        cause = f"No column seems to hold the counts, among {table.describe(table.others([]))}."
        advice = "Put them beside the years, under the heading 'count'."
        raise Doubt(f"{cause} {advice}", _offer(table, numeric, "count"))
    return rivals[0]


def _named(table: Table, keyword: str, names: list[str], taken: set[int], likely: list[int]) -> list[int]:
    """The columns that the caller named. ``likely`` are offered in place of one that will not do."""
    columns: list[int] = []
    for name in names:
        column = table.find(name)
        if column is None:
            raise table.no_such_column(name, _offer(table, likely, keyword))
        if column in taken or column in columns:
            cause = f"The column {quote(name)} is already in use ({in_cells(table.tops([column]))})."
            raise Doubt(f"{cause} Name another for the {keyword}s.", _offer(table, likely, keyword))
        columns.append(column)
    return columns


def _site_columns(table: Table, options: Options, taken: set[int]) -> list[int]:
    labels = [i for i in table.others(taken) if options.site and not _holds_counts(_sample(table, i))]
    return _named(table, "site", options.site_names, taken, labels)


def _is_limit(name: str) -> bool:
    return headings.says_bound(name) or headings.says_interval(name)


def _error_column(table: Table, count: int, free: list[int]) -> int | None:
    """The count's standard error: it bears the count's name, or follows it, or is the only one."""
    errors = [i for i in free if headings.says_error(table.names[i]) and _describes(table, i, count)]
    own_words = set(headings.words_of(table.names[count]).split())
    for column in errors:
        if own_words <= set(headings.words_of(table.names[column]).split()):
            return column
    others = [i for i in free if i not in errors and not _is_limit(table.names[i])]
    return next((i for i in errors if i == count + 1 or not others), None)


def no_counts(table: Table, columns: Columns) -> Doubt:
    cause = f"There is no count under {table.describe(columns.counts)}. Fill some in, or name another column."
    others = [] if table.turned else table.others(columns.taken())
    return Doubt(cause, _offer(table, (i for i in others if _holds_counts(table.cells(i))), "count"))


def choose_columns(table: Table, year: int, options: Options, notes: Notes) -> Columns:
    if table.turned:
        return Columns(year, [year + 1], _site_columns(table, options, {year, year + 1}), None)
    sites = _site_columns(table, options, {year, *_found(table, options.count_names)})
    free = table.others({year, *_found(table, options.where), *sites})
    numeric = [i for i in free if _holds_counts(table.cells(i))]
    if options.count is None:
        counts = [_guess_count(table, year, free, numeric)]
    else:
        counts = _named(table, "count", options.count_names, {year}, numeric)

    unused = sorted(set(numeric) - set(counts))
    error = _error_column(table, counts[0], unused) if len(counts) == 1 else None
    if names := [table.names[i] for i in unused if i != error]:
        notes.add(f"Other columns of numbers were not used: {quote_all(names, 6)}.")
    return Columns(year, counts, sites, error)
