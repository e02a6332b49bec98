"""A viability analysis in individuals and years."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._support.checks import Array, needs, number
from .._support.errors import ResolutionError, TooRareError
from .._support.tables import Report, rounded
from ..core._problem import Problem
from ..simulate._runner import default_step
from ..simulate.samples import ExtinctionRuns
from ..simulate.simulation import simulate_extinction
from ..solve.action import escape_path
from ..solve.backward import NUDGE, ExtinctionLaw, is_certain, mean_time_elasticity, solve_problem
from ._units import Herd, pose_herd, scales

_PATHS, _PATH_STEPS = 20_000, 3e8


@dataclass(frozen=True, repr=False, eq=False)
class Assessment(Report):
    """What :meth:`Population.assess` finds. A quantity that could not be resolved is None.

    Attributes
    ----------
    horizon, level, current
        The question, in years and individuals.
    risk, statement
        The probability of falling to the level within the horizon, and the same in words.
    log10_risk
        Where the risk is too small to resolve, its rough order of magnitude.
    method
        ``"backward equation"``, ``"least action"`` or ``"simulation"``.
    years, risks, risk_errors
        The risk curve, and its error estimate or the half-width of its 95% band.
    mean_time, median_time
        Years until the level is reached.
    usual_range
        The central 95% of abundance in a population that has persisted for long. It includes the time spent
        on the final fall to the level.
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

    def plot(self) -> Any:
        """A figure of the risk curve and the elasticities. It needs matplotlib."""
        with needs("matplotlib", extra="plot"):
            from ._report_plots import assessment_figure

        return assessment_figure(SimpleNamespace(**vars(self)))

    def rows(self) -> dict[str, str]:
        rows = {f"risk of falling to {self.level:,g} within {self.horizon:,g} years": self.statement}
        for name, years in (("mean", self.mean_time), ("median", self.median_time)):
            rows[f"{name} time to that level"] = (
                "not resolved" if years is None else f"{rounded(years)} years"
            )
        rows["usual abundance (95% of the time until then)"] = " to ".join(map(rounded, self.usual_range))
        if self.elasticities and self.most_important:
            slope = self.elasticities[self.most_important]
            rows["matters most for the mean time"] = f"{self.most_important} (elasticity {rounded(slope, 2)})"
        return rows | {"method": self.method}


def simulate_risk(problem: Problem, horizon: float, seed: int | None) -> ExtinctionRuns:
    """As many paths as a few seconds allow."""
    paths = int(np.clip(_PATH_STEPS * default_step(problem) / horizon, 256, _PATHS))
    settings: dict[str, Any] = {"control": problem.control, "rule": problem.rule, "start": problem.start}
    return simulate_extinction(problem.model, paths, horizon, problem.level, seed=seed, **settings)


def _usual_range(law: ExtinctionLaw) -> Array:
    x, _, mass = law.quasi_stationary
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    return np.asarray(np.interp([0.025, 0.975], np.append(0, mass.sum(axis=1).cumsum()), edges))


def _with_slopes(found: Assessment, slopes: dict[str, float]) -> Assessment:
    return replace(found, elasticities=slopes, most_important=max(slopes, key=lambda name: abs(slopes[name])))


