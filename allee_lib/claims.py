"""Every number and checkable statement in the paper, set beside its recomputed value."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtr

from ._support.errors import AccuracyWarning
from ._support.tables import Table, percent, rounded, typeset
from .core.control import (
    Control,
    dual_control,
    mean_effort,
    paper_population_control,
    population_control,
    sensitivity,
)
from .core.ellipse import Ellipse, confidence_ellipse
from .core.flow import drift, equilibria, separatrix
from .core.linear import growth_rate, residual
from .core.model import Model
from .core.rules import Threshold
from .simulate.samples import ExtinctionRuns, binomial_interval
from .simulate.simulation import simulate_extinction, simulate_path, simulate_returns, simulate_switching
from .solve.action import escape_path
from .solve.backward import solve_extinction
from .solve.strategy import evaluate_rule

_HORIZON, _SEED = 40_000, 1
_AUTHORS_STEP = 40_000 / 2**15  # that of their scripts; none is published for the 5,000 paths
_REASONS = {
    1: "The printed k11 repeats W12. That is a misprint in the text alone: the authors' script follows the "
    "paper's formula, which gives the computed value.",
    2: "No control of x can change W22, which stays at phi^2 / (2 lambda), so the prescribed sensitivity "
    "matrix cannot be achieved. The printed gain does follow from that matrix. It stabilises the population, "
    "and gives it a smaller variance than was prescribed.",
    3: "The paper says that W12 coincides with its uncontrolled value, and offers its matrix as one possible "
    "choice. That it must do so is our reading. The constraint leaves W12 free, and another value achieves "
    "the same W11 with less effort when the control is always on, and with more under the paper's "
    "switching rule.",
    4: "The two counts of extinctions both agree. The paper does not state the length of its 40,000 steps, "
    "and no script is published for this experiment. The row in time steps assumes a step of 1. The row in "
    "time units uses the 2^15 steps of 1.22 of the authors' other scripts.",
    5: "At the step of the authors' scripts, the Euler-Maruyama method inflates the variance of this fast "
    "closed loop. The design itself is exact, and a shorter step shows that.",
    6: "The text gives one range of starting environments for Figure 8a, and a wider one for Figures 8b and "
    "8c. The mean cost depends on the range, but its trend with the noise does not. The rows on those trends "
    "use the wider range, 0.235 to 0.255.",
    7: "The text calls the cost a penalty on deviations of the state. The formula integrates the squared "
    "control input, which this book calls effort. Both descriptions apply, since that input is linear in the "
    "deviations, but a deviation that calls for no input costs nothing.",
    8: "Even a controlled path is lost in the end, as the paper says. So the switched process is stationary "
    "on any time scale short of an astronomical one, and we check it in that sense.",
    9: "The authors' script draws the ellipse of Figure 5b from the prescribed matrix of reason 2, so it "
    "holds more than 95%. We have not seen the figure. The ellipse of the achieved matrix holds 95%.",
}
# These reasons are remarks: they do not count against the paper.
_IMPLIED = (3, 5, 6, 7, 8, 9)
_UNPRINTED = (5, 6)  # of those, the ones whose number appears nowhere in the paper
# Checks that match one of these patterns are of one statement of the paper, which counts once.
_ONE_STATEMENT = (
    "Extinct of 5,000, in|The same risk|The risk without control",
    "W.. without control",
    "Dual gain",
    "Gain k",
    "(Extinct of 5,000|The risk), dual control",
    "(Extinct of 5,000|The risk), control of x",
    "^4.1 W.. achieved",
    "^4.2 (W.. achieved|P H)",
)
# Programs look claims up by their statements, so those stay; the tables show these in the book's terms.
_SHOWN_AS = {
    "The value of rho at the fold": "The value of rho at the saddle-node bifurcation",
    "The basin reaches past the fold": "The basin of attraction reaches past the bifurcation",
    "The same risk, without sampling": "The risk by time 40,000, without sampling",
    "The Gaussian is a fair proxy: the true share": "The 95% ellipse is a fair proxy: its true share",
    "Extinct of 5,000,": "Paths extinct, of 5,000,",
    "P H(W) P for the target": "The constraint P H(W) P, for the prescribed matrix",
    "Share held by the target's ellipse": "Share of the Gaussian in the ellipse of Figure 5b",
    "Gain k": "Population-only gain k",
    " achieved": " that the control achieves",
    "control of x": "population-only control",
    "The cost penalises the state": "The cost penalises deviations of the state",
    "Spread of the cost": "Standard deviation of the cost",
    "Spread of that time": "Standard deviation of the return time",
}
_HEADINGS = "What the paper states", "What rests on our reading", "The reasons"


@dataclass(frozen=True)
class Claim:
    """One statement of the paper, and whether the computed value ``agrees`` with it.

    ``note`` is the number of the reason why it is known to differ, or None where it should agree.
    """

    section: str
    statement: str
    printed: str
    computed: str
    tolerance: str
    agrees: bool
    note: int | None = None

    @property
    def changed(self) -> bool:
        """Whether the verdict is no longer the one that the book describes."""
        return self.agrees == (self.note is not None)

    @property
    def implied(self) -> bool:
        """Whether the expected value is our reading of the paper, or rests on an assumption of ours."""
        return self.note in _IMPLIED

    @property
    def verdict(self) -> str:
        """The verdict in words, with the number of its reason."""
        word = "agrees" if self.agrees else "differs"
        return f"{word} (CHANGED)" if self.changed else word if self.agrees else f"{word} ({self.note})"


@dataclass(frozen=True, repr=False)
class ClaimsTable:
    """All the ``claims``. It shows those that the paper states, those that it implies, and the reasons."""

    claims: tuple[Claim, ...]

    @property
    def statements(self) -> tuple[tuple[Claim, ...], ...]:
        """The claims that the paper states, grouped so that each of its statements counts once."""
        groups: dict[object, list[Claim]] = {}
        for claim in self.claims:
            if not claim.implied:
                title = f"{claim.section} {claim.statement}"
                shared = (pattern for pattern in _ONE_STATEMENT if re.search(pattern, title))
                groups.setdefault(next(shared, title), []).append(claim)
        return tuple(map(tuple, groups.values()))

    def _table(self, implied: bool) -> Table:
        source = "Expected" if implied else "Paper"
        header = ["Where", "What is checked", source, "Computed", "Allowed", "Verdict"]
        word = "remark" if implied else "differs"
        numbered = [(f"No. {n}, ", claim) for n, group in enumerate(self.statements, 1) for claim in group]
        rows = []
        for number, claim in [("", c) for c in self.claims if c.implied] if implied else numbered:
            statement = claim.statement
            for kept, shown in _SHOWN_AS.items():
                statement = statement.replace(kept, shown)
            values = claim.printed, claim.computed, claim.tolerance, claim.verdict.replace("differs", word)
            rows.append((f"{number}§{claim.section}", statement, *values))
        return Table(header, rows)

    def _tables(self) -> dict[str, Table]:
        return {_HEADINGS[kind]: self._table(kind) for kind in sorted({c.implied for c in self.claims})}

    def __repr__(self) -> str:
        notes = (
            textwrap.fill(f"({n}) {text}", 110, subsequent_indent="    ") for n, text in _REASONS.items()
        )
        tables = (f"{heading}\n\n{table!r}\n" for heading, table in self._tables().items())
        return "\n".join([*tables, f"{_HEADINGS[-1]}\n", *notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{typeset(text)}</li>" for text in _REASONS.values())
        tables = "".join(
            f"<p><b>{name}</b></p>{table._repr_html_()}" for name, table in self._tables().items()
        )
        tables = re.sub(r">differs \((\d)\)<", r"><mark>differs&nbsp;(\1)</mark><", tables)
        return f"{tables.replace('>remark (', '>remark&nbsp;(')}<p><b>{_HEADINGS[-1]}</b></p><ol>{notes}</ol>"


def _near(
    section: str, statement: str, printed: float, value: float, within: float, note: int | None = None
) -> Claim:
    stated = f"{printed:g}" + " (our reading)" * (note in _UNPRINTED)
    shown = f"{round(value, max(0, math.ceil(-math.log10(within)))) + 0:g}"
    return Claim(section, statement, stated, shown, f"±{within:g}", abs(value - printed) <= within, note)


def _same(section: str, statement: str, printed: str, computed: str) -> Claim:
    return Claim(section, statement, printed, computed, "exact", computed == printed)


def _stabilities(model: Model, control: Control | None = None) -> str:
    stable = [e.stable for e in equilibria(model, control)]
    return f"{sum(stable)} stable, {stable.count(False)} unstable"


def _experiment(model: Model, control: Control | None = None, dt: float = 1.0) -> ExtinctionRuns:
    return simulate_extinction(model, 5000, _HORIZON, control=control, method="euler", dt=dt, seed=_SEED)


def _without_control(model: Model) -> Iterator[Claim]:
    def growth(x: float) -> float:
        return float(drift(model, x, model.rho_center)[0] / x)

    fold = model.rho_center - minimize_scalar(lambda x: -growth(x), bounds=(0.1, 0.9)).fun
    yield _near("2", "The value of rho at the fold", 0.25, fold, 1e-6)
    yield _same("2.1", "Equilibria without control", "2 stable, 1 unstable", _stabilities(model))
    edge_x, edge_rho = separatrix(model)
    edge = float(np.interp(0.6, edge_x, edge_rho))
    yield Claim(
        "2.1",
        "The basin reaches past the fold",
        "yes",
        f"at x = 0.6, to rho = {edge:.4f}",
        "rho over 0.25",
        edge > 0.25,
    )
    paths = [
        simulate_path(model, _HORIZON, 0.4, method="euler", dt=_AUTHORS_STEP, seed=seed) for seed in range(40)
    ]
    returned = sum((np.diff((p.x < np.interp(p.rho, edge_rho, edge_x)) * 1) < 0).any() for p in paths)
    yield Claim(
        "2.2",
        "Paths can cross the separatrix and return",
        "yes",
        f"{returned} of 40 new paths do",
        "1 path or more",
        bool(returned),
    )
    margin = round(3 * math.sqrt(2 * 2630 * (1 - 2630 / 5000)))  # three standard errors of a difference
    for unit, dt in (("units", _AUTHORS_STEP), ("steps", 1.0)):
        extinct = _experiment(model, dt=dt).extinct
        yield _near("2.2", f"Extinct of 5,000, in 40,000 time {unit}", 2630, extinct, margin)
    law, (low, high) = solve_extinction(model), binomial_interval(2630, 5000)
    risk = law.risk(_HORIZON)
    yield Claim(
        "2.2",
        "The same risk, without sampling",
        "52.6%",
        f"{risk:.1%}",
        f"{low:.1%} to {high:.1%}",
        bool(low < risk < high),
    )
    yield Claim("6", "The risk without control", "over 50%", f"{risk:.1%}", "over 50%", risk > 0.5)
    formula = (1 + math.sqrt(1 - 4 * 0.247)) / 2
    yield _near("3", "The stable x, by the paper's formula", round(formula, 6), brentq(growth, 0.5, 1), 1e-6)
    for name, printed, value in zip(
        ("W11", "W12", "W22"), (6.1811, -0.6271, 0.08), sensitivity(model).flat[[0, 1, 3]], strict=True
    ):
        yield _near("3", f"{name} without control", printed, value, 5e-5)
    ellipse = confidence_ellipse(model)
    radius2 = ellipse.area / math.pi / math.sqrt(np.linalg.det(ellipse.covariance))
    yield _near("3", "The ellipse's share of the Gaussian", 0.95, chdtr(2, radius2), 1e-6)
    x, rho, mass = law.quasi_stationary.interpolated()
    yield _near(
        "3",
        "The Gaussian is a fair proxy: the true share",
        0.95,
        mass[ellipse.contains(x[:, None], rho)].sum(),
        0.05,
    )


def _under_control(section: str, model: Model, control: Control, rests: str) -> Iterator[Claim]:
    name = "dual control" if section == "4.1" else "control of x"
    rate = growth_rate(model.jacobian + control.gain)
    yield Claim(
        section, f"The {name} stabilises", "yes", f"largest eigenvalue {rate:.3f}", "below 0", bool(rate < 0)
    )
    yield _same("4.3", f"Equilibria, {name}", rests, _stabilities(model, control))
    runs = _experiment(model, control)
    bound = f"{runs.extinct}, so a risk below {percent(runs.interval[1])}"
    yield Claim("4.3", f"Extinct of 5,000, {name}", "none", bound, "exact", runs.extinct == 0)
    exponent = escape_path(model, control=control).log10_mean_time
    shown = f"a mean time near 10^{rounded(exponent, 2)}"
    yield Claim("6", f"The risk, {name}", "near zero", shown, "a time over 10^10", exponent > 10)


def _dual(model: Model) -> Iterator[Claim]:
    dual = dual_control(model, w=0.04)
    for name, printed, value in zip(
        ("k11", "k12", "k21", "k22"), (-0.6271, 0.5548, 0, -0.01), dual.gain.flat, strict=True
    ):
        yield _near("4.1", f"Dual gain {name}", printed, value, 5e-5, note=1 if name == "k11" else None)
    yield _near("4.1", "W11 achieved", 0.04, sensitivity(model, dual)[0, 0], 1e-6)
    yield _near("4.1", "W22 achieved", 0.04, sensitivity(model, dual)[1, 1], 1e-6)
    path = simulate_path(model, 10 * _HORIZON, control=dual, method="euler", dt=_AUTHORS_STEP, seed=_SEED)
    yield _near(
        "4.1", "W11 simulated at the authors' step", 0.04, path.x.var() / model.epsilon**2, 2e-3, note=5
    )
    yield from _under_control("4.1", model, dual, "1 stable, 0 unstable")


def _population_only(model: Model) -> Iterator[Claim]:
    control = paper_population_control(model, w=0.8)
    target, achieved = control.target, sensitivity(model, control)
    assert target is not None
    yield _near("4.2", "Gain k11", -0.0451, control.gain[0, 0], 5e-5)
    yield _near("4.2", "Gain k12", 0.4639, control.gain[0, 1], 5e-5)
    H = residual(model.jacobian, model.noise_matrix, target)
    yield _near("4.2", "P H(W) P for the target", 0, H[1, 1], 1e-4, note=2)
    for name, printed, value in zip(
        ("W11", "W12", "W22"), (0.8, -0.6271, 0.8), achieved.flat[[0, 1, 3]], strict=True
    ):
        yield _near("4.2", f"{name} achieved", printed, value, 1e-4, note=2)
    x, rho = (
        np.random.default_rng(_SEED)
        .multivariate_normal(model.stable_point, model.epsilon**2 * achieved, 10**6, method="cholesky")
        .T
    )
    held = Ellipse(model.stable_point, model.epsilon**2 * target).contains(x, rho).mean()
    yield _near("4.2", "Share held by the target's ellipse", 0.95, held, 5e-3, note=9)
    best = population_control(model, w11=achieved[0, 0])
    saving = 1 - mean_effort(model, best) / mean_effort(model, control)
    free = _near(
        "4.2", "W12 must keep its uncontrolled value", -0.6271, sensitivity(model, best)[0, 1], 1e-4, note=3
    )
    yield replace(free, computed=f"{free.computed} takes {saving:.1%} less effort than the published gain")
    yield from _under_control("4.2", model, control, "2 stable, 1 unstable")


def _strategy(model: Model) -> Iterator[Claim]:
    control, (x_star, rho_center) = paper_population_control(model), model.stable_point
    rule = Threshold(0.432, x_star - 0.005)
    quiet, loud, wide, narrow = (
        simulate_returns(replace(model, epsilon=epsilon), control, rule, 20_000, rho=(low, 0.255), seed=_SEED)
        for epsilon, low in ((0.001, 0.235), (0.02, 0.235), (0.005, 0.235), (0.005, 0.243))
    )
    ratio = narrow.mean_cost.value / wide.mean_cost.value
    yield _near("5", "Ratio of the costs from the two stated ranges of rho", 1, ratio, 0.05, note=6)
    # A penalty on the state would charge for this displacement; the control has no need to act on it.
    away = (x_star - 0.05, rho_center + 0.05 * control.gain[0, 0] / control.gain[0, 1])
    charge = round(float(drift(model, *away, control)[0] - drift(model, *away)[0]) ** 2, 20)
    yield Claim(
        "5",
        "The cost penalises the state",
        "yes",
        f"a displaced state can cost {charge:g}",
        "a cost over 0",
        charge > 0,
        7,
    )
    for statement, printed, change, low, high in (
        ("Mean cost", "barely rises", loud.costs.mean() / quiet.costs.mean(), 1, 1.25),
        ("Spread of the cost", "rises", loud.costs.std() / quiet.costs.std(), 1.05, math.inf),
        ("Mean return time", "falls slightly", loud.times.mean() / quiet.times.mean(), 0.75, 1),
        ("Spread of that time", "rises", loud.times.std() / quiet.times.std(), 1.05, math.inf),
    ):
        allowed = f"a factor of {low:g} to {high:g}" if high < math.inf else f"a factor over {low:g}"
        yield Claim(
            "5",
            f"{statement}, as epsilon goes from 0.001 to 0.02",
            printed,
            f"multiplied by {change:.2f}",
            allowed,
            bool(low < change < high),
        )
    relapse = solve_extinction(model, rule.trigger, start=(rule.release, rho_center)).risk(1000)
    yield Claim(
        "5", "Relapse within 1,000 of switching off", "unlikely", f"{relapse:.1%}", "below 5%", relapse < 0.05
    )
    settled = evaluate_rule(model, control, rule, tolerance=0.05)
    runs = simulate_switching(model, control, rule, 128, 250_000, level=0.4, seed=_SEED)
    ratio = runs.fraction_on.value / settled.fraction_on
    shown = f"long paths are under control {ratio:.1f} times as much as the stationary distribution says"
    holds = abs(ratio - 1) < 0.2 and not runs.collapses
    statement = "Switching makes a stationary process, in the sense of reason 8"
    yield Claim("5", statement, "yes", shown, "0.8 to 1.2 times, and no path lost", holds)
    on = settled.fraction_on
    yield Claim("6", "Share of time under control", "small", f"{on:.2%}", "below 1%", on < 0.01)


def check_claims() -> ClaimsTable:
    """Recompute every claim with the paper's parameters. Simulations use fixed seeds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # coarse for the dual control; reason 5 says so
        claims = [
            claim
            for part in (_without_control, _dual, _population_only, _strategy)
            for claim in part(Model())
        ]
    return ClaimsTable(tuple(sorted(claims, key=lambda claim: claim.section)))
