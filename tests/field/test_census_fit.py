import json
import math
import pickle
from dataclasses import FrozenInstanceError

import census_study as study
import numpy as np
import pytest
from matplotlib import pyplot

import allee_lib as al
from allee_lib.field import _fitting

BEARS = al.Census(range(1959, 1998), study.BEARS)
HERD = al.Population(400, 180, 0.1, 0.6, 0.035, 3)


@pytest.fixture(scope="module")
def fit():
    return BEARS.fit()


@pytest.fixture(scope="module")
def report(fit):
    return fit.assess(50, 20)


@pytest.fixture(scope="module")
def known():
    """A fit with nothing left to learn: the herd, last counted without error at 350."""
    census = al.Census([*range(0, 140, 20), 180], [400] * 7 + [350])
    return census.fit(shapes=["allee"], count_error=0, setback_rate=0, **vars(HERD))


def test_intervals_cover_the_truth_in_a_quick_part_of_the_study():
    trials = [study.trial(seed, paths=10_000) for seed in range(12)]
    held = [inside for one in trials for name, inside in one["held"].items() if name != "risk"]
    assert 0.88 <= np.mean(held) < 1
    assert sum(one["held"]["risk"] for one in trials) >= 10
    stated, true = np.transpose([(one["stated"], one["true"]) for one in trials])
    assert np.corrcoef(stated, true)[0, 1] > 0.6
    assert abs(np.mean(stated - true)) < 0.12


def test_the_report_on_the_published_counts(fit, report):
    assert list(report.by_shape) == ["allee", "logistic", "exponential"]
    assert report.risk == pytest.approx(sum(report.by_shape[s] * w for s, w in fit.weights.items()))
    assert report.interval[0] <= report.risk < report.interval[1] < 0.6
    assert 0.00185 < report.risk_without_setbacks < 0.1  # the classical risk takes its parameters as known
    assert (np.diff(report.curve.middle) >= 0).all()
    assert fit.informed["correlation_time"] == fit.informed["allee_threshold"] == "mostly the prior"
    assert fit.informed["growth_rate"] == "informed by the counts"
    assert fit.current.low < 99 < fit.current.high
    assert np.mean((fit.fitted.low <= fit.counts) & (fit.counts <= fit.fitted.high)) > 0.9
    assert fit.notes == ()
    assert json.loads(report.to_json())["curve"]["middle"][-1] == report.risk


def test_another_seed_moves_the_risk_by_about_the_stated_error(report):
    other = BEARS.fit(seed=1).assess(50, 20, seed=1)
    assert 0 < abs(other.risk - report.risk) < 2.5 * report.sampling_error < report.risk


def test_with_known_parameters_the_risk_is_the_backward_equations(known):
    assert vars(known.population) == pytest.approx(vars(HERD))
    assert set(known.informed.values()) == {"fixed"}
    found = known.assess(100, 20)
    assert found.risk == pytest.approx(HERD.assess(100, 20, 350).risk, rel=0.2)


def test_releases_with_known_parameters_are_the_populations(known):
    programme = al.Releases(200, 250, 5, 0.2, 2, 0.5)
    ours, theirs = known.evaluate(programme, 100, 20), HERD.evaluate(programme, 100, 20, 350)
    assert ours.failure.value == pytest.approx(theirs.failure.value, rel=0.2)
    assert ours.animals.value == pytest.approx(theirs.animals.value, rel=0.2)


def test_releases_range_over_the_fit(fit, report):
    best = fit.design(50, 20, target=report.risk / 2, cap=5)
    assert best.meets_target
    assert best.programme.count_error == pytest.approx(fit.parameters["count_error"].value, abs=0.005)
    outcome = fit.evaluate(best.programme, 50, 20, seed=5)
    assert outcome.failure.low < report.risk / 2
    assert outcome.risk_without.value == pytest.approx(report.risk, abs=2 * report.sampling_error)
    assert "that the counts allow" in repr(outcome)


def test_a_fall_in_the_last_years_is_carried_into_the_future():
    steady = [200, 205, 198, 202, 207, 199, 203, 201, 204, 200]
    falling, rising = ([*steady, *(200 * rate**i for i in range(1, 5))] for rate in (0.8, 1.25))
    settings = {"shapes": ["exponential"], "growth_rate": 0, "correlation_time": 5}
    for counts, rate in ((falling, 0.8), (rising, 1.25)):
        ahead = al.Census(range(14), counts).fit(**settings).forecast(1)
        assert ahead.middle[1] / ahead.middle[0] == pytest.approx(rate, rel=0.1)


