"""The equations of the paper's model. They take floats or arrays, and the simulator compiles them.

Do not edit them to try another model. ``Model``, the compiled simulator and the exact solvers all rely on
this cubic and this noise. ``sde.py`` has the same method for any model.
"""

from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Array


class System(NamedTuple):
    """The coefficients of a model and its feedback gain."""

    rho_center: float
    lam: float
    x_variance: float  # epsilon^2 psi: the variance rate of x is this times x
    rho_variance: float  # epsilon^2 phi^2
    x_star: float = 0.0
    k11: float = 0.0
    k12: float = 0.0
    k21: float = 0.0
    k22: float = 0.0


def feedback(s: System, x: Any, rho: Any) -> tuple[Any, Any]:
    """The control input, U = K (X - X*)."""
    dx, drho = x - s.x_star, rho - s.rho_center
    return s.k11 * dx + s.k12 * drho, s.k21 * dx + s.k22 * drho


def effort(s: System, x: Any, rho: Any) -> Any:
    """|U|^2."""
    u1, u2 = feedback(s, x, rho)
    return u1 * u1 + u2 * u2


def field(s: System, x: Any, rho: Any, on: float = 1.0) -> tuple[Any, Any]:
    """F + U, or F alone when ``on`` is 0."""
    u1, u2 = feedback(s, x, rho)
    return x * x * (1 - x) - rho * x + on * u1, -s.lam * (rho - s.rho_center) + on * u2


def noise(psi: float, phi: float, x: Any, rho: Any) -> tuple[Any, float]:
    """The diagonal of sigma, which epsilon multiplies."""
    return np.sqrt(psi * x), phi


def slopes(s: System, x: Any, rho: Any, on: float = 1.0) -> tuple[Any, Any, float, float]:
    """The Jacobian of :func:`field`, row by row."""
    return 2 * x - 3 * x * x - rho + on * s.k11, -x + on * s.k12, on * s.k21, -s.lam + on * s.k22


def jacobian(s: System, x: Any, rho: Any, on: float = 1.0) -> Array:
    """:func:`slopes` as matrices, shape (..., 2, 2)."""
    entries = np.stack(np.broadcast_arrays(*slopes(s, x, rho, on)), axis=-1)
    return entries.reshape((*entries.shape[:-1], 2, 2))
