"""What the form makes of a file, before it shows any of it."""

import io
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._infer.diagnostics import check_size
from .._preview import preview
from .._read.doubts import Remedy
from .._read.headings import says_total
from .._read.sheet import MOST_BYTES
from .._read.view import TableView
from ..census import Census
from ..census_fit import check_last_count

_TOO_LARGE = f"The file is larger than {MOST_BYTES / 1e6:g} MB. Save the one population on its own."


class File(NamedTuple):
    name: str
    contents: bytes | None  # None if it was too large to send


class Reading(NamedTuple):
    """With a ``complaint``, there can be no page yet, even if a ``census`` was read."""

    complaint: str = ""
    remedies: tuple[Remedy, ...] = ()
    census: Census | None = None
    table: TableView | None = None


def as_list(value: Any) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list) else [value] if value else [])]


def read(file: File, options: Mapping[str, Any]) -> Reading:
    """The ``options`` are the keywords of ``read_census``."""
    if file.contents is None:
        return Reading(_TOO_LARGE)
    source = io.BytesIO(file.contents)
    source.name = file.name
    census = table = None
    try:
        census, doubt, table = preview(source, **options)
        if doubt is not None:
            return Reading(doubt.cause, doubt.remedies, None, table)
        assert census is not None
        check_size(census.years, census.counts)
        check_last_count(census.counts)
    except (ValueError, ModuleNotFoundError) as error:
        return Reading(re.sub(r"^\w+=", "The form cannot use ", str(error)), (), census, table)
    return Reading("", (), census, table)


def _offered_alone(column: str, reading: Reading) -> list[str]:
    kept = [remedy.options.get("where", {}) for remedy in reading.remedies]
    return [where[column] for where in kept if column in where and not says_total(where[column])]


def site_names(file: File, options: Mapping[str, Any], reading: Reading) -> dict[str, list[str]]:
    """The sites in each column that names some, whether they are added up already or the reader offers it."""
    offered = [column for remedy in reading.remedies for column in as_list(remedy.options.get("site"))]
    names = {column: _offered_alone(column, reading) for column in offered}
    in_use = as_list(options.get("site"))
    for column in in_use:
        # The reader lists a column's sites when it has not been told what to do with them.
        where = {name: kept for name, kept in options.get("where", {}).items() if name != column}
        others = [name for name in in_use if name != column]
        untold = read(file, {**options, "where": where, "site": others or None})
        names[column] = _offered_alone(column, untold)
    return {column: sites for column, sites in names.items() if len(sites) > 1}
