"""A column of cells as years. Only the column as a whole tells how some of them are meant."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._reports import listed
from . import dates
from .cells import Unsaved
from .doubts import Doubt, Notes, Remedy, quote
from .options import Options
from .spots import Spot

_LAST_YEAR = 20_000


class Time(NamedTuple):
    """A year with its fraction. It is ``dated`` if the cell told the time of year."""

    year: float
    dated: bool = False


def _has_seasons(cells: Sequence[str]) -> bool:
    """Whether 2001-02 is a season in this column, and not February."""
    seasons = sum(dates.as_season(cell) is not None for cell in cells)
    months = any(re.fullmatch(r"\d{4}[-/]\d\d?", cell) and not dates.as_season(cell) for cell in cells)
    return not months or seasons > len(cells) / 2


def _with_centuries(cells: Sequence[str]) -> dict[str, int]:
    """The first year of each season such as 98/99: the shortest run of years that is not in the future."""
    short = {cell: digits for cell in cells if (digits := dates.as_short_season(cell)) is not None}
    if not short:
        return {}
    ordered = sorted(set(short.values()))
    gaps = np.diff([*ordered, ordered[0] + 100])
    last_digits = ordered[int(gaps.argmax())]
    this_year = datetime.date.today().year
    last = this_year - (this_year - last_digits) % 100
    return {cell: last - (last_digits - digits) % 100 for cell, digits in short.items()}


def _whole_cell(cell: str, day_first: bool, seasons: bool) -> Time | None:
    if (year := dates.as_plain_year(cell)) is not None:
        return Time(year, dated=year % 1 > 0) if 0 <= year <= _LAST_YEAR else None
    if seasons and (year := dates.as_season(cell)):
        return Time(year)
    if seasons and re.fullmatch(r"\d{4} ?[-/] ?\d+", cell):
        return None
    year = dates.as_date(cell, day_first)
    return None if year is None else Time(year, dated=True)


def _reading(cells: Sequence[str], day_first: bool, short_seasons: dict[str, int]) -> dict[str, Time | None]:
    """The time of each distinct cell."""
    seasons = _has_seasons(cells)
    times: dict[str, Time | None] = {}
    for cell in cells:
        bare = dates.unmarked(cell)
        times[cell] = _whole_cell(bare, day_first, seasons)
        if times[cell] is None and (year := short_seasons.get(bare) or dates.year_in_text(cell)):
            times[cell] = Time(float(year))
    return times


def _fault(cell: str) -> tuple[str, str]:
    """What an unreadable cell is called, and what is wrong with it."""
    if isinstance(cell, Unsaved):
        return "the year", Unsaved.FAULT
    if not cell:
        return "the year", "is blank. Write the year beside every count, even where it repeats."
    advice = "Write it as 1998, 1998/99 or 1998-06-15, and never with a year of two digits."
    return quote(cell), f"is not a year, a season or a date that can be read. {advice}"


def _check_order(spot_of: dict[str, Spot], one: dict[str, Time], other: dict[str, Time | None]) -> None:
    """Refuse dates that could have the day or the month first, unless that shifts them all alike."""
    shifts = {cell: time.year - one[cell].year for cell, time in other.items() if time}
    if len(shifts) < len(one) or max(shifts.values()) - min(shifts.values()) < 1e-9:
        return
    cell = max(shifts, key=lambda cell: abs(shifts[cell]))
    raise Doubt(
        f"{spot_of[cell].holding(quote(cell))} could start with the day or the month, unlike 1998-06-15.",
        [Remedy("The day comes first", {"day_first": True}), Remedy("The month does", {"day_first": False})],
        [spot_of[cell]],
    )


def _check_calendar(spot_of: dict[str, Spot], times: dict[str, Time], options: Options) -> None:
    years = np.sort([time.year for time in times.values()])
    gap = np.diff(years).max(initial=0)
    cell = min(times, key=times.__getitem__)
    opening = spot_of[cell].holding(quote(cell))
    if gap > 50 and years[0] < 100 and (years[-1] < 100 or gap > 1000):
        remedies = [options.leaving_out([spot_of[cell]])] if years[1] >= 100 else []
        cause = f"{opening} seems to lack its century. Write every year with four digits."
        raise Doubt(cause, remedies, [spot_of[cell]])
    are_days = len(years) > 2 and np.ptp(years) < 1 and all(map(dates.is_day_number, times))
    if are_days and "years" not in options.accept:
        raise Doubt(
            f"{opening} and the other dates all fall in or around {years[0] // 1:.0f}. "
            "A spreadsheet shows years like that when their cells have a date format. "
            "Give them a number format, and save again.",
            spots=spot_of.values(),
        )


def read_years(cells: Sequence[str], spots: Sequence[Spot], options: Options, notes: Notes) -> list[Time]:
    """The time of each cell. A season counts as the year in which it starts."""
    if not cells:
        return []
    spot_of: dict[str, Spot] = {}
    for cell, spot in zip(cells, spots, strict=True):
        spot_of.setdefault(cell, spot)
    distinct = list(spot_of)
    short_seasons = _with_centuries([dates.unmarked(cell) for cell in distinct])
    orders = [True, False] if options.day_first is None else [options.day_first]
    readings = [_reading(distinct, order, short_seasons) for order in orders]
    best = min(readings, key=lambda reading: list(reading.values()).count(None))
    times = {cell: time for cell, time in best.items() if time is not None}
    if unread := [cell for cell in distinct if cell not in times]:
        what, fault = _fault(unread[0])
        alike = [spot for cell, spot in zip(cells, spots, strict=True) if cell == unread[0]]
        remedies = [options.leaving_out(alike)] if len(unread) < len(times) else []
        raise Doubt(f"{alike[0].holding(what)} {fault}", remedies, alike)
    for other in readings:
        _check_order(spot_of, times, other)
    _check_calendar(spot_of, times, options)
    if reworded := [cell for cell in distinct if cell in short_seasons or _is_in_text(cell)]:
        examples = listed([f"{quote(cell)} as {times[cell].year:g}" for cell in reworded], 4)
        # As the exception, such a row may be provisional.
        say = notes.caution if 2 * len(reworded) < len(distinct) else notes.about
        say(f"Years were taken from their text: {examples}", [spot_of[cell] for cell in reworded])
    return [times[cell] for cell in cells]


def _is_in_text(cell: str) -> bool:
    return dates.holds_year(cell) and not dates.is_year(cell)
