import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.special import logsumexp
from support import agrees, models

import allee_lib as al


@pytest.mark.parametrize(
    ("epsilon", "mean_time", "risk"),
    [
        (0.003, 1.837e8, 2.16e-4),
        (0.004, 7.124e5, 0.05429),
        (0.005, 55_004, 0.51625),
        (0.007, 5919, 0.99899),
        (0.01, 1701, 1),
    ],
)
def test_reference_values(epsilon, mean_time, risk):
    law = al.solve_extinction(al.Model(epsilon=epsilon), level=0.4)
    assert law.mean_time == approx(mean_time, rel=0.002)
    assert law.risk(40_000) == approx(risk, abs=min(0.001, risk / 50))
    assert 0 < law.error <= 1e-3


def test_the_parts_of_the_law_agree_with_each_other(model):
    law = al.solve_extinction(model)
    assert 1 / law.decay_rate == approx(54_800, rel=1e-3)
    t = np.linspace(0, 1e6, 100_001)
    assert np.trapezoid(1 - law.risk(t), t) == approx(law.mean_time, rel=1e-3)
    assert law.risk(law.median_time) == approx(0.5)
    elsewhere = al.solve_extinction(model, start=(0.47, 0.249)).mean_time
    assert law.mean_time_from([0.3, 0.47], 0.249) == approx([0, elsewhere], rel=2e-3)


@pytest.mark.parametrize(
    ("rho", "v", "level"), [(0.247, 1e-4, 0.4), (0.2, 3e-3, 0.1), (0.2, 0.05, 0), (0.05, 0.5, 0)]
)
@pytest.mark.parametrize("phi", [0, 1e-5])
def test_the_one_dimensional_integral(rho, v, level, phi):
    def potential(x):
        return 2 / v * (x**2 / 2 - x**3 / 3 - rho * x)

    def slope(y):
        return quad(
            lambda z: 2 * math.exp(potential(z) - potential(y)) / (v * z), y, 6, points=[x_star, 1.5]
        )[0]

    model = al.Model(rho_center=rho, lam=0.5, phi=phi, psi=v, epsilon=1)
    x_star = model.stable_point[0]
    assert al.solve_extinction(model, level).mean_time == approx(quad(slope, level, x_star)[0], rel=2e-3)


CASES = {
    "more noise": (al.Model(epsilon=0.01), 0.4, None, None),
    "fast environment": (al.Model(0.23, lam=2, phi=1, psi=0.1, epsilon=0.12), 0.2, None, None),
    "small population": (al.Model(0.2, lam=0.1, phi=0.05, psi=1, epsilon=0.15), 0, None, None),
    "huge noise": (al.Model(0.1, lam=0.5, phi=0.3, psi=1, epsilon=0.7), 0, None, None),
    "no demographic noise": (al.Model(0.24, lam=0.05, phi=0.4, psi=0, epsilon=0.01), 0.3, None, None),
    "past the fold": (al.Model(0.255, epsilon=0.02), 0.3, None, (0.6, 0.25)),
    "control of x": (al.Model(epsilon=0.06), 0.45, al.paper_population_control(al.Model()), None),
    "dual control": (al.Model(epsilon=0.2), 0.45, al.dual_control(al.Model()), None),
}


@pytest.mark.parametrize(("model", "level", "control", "start"), CASES.values(), ids=CASES)
def test_simulation_against_the_equation(model, level, control, start):
    law = al.solve_extinction(model, level, control=control, start=start, tolerance=3e-3)
    for horizon in (law.median_time / 2, 2 * law.median_time):
        runs = al.simulate_extinction(model, 20_000, horizon, level, control=control, start=start, seed=1)
        assert agrees(runs, law.risk(horizon))


def test_the_quasi_stationary_density_against_simulated_survivors():
    model = al.Model(epsilon=0.007)
    x, rho, mass = al.solve_extinction(model).quasi_stationary.interpolated()
    paths = (al.simulate_path(model, 1000, 0.4, seed=seed) for seed in range(2000))
    ends = np.array([(p.x[-1], p.rho[-1]) for p in paths if math.isinf(p.extinction_time)])
    assert mass.sum() == approx(1)
    for nodes, weights, sample in zip((x, rho), (mass.sum(axis=1), mass.sum(axis=0)), ends.T, strict=True):
        assert nodes @ weights == approx(sample.mean(), abs=4 * sample.std() / len(sample) ** 0.5)
        assert np.cov(nodes, aweights=weights, ddof=0) ** 0.5 == approx(sample.std(), rel=0.1)


def test_elasticities_against_independent_solutions(model):
    slopes = al.elasticities(model)
    for name, value in vars(model).items():
        step = 1e-4 if name == "rho_center" else 0.02
        low, high = (
            al.solve_extinction(replace(model, **{name: value * math.exp(s)})) for s in (-step, step)
        )
        assert slopes[name] == approx(math.log(high.mean_time / low.mean_time) / (2 * step), rel=0.01)


