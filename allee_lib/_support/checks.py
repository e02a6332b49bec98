"""Input checks. Every message names the parameter, its value and what would work."""

import math
import numbers
import reprlib
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
T = TypeVar("T")


def reject(name: str, value: object, advice: str) -> NoReturn:
    """Raise the library's one form of input error."""
    shown = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    text = f"{shown:.10g}" if isinstance(shown, float) else reprlib.repr(shown)
    raise ValueError(f"{name}={text}: {advice}.")


def number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """Return ``value`` as a finite float within the bounds."""
    scalar = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    is_real = isinstance(scalar, numbers.Real) and not isinstance(scalar, bool)
    if is_real and abs(scalar if isinstance(scalar, int) else float(scalar)) < 1e300:
        result = float(scalar)
        if above < result < below and at_least <= result <= at_most:
            return result
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    limits = " and ".join(f"{word} {bound:.7g}" for word, bound in bounds.items() if math.isfinite(bound))
    reject(name, value, f"use a finite number {limits}".strip())


def whole(name: str, value: Any, *, at_least: int = 1, at_most: int) -> int:
    """Return ``value`` as an int within the bounds; a whole float such as 1e4 counts."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    plain = value.item() if isinstance(value, np.generic) else value
    if is_real and at_least <= plain <= at_most and plain == int(plain):
        return int(value)
    limit = f"{at_most:,}" if at_most < 10**15 else f"{at_most:.1e}"
    reject(name, value, f"use a whole number from {at_least:,} to {limit}")


def seed_of(seed: Any) -> int:
    """Return ``seed`` as an int, or a fresh one for None."""
    fresh = np.random.default_rng().integers(2**63) if seed is None else seed
    return whole("seed", fresh, at_least=0, at_most=2**128)


def array(
    name: str,
    value: ArrayLike,
    *,
    shape: tuple[int, ...] | None = None,
    at_least: float = -math.inf,
    infinite: bool = False,
) -> Array:
    """Return a read-only float copy of ``value``."""
    try:
        given = np.asarray(value)
    except ValueError:
        reject(name, value, "use rows of equal length")
    if given.dtype.kind not in "iuf" or (np.isnan(given) if infinite else ~np.isfinite(given)).any():
        reject(name, value, "use finite numbers")
    if shape is not None and given.shape != shape:
        reject(name, value, f"use an array of shape {shape}")
    if (given < at_least).any():
        reject(name, value, f"use numbers that are at least {at_least:g}")
    result = given.astype(float)
    result.flags.writeable = False
    return result


def states(x: ArrayLike, rho: ArrayLike, least: float = 0) -> tuple[Array, Array]:
    """Return densities and environments broadcast to one shape."""
    densities, environments = array("x", x, at_least=least), array("rho", rho)
    try:
        densities, environments = np.broadcast_arrays(densities, environments)
    except ValueError:
        reject("rho", rho, f"use one value, or an array that matches the shape of x, {densities.shape}")
    return densities, environments


def instance(name: str, value: object, kind: type[T], example: str) -> T:
    """Return ``value`` if it is a ``kind``."""
    if not isinstance(value, kind):
        reject(name, value, f"use a {kind.__name__}, such as {example}")
    return value


def store(frozen: object, **fields: object) -> None:
    """Put checked values back on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
