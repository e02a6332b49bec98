"""The Allee-Ornstein-Uhlenbeck model and its equilibria."""

import math
from dataclasses import dataclass

import numpy as np

from .._support.checks import Array, number, reject, store
from .equations import System, field, jacobian

_FOLD = 0.25
_LARGEST = 1e9


@dataclass(frozen=True)
class Model:
    r"""A population with a strong Allee effect in a random environment. The defaults are the paper's.

    It is an Itô stochastic differential equation. The death rate rho is an Ornstein-Uhlenbeck process.
    For other equations use :class:`SDE`, and not a subclass.

    .. math::

        dx &= [x^2(1-x) - \rho x]\,dt + \epsilon\sqrt{\psi x}\,dB_1 \\
        d\rho &= -\lambda(\rho - \rho_c)\,dt + \epsilon\phi\,dB_2

    Parameters
    ----------
    rho_center
        Mean of the environment, positive. From the saddle-node bifurcation at 1/4 on there is no stable
        positive equilibrium, and calls that need one say so.
    lam
        Rate at which the environment returns to its mean, positive. Its correlation time is 1 / lam.
    phi, psi
        Strengths of environmental and of demographic stochasticity, zero or more.
    epsilon
        Overall strength of the noise, zero or more.
    """

    rho_center: float = 0.247
    lam: float = 0.01
    phi: float = 0.04
    psi: float = 0.1
    epsilon: float = 0.005

    def __post_init__(self) -> None:
        for name in ("rho_center", "lam", "phi", "psi", "epsilon"):
            least = 1 / _LARGEST if name in ("rho_center", "lam") else 0.0
            store(self, **{name: number(name, getattr(self, name), at_least=least, at_most=_LARGEST)})

    @property
    def is_bistable(self) -> bool:
        """Whether the stable point and the saddle exist."""
        return self.rho_center < _FOLD

    @property
    def stable_point(self) -> tuple[float, float]:
        """The positive stable equilibrium, (x, rho); its x is the carrying capacity."""
        if not self.is_bistable:
            advice = f"there is no stable population at or past the bifurcation; use a value below {_FOLD}"
            reject("rho_center", self.rho_center, advice)
        return 0.5 + math.sqrt(_FOLD - self.rho_center), self.rho_center

    @property
    def saddle_point(self) -> tuple[float, float]:
        """The unstable equilibrium, (x, rho); its x is the Allee threshold."""
        return self.rho_center / self.stable_point[0], self.rho_center

    @property
    def jacobian(self) -> Array:
        """J, the 2 x 2 Jacobian of the drift at the stable point."""
        return jacobian(free_system(self), *self.stable_point)

    @property
    def noise_matrix(self) -> Array:
        """S, the 2 x 2 covariance rate of the noise at the stable point, per unit epsilon squared."""
        return np.diag([self.psi * self.stable_point[0], self.phi**2])


def free_system(model: Model) -> System:
    """The coefficients of a model that is left alone."""
    x_star = model.stable_point[0] if model.is_bistable else 0.0
    scale = model.epsilon**2
    system = System(model.rho_center, model.lam, scale * model.psi, scale * model.phi**2, x_star)
    if model.is_bistable and max(map(abs, field(system, *model.stable_point))) > 1e-12:
        cause = f"its stable point, x = {x_star:.4g}, is not a zero of the library's drift"
        reject("model", model, f"{cause}; Model is for the paper's equations alone, so use SDE for others")
    return system
