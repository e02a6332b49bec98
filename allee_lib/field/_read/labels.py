"""The columns that tell one population, site or part from another."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

from . import headings
from .cells import is_missing, is_number
from .columns import Columns
from .doubts import MOST_REMEDIES, Doubt, Notes, Remedy, quote, quote_all
from .entries import grouped
from .options import Options
from .rows import keep_only
from .sheet import Row
from .spots import in_cells
from .table import Table

_VALUES_SAMPLED = 200
COMBINE_ROWS = (
    Remedy("Take the highest count of each year", {"repeats": "max"}),
    Remedy("Take the mean of each year's counts", {"repeats": "mean"}),
)


def _may_be_sites(table: Table, column: int) -> bool:
    name = table.names[column]
    values = [value for value in table.values(column)[:_VALUES_SAMPLED] if not headings.says_total(value)]
    if headings.says_species(name) or headings.says_unit(name) or headings.says_occasion(name):
        return False
    if headings.mentions_population(name):
        return True
    return not headings.says_remark(name) and 2 * len(headings.possible_sites(values)) > len(values)


def add_up(table: Table, columns: Sequence[int], options: Options) -> list[Remedy]:
    """The remedy that makes sites of these columns too, unless one of them names something else."""
    if not columns or not all(_may_be_sites(table, column) for column in columns):
        return []
    names = [*options.site_names, *(table.names[column] for column in columns)]
    return [Remedy(f"Add up the sites in {quote_all(names)}", {"site": names if names[1:] else names[0]})]


def one_population(options: Options) -> Remedy:
    return options.accepting("names", "The rows are all of one population, whatever their names")


def both_give(first: Row, second: Row, when: object) -> str:
    if first.number == second.number:
        return f"Row {first.number} has two counts for {when}"
    return f"Rows {first.number} and {second.number} both give {when}"


def _is_text(values: Iterable[str]) -> bool:
    return not all(is_number(value) or is_missing(value) for value in values)


def _blocks(table: Table, column: int) -> list[list[Row]]:
    """The runs of rows with one value."""
    return [list(rows) for _, rows in groupby(table.rows, lambda row: row.cells[column].casefold())]


def _names_populations(table: Table, column: int, same_year: Sequence[Row]) -> bool:
    """Whether a column has the heading of a site, a species or the like, and more than one of them."""
    name = table.names[column]
    if not (headings.mentions_population(name) or headings.says_code(name)):
        return False
    values = table.values(column)
    if not 1 < len(values) <= len(table.rows) / 2:
        return False
    if headings.says_population(name):
        return True
    # Under "moose population" or "observer id", the values must also behave like names.
    if not (headings.says_code(name) or _is_text(values)):
        return False
    if len(same_year) > 1:
        return len({row.cells[column] for row in same_year}) > 1
    return len(_blocks(table, column)) == len(values) and not headings.says_remark(name)


def _labels(row: Row, columns: Sequence[int]) -> tuple[str, ...]:
    return tuple(row.cells[column].casefold() for column in columns)


def _tell_apart(rows: Sequence[Row], columns: Sequence[int]) -> int:
    """How many of the rows the columns tell apart."""
    return len({_labels(row, columns) for row in rows})


def _adds_to(rows: Sequence[Row], columns: Sequence[int], other: int) -> bool:
    """Whether one more column tells more of the rows apart."""
    return _tell_apart(rows, [*columns, other]) > _tell_apart(rows, columns)


def _rows_by_year(table: Table, columns: Columns) -> list[list[Row]]:
    """The rows of each year, or of each site and year."""
    groups = grouped(table.rows, lambda row: (_labels(row, columns.sites), row.cells[columns.year]))
    return list(groups.values())


def _populations(table: Table, columns: Columns, same_year: Sequence[Row]) -> list[int]:
    found = [i for i in table.others(columns.taken()) if _names_populations(table, i, same_year)]
    if not columns.sites:
        return found
    # A region only groups the sites, but two species are never one population.
    species = [i for i in found if headings.says_species(table.names[i])]
    return [i for i in found if i in species or _adds_to(table.rows, columns.sites, i)]


def _dividers(table: Table, columns: Columns, groups: list[list[Row]]) -> list[int]:
    """Columns of recurring text that tell a year's rows apart, whatever their headings."""
    if 2 * sum(len(rows) for rows in groups if len(rows) > 1) < len(table.rows) / 2:
        return []  # a few repeated years are slips, and a remark beside them is not their cause
    fullest = max(groups, key=len)
    found = []
    for column in table.others(columns.taken()):
        labels = {row.cells[column] for row in fullest}
        if len(labels) > 1 and _is_text(labels) and 2 * len(table.values(column)) <= len(table.rows):
            found.append(column)
    return found


def _numbered(table: Table, columns: Columns, groups: list[list[Row]]) -> list[int]:
    """Columns of recurring numbers that tell every year's rows apart, as numbered sites do."""
    return [
        column
        for column in (table.others(columns.taken()) if 3 * len(groups) <= 2 * len(table.rows) else [])
        if 3 * len(table.values(column)) <= len(table.rows)
        and all(_tell_apart(rows, [column]) == len(rows) for rows in groups)
    ]


