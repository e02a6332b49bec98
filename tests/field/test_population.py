import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from plain import futures
from pytest import approx
from support import decades

import allee_lib as al

HERD = al.Population(400, 180, 0.1, demographic_variance=0.6, environment_sd=0.04, correlation_time=3)


@pytest.mark.parametrize("current", [400, 220])
def test_the_risk_against_a_direct_simulation(current):
    risk = np.isfinite(futures(HERD, current, 20, 100, 20_000).fell).mean()
    assert HERD.assess(100, 20, current).risk == approx(risk, abs=4 * math.sqrt(risk * (1 - risk) / 20_000))


def test_the_plan_against_a_direct_simulation():
    plan = HERD.plan(100, 20, spread=25)
    plain = futures(HERD, 400, 20, 3000, 500, plan)
    years, starts = plain.lived.sum(), plain.starts.sum()
    assert (plan.added_per_year, plan.years_between) == approx(
        (plain.added.sum() / years, years / starts), rel=0.05
    )
    assert plan.years_per_intervention == approx(plain.acting.sum() / starts, rel=0.05)
    assert np.isfinite(plain.fell).mean() == plan.risk == 0
    assert "below" in plan.statement
    assert not plan.calls_for_removal


def test_a_plan_says_when_it_calls_for_removals():
    plan = HERD.plan(100, 20, spread=25, start=300, stop=420)
    assert plan.calls_for_removal
    assert "removing individuals" in repr(plan)


def test_a_plan_says_when_its_interventions_fail():
    plan = HERD.plan(100, 20, spread=72)
    assert 0.1 < plan.share_that_fail < 0.5
    assert "The population is lost in" in repr(plan)


def test_a_large_population_near_its_capacity_and_below_its_threshold():
    herd = al.Population(1e6, 2e4, 0.1, 0.6, 0.035, 3)
    assert herd.assess(100, 100, current=999_000).log10_risk < -100
    low = herd.assess(100, 100, current=15_000)
    assert low.risk == approx(np.isfinite(futures(herd, 15_000, 100, 100, 5000).fell).mean(), abs=0.015)
    assert low.most_important is None


@given(
    decades(30, 1e6),
    st.floats(0.02, 0.95),
    decades(0.01, 2),
    decades(0.01, 5),
    decades(1e-3, 0.5),
    decades(0.1, 50),
)
def test_units_convert_in_both_directions(capacity, share, rate, variance, sd, memory):
    herd = al.Population(capacity, share * capacity, rate, variance, sd, memory)
    assert vars(al.Population.from_model(herd.model, capacity, rate)) == approx(vars(herd), rel=1e-8)
    rests = [herd.model.saddle_point[0], herd.model.stable_point[0]]
    assert herd.to_individuals(rests) == approx([share * capacity, capacity])
    assert herd.to_density(capacity) == approx(rests[1])
    assert herd.to_years(herd.to_model_time([0, 7, math.inf])) == approx([0, 7, math.inf])


def test_the_elasticities_against_independent_assessments():
    found = HERD.assess(100, 20)
    for name in ("carrying_capacity", "decline_rate", "correlation_time"):
        times = [
            replace(HERD, **{name: getattr(HERD, name) * math.exp(s)}).assess(100, 20).mean_time
            for s in (-0.02, 0.02)
        ]
        assert found.elasticities[name] == approx(math.log(times[1] / times[0]) / 0.04, rel=0.02)
    assert found.most_important == "carrying_capacity"
    assert found.median_time < found.mean_time


@pytest.mark.parametrize("capacity", [30, 1000, 1e6])
@pytest.mark.parametrize("share", [0.02, 0.3, 0.7, 0.95])
def test_every_size_and_threshold_gets_a_right_answer_or_a_clear_statement(capacity, share):
    herd = al.Population(capacity, share * capacity, 0.1, 0.5, 0.02, 3)
    found = herd.assess(100, level=capacity / 100)
    runs = al.simulate_extinction(
        herd.model, 2000, herd.to_model_time(100), herd.to_density(capacity / 100), seed=5
    )
    if found.risk is None:
        assert found.risk_bound < 2e-4
        assert runs.extinct == 0
    else:
        assert runs.risk == approx(found.risk, abs=4 * math.sqrt(found.risk * (1 - found.risk) / 2000) + 1e-3)
    assert 0 <= found.usual_range[0] < found.usual_range[1]
    figure = found.plot()
    assert len(figure.axes) == 3
    pyplot.close(figure)


def test_results_export_as_plain_dictionaries():
    for result in (HERD.assess(100, 20), HERD.plan(100, 20, 25)):
        record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert record["risk"] == result.risk
        assert record.keys() == vars(result).keys()
        assert "<table" in result._repr_html_()
