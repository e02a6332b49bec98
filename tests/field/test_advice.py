"""What the reports advise, and what they say that it rests on."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import allee_lib as al
from allee_lib.field._programmes.search import Search
from allee_lib.field._programmes.trial import Trial
from allee_lib.field._question import Question
from allee_lib.field._yearly import Draws

SMALL = al.Population(60, 25, 0.2, 0.6, 0.08, 2)
STEADY = al.Census(range(2000, 2016), [61, 66, 58, 63, 70, 64, 57, 62, 68, 60, 55, 63, 67, 59, 64, 65])


def exactly(share):
    return al.Estimate(share, share, share)


@pytest.fixture(scope="module")
def outlook():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("allee_lib.field.outlook.TARGETS", (0.2, 0.01))  # each is a search of its own
        return STEADY.outlook(25, generation_time=3, goal=55, cap=6, target=0.1)


@pytest.fixture(scope="module")
def design():
    return SMALL.design(15, 5, 30, target=0.1, goal=40, cap=6)


def test_sentences_have_few_numbers_and_whole_animals(outlook):
    prose = " ".join(block for block in repr(outlook).split("\n\n") if "-----" not in block)
    assert "falling below 7 within 25 years" in outlook.report.answer and "6.5 " not in prose
    for sentence in re.split(r"[.:;]\s", " ".join(prose.split())):
        assert len(re.findall(r"(?<![A-Z\d.,])\d[\d,.]*", sentence)) <= 3, sentence  # one may be the reader's
    assert not re.search("futures|setback|shape|weight", repr(outlook))


def test_sampling_error_is_never_called_an_interval(outlook):
    for result in (outlook.design, outlook.trade_off):
        assert "interval" not in repr(result) and "ampling error" in repr(result)


def test_the_risk_without_a_threshold_is_that_of_a_fit_without_one(outlook):
    other = STEADY.fit(shapes=["logistic", "exponential"]).assess(25, 6.5)
    assert outlook.report.risk_without_threshold == approx(other.risk)
    assert outlook.report.risk_without_either == approx(other.risk_without_setbacks)
    assert other.risk_without_threshold is None


def test_each_risk_is_also_given_without_both_assumptions(outlook):
    plain = STEADY.fit(shapes=["logistic", "exponential"], setback_rate=0)
    extinction = outlook.report.red_list.extinction_without_assumptions["Vulnerable"]
    assert extinction == approx(plain.assess(100, 1, paths=20_000).risk, abs=0.01)
    failure = plain.evaluate(al.Releases(0, 1, 0), 25, 6.5, goal=55).failure.value
    assert outlook.design.failure_without_assumptions == approx(failure, abs=0.02)
    assert failure != approx(outlook.design.failure_without.value, abs=0.04)


@pytest.mark.parametrize(
    ("threshold", "catastrophes", "either", "said"),
    [
        (0.03, 0.18, 0.029, ["assumed Allee threshold; without it, the risk is 3.0%"]),
        (0.19, 0.1, 0.1, ["catastrophes that we assume; without them, it is 10%"]),
        (0.16, 0.16, 0.12, ["no Allee threshold and no catastrophes, the risk is 12%"]),
        (0.19, 0.18, 0.17, []),
    ],
)
def test_an_assumption_that_makes_much_of_the_risk_is_named(outlook, threshold, catastrophes, either, said):
    risks = {"risk_without_threshold": threshold, "risk_without_setbacks": catastrophes}
    answer = replace(outlook.report, risk=0.2, risk_without_either=either, **risks).answer
    assert all(words in answer for words in said)
    assert answer.endswith(f"{said[0]}." if said else f"{outlook.report.interval[1]:.0%}.")


@pytest.mark.parametrize(
    ("without", "failure", "has_rule", "remark"),
    [
        (0.176, 0.142, False, "so little that we do not advise it"),
        (0.1, 0.09, False, "too small for us to put them forward"),
        (0.12, 0.09, True, "They buy little"),
        (0.15, 0.09, True, None),
    ],
)
def test_a_programme_that_buys_little_is_not_put_forward(design, without, failure, has_rule, remark):
    chances = {"failure_without": exactly(without), "failure": exactly(failure), "risk": design.risk_without}
    answer = replace(design, meets_target=failure <= design.target, **chances).answer
    assert (design.instruction in answer) == has_rule
    assert remark in answer if remark else not re.search("little|small", answer)


@pytest.mark.parametrize(
    ("without", "risk", "is_little"), [(0.15, 0.055, False), (0.15, 0.11, True), (0.008, 0.002, True)]
)
def test_releases_that_miss_the_goal_are_judged_by_the_risk_too(design, without, risk, is_little):
    chances = {"failure_without": 0.91, "failure": 0.85, "risk_without": without, "risk": risk}
    found = replace(design, meets_target=False, **{name: exactly(share) for name, share in chances.items()})
    shown = [f"{100 * share:#.2g}".rstrip(".") + "%" for share in (without, risk)]
    assert "falling to 5 or fewer would drop from {} to {}.".format(*shown) in found.answer
    assert ["Chance of falling to 5 or fewer", *shown] in found.tables()[0].rows
    assert ("do not advise" in found.answer) == is_little


@pytest.mark.parametrize(("level", "is_looser"), [(5, False), (21, True)])
def test_the_goal_that_is_offered_is_in_reach_and_a_much_higher_one_is_not(level, is_looser):
    found = SMALL.design(10, level, 30, target=0.01, goal=200, cap=4)
    goal, target = found.goal_in_reach, found.target_in_reach
    assert (target > 0.01) == is_looser == ("if you accept" in found.answer)
    assert f"A goal of {goal:.0f} is within reach" in found.answer
    same, higher = (
        SMALL.evaluate(found.programme, 10, level, 30, goal=goal * factor, seed=5) for factor in (1, 1.15)
    )
    assert same.failure.high < target < higher.failure.low


def test_no_goal_is_offered_if_the_population_is_lost_anyway(design):
    assert SMALL.design(10, 15, 16, target=0.05, goal=60, cap=1, delay=8).goal_in_reach is None
    assert design.goal_in_reach is None


def test_failure_names_a_threshold_that_is_rare_but_causes_it():
    """One population in 200 has a threshold, and it alone fails."""
    thresholds = np.where(np.arange(200) == 0, 150.0, 0.0)
    draws = Draws(0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, thresholds, abundance=100.0, environment=0.0)
    found = Trial(draws, Question(5, 5, seed=0)).evaluate(al.Releases(0, 1, 0), paths=200)
    assert found.failure.value == 0.005 and "below the Allee threshold" in found.answer


@pytest.mark.parametrize(("needed", "is_suggested"), [(18, True), (19, False)])
def test_no_cap_over_three_times_the_teams_is_suggested(design, needed, is_suggested):
    found = replace(design, meets_target=False, failure=exactly(0.25), cap_needed=needed)
    assert found.answer.startswith("The target, a chance of failure of 10% or less, is out of reach")
    assert (f"cap of {needed} " in found.answer) == is_suggested


@pytest.mark.parametrize(("goal", "doubts"), [(50, (False, False)), (200, (True, True))])
def test_a_goal_beyond_the_counts_or_the_habitat_is_pointed_out(outlook, goal, doubts):
    answer = outlook.fit.evaluate(al.Releases(50, 60, 5), 5, 6, goal=goal, paths=100).answer
    assert ("the highest count was 70" in answer, "probably above the carrying capacity" in answer) == doubts


@pytest.mark.parametrize(("goal", "share"), [(20, 0), (59, 0), (61, 1)])
def test_the_capacity_of_a_known_population_is_its_own(goal, share):
    assert SMALL.evaluate(al.Releases(50, 60, 5), 5, 6, goal=goal, paths=10).goal_above_capacity == share


def test_releases_that_stop_below_the_goal_say_why(design):
    for stop in (39, 40):
        answer = replace(design, programme=al.Releases(30, stop, 6)).answer
        assert ("reaches it unaided" in answer) == (stop < design.goal)


def test_no_rule_waits_for_a_count_far_above_any(outlook):
    search = Search(outlook.fit._trial(25, 6.5, 55, 0), al.Releases(math.inf, math.inf, 3), 6000)
    assert search.best_start(3.0, 30, 0.0, search.few).stop in (math.inf, *range(111))
    search.highest_stop = math.inf
    assert 110 < search.best_start(3.0, 30, 0.0, search.few).stop < math.inf


@pytest.mark.parametrize(
    ("chances", "unassumed", "verdict"),
    [
        ((0.3, 0.15, 0.6), 0.2, "met"),
        ((0.3, 0.05, 0.6), 0.2, "met, but in doubt"),
        ((0.3, 0.15, 0.6), 0.01, "met, but in doubt"),
        ((0.05, 0, 0.3), 0.01, "not met, but in doubt"),
        ((0.02, 0, 0.08), 0.01, "not met"),
    ],
)
def test_the_red_lists_verdicts(outlook, chances, unassumed, verdict):
    figures = outlook.report.red_list
    figures = replace(
        figures,
        extinction=dict.fromkeys(figures.periods, exactly(0)) | {"Vulnerable": al.Estimate(*chances)},
        extinction_without_assumptions={"Vulnerable": unassumed},
    )
    assert figures.tables()[0].rows[2][::3] == ["E, Vulnerable", verdict]
    assert ("Vulnerable is met under E" in figures.notes[0]) == verdict.startswith("met")


@pytest.mark.parametrize(
    ("last", "category"),
    [(49, "Critically Endangered"), (50, "Endangered"), (999, "Vulnerable"), (1000, None)],
)
def test_a_count_under_a_limit_of_criterion_d_is_pointed_out(outlook, last, category):
    found = re.search(r"limit for ([\w ]+) \(", replace(outlook.report.red_list, last_count=last).notes[0])
    assert (found and found[1]) == category


def test_the_page_says_why_releases_that_come_too_late_do_not_help():
    late = STEADY.outlook(3, goal=90, cap=2, delay=3, shapes=["exponential"])
    assert not late.design.meets_target
    assert "no animal arrives within the horizon" in late.to_html()
