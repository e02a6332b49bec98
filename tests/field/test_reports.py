"""Questions whose answers mislead unless they use the horizon and today's number.

The expected values are from separate simulations in individuals and years.
"""

import json
import math
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from exact import numbers
from plain import futures
from pytest import approx
from scipy.stats import binomtest

import allee_lib as al
from allee_lib import Population as P
from allee_lib.field import intervention, viability
from allee_lib.field._known.slopes import RiskSlopes

SMALL_HERD = P(83, 6.142, 0.097, 0.17, 0.018, 7)
HERD = P(400, 180, 0.1, 0.6, 0.035, 3)
BELOW = P(5000, 300, 0.05, 0.5, 0.1, 2)


@pytest.fixture(scope="module")
def below():
    return BELOW.assess(100, 50, 250)


@pytest.fixture
def no_elasticities(monkeypatch):
    """They take twelve more solutions, and so most of an assessment's time."""
    monkeypatch.setattr(viability, "mean_time_slopes", lambda *_: None)
    monkeypatch.setattr(viability, "risk_slopes", lambda *_: RiskSlopes(None, None))


def test_a_rescue_is_counted_within_the_horizon():
    plan = P(970, 570, 1.3, 0.58, 0.11, 0.15).plan(100, 1, 26, current=370)
    assert plan.animals_added.value == approx(469, abs=5)
    assert plan.added_per_year == approx(0.00023, rel=0.05)
    assert "0.00023" not in repr(plan)


def test_a_plan_says_what_to_do_today(below):
    plan = BELOW.plan(100, 50, 200, current=250)
    assert plan.act_now
    assert plan.added_per_year_now == approx(3100, rel=0.02)
    assert "3,100 a year" in repr(plan).splitlines()[2]
    assert plan.risk_without == below.risk == approx(0.546, abs=0.003)


def test_the_risk_that_a_weak_plan_leaves():
    plan = HERD.plan(100, 20, 66, current=200)
    fell = np.isfinite(futures(HERD, 200, 20, 100, 5000, plan).fell).mean()
    assert plan.risk == approx(fell, abs=4 * math.sqrt(fell / 4000))
    assert fell > 0.03


def test_a_plan_that_never_acts_still_has_upper_bounds():
    plan = P(5000, 300, 0.1, 0.5, 0.02, 2).plan(50, 20)
    assert (plan.act_now, plan.animals_added.value, plan.years_acting.value) == (False, 0, 0)
    assert 0 < plan.animals_added.high < 10
    assert 0 < plan.years_acting.high < 0.1


def test_parameters_are_ranked_by_their_effect_on_the_risk(below, no_elasticities):
    assert (below.most_important, below.most_important_for_risk) == ("environment_sd", "allee_threshold")
    for name in ("allee_threshold", "decline_rate", "environment_sd"):
        value = getattr(BELOW, name)
        others = (replace(BELOW, **{name: value * math.exp(step)}) for step in (-0.03, 0.03))
        low, high = (other.assess(100, 50, 250).risk for other in others)
        assert below.risk_elasticities[name] == approx(math.log(high / low) / 0.06, abs=0.02)
    assert "either falls at once" in repr(below)


def test_simulated_elasticities_carry_their_errors():
    herd = P(34_000, 4420, 1.04, 0.13, 0.079, 0.67)
    found = herd.assess(20, 100, 4350)
    assert (found.method, found.most_important_for_risk) == ("simulation", "allee_threshold")
    others = (replace(herd, allee_threshold=4420 * math.exp(step)) for step in (-0.02, 0.02))
    low, high = (np.isfinite(futures(other, 4350, 100, 20, 3000).fell).mean() for other in others)
    assert found.risk_elasticities["allee_threshold"] == approx(math.log(high / low) / 0.04, rel=0.2)
    assert 0 < found.risk_elasticity_errors["allee_threshold"] < 2
    *printed, paths = numbers(found.statement)
    low, high = binomtest(round(found.risk * paths), int(paths)).proportion_ci()
    assert printed == approx([100 * found.risk, 100 * low, 100 * high], abs=0.5)
    assert found.risk_errors[-1] == approx(max(high - found.risk, found.risk - low))


def test_the_survivors_band_leaves_out_the_final_fall(no_elasticities):
    found = P(53_000, 39_000, 0.57, 0.22, 0.18, 4.8).assess(20, 2, 66_000)
    assert found.usual_range[0] < 10
    assert found.survivor_band[:, 0] == approx(66_000)
    assert found.survivor_band.min() > 25_000
    assert found.below_threshold.value == approx(0.55, abs=0.04)


def test_the_mean_time_and_the_usual_range(no_elasticities):
    herd = P(400, 180, 0.1, 0.6, 0.06, 3)
    found = herd.assess(100, 20)
    assert found.mean_time == approx(futures(herd, 400, 20, 1e5, 4000).lived.mean(), rel=0.06)
    ends = futures(herd, 400, 20, 120, 8000).final
    shares = [(ends[np.isfinite(ends)] < end).mean() for end in found.usual_range]
    assert shares == approx([0.025, 0.975], abs=0.012)


def test_least_action_elasticities_against_the_equation_where_it_still_works():
    rare, resolved = (P(400, 100, 0.1, v, 0, 3).assess(100, 20) for v in (0.15, 1.5))
    assert rare.method == "least action"
    assert resolved.mean_time is not None
    for name in ("carrying_capacity", "allee_threshold", "demographic_variance"):
        assert rare.elasticities[name] == approx(10 * resolved.elasticities[name], rel=0.15)


