import inspect
import math
import re
import warnings
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import allee_lib as al

MODEL = al.Model()
CONTROL, RULE = al.paper_population_control(MODEL), al.Threshold(0.432, 0.55)
HERD_VALUES = {
    "carrying_capacity": 400,
    "allee_threshold": 180,
    "decline_rate": 1,
    "demographic_variance": 1,
    "environment_sd": 0.125,
    "correlation_time": 3,
}
HERD = al.Population(**HERD_VALUES)
LAW, RUNS = al.solve_extinction(MODEL), al.ExtinctionRuns(np.array([1.0, math.inf]), 10.0, 1.0, 0)
ELLIPSE = al.confidence_ellipse(MODEL)
SWITCHED = {"model": MODEL, "control": CONTROL, "rule": RULE}
PRICED = {"model": MODEL, "control": CONTROL, "fixed_cost": 1e-3, "floor": 0.432}
STATE = {"x": 0.5, "rho": 0.25}
# Every public call that takes arguments, with some that work.
CALLS = {
    al.Model: {},
    al.Control: {"gain": [[-1, 0], [0, 0]]},
    al.Ellipse: {"center": [1, 1], "covariance": [[1, 0], [0, 1]]},
    al.Threshold: {"trigger": 0.25, "release": 1},
    al.SwitchingCurves: {"rho": [0, 1], "trigger": [1, 1], "release": [2, 2]},
    al.Population: HERD_VALUES,
    al.drift: {"model": MODEL, **STATE},
    al.equilibria: {"model": MODEL},
    al.separatrix: {"model": MODEL},
    al.sensitivity: {"model": MODEL},
    al.mean_effort: {"model": MODEL, "control": CONTROL},
    al.confidence_ellipse: {"model": MODEL, "confidence": 0.5},
    al.dual_control: {"model": MODEL, "w": 1},
    al.paper_population_control: {"model": MODEL, "w": 1},
    al.population_control: {"model": MODEL, "w11": 1, "w12": 0},
    al.simulate_extinction: {"model": MODEL, "paths": 4, "horizon": 10, "dt": 1, "seed": 1},
    al.simulate_path: {"model": MODEL, "horizon": 10, "start": [1, 0.25], "seed": 1},
    al.simulate_returns: {**SWITCHED, "paths": 4, "rho": [0.25, 0.25], "seed": 1},
    al.simulate_switching: {**SWITCHED, "paths": 4, "horizon": 10, "seed": 1},
    al.solve_extinction: {"model": MODEL, "level": 0.375},
    al.elasticities: {"model": MODEL},
    al.escape_path: {"model": MODEL, "level": 0.5},
    al.evaluate_rule: {**SWITCHED, "safe_level": 0.5},
    al.optimal_rule: PRICED,
    al.best_threshold: PRICED,
    al.least_effort: {"model": MODEL},
    al.evaluate_push: {"model": MODEL, "push": lambda x, rho: 0.07 * (0.49 - x).clip(0), "level": 0.375},
    al.Population.from_model: {"model": MODEL, "carrying_capacity": 100, "decline_rate": 1},
    HERD.assess: {"horizon": 10, "level": 20, "current": 300},
    HERD.plan: {"horizon": 10, "level": 20, "spread": 25},
    HERD.evaluate: {"programme": al.Releases(200, 250, 20), "horizon": 10, "level": 20, "paths": 100},
    HERD.design: {"horizon": 2, "level": 20, "current": 300, "target": 0.25, "cap": 20},
    HERD.trade_off: {"horizon": 2, "level": 20, "current": 300, "cap": 20, "targets": [0.25], "goal": 250},
    HERD.to_density: {"individuals": [1, 2]},
    HERD.to_individuals: {"x": 1},
    HERD.to_model_time: {"years": 1},
    HERD.to_years: {"t": 1},
    LAW.risk: {"t": [1000, 2000]},
    LAW.risk_error: {"t": 1000},
    LAW.mean_time_from: STATE,
    RUNS.risk_curve: {"t": [1, 2]},
    RULE.levels: {"rho": 0.25},
    RULE.switches_on: STATE,
    RULE.switches_off: STATE,
    ELLIPSE.contains: STATE,
    ELLIPSE.outline: {"points": 10},
}
MAY_BE_NEGATIVE = {"rho", "w12"}
MAY_BE_ZERO = {"phi", "psi", "epsilon", "level", "seed", "penalty", "demographic_variance", "environment_sd"}
MAY_BE_ZERO |= {"cap", "count_error", "delay", "survival", "unsafe_price"}
MAY_BE_ZERO |= {"x", "t", "years", "individuals", *MAY_BE_NEGATIVE}


def assert_rejected(call, arguments, name):
    with pytest.raises(ValueError) as caught:
        call(**arguments)
    assert re.match(rf"{re.escape(name)}=\S.*: .*\buse \S", str(caught.value)), caught.value


def test_no_public_function_is_left_out():
    functions = {value for name, value in inspect.getmembers(al, inspect.isfunction) if name in al.__all__}
    assert functions - set(CALLS) == {al.check_claims, al.read_census}  # the reader has tests of its own


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_nonsense_in_any_parameter_is_named(call):
    for name in inspect.signature(call).parameters:
        nonsense = [math.nan, -math.inf, "text", {}]
        nonsense += [math.inf] * (call not in (HERD.to_years, HERD.to_model_time))
        nonsense += [-1] * (name not in MAY_BE_NEGATIVE) + [0] * (name not in MAY_BE_ZERO)
        for value in nonsense:
            assert_rejected(call, CALLS[call] | {name: value}, name)


