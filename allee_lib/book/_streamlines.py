"""Evenly spaced flow lines. All are followed at once, which is far quicker than ``Axes.streamplot``."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Array

Points = NDArray[np.complex128]  # of the unit square, across + up * 1j
_CELLS = 16  # along each side; one line passes through a cell
_STEP, _STEPS = 0.012, 110
_SHORTEST = 0.12


def _follow(velocity: Callable[[Points], Points], starts: Points) -> Points:
    """Heun steps at unit speed, backward and forward from each start: shape (2, starts, steps)."""

    def heading(points: Points) -> Points:
        return np.asarray(step * np.sign(velocity(points)))  # the sign of a complex number is its direction

    step = np.array([[-_STEP], [_STEP]])
    track = [np.array([starts, starts])]
    for _ in range(_STEPS):
        first = heading(track[-1])
        track.append(track[-1] + (first + heading(track[-1] + first)) / 2)
    return np.stack(track, axis=-1)


def streamlines(velocity: Callable[[Points], Points]) -> list[Array]:
    """Lines that fill the unit square, each of shape (n, 2) and in the direction of ``velocity``."""
    column, row = np.indices((_CELLS, _CELLS)).reshape(2, -1)
    tracks = _follow(velocity, (column + 0.5 + (row + 0.5) * 1j) / _CELLS)
    across, up = np.floor(tracks.real * _CELLS).astype(int), np.floor(tracks.imag * _CELLS).astype(int)
    outside = (np.minimum(across, up) < 0) | (np.maximum(across, up) >= _CELLS)
    cells = np.where(outside, _CELLS**2, across * _CELLS + up)
    taken = np.arange(_CELLS**2 + 1) == _CELLS**2  # the last cell stands for the outside

    lines = []
    from_edge = np.minimum.reduce([column, row, _CELLS - 1 - column, _CELLS - 1 - row])
    for start in np.argsort(from_edge, kind="stable"):  # lines from the edge are the longest
        if taken[start]:
            continue
        back, on = (np.append(taken[way], True).argmax() for way in cells[:, start])
        line = np.concatenate([tracks[0, start, :back][::-1], tracks[1, start, 1:on]])
        if np.abs(np.diff(line)).sum() >= _SHORTEST:
            taken[cells[0, start, :back]] = taken[cells[1, start, :on]] = True
            lines.append(np.column_stack([line.real, line.imag]))
    return lines
