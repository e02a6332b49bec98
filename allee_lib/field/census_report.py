"""What a fit to a census says about the future."""

from dataclasses import dataclass
from typing import Any

from .._support.checks import Array
from .._support.tables import Table, percent
from ..simulate.samples import Estimate
from ._extras import needs
from ._reports import Answered
from ._show import risk_words
from ._show.words import SHAPES, points
from .red_list import RedListFigures


@dataclass(frozen=True, eq=False)
class Band:
    """The ``middle`` of a quantity in some ``years``, and its 95% interval from ``low`` to ``high``."""

    years: Array
    low: Array
    middle: Array
    high: Array


@dataclass(frozen=True, repr=False, eq=False)
class CensusReport(Answered):
    """What :meth:`CensusFit.assess` finds.

    Attributes
    ----------
    horizon, level
        The question: the years after the last count, and the quasi-extinction threshold in individuals.
    risk
        The probability of falling to ``level`` within the horizon, averaged over models and parameters.
    interval
        The central 95% of the risks that those parameters, and today's true state, would give. It always
        holds ``risk``, and is never narrower than the simulation resolves.
    checkpoints
        A :class:`Band` of the risk and its interval at 10 and 20 years, if the horizon is later, and at the
        horizon.
    sampling_error
        How far another seed may move ``risk``: two standard errors.
    setback_rate, risk_without_setbacks
        The assumed yearly chance of a catastrophe, and the risk if there were none. None if the rate is 0.
    risk_without_threshold, risk_without_either
        The risk under the growth models that have no Allee threshold, with catastrophes and without. None
        unless models of both kinds were fitted.
    risk_without_zeros
        The risk if the zeros inside the series had been marked as missing. None if there are none.
    already_below
        The part of ``risk`` that is the chance of being at or below ``level`` today.
    by_shape, weights
        For each growth model, its risk and its posterior probability.
    parameters, informed, parameters_by_shape, informed_by_shape
        As in :class:`CensusFit`.
    curve, curves
        The risk by each year ahead: a :class:`Band` overall, and an array for each growth model.
    years, counts, fitted, forecast
        The census; and a :class:`Band` for the true number, and one for future counts.
    red_list
        The :class:`RedListFigures`, if a generation time was given.
    census, notes
        The census's summary, and what to know about the reading, the fit and the forecast.
    paths, seed
        The trajectories simulated for each growth model, and their seed.
    unit
        The name of what was counted, if the fit has one.
    """

    horizon: float
    level: float
    risk: float
    interval: tuple[float, float]
    sampling_error: float
    by_shape: dict[str, float]
    weights: dict[str, float]
    parameters: dict[str, Estimate]
    informed: dict[str, str]
    curve: Band
    curves: dict[str, Array]
    years: Array
    counts: Array
    fitted: Band
    forecast: Band
    census: dict[str, str]
    notes: tuple[str, ...]
    paths: int
    seed: int
    setback_rate: float = 0.0
    risk_without_setbacks: float | None = None
    risk_without_zeros: float | None = None
    already_below: float | None = None
    parameters_by_shape: dict[str, dict[str, Estimate]] | None = None
    informed_by_shape: dict[str, dict[str, str]] | None = None
    red_list: RedListFigures | None = None
    checkpoints: Band | None = None
    risk_without_threshold: float | None = None
    risk_without_either: float | None = None
    unit: str | None = None

    @property
    def answer(self) -> str:
        """In a few sentences: the risk, how sure it is, and any assumption that accounts for much of it."""
        return risk_words.answer(self)

    def plot(self) -> Any:
        """A figure of the counts with their forecast, and of the risk curves. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._show.census_plots import report_figure
        return report_figure(self)

    def rows(self) -> dict[str, str]:
        low, high = map(percent, self.interval)
        rows = {
            f"risk of falling to {self.level:,.10g} within {self.horizon:,g} years": _risk_text(self.risk),
            "95% interval, for what the counts leave open": f"{low} to {high}",
            "another seed may move the risk by": points(self.sampling_error),
        }
        for shape, risk in self.by_shape.items():
            weight = risk_words.weight_text(self.weights[shape])
            rows[f"risk with {SHAPES[shape]}"] = f"{_risk_text(risk)} (weight {weight})"
        return rows | self.census | risk_words.parameter_rows(self.parameters, self.informed)

    def tables(self) -> list[Table]:
        return [
            risk_words.horizons_table(self),
            risk_words.models_table(self),
            risk_words.details_table(self),
            *(self.red_list.tables() if self.red_list else []),
            *risk_words.parameter_tables(self),
        ]


def _risk_text(risk: float) -> str:
    return percent(risk) if risk else "none seen"