@pytest.mark.parametrize(
    "call",
    [c for c in CALLS if "model" in CALLS[c] and c not in (al.drift, al.equilibria)],
    ids=lambda call: call.__name__,
)
@pytest.mark.parametrize("rho_center", [0.25, 0.3])
def test_the_fold_is_named_where_a_stable_point_is_needed(call, rho_center):
    arguments = {name: value for name, value in CALLS[call].items() if name != "start"}
    assert_rejected(call, arguments | {"model": al.Model(rho_center)}, "rho_center")


@pytest.mark.parametrize(
    "call", [c for c in CALLS if "control" in inspect.signature(c).parameters], ids=lambda call: call.__name__
)
def test_a_gain_that_does_not_stabilise(call):
    assert_rejected(call, CALLS[call] | {"control": al.Control([[1, 0], [0, 0]])}, "control.gain")


@pytest.mark.parametrize(
    ("call", "changes"),
    [
        (al.population_control, {"w12": 0.3}),
        (al.paper_population_control, {"w": 0.08}),
        (al.simulate_extinction, {"level": 0.6}),
        (al.solve_extinction, {"level": MODEL.stable_point[0]}),
        (al.escape_path, {"level": 0.6}),
        (al.evaluate_rule, {"level": 0.45}),
        (al.least_effort, {"safe_level": 0.6, "unsafe_price": 1e-6}),
        (al.least_effort, {"unsafe_price": 5}),
        (al.least_effort, {"level": 1e-100}),
        (al.evaluate_push, {"level": 1e-100}),
        (al.optimal_rule, {"floor": 0.6}),
        (al.optimal_rule, {"floor": 0.2}),
        (al.Threshold, {"release": 0.25}),
        (al.SwitchingCurves, {"release": [2, 1]}),
        (al.Population, {"allee_threshold": 500}),
        (al.Ellipse, {"covariance": [[1, 2], [2, 1]]}),
        (al.confidence_ellipse, {"confidence": 95}),
        (HERD.assess, {"level": 300}),
        (HERD.design, {"goal": 20}),
        (HERD.trade_off, {"targets": [0.1, 5]}),
        (HERD.trade_off, {"targets": []}),
        (HERD.plan, {"spread": 1000}),
        (HERD.plan, {"stop": 200, "start": 250}),
        (al.simulate_extinction, {"method": "milstein"}),
        (al.simulate_extinction, {"dt": 100}),
        (al.simulate_extinction, {"dt": 3, "method": "euler", "control": al.dual_control(MODEL)}),
        (al.simulate_extinction, {"paths": 1e12}),
        (al.simulate_extinction, {"paths": 2.5}),
        (al.simulate_extinction, {"horizon": 1e15}),
        (al.simulate_path, {"horizon": 1e11}),
        (RUNS.risk_curve, {"t": 11}),
    ],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_impossible_requests_name_their_first_change(call, changes):
    assert_rejected(call, CALLS[call] | changes, next(iter(changes)))


@pytest.mark.parametrize(
    ("name", "levels"), [("release", (0.432, 1e200)), ("trigger", (1e100, 1e200)), ("trigger", (1e-100, 0.5))]
)
def test_a_rule_that_no_grid_can_hold(name, levels):
    arguments = {"control": al.dual_control(MODEL), "rule": al.Threshold(*levels)}
    assert_rejected(al.evaluate_rule, SWITCHED | arguments, name)


def has_the_papers_level(call):
    level = inspect.signature(call).parameters.get("level")
    return level is not None and level.default == 0.4


@pytest.mark.parametrize(
    "call", [c for c in CALLS if has_the_papers_level(c)], ids=lambda call: call.__name__
)
def test_only_a_default_level_above_the_allee_threshold_is_warned_of(call):
    def warned(rho_center, **level):
        arguments = {name: value for name, value in CALLS[call].items() if name != "level"}
        with warnings.catch_warnings(record=True, action="always") as caught:
            call(**arguments | level | {"model": al.Model(rho_center, phi=0, epsilon=0.1)})
        return caught

    (warning,) = warned(0.21)
    assert (warning.category, warning.filename) == (al.ThresholdWarning, __file__)
    assert re.search(r"level=0\.4 .* threshold, 0\.3\. .* Pass a level below", str(warning.message))
    assert warned(0.21, level=0.4) == warned(0.24) == []  # the second threshold is 0.4 itself


def same(a, b):
    if isinstance(a, al.TradeOff):
        return all(map(same, a.designs, b.designs))
    if isinstance(a, al.Density):
        return all(map(same, a, b))
    if is_dataclass(a):
        return all(same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a) if f.name[0] != "_")
    return a == b if isinstance(a, dict) else np.array_equal(a, b)


@pytest.mark.filterwarnings(
    "ignore::allee_lib.ThresholdWarning"
)  # w = 1 is a poor design, but a whole number
@pytest.mark.parametrize("call", [c for c in CALLS if CALLS[c] is not PRICED], ids=lambda call: call.__name__)
def test_integers_lists_and_numpy_values_work_alike(call):
    def converted(scalar, sequence):
        kinds = {int: scalar, float: scalar, list: sequence}
        return {name: kinds.get(type(value), lambda v: v)(value) for name, value in CALLS[call].items()}

    plain = call(**CALLS[call])
    assert same(plain, call(**converted(float, tuple)))
    assert same(plain, call(**converted(np.float32, np.array)))
