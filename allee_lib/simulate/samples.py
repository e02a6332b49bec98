"""What simulations return: results with their sampling uncertainty."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Array, array, reject
from .._support.errors import ResolutionError
from .._support.estimates import (
    Estimate,
    binomial_interval,
    in_percent,
    mean_estimate,
    share_estimate,
    time_share,
)
from .._support.tables import Summary, percent, rounded

__all__ = [
    "Estimate",
    "ExtinctionRuns",
    "Path",
    "ReturnTrips",
    "SwitchingRuns",
    "binomial_interval",
    "in_percent",
    "mean_estimate",
    "share_estimate",
    "time_share",
]


@dataclass(frozen=True, repr=False, eq=False)
class Path(Summary):
    """One simulated path.

    Attributes
    ----------
    t, x, rho, on
        Time, density, environment and whether the control is on, each of shape (n,).
    extinction_time
        When the path reached the level and stopped; inf if it did not.
    interventions
        How many times a rule switched the control on.
    effort, time_on
        The integral of U'U and the time under control, under a rule; otherwise None.
    dt, seed
        The step and the seed that were used.
    """

    t: Array
    x: Array
    rho: Array
    on: NDArray[np.bool_]
    extinction_time: float
    interventions: int
    effort: float | None
    time_on: float | None
    dt: float
    seed: int

    def rows(self) -> dict[str, str]:
        return {
            "ends at time": rounded(self.t[-1], 4),
            "reached the level": "yes" if math.isfinite(self.extinction_time) else "no",
            "range of x": f"{self.x.min():.3f} to {self.x.max():.3f}",
            "interventions": str(self.interventions),
        }


@dataclass(frozen=True, repr=False, eq=False)
class ExtinctionRuns(Summary):
    """The fates of many independent paths.

    Attributes
    ----------
    times
        When each path reached the level, shape (paths,); inf where it survived.
    horizon, dt, seed
        The length of the runs, and the step and the seed that were used.
    """

    times: Array
    horizon: float
    dt: float
    seed: int

    @property
    def extinct(self) -> int:
        """The number of paths that reached the level."""
        return int(np.isfinite(self.times).sum())

    @property
    def risk(self) -> float:
        """The share of paths that reached the level. If it is 0, quote the upper end of ``interval``."""
        return self.extinct / len(self.times)

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% interval of the risk."""
        return share_estimate(self.extinct, len(self.times))[1:]

    def risk_curve(self, t: ArrayLike) -> tuple[Array, Array, Array]:
        """The risk by each time ``t`` and its pointwise 95% band, as (risk, low, high)."""
        times = array("t", t, at_least=0)
        if (times > self.horizon).any():
            reject("t", t, f"use times up to the horizon, {self.horizon:g}")
        count = np.searchsorted(np.sort(self.times), times, side="right")
        low, high = binomial_interval(count, len(self.times))
        return np.asarray(count / len(self.times)), low, high

    def risk_text(self) -> str:
        risk = share_estimate(self.extinct, len(self.times))
        if self.extinct:
            return in_percent(risk)
        return f"below {percent(max(risk.high, 1e-6))}"  # percent() puts a smaller chance in words

    def rows(self) -> dict[str, str]:
        return {
            f"extinct by t = {self.horizon:,g}": f"{self.extinct:,} of {len(self.times):,}",
            "risk (95% interval)": self.risk_text(),
            "time step": f"{self.dt:.5g}",
        }


@dataclass(frozen=True, repr=False, eq=False)
class ReturnTrips(Summary):
    """Controlled trips from a low density back to safety.

    Attributes
    ----------
    times, costs
        Each trip's duration and its integral of U'U, shape (paths,); inf where it did not arrive.
    dt, seed
        The step and the seed that were used.
    """

    times: Array
    costs: Array
    dt: float
    seed: int

    def _mean(self, values: Array) -> Estimate:
        if lost := int(np.isinf(values).sum()):
            raise ResolutionError(
                f"{lost} of {len(values)} trips did not arrive, so there is no mean; "
                "use a longer horizon, a higher trigger or a stronger control."
            )
        return mean_estimate(values)

    @property
    def mean_time(self) -> Estimate:
        """The mean duration. It needs every trip to have arrived."""
        return self._mean(self.times)

    @property
    def mean_cost(self) -> Estimate:
        """The mean cost. It needs every trip to have arrived."""
        return self._mean(self.costs)

    def rows(self) -> dict[str, str]:
        rows = {"arrived": f"{np.isfinite(self.times).sum():,} of {len(self.times):,}"}
        if np.isfinite(self.times).all():
            rows |= {"mean time (95% interval)": repr(self.mean_time), "mean cost": repr(self.mean_cost)}
        return rows


@dataclass(frozen=True, repr=False)
class SwitchingRuns(Summary):
    """Averages over simulated paths under a rule, each an :class:`Estimate`.

    Attributes
    ----------
    time_between, fraction_on, effort_rate, fraction_safe
        As in :class:`RuleOutcome`. With few interventions the intervals are wide and lopsided. With none,
        ``time_between`` is inf and has only a lower bound, and ``effort_rate`` has no upper bound.
    interventions, collapses
        Totals over all paths. A path that collapses counts until then.
    dt, seed
        The step and the seed that were used.
    """

    time_between: Estimate
    fraction_on: Estimate
    effort_rate: Estimate
    fraction_safe: Estimate
    interventions: int
    collapses: int
    dt: float
    seed: int

    def rows(self) -> dict[str, str]:
        value, low, high = self.fraction_safe
        return {
            "time between interventions (95% interval)": repr(self.time_between),
            "fraction of time on": in_percent(self.fraction_on),
            "effort per unit time": repr(self.effort_rate),
            "safe time": f"{value:.3%} ({low:.3%} to {high:.3%})",
            "interventions, collapses": f"{self.interventions:,}, {self.collapses:,}",
        }
