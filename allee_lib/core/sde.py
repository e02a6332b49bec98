"""The paper's method for any model: linearise, prescribe W, get the gain, and switch it on when needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Array, array, instance, number, reject, seed_of, store, whole
from .._support.tables import Summary
from . import equations, linear
from ._linearise import evaluate, stable_point_near, try_out
from ._reach import unmet_conditions
from .control import closed_loop
from .ellipse import Ellipse, SignedEllipse
from .euler import Experiment, SDERuns, checked_step, euler_maruyama
from .model import Model
from .rules import Threshold


@dataclass(frozen=True, repr=False, eq=False)
class SDE(Summary):
    """The Itô equation dX = drift(X) dt + epsilon noise(X) dB, in any number of variables and any units.

    A gain K is an n x n array, and its input is U = K (X - X*). A linear design is local: it can shrink the
    basin of attraction, so check it with :meth:`simulate`.

    Parameters
    ----------
    drift
        A function of the n variables, which are NumPy arrays, that returns their n rates of change.
    noise
        Likewise, it returns n strengths of independent noises, or n rows of m for m noises that are shared.
    epsilon
        The overall strength of the noise.
    near
        The variables' names, in order, each with a guess at the stable point.
    nonnegative
        The variables that cannot fall below 0.

    Attributes
    ----------
    stable_point, jacobian, noise_matrix
        X*, and there the Jacobian J of the drift and S = noise noise'.
    """

    drift: Callable[..., Any]
    noise: Callable[..., Any]
    epsilon: float
    near: Mapping[str, float]
    nonnegative: Sequence[str] = ()
    stable_point: Array = field(init=False)
    jacobian: Array = field(init=False)
    noise_matrix: Array = field(init=False)
    _shared_noises: int = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.near, Mapping) or not self.near:
            reject("near", self.near, "use names with a guess for each, such as {'x': 0.5, 'rho': 0.2}")
        store(self, near={name: number(f"near[{name!r}]", guess) for name, guess in self.near.items()})
        store(self, epsilon=number("epsilon", self.epsilon, at_least=0))
        floors = self._places("nonnegative", self.nonnegative)
        store(self, nonnegative=tuple(self.names[place] for place in floors))
        try_out("drift", self.drift, self.near)
        store(self, _shared_noises=try_out("noise", self.noise, self.near))
        point, J = stable_point_near(self.drift, self.near, floors)
        sigma = self._strengths(point[:, None])[..., 0]
        if not np.isfinite(sigma).all():
            reject("noise", sigma, "use a function that is finite at the stable point")
        S = sigma @ sigma.T if self._shared_noises else np.diag(sigma**2)
        store(self, stable_point=array("X*", point), jacobian=array("J", J), noise_matrix=array("S", S))

    @classmethod
    def from_model(cls, model: Model) -> Self:
        """The paper's model, in the variables x and rho."""
        drift = partial(equations.field, closed_loop(model, None))
        noise = partial(equations.noise, model.psi, model.phi)
        x, rho = model.stable_point
        return cls(drift, noise, model.epsilon, {"x": x, "rho": rho}, nonnegative=["x"])

    @property
    def names(self) -> tuple[str, ...]:
        """The variables, in the order of every vector and matrix."""
        return tuple(self.near)

    def sensitivity(self, gain: ArrayLike | None = None) -> Array:
        """W, from (J + K) W + W (J + K)' + S = 0. For weak noise, the covariance is epsilon^2 W."""
        return linear.sensitivity_matrix(self.jacobian + self._checked(gain), self.noise_matrix)

    def mean_effort(self, gain: ArrayLike) -> float:
        """The mean of U'U for a control that is always on, epsilon^2 tr(K W K'), for weak noise."""
        K = self._checked(gain)
        return float(self.epsilon**2 * np.trace(K @ self.sensitivity(K) @ K.T))

    def ellipse(
        self, first: str, second: str, gain: ArrayLike | None = None, confidence: float = 0.95
    ) -> Ellipse:
        """The confidence ellipse of two variables. Its methods call them x and rho."""
        pair = [*self._places("first", first), *self._places("second", second)]
        if len(pair) != 2 or first == second:
            reject("second", second, "use the names of two different variables")
        covariance = self.epsilon**2 * self.sensitivity(gain)[np.ix_(pair, pair)]
        return SignedEllipse(self.stable_point[pair], covariance, confidence)

    def prescribe(self, target: ArrayLike, acts_on: Sequence[str] | None = None) -> Array:
        """The gain that makes W equal ``target``, by the paper's sections 4.1 and 4.2.

        By default the control acts on every variable. If it ``acts_on`` only some, the others fix part of W.
        A target that does not agree with them is refused.
        """
        J, S, acted = self.jacobian, self.noise_matrix, self._acted(acts_on)
        W = array("target", target, shape=J.shape)
        spread = np.sqrt(abs(W.diagonal())).clip(1e-150)
        correlation = W / np.outer(spread, spread)
        if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation)[0] < 1e-12:
            reject("target", target, "use a symmetric, positive definite matrix")
        if conditions := unmet_conditions(J, S, W, acted, self.names):
            cause = f"it is out of reach with acts_on={acts_on!r}, since {', and '.join(conditions)}"
            shown = [[float(f"{entry:.7g}") for entry in row] for row in W]
            reject("target", shown, f"{cause}; use a target that agrees, or regulate()")
        K = linear.prescribed_gain(J, S, W, acted)
        if linear.growth_rate(J + K) > -1e-12 * abs(np.linalg.eigvals(J + K)).max():
            reject("target", target, "the formula needs noise of its own on each variable; use regulate()")
        return K

    def regulate(self, name: str, w: float, acts_on: Sequence[str] | None = None) -> Array:
        """The gain of least :meth:`mean_effort` that gives the variable ``name`` the variance w epsilon^2.

        It is a linear-quadratic regulator. By default it acts on every variable, and the effort then adds
        their inputs in their own units.
        """
        (watched,) = self._places("name", instance("name", name, str, repr(self.names[0])))
        w, free = number("w", w, above=0), self.sensitivity()[watched, watched]
        if w > free:
            reject("w", w, f"without any control {name} has only {free:.7g}; use a smaller value")
        K = linear.regulator_gain(self.jacobian, self.noise_matrix, watched, w, self._acted(acts_on))
        if (least := self.sensitivity(K)[watched, watched]) > w * (1 + 1e-6):
            cause = (
                f"it is out of reach with acts_on={acts_on!r}, since W[{name}, {name}] stays at {least:.7g}"
            )
            reject("w", w, f"{cause} or more; use a larger value, or act on other variables")
        return K

    def simulate(
        self,
        paths: int,
        horizon: float,
        *,
        dt: float | None = None,
        level: float = 0.0,
        gain: ArrayLike | None = None,
        rule: Threshold | None = None,
        start: ArrayLike | None = None,
        seed: int | None = None,
        every: int | None = None,
    ) -> SDERuns:
        """Simulate independent paths by the Euler-Maruyama method.

        Parameters
        ----------
        dt
            The step. By default it is short beside both the drift and the noise, and a coarse one gives an
            :class:`AccuracyWarning`. Dips between steps are missed, so halve it to check a risk.
        level
            A path is lost when a step takes its first variable to this level or below.
        gain, rule
            A gain is always on, unless a rule switches it. The rule watches the first variable.
        start
            The n starting values, in order; by default the stable point.
        seed
            Calls with the same ``seed``, ``paths`` and ``dt`` feel the same noise, whatever the control.
        every
            Keep the states at every so many steps. By default only the start is kept.
        """
        J, K = self.jacobian, self._checked(gain)
        floors = self._places("nonnegative", self.nonnegative)
        begin = array("start", self.stable_point if start is None else start, shape=(len(J),))
        if (begin[floors] < 0).any():
            reject("start", start, f"use 0 or more for {', '.join(self.nonnegative)}")
        level = number("level", level, at_least=0 if 0 in floors else -np.inf, below=begin[0])
        if rule is not None:
            instance("rule", rule, Threshold, "Threshold(trigger=0.48, release=0.54)")
            number("level", level, below=rule.trigger)
            if gain is None:
                reject("gain", gain, "a rule needs a gain to switch; use one from regulate() or prescribe()")
        rates = np.linalg.eigvals([J + K] if rule is None else [J + K, J])
        room = max(begin[0], self.stable_point[0]) - level
        dt = checked_step(dt, rates, noise_rate=self.epsilon**2 * self.noise_matrix[0, 0] / room**2)
        paths = whole("paths", paths, at_most=10**7)
        horizon = number("horizon", horizon, above=0, at_most=1e9 * dt)
        if every is not None:  # at most 1e8 numbers are kept
            fewest = int(horizon / dt * paths * len(J) / 1e8) + 1
            every = whole("every", every, at_least=fewest, at_most=10**12)
        feedback = (self.stable_point, None if gain is None else K, rule)
        model = (partial(evaluate, self.drift), self._kicks, floors)
        experiment = Experiment(*model, *feedback, level, horizon, dt, seed_of(seed), every)
        return euler_maruyama(experiment, begin, paths)

    def rows(self) -> dict[str, str]:
        spreads = self.epsilon * np.sqrt(self.sensitivity().diagonal().clip(0))
        return {
            f"stable {name} (standard deviation)": f"{center:.4g} ({spread:.2g})"
            for name, center, spread in zip(self.names, self.stable_point, spreads, strict=True)
        }

    def _strengths(self, state: Array) -> Array:
        return evaluate(self.noise, state, self._shared_noises)

    def _kicks(self, state: Array, rng: np.random.Generator) -> Array:
        """epsilon sigma(X) Z, for standard normal Z."""
        sigma = self._strengths(state)
        normals = self.epsilon * rng.standard_normal(sigma.shape[-2:])
        return np.asarray((sigma * normals).sum(axis=1) if self._shared_noises else sigma * normals)

    def _places(self, argument: str, names: Sequence[str]) -> list[int]:
        listed = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
        if any(name not in self.names for name in listed):
            reject(argument, names, f"use names from {', '.join(map(repr, self.names))}")
        return [self.names.index(name) for name in listed]

    def _acted(self, acts_on: Sequence[str] | None) -> linear.Mask:
        places = self._places("acts_on", self.names if acts_on is None else acts_on)
        if not places:
            reject("acts_on", acts_on, "name at least one variable")
        return np.isin(np.arange(len(self.names)), places)

    def _checked(self, gain: ArrayLike | None) -> Array:
        K = 0 * self.jacobian if gain is None else array("gain", gain, shape=self.jacobian.shape)
        if (rate := linear.growth_rate(self.jacobian + K)) >= 0:
            cause = f"it does not stabilise, as J + K has an eigenvalue with real part {rate:.3g}"
            reject("gain", gain, f"{cause}; use one from regulate() or prescribe()")
        return K
