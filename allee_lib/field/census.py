"""A series of counts: read it from a file, estimate its trend, and fit it."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, stdtrit

from .._support.checks import Array, reject, store
from ..simulate.samples import Estimate
from ._fitting import SETBACK_RATE, fit_counts
from ._infer.diagnostics import why_too_few
from ._infer.priors import SHAPES
from ._read.cells import text_of
from ._read.counts import read_counts
from ._read.doubts import Doubt, Notes, spans
from ._read.files import name_of
from ._read.options import Options, checked_options
from ._read.reading import check_length, read_series
from ._read.seasons import as_times, in_words, seasons_of
from ._read.slips import note_gaps
from ._read.spots import Spot
from ._read.view import Trace
from ._read.years import read_years
from ._reports import Annotated
from ._show.words import only_if, sentences
from .census_fit import CensusFit
from .outlook import TARGET, Outlook, look_ahead


class _InList(Spot):
    """The place of a value in the list of years, which is column 1, or in that of counts."""

    def holding(self, what: str) -> str:
        return f"Entry {self.row} of {'years' if self.column == 1 else 'counts'}: {what}"


def _in_entries(spots: Iterable[Spot]) -> str:
    entries = {spot.row for spot in spots}
    return f"{'entry' if len(entries) == 1 else 'entries'} {spans(entries)}"


def _cells(name: str, values: Iterable[Any]) -> list[str]:
    if isinstance(values, str | bytes | Mapping | set) or not np.iterable(values):
        reject(name, values, "use a list, with one entry for each census")
    values = list(values)
    check_length(len(values))
    return [text_of(value) for value in values]


def _read_lists(years: list[str], counts: list[str], notes: Notes) -> tuple[Array, Array]:
    """Two lists as numbers, with NaN for a missing count."""
    entries = range(1, len(years) + 1)
    try:
        times = read_years(years, [_InList(i, 1) for i in entries], Options(), notes)
        spots = [_InList(i, 2) for i in entries]
        numbers = read_counts(counts, spots, [time.year for time in times], Options(), notes)
    except Doubt as doubt:
        raise ValueError(doubt.cause) from None  # its remedies are keywords of read_census
    first_entry: dict[float, int] = {}
    for entry, time, count in zip(entries, times, numbers, strict=True):
        if not math.isnan(count.number) and first_entry.setdefault(time.year, entry) != entry:
            cause = f"Entry {entry}: {time.year:g} is a year that entry {first_entry[time.year]} gives too"
            raise ValueError(f"{cause}; keep one count for each.")
    return np.array([time.year for time in times]), np.array([count.number for count in numbers])


def _counted_in_order(times: Array, numbers: Array) -> NDArray[np.intp]:
    counted = np.flatnonzero(~np.isnan(numbers))
    return counted[np.argsort(times[counted])]


def _read_only(values: Any) -> Array:
    array = np.array(values, float)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Census(Annotated):
    """The counts of one population, from two lists or from :func:`read_census`.

    Years may be numbers, dates or seasons such as ``"1998/99"``, in any order. A count of None, NaN, ``"NA"``
    or -99 is a missing year. A count of zero is data.

    Attributes
    ----------
    years, counts
        Sorted, without the missing years. A date is a year and a fraction; a season is its first year.
    missing_years
        The years that were listed without a count.
    notes
        What was read, and what was left out.
    cautions
        Those of the notes that bear on how far a result can be trusted.
    count_error
        The typical error that the file gives its counts, as a share of the count, or None. :meth:`fit` uses
        it only if it is passed as ``count_error``.
    filled
        For a total of several sites, the share of each count that was filled in. Otherwise None.
    cells
        For each count, the cells that it came from, such as ``("B7", "C7")``. None without a file.
    source
        The file's name as it was given, or None.
    """

    years: Array
    counts: Array
    missing_years: Array
    notes: tuple[str, ...]
    # A census that was stored before these existed shows the defaults.
    cautions: tuple[str, ...] = ()
    count_error: float | None = None
    filled: Array | None = None
    source: str | None = None
    cells: tuple[tuple[str, ...], ...] | None = None
    _options: tuple[tuple[str, Any], ...] = ()

    def __init__(self, years: Iterable[Any], counts: Iterable[Any], notes: Iterable[str] = ()) -> None:
        year_cells = _cells("years", years)
        count_cells = _cells("counts", counts)
        if len(count_cells) != len(year_cells):
            reject("counts", counts, f"use one for each of the {len(year_cells)} years; None if missing")
        said = Notes(list(notes), name=_in_entries)
        times, numbers = _read_lists(year_cells, count_cells, said)
        in_order = _counted_in_order(times, numbers)
        if not len(in_order):
            reject("counts", counts, "use at least one that is not missing")
        note_gaps(times[in_order].tolist(), [_InList(i + 1, 1) for i in in_order], said)
        self._keep(times, numbers, said)

    def _keep(self, times: Array, numbers: Array, said: Notes) -> None:
        """Store counts that have been read, with NaN for a missing one."""
        in_order = _counted_in_order(times, numbers)
        store(
            self,
            years=_read_only(times[in_order]),
            counts=_read_only(numbers[in_order]),
            missing_years=_read_only(np.setdiff1d(times, times[in_order])),
            notes=tuple(said.sentences),
            cautions=tuple(said.cautions),
        )

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that :func:`read_census` was given, as text, without those left at their defaults."""
        return copy.deepcopy(dict(self._options))

    def _years_with_no_count(self) -> set[int]:
        """A winter that was counted in December, and the next in January, leave no year out."""
        seasons = seasons_of(as_times([*self.years.tolist(), *self.missing_years.tolist()]))
        counted = seasons[: len(self.years)]
        return {*range(counted[0], counted[-1]), *seasons} - set(counted)

    def _why_no_estimates(self) -> str:
        if len(self.counts) < 3:
            return "they need at least 3 counts"
        zeros = self.years[self.counts == 0]
        return f"they need logarithms, and the count is zero in {spans(zeros)}" if len(zeros) else ""

    def _regress(self) -> tuple[float, float, int]:
        if reason := self._why_no_estimates():
            raise ValueError(f"There are no classical estimates: {reason}.")
        gaps, changes = np.diff(self.years), np.diff(np.log(self.counts))
        trend, degrees = float(changes.sum() / gaps.sum()), len(gaps) - 1
        return trend, float(((changes - trend * gaps) ** 2 / gaps).sum() / degrees), degrees

    @property
    def trend(self) -> Estimate:
        """mu, the mean yearly change in ln N, with its t interval (Dennis et al. 1991).

        Like :attr:`variance` it takes the counts as exact, and raises ``ValueError`` if one is zero.
        """
        trend, variance, degrees = self._regress()
        half = float(stdtrit(degrees, 0.975)) * math.sqrt(variance / np.ptp(self.years))
        return Estimate(trend, trend - half, trend + half)

    @property
    def variance(self) -> Estimate:
        """sigma^2, the variance that ln N gains in a year, with its chi-squared interval."""
        _, variance, degrees = self._regress()
        return Estimate(variance, *(degrees * variance / chdtri(degrees, [0.025, 0.975])).tolist())

    def fit(
        self,
        *,
        seed: int | None = 0,
        shapes: Sequence[str] = SHAPES,
        setback_rate: float = SETBACK_RATE,
        **ranges: Any,
    ) -> CensusFit:
        """Fit the model of :class:`Population` and two rivals, with observation error, by Bayes' rule.

        It needs 8 counts above zero, within 1,000 years. A growth model that does not converge is left out,
        with a note; if none does, it raises :class:`ResolutionError`.

        Parameters
        ----------
        shapes
            The growth models to average, with equal prior probabilities: ``"allee"``, ``"logistic"``
            and ``"exponential"``, which has no density dependence.
        setback_rate
            The assumed chance in each future year, up to 0.2, of a catastrophe that kills 50% to 90%. It
            stands for what the counts have not shown, so it has no part in the fit itself.
        **ranges
            ``name=(low, high)`` replaces a parameter's prior by one that is even in the logarithm between
            those ends, or in the value if ``low`` is 0 or less. One number fixes it. The names are the six
            of :class:`Population`; ``peak_growth``, the highest per-capita growth, which stands in for
            ``decline_rate``; ``growth_rate``, that of the exponential model; and ``count_error``, the
            observation error as a coefficient of variation.
        """
        if too_few := why_too_few(self.counts):
            absent = self._years_with_no_count()
            where_they_went = only_if(absent, f"There is no count for {spans(absent)}.")
            raise ValueError(sentences(too_few, where_they_went, *self.cautions))
        return fit_counts(
            self.years, self.counts, self.rows(), self.notes, shapes, ranges, setback_rate, seed
        )

    def outlook(
        self,
        horizon: float = 50,
        level: float | None = None,
        *,
        generation_time: float | None = None,
        goal: float | None = None,
        cap: int | None = None,
        target: float = TARGET,
        survival: float = 1.0,
        delay: int = 0,
        seed: int | None = 0,
        title: str | None = None,
        unit: str | None = None,
        **fit_options: Any,
    ) -> Outlook:
        """Fit, assess the risk and, given a ``goal`` and a ``cap``, plan releases: all for one page.

        The form and the command line call this, and have its defaults.

        Parameters
        ----------
        horizon, level, generation_time
            As in :meth:`CensusFit.assess`. By default ``level`` is a tenth of the last count.
        goal, cap, target, survival, delay
            As in :meth:`Population.design`.
        title
            The page's heading. By default it names the file.
        unit
            What was counted, in the plural, such as ``"pups"`` or ``"hectares"``. It changes only the words.
        **fit_options
            Any of :meth:`fit`, such as ``count_error=0.15``.
        """
        team = {"goal": goal, "cap": cap, "target": target, "survival": survival, "delay": delay}
        return look_ahead(
            self,
            horizon,
            level,
            generation_time=generation_time,
            seed=seed,
            title=title,
            unit=unit,
            **team,
            **fit_options,
        )

    def rows(self) -> dict[str, str]:
        times = as_times(self.years.tolist())
        rows = {"counts used": f"{len(times):,}, from {in_words(times[0])} to {in_words(times[-1])}"}
        rows["last count"] = f"{self.counts[-1]:,.10g}"
        rows["years with no count"] = spans(self._years_with_no_count()) or "none"
        if reason := self._why_no_estimates():
            return rows | {"classical estimates": f"none: {reason}"}
        return rows | {
            "classical trend, per year": repr(self.trend),
            "classical variance": repr(self.variance),
        }