def _from_law(found: Assessment, herd: Herd, law: ExtinctionLaw, current: float | None) -> Assessment:
    """The times, the range and the slopes; and the risk, if its curve is resolved."""
    certain = is_certain(pose_herd(herd, found.level, current))
    found = replace(found, mean_time=law.mean_time / scales(herd).rate)
    with suppress(ResolutionError):
        low, high = (_usual_range(law) * scales(herd).size).tolist()
        found = replace(found, usual_range=(low, high))
    if not certain:
        slopes = {}
        for name, value in vars(herd).items():
            other = replace(herd, **{name: value * (1 + NUDGE)})
            clock = math.log(scales(other).rate / scales(herd).rate) / NUDGE
            slopes[name] = mean_time_elasticity(law, pose_herd(other, found.level, current)) - clock
        found = _with_slopes(found, slopes)
    with suppress(ResolutionError):
        found = replace(found, median_time=law.median_time / scales(herd).rate)
        years = np.linspace(0, found.horizon, 101)
        risks, errors = law.risk(years * scales(herd).rate), law.risk_error(years * scales(herd).rate)
        risk, bound = float(risks[-1]), max(risks[-1] + errors[-1], 1e-15)
        resolved = certain or (risk > 1e-15 and errors[-1] < risk / 4)
        statement = rounded(risk, 2) if resolved else f"below {rounded(2 * bound, 1)}"
        found = replace(found, method="backward equation", risk=risk, statement=statement)
        found = replace(found, years=years, risks=risks, risk_errors=errors)
    return found


def _from_action(found: Assessment, herd: Herd, problem: Problem) -> Assessment:
    """The order of magnitude and the slopes for a population at its capacity."""

    def exponent(other: Herd) -> float:
        return escape_path(other.model, found.level / scales(other).size).log10_mean_time

    base, capacity = exponent(herd), herd.carrying_capacity
    step = 0.01 * (1 - max(herd.allee_threshold, found.level) / capacity)
    steps = dict.fromkeys(vars(herd), -0.01) | {"carrying_capacity": step, "allee_threshold": -step}
    slopes = {
        name: math.log(10) * (exponent(replace(herd, **{name: getattr(herd, name) * (1 + h)})) - base) / h
        for name, h in steps.items()
    }
    # The relaxation time stands in for the unknown prefactor.
    log10_risk = math.log10(found.horizon * scales(herd).rate / problem.slowest_time) - base
    statement = f"risk too small to resolve, about 10^{float(f'{log10_risk:.2g}'):,.0f}"
    return replace(
        _with_slopes(found, slopes), method="least action", log10_risk=log10_risk, statement=statement
    )


def _from_runs(found: Assessment, herd: Herd, runs: ExtinctionRuns) -> Assessment:
    years = np.linspace(0, found.horizon, 101)
    risks, low, high = runs.risk_curve(np.minimum(years * scales(herd).rate, runs.horizon))
    statement = f"{runs.risk_text()}, from {len(runs.times):,} simulated paths"
    found = replace(found, method="simulation", risk=runs.risk, log10_risk=None, statement=statement)
    if runs.interval[0] > 0.5:
        found = replace(found, median_time=float(np.median(runs.times)) / scales(herd).rate)
    return replace(found, years=years, risks=risks, risk_errors=np.maximum(high - risks, risks - low))


def assess(herd: Herd, horizon: float, level: float, current: float | None, seed: int | None) -> Assessment:
    """The backward equation where it resolves the answer; else the least action; else simulation."""
    horizon, problem = number("horizon", horizon, above=0, at_most=1e6), pose_herd(herd, level, current)
    capacity, spread = herd.carrying_capacity, 1.96 * problem.spreads(0.0)[0] * scales(herd).size
    now = capacity if current is None else float(current)
    found = Assessment(horizon, float(level), now, (max(capacity - spread, 0.0), capacity + spread))
    duration = horizon * scales(herd).rate
    try:
        found = _from_law(found, herd, solve_problem(problem, 5e-3), current)
    except TooRareError:
        if level < capacity:
            found = _from_action(found, herd, problem)
        if found.log10_risk is not None and found.log10_risk < -4:
            if now >= found.usual_range[0]:
                return found
            # All the risk then lies in the first climb back to capacity, which the slopes do not describe.
            found = replace(found, elasticities=None, most_important=None)
            duration = min(duration, 100 * max(problem.slowest_time, 1 / problem.model.rho_center))
    except ResolutionError:
        pass
    return (
        found if found.risk is not None else _from_runs(found, herd, simulate_risk(problem, duration, seed))
    )
