"""A viability analysis in individuals and years."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import ResolutionError
from .._support.tables import Table, rounded
from ..simulate.samples import Estimate, in_percent, share_estimate
from ._extras import needs
from ._known.ensemble import simulate_traces
from ._known.labels import SAMPLING, labelled
from ._known.risk import Answer, find_risk
from ._known.slopes import largest, mean_time_slopes, risk_slopes
from ._known.units import Herd, number_today, scales
from ._question import Question
from ._reports import Report

_FEWEST_IN_A_BAND = 100
_LONGEST_TIME = 1e9  # years


@dataclass(frozen=True, repr=False, eq=False)
class Assessment(Report):
    """What :meth:`Population.assess` finds. A quantity that could not be resolved is None.

    Attributes
    ----------
    horizon, level, current
        The question, in years and individuals.
    risk, statement
        The probability of falling to ``level``, the quasi-extinction threshold, within the horizon,
        and the same in words.
    risk_bound
        Where the risk is too small to resolve, a value that it does not exceed.
    log10_risk
        Where it is too small to resolve for a population near its capacity, its rough order of magnitude.
        It ranks models; it says nothing of a real population, which can also meet a catastrophe.
    method
        ``"backward equation"``, ``"least action"`` or ``"simulation"``.
    years, risks, risk_errors
        The risk curve, and its error estimate or the half-width of its 95% band.
    risk_elasticities, most_important_for_risk
        The percent change in the risk per percent change in each parameter, and the largest one's name.
    risk_elasticity_errors
        If those were simulated, the half-widths of their 95% intervals.
    below_threshold
        The chance of being alive at the horizon but below the Allee threshold, an :class:`Estimate`.
    band_paths, band_years, survivor_band
        How many trajectories were simulated, and the 2.5th, 50th and 97.5th percentile of the survivors'
        abundance in these years, shape (3, years). A survivor never falls to ``level``, and ends at or above
        the Allee threshold, so that no final fall is included. A band needs 100 trajectories.
    failing_band
        The same for the other trajectories, up to the last year in which enough of them are above ``level``.
    mean_time, median_time
        The mean and the median of the first-passage time to ``level``, in years.
    usual_range
        The central 95% of abundance in a population that has persisted for long. It includes the time spent
        on the final fall to ``level``, and does not depend on ``current``.
    elasticities, most_important
        The percent change in mean time per percent change in each parameter, and the largest one's name.
    """

    horizon: float
    level: float
    current: float
    usual_range: tuple[float, float]
    statement: str = ""
    method: str = ""
    risk: float | None = None
    log10_risk: float | None = None
    years: Array | None = None
    risks: Array | None = None
    risk_errors: Array | None = None
    mean_time: float | None = None
    median_time: float | None = None
    elasticities: dict[str, float] | None = None
    most_important: str | None = None
    risk_bound: float | None = None
    risk_elasticities: dict[str, float] | None = None
    risk_elasticity_errors: dict[str, float] | None = None
    most_important_for_risk: str | None = None
    below_threshold: Estimate | None = None
    band_paths: int | None = None
    band_years: Array | None = None
    survivor_band: Array | None = None
    failing_band: Array | None = None

    def plot(self) -> Any:
        """A figure of the risk curve, the abundances and the risk's elasticities. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._show.report_plots import assessment_figure

        return assessment_figure(self)

    def rows(self) -> dict[str, str]:
        question = f"risk of falling from {self.current:,g} to {self.level:,g} within {self.horizon:,g} years"
        rows = {question: self.statement}
        if self.below_threshold and self.below_threshold.value:
            rows["alive then, but below the Allee threshold"] = in_percent(self.below_threshold)
        if self.survivor_band is not None:
            low, median, high = (_whole(animals) for animals in self.survivor_band[:, -1])
            rows["survivors above the threshold then (95% of them)"] = f"{low} to {high}, median {median}"
        if self.risk_elasticities and (name := self.most_important_for_risk):
            error = (self.risk_elasticity_errors or {}).get(name)
            rows["matters most for this risk"] = _effect(name, self.risk_elasticities[name], error)
        for name, years in (("median", self.median_time), ("mean", self.mean_time)):
            if years is not None:
                rows[f"{name} time to that level"] = _time_text(years)
        if self.mean_time and self.median_time and self.mean_time > 2 * self.median_time:
            rows["why the two differ"] = (
                "The population either falls at once, or recovers and lasts far longer. "
                "The few long lives make the mean, so plan by the risk and the median."
            )
        sampled = f"; abundances from {self.band_paths or 0:,} simulated trajectories; {SAMPLING}"
        return rows | {"method": self.method + (sampled if self.band_paths else "")}

    def main_table(self) -> Table:
        return labelled("Assessment", self.rows())


