"""One step of dN = (c0 + c1 N + c2 N^2 - e) N dt + sqrt(v N) dW, in individuals and years.

It is the simulator's step: half a step of drift on each side of the noise, which is exact near 0, and a
Brownian bridge for crossings. Throughout, ``n`` is N, ``v`` the demographic variance and ``h`` the step.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from ..simulate._compile import called, inlined
from ..simulate._kernel import GAUSSIAN_ABOVE, NO_CROSSING, STEP_TIMES_RATE, crossing

SMALLEST = 1e-150  # only the noise can take N to 0; underflow must not
LARGEST = 1e30  # growth without density dependence is held here


class Growth(NamedTuple):
    """The per-capita growth c0 + c1 N + c2 N^2."""

    c0: float
    c1: float
    c2: float


@inlined
def _half_drift(growth: Growth, n: float, h: float) -> float:
    """The midpoint rule, over h / 2."""
    c0, c1, c2 = growth
    middle = n + h / 4 * n * (c0 + n * (c1 + n * c2))
    return n + h / 2 * middle * (c0 + middle * (c1 + middle * c2))


@inlined
def stiffness(growth: Growth, n: float) -> float:
    """The size of the drift's slope, which limits the step."""
    c0, c1, c2 = growth
    return abs(c0 + n * (2 * c1 + 3 * n * c2))


@inlined
def plain_step(growth: Growth, v: float, n: float, h: float, normal: float, luck: float) -> float:
    """N after a step. ``luck`` is the share that the environment spares in half of it."""
    n = _half_drift(growth, n, h) * luck
    n += math.sqrt(max(v * h * (n - v * h / 8), 0.0)) * normal + v * h / 4 * (normal * normal - 1)
    return _half_drift(growth, n * luck, h)


@called
def careful_step(
    growth: Growth,
    v: float,
    n: float,
    h: float,
    normal: float,
    environment: float,
    level: float,
    roughness: float,
    rng: Generator,
) -> tuple[float, float]:
    """A step in pieces, for N stiff or near the level. Returns the new N, and the time of a fall, if any."""
    left = h
    while left > 0:
        piece = left
        normal_now = normal
        if stiffness(growth, n) * left > 2 * STEP_TIMES_RATE or (level > 0 and n < 8 * v * left):
            piece = min(left / 2, STEP_TIMES_RATE / stiffness(growth, n), n / (8 * v) if level > 0 else left)
            # A rotation with a fresh number splits the noise, so that the pieces still sum to the whole.
            along = math.sqrt(piece / left)
            across = math.sqrt(1 - piece / left)
            fresh = rng.standard_normal()
            normal_now = along * normal + across * fresh
            normal = across * normal - along * fresh
        luck = math.exp(-environment * piece / 2)
        if n >= GAUSSIAN_ABOVE * v * piece:
            after = plain_step(growth, v, n, piece, normal_now, luck)
        else:
            # The noise alone takes N to 0 within the piece with the chance exp(-mass).
            mass = 2 * _half_drift(growth, n, piece) * luck / (v * piece)
            clock = rng.standard_exponential()
            if clock >= mass:
                return level, h - left + piece * mass / clock
            # A path that has escaped 0 ends at a noncentral chi-square with two degrees of freedom.
            chi_square = (normal_now + math.sqrt(2 * (mass - clock))) ** 2 + rng.standard_normal() ** 2
            after = _half_drift(growth, v * piece / 4 * chi_square * luck, piece)
        after = min(max(after, SMALLEST), LARGEST)
        if level > 0:
            # In 2 sqrt(N), the demographic noise has the constant variance v.
            root = math.sqrt(level)
            gap_before = math.sqrt(n) - root
            gap_after = math.sqrt(after) - root
            variance = (v + roughness * root * (root + (gap_before + max(gap_after, 0.0)) / 2)) * piece
            part = crossing(2 * gap_before, 2 * gap_after, variance, False, rng)
            if part != NO_CROSSING:
                return level, h - left + piece * part
        n = after
        left -= piece
    return n, NO_CROSSING
