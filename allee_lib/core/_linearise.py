"""Call a reader's drift and noise, and find their stable point and its Jacobian."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np
from scipy.differentiate import jacobian
from scipy.optimize import root

from .._support.checks import Array, reject

_TRIAL_PATHS = 997  # so many that an array of paths cannot be taken for a row of noises


def evaluate(function: Callable[..., Any], state: Array, shared: int = 0) -> Array:
    """``function(*state)`` as an array, (variable, path) or (variable, shared noise, path)."""
    values = function(*state.copy())  # it may change its arguments
    result = np.empty((len(state), shared, *state.shape[1:]) if shared else state.shape)
    if len(state) == 1 and not shared and not isinstance(values, list | tuple):
        values = [values]  # one variable needs no brackets
    for i, value in zip(range(len(state)), values, strict=True):
        if shared:
            for j, entry in zip(range(shared), value, strict=True):
                result[i, j] = entry
        else:
            result[i] = value
    return result


@np.errstate(all="ignore")
def try_out(name: str, function: Callable[..., Any], near: Mapping[str, float]) -> int:
    """Check the drift or the noise on many states. The result is m for n rows of m noises, or else 0."""
    state = np.outer([guess or 0.01 for guess in near.values()], np.linspace(0.99, 1.01, _TRIAL_PATHS))
    wanted = f"use a function of ({', '.join(map(str, near))})"
    try:
        arguments = [*inspect.signature(function).parameters] if inspect.isfunction(function) else []
        first = next(iter(values), 0) if np.iterable(values := function(*state.copy())) else values
        length = len(list(first)) if np.iterable(first) and name == "noise" else 0
        shared = 0 if length == _TRIAL_PATHS else length
        together, alone = (evaluate(function, part, shared)[..., :1] for part in (state, state[:, :1]))
    except (TypeError, ValueError) as error:
        rows = ", or a row [a, b, ...] of shared noises for each, all of equal length" * (name == "noise")
        shape = f"takes NumPy arrays and returns one value for each variable{rows}"
        reject(name, function, f"{wanted} that {shape}; trying this one gave {error!r}")
    if set(arguments) == set(near) and arguments != list(near):
        reject(name, function, f"its arguments are in another order than near; {wanted}")
    if not np.allclose(together, alone, atol=0, equal_nan=True):
        cause = "each variable is an array of paths, and this mixes the paths or is random"
        reject(name, function, f"{cause}; write a + b for np.sum([a, b]), and draw no random numbers")
    return shared


@np.errstate(all="ignore")
def stable_point_near(
    drift: Callable[..., Any], near: Mapping[str, float], nonnegative: list[int]
) -> tuple[Array, Array]:
    """The root X* of the drift that is found from the guess, and the Jacobian there, if it is stable."""
    guess = np.array([*near.values()])
    units = np.where(guess == 0, 1.0, abs(guess))  # only the guess tells how large each variable is

    def velocity(state: Array) -> Array:
        return evaluate(drift, state.reshape(len(guess), -1)).reshape(state.shape)

    def refuse(cause: str) -> NoReturn:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(near, point, strict=True))
        advice = "use a guess nearer to a stable point, or parameters that have one"
        reject("near", near, f"the search from there ended at {place}, {cause}; {advice}")

    # The unknowns start at 10, because the search's own steps shrink with an unknown that nears 0.
    found = root(lambda z: velocity(guess + (z - 10) * units) / units, np.full(len(guess), 10.0), tol=1e-14)
    point = guess + (found.x - 10) * units
    point[abs(point) < 1e-12 * units] = 0
    steps = np.where(abs(point) > 1e-6 * units, abs(point), units) / 100
    J = jacobian(velocity, point, initial_step=steps, order=4, maxiter=30, tolerances={"rtol": 1e-10}).df
    size = abs(J) @ steps  # how much each drift changes over those steps
    J[abs(J) * steps < 1e-11 * size[:, None]] = 0  # the rest is rounding
    if not np.isfinite(J).all() or (abs(velocity(point)) > 1e-6 * size).any():
        refuse("which is no equilibrium")
    if (point[nonnegative] <= 0).any():
        refuse("where a nonnegative variable is not above 0")
    nudges = np.hstack([np.diag(steps), -np.diag(steps)]) * 1e-6
    misfit = velocity(point[:, None] + nudges) - velocity(point)[:, None] - J @ nudges
    if (abs(misfit) > 1e-8 * size[:, None]).any():
        refuse("where the drift has a kink or a jump, and cannot be linearised")
    rates = np.linalg.eigvals(J)
    if (rates.real >= -1e-7 * abs(rates) - 1e-13 * abs(rates).max()).any():
        refuse(f"which is not stable, as J has an eigenvalue with real part {rates.real.max():.3g}")
    return point, J
