import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import allee_lib as al
from allee_lib.field import _yearly
from allee_lib.field._yearly import Draws, simulate_futures, year_ends

STILL = Draws._make(np.zeros(len(Draws._fields)))._replace(correlation_time=1)


def assert_share(happened, exact, bias=0.0):
    assert happened.mean() == approx(
        exact, abs=4 * math.sqrt(exact * (1 - exact) / len(happened)) + bias * exact
    )


@pytest.mark.parametrize(
    ("values", "horizon", "level", "current"),
    [
        pytest.param((400, 180, 0.1, 0.6, 0.035, 3), 10.5, 250, 300, id="part of a year"),
        pytest.param((8, 2, 0.3, 1, 0.1, 1), 10, 0, 6, id="tiny, to 0"),
        pytest.param((8, 2, 0.3, 1, 0.1, 1), 10, 0.5, 6, id="tiny"),
        pytest.param((100, 50, 8, 5, 1, 0.2), 2, 20, 100, id="fast"),
        pytest.param((400, 180, 0.1, 0.6, 0.1, 3), 20, 150, 20_000, id="stiff start"),
        pytest.param((1000, 200, 0.05, 0, 2, 0.002), 5, 700, 800, id="white environment"),
        pytest.param((1000, 200, 0.05, 0, 0.3, 0.1), 5, 700, 800, id="environment as fast as the step"),
    ],
)
def test_the_risk_against_the_backward_equation(values, horizon, level, current):
    herd = al.Population(*values)
    start = herd.to_density(current), herd.model.rho_center
    law = al.solve_extinction(herd.model, herd.to_density(level), start=start)
    risk = herd.evaluate(al.Releases(0, 1, 0), horizon, level, current).risk
    exact = law.risk(herd.to_model_time(horizon))
    assert risk.value == approx(exact, abs=risk.high - risk.low + 0.01 * exact)


@pytest.mark.parametrize("growth", [-0.3, 0.1])
def test_extinction_times_of_a_branching_process(growth):
    runs = simulate_futures(STILL._replace(c0=growth, demographic_variance=0.8, abundance=3), 6, 0, 40_000, 1)
    for t in (0.7, 2.3, 6):
        assert_share(runs.fall_time <= t, math.exp(2 * growth * 3 / 0.8 / math.expm1(-growth * t)))


def test_the_environment_alone_makes_a_lognormal_abundance():
    sd, tau, e, t = 0.3, 2, 0.2, 5
    draws = STILL._replace(c0=0.05, environment_sd=sd, correlation_time=tau, abundance=100, environment=e)
    runs = simulate_futures(draws, t, 0, 40_000, 1)
    decay = math.exp(-t / tau)
    mean = 0.05 * t - e * tau * (1 - decay)
    variance = sd**2 * tau**2 * (2 * t / tau - 3 + 4 * decay - decay**2)
    for z in (-2, 0, 1):
        assert_share(np.log(runs.final / 100) <= mean + z * variance**0.5, norm.cdf(z))


def test_each_path_follows_its_own_draw():
    rates, start = np.array([0.2, 30, 1.5, 0.2]), np.array([10, 5000, 900, 2])
    runs = simulate_futures(
        STILL._replace(c0=rates, c1=-rates / 500, abundance=start), 3.5, 5, 8, 1, yearly=True
    )
    logistic = 500 / (1 + (500 / start[:, None] - 1) * np.exp(-rates[:, None] * year_ends(3.5)))
    assert year_ends(3.5).tolist() == [0, 1, 2, 3, 3.5]
    assert runs.abundance[4:7] == approx(logistic[:3], rel=2e-3)
    assert runs.fall_time.tolist() == [math.inf, math.inf, math.inf, 0] * 2


def test_setbacks_come_at_their_rate_and_kill_from_half_to_nine_tenths():
    runs = simulate_futures(STILL._replace(abundance=1000, setback_rate=0.2), 1.5, 0, 40_000, 1, yearly=True)
    for left, share in ((99.9, 0), (200, 0.05), (400, 0.15), (500, 0.2), (999, 0.2)):
        assert_share(runs.abundance[:, 1] <= left, share)
    assert_share(runs.final == 1000, 0.8 * 0.9)  # half a year has half the chance
    fallen = simulate_futures(STILL._replace(abundance=1000, setback_rate=0.2), 1, 300, 40_000, 1)
    assert_share(fallen.fall_time == 1, 0.1)
    assert fallen.final.min() == 300


def test_unbounded_growth_stays_finite():
    draws = STILL._replace(
        c0=3, demographic_variance=1, environment_sd=2, correlation_time=0.1, abundance=1000
    )
    runs = simulate_futures(draws, 300, 0, 20, 1)
    assert np.isfinite(runs.final).all() and runs.final.max() > 1e25


def test_threads_do_not_change_a_result(monkeypatch):
    draws = STILL._replace(c0=np.linspace(0.1, 2, 7), c1=-0.01, environment_sd=0.3, abundance=20)
    finals = []
    for threads in (1, 3):
        monkeypatch.setattr(_yearly, "cores", lambda threads=threads: threads)
        finals.append(simulate_futures(draws, 10, 2, 5000, 1).final)
    assert np.array_equal(*finals)
