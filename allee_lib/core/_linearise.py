"""Call a reader's drift and noise, and find their stable point and its Jacobian."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.differentiate import jacobian
from scipy.optimize import root

from .._support.checks import Array, reject

_TRIAL_PATHS = 997  # so many that an array of paths cannot be taken for a row of noises


def evaluate(function: Callable[..., Any], state: Array, shared: int = 0) -> Array:
    """``function(*state)`` as an array, (variable, path) or (variable, shared noise, path)."""
    values = function(*state)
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
def shared_noises(drift: Callable[..., Any], noise: Callable[..., Any], near: Mapping[str, float]) -> int:
    """Check the shapes that the two functions return. The result is m for n rows of m noises, or else 0."""
    state = np.tile(np.array([*near.values()])[:, None], _TRIAL_PATHS)
    n, shared, name, function = len(near), 0, "drift", drift
    try:
        evaluate(drift, state)
        name, function = "noise", noise
        first = next(iter(values), 0) if np.iterable(values := noise(*state)) else values
        length = len(list(first)) if np.iterable(first) else 0
        shared = 0 if length == _TRIAL_PATHS else length
        evaluate(noise, state, shared)
    except (TypeError, ValueError) as error:
        shape = f"{n} values" + f", or {n} rows of equal length" * (name == "noise")
        advice = (
            f"use a function of ({', '.join(map(str, near))}) that takes NumPy arrays and returns {shape}"
        )
        reject(name, function, f"{advice}; trying this one gave {error!r}")
    return shared


@np.errstate(all="ignore")
def stable_point_near(
    drift: Callable[..., Any], near: Mapping[str, float], nonnegative: list[int]
) -> tuple[Array, Array]:
    """The root X* of the drift that the guess leads to, and the Jacobian there, if it is stable."""
    guess = np.array([*near.values()])
    units = np.where(guess == 0, 1.0, abs(guess))  # only the guess tells how large each variable is

    def velocity(state: Array) -> Array:
        return evaluate(drift, state.reshape(len(guess), -1)).reshape(state.shape)

    # The unknowns start at 10, because the search's own steps shrink with an unknown that nears 0.
    found = root(lambda z: velocity(guess + (z - 10) * units) / units, np.full(len(guess), 10.0), tol=1e-14)
    point = guess + (found.x - 10) * units
    point[abs(point) < 1e-12 * units] = 0
    steps = np.where(abs(point) > 1e-6 * units, abs(point), units) / 100
    slopes = jacobian(velocity, point, initial_step=steps, order=4, maxiter=30, tolerances={"rtol": 1e-10})
    J = np.where(abs(slopes.df) > slopes.error, slopes.df, 0 * slopes.df)

    place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(near, point, strict=True))
    advice = "use a guess nearer to a stable point, or parameters that have one"
    if not np.isfinite(J).all() or (abs(velocity(point)) > 1e-6 * abs(J) @ steps).any():
        reject(
            "near", near, f"no equilibrium was found from there, and the search ended at {place}; {advice}"
        )
    if (point[nonnegative] <= 0).any():
        reject("near", near, f"it leads to {place}, where a nonnegative variable is not above 0; {advice}")
    rates = np.linalg.eigvals(J)
    if (rates.real >= -1e-7 * abs(rates) - 1e-13 * abs(rates).max()).any():
        cause = f"it leads to {place}, which is not stable, as J has an eigenvalue with real part"
        reject("near", near, f"{cause} {rates.real.max():.3g}; {advice}")
    return point, J