def test_a_time_too_long_to_resolve_points_to_the_action(model, printed):
    for case, control in ((al.Model(epsilon=0.001), None), (model, printed)):
        with pytest.raises(al.TooRareError, match="escape_path") as caught:
            al.solve_extinction(case, control=control)
        assert pickle.loads(pickle.dumps(caught.value)).mean_time_above == caught.value.mean_time_above > 1e10
    assert al.TooRareError("Too rare.").mean_time_above is None


def test_a_fall_from_below_the_threshold_needs_no_wait_at_the_stable_point():
    with pytest.warns(al.AccuracyWarning, match="the risk to"):  # so sudden a rise is too sharp for the grid
        law = al.solve_extinction(al.Model(epsilon=0.001), level=0.1, start=(0.3, 0.247))
    assert law.mean_time == approx(quad(lambda x: 1 / (0.247 * x - x * x * (1 - x)), 0.1, 0.3)[0], rel=3e-4)
    assert law.risk([10, 15]) == approx([0, 1], abs=0.05)
    for unknown in (lambda: law.decay_rate, lambda: law.mean_time_from(0.5, 0.247)):
        with pytest.raises(al.ResolutionError):
            unknown()


def test_a_rare_return_to_the_stable_point_is_not_overlooked():
    with pytest.raises(al.TooRareError, match="return to the stable point") as caught:
        al.solve_extinction(al.Model(epsilon=0.001), level=0.1, start=(0.435, 0.247))
    assert 40 < caught.value.mean_time_above < 60


@pytest.mark.filterwarnings("ignore::allee_lib.AccuracyWarning")
@pytest.mark.parametrize("v", [1e-3, 7e-4, 2e-4])
@pytest.mark.parametrize("start", [0.01, 0.02, 0.045, 0.06, 0.25, 0.35, 0.9])
def test_under_weak_noise_a_start_gets_its_mean_time_or_a_true_bound(v, start):
    """Against the one-dimensional integral, in logarithms. Returns dominate from x = 0.052 up."""
    x, h = np.linspace(0.005, 1.2, 239_001, retstep=True)
    middle = x + h / 2
    potential = 2 / v * (middle**2 / 2 - middle**3 / 3 - 0.2 * middle)
    above = np.logaddexp.accumulate((potential + np.log(2 * h / (v * middle)))[::-1])[::-1]
    log_time = logsumexp((above - 2 / v * (x**2 / 2 - x**3 / 3 - 0.2 * x))[x < start], b=h)
    try:
        law = al.solve_extinction(al.Model(0.2, phi=0, psi=v, epsilon=1), 0.005, start=(start, 0.2))
    except al.TooRareError as error:
        assert start > 0.04
        assert (20 if start > 0.3 else 0) < math.log(error.mean_time_above) < log_time
    else:
        assert math.log(law.mean_time) == approx(log_time, abs=0.01)


@pytest.mark.filterwarnings("ignore::allee_lib.AccuracyWarning")
@settings(max_examples=40)
@given(models(1e-3, 0.5), st.sampled_from([0, 0.3, 0.9]))
def test_any_model_gets_a_meaningful_law_or_is_truly_too_rare(model, share):
    level = share * model.stable_point[0]
    try:
        law = al.solve_extinction(model, level, tolerance=0.05)
    except al.TooRareError as error:
        assert al.escape_path(model, level).log10_mean_time > 7
        assert error.mean_time_above > 1e3
        return
    except al.ResolutionError:  # only where the death rate is negative about as often as not
        assert model.epsilon * model.phi / math.sqrt(2 * model.lam) > 2 * model.rho_center
        return
    assert 0 < law.mean_time < math.inf
    times = law.mean_time * np.array([0, 0.1, 1, 10])
    if law.risk_error(times).max() > 0.05:  # an almost deterministic fall is too sharp for the grid
        with pytest.raises(al.ResolutionError, match="simulate_extinction"):
            law.risk(times)
        return
    risks = law.risk(times)
    assert risks[0] == approx(0, abs=1e-9)
    assert (np.diff(risks) >= 0).all()
    assert 0.9 <= risks[-1] <= 1  # Markov's inequality


@pytest.mark.skipif(sys.platform != "linux", reason="reads the memory in use from /proc")
def test_repeated_solves_give_their_memory_back():
    code = """
import allee_lib as al
for repeats in (5, 40):
    for _ in range(repeats):
        al.solve_extinction(al.Model())
    print(open("/proc/self/statm").read().split()[1])
"""
    before, after = map(int, subprocess.check_output([sys.executable, "-c", code]).split())
    assert after < 1.5 * before


def test_python_forks_and_exits_cleanly_while_an_error_is_held():
    code = """
import os, threading, allee_lib as al
kept = []
def fail():
    try:
        al.solve_extinction(al.Model(epsilon=0.002))
    except al.TooRareError as error:
        kept.append(error)
fail()
(thread := threading.Thread(target=fail)).start()
thread.join()
assert len(kept) == 2
if hasattr(os, "fork"):
    os.wait() if os.fork() else os._exit(0)
print("done")
"""
    result = subprocess.run(
        [sys.executable, "-W", "ignore::DeprecationWarning", "-c", code],
        capture_output=True,
        encoding="utf-8",
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "done\n", "")