def test_a_median_far_below_the_mean(no_elasticities):
    herd = P(2500, 320, 0.47, 2.7, 0.26, 0.47)
    assert herd.assess(20, 0, 170).median_time == approx(11.5, abs=0.2)
    law = al.solve_extinction(
        herd.model, 0, start=(herd.to_density(170), herd.model.rho_center), tolerance=0.05
    )
    assert law.risk(law.median_time) == approx(0.5, abs=1e-9)


def test_a_median_from_just_above_the_level_is_right_or_absent(no_elasticities):
    found = HERD.assess(10, 20, 20.5)
    assert found.median_time in (None, approx(np.median(futures(HERD, 20.5, 20, 10, 4000).fell), rel=0.25))


def test_an_unresolved_risk_is_a_bound_and_not_noise():
    found = P(1500, 730, 0.03, 0.37, 0.013, 1.9).assess(100, 0, 1100)
    assert (found.risk, found.risks) == (None, None)
    assert 3.7e-12 < found.risk_bound < 1e-6


def test_neighbouring_questions_get_the_same_answer():
    herd = P(1900, 25, 0.73, 0.11, 0.022, 0.5)
    reports = [herd.assess(20, 1, current) for current in (1900, 1880, 1000, 2500)]
    assert len({report.statement for report in reports}) == 1
    assert "negligible" in reports[0].statement
    assert not any(re.search(r"10\^|\de-\d", repr(report)) for report in reports)


@pytest.mark.parametrize(
    ("herd", "level", "current"),
    [
        (P(500, 19, 0.29, 0.59, 0.23, 2.7), 0, 10),
        (P(60, 27, 0.1, 0.6, 0.035, 3), 3, 50),
        (P(400, 180, 0.1, 0, 0, 3), 20, 100),
        (P(400, 399, 0.1, 0.6, 0.1, 30), 20, 300),
        (P(400, 20, 0.1, 0.6, 0.035, 3), 200, 260),
    ],
)
def test_the_default_plan_works(herd, level, current, monkeypatch):
    monkeypatch.setattr(intervention, "_with_long_run", lambda plan, *_: plan)
    plan = herd.plan(50, level, current=current)
    assert plan.risk <= min(0.02, plan.risk_without + 0.001)
    assert plan.per_unit_environment == 0


@pytest.mark.parametrize(("level", "current"), [(1.84, 2.64), (3, 3.3)])
def test_the_default_plan_pulls_clear_of_a_level_just_below(level, current):
    plan = SMALL_HERD.plan(20, level, current=current)
    assert plan.risk < 0.02 < 0.5 < plan.risk_without
    assert "Much risk remains" not in repr(plan)


def test_a_plan_that_cannot_pull_clear_says_so():
    plan = SMALL_HERD.plan(20, 3, current=3.001)
    assert plan.risk > 0.5
    assert "Much risk remains" in " ".join(plan.notes)
    assert SMALL_HERD.plan(20, 3, plan.spread / 2, current=3.001).risk < plan.risk / 2


def test_an_unreachable_spread_is_answered_with_a_range_that_works():
    herd = P(500, 19, 0.29, 0.59, 0.23, 2.7)
    with pytest.raises(ValueError, match="leave spread out") as caught:
        herd.plan(1, 0, 50, current=10)
    for end in re.search(r"from (\S+) to (\S+),", str(caught.value)).groups():
        assert herd.plan(1, 0, float(end), current=10).spread == float(end)


def test_a_decline_that_cannot_reach_zero_is_not_called_negligible():
    assert "use a level of 1" in P(400, 180, 0.1, 0, 0.035, 3).assess(100, 0, 100).statement


def test_a_large_elasticity_is_put_as_a_small_change(below):
    steep = replace(below, risk_elasticities={"allee_threshold": -200})
    assert "0.01% more lowers it by 2.0%" in repr(steep)
    rough = replace(steep, risk_elasticity_errors={"allee_threshold": 30})
    assert "lowers it by 2.0% ± 0.3" in repr(rough)


def test_json_is_strict():
    found = P(400, 180, 0.1, 0, 0, 3).assess(100, 20)
    assert found.to_dict()["mean_time"] == math.inf
    assert json.loads(found.to_json(), parse_constant=pytest.fail)["mean_time"] == "Infinity"


def run_script(code, folder):
    code = "import allee_lib as al\nherd = al.Population(400, 180, 0.1, 0.6, 0.035, 3)\n" + code
    options = {"cwd": folder, "env": os.environ | {"MPLBACKEND": "agg"}, "capture_output": True}
    return subprocess.run([sys.executable, "-c", code], encoding="utf-8", **options)


def test_plots_behave_in_a_plain_script(tmp_path):
    code = """
import matplotlib.pyplot as plt
plt.close(plt.figure())
before = dict(plt.rcParams)
for report in (herd.assess(20, 20), herd.plan(20, 20)):
    figure = report.plot()
    figure.show()
    plt.savefig("figure.png")
    assert plt.gcf() is figure and plt.imread("figure.png").std() > 0.05
assert dict(plt.rcParams) == before
"""
    result = run_script(code, tmp_path)
    assert result.returncode == 0, result.stderr


def test_a_plot_without_matplotlib_says_what_to_install(tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; herd.assess(20, 20).plot()"
    assert "pip install matplotlib" in run_script(code, tmp_path).stderr.splitlines()[-1]
