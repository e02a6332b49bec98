"""Linear feedback, and the designs that choose its gain from a prescribed sensitivity matrix."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from .._support.checks import Array, array, instance, number, reject, store
from .._support.errors import ThresholdWarning
from .._support.tables import Summary
from .equations import System
from .linear import growth_rate, prescribed_gain, regulator_gain, sensitivity_matrix
from .model import Model, free_system

_ON_BOTH, _ON_X = np.array([True, True]), np.array([True, False])


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Control(Summary):
    """The control input U = K (X - X*), about the stable point X* of whichever model it is used with.

    Parameters
    ----------
    gain
        K, 2 x 2, ordered (x, rho). Every call that takes a control checks that it stabilises the model.
    target
        The prescribed sensitivity matrix, 2 x 2, if any. :func:`sensitivity` gives the one that is achieved.
    """

    gain: Array
    target: Array | None

    def __init__(self, gain: ArrayLike, target: ArrayLike | None = None) -> None:
        store(self, gain=array("gain", gain, shape=(2, 2)))
        store(self, target=None if target is None else array("target", target, shape=(2, 2)))

    def rows(self) -> dict[str, str]:
        names = ("k11, k12 (act on x)", "k21, k22 (act on rho)")
        return {name: f"{a + 0:.5g}, {b + 0:.5g}" for name, (a, b) in zip(names, self.gain, strict=True)}


def closed_loop(model: Model, control: Control | None) -> System:
    """Check a model and an optional control, and return their coefficients."""
    instance("model", model, Model, "Model()")
    if control is None:
        return free_system(model)
    gain = instance("control", control, Control, "dual_control(model, w=0.04)").gain
    if (rate := growth_rate(model.jacobian + gain)) >= 0:
        problem = f"it does not stabilise this model, as J + K has an eigenvalue with real part {rate:.3g}"
        reject("control.gain", gain, f"{problem}; use more negative k11 and k22, or population_control()")
    (k11, k12), (k21, k22) = gain.tolist()
    return free_system(model)._replace(k11=k11, k12=k12, k21=k21, k22=k22)


def sensitivity(model: Model, control: Control | None = None) -> Array:
    """The stochastic sensitivity matrix W, 2 x 2, ordered (x, rho).

    It solves the Lyapunov equation (J + K) W + W (J + K)' + S = 0. While the noise is weak, the
    quasi-stationary distribution is close to a Gaussian about the stable point, with covariance epsilon^2 W.
    """
    closed_loop(model, control)
    gain = 0.0 if control is None else control.gain
    return sensitivity_matrix(model.jacobian + gain, model.noise_matrix)


def mean_effort(model: Model, control: Control) -> float:
    """The mean squared input of a control that is always on, epsilon^2 tr(K W K'), for weak noise."""
    gain = instance("control", control, Control, "dual_control(model, w=0.04)").gain
    return float(np.trace(gain @ sensitivity(model, control) @ gain.T) * model.epsilon**2)


def _designed(model: Model, gain: ArrayLike, target: Array, remedy: str) -> Control:
    """The control, with a warning if it raises the Allee threshold.

    With k21 = 0, its other equilibria solve x (x - x_u) = k11. So the threshold rises just when k11 > 0.
    """
    control = Control(gain, target)
    before = model.saddle_point[0]
    after = (before + math.sqrt(before**2 + 4 * max(control.gain[0, 0], 0))) / 2
    if after > before * (1 + 1e-6):
        harm = f"This control raises the Allee threshold from {before:#.3g} to {after:#.3g}"
        cause = "since it removes animals from a population that is low"
        warnings.warn(
            f"{harm}, {cause}. To lower the threshold, use {remedy}.", ThresholdWarning, stacklevel=3
        )
    return control


def dual_control(model: Model, w: float = 0.04) -> Control:
    """The control of population and environment that achieves W = w I (the paper's section 4.1).

    Its gain is K = -(J + S / 2w). It needs both noises, since it sizes each gain by that noise.
    A large ``w`` can leave a second basin of attraction, as :func:`population_control` describes.
    A larger one raises the Allee threshold, and gives a :class:`ThresholdWarning`.
    """
    instance("model", model, Model, "Model()")
    w = number("w", w, at_least=1e-12, at_most=1e12)
    for name in ("psi", "phi"):
        if getattr(model, name) == 0:
            reject(name, 0, f"the formula for the gain needs this noise; use a model with {name} above 0")
    J, S, target = model.jacobian, model.noise_matrix, w * np.eye(2)
    harmless = -S[0, 0] / (2 * J[0, 0])  # where k11 = 0
    return _designed(model, prescribed_gain(J, S, target, _ON_BOTH), target, f"w below {harmless:.4g}")


def paper_population_control(model: Model, w: float = 0.8) -> Control:
    """The control of the population alone, as published (the paper's section 4.2).

    The prescribed sensitivity matrix has ``w`` on its diagonal and the uncontrolled W12 off it. No control
    of x can change W22, so the gain does not achieve that matrix in general; :func:`population_control`
    achieves its own. As the paper reports, its gain leaves a second stable equilibrium at a low density.

    The default ``w`` suits the paper's parameters. At others it can raise the Allee threshold, which gives a
    :class:`ThresholdWarning`.
    """
    w12 = sensitivity(model)[0, 1]
    w = number("w", w, at_least=1e-12, at_most=1e12)
    if w <= abs(w12):
        advice = f"use a value above |W12| = {abs(w12):.4g}"
        reject("w", w, f"the prescribed sensitivity matrix is not positive definite; {advice}")
    target = np.array([[w, w12], [w12, w]])
    J, S = model.jacobian, model.noise_matrix
    gain = prescribed_gain(J, S, target, _ON_X)
    if growth_rate(model.jacobian + gain) >= 0:
        reject("w", w, "the published formula gives a gain that does not stabilise; use population_control()")
    harmless = np.roots([2 * J[0, 0], S[0, 0], -2 * np.trace(J) * w12**2]).max()  # where k11 = 0
    return _designed(model, gain, target, f"w between {abs(w12):.4g} and {harmless:.4g}")


def population_control(model: Model, w11: float, w12: float | None = None) -> Control:
    """A control of the population alone that achieves a prescribed sensitivity matrix.

    Without ``w12`` it has the least :func:`mean_effort` for this ``w11`` when it is always on, and is the
    *linear-quadratic regulator*. Under a switching rule, another gain may take less effort.

    The design looks only at small perturbations. Unless k11 < -x_u^2 / 4, where x_u is the Allee threshold,
    it leaves a second basin of attraction in which a population can be trapped at a low density, or die out.
    With the paper's parameters, the regulator meets that condition only for ``w11`` below 0.89. Check a
    design with :func:`equilibria`. One that raises the Allee threshold gives a :class:`ThresholdWarning`.

    Parameters
    ----------
    w11
        The prescribed variance of x, per unit epsilon squared.
    w12
        The prescribed covariance of x and rho, likewise. The environment fixes W22 = phi^2 / (2 lam), and
        the matrix is reachable when w12^2 < w11 W22.
    """
    w22 = instance("model", model, Model, "Model()").phi ** 2 / (2 * model.lam)
    w11 = number("w11", w11, at_least=1e-12, at_most=1e12)
    w12 = None if w12 is None else number("w12", w12)
    if model.phi == model.psi == 0:
        reject("w11", w11, "a model without noise has no variance to set; use one with phi or psi above 0")
    J, S, free = model.jacobian, model.noise_matrix, sensitivity(model)[0, 0]
    remedy = f"w11 below {free:.4g}" + ("" if w12 is None else ", and leave out w12")
    if w22 == 0:
        if w12:
            reject("w12", w12, "it is unreachable in a constant environment (phi=0); use 0")
        k11 = prescribed_gain(J[:1, :1], S[:1, :1], np.array([[w11]]), _ON_X[:1]).item()
        return _designed(model, np.diag([k11, 0]), np.diag([w11, 0]), remedy)

    def gain_for(covariance: float) -> tuple[Array, Array]:
        target = np.array([[w11, covariance], [covariance, w22]])
        return prescribed_gain(J, S, target, _ON_X), target

    def effort(correlation: float) -> float:
        gain, target = gain_for(correlation * bound)
        return float(gain[0] @ target @ gain[0])

    bound = math.sqrt(w11 * w22)
    if w12 is None and w11 < free:
        achieved = sensitivity_matrix(J + regulator_gain(J, S, 0, w11, _ON_X), S)
        w12 = achieved[0, 1] * math.sqrt(w11 / achieved[0, 0])
    elif w12 is None:  # no regulator adds variance, so search the negative correlations, which cost less
        w12 = bound * minimize_scalar(effort, bounds=(-1, 0), method="bounded", options={"xatol": 1e-10}).x
    elif abs(w12) >= bound:
        reject("w12", w12, f"it is unreachable with w11={w11:g}; use a value strictly within ±{bound:.4g}")
    elif w12 == 0 and model.psi == 0:
        reject("w12", w12, "without demographic noise (psi=0) x varies only with rho; use a nonzero value")
    return _designed(model, *gain_for(w12), remedy)
