import gc
import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.stats import binomtest
from support import AUTHORS_STEP, agrees, models

import allee_lib as al

coarse_on_purpose = pytest.mark.filterwarnings("ignore::allee_lib.AccuracyWarning")


def test_the_authors_scheme_reproduces_the_paper(model):
    runs = al.simulate_extinction(model, 20_000, 40_000, 0.4, seed=1, method="euler", dt=AUTHORS_STEP)
    assert runs.risk == approx(0.5226, abs=0.013)
    assert runs.interval == approx(tuple(binomtest(runs.extinct, 20_000).proportion_ci()))
    assert runs.risk_curve([0, 40_000])[0] == approx([0, runs.risk])


def test_the_default_scheme_gives_the_risk_in_continuous_time(model):
    assert agrees(al.simulate_extinction(model, 20_000, seed=1), 0.51625)


def test_no_extinctions_are_reported_as_an_upper_bound(model, printed):
    runs = al.simulate_extinction(model, 5000, 100, control=printed, seed=1)
    assert np.isinf(runs.times).all()
    assert runs.interval == approx((0, 1 - 0.025 ** (1 / 5000)))
    assert "below 0.074%" in repr(runs)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("splitting", 2)])
def test_order_of_convergence_of_the_drift(method, order):
    model, start = al.Model(epsilon=0), (0.7, 0.23)
    exact = solve_ivp(lambda _, z: al.drift(model, *z), (0, 20), start, rtol=1e-12, atol=1e-14).y[0, -1]
    errors = [
        al.simulate_path(model, 20, start=start, method=method, dt=dt).x[-1] - exact for dt in (0.2, 0.1)
    ]
    assert math.log2(errors[0] / errors[1]) == approx(order, abs=0.06)


@coarse_on_purpose
@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("splitting", 2)])
def test_weak_order_of_the_stationary_variance(model, method, order):
    dual = al.dual_control(model, 0.04)
    paths = (al.simulate_path(model, 4e6, control=dual, method=method, dt=dt, seed=1) for dt in (1.2, 0.6))
    coarse, fine = (1 - 0.04 * model.epsilon**2 / path.x.var() for path in paths)
    assert math.log2(coarse / fine) == approx(order, abs=0.3)


def test_the_variance_under_the_dual_control(model):
    dual = al.dual_control(model, 0.04)
    assert al.simulate_path(model, 2e5, control=dual, seed=1).x.var() / 0.005**2 == approx(0.04, rel=0.015)
    with pytest.warns(al.AccuracyWarning, match="dt=1.2207 is coarse"):
        path = al.simulate_path(model, 4e5, control=dual, method="euler", dt=AUTHORS_STEP, seed=1)
    assert path.x.var() / 0.005**2 == approx(0.0694, rel=0.02)


def test_the_environment_is_an_ornstein_uhlenbeck_process():
    model = al.Model(rho_center=0.15, lam=0.2, phi=0.3, epsilon=0.01)
    rho = al.simulate_path(model, 5e5, dt=0.25, seed=1).rho
    assert rho.mean() == approx(0.15, abs=1e-4)
    assert rho.var() == approx(0.003**2 / 0.4, rel=0.02)
    assert np.corrcoef(rho[20:], rho[:-20])[0, 1] == approx(math.exp(-0.2 * 5), abs=0.01)


@pytest.mark.parametrize("t", [0.5, 2, 8])
def test_extinction_at_zero_against_the_branching_diffusion(t):
    # So near 0, births are negligible and the chance of extinction has a closed form.
    model, x0, v = al.Model(rho_center=0.2, phi=0, psi=1, epsilon=0.01), 1e-4, 1e-4
    runs = al.simulate_extinction(model, 40_000, t, level=0, start=(x0, 0.2), seed=1)
    assert agrees(runs, math.exp(-2 * 0.2 * x0 / (v * math.expm1(0.2 * t))))


