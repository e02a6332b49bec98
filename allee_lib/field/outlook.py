"""One census, one question and one page: what the form, the command line and a script all get."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .._support.checks import Array, reject
from .._support.errors import ResolutionError
from ._extras import needs
from ._programmes.design import check_target, every_year
from ._question import TARGETS
from ._recent import contrary_trend, first_recent_year
from ._reports import Report
from ._show import release_words, risk_words
from ._show.commands import command_for
from ._show.sheets import as_text, two_sheets
from ._show.words import printable
from .census_fit import LONGEST_FORECAST, CensusFit, ask_of_counts
from .census_report import CensusReport
from .red_list import check_generation_time
from .releases import ReleaseDesign
from .trade_off import TradeOff

if TYPE_CHECKING:
    from .census import Census

TARGET = 0.05
_LONGEST_TITLE = 120  # characters, which fill two lines of the page
_LONGEST_UNIT = 30  # characters, which fit along an axis


class Origin(NamedTuple):
    """Where the counts came from."""

    source: str | None
    options: Mapping[str, Any]  # that the file was read with
    notes: tuple[str, ...]  # on the reading, but for its cautions


class Request(NamedTuple):
    """The question of :meth:`Census.outlook`."""

    horizon: float
    level: float
    generation_time: float | None
    goal: float | None
    cap: int | None
    target: float
    survival: float
    delay: int


def _check_request(request: Request, counts: Array) -> None:
    """Refuse a bad question before any work is done on it."""
    ask_of_counts(counts, request.horizon, request.level, 0, LONGEST_FORECAST, request.goal)
    check_generation_time(request.generation_time)
    check_target(request.target)
    every_year(0 if request.cap is None else request.cap, 0.0, request.delay, request.survival)
    is_team_given = (request.target, request.survival, request.delay) != (TARGET, 1.0, 0)
    if request.goal is None and (request.cap is not None or is_team_given):
        reject("goal", None, "to plan releases, give the number that you want at the horizon")
    if request.goal is not None and request.cap is None:
        reject("cap", None, "to plan releases, give the most animals that you can release in a year")


def _checked_text(name: str, text: str | None, longest: int) -> str | None:
    if text is None:
        return None
    if not isinstance(text, str) or len(text) > longest:
        reject(name, text, f"use a text of up to {longest} characters")
    return printable(" ".join(text.split())) or None


def check_destination(path: str | os.PathLike[str], source: str | None) -> Path:
    """A page may replace only an earlier page, and needs its libraries."""
    with needs("matplotlib", extra="plot"), needs("jinja2", extra="plot"):
        from ._show import page  # noqa: F401
    file = Path(os.path.expanduser(path))  # unlike Path's own, it lets ~report.html be a file
    if file.exists():
        census = None if source is None else Path(os.path.expanduser(source))
        is_census = census is not None and census.exists() and file.samefile(census)
        if is_census or file.is_dir() or file.suffix.lower() not in (".html", ".htm"):
            what = "the census" if is_census else "something that is not a page"
            raise ValueError(
                f"The page would overwrite {what}, {str(path)!r}. Use a name such as report.html."
            )
    elif not file.parent.is_dir():
        raise ValueError(f"There is no folder {str(file.parent)!r} for the page. Use one that exists.")
    return file


def _write_whole(file: Path, text: str) -> None:
    """Write beside the file and then swap, so that a failure leaves the old one as it was."""
    file = file.resolve()
    if file.exists() and not os.access(file, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(file))
    draft = file.with_name(f".allee-{secrets.token_hex(8)}")
    try:
        draft.write_text(text, encoding="utf-8")
        if file.exists():
            shutil.copymode(file, draft)
        draft.replace(file)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(file)) from None  # the draft's name would only puzzle
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True, repr=False, eq=False)
class Outlook(Report):
    """What :meth:`Census.outlook` finds. A notebook shows it as its page.

    Attributes
    ----------
    fit, report
        The :class:`CensusFit`, and its :class:`CensusReport`.
    design, trade_off
        The :class:`ReleaseDesign` for the target, and the :class:`TradeOff` that it is part of. Both are None
        unless a goal and a cap were given.
    title, unit
        The page's heading and what was counted, if they were given.
    recent
        If the forecast goes against a steep trend in the last ten years, the :class:`CensusReport` from the
        years of that trend alone. None otherwise, or if they cannot be fitted apart from the rest.
    """

    fit: CensusFit
    report: CensusReport
    design: ReleaseDesign | None
    trade_off: TradeOff | None
    _origin: Origin = field(repr=False)
    _request: Request = field(repr=False)
    _fit_options: Mapping[str, Any] = field(repr=False)
    title: str | None = None
    unit: str | None = None
    recent: CensusReport | None = None

    def future_counts(self, *, paths: int = 2000, seed: int | None = 0) -> Array:
        """:meth:`CensusFit.future_counts`, for each whole year up to the horizon."""
        if self.report.horizon < 1:
            reject(
                "horizon", self.report.horizon, "counts come once a year; use an outlook of 1 year or more"
            )
        return self.fit.future_counts(int(self.report.horizon), paths=paths, seed=seed)

    def to_html(self) -> str:
        """The page, as one document that needs no network. It needs the ``plot`` extra."""
        return self._page(whole=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. It may replace an HTML file, but never the census or any other.

        If it fails, the old page stays whole.
        """
        _write_whole(check_destination(path, self._origin.source), self.to_html())

    def rows(self) -> dict[str, str]:
        return self.report.rows()

    def contents(self) -> dict[str, Any]:
        contents = self.report.contents() | ({"title": self.title} if self.title else {})
        if self.recent:
            contents["recent"] = self.recent.contents()
        if self.design is None or self.trade_off is None:
            return contents
        return contents | {"design": self.design.contents(), "trade_off": self.trade_off.contents()}

    def __repr__(self) -> str:
        first, second = two_sheets(self, self._origin.notes, self._request.goal)
        tables = [risk_words.details_table(self.report), *risk_words.parameter_tables(self.report)]
        if self.design:
            tables.insert(0, release_words.details(self.design))
        return as_text(self._heading(), first + second, tables)

    def _repr_html_(self) -> str:
        return self._page(whole=False)

    def _heading(self) -> str:
        source = self._origin.source
        return self.title or f"Outlook for {printable(Path(source).name) if source else 'a population'}"

    def _page(self, whole: bool) -> str:
        with needs("matplotlib", extra="plot"), needs("jinja2", extra="plot"):
            from ._show.page import render
        question = self._request._asdict()
        if self._request.cap is None:
            question = {name: question[name] for name in ("horizon", "level", "generation_time")}
        question |= {"seed": self.report.seed, "title": self.title, "unit": self.unit}
        command = command_for(self._origin.source, self._origin.options, question, self._fit_options)
        sheets = two_sheets(self, self._origin.notes, self._request.goal)
        return render(self._heading(), sheets, self.report, self._request.goal, command, whole)


