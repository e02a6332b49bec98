"""A 95% interval covers the truth at least about that often, with few events too."""

import numpy as np
import pytest

import allee_lib as al
from allee_lib.simulate.samples import mean_estimate

SEEDS, ENOUGH = range(100), 0.88  # three standard errors below 95%


def coverage(estimates, truth):
    return np.mean([estimate[-2] <= truth <= estimate[-1] for estimate in estimates])


@pytest.mark.parametrize("events", [0.5, 2, 10, 50, 1000])
@pytest.mark.parametrize("paths", [2, 8, 500])
@pytest.mark.parametrize("skew", [0.1, 1])
def test_a_sum_of_rare_events(events, paths, skew):
    rng = np.random.default_rng(0)
    counts = rng.poisson(events, 400)
    totals = (
        np.bincount(rng.integers(paths, size=k), rng.lognormal(-(skew**2) / 2, skew, k), paths)
        for k in counts
    )
    estimates = [mean_estimate(total.astype(float)) for total in totals]
    assert coverage(estimates, events / paths) > 0.915
    if events == 1000 and paths == 500:  # and not by being wide
        assert np.median([estimate.high / estimate.low for estimate in estimates]) < 1.25


@pytest.mark.parametrize(("paths", "horizon"), [(8, 5000), (8, 30_000), (32, 100_000)])
def test_switching_averages(model, printed, paths, horizon):
    rule = al.Threshold(0.432, 0.55)
    truth = al.evaluate_rule(model, printed, rule)
    runs = [al.simulate_switching(model, printed, rule, paths, horizon, seed=seed) for seed in SEEDS]
    for name in ("time_between", "fraction_on", "effort_rate", "fraction_safe"):
        assert coverage([getattr(run, name) for run in runs], getattr(truth, name)) >= ENOUGH, name
    assert not any("(0 to 0)" in repr(run) for run in runs)


@pytest.mark.parametrize("paths", [3, 30])
def test_return_trips(model, printed, paper_rule, paths):
    def trips(count, seed):
        return al.simulate_returns(model, printed, paper_rule, count, rho=(0.235, 0.255), seed=seed)

    truth, runs = trips(40_000, 1000), [trips(paths, seed) for seed in SEEDS]
    assert coverage([run.mean_time for run in runs], truth.times.mean()) >= ENOUGH
    assert coverage([run.mean_cost for run in runs], truth.costs.mean()) >= ENOUGH


@pytest.mark.parametrize("paths", [5, 100])
def test_risks(paths):
    model = al.Model(epsilon=0.01)
    law, runs = (
        al.solve_extinction(model),
        [al.simulate_extinction(model, paths, 500, seed=seed) for seed in SEEDS],
    )
    assert coverage([run.interval for run in runs], law.risk(500)) >= ENOUGH
    assert coverage([run.risk_curve(150) for run in runs], law.risk(150)) >= ENOUGH
