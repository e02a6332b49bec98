import math
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.special import ndtr
from support import models

import allee_lib as al


def prey_and_predator(size=1.0, rate=1.0, epsilon=0.02):
    """With prey counted in units of 1 / size, and time in units of 1 / rate."""

    def drift(n, y, rho):
        x = n / size
        prey = size * (x * x * (1 - x) - rho * x - x * y)
        return rate * prey, rate * 0.1 * y * (x - 0.55), rate * -0.01 * (rho - 0.2)

    def noise(n, y, rho):
        return np.sqrt(rate * 0.1 * n * size), np.sqrt(rate * 0.01 * y), 0.04 * rate**0.5

    return al.SDE(drift, noise, epsilon, {"x": 0.5 * size, "y": 0.05, "rho": 0.2}, ["x", "y"])


PAIR = prey_and_predator()
OU = al.SDE(lambda x: -0.5 * (x - 3), lambda x: 2.0, 0.1, {"x": 1})
CHAIN = np.array([[-1.0, 0.5, 0, 0], [-0.3, -0.4, 0.6, 0], [0, 0.2, -0.8, 0.5], [0.1, 0, 0, -0.5]])
SHARED = np.array([[1.0, 0.2], [0.5, 0], [0, 0.7], [0.3, -0.4]])
FOUR = al.SDE(
    lambda *state: CHAIN @ (np.array(state) - [[5], [0], [-2], [1]]),
    lambda *state: SHARED,
    epsilon=0.1,
    near={"a": 4, "b": 0, "c": -1, "d": 2},
)


def test_mate_finding():
    lonely = al.SDE(
        lambda x, rho: (x * x * (1 - x) / (x + 0.3) - rho * x, -0.01 * (rho - 0.24)),
        lambda x, rho: (np.sqrt(0.1 * x), 0.04),
        0.005,
        {"x": 0.7, "rho": 0.24},
    )
    assert lonely.stable_point == approx([(0.76 + math.sqrt(0.76**2 - 4 * 0.072)) / 2, 0.24], rel=1e-12)
    assert lonely.sensitivity().flat[[0, 1, 3]] == approx([0.330421, -0.137356, 0.08], abs=1e-6)


@pytest.mark.parametrize(("size", "rate"), [(1, 1), (1e9, 1), (1e-9, 1), (1e6, 1e5), (1e-4, 1e-6)])
def test_prey_and_predator_in_any_units(size, rate):
    pair, units = prey_and_predator(size, rate), np.array([size, 1, 1])
    assert pair.stable_point / units == approx([0.55, 0.0475, 0.2], rel=1e-10)
    entries = (pair.sensitivity() / np.outer(units, units))[np.triu_indices(3)]
    assert entries == approx([2.348659, -0.05, -0.134866, 0.089345, -0.064061, 0.08], abs=1e-6)
    for row, gain, effort in [
        (0, [-0.144305, 0, 0.168669], 0.0137615),
        (1, [0.013220, -0.120592, -0.112367], 0.000169394),
    ]:
        K = pair.regulate("x", 0.4 * size**2, acts_on=[pair.names[row]])
        assert K[row] * units / units[row] / rate == approx(gain, abs=1e-6)
        assert not np.delete(K, row, axis=0).any()
        assert pair.mean_effort(K) / (0.02 * units[row] * rate) ** 2 == approx(effort, rel=1e-5)
        W = pair.sensitivity(K)
        assert pair.sensitivity(pair.prescribe(W, [pair.names[row]])) / W == approx(1, rel=1e-6)
    with pytest.raises(ValueError, match=r"W\[rho, rho\] is fixed at 0.08"):
        pair.prescribe(np.diag(0.04 * units**2), acts_on=["x"])


@given(models())
def test_the_papers_model_agrees_with_its_closed_forms(model):
    plain = al.SDE.from_model(model)
    assert plain.stable_point == approx(model.stable_point, rel=1e-9)
    assert plain.jacobian == approx(model.jacobian, rel=1e-7)
    assert plain.noise_matrix == approx(model.noise_matrix)
    assert plain.ellipse("x", "rho").area == approx(al.confidence_ellipse(model).area, rel=1e-5)


