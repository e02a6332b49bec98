"""The rules that cost least in the long run."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from .._support.checks import Array, instance, number, reject, whole
from .._support.errors import ResolutionError
from .._support.progress import progress_bar
from ..core._problem import pose_switching
from ..core.control import Control
from ..core.equations import effort
from ..core.model import Model
from ..core.rules import SwitchingCurves, Threshold
from ._grid import Grid, assemble, switching_grid
from ._layers import long_run_averages
from ._policy import interpolate, monotone_jumps, relative_values
from ._stationary import home_node
from .strategy import refined_outcome


class _Task:
    """A checked switching problem: the floor, and what each thing costs."""

    def __init__(
        self,
        model: Model,
        control: Control,
        fixed_cost: float,
        floor: float,
        penalty: float,
        safe_level: float,
    ) -> None:
        x_star = instance("model", model, Model, "Model()").stable_point[0]
        self.fixed_cost = number("fixed_cost", fixed_cost, above=0)
        self.floor = number("floor", floor, above=0, below=x_star)
        self.penalty = number("penalty", penalty, at_least=0)
        self.safe_level = number("safe_level", safe_level, above=0)
        self.problem = pose_switching(
            model, control, Threshold(self.floor, x_star), None, trigger_name="floor"
        )
        if self.problem.is_quiet:
            reject("epsilon", model.epsilon, "without noise no rule is ever needed; use a model with noise")
        self.fineness = refined_outcome(self.problem, self.safe_level, 0.02)[1]  # raises if out of reach

    def reject_always_on(self) -> None:
        advice = (
            "at this price it is cheapest never to switch the control off; use a lower fixed_cost or penalty"
        )
        reject("fixed_cost", self.fixed_cost, advice)


def _is_settled(policy: Any, better: Any) -> bool:
    """If the control never goes off, where it would come on does not affect the cost, and need not settle."""
    stays_on = not (policy[1].any() or better[1].any())
    return stays_on or bool((better == policy).all())


def _policy_iteration(
    task: _Task, grid: Grid, values: Array, hurry: float, iterations: int
) -> tuple[Array, Any]:
    """Relative values and where to switch, both (2, x, rho), when a switch happens at the rate ``hurry``."""
    problem = task.problem
    x, rho = grid.states
    size = 2 * grid.size
    layers = [
        assemble(grid.size, monotone_jumps(grid, grid.coefficients(problem.system, on))) for on in (0, 1)
    ]
    moves = sparse.block_diag(layers, format="csr")
    unsafe = grid.share_below(task.safe_level)
    running = task.penalty * unsafe + [np.zeros(grid.shape), effort(problem.system, x, rho)]
    price = np.array([task.fixed_cost, 0.0])[:, None, None]
    below = x <= task.floor
    nodes = np.arange(size)
    home = home_node(problem, grid)
    policy = None
    for _ in range(iterations):
        saving = values - values[::-1] - price
        # A switch that is already chosen stays through a tie, so that rounding cannot make it cycle.
        better = saving > (0 if policy is None else np.where(policy, -1e-12, 1e-12) * task.fixed_cost)
        better[0] |= below
        better[1] &= ~below
        if policy is not None and _is_settled(policy, better):
            return values, policy
        policy = better
        rates = hurry * policy * np.array([np.where(below, 1e3, 1), np.ones(grid.shape)])
        generator = moves + assemble(size, [(nodes, np.roll(nodes, grid.size), rates.ravel())])
        values = relative_values(generator, (running + rates * price).ravel(), home)[1].reshape(values.shape)
    raise ResolutionError(f"Policy iteration did not converge with max_iterations={iterations}; allow more.")


def _curves(task: _Task, grid: Grid, policy: Any) -> SwitchingCurves:
    """The lowest edge of each layer's switching region, between nodes."""
    edges = np.concatenate([[grid.x[0]], (grid.x[1:] + grid.x[:-1]) / 2, [grid.x[-1]]])
    top = np.ones(len(grid.rho), bool)  # where a region is empty, its edge is the top of the grid
    stays_off = np.vstack([~policy[0], top]).argmax(axis=0)
    goes_off = np.vstack([policy[1], top]).argmax(axis=0)
    trigger = np.where(grid.x[stays_off - 1] <= task.floor, task.floor, edges[stays_off])
    return SwitchingCurves(grid.rho, trigger, np.maximum(edges[goes_off], trigger + np.diff(grid.x).min()))


