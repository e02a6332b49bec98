"""A short record of the data behind a figure, so that a stored notebook can tell when the picture changes.

Pixels differ between machines, and so do the last digits of the data. A record therefore holds positions as
shares of their axes, and two records are compared with a tolerance that is too small to see.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.quiver import Quiver

from .._support.checks import Array

#: Where a record is kept, in the metadata of a notebook's output.
KEY = "allee_lib/figure"
_TOLERANCE = 1e-3  # of an axis: a third of a pixel
_STRETCHES, _SAMPLES = 8, 4096
_IN_SIGHT = (-1, 2)  # what is farther outside the frame does not show
_SEPARATOR = " | "


def _summary(values: Any) -> list[float]:
    """A few values as they are; of many, the extremes and the mean of each stretch."""
    values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).ravel()
    values = values[np.isfinite(values)].clip(*_IN_SIGHT)
    if len(values) <= _STRETCHES:
        return list(values)
    return [values.min(), values.max(), *(stretch.mean() for stretch in np.array_split(values, _STRETCHES))]


def _evenly_spaced(points: Array) -> Array:
    """A curve of shape (2, n) at equal steps along it. Where a solver puts its points depends on the CPU."""
    points = points[:, np.isfinite(points).all(axis=0)].clip(*_IN_SIGHT)
    if points.shape[1] <= _STRETCHES:
        return points
    distance = np.append(0, np.hypot(*np.diff(points)).cumsum())
    even = np.linspace(0, distance[-1], _SAMPLES)
    return np.array([np.interp(even, distance, coordinate) for coordinate in points])


def _entry(name: str, *columns: Any) -> str:
    return name + _SEPARATOR + " ".join(f"{value:.4f}" for column in columns for value in _summary(column))


def _limits(name: str, low: float, high: float, scale: str) -> str:
    """The size of a range, as a logarithm, and its distance from zero in units of that size."""
    if scale == "log":
        low, high = np.log([low, high])
    span = (high - low) or 1.0
    return f"{name}, {scale}{_SEPARATOR}{np.log(abs(span)):.4f} {np.arcsinh(low / span):.4f}"


def _entries(ax: Axes) -> Iterator[str]:
    def shares(points: Any, transform: Any) -> Array:
        points = np.ma.filled(np.ma.asarray(points, dtype=float), np.nan).reshape(-1, 2)
        return np.asarray(ax.transAxes.inverted().transform(transform.transform(points)).T)

    def colours(artist: Collection | AxesImage, name: str) -> Iterator[str]:
        if (values := artist.get_array()) is not None:
            yield _entry(f"{name}, colours", artist.norm(np.ma.ravel(values)))
            low, high = np.nan_to_num(np.array(artist.get_clim(), dtype=float))
            yield _limits(f"{name}, colour scale", low, high, "linear")

    yield _limits(f"across: {ax.get_xlabel()}", *ax.get_xlim(), ax.get_xscale())
    yield _limits(f"up: {ax.get_ylabel()}", *ax.get_ylim(), ax.get_yscale())
    for line in ax.lines:
        curve = _evenly_spaced(shares(line.get_xydata(), line.get_transform()))
        yield _entry(f"line {to_hex(line.get_color())}", *curve)
    for patch in ax.patches:
        yield _entry("shape", *shares(patch.get_path().vertices, patch.get_transform()))
    for group in ax.collections:
        name = type(group).__name__
        if isinstance(group, QuadMesh):
            yield _entry(name, *shares(group.get_coordinates(), group.get_transform()))
        elif group.get_offset_transform().contains_branch(ax.transData):  # markers or arrows
            arrows = np.arctan2(group.V, group.U)[None] / np.pi if isinstance(group, Quiver) else ()
            yield _entry(name, *shares(group.get_offsets(), group.get_offset_transform()), *arrows)
        else:
            points = np.vstack([np.empty((0, 2)), *(path.vertices for path in group.get_paths())])
            yield _entry(name, *_evenly_spaced(shares(points, group.get_transform())))
        yield from colours(group, name)
    for image in ax.images:
        yield _entry("image", *shares(np.reshape(image.get_extent(), (2, 2)).T, ax.transData))
        yield from colours(image, "image")
    legend = ax.get_legend()
    for text in [*ax.texts, *(legend.get_texts() if legend else [])]:
        yield _entry(f"text {text.get_text()!r}")


def fingerprint(figure: Figure) -> list[str]:
    """A line for each thing drawn: what it is, and then the numbers that place it."""
    record = []
    with np.errstate(all="ignore"):  # a logarithmic axis cannot place every point
        for panel in figure.axes:
            for ax in [panel, *(inset for inset in panel.child_axes if isinstance(inset, Axes))]:
                record += [_entry(f"panel {ax.get_title('left') or ax.get_title()!r}"), *_entries(ax)]
    return record


def differences(stored: list[str], drawn: list[str]) -> list[str]:
    """In words, each way in which two fingerprints differ by more than the tolerance."""
    found: list[str] = []
    panel = ""
    for old, new in zip_longest(stored, drawn, fillvalue=f"nothing{_SEPARATOR}"):
        (name, _, before), (new_name, _, after) = old.rpartition(_SEPARATOR), new.rpartition(_SEPARATOR)
        panel = name if name.startswith("panel") else panel
        if name != new_name:
            return [*found, f"{panel}: {name} became {new_name}"]
        if len(before.split()) != len(after.split()):
            found.append(f"{panel}: {name} has another number of points")
            continue
        change = np.abs(np.array(before.split(), float) - np.array(after.split(), float)).max(initial=0)
        if change > _TOLERANCE:
            found.append(f"{panel}: {name} moved by {change:.1%} of its axis")
    return found