def test_the_papers_gains(model):
    plain = pickle.loads(pickle.dumps(al.SDE.from_model(model)))
    assert plain.prescribe(0.04 * np.eye(2)).ravel() == approx([-0.6326931, 0.5547723, 0, -0.01], abs=1e-7)
    achieved = [[0.3157922, -0.0627107], [-0.0627107, 0.08]]
    assert plain.prescribe(achieved, ["x"]).ravel() == approx([-0.0451038, 0.4639389, 0, 0], abs=1e-6)
    assert plain.regulate("x", 0.3157922, "x")[0] == approx([-0.10234, 0.32798], abs=1e-5)


def test_one_variable():
    assert OU.sensitivity().item() == approx(2**2 / (2 * 0.5))
    assert OU.regulate("x", 1).item() == approx(-1.5) == OU.prescribe([[1]]).item()
    runs = OU.simulate(4000, 30, gain=[[-1.5]], seed=1, every=3000)
    assert runs.states[-1].var() == approx(0.1**2, rel=0.08)
    assert runs.effort_rate.value == approx(1.5**2 * 0.1**2, rel=0.02)
    assert runs.fraction_on.value == 1


def test_the_risk_of_a_nearly_free_brownian_motion_follows_the_reflection_principle():
    walk = al.SDE(lambda x: -1e-6 * (x - 1), lambda x: 1.0, 1.0, {"x": 2})
    runs = walk.simulate(20_000, 1, dt=0.002, seed=2)
    missed = 0.5826 * math.sqrt(0.002)  # Siegmund's correction, for crossings between steps
    assert runs.risk.value == approx(2 * ndtr(-1 - missed), abs=0.012)
    assert np.mean(runs.times <= 0.5) == approx(2 * ndtr(-(1 + missed) / 0.5**0.5), abs=0.01)
    assert runs.risk.high - runs.risk.low == approx(2 * 1.96 * (0.305 * 0.695 / 20_000) ** 0.5, rel=0.05)


def test_four_variables_with_shared_noise():
    assert FOUR.stable_point == approx([5, 0, -2, 1], abs=1e-10)
    assert FOUR.jacobian == approx(CHAIN, abs=1e-10)
    K = FOUR.regulate("a", 0.4, acts_on=["b", "d"])
    closed = np.kron(np.eye(4), CHAIN + K) + np.kron(CHAIN + K, np.eye(4))
    W = np.linalg.solve(closed, -(SHARED @ SHARED.T).ravel()).reshape(4, 4)
    assert FOUR.sensitivity(K) == approx(W)
    assert W[0, 0] == approx(0.4)
    runs = FOUR.simulate(8000, 15, dt=0.01, gain=K, seed=3, every=1500)
    assert np.cov(runs.states[-1]) / 0.1**2 == approx(W, abs=0.06 * W.max())
    c, a = runs.states[-1, [2, 0]]
    assert FOUR.ellipse("c", "a", K, 0.9).contains(c, a).mean() == approx(0.9, abs=0.015)


def test_no_nearby_gain_gives_the_same_variance_for_less():
    K = FOUR.regulate("a", 0.4, acts_on=["b", "d"])
    for nudge in np.random.default_rng(0).normal(0, 0.02, (20, 4, 4)) * [[0], [1], [0], [1]]:
        best = FOUR.regulate("a", FOUR.sensitivity(K + nudge)[0, 0], acts_on=["b", "d"])
        assert FOUR.mean_effort(best) < FOUR.mean_effort(K + nudge)