def optimal_rule(
    model: Model,
    control: Control,
    fixed_cost: float,
    floor: float,
    *,
    penalty: float = 0.0,
    safe_level: float = 0.5,
    max_iterations: int = 50,
) -> SwitchingCurves:
    """The rule with the least long-run cost, for a team that sees both x and rho.

    The cost per unit time is the effort, plus ``fixed_cost`` for each intervention, plus ``penalty`` while
    x is below ``safe_level``. Policy iteration solves this on three ever finer grids; a collapse under
    control is neglected. Pass the rule to :func:`evaluate_rule` for accurate averages.

    Parameters
    ----------
    floor
        At or below this density the control is always on.
    max_iterations
        Per stage. If the policy still changes then, :class:`ResolutionError` is raised.
    """
    iterations = whole("max_iterations", max_iterations, at_most=10**4)
    task = _Task(model, control, fixed_cost, floor, penalty, safe_level)
    grids = [switching_grid(task.problem, fineness, 3.0) for fineness in (0.8, 1.3, 2.0)]
    # Slow switching first: it lets the curves move many nodes in one iteration.
    stages = [(grids[0], 10.0**power) for power in range(4)] + [(grid, 1e3) for grid in grids[1:]]
    previous = grids[0]
    values = np.zeros((2, *grids[0].shape))
    values[1] = task.fixed_cost  # start from the rule that acts at the floor alone
    with progress_bar("Optimising", len(stages)) as bar:
        for grid, hurry in stages:
            known = np.moveaxis(values, 0, -1)
            values = np.moveaxis(interpolate((previous.x, previous.rho), known, *grid.states), -1, 0)
            values, policy = _policy_iteration(
                task, grid, values, hurry / task.problem.slowest_time, iterations
            )
            previous = grid
            bar.update()
    if not policy[1].any():
        task.reject_always_on()
    return _curves(task, grid, policy)


def best_threshold(
    model: Model,
    control: Control,
    fixed_cost: float,
    floor: float,
    *,
    penalty: float = 0.0,
    safe_level: float = 0.5,
) -> Threshold:
    """The switch-on and switch-off points with the least long-run cost, for a team that sees only x.

    The cost and the arguments are those of :func:`optimal_rule`. The minimum is flat, so the points are good
    to about 1% of the distance from the floor to the stable point.
    """
    task = _Task(model, control, fixed_cost, floor, penalty, safe_level)
    span = task.problem.start[0] - task.floor
    grid = switching_grid(task.problem, task.fineness, 1.5)

    def rule(shares: Array) -> Threshold:
        trigger = task.floor + span * shares[0]
        return Threshold(trigger, trigger + span * shares[1])

    def log_cost(shares: Array) -> float:
        bar.update()
        mean = long_run_averages(pose_switching(model, control, rule(shares), None), grid, task.safe_level)
        return math.log(mean.effort + task.fixed_cost * mean.interventions + task.penalty * mean.unsafe)

    with progress_bar("Optimising") as bar:
        options = {"initial_tr_radius": 0.15, "final_tr_radius": 0.003, "maxfev": 150}
        found = minimize(log_cost, [0.2, 0.4], method="COBYQA", bounds=[(0, 1), (0.02, 2)], options=options)
    if not found.success:
        raise ResolutionError(f"The search for the two points did not converge: {found.message}")
    best = rule(found.x)
    if best.release > task.problem.start[0] + 3 * task.problem.spreads(1.0)[0]:
        task.reject_always_on()
    return best
