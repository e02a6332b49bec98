"""A checked question about a model, and the region and time scales that it involves."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import cumulative_trapezoid

from .._support.checks import array, instance, number, reject
from .._support.errors import ThresholdWarning
from .control import Control, closed_loop, sensitivity
from .equations import System, field, jacobian
from .flow import nearest_saddle
from .model import Model
from .rules import Rule

_FARTHEST_START = 1e3


class _Default(float):
    """A number that the caller did not choose."""


DEFAULT_LEVEL: float = _Default(0.4)


def warn_of_default(model: Model, level: float) -> float:
    """Return ``level`` as if chosen, and warn if it is the default and lies above the Allee threshold."""
    if level is not DEFAULT_LEVEL:
        return level
    if instance("model", model, Model, "Model()").is_bistable and model.saddle_point[0] < level - 1e-4:
        message = (
            f"The default level={level} is the paper's, and lies above this model's Allee threshold, "
            f"{model.saddle_point[0]:.4g}. So a harmless dip can count as extinction. "
            f"Pass a level below the threshold, or pass level={level} to keep it."
        )
        warnings.warn(message, ThresholdWarning, stacklevel=3)
    return float(level)


@dataclass(frozen=True)
class Problem:
    """A model, how it is controlled, where it starts and its quasi-extinction threshold, ``level``."""

    model: Model
    control: Control | None
    rule: Rule | None
    system: System
    start: tuple[float, float]
    level: float

    @property
    def modes(self) -> tuple[float, ...]:
        """The values that the control's on/off switch can take."""
        return (0.0, 1.0) if self.rule else (float(self.control is not None),)

    @property
    def is_quiet(self) -> bool:
        """Whether there is no noise at all."""
        return self.system.x_variance == self.system.rho_variance == 0

    def spreads(self, on: float) -> tuple[float, float]:
        """Standard deviations of x and rho in the Gaussian approximation; that of x is inf past the fold."""
        if not self.model.is_bistable:
            return math.inf, math.sqrt(self.system.rho_variance / (2 * self.model.lam))
        variances = sensitivity(self.model, self.control if on else None).diagonal().clip(0)
        x, rho = self.model.epsilon * np.sqrt(variances)
        return float(x), float(rho)

    def rho_range(self, below: float, above: float) -> tuple[float, float]:
        """The environments within so many standard deviations of the mean, and those near the start."""
        s, spread = self.system, max(self.spreads(on)[1] for on in self.modes)
        offset = self.start[1] - s.rho_center
        if s.k21:  # the control then drags rho along with x
            pull = abs(s.k21) * max(abs(self.start[0] - s.x_star), abs(self.level - s.x_star))
            spread += pull / max(s.lam - s.k22, s.lam) / below
        return (
            s.rho_center - math.hypot(below * spread, 1.1 * min(offset, 0)),
            s.rho_center + math.hypot(above * spread, 1.1 * max(offset, 0)),
        )

    def ceiling(self, sigmas: float, above: float = 0.0) -> float:
        """A density over ``above`` that is about as rarely exceeded as ``sigmas`` standard deviations."""
        s, base = self.system, max(self.system.x_star, self.level, above)
        rho = np.array(self.rho_range(sigmas, sigmas))[:, None]
        x = base + np.geomspace(1e-9, 1e9, 1000)
        ceilings = []
        for on in self.modes:
            # The Gaussian bound is too wide near the fold; that of the kindest environment, held for ever,
            # is too wide when the environment is fast. Take the tighter.
            pull = -field(s, x, rho, on)[0].max(axis=0)
            pull[: np.flatnonzero(pull <= 0).max(initial=0) + 1] = 0
            climb = cumulative_trapezoid(2 * pull / x, x, initial=0)
            ceiling = float(np.interp(sigmas**2 / 2 * s.x_variance + 1e-300, climb, x))
            if self.start[1] == s.rho_center:
                ceiling = min(ceiling, base + sigmas * self.spreads(on)[0])
            ceilings.append(ceiling)
        return max(ceilings)

    @cached_property
    def rates(self) -> NDArray[Any]:
        """Eigenvalues of the Jacobian over the states that a path is likely to visit."""
        x = np.linspace(self.level, self.ceiling(2), 17)
        rho = np.array(self.rho_range(2, 2))[:, None]
        return np.linalg.eigvals([jacobian(self.system, x, rho, on) for on in self.modes]).ravel()

    @property
    def slowest_time(self) -> float:
        """The longer relaxation time at the stable point; past the fold, that of the environment."""
        s = self.system
        rates = [np.linalg.eigvals(jacobian(s, s.x_star, s.rho_center, on)).real for on in self.modes]
        return float(-1 / np.max(rates))


def pose(
    model: Model,
    level: float,
    control: Control | None = None,
    rule: Rule | None = None,
    start: ArrayLike | None = None,
) -> Problem:
    """Check the arguments that the solvers share."""
    system = closed_loop(model, control)
    x, rho = model.stable_point if start is None else array("start", start, shape=(2,)).tolist()
    if start is not None and not (0 < x <= _FARTHEST_START and abs(rho) <= _FARTHEST_START):
        reject("start", start, f"use (x, rho) with x above 0, and both within {_FARTHEST_START:g} of 0")
    level = number("level", level, at_least=0)
    if level >= x:
        reject("level", level, f"use a value below the starting density, {x:.7g}")
    if rule is not None:
        instance("rule", rule, Rule, "Threshold(trigger=0.432, release=0.55)")
        instance("control", control, Control, "paper_population_control(model), for the rule to switch")
        if level >= (lowest := rule.curves()[1].min()):
            reject("level", level, f"use a value below the rule's trigger, {lowest:g}")
    return Problem(model, control, rule, system, (x, rho), level)


def pose_switching(
    model: Model, control: Control, rule: Rule, level: float | None, trigger_name: str = "trigger"
) -> Problem:
    """As :func:`pose`. By default, collapse is reaching the saddle that the control leaves, or else 0."""
    instance("rule", rule, Rule, "Threshold(trigger=0.432, release=0.55)")
    problem = pose(model, 0.0 if level is None else level, control, rule)
    if level is None and (saddle := nearest_saddle(model, control)):
        if saddle.x >= (lowest := rule.curves()[1].min()):
            advice = f"the control cannot recover from there; use a value above its saddle, {saddle.x:.4g}"
            reject(trigger_name, lowest, f"{advice}, or a stronger control")
        return pose(model, saddle.x, control, rule)
    return problem