class Stage(NamedTuple):
    """What the work on an outlook is ``doing`` now, the share that is ``done``, and what is known so far."""

    doing: str
    done: float
    outlook: Outlook | None = None


def _recent_report(
    census: "Census", report: CensusReport, fit_options: Mapping[str, Any]
) -> CensusReport | None:
    """The report's question, put to the recent years alone, if its forecast goes against their trend."""
    trend = contrary_trend(report.years, report.counts, report.forecast)
    first = first_recent_year(report.years, report.counts, trend) if trend else None
    if first is not None:
        kept = census.years >= first
        with suppress(ValueError, ResolutionError):  # the page still warns of the trend
            fit = type(census)(census.years[kept], census.counts[kept]).fit(seed=report.seed, **fit_options)
            return replace(fit, unit=report.unit).assess(report.horizon, report.level, seed=report.seed)
    return None


def outlook_stages(
    census: "Census",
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
) -> Iterator[Stage]:
    """:meth:`Census.outlook` a stage at a time, so that the risk can be shown while releases are planned."""
    level = float(census.counts[-1]) / 10 if level is None else level
    request = Request(horizon, level, generation_time, goal, cap, target, survival, delay)
    _check_request(request, census.counts)
    title = _checked_text("title", title, _LONGEST_TITLE)
    unit = _checked_text("unit", unit, _LONGEST_UNIT)
    plain_notes = tuple(note for note in census.notes if note not in census.cautions)
    origin = Origin(census.source, census.options, plain_notes)

    yield Stage("Fitting the growth models to the counts", 0.0)
    fit = replace(census.fit(seed=seed, **fit_options), unit=unit)

    yield Stage("Working out the risk", 0.5 if cap is None else 0.2)
    report = fit.assess(horizon, level, seed=fit.seed, generation_time=generation_time)
    recent = _recent_report(census, report, fit_options)
    outlook = Outlook(fit, report, None, None, origin, request, fit_options, title, unit, recent)

    if cap is not None:
        yield Stage("Planning the releases", 0.4, outlook)
        team: dict[str, Any] = {"cap": cap, "delay": delay, "survival": survival}
        options = fit.trade_off(horizon, level, goal=goal, targets=[*TARGETS, target], seed=fit.seed, **team)
        design = next(design for design in options.designs if design.target == target)
        outlook = replace(outlook, design=design, trade_off=options)
    yield Stage("Done", 1.0, outlook)


def look_ahead(census: "Census", *question: Any, **keywords: Any) -> Outlook:
    """The outlook that the last of the :func:`outlook_stages` holds."""
    outlooks = [stage.outlook for stage in outlook_stages(census, *question, **keywords) if stage.outlook]
    return outlooks[-1]
