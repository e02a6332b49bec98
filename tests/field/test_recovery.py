"""Goals, budgets and trade-offs; and how sure a programme is when it rests on a fit."""

import json
import math
import pickle
import re
from dataclasses import replace

import census_study as study
import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx

import allee_lib as al
from allee_lib.field._programmes.trial import Trial
from allee_lib.field._question import Question
from allee_lib.field._yearly import Draws

HERD = al.Population(400, 180, 0.1, 0.6, 0.035, 3)
SMALL = al.Population(60, 25, 0.2, 0.6, 0.08, 2)
FALLING = al.Census(range(12), [131, 118, 140, 152, 127, 109, 121, 96, 104, 115, 92, 88])


@pytest.mark.parametrize(
    ("start", "stop", "goal", "failure", "needed", "mean", "enough"),
    [(148, 157, 250, 0.137, 0.169, 93, 254), (240, 270, 250, 0.017, 0.573, 86, 225)],
)
def test_reference_values_with_a_goal(start, stop, goal, failure, needed, mean, enough):
    found = HERD.evaluate(al.Releases(start, stop, 20, 0.1), 100, 20, 350, goal=goal)
    assert found.failure_without.value == approx(0.198, abs=0.01)
    assert found.failure.value == approx(failure, abs=0.025 * failure**0.5)
    assert found.chance_of_release.value == approx(needed, abs=0.012)
    assert found.animals_if_needed.value == approx(mean, rel=0.04)
    assert found.animals_at_most_if_needed == approx(enough, rel=0.05)
    shown = [row[2] for row in found.tables()[0].rows]
    assert shown[3:5] == [f"{found.animals_if_needed.value:.0f}", f"{found.animals_at_most_if_needed}"]


def test_the_budget_where_the_order_shows_the_count():
    """One year, and a count that is lognormal about 1,000. Below 1,000, the order fills it up to 2,000."""
    still = al.Population(400, 180, 1e-6, 0, 0, 1)
    found = still.evaluate(al.Releases(1000, 2000, 10**6, count_error=0.5), 1, 20, 1000)
    blur = math.log(1.25)
    counts = np.random.default_rng(0).lognormal(math.log(1000) - blur / 2, blur**0.5, 10**6)
    orders = np.where(counts <= 1000, np.ceil(2000 - counts), 0)
    assert found.animals_at_most == approx(np.quantile(orders, 0.95), abs=8)
    assert found.animals_at_most_if_needed == approx(np.quantile(orders[orders > 0], 0.95), abs=8)
    value, low, high = found.animals_if_needed
    error = orders[orders > 0].std() / math.sqrt(found.paths * np.mean(orders > 0))
    assert value == approx(orders[orders > 0].mean(), abs=4 * error)
    assert (high - low) / 2 == approx(1.96 * error, rel=0.05)


def test_a_goal_below_the_threshold_does_not_replace_it():
    low, none = (
        HERD.evaluate(al.Releases(0, 1, 0), 20, 20, 200, paths=2000, goal=goal) for goal in (50, None)
    )
    assert low.failure == none.failure and low.failure.value > 0.2
    assert "below the goal of 50 or the Allee threshold after 20 years" in low.answer


def test_holding_alone_against_a_plain_simulation():
    """The delay leaves one release, of 15 animals, a year before the horizon."""
    herd = replace(SMALL, environment_sd=0.12, correlation_time=15)  # a spell outlasts the horizon
    found = herd.evaluate(al.Releases(math.inf, math.inf, 15, delay=9), 10, 5, 24, goal=35)
    truth = vars(herd) | {"peak_growth": 0.2 * 35**2 / (4 * 25 * 60)}
    rng = np.random.default_rng(0)
    n, e, is_alive = np.full(20_000, 24.0), np.zeros(20_000), np.ones(20_000, bool)
    for year in range(20):
        if year == 10:
            was_alive = is_alive.copy()
        n, e, lowest = study.one_year(truth, n + 15 * (year == 9), e, rng, steps=50)
        is_alive &= lowest > 5
    assert found.years_alone == 10
    assert found.holds_alone.value == approx(np.mean((is_alive & (n >= 35))[was_alive]), abs=0.025)
    name, _, shown = found.tables()[0].rows[-1]
    assert "10 more years unaided" in name and shown == f"{1 - found.holds_alone.value:.0%}"


