"""The change from individuals and years to the scaled model."""

from dataclasses import Field
from typing import Any, ClassVar, NamedTuple, Protocol

from .._support.checks import number, reject
from ..core._problem import Problem, pose
from ..core.control import Control
from ..core.model import Model
from ..core.rules import Rule


class Herd(Protocol):
    """What the reports read from a :class:`Population`, whose module imports them."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    @property
    def carrying_capacity(self) -> float: ...
    @property
    def allee_threshold(self) -> float: ...
    @property
    def decline_rate(self) -> float: ...
    @property
    def demographic_variance(self) -> float: ...
    @property
    def environment_sd(self) -> float: ...
    @property
    def correlation_time(self) -> float: ...
    @property
    def model(self) -> Model: ...


class Scales(NamedTuple):
    size: float  # individuals per unit of x
    rate: float  # units of model time per year


def scales(herd: Herd) -> Scales:
    size = herd.allee_threshold + herd.carrying_capacity
    return Scales(size, herd.decline_rate * size**2 / (herd.allee_threshold * herd.carrying_capacity))


def pose_herd(
    herd: Herd, level: float, current: float | None, control: Control | None = None, rule: Rule | None = None
) -> Problem:
    """Check a level and a current abundance in their own units, and scale them."""
    model, size, level = herd.model, scales(herd).size, number("level", level, at_least=0)
    now = (
        herd.carrying_capacity if current is None else number("current", current, above=0, at_most=100 * size)
    )
    if level >= now:
        reject("level", level, f"use a value below the current abundance, {now:g}")
    start = None if current is None else (now / size, model.rho_center)
    return pose(model, level / size, control, rule, start)
