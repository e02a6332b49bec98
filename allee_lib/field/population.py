"""The model for a population of your own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from .._support.checks import array, number
from ..core.control import closed_loop
from ..core.model import Model
from ._known.units import LONGEST_HORIZON, Herd, scaled_model, scales
from ._question import TARGETS, ask

# The paper's chapters only convert units, so each method loads its planner when it is called.
if TYPE_CHECKING:
    from .intervention import Plan
    from .releases import ReleaseDesign, ReleaseOutcome, Releases
    from .trade_off import TradeOff
    from .viability import Assessment


@dataclass(frozen=True)
class Population(Herd):
    r"""A population counted in individuals, with time in years.

    .. math::

        dN = r N (N/A - 1)(1 - N/C)\,dt \allowbreak - e N\,dt + \sqrt{v N}\,dB

    The extra mortality e is an Ornstein-Uhlenbeck process with mean 0.

    Parameters
    ----------
    carrying_capacity, allee_threshold
        C and A, in individuals. Below A the population tends to shrink.
    decline_rate
        r, the per-capita rate of decline of a very small population, per year.
    demographic_variance
        v, the variance of one individual's contribution to growth, per year.
    environment_sd, correlation_time
        The standard deviation of e, per year, and the years for which it remembers its value.
    """

    @classmethod
    def from_model(cls, model: Model, carrying_capacity: float, decline_rate: float) -> Self:
        """The population with this scaled model. The two arguments fix the units of abundance and time."""
        closed_loop(model, None)  # refuses other equations
        x_star = model.stable_point[0]
        size = number("carrying_capacity", carrying_capacity, above=0) / x_star
        rate = number("decline_rate", decline_rate, above=0) / model.rho_center
        return cls(
            carrying_capacity=carrying_capacity,
            allee_threshold=size * model.saddle_point[0],
            decline_rate=decline_rate,
            demographic_variance=model.epsilon**2 * model.psi * rate * size,
            environment_sd=rate * model.epsilon * model.phi / math.sqrt(2 * model.lam),
            correlation_time=1 / (rate * model.lam),
        )

    @property
    def model(self) -> Model:
        """The scaled model. Only epsilon^2 psi and epsilon phi matter; epsilon is set to (A + C)^-1/2."""
        return scaled_model(self)

    def to_density(self, individuals: ArrayLike) -> Any:
        """The scaled density x of an abundance."""
        return array("individuals", individuals, at_least=0) / scales(self).size

    def to_individuals(self, x: ArrayLike) -> Any:
        """The abundance at a scaled density."""
        return array("x", x, at_least=0) * scales(self).size

    def to_model_time(self, years: ArrayLike) -> Any:
        """The model time in so many years."""
        return array("years", years, at_least=0, infinite=True) * scales(self).rate

    def to_years(self, t: ArrayLike) -> Any:
        """The years in a model time; inf, for a path that survived, stays inf."""
        return array("t", t, at_least=0, infinite=True) / scales(self).rate

    def assess(
        self, horizon: float, level: float, current: float | None = None, *, seed: int | None = 0
    ) -> Assessment:
        """The risk of falling to ``level`` individuals within ``horizon`` years, and what drives it.

        The population starts from ``current`` individuals, by default its capacity, in an average year.
        ``seed`` fixes the simulated trajectories. They give the risk only where no equation resolves it.
        """
        from .viability import assess

        question = ask(horizon, level, seed, longest=LONGEST_HORIZON, current=current)
        return assess(self, question)

    def plan(
        self,
        horizon: float,
        level: float,
        spread: float | None = None,
        *,
        start: float | None = None,
        stop: float | None = None,
        current: float | None = None,
        seed: int | None = 0,
    ) -> Plan:
        """An intervention, the animals and years that it takes within the horizon, and the risk left.

        Parameters
        ----------
        horizon, level, current
            As in :meth:`assess`.
        spread
            The standard deviation of abundance that the control would hold if it were always on.
            The regulator of :func:`population_control` achieves it. It must be below the spread without
            control. By default the control ignores the environment, which a team cannot see, and is just
            strong enough for a low population to grow in a run of bad years, and to pull clear of ``level``.
        start, stop
            The switch-on and switch-off points, in individuals. By default, a quarter and three quarters
            of the way to capacity from the Allee threshold, or from ``level`` if that is higher.
        """
        from .intervention import plan

        question = ask(horizon, level, seed, longest=LONGEST_HORIZON, current=current)
        return plan(self, question, spread, start, stop)

    def evaluate(
        self,
        programme: Releases,
        horizon: float,
        level: float,
        current: float | None = None,
        *,
        paths: int | None = None,
        seed: int | None = 0,
        goal: float | None = None,
    ) -> ReleaseOutcome:
        """The risk with and without a programme of yearly :class:`Releases`, and the animals that it takes.

        ``horizon``, ``level``, ``current`` and ``goal`` are as in :meth:`design`. The first count is today's.
        By default ``paths`` is 40,000 trajectories, or fewer if each takes many steps.
        """
        from ._known.trial import herd_trial

        return herd_trial(self, horizon, level, current, goal, seed).evaluate(programme, paths)

    def design(
        self,
        horizon: float,
        level: float,
        current: float | None = None,
        *,
        target: float,
        cap: int,
        count_error: float = 0.0,
        delay: int = 0,
        survival: float = 1.0,
        seed: int | None = 0,
        goal: float | None = None,
    ) -> ReleaseDesign:
        """The switch-on and switch-off points of :class:`Releases` that meet a target with fewest animals.

        Parameters
        ----------
        horizon, level, current
            As in :meth:`assess`.
        target
            The highest acceptable chance of *failure*, from 0.0001: a fall to ``level``, or ending below the
            Allee threshold or the goal. The search aims a little lower, so that a new run can confirm it.
        cap, count_error, delay, survival
            What the team can do, as in :class:`Releases`.
        goal
            The number that the team wants at the horizon. Without one, the cheapest programme may only keep
            the population alive.
        """
        from ._known.trial import herd_trial
        from ._programmes.design import design, every_year

        trial = herd_trial(self, horizon, level, current, goal, seed)
        return design(trial, every_year(cap, count_error, delay, survival), target)

    def trade_off(
        self,
        horizon: float,
        level: float,
        current: float | None = None,
        *,
        cap: int,
        goal: float | None = None,
        targets: Sequence[float] = TARGETS,
        count_error: float = 0.0,
        delay: int = 0,
        survival: float = 1.0,
        seed: int | None = 0,
    ) -> TradeOff:
        """What safety costs: a :meth:`design` for each of several ``targets``."""
        from ._known.trial import herd_trial
        from ._programmes.design import every_year, trade_off

        trial = herd_trial(self, horizon, level, current, goal, seed)
        return trade_off(trial, every_year(cap, count_error, delay, survival), targets)
