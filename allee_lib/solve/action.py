"""The most likely route to a level, from large-deviation theory."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._support.checks import Array, reject
from .._support.errors import ResolutionError
from .._support.tables import Summary, rounded
from ..core._problem import DEFAULT_LEVEL, pose, warn_of_default
from ..core.control import Control, sensitivity
from ..core.equations import System, jacobian
from ..core.flow import Equilibrium, equilibria, follow, nearest_saddle, saddle_directions
from ..core.model import Model
from ._descent import Leg, descend, first_guess, remesh

_FAINTEST = 1e-5  # a noise with a smaller share of the variance of x is raised to this, to keep Newton stable
_INTERVALS = 200


@dataclass(frozen=True, repr=False, eq=False)
class EscapePath(Summary):
    """The least-action route from the stable point to a level.

    Attributes
    ----------
    x, rho, action_so_far
        The route and the action spent along it, each of shape (n,). Past a saddle it slides at no cost.
    action
        The least action A. As epsilon falls, the chance of this route shrinks like exp(-A / epsilon^2).
    environmental_share
        The part of the action that environmental noise supplies; demographic noise supplies the rest.
    log10_mean_time
        A / epsilon^2 as a power of ten, allowing for returns from a second basin on the way. It is an
        exponent without a prefactor: the mean time is this power of ten times an unknown time scale.
    error
        The relative change of ``action`` when the time mesh was last doubled.
    """

    x: Array
    rho: Array
    action_so_far: Array
    action: float
    environmental_share: float
    log10_mean_time: float
    error: float

    def rows(self) -> dict[str, str]:
        return {
            "action": rounded(self.action),
            "share from the environment": f"{self.environmental_share:.0%}",
            "mean time (exponent, no prefactor)": f"10^{rounded(self.log10_mean_time, 2)}",
        }


def _audible(model: Model, control: Control | None, s: System) -> tuple[System, float]:
    """The system at epsilon = 1 with no noise too faint, and a psi that would outweigh the environment."""
    x_star = model.stable_point[0]
    variance = sensitivity(model, control)[0, 0]
    rates = -np.diag(jacobian(s, x_star, s.rho_center))
    # Under a control that cancels rho at x*, the environment still acts further down.
    equal_psi = 2 * abs(rates[0]) * variance / x_star
    equal_phi2 = 2 * abs(rates[1] * rates[0]) * abs(rates).sum() * variance / (x_star + abs(s.k12)) ** 2
    if variance == 0:
        equal_psi = model.phi**2
        equal_phi2 = model.psi
    psi = max(model.psi, _FAINTEST * equal_psi)
    phi2 = max(model.phi**2, _FAINTEST * equal_phi2)
    return s._replace(x_variance=psi, rho_variance=phi2), max(psi, 3 * equal_psi)


def _cut_at(leg: Leg, level: float) -> Leg:
    """End the leg where it first reaches the level, so that it cannot visit a saddle and climb back."""
    last = int(np.argmax(leg.states[:, 0] <= level))
    if last in (0, len(leg.t) - 1):
        return leg
    t = leg.t[: last + 1].copy()
    states = leg.states[: last + 1].copy()
    t[0] = t[0] - (leg.t[-1] - t[-1])
    states[-1, 0] = level
    return replace(leg, t=t, states=states, free_end=True)


def _climb(
    s: System, loud_psi: float, start: Equilibrium, end: Equilibrium | None, level: float
) -> tuple[Leg, float]:
    """The least-action leg to a saddle, or else to the level, and its relative error."""
    rests = [start, end] if end else [start]
    wait = 10 / min(abs(np.linalg.eigvals(jacobian(s, e.x, e.rho)).real).min() for e in rests)
    target = np.array([end.x, end.rho] if end else [level, start.rho])
    leg = first_guess(s, np.array([start.x, start.rho]), target, end is None, wait)
    # With loud demographic noise the guess is nearly right; quieten it by stages.
    for psi in np.geomspace(loud_psi, s.x_variance, 2 + int(2 * math.log10(loud_psi / s.x_variance))):
        leg = replace(leg, system=s._replace(x_variance=psi))
        leg = _cut_at(descend(remesh(descend(leg), _INTERVALS)), level)
    error = math.inf
    for doubling in range(1, 7):
        coarse = leg.action
        leg = descend(remesh(_cut_at(leg, level), _INTERVALS * 2**doubling), 200)
        if (error := abs(coarse / leg.action - 1)) < 3e-4:
            break
    if not error < 0.01:
        raise ResolutionError(f"The least action to level={level:g} did not settle; use a higher level.")
    return leg, error


def _slide(s: System, saddle: Equilibrium, floor: float) -> Array:
    """The free fall from the saddle to just above ``floor``, shape (n, 2)."""
    rates, directions = saddle_directions(s, saddle)
    start = [saddle.x, saddle.rho] + 1e-4 * (saddle.x - floor) * directions[1]
    return follow(s, start, 1e4 / min(abs(rates)), lambda z: z[0] - floor - 1e-7 * (saddle.x - floor))[1].T


def escape_path(model: Model, level: float = DEFAULT_LEVEL, *, control: Control | None = None) -> EscapePath:
    """The most likely route from the stable point to ``level`` when the noise is small, and its action.

    It minimises the integral of [(x' - f)^2 / (psi x) + (rho' - g)^2 / phi^2] / 2, where (f, g) is the drift,
    starting from the route that is exact in a constant environment. The result does not depend on epsilon,
    apart from ``log10_mean_time``. That is a guide to the mean time only when it is well above 1.
    """
    problem = pose(model, warn_of_default(model, level), control)
    level = problem.level
    saddle = nearest_saddle(model, control)
    if model.psi == model.phi == 0:
        reject("psi", 0, "without either noise nothing escapes; use a model with psi or phi above 0")
    if level == 0 and problem.system.k11 < 0 and problem.system.k12 == 0:
        reject(
            "level",
            level,
            "it is out of reach, as this control pushes up where the noise vanishes; use more than 0",
        )
    s, loud_psi = _audible(model, control, problem.system)
    home = Equilibrium(*model.stable_point, stable=True)
    leg, error = _climb(s, loud_psi, home, saddle if saddle and saddle.x >= level else None, level)
    pieces = [leg.states]
    costs = [leg.costs]
    exponent = leg.action
    if saddle and saddle.x > level and not leg.free_end:
        traps = [e for e in equilibria(model, control) if e.stable and level < e.x < saddle.x]
        pieces.append(_slide(s, saddle, traps[-1].x if traps else level))
        costs.append(np.zeros((2, len(pieces[-1]))))
        if traps:  # a second basin: from it, the path may climb back many times before it leaves
            out, out_error = _climb(s, loud_psi, traps[-1], None, level)
            back, _ = _climb(s, loud_psi, traps[-1], saddle, level)
            pieces.append(out.states[1:])
            costs.append(out.costs)
            exponent += out.action - min(leg.action, out.action, back.action)
            error = max(error, out_error)
    cost = np.hstack(costs)
    x, rho = np.vstack(pieces).T
    action = float(cost.sum())
    raised = (("psi", model.psi, s.x_variance > model.psi), ("phi", model.phi, s.rho_variance > model.phi**2))
    for (name, value, was_raised), spent in zip(raised, cost.sum(axis=1), strict=True):
        if was_raised and spent > 0.005 * action:
            reject(name, value, f"level={level:g} is out of reach without this noise; use a larger {name}")
    log10_time = exponent / model.epsilon**2 / math.log(10) if model.epsilon**2 else math.inf
    so_far = np.append(0, cost.sum(axis=0).cumsum())
    return EscapePath(
        x=x,
        rho=rho,
        action_so_far=so_far,
        action=action,
        environmental_share=float(cost[1].sum() / action),
        log10_mean_time=log10_time,
        error=error,
    )