@pytest.mark.parametrize(
    "ranges",
    [
        {"allee_threshold": (10, 60)},
        {"allee_threshold": (10, 60), "carrying_capacity": (40, 200)},
        {"decline_rate": (0.01, 0.02), "count_error": (0, 0.02), "growth_rate": (-0.02, 0.01)},
    ],
)
def test_ranges_are_kept(ranges):
    fit = BEARS.fit(**ranges)
    for name, (low, high) in ranges.items():
        assert low <= fit.parameters[name].low < fit.parameters[name].high <= high
        assert f"was kept from {low} to {high}" in " ".join(fit.notes)
    assert fit.population.allee_threshold < fit.population.carrying_capacity


def test_gaps_use_the_time_that_passed():
    counts = np.rint(100 * 1.2 ** np.arange(10))
    for spacing in (1, 4):
        fit = al.Census(spacing * np.arange(10), counts).fit(shapes=["exponential"])
        assert fit.parameters["growth_rate"].value == pytest.approx(math.log(1.2) / spacing, rel=0.1)


def test_a_zero_is_data_and_is_mentioned():
    counts = [30, 26, 28, 21, 17, 18, 12, 9, 10, 7]
    without, ended = (al.Census(range(11), [*counts, last]).fit() for last in (None, 0))
    assert ended.current.value < without.current.low
    assert "The zero of 10" in repr(ended)
    with pytest.raises(ValueError, match="last count is 0"):
        ended.assess(50, 0)
    assert "starts at the first count above" in repr(al.Census(range(11), [0, *counts]).fit())


def test_one_failed_survey_hardly_moves_the_risk(fit, report):
    failed = al.Census(BEARS.years, np.where(BEARS.years == 1979, 0, BEARS.counts)).fit()
    found = failed.assess(50, 20)
    assert found.risk == pytest.approx(report.risk, abs=0.015)
    assert failed.weights == pytest.approx(fit.weights, abs=0.05)
    assert "The zero of 1979 is taken mainly as a failed survey" in found.notes[0]
    assert report.risk_without_zeros is None


def test_the_risk_without_zeros_is_that_of_a_census_without_them():
    counts = [9, 6, 4, 2, 0, 0, 0, 1, 3, 6, 9, 12, 14]
    with_them, without = (
        al.Census(range(13), own).fit(shapes=["exponential"]).assess(20, 1, paths=40_000)
        for own in (counts, [count or None for count in counts])
    )
    assert with_them.risk_without_zeros == pytest.approx(without.risk, abs=0.025)
    assert with_them.risk > without.risk + 0.04
    assert (
        f"left out, the risk is {with_them.risk_without_zeros:.0%}"
        in with_them.notes[-2] + with_them.notes[-1]
    )


def test_zeros_after_a_real_decline_are_not_failed_surveys_but_a_run_from_nowhere_is_a_gap():
    declined = al.Census(range(15), [40, 31, 24, 15, 9, 5, 2, 1, 0, 0, 0, 1, 2, 4, 7]).fit()
    assert "The zeros of 8, 9, 10 are taken mainly as a very low number" in " ".join(declined.notes)
    skipped = al.Census(BEARS.years, np.where(abs(BEARS.years - 1975) < 5, 0, BEARS.counts))
    assert "gaps after 1970 last up to 10 years" in " ".join(skipped.fit(shapes=["exponential"]).notes)


def test_zeros_at_the_end_are_a_loss_however_large_the_population_was():
    ended = al.Census(range(14), [*study.BEARS[:11], 0, 0, 0]).fit()
    assert ended.current.high < 1
    assert "The zeros of 11, 12, 13 are taken as a loss" in " ".join(ended.notes)


def test_constant_counts_are_answered_once_their_error_is_given():
    fit = al.Census(range(30), [200] * 30).fit(count_error=0.1)
    assert fit.current.value == pytest.approx(200, rel=0.02)


def test_a_shape_that_does_not_converge_is_left_out_with_a_note(fit, monkeypatch):
    real = _fitting.fit_shape
    monkeypatch.setattr(_fitting, "fit_shape", lambda *given: None if "allee" in given[3] else real(*given))
    rest = BEARS.fit()
    assert rest.weights["logistic"] == pytest.approx(fit.weights["logistic"] / (1 - fit.weights["allee"]))
    assert list(rest.assess(5, 20, paths=10_000).by_shape) == ["logistic", "exponential"]
    assert "with Allee threshold did not converge" in rest.notes[0]


def test_a_forecast_stops_at_a_hundred_times_the_highest_count():
    wild = al.Census(range(9), [10, 30, 50, 200, 300, 1000, 1500, 6000, 9000]).fit(shapes=["exponential"])
    found = wild.assess(50, 100, paths=10_000)
    assert found.forecast.high.max() == wild.future_counts(50).max() == 900_000
    assert "cut off at 100 times" in found.notes[-1]


