"""The passage to the extinction level on one grid: mean times, the risk curve and the surviving density."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import PchipInterpolator
from scipy.linalg import expm
from scipy.optimize import brentq

from .._support.checks import Array
from .._support.errors import ResolutionError
from ..core._problem import Problem
from ._factors import factorise
from ._grid import Grid, accurate_rates, assemble
from ._stationary import home_node

MAX_NODES = 30_000  # the largest grid that is quick to solve
WORST_ERROR = 0.05  # beyond it, no number is returned
_STEPS_PER_DOUBLING = 48


@dataclass(frozen=True, eq=False)
class RiskCurve:
    """Risks at tabulated times; after the last, survival decays at a constant rate."""

    times: Array
    risks: Array
    tail_rate: float

    def __call__(self, t: Array) -> Array:
        early = PchipInterpolator(self.times, self.risks)(np.minimum(t, self.times[-1]))
        late = -np.expm1(-self.tail_rate * (t - self.times[-1]).clip(0))
        return np.asarray((early + (1 - early) * late).clip(0, 1))

    @property
    def median(self) -> float:
        """When the risk reaches one half; nan if it never does, or sooner than the table can tell."""
        if self.risks[-1] < 0.5:
            left = math.log(2 * (1 - self.risks[-1]))
            return float(self.times[-1] + left / self.tail_rate) if self.tail_rate else math.nan
        after = int(np.argmax(self.risks >= 0.5))
        if after < 8:
            return math.nan
        low, high = self.times[after - 1 : after + 1]
        return float(brentq(lambda t: self(np.asarray(t)) - 0.5, low, 1.001 * high, xtol=1e-12 * high))


def settled_median(fine: RiskCurve, coarse: RiskCurve) -> float | None:
    """The median, if two grids agree on it. Where the curve is flat at one half, they may not."""
    return fine.median if abs(coarse.median / fine.median - 1) <= WORST_ERROR else None


def _arnoldi(apply: Callable[[Array], Array], vector: Array, steps: int) -> tuple[Array, Array]:
    """An orthonormal Krylov basis, as rows, and the operator projected on it."""
    steps = min(steps, len(vector))
    basis = np.zeros((steps + 1, len(vector)))
    projected = np.zeros((steps + 1, steps))
    basis[0] = vector / np.linalg.norm(vector)
    for k in range(steps):
        new = apply(basis[k])
        size = np.linalg.norm(new)
        for _ in range(2):
            overlap = basis[: k + 1] @ new
            projected[: k + 1, k] += overlap
            new -= overlap @ basis[: k + 1]
        projected[k + 1, k] = np.linalg.norm(new)
        if projected[k + 1, k] < 1e-13 * size:
            break
        basis[k + 1] = new / projected[k + 1, k]
    return basis[: k + 1], projected[: k + 1, : k + 1]


class Passage:
    """Solves L T = -1 with T = 0 at the level. ``mean_time`` is nan where rounding has swamped it.

    A ``direct`` passage counts no time after a path has come back to the stable point.
    """

    def __init__(self, problem: Problem, grid: Grid, direct: bool = False) -> None:
        self.problem = problem
        self.grid = grid
        self.direct = direct
        nodes = np.arange(grid.size).reshape((*grid.shape, 1))
        jumps: list[tuple[Any, Any, Any]] = [
            (nodes, grid.neighbours(axis), accurate_rates(grid, axis, *terms))
            for axis, terms in enumerate(grid.coefficients(problem.system, problem.modes[0]))
        ]
        if direct:  # from there, straight to the level
            jumps.append((home_node(problem, grid), 0, 1e3 / problem.slowest_time))
        self._edge = len(grid.rho)
        self._rows = assemble(grid.size, jumps)[self._edge :]
        self._generator = self._rows[:, self._edge :]

    @cached_property
    def _factors(self) -> Any:
        return factorise(-self._generator)

    @cached_property
    def mean_time(self) -> float:
        return float(self.grid.read(self.times, *self.problem.start)[0])

    def _on_grid(self, interior: Array) -> Array:
        return np.pad(interior, (self._edge, 0)).reshape(self.grid.shape)

    @cached_property
    def times(self) -> Array:
        """The mean time from every node."""
        # Rounding in L's diagonal acts as a false death rate. Residuals from differences of T are free of it.
        rows = self._rows.tocoo()
        times = np.zeros(self.grid.size)
        with suppress(ResolutionError):  # singular in floating point
            for _ in range(8):
                flow = np.bincount(rows.row, rows.data * (times[rows.col] - times[rows.row + self._edge]))
                change = self._factors.solve(1 + flow)
                times[self._edge :] += change
                if abs(change).max() < 1e-8 * times.max():
                    return times.reshape(self.grid.shape)
        return np.full(self.grid.shape, math.nan)

    @cached_property
    def survivors(self) -> tuple[Array, float]:
        """The quasi-stationary probability of each node, and the rate at which it decays."""
        start = self._factors.solve(np.ones(self._generator.shape[0]), trans="T")
        basis, projected = _arnoldi(lambda v: self._factors.solve(v, trans="T"), start, 16)
        values, vectors = np.linalg.eig(projected)
        mass = self._on_grid(self._factors.solve(vectors[:, values.real.argmax()].real @ basis, trans="T"))
        mass /= mass.sum()
        return mass, float(1 / (mass * self.times).sum())

    def _reduce(self, shift: float) -> tuple[Array, Array]:
        """du/dt = L u, with u = 1 at the level, in a Krylov space of (I - shift L)^-1.

        Returns the small system for :func:`_integrate`, and the weights that read u at the start.
        """
        factors = factorise(sparse.eye_array(self._generator.shape[0]) - shift * self._generator)
        # Starting from the flux into the level, not from survival, keeps tiny risks accurate.
        flux = factors.solve(shift * self._rows[:, : self._edge].sum(axis=1))
        basis, projected = _arnoldi(factors.solve, flux, 30 + len(self.grid.x) // 6)
        inverse = np.linalg.inv(projected)
        reduced = np.zeros((len(basis) + 1,) * 2)
        reduced[:-1, :-1] = (np.eye(len(basis)) - inverse) / shift
        reduced[:-1, -1] = inverse[:, 0] * np.linalg.norm(flux) / shift
        fields = np.stack([self._on_grid(v) for v in basis], axis=-1)
        return reduced, self.grid.read(fields, *self.problem.start)[0]

    @cached_property
    def curve(self) -> RiskCurve:
        """The risk at all times. It needs the mean time."""
        shift = min(self.mean_time / 8, self.problem.slowest_time / 2)
        reduced, at_start = self._reduce(shift)
        second_rate = np.sort(abs(np.linalg.eigvals(reduced[:-1, :-1]).real))[:2][-1]
        times, states = _integrate(reduced, shift / 2048, 25 / max(second_rate, 1 / self.times.max()))
        return RiskCurve(times, _in_order(states @ at_start), abs(self.survivors[1]))

    def curve_until(self, horizon: float) -> tuple[RiskCurve, float]:
        """The risk up to ``horizon``, however long the mean time, and the size of the ripples taken out."""
        shift = min(horizon / 12, max(self.problem.slowest_time / 2, horizon / 400))
        reduced, at_start = self._reduce(shift)
        doublings = 6 + math.ceil(math.log2(horizon / shift))
        step = horizon / _STEPS_PER_DOUBLING / (2**doublings - 1)  # so that the last step ends on time
        times, states = _integrate(reduced, step, 0.9 * horizon)
        risks = _in_order(raw := states @ at_start)
        late = times > horizon / 2
        return RiskCurve(times, risks, 0.0), float(abs(raw - risks)[late].max())


def nudged_passage(problem: Problem, grid: Grid, nudged: Problem) -> Passage:
    """A slightly different problem on the grid of ``problem``, so that its error cancels in a slope."""
    x = grid.x + nudged.level - problem.level
    rho = grid.rho + nudged.system.rho_center - problem.system.rho_center
    return Passage(nudged, replace(grid, x=x, rho=rho))


def _in_order(risks: Array) -> Array:
    """Ripples come before the true rise, so order is restored from the end."""
    return np.minimum.accumulate(np.nan_to_num(risks).clip(0, 1)[::-1])[::-1]


def _integrate(matrix: Array, step: float, end: float) -> tuple[Array, Any]:
    """Solve y' = matrix y from (0, ..., 0, 1), with steps that double; drop the constant last entry."""
    times = [0.0]
    states = [np.eye(len(matrix))[-1]]
    with np.errstate(all="ignore"):  # an unstable projection shows up as disagreement between grids
        while times[-1] < end:
            propagator = expm(step * matrix)
            for _ in range(_STEPS_PER_DOUBLING):
                times.append(times[-1] + step)
                states.append(propagator @ states[-1])
            step *= 2
    return np.array(times), np.nan_to_num(np.array(states)[:, :-1]).clip(-1e100, 1e100)