def read_census(
    source: Any,
    *,
    year: str | None = None,
    count: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    repeats: str | None = None,
    missing: Any = (),
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    site: str | Sequence[str] | None = None,
    separator: str | None = None,
    accept: str | Sequence[str] = (),
    cells: str | None = None,
    leave_out: Any = (),
    zero: Any = (),
    first_year: int | None = None,
) -> Census:
    """Read one population's counts from a table, as it was saved.

    The separator, the header, the columns and the way numbers are written are found from the table. Where
    it can be read in two ways, a ``ValueError`` names the cells, the cause and the keywords that settle it.
    Every row that holds a number is used, or is named in the notes as left out. The limits are 50 MB,
    200,000 rows, 20,000 columns, 10 million cells, and 10,000 counts in a series.

    Parameters
    ----------
    source
        A path or an open file (CSV, TSV, columns set apart by spaces; xlsx, xls or ods with the ``excel``
        extra), or a DataFrame. Years may run down a column or across the header.
    year, count
        The names of the two columns, in any letter case. One with no name is ``"column 2"``, say, and one
        under a header of two rows is ``"Adults North"``. A list of counts names a column for each site,
        and they are added up. If all are headed like ``"Visit 1"``, ``repeats`` combines them instead.
    where
        The rows to keep, as in ``{"species": "wost"}``. A list keeps several values of a column, such as
        the sites to add up.
    repeats
        ``"mean"``, ``"max"`` or ``"sum"``: how to combine the counts of one year, or of one site and year.
        Dates on both sides of New Year make one season.
    missing, zero
        Further marks for a missing count, besides a blank, NA, N/A, a dash, -99 and their like; and marks
        for a count of zero, such as ``"none"``.
    decimal, day_first
        The decimal mark, ``"."`` or ``","``; and whether 01/02/1998 is in February.
    encoding, sheet
        The encoding of a text file that is not Unicode; the name of a workbook's sheet.
    site
        The column that names the sites, or several, as for colonies within islands. The result is their
        total. A site's missing years are filled from site and year effects, as in TRIM, unless it was last
        counted as empty. A year that would be more than half filled is left out.
    separator
        The character between the columns of a text file, or ``"tab"`` or ``"space"``.
    accept
        What to take as it stands, though it looks like a slip: ``"years"`` far from the rest, ``"names"``
        that differ within one population, ``"fractions"`` that look like logarithms, or neighbouring
        ``"columns"`` that look like one number split at its thousands. Counts that are about the sum of
        others are left out as ``"totals"`` or added as ``"sites"``. Last rows marked as a target or a
        projection are left out as ``"forecasts"`` or used as ``"counts"``. Where sites hardly overlap, add
        only the ``"core sites"``, or allow any amount of ``"filling"``. A cell, such as ``"B13"``, answers
        the question that was asked about it.
    cells
        The range to read, with its header, such as ``"C2:D14"``. It works in a text file too.
    leave_out
        Years or cells to leave out, such as ``[2004, "B13"]``. A caution records them.
    first_year
        Leave out the years before this one, as when conditions have changed. A caution records that too.

    Notes
    -----
    A DataFrame has its header in row 1. ``cells`` may be whole columns, such as ``"C:D"``, and a range that
    stops short of the last year gets a caution. A total or a mean under the table is known by its label or
    its value. A row such as ``#1,2004,120`` is data, but ``#2004,120`` is left out with a caution.

    ``187*``, ``187i`` and ``[88]`` are used with a caution, and a raised digit is a footnote too. A k or an
    m is one only if the column has an i, j, l or n as well, since it may mean thousands or millions. Counts
    headed as thousands or as an index get a caution, and so does any text beside fewer than half of them. A
    standard error is noticed, and offered as the observation error.

    The reader always asks about a word that may mean zero, two numbers on two lines of a cell, a formula with
    no stored value, and last rows that are labelled as a target or a forecast. Each of these gets a caution,
    or a question in the case that is given:

    - words beside a year, as in ``Cull 2012``: the count is out of line, or it is the last and the words are
      not in brackets. Words such as "provisional", "aerial" or a month do not count;
    - a hidden row or column: the count is the last, or out of line;
    - a remark beside a zero: the zero is out of line, and other zeros are rare;
    - a sum, known by its values, with a blank part: all parts are blank, or it is the last and out of line;
    - a formula that gives zero: the zero is out of line, and animals were counted later;
    - a number that may be a code, such as 999: it is repeated, and mostly out of line;
    - a label that changes for good, or moves with the counts: it is headed as the unit.

    ``ND`` is read as "no data", unless it is the last count or a zero would be in line. A count is *out of
    line* if it is far from the nearest ordinary count on each side: by a factor of more than 1.5, by more
    than three times the series' median step in the logarithm, and by more than chance in small counts.

    A row or column that is exactly the sum of the others is left out even if ``count`` lists it, unless
    ``accept="sites"``. A total that is listed with only some of its parts is added, with a caution. So are
    dates, visits, errors and limits that are named as sites, though the reader never offers to add those.
    In an xls file it cautions against a blank, a zero and a number stored as text, which it cannot check.
    """
    options = checked_options(
        year=year,
        count=count,
        site=site,
        where=where,
        repeats=repeats,
        missing=missing,
        decimal=decimal,
        day_first=day_first,
        encoding=encoding,
        sheet=sheet,
        separator=separator,
        accept=accept,
        cells=cells,
        leave_out=leave_out,
        zero=zero,
        first_year=first_year,
    )
    return traced_census(source, options, Trace())


def traced_census(source: Any, options: Options, trace: Trace) -> Census:
    """The work of :func:`read_census`, which leaves in ``trace`` what the form needs to show the table."""
    series = read_series(source, options, trace)
    census = object.__new__(Census)  # the constructor would read the numbers over again
    census._keep(np.array(series.years), np.array(series.counts), trace.notes)
    store(
        census,
        count_error=series.count_error,
        filled=None if series.filled is None else _read_only(series.filled),
        source=name_of(source),
        cells=tuple(tuple(map(str, spots)) for spots in series.cells),
        _options=tuple(options.given().items()),
    )
    return census
