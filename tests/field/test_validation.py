"""Every field of an assessment and of a plan against a plain simulation, on seeded random populations.

A few run always, and the rest with ``make validate``. A simulated share must agree to 4.5 standard errors,
plus 0.01 for the plain simulator's own step; a mean likewise, plus 3%.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from plain import futures, random_question
from pytest import approx

import allee_lib as al

PATHS = 1000
SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 6)) for seed in range(210)]


def assert_share(events, expected, library_paths=math.inf):
    pooled = (events.mean() + expected) / 2
    error = math.sqrt(pooled * (1 - pooled) * (1 / len(events) + 1 / library_paths))
    assert events.mean() == approx(expected, abs=4.5 * error + 0.01)


def assert_mean(totals, estimate):
    error = math.hypot(totals.std() / len(totals) ** 0.5, (estimate.high - estimate.low) / 4)
    unseen = 5 * max(totals.max(), estimate.high) / len(totals)
    if totals.any() or estimate.value == 0:
        assert totals.mean() == approx(estimate.value, abs=4.5 * error + 0.03 * estimate.value + unseen)


def assert_percentiles(sample, values, shares, library_paths):
    for value, share in zip(values, shares, strict=True):
        # Euler's step widens a spread by 0.5%, which a very narrow band must be allowed.
        error = 4.5 * math.sqrt(share * (1 - share) * (1 / len(sample) + 1 / library_paths)) + 0.01
        assert (sample < value * 0.995).mean() <= share + error
        assert (sample <= value * 1.005).mean() >= share - error


def check_bands(found, herd, plain):
    assert_share(plain.final < herd.allee_threshold, found.below_threshold.value, found.band_paths)
    survives, shares = plain.final >= herd.allee_threshold, (0.025, 0.5, 0.975)
    for band, chosen in ((found.survivor_band, survives), (found.failing_band, ~survives)):
        for column, abundance in ((50, plain.halfway), (100, plain.final)):
            sample = abundance[chosen & np.isfinite(abundance)]
            if len(sample) >= 0.07 * PATHS:
                assert band[:, 0] == approx(found.current)
                assert_percentiles(sample, band[:, column], shares, len(sample) * found.band_paths / PATHS)


def check_times(found, herd):
    question = herd, found.current, found.level
    if found.median_time and found.median_time < 200:
        assert_share(np.isfinite(futures(*question, found.median_time, PATHS).fell), 0.5, 20_000)
    # A recovery too rare to be simulated can carry the mean, unless a recovered population soon falls too.
    if (
        found.mean_time
        and found.mean_time < 300
        and (later := herd.assess(1, found.level).mean_time or math.inf) < 1000
    ):
        paths = max(PATHS, round(min(20_000, 50_000 / found.mean_time)))
        times = futures(*question, math.inf, paths).lived
        error, unseen_recoveries = times.std() / paths**0.5, 3 * later / paths
        assert times.mean() == approx(
            found.mean_time, abs=4.5 * error + unseen_recoveries + 0.02 * times.mean()
        )
    settling = 15 * max(1 / herd.decline_rate, herd.correlation_time)
    if found.mean_time and found.current > 2 * herd.allee_threshold and found.mean_time > 3 * settling:
        ends = futures(herd, herd.carrying_capacity, found.level, min(settling, 300), 500).final
        assert_percentiles(ends[np.isfinite(ends)], found.usual_range, (0.025, 0.975), math.inf)


def check_slopes(found, herd):
    """The largest slope against two further assessments, whose risks the other checks vouch for."""
    if found.risk_elasticities and 0.01 < found.risk < 0.99:
        name = found.most_important_for_risk
        slope, error = found.risk_elasticities[name], (found.risk_elasticity_errors or {}).get(name, 0)
        step = min(0.05, 0.15 * (1 - found.risk) / abs(slope))
        others = (replace(herd, **{name: getattr(herd, name) * math.exp(s)}) for s in (-step, step))
        low, high = (other.assess(found.horizon, found.level, found.current) for other in others)
        noise = (low.risk_errors[-1] + high.risk_errors[-1]) / found.risk / step
        assert math.log(high.risk / low.risk) / (2 * step) == approx(
            slope, abs=0.05 * abs(slope) + 2 * error + noise
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_an_assessment(seed):
    herd, horizon, level, current = random_question(seed)
    found, plain = herd.assess(horizon, level, current), futures(herd, current, level, horizon, PATHS)
    assert (found.risk is None) == (found.risk_bound is not None)
    if found.risk is None:
        assert np.isfinite(plain.fell).sum() <= 3 * (found.risk_bound > 1e-6)
    else:
        for index in (50, 100):
            paths = 20_000 if found.method == "simulation" else math.inf
            assert_share(plain.fell <= found.years[index], found.risks[index], paths)
        assert found.risk == found.risks[-1]
    check_bands(found, herd, plain)
    check_times(found, herd)
    if seed % 4 == 0:
        check_slopes(found, herd)


def check_long_run(plan, herd):
    if plan.years_between and plan.years_between < 100 and (plan.share_that_fail or 0) < 1e-4:
        plain = futures(herd, herd.carrying_capacity, plan.level, 100 * plan.years_between, 40, plan)
        years, starts = plain.lived.sum(), plain.starts.sum()
        assert plan.years_between == approx(years / starts, rel=0.12)
        assert plan.years_per_intervention == approx(plain.acting.sum() / starts, rel=0.08)
        assert plan.added_per_year == approx(plain.added.sum() / years, rel=0.15)
        assert plan.removed_per_year == approx(
            plain.removed.sum() / years, rel=0.3, abs=plan.added_per_year / 200
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plan(seed):
    herd, horizon, level, current = random_question(seed)
    natural = herd.to_individuals(al.confidence_ellipse(herd.model).covariance[0, 0] ** 0.5)
    plan = herd.plan(horizon, level, 0.7 * natural if seed % 2 else None, current=current)
    plain = futures(herd, current, level, horizon, PATHS, plan)
    assert_share(np.isfinite(plain.fell), plan.risk, 20_000)
    assert_mean(plain.added, plan.animals_added)
    assert_mean(plain.removed, plan.animals_removed)
    assert_mean(plain.acting, plan.years_acting)
    assert (plain.added <= 1.03 * plan.animals_percentiles[95]).mean() > 0.92
    assert (plain.added < 0.97 * plan.animals_percentiles[95]).mean() < 0.98
    first = futures(herd, current, level, 1e-5, 1, plan)
    assert plan.act_now == (first.acting[0] > 0)
    assert plan.added_per_year_now == approx(first.added[0] / 1e-5, rel=0.01)
    assert plan.risk <= plan.risk_without + 0.015
    if seed % 2 == 0:
        assert plan.risk < 0.02
    check_long_run(plan, herd)