def test_holding_alone_follows_each_population_with_its_own_parameters():
    """Of two populations, only the second shrinks. It alone is helped, and it fails once help ends."""
    rates = np.array([0.1, -0.1])
    draws = Draws(rates, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, threshold=0.0, abundance=100.0, environment=0.0)
    trial = Trial(draws, Question(10, 5, seed=0, goal=60), worth=1000)
    found = trial.evaluate(al.Releases(80, 90, 50), paths=200)
    assert (found.chance_of_release.value, found.failure.value, found.holds_alone.value) == (0.5, 0, 0)


def test_the_bad_spell_that_called_for_help_goes_on_after_it():
    """Only a slow environment moves this population. Each count of 90 or less is made up to 91."""
    herd = al.Population(400, 10, 1e-6, 0, 0.1, 100)
    found = herd.evaluate(al.Releases(90, 91, 1000), 10, 0, 100, goal=85, paths=10_000)
    truth = vars(herd) | {"growth_rate": 0}
    rng = np.random.default_rng(0)
    n, e, was_helped = np.full(20_000, 100.0), np.zeros(20_000), np.zeros(20_000, bool)
    for year in range(20):
        is_due = (n <= 90) & (year < 10)
        was_helped |= is_due
        n, e, _ = study.one_year(truth, n + is_due * np.ceil(91 - n), e, rng, steps=10)
    assert found.holds_alone.value == approx(np.mean(n[was_helped] >= 85), abs=0.03)


@pytest.mark.parametrize(
    ("herd", "levels", "level", "words"),
    [
        (HERD, (148, 157), 20, "stop at 157. That is below the Allee threshold of about 180"),
        (replace(HERD, allee_threshold=10), (27, 29), 20, "stop at 29. That keeps the population only just"),
        (HERD, (178, 188), 20, None),
        (HERD, (0, 1), 20, None),
    ],
)
def test_life_support_is_the_first_thing_said(herd, levels, level, words):
    found = herd.evaluate(al.Releases(*levels, 20), 10, level, paths=100)
    assert repr(found).startswith("This is life support") == bool(words)
    assert (words or "") in found.warning


def test_the_design_for_a_goal():
    best = HERD.design(100, 20, 350, target=0.05, goal=250, cap=20, count_error=0.1)
    assert best.meets_target and 0.04 < best.failure.value < 0.05 and not best.warning
    assert best.animals.value < 1.15 * 29  # the reference is at 5% exactly, with no margin
    assert best.programme.start == approx(210, rel=0.07)


@pytest.fixture(scope="module")
def options():
    return HERD.trade_off(100, 20, 350, cap=20, count_error=0.1, targets=[0.01, 0.3, 0.05])


def test_the_trade_off_marks_the_known_bargain(options):
    nothing, loose, tight = options.designs
    assert nothing.instruction == "Release nothing."
    assert (loose.animals.value, tight.animals.value) == approx((15.7, 19.2), abs=1.2)
    assert options.bargains == {0.01: 0.05}
    assert "The target of 1% is a bargain beside that of 5%" in options.answer
    assert options.bargain_beside(0.01) == options.bargain_beside(0.3) == ""
    rows = options.tables()[0].rows
    assert [row[0] for row in rows] == ["none", "5%, life support", "1%, a bargain"]
    assert rows[2][4:] == [
        f"{tight.chance_of_release.value:.0%}",
        f"{tight.animals_if_needed.value:.0f}",
    ]
    assert json.loads(options.to_json())["designs"][2]["failure"] == list(tight.failure)
    assert repr(pickle.loads(pickle.dumps(options))) == repr(options)


@pytest.mark.parametrize(
    ("failure", "animals", "is_bargain"), [(0.49, 1.3, True), (0.51, 1.3, False), (0.49, 1.35, False)]
)
def test_what_makes_a_bargain(options, failure, animals, is_bargain):
    _, loose, tight = options.designs
    tight = replace(
        tight,
        failure=al.Estimate(*(failure * np.array(loose.failure))),
        animals=al.Estimate(*(animals * np.array(loose.animals))),
    )
    assert bool(al.TradeOff((loose, tight)).bargains) == is_bargain