def test_parameters_are_shown_by_shape_and_only_for_shapes_that_matter():
    census = al.Census(range(14), [5, 9, 14, 26, 41, 60, 78, 92, 101, 97, 104, 99, 103, 98])
    fit = census.fit()
    assert fit.weights["exponential"] < 0.05 < fit.weights["logistic"]
    alone = census.fit(shapes=["logistic"])
    assert fit.parameters_by_shape["logistic"] == alone.parameters
    assert fit.informed_by_shape["logistic"] == alone.informed
    titles = [table.header[0] for table in fit.assess(5, 20, paths=10_000).tables()[3:]]
    assert titles[0] == f"With logistic growth (probability {fit.weights['logistic']:.0%})"
    assert "growth rate" not in repr(fit) and "carrying_capacity" not in repr(fit)


def test_a_mistyped_count_is_pointed_out():
    counts = np.where(BEARS.years == 1980, 360, BEARS.counts)
    assert "hardly explain the count of 1980" in repr(al.Census(BEARS.years, counts).fit())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: al.Census(range(7), [50] * 7).fit(), "8 counts.*has 7"),
        (lambda _: al.Census(range(9), [0.3] * 9).fit(), "not a density"),
        (lambda _: BEARS.fit(threshold=(1, 2)), "threshold=.*allee_threshold"),
        (lambda _: BEARS.fit(allee_threshold=(60, 10)), "lower end first"),
        (lambda _: BEARS.fit(allee_threshold=(1, 2, 3)), "allee_threshold="),
        (lambda _: BEARS.fit(allee_threshold=(10, 90), carrying_capacity=80), "allee_threshold=.*below 76"),
        (lambda _: BEARS.fit(count_error=math.nan), "count_error=nan"),
        (lambda _: BEARS.fit(peak_growth=0.1, decline_rate=0.1), "decline_rate="),
        (lambda _: BEARS.fit(shapes="allee"), "shapes="),
        (lambda _: BEARS.fit(shapes=["logistic"], allee_threshold=10), "allee_threshold=10.*none of"),
        (lambda _: BEARS.fit(shapes=["logistic"]).population, "shapes=.*'allee'"),
        (lambda _: BEARS.fit(seed=-1), "seed=-1"),
        (lambda _: BEARS.fit(setback_rate=1), "setback_rate=1: .*at most 0.2"),
        (lambda _: al.Census(range(0, 5000, 250), study.BEARS[:20]).fit(), "0 to 4750.*1,000 years"),
        (lambda _: al.Census(range(30), [200] * 30).fit(), "change far less.*count_error=0.1"),
        (lambda fit: fit.future_counts(2.5), "horizon=2.5"),
        (lambda fit: fit.future_counts(10, paths=0), "paths=0"),
        (lambda fit: fit.assess(50, 20, generation_time=-1), "generation_time=-1"),
        (lambda fit: fit.trade_off(50, 20, cap=5, goal=10), "goal=10.*above the level"),
        (lambda fit: fit.assess(50, 99), "level=99.*last count, 99"),
        (lambda fit: fit.assess(0, 20), "horizon=0"),
        (lambda fit: fit.assess(50, 20, paths=10), "paths=10"),
        (lambda fit: fit.design(50, 120, target=0.01, cap=5), "level=120"),
    ],
)
def test_bad_input_gets_a_reason(fit, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit)


def test_a_fit_that_does_not_converge_gives_no_number():
    census = al.Census(range(10), [1e3, 1e9] * 5)
    with pytest.raises(al.ResolutionError, match="did not converge"):
        census.fit(shapes=["logistic"], count_error=0, environment_sd=0, demographic_variance=0)


def test_results_are_frozen_and_pickle(fit, report):
    for result in (BEARS, fit, report):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        with pytest.raises(FrozenInstanceError):
            result.years = None
    assert pickle.loads(pickle.dumps(fit)).forecast(5).high.tolist() == fit.forecast(5).high.tolist()


def test_the_posterior_is_drawn_against_the_parameters_own_values():
    given = {"count_error": (0.3, 0.5), "correlation_time": 1}
    fit = al.Census(range(39), study.BEARS).fit(shapes=["logistic"], **given)
    plots = (figure := fit.plot()).axes[1].child_axes
    pyplot.close(figure)
    names = ["carrying_capacity", "peak_growth", "demographic_variance", "environment_sd", "count_error"]
    for name, ax in zip(names, plots, strict=True):
        values, density = ax.lines[-1].get_data()
        median = np.interp(0.5, density.cumsum() / density.sum(), values)
        assert median == pytest.approx(fit.parameters[name].value, rel=0.05)
    assert plots[-1].get_xlim() == pytest.approx(given["count_error"], abs=0.005)


def test_figures_show_the_counts_and_the_risks(fit, report):
    first, second = fit.plot(), report.plot()
    for ax in (first.axes[0], second.axes[0]):
        assert any(list(line.get_ydata()) == study.BEARS for line in ax.lines)
    assert len(first.axes[1].child_axes) == len(fit.informed_by_shape["exponential"])
    ends = [line.get_ydata()[-1] for line in second.axes[1].lines]
    assert ends == [report.risk, *report.by_shape.values()]
    pyplot.close("all")