def _whole(animals: float) -> str:
    return rounded(animals) if animals >= 100 else f"{animals:.0f}"


def _time_text(years: float) -> str:
    return f"{rounded(years)} years" if years < _LONGEST_TIME else "longer than the model can mean"


def _effect(name: str, slope: float, error: float | None) -> str:
    if abs(slope) < 0.01:
        return "no small change"
    step = 10.0 ** -max(math.floor(math.log10(abs(slope))), 0)  # a slope describes only small effects
    change = f"{'raises' if slope > 0 else 'lowers'} it by {rounded(abs(slope) * step, 2)}%"
    return f"{name}: {step:g}% more {change}" + (f" ± {rounded(error * step, 1)}" if error else "")


def _usual_range(herd: Herd, answer: Answer) -> tuple[float, float]:
    """From the quasi-stationary distribution, or else from its Gaussian approximation."""
    size = scales(herd).size
    with suppress(ResolutionError):
        if answer.law:
            x, _, mass = answer.law.quasi_stationary
            edges = size * np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
            share_below = np.append(0, mass.sum(axis=1).cumsum())
            low, high = np.interp([0.025, 0.975], share_below, edges).tolist()
            return low, high
    reach = 1.96 * answer.problem.spreads(0.0)[0] * size
    return max(herd.carrying_capacity - reach, 0.0), herd.carrying_capacity + reach


def _median(answer: Answer) -> float | None:
    """In model time."""
    with suppress(ResolutionError):
        if answer.law:
            return answer.law.median_time
    if answer.runs and answer.runs.interval[0] > 0.5:
        return float(np.median(answer.runs.times))
    return answer.solved.median if answer.solved else None


def _band(abundance: Array) -> Array | None:
    """The median and central 95% of (time, path), at the times that enough paths reach."""
    enough = np.isfinite(abundance).sum(axis=1) >= _FEWEST_IN_A_BAND
    return np.nanpercentile(abundance[enough], [2.5, 50, 97.5], axis=1) if enough.any() else None


def _with_trajectories(found: Assessment, herd: Herd, answer: Answer, seed: int) -> Assessment:
    traces = simulate_traces(answer.problem, answer.duration, seed)
    if traces is None:
        return found
    times, densities = traces
    size, rate = scales(herd)
    abundance = densities * size  # (times, paths); NaN after a fall, so neither below nor above
    paths = abundance.shape[1]
    ends_below = abundance[-1] < herd.allee_threshold
    survives = abundance[-1] >= herd.allee_threshold
    return replace(
        found,
        below_threshold=share_estimate(int(ends_below.sum()), paths),
        band_paths=paths,
        band_years=times / rate,
        survivor_band=_band(abundance[:, survives]),
        failing_band=_band(abundance[:, ~survives]),
    )


def assess(herd: Herd, question: Question) -> Assessment:
    """Carry out :meth:`Population.assess`."""
    rate = scales(herd).rate
    answer = find_risk(herd, question)
    median = _median(answer)
    for_time = mean_time_slopes(herd, question, answer)
    for_risk = risk_slopes(herd, question, answer)
    found = Assessment(
        horizon=question.horizon,
        level=question.level,
        current=number_today(herd, question),
        usual_range=_usual_range(herd, answer),
        statement=answer.statement,
        method=answer.method,
        risk=answer.risk,
        risk_bound=answer.bound,
        log10_risk=answer.log10_risk,
        years=None if answer.risks is None else np.linspace(0, question.horizon, len(answer.risks)),
        risks=answer.risks,
        risk_errors=answer.risk_errors,
        mean_time=answer.law.mean_time / rate if answer.law else None,
        median_time=None if median is None else median / rate,
        elasticities=for_time,
        most_important=largest(for_time),
        risk_elasticities=for_risk.values,
        risk_elasticity_errors=for_risk.errors,
        most_important_for_risk=largest(for_risk.values),
    )
    return _with_trajectories(found, herd, answer, question.seed)