def test_the_figure_of_a_trade_off(options):
    (ax,) = (figure := options.plot()).axes
    pyplot.close(figure)
    _, loose, tight = options.designs
    assert list(ax.lines[0].get_xdata()) == [0, loose.animals.value, tight.animals.value]
    assert list(ax.lines[-1].get_ydata()) == [tight.failure.value]


def test_a_trade_off_hands_on_what_the_team_can_do():
    team = {"cap": 4, "count_error": 0.2, "delay": 1, "survival": 0.7, "goal": 30, "seed": 3}
    found = SMALL.trade_off(15, 5, 30, targets=[0.2, 0.01], **team)
    assert found.designs[0].to_json() == SMALL.design(15, 5, 30, target=0.2, **team).to_json()
    assert not found.designs[1].meets_target
    assert f"A cap of {found.designs[1].cap_needed} a year would meet" in found.notes[-1]


@pytest.mark.parametrize("team", [{"survival": 0}, {"delay": 10}, {"goal": 5000, "current": 60}], ids=str)
def test_releases_that_do_nothing_are_not_advised(team):
    found = SMALL.design(8, 5, **{"current": 30, "target": 0.05, "cap": 5, "goal": 40} | team)
    assert found.answer.startswith("The target, a chance of failure of 5% or less, is out of reach")
    assert found.instruction not in repr(found)
    assert ("we do not advise it" in found.answer) == (found.animals.value > 0)


def test_a_trade_off_of_life_support_says_so_and_has_no_bargain():
    found = HERD.trade_off(100, 20, 350, cap=20, count_error=0.1, targets=[0.1, 0.05])
    assert "This is life support, because releases stop at 15" in found.answer and not found.bargains


@pytest.fixture(scope="module")
def fit():
    return FALLING.fit(shapes=["exponential"])


def test_a_fits_design_meets_its_target_with_the_team_that_was_given(fit):
    team = {"cap": 30, "count_error": 0.3, "delay": 1, "survival": 0.5}
    best = fit.design(15, 20, target=0.1, goal=60, **team)
    real = al.Releases(best.programme.start, best.programme.stop, **team)
    assert best.programme == real
    again = fit.evaluate(real, 15, 20, goal=60, seed=9)
    assert 0.07 < again.failure.value < 0.1
    assert again.animals.value == approx(best.animals.value, rel=0.06)
    assert fit.trade_off(15, 20, targets=[0.1], goal=60, **team).designs[0].failure == best.failure


def test_a_dear_margin_is_pointed_out_with_the_cheaper_programme():
    fit = FALLING.fit()
    best = fit.design(10, 9, target=0.03, goal=50, cap=20)
    start, stop, animals = map(
        float, re.search(r"at (\d+) and stops at (\d+).* releases (\d+)", best.notes[-1]).groups()
    )
    bare = fit.evaluate(replace(best.programme, start=start, stop=stop), 10, 9, goal=50, seed=1)
    assert bare.failure.value == approx(0.03, abs=0.006)
    assert bare.animals.value == approx(animals, rel=0.12) and animals < 0.8 * best.animals.value


def test_a_target_finer_than_the_fit_is_not_confirmed(fit):
    found = replace(fit, setback_rate=0).design(2, 1, target=0.0005, cap=5)
    assert found.failure.value == 0 and not found.meets_target
    assert "cannot confirm a failure below" in found.statement


def test_a_fit_confirms_on_draws_that_did_not_choose(fit):
    chose, confirmed = (half.draws.c0 for half in fit._trial(15, 20, None, 0).halves())
    assert len(confirmed) == approx(2000, rel=0.1) and not np.intersect1d(chose, confirmed).size


def test_a_fits_intervals_are_as_wide_as_its_answers_vary():
    programme = al.Releases(60, 70, 5)
    fits = [FALLING.fit(shapes=["exponential"], seed=seed) for seed in range(16)]
    outcomes = [fit.evaluate(programme, 15, 20, goal=60, seed=fit.seed) for fit in fits]
    for name in ("failure", "failure_without", "animals", "animals_if_needed", "chance_of_release"):
        value, low, high = np.array([getattr(outcome, name) for outcome in outcomes]).T
        # With 15 degrees of freedom, a true standard error passes either limit 99 times in 100.
        assert 0.5 < value.std(ddof=1) / (np.mean(high - low) / 3.92) < 1.45, name
