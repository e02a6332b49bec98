"""What can be known of a mean time when the wait at the stable point is too long to resolve."""

import math
from dataclasses import replace

from .._support.errors import ResolutionError
from ..core._problem import Problem, pose
from ..core.flow import follow
from ._grid import extinction_grid
from ._passage import WORST_ERROR, Passage
from .action import escape_path


def wait_power(problem: Problem) -> float:
    """The mean time from the stable point as a power of ten, or 0 if no route from there is known."""
    try:
        return escape_path(problem.model, problem.level, control=problem.control).log10_mean_time
    except (ValueError, ResolutionError):
        return 0.0


def _louder(problem: Problem, power: float, lower_powers: list[int]) -> list[Problem]:
    """The problem with enough noise to bring :func:`wait_power` down from ``power`` to each of these."""
    noises = [problem.model.epsilon * math.sqrt(power / lower) for lower in lower_powers if lower < power]
    models = [replace(problem.model, epsilon=epsilon) for epsilon in noises]
    return [pose(model, problem.level, problem.control, start=problem.start) for model in models]


def _time(problem: Problem, fineness: float, direct: bool) -> float:
    return Passage(problem, extinction_grid(problem, fineness), direct).mean_time


def is_return_negligible(problem: Problem, power: float) -> bool:
    """Whether paths that come back to the stable point, and wait 10^``power``, add nothing to the mean time.

    Their part is the chance of a return times the wait, which goes as exp(c / epsilon^2). If it is small
    under louder noise, then c is negative and it is smaller still here.
    """
    for loud in _louder(problem, power, [4, 8]):
        direct = _time(loud, 3, direct=True)
        if all(abs(_time(loud, fineness, direct=False) / direct - 1) < 0.01 for fineness in (3, 3.5)):
            return True
    return False


def lower_bound(problem: Problem) -> float | None:
    """A mean time that is shorter than the problem's and on which two grids agree, less a margin.

    From the stable point's basin it is that under louder noise. From elsewhere it leaves out the returns.
    """
    s = problem.system
    _, route = follow(s, problem.start, 100 * problem.slowest_time, lambda state: state[0] - problem.level)
    in_basin = math.isclose(route[0, -1], s.x_star, rel_tol=1e-6)
    for other in _louder(problem, wait_power(problem), [10, 8, 6, 4]) if in_basin else [problem]:
        coarse, fine = (_time(other, fineness, direct=not in_basin) for fineness in (2, 2.8))
        if abs(coarse - fine) < WORST_ERROR * fine:
            return (1 - 2 * WORST_ERROR) * min(coarse, fine)
    return None