def _is_steady(column: int, groups: list[list[Row]]) -> bool:
    """Whether half the years have one set of several labels, as with parts and not with observers."""
    sets = Counter(frozenset(row.cells[column].casefold() for row in rows) for rows in groups)
    return any(len(labels) > 1 and 2 * years >= len(groups) for labels, years in sets.items())


def _most_telling(candidates: Sequence[int], rows: Sequence[Row]) -> int:
    return max(candidates, key=lambda column: _tell_apart(rows, [column]))


def several_series(
    table: Table, column: int, ways: Sequence[Remedy], opening: str, rows: Sequence[Row]
) -> Doubt:
    name = table.names[column]
    values = table.values(column)
    singles = [keep_only(name, value) for value in values[: MOST_REMEDIES - len(ways)]]
    # Unless the heading calls them sites, the rows may be herds and calves, so a sum comes late.
    are_sites = headings.mentions_population(name) and name != "series"  # which turning a table calls any row
    is_doubtful = not are_sites and any("site" in way.options for way in ways)
    spots = [table.spot(row, column) for row in rows]
    cause = f"The column {quote(name)} names several series ({in_cells(spots)}): {quote_all(values)}."
    return Doubt(f"{opening} {cause}", [*singles, *ways] if is_doubtful else [*ways, *singles], spots)


def too_many_series(table: Table, labels: Sequence[int]) -> Doubt:
    """For a table with years across, and too many rows to read them all."""
    opening = f"The table has {len(table.rows):,} rows, which are too many to combine."
    telling = [column for column in labels if len(table.values(column)) > 1]
    if not telling:
        return Doubt(f"{opening} Save the one population on its own.")
    return several_series(table, _most_telling(telling, table.rows), [], opening, table.rows)


def check_one_population(table: Table, columns: Columns, options: Options) -> None:
    """Refuse rows that a label tells apart. The caller has not asked to combine them."""
    groups = _rows_by_year(table, columns)
    fullest = max(groups, key=len)
    populations = [] if "names" in options.accept else _populations(table, columns, fullest)
    candidates = populations or _dividers(table, columns, groups) or _numbered(table, columns, groups)
    if not candidates:
        return
    column = _most_telling(candidates, fullest)
    first = fullest[0]
    second = next((row for row in fullest if row.cells[column] != first.cells[column]), None)
    # Colonies may be numbered within islands, and then it takes both columns to name a site.
    needed = [column]
    for other in candidates:
        if _adds_to(fullest, needed, other) and _may_be_sites(table, other):
            needed.append(other)
    remedies = add_up(table, sorted(needed), options)
    if second is None:
        second = _blocks(table, column)[1][0]
        opening = f"The name changes in row {second.number}."
        remedies.append(one_population(options))
    else:
        opening = f"{both_give(first, second, quote(first.cells[columns.year]))}."
        if table.turned and first.number != second.number:  # there, every row gives every year
            opening = f"Rows {first.number} and {second.number} have different names."
        values = table.values(column)
        are_visits = headings.says_occasion(table.names[column]) or all(map(headings.says_occasion, values))
        remedies += COMBINE_ROWS if are_visits or (remedies and not populations) else []
    raise several_series(table, column, remedies, opening, [first, second])


def part_columns(table: Table, columns: Columns, options: Options) -> tuple[list[int], bool]:
    """The columns that name the rows to be combined, and whether they certainly name populations."""
    if "names" in options.accept:
        return [], False
    groups = _rows_by_year(table, columns)
    fullest = max(groups, key=len)
    populations = _populations(table, columns, fullest)
    others = [i for i in _dividers(table, columns, groups) if i not in populations]
    dividers = [i for i in others if not headings.says_remark(table.names[i])]
    told_apart = _tell_apart(fullest, populations) == len(fullest)
    if options.repeats == "sum" and not told_apart:  # a site's males and females, say
        return populations + [i for i in dividers if _is_steady(i, groups)], bool(populations)
    if populations or not dividers:
        return populations, bool(populations)
    return [_most_telling(dividers, fullest)], False


def note_other_than_sites(table: Table, columns: Columns, options: Options, notes: Notes) -> None:
    """What the caller names is added up, but with a caution if it looks like no site."""
    odd = [i for i in columns.sites if not _may_be_sites(table, i) and len(table.values(i)) > 1]
    if options.counts_are_sites and not table.turned:
        sites = headings.possible_sites([table.names[i] for i in columns.counts])
        others = [i for i in columns.counts if table.names[i] not in sites]
        odd += [i for i in others if not headings.says_total(table.names[i])]
    notes.caution(
        f"The counts under {quote_all([table.names[i] for i in odd])} were added up as sites, "
        "but they look like dates, visits or other figures",
        table.tops(odd),
        "If they are of the same animals, the total is too high.",
    )
