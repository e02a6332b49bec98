"""The paper's formulas for the sensitivity matrix W and the gain K, for any number of variables.

J is the Jacobian of the drift at the stable point, and S is the covariance rate of the noise there.
``acted`` says, for each variable, whether the control acts on it. Every matrix is n x n.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance, solve_continuous_are, solve_continuous_lyapunov
from scipy.optimize import brentq

from .._support.checks import Array, reject

Mask = NDArray[np.bool_]


def growth_rate(A: Array) -> float:
    """The largest real part of an eigenvalue. Small deviations die away if it is negative."""
    return float(np.linalg.eigvals(A).real.max())


def sensitivity_matrix(A: Array, S: Array) -> Array:
    """W, from the Lyapunov equation A W + W A' + S = 0. A is J, or J + K under a control."""
    balanced, (units, _) = matrix_balance(A, permute=False, separate=True)  # variables may differ in size
    if -growth_rate(A) < 1e-15 * abs(balanced).max():
        advice = "its rates differ by a factor of over 1e15, so rounding would spoil W; use a weaker gain"
        reject("J + gain", A, advice)
    scale = np.outer(units, units)
    W = solve_continuous_lyapunov(balanced, -S / scale) * scale
    return np.asarray((W + W.T) / 2)


def residual(J: Array, S: Array, W: Array) -> Array:
    """H(W) = J W + W J' + S, which the control must cancel."""
    return J @ W + W @ J.T + S


def prescribed_gain(J: Array, S: Array, W: Array, acted: Mask) -> Array:
    """The gain for a prescribed W.

    Acting on every variable (section 4.1):  K = -(J + S W^-1 / 2).
    Acting on some (section 4.2):            K = -D H(W) (P + I) W^-1 / 2.

    D = B B^+ keeps the variables that are acted on, and P = I - D keeps the rest. The second gain achieves
    W only if P H(W) P = 0.
    """
    if acted.all():
        return np.asarray(-(J + np.linalg.solve(W, S).T / 2))
    identity = np.eye(len(J))
    D = identity * acted
    P = identity - D
    KW = -D @ residual(J, S, W) @ (P + identity) / 2
    return np.asarray(np.linalg.solve(W, KW.T).T + 0.0)  # adding 0 turns -0 into 0


def regulator_gain(J: Array, S: Array, watched: int, w: float, acted: Mask) -> Array:
    """The gain of least effort, tr(K W K'), that brings one variable's entry of W down to ``w``.

    It is the linear-quadratic regulator K = -B B' V, where V solves the Riccati equation

        J' V + V J - V B B' V + Q = 0.

    The columns of B are the variables that are acted on. Q is 0 but for a weight q on the watched variable.
    Its variance falls as q grows, so we search for q. If no q is enough, this is the best gain found.
    """
    # Measure each variable in its own standard deviations, and time by the fastest rate.
    spread = np.sqrt(sensitivity_matrix(J, S).diagonal().clip(0))
    units = np.where(spread > 0, spread, spread[watched])
    rate = abs(np.linalg.eigvals(J)).max()
    scaled_J = J * units / units[:, None] / rate
    B = np.diag(units[acted].min() / units)[:, acted]

    def gain(log_q: float) -> Array:
        Q = np.zeros_like(J)
        Q[watched, watched] = math.exp(log_q)
        V = solve_continuous_are(scaled_J, B, Q, np.eye(B.shape[1]))
        return np.asarray(-B @ B.T @ V * rate * units[:, None] / units + 0.0)

    def excess(log_q: float) -> float:
        return float(sensitivity_matrix(J + gain(log_q), S)[watched, watched] / w - 1)

    weakest = too_weak = -40.0
    for log_q in np.arange(weakest, 80, 4):
        try:
            if excess(log_q) <= 0:
                return gain(log_q if log_q == weakest else brentq(excess, too_weak, log_q))
        except (ValueError, np.linalg.LinAlgError):  # the gain has grown beyond what rounding allows
            break
        too_weak = log_q
    return gain(too_weak)
