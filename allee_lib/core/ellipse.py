"""Confidence ellipses of the Gaussian approximation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Array, array, number, reject, states, store, whole
from .control import Control, sensitivity
from .model import Model


@dataclass(frozen=True, init=False, eq=False)
class Ellipse:
    """The region that holds a share ``confidence`` of a Gaussian in (x, rho).

    Parameters
    ----------
    center
        The mean, (x, rho).
    covariance
        2 x 2, symmetric and positive semidefinite.
    confidence
        Between 0 and 1.
    """

    center: Array
    covariance: Array
    confidence: float
    _LEAST_X = 0.0  # x is a density

    def __init__(self, center: ArrayLike, covariance: ArrayLike, confidence: float = 0.95) -> None:
        matrix = array("covariance", covariance, shape=(2, 2))
        rounding = 1e-12 * abs(matrix).max()
        if abs(matrix[0, 1] - matrix[1, 0]) > rounding or np.linalg.eigvalsh(matrix)[0] < -rounding:
            reject("covariance", covariance, "use a symmetric matrix with no negative eigenvalue")
        store(self, center=array("center", center, shape=(2,)), covariance=matrix)
        store(self, confidence=number("confidence", confidence, above=0, below=1))

    def _axes(self) -> tuple[Array, Array]:
        variances, directions = np.linalg.eigh(self.covariance)
        return np.sqrt(-2 * math.log1p(-self.confidence) * variances.clip(0)), directions

    @property
    def area(self) -> float:
        """The area in the (x, rho) plane."""
        return float(math.pi * self._axes()[0].prod())

    def outline(self, points: int = 200) -> tuple[Array, Array]:
        """The closed boundary as (x, rho), each of shape (points,)."""
        angle = np.linspace(0, 2 * math.pi, whole("points", points, at_least=4, at_most=10**7))
        lengths, directions = self._axes()
        x, rho = self.center[:, None] + (directions * lengths) @ [np.cos(angle), np.sin(angle)]
        return x, rho

    def contains(self, x: ArrayLike, rho: ArrayLike) -> NDArray[np.bool_]:
        """Whether each state lies inside or on the ellipse."""
        lengths, directions = self._axes()
        offsets = (np.stack(states(x, rho, least=self._LEAST_X), axis=-1) - self.center) @ directions
        # The floor lets an ellipse that has shrunk to a line or a point contain itself.
        inside: NDArray[np.bool_] = ((offsets / lengths.clip(1e-15)) ** 2).sum(axis=-1) <= 1
        return inside


class SignedEllipse(Ellipse):
    """An ellipse of any two variables, which may be negative."""

    _LEAST_X = -math.inf


def confidence_ellipse(model: Model, confidence: float = 0.95, control: Control | None = None) -> Ellipse:
    """The ellipse of the Gaussian approximation, whose covariance is epsilon^2 W. It needs weak noise."""
    w = sensitivity(model, control)
    return Ellipse(model.stable_point, model.epsilon**2 * w, confidence)