def test_one_step_has_the_skew_of_the_branching_diffusion():
    # dx = sqrt(v x) dB has the third central moment 1.5 x (v t)^2. A Gaussian step would have none.
    model, x0, t = al.Model(rho_center=1e-6, phi=0, psi=1, epsilon=0.01), 1e-4, 0.016
    paths = (al.simulate_path(model, t, start=(x0, 1e-6), dt=t, seed=seed) for seed in range(20))
    # The step is a quadratic in its normal number, so its moments follow from a few paths.
    streams = (np.random.SeedSequence(seed, spawn_key=(0,)).spawn(2)[0] for seed in range(20))
    normals = [np.random.Generator(np.random.SFC64(stream)).standard_normal() for stream in streams]
    step = np.polynomial.Polynomial.fit(normals, [path.x[-1] - x0 for path in paths], 2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    moments = [np.average(step(nodes) ** power, weights=weights) for power in (2, 3)]
    assert moments == approx([x0 * 1e-4 * t, 1.5 * x0 * (1e-4 * t) ** 2], rel=0.01, abs=0)


def test_a_run_keeps_no_generators_alive(model):
    def alive():
        al.simulate_extinction(model, 1280, 1, seed=1)
        gc.collect()
        return sum(type(thing) is np.random.Generator for thing in gc.get_objects())

    assert alive() >= alive()


def test_crossings_between_steps_are_not_missed():
    # Over one short step from equilibrium, x is Brownian, and the reflection principle applies.
    model = al.Model(phi=0)
    x_star = model.stable_point[0]
    level = x_star - math.sqrt(0.005**2 * 0.1 * x_star * 0.01)
    touched = math.erfc(2**-0.5)
    for method, expected in (("splitting", touched), ("euler", touched / 2)):
        runs = al.simulate_extinction(model, 100_000, 0.01, level, method=method, dt=0.01, seed=1)
        assert agrees(runs, expected)


def test_a_seed_gives_one_result_on_any_number_of_threads():
    def times(seed, threads):
        return al.simulate_extinction(al.Model(epsilon=0.01), 700, 2000, seed=seed, threads=threads).times

    assert np.array_equal(times(3, 1), times(3, 2))
    assert np.array_equal(times(3, 1), times(3, 7))
    assert not np.array_equal(times(3, 1), times(4, 1))


def test_a_fresh_seed_is_kept_and_repeats_the_run(model):
    first = al.simulate_path(model, 100)
    assert np.array_equal(first.x, al.simulate_path(model, 100, seed=first.seed).x)


def test_paired_runs_share_each_paths_noise():
    def correlation(paired):
        models = al.Model(epsilon=0.01), al.Model(epsilon=0.0101)
        return np.corrcoef(
            [al.simulate_extinction(m, 500, dt=1, seed=1, paired=paired).times for m in models]
        )

    assert correlation(True)[0, 1] > 0.8
    assert correlation(False)[0, 1] < 0.5


def test_a_rule_leaves_the_path_alone_until_the_trigger(model, printed, paper_rule):
    free = al.simulate_path(model, 2e5, dt=0.5, seed=1)
    helped = al.simulate_path(model, 2e5, control=printed, rule=paper_rule, dt=0.5, seed=1)
    first = helped.on.argmax()
    assert first > 0
    assert np.array_equal(free.x[:first], helped.x[:first])
    assert helped.x[~helped.on].min() > 0.43
    assert helped.interventions == (np.diff(helped.on * 1) > 0).sum()
    assert helped.time_on == approx(0.5 * helped.on.sum(), rel=0.03)


def test_an_ensembles_memory_does_not_grow_with_the_horizon():
    def peak(horizon):
        tracemalloc.start()
        al.simulate_extinction(al.Model(epsilon=0.002), 256, horizon, seed=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(400_000) < 2 * peak(4000)


@pytest.mark.parametrize(
    ("epsilon", "low", "cost", "tau"),
    [
        (0.001, 0.235, 3.60e-4, 40.2),
        (0.005, 0.243, 5.31e-4, 42.2),
        (0.01, 0.235, 3.74e-4, 37.4),
        (0.02, 0.243, 6.22e-4, 36.2),
    ],
)
def test_return_trips_match_the_reference(printed, paper_rule, epsilon, low, cost, tau):
    trips = al.simulate_returns(
        al.Model(epsilon=epsilon), printed, paper_rule, 40_000, rho=(low, 0.255), seed=1
    )
    assert trips.mean_cost.value == approx(cost, rel=0.03)
    assert trips.mean_time.value == approx(tau, rel=0.015)


def test_trips_that_do_not_arrive_have_no_mean(model, printed, paper_rule):
    with pytest.raises(al.ResolutionError, match="did not arrive"):
        _ = al.simulate_returns(model, printed, paper_rule, horizon=5, seed=1).mean_time


def test_zero_noise_gives_the_deterministic_answer():
    model, start = al.Model(epsilon=0), (0.44, 0.247)
    assert al.simulate_extinction(model, 10, 1000).risk == 0
    assert al.solve_extinction(model).mean_time == math.inf
    fall = al.solve_extinction(model, start=start)
    assert al.simulate_extinction(model, 3, start=start).times == approx(fall.mean_time, rel=2e-3)
    assert fall.risk([0.9 * fall.mean_time, 1.1 * fall.mean_time]) == approx([0, 1])


@pytest.mark.filterwarnings("ignore::allee_lib.ThresholdWarning")
@settings(max_examples=150)
@given(models(most_noise=3), st.sampled_from([0, 0.01, 0.9]), st.sampled_from(["none", "x", "dual"]))
def test_paths_stay_finite_and_never_negative(model, share, kind):
    w11 = al.sensitivity(model)[0, 0] / 4
    control = {"none": None, "x": al.population_control(model, w11), "dual": al.dual_control(model, w11)}[
        kind
    ]
    level = share * model.stable_point[0]
    dt = al.simulate_path(model, 1e-9, level, control=control).dt
    path = al.simulate_path(model, 3000 * dt, level, control=control, seed=1)
    assert np.isfinite([path.x, path.rho]).all()
    assert (path.x[:-1] > level).all()
    assert (path.x[-1] == level) == math.isfinite(path.extinction_time)
    assert (np.diff(path.t) > 0).all()


def test_a_path_that_ends_early_takes_no_memory_for_the_rest_of_its_horizon():
    model = al.Model(epsilon=0.02)
    short = al.simulate_path(model, 1e5, 0.4, dt=1, seed=1)
    tracemalloc.start()
    try:
        long = al.simulate_path(model, 1e8, 0.4, dt=1, seed=1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1e8  # the whole horizon would take 24 bytes for each of 1e8 steps
    assert np.array_equal([long.t, long.x], [short.t, short.x])


@pytest.mark.parametrize("every", [7, 300_000])
def test_a_long_path_keeps_every_point_as_its_record_grows(every):
    whole, thinned = (
        al.simulate_path(al.Model(epsilon=0.001), 1e6, dt=1, seed=1, every=n) for n in (1, every)
    )
    assert len(whole.x) == 10**6 + 1 and np.isfinite(whole.x).all()
    assert np.array_equal(thinned.x[:-1], whole.x[:-1:every])
