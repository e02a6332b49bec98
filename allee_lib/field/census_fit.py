"""A fit to a census, and the questions that it can answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.checks import Array, number, reject, seed_of, whole
from .._support.tables import Table
from ..simulate.samples import Estimate
from ._extras import needs
from ._futures import (
    FEWEST_EACH,
    QUANTILES,
    RISK_DRAWS,
    Risks,
    counts_ahead,
    fewer,
    futures_for_each,
    risks,
    weights_without_threshold,
    without_assumptions,
)
from ._infer.posterior import DRAWS, Posterior
from ._programmes.design import design, every_year, trade_off
from ._programmes.trial import LONGEST_PROGRAMME, Trial
from ._question import TARGETS, Question, ask
from ._reports import Annotated
from ._show import risk_words
from ._show.release_words import OVER_THE_FIT
from ._show.words import SHAPES, unit_of
from ._yearly import Draws, year_ends
from .census_report import Band, CensusReport
from .population import Population
from .red_list import check_generation_time, red_list_figures
from .releases import ReleaseDesign, ReleaseOutcome, Releases
from .trade_off import TradeOff

LONGEST_FORECAST = 1000  # years
_MOST_GROWTH = 100  # times the highest count: no forecast goes beyond it
_MOST_FUTURE_COUNTS = 10**8
_COMPARED_PATHS = 5000  # for a chance that is only set beside another


def check_last_count(counts: Array | float) -> None:
    """Refuse a last count of zero. The counts before it, if they are given, show what a zero may mean."""
    is_seen = np.atleast_1d(counts) > 0
    if is_seen[-1]:
        return
    losses = int(np.count_nonzero(is_seen[:-1] & ~is_seen[1:]))
    returns = max(losses - 1, 0)  # every loss but this one
    times = {1: "once", 2: "twice"}.get(returns, f"{returns} times")
    meaning = f"The counts have come back from zero {times} before, so the population may well not be lost."
    raise ValueError(
        "The last count is 0, and the method cannot forecast from a zero. "
        f"{meaning if returns else 'The population may be lost, or the survey may have missed it.'} "
        "If that survey failed, or nobody counted, leave the year out. "
        "To leave out a true zero would make the risk too low."
    )


def ask_of_counts(
    counts: Array, horizon: float, level: float, seed: int | None, longest: float, goal: float | None = None
) -> Question:
    """Check a question about a population with these ``counts``."""
    check_last_count(counts)
    question = ask(horizon, level, seed, longest=longest, goal=goal)
    if question.level >= counts[-1]:
        reject("level", level, f"use a value below the last count, {counts[-1]:,.10g}")
    return question


@dataclass(frozen=True, repr=False, eq=False)
class CensusFit(Annotated):
    """What :meth:`Census.fit` finds.

    Attributes
    ----------
    years, counts
        The census.
    weights, log_evidence
        For each growth model, its posterior probability and its log marginal likelihood.
    parameters_by_shape
        For each growth model, each parameter's median and 95% credible interval.
    informed_by_shape
        Likewise, ``"informed by the counts"``, ``"partly informed"``, ``"mostly the prior"`` or ``"fixed"``.
        The first two mean that the posterior has moved 0.5 and 0.15 nats from the prior. Unless it was
        given a range, the threshold is judged as a share of the capacity.
    parameters, informed
        The same, pooled over the growth models that have each parameter. They may not belong together: a
        threshold comes from the Allee model, however improbable that is.
    current
        The true number at the last count.
    fitted
        A :class:`Band` for the true number in each year, given the counts up to then.
    surprises
        The years whose counts the fitted models can hardly explain.
    effective_draws
        For each growth model, the number of independent draws that its sample is worth.
    setback_rate
        The assumed yearly chance of a catastrophe in every forecast that this fit gives.
    notes, seed
        What to know about the reading and the fit, and the seed that was used.
    unit
        The name of what was counted, if :meth:`Census.outlook` was given one. Its reports use it.
    """

    years: Array
    counts: Array
    weights: dict[str, float]
    log_evidence: dict[str, float]
    parameters: dict[str, Estimate]
    informed: dict[str, str]
    current: Estimate
    fitted: Band
    surprises: Array
    effective_draws: dict[str, float]
    notes: tuple[str, ...]
    seed: int
    # Stored fits hold these four as they are, and lack the fields that have defaults.
    _census: dict[str, str] = field(repr=False)
    _draws: dict[str, Array] = field(repr=False)  # a column for each field of Draws but the last
    _scores: dict[str, Array] = field(repr=False)
    _central: dict[str, float] = field(repr=False)
    setback_rate: float = 0.0
    parameters_by_shape: dict[str, dict[str, Estimate]] | None = None
    informed_by_shape: dict[str, dict[str, str]] | None = None
    _without_zeros: "CensusFit | None" = field(default=None, repr=False)
    _marginals: dict[str, Array] | None = field(default=None, repr=False)  # of the likeliest growth model
    unit: str | None = None

    @property
    def population(self) -> Population:
        """The Allee model at its medians. It leaves out the other models, catastrophes and uncertainty."""
        if not self._central:
            reject("shapes", list(self.weights), "a Population needs a fit that includes 'allee'")
        return Population(**self._central)

    @property
    def _posterior(self) -> Posterior:
        draws = {shape: Draws._make([*rows.T, self.setback_rate]) for shape, rows in self._draws.items()}
        return Posterior(draws, self.weights, self.effective_draws)

    @property
    def _ceiling(self) -> float:
        return _MOST_GROWTH * float(self.counts.max())

    def forecast(self, horizon: float, *, seed: int | None = 0) -> Band:
        """The counts to expect in each of the next ``horizon`` years, with their observation error.

        No habitat is endless, so the band is cut off at 100 times the highest count.
        """
        horizon = number("horizon", horizon, above=0, at_most=LONGEST_FORECAST)
        counts = counts_ahead(self._posterior.pooled(DRAWS), horizon, DRAWS, seed_of(seed))
        low, middle, high = np.quantile(counts, QUANTILES, axis=0).clip(max=self._ceiling)
        return Band(self.years[-1] + year_ends(horizon), low, middle, high)

    def future_counts(self, horizon: int, *, paths: int = 2000, seed: int | None = 0) -> Array:
        """(paths, horizon): whole counts 1 to ``horizon`` years on, of the kind behind :meth:`forecast`."""
        horizon = whole("horizon", horizon, at_most=LONGEST_FORECAST)
        paths = whole("paths", paths, at_most=_MOST_FUTURE_COUNTS // max(horizon, 10))
        seed = seed_of(seed)
        counts = counts_ahead(self._posterior.mixed(seed), horizon, paths, seed)
        return np.asarray(np.rint(counts[:, 1:].clip(max=self._ceiling)))

    def assess(
        self,
        horizon: float,
        level: float,
        *,
        paths: int = 100_000,
        seed: int | None = 0,
        generation_time: float | None = None,
    ) -> CensusReport:
        """The risk of falling to ``level`` individuals within ``horizon`` years of the last count.

        For each growth model, about ``paths`` trajectories are shared among 1,000 draws of the parameters;
        fewer, if growth is so fast that they take very short steps. Each draw's risk has a sampling error,
        which widens the interval by a point or two. A ``generation_time``, in years, adds the
        :class:`RedListFigures`.
        """
        question = ask_of_counts(self.counts, horizon, level, seed, LONGEST_FORECAST)
        paths = whole("paths", paths, at_least=FEWEST_EACH * RISK_DRAWS, at_most=10**7)
        generation_time = check_generation_time(generation_time)
        posterior = self._posterior
        each = futures_for_each(posterior, paths)
        ahead = np.linspace(0, question.horizon, 51)
        tested = [years for years in risk_words.TESTED_HORIZONS if years < question.horizon]
        times = np.append(tested, ahead)
        found = risks(posterior, times, question.level, each, question.seed)
        at_checkpoints, on_curve = [*range(len(tested)), -1], slice(len(tested), None)
        low, high = np.transpose([found.interval(index) for index in at_checkpoints])
        risk = float(found.mean[-1])
        already_below = float(found.mean[on_curve][0])

        def risks_of(other: Posterior) -> Risks:
            return risks(
                other, ahead[-1:], question.level, fewer(futures_for_each(other, paths)), question.seed
            )

        # Catastrophes can only add to a risk, though sampling might say otherwise.
        calm = risks_of(posterior.without_setbacks()) if self.setback_rate else None
        without_setbacks = min(float(calm.mean[0]), risk) if calm else None
        without_threshold = without_either = None
        if "allee" in self.weights and (others := weights_without_threshold(posterior)):
            without_threshold = found.last_among(others)
            without_either = min((calm or found).last_among(others), without_threshold)
        without_zeros = (
            float(risks_of(self._without_zeros._posterior).mean[0]) if self._without_zeros else None
        )
        red_list = None
        if generation_time:
            red_list = red_list_figures(
                posterior, generation_time, float(self.counts[-1]), each, question.seed
            )
        forecast = self.forecast(question.horizon, seed=question.seed)
        notes = list(self.notes)
        if without_zeros is not None:
            notes.append(risk_words.without_zeros(without_zeros))
        if already_below >= 0.01:
            notes.append(risk_words.already_lost(already_below))
        if forecast.high.max() == self._ceiling:
            notes.append(risk_words.cut_off(_MOST_GROWTH))
        return CensusReport(
            horizon=question.horizon,
            level=question.level,
            risk=risk,
            interval=found.interval(-1),
            sampling_error=found.sampling_error,
            by_shape={shape: float(curve[-1]) for shape, curve in found.by_shape.items()},
            weights=self.weights,
            parameters=self.parameters,
            informed=self.informed,
            checkpoints=Band(times[at_checkpoints], low, found.mean[at_checkpoints], high),
            curve=Band(ahead, found.low[on_curve], found.mean[on_curve], found.high[on_curve]),
            curves={shape: curve[on_curve] for shape, curve in found.by_shape.items()},
            years=self.years,
            counts=self.counts,
            fitted=self.fitted,
            forecast=forecast,
            census=self._census,
            notes=(*notes, *(red_list.notes if red_list else ())),
            paths=each * RISK_DRAWS,
            seed=question.seed,
            setback_rate=self.setback_rate,
            risk_without_setbacks=without_setbacks,
            risk_without_threshold=without_threshold,
            risk_without_either=without_either,
            risk_without_zeros=without_zeros,
            already_below=already_below,
            parameters_by_shape=self.parameters_by_shape,
            informed_by_shape=self.informed_by_shape,
            red_list=red_list,
            unit=self.unit,
        )

    def evaluate(
        self,
        programme: Releases,
        horizon: float,
        level: float,
        *,
        paths: int | None = None,
        seed: int | None = 0,
        goal: float | None = None,
    ) -> ReleaseOutcome:
        """:meth:`Population.evaluate`, with each trajectory's model and parameters drawn from the fit.

        The sampling errors include the fit's own, so more ``paths`` narrow them only so far.
        """
        return self._trial(horizon, level, goal, seed).evaluate(programme, paths)

    def design(
        self,
        horizon: float,
        level: float,
        *,
        target: float,
        cap: int,
        count_error: float | None = None,
        delay: int = 0,
        survival: float = 1.0,
        seed: int | None = 0,
        goal: float | None = None,
    ) -> ReleaseDesign:
        """:meth:`Population.design` over the fit. By default the counts stay as good as they have been.

        Half of the fit's draws choose the programme, and the other half confirm it. The switch-off point
        stays within the largest of the highest count, twice the goal and ten years of releases. (With no
        goal, four times ``level`` takes its place.) A target that needs more gets releases every year.
        """
        trial = self._trial(horizon, level, goal, seed)
        return design(trial, every_year(cap, self._error(count_error), delay, survival), target)

    def trade_off(
        self,
        horizon: float,
        level: float,
        *,
        cap: int,
        goal: float | None = None,
        targets: Sequence[float] = TARGETS,
        count_error: float | None = None,
        delay: int = 0,
        survival: float = 1.0,
        seed: int | None = 0,
    ) -> TradeOff:
        """What safety costs: a :meth:`design` for each of several ``targets``."""
        trial = self._trial(horizon, level, goal, seed)
        return trade_off(trial, every_year(cap, self._error(count_error), delay, survival), targets)

    def _error(self, count_error: float | None) -> float:
        return min(round(self.parameters["count_error"].value, 2), 2) if count_error is None else count_error

    def _trial(self, horizon: float, level: float, goal: float | None, seed: int | None) -> Trial:
        question = ask_of_counts(self.counts, horizon, level, seed, LONGEST_PROGRAMME, goal)
        posterior = self._posterior
        unassumed = None
        if plain := without_assumptions(posterior):
            trial = Trial(plain.mixed(question.seed), question)
            unassumed = float(trial.failed(trial.left_alone(_COMPARED_PATHS, 0)).mean())
        draws, highest = posterior.mixed(question.seed), float(self.counts.max())
        unit = unit_of(self.counts, self.unit)
        return Trial(draws, question, posterior.worth, (OVER_THE_FIT,), highest, unassumed, unit)

    def plot(self) -> Any:
        """A figure of the counts with the fitted band, and of each prior (grey) beside its posterior in the
        likeliest growth model. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._show.census_plots import fit_figure
        return fit_figure(self, self._marginals)

    def rows(self) -> dict[str, str]:
        weights = {
            f"weight of {SHAPES[shape]}": risk_words.weight_text(p) for shape, p in self.weights.items()
        }
        current = {"true number at the last count": repr(self.current)}
        return weights | current | risk_words.parameter_rows(self.parameters, self.informed)

    def tables(self) -> list[Table]:
        return [risk_words.fit_table(self), *risk_words.parameter_tables(self)]
