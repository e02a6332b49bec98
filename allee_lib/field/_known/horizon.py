"""The risk within a horizon. Unlike the whole law, it does not need the mean time to be resolved."""

import math
from typing import NamedTuple

import numpy as np

from ...core._problem import Problem
from ...solve._grid import Grid, extinction_grid
from ...solve._passage import MAX_NODES, Passage, RiskCurve, nudged_passage, settled_median
from ...solve._refine import refine

NEGLIGIBLE = 1e-6
_NODES_IF_COMMON = 8000  # beyond this, a risk that is not small is sooner simulated
_SMALLEST = 1e-9  # below this risk, two grids can agree on their rounding errors


class HorizonRisk(NamedTuple):
    """The risk curves on the last two grids, and a cautious ``error`` of the risk at the horizon."""

    fine: RiskCurve
    coarse: RiskCurve
    error: float
    rough: tuple[Grid, float]  # the coarser grid if it agrees closely, and its risk; that does for slopes

    @property
    def risk(self) -> float:
        return float(self.fine.risks[-1])

    @property
    def bound(self) -> float:
        """A value that the risk does not exceed, once the grids nearly agree."""
        return max(self.risk + 3 * self.error, _SMALLEST)

    @property
    def median(self) -> float | None:
        return settled_median(self.fine, self.coarse)

    def is_within(self, share: float) -> bool:
        """Whether the risk is good to this share of itself, and its whole curve to a quarter of that."""
        gap = abs(self.fine.risks - self.coarse.risks).max()
        return bool(self.risk > _SMALLEST and self.error <= share * self.risk and gap <= share / 4)


class _Solution(NamedTuple):
    grid: Grid
    curve: RiskCurve
    ripples: float


def _compared(coarse: _Solution, fine: _Solution) -> HorizonRisk:
    risk = float(fine.curve.risks[-1])
    before = float(coarse.curve.risks[-1])
    error = float(np.nan_to_num(abs(risk - before) + fine.ripples, nan=1.0))
    rough = (coarse.grid, before) if error <= 0.002 * risk else (fine.grid, risk)
    return HorizonRisk(fine.curve, coarse.curve, error, rough)


def _is_enough(coarse: _Solution, fine: _Solution) -> bool:
    found = _compared(coarse, fine)
    is_tiny = found.bound < NEGLIGIBLE and not found.is_within(0.5)
    is_sooner_simulated = fine.grid.size > _NODES_IF_COMMON and found.risk > 0.01
    return found.is_within(0.01) or is_tiny or is_sooner_simulated


def solve_horizon(problem: Problem, horizon: float) -> HorizonRisk:
    """Refine the grid until the risk is good to 1%, or is surely tiny, or a finer one would be too slow."""

    def solve(grid: Grid) -> _Solution:
        curve, ripples = Passage(problem, grid).curve_until(horizon)
        return _Solution(grid, curve, ripples)

    coarse, fine, _ = refine(
        grid_at=lambda fineness: extinction_grid(problem, fineness),
        solve=solve,
        is_enough=_is_enough,
        max_nodes=MAX_NODES,
    )
    return _compared(coarse, fine)


def log_risk_ratio(found: HorizonRisk, problem: Problem, nudged: Problem, horizon: float) -> float:
    """ln of the risk in a slightly different problem, within its own ``horizon``, over the risk found."""
    grid, risk = found.rough
    return math.log(nudged_passage(problem, grid, nudged).curve_until(horizon)[0].risks[-1] / risk)