def test_switching_agrees_with_the_compiled_simulator(printed):
    model, rule = al.Model(epsilon=0.02), al.Threshold(0.45, 0.54)
    common = {"level": 0.44, "dt": 0.5, "seed": 4}
    plain = al.SDE.from_model(model).simulate(3000, 2000, gain=printed.gain, rule=rule, **common)
    fast = al.simulate_switching(model, printed, rule, 20_000, 2000, method="euler", **common)
    assert 0.05 < plain.risk.value < 0.95
    assert plain.risk.value == approx(fast.collapses / 20_000, abs=0.03)
    assert plain.fraction_on.value == approx(fast.fraction_on.value, rel=0.06)
    assert plain.effort_rate.value == approx(fast.effort_rate.value, rel=0.06)


def test_the_pair_with_and_without_help():
    question = {"horizon": 2000, "dt": 0.25, "level": 0.2, "seed": 5}
    assert PAIR.simulate(2000, **question).risk.value == approx(0.283, abs=0.035)
    K = PAIR.regulate("x", 0.4, ["y"])
    runs = PAIR.simulate(1000, gain=K, rule=al.Threshold(0.48, 0.54), **question)
    assert runs.risk.value == 0 < runs.risk.high
    assert (runs.fraction_on.value, runs.effort_rate.value / 2e-8) == approx((0.044, 1), rel=0.1)
    assert repr(pickle.loads(pickle.dumps(runs))) == repr(runs)


def test_a_path_without_noise_switches_with_hysteresis_and_ends_on_time():
    quiet = replace(OU, epsilon=0)
    runs = quiet.simulate(1, 2.0005, dt=0.001, gain=[[-1.5]], rule=al.Threshold(1, 2), start=[1], every=1)
    switch_off = math.log(2) / 2
    assert runs.t[-1] == approx(2.0005)
    assert runs.t[runs.on[:, 0]].max() == approx(switch_off, abs=0.002)
    assert runs.states[-1].item() == approx(3 - math.exp(-0.5 * (2.0005 - switch_off)), abs=0.002)
    assert runs.effort_rate.value * 2.0005 == approx(1.5**2 * (4 - 1) / 4, rel=0.01)


def test_a_lost_path_stays_and_a_nonnegative_variable_stays_so():
    runs = prey_and_predator(epsilon=0.3).simulate(200, 300, dt=0.25, level=0.1, seed=6, every=4)
    assert runs.states[:, 1].min() == 0
    is_lost = runs.times < 200
    assert is_lost.any()
    assert (runs.states[200:, :, is_lost] == runs.states[-1][:, is_lost]).all()


def test_memory_does_not_grow_with_the_horizon():
    peaks = []
    for horizon in (1, 1, 40):
        tracemalloc.start()
        OU.simulate(500, horizon, seed=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_step_is_coarse_beside_a_fast_rate_or_a_slowly_damped_cycle():
    cycle = al.SDE(lambda x, y: (-0.01 * x + y, -x - 0.01 * y), lambda x, y: (1, 1), 0.1, {"x": 1, "y": 1})
    for run in (
        lambda: OU.simulate(1, 1, dt=0.2, gain=[[-2]]),
        lambda: cycle.simulate(1, 1, dt=0.01, level=-9),
    ):
        with pytest.warns(al.AccuracyWarning, match="coarse"):
            run()


def test_the_default_step_is_short_beside_strong_noise_and_arguments_may_be_changed():
    def drift(n):
        n /= 1000
        return 10 * n * (1 - n)

    wild = al.SDE(drift, lambda n: n, 0.3, {"n": 900}, ["n"])
    assert wild.stable_point == approx([1000])
    assert wild.simulate(1000, 100, seed=7).risk.value == 0  # noise in proportion to n never reaches 0
    with pytest.warns(al.AccuracyWarning):
        wild.simulate(1, 20, dt=1)


def with_drift(drift, **near):
    return al.SDE(drift, lambda *state: [1] * len(state), 1.0, near)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: with_drift(lambda x: x * x + 1, x=1), "near=.*no equilibrium"),
        (lambda: with_drift(lambda x: np.exp(-x), x=1), "near="),
        (lambda: with_drift(lambda x: x * (x - 1) * (3 - x), x=1.1), "near=.*x = 1, which is not stable"),
        (lambda: with_drift(lambda x, y: (x - x * y, x * y - y), x=1.1, y=0.9), "not stable"),
        (lambda: replace(PAIR, near={"x": 0.01, "y": 0.01, "rho": 0.2}), "not above 0"),
        (lambda: with_drift(lambda x, y: (-x,), x=1, y=1), "drift=.*one value for each"),
        (lambda: with_drift(lambda x, y: -x, x=1, y=1), "drift=.*one value for each"),
        (lambda: with_drift(lambda x: -x, x=1, y=1), r"drift=.*\(x, y\)"),
        (lambda: with_drift(lambda x: 1 - math.exp(x), x=1), "NumPy arrays"),
        (lambda: replace(PAIR, noise=lambda x, y, rho: (1, 1)), "noise=.*one value for each"),
        (lambda: replace(PAIR, noise=lambda x, y, rho: ([1, 0], [1], [0, 1])), "noise=.*equal length"),
        (lambda: replace(PAIR, noise=lambda x, y, rho: (1, [1, 0], [0, 1])), "noise="),
        (lambda: with_drift(lambda a, b: (2 * b - a, a / 2 - b * np.sum([a, b])), a=0.6, b=0.3), "mixes"),
        (lambda: with_drift(lambda a, b: (1 - a, 2 - b), b=1, a=1), "another order"),
        (lambda: with_drift(lambda x: 1 - x - 9 * np.maximum(x - 1, 0), x=0.9), "kink"),
        (lambda: with_drift(lambda x: x * (1 - x / 100) - np.where(x > 80, 0.6 * x, 0), x=80), "near="),
        (lambda: replace(PAIR, noise=lambda x, y, rho: np.diag([x, y, rho])), "noise="),
        (lambda: replace(PAIR, nonnegative=["z"]), "nonnegative=.*'x', 'y', 'rho'"),
        (lambda: PAIR.regulate("z", 0.4), "name='z'"),
        (lambda: PAIR.regulate("x", 0.4, ["z"]), "acts_on="),
        (lambda: PAIR.regulate("x", 0.4, []), "acts_on="),
        (lambda: PAIR.regulate("x", 3), "w=3.*2.34865"),
        (lambda: PAIR.regulate("rho", 0.04, ["x"]), r"W\[rho, rho\] stays at 0.08 "),
        (lambda: PAIR.ellipse("x", "x"), "different"),
        (lambda: PAIR.prescribe(np.ones((3, 3))), "positive definite"),
        (
            lambda: PAIR.prescribe(np.eye(3), ["x"]),
            r"W\[x, y\] is fixed at -0.05, .*0.00475 W\[x, rho\] -0.01 W\[",
        ),
        (lambda: FOUR.prescribe(np.eye(4)), "needs noise of its own"),
        (lambda: PAIR.sensitivity(np.eye(3)), "does not stabilise"),
        (lambda: PAIR.simulate(1, 1, level=0.6), "level=0.6.*below 0.55"),
        (lambda: PAIR.simulate(1, 1, rule=al.Threshold(0.4, 0.5)), "gain=None"),
        (lambda: PAIR.simulate(1, 1, start=[0.5, -1, 0.2]), "start="),
        (lambda: PAIR.simulate(10**6, 1e4, every=1), "every=1"),
        (lambda: PAIR.simulate(1, 100, dt=50), "dt=50.*unstable"),
        (lambda: with_drift(lambda x: (x - 1) * (x - 2), x=1).simulate(9, 9, start=[5]), "overflowed"),
    ],
)
def test_refusals_give_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.filterwarnings("ignore::allee_lib.ThresholdWarning")
def test_a_model_with_other_equations_is_sent_to_sde():
    class MateFinding(al.Model):
        stable_point = (0.649072, 0.24)

    for call in (
        al.simulate_extinction,
        al.solve_extinction,
        al.equilibria,
        al.dual_control,
        al.SDE.from_model,
    ):
        with pytest.raises(ValueError, match="use SDE"):
            call(MateFinding(0.24))
