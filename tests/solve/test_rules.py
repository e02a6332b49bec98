import math

import numpy as np
import pytest
from pytest import approx

import allee_lib as al


@pytest.fixture(scope="module")
def best(model, printed):
    return al.optimal_rule(model, printed, fixed_cost=1e-3, floor=0.432)


def cost(outcome):
    return outcome.effort_rate + 1e-3 / outcome.time_between


@pytest.mark.parametrize(
    ("levels", "expected"),
    [((0.432, 0.5497723), (5.4e4, 8.1e-4, 1.12e-8)), ((0.46, 0.51), (4.6e4, 2.6e-4, 6.0e-9))],
)
def test_reference_values(model, printed, levels, expected):
    outcome = al.evaluate_rule(model, printed, al.Threshold(*levels))
    assert (outcome.time_between, outcome.fraction_on, outcome.effort_rate) == approx(expected, rel=0.04)


@pytest.mark.parametrize("kind", ["paper", "optimal", "noisy", "dual"])
def test_the_averages_against_a_long_simulation(kind, model, printed, paper_rule, best):
    model, control, rule, horizon = {
        "paper": (al.Model(epsilon=0.007), printed, paper_rule, 8e5),  # nine times as many interventions
        "optimal": (al.Model(epsilon=0.007), printed, best, 8e5),
        "noisy": (al.Model(epsilon=0.015), printed, al.Threshold(0.46, 0.51), 2e5),
        "dual": (al.Model(epsilon=0.01), al.dual_control(model, 0.2), al.Threshold(0.47, 0.54), 3e5),
    }[kind]
    outcome = al.evaluate_rule(model, control, rule)
    runs = al.simulate_switching(model, control, rule, 256, horizon, seed=1)
    for name in ("time_between", "fraction_on", "effort_rate"):
        assert getattr(outcome, name) == approx(getattr(runs, name).value, rel=0.03)
    assert 1 - outcome.fraction_safe == approx(1 - runs.fraction_safe.value, rel=0.03)


def test_the_stationary_density_against_a_simulated_histogram(printed):
    model, rule = al.Model(epsilon=0.015), al.Threshold(0.46, 0.53)
    outcome = al.evaluate_rule(model, printed, rule)
    paths = [al.simulate_path(model, 4e5, control=printed, rule=rule, seed=seed) for seed in range(20)]
    edges = [0, 0.48, 0.51, 0.55, 0.6, 1], [0, 0.243, 0.247, 0.251, 1]

    def binned(density):
        """Each cell's mass is shared among the bins that it overlaps."""
        below = [
            ((np.c_[ends] - nodes) / np.gradient(nodes) + 0.5).clip(0, 1)
            for ends, nodes in zip(edges, density[:2], strict=True)
        ]
        return np.diff(below[0], axis=0) @ density.mass @ np.diff(below[1], axis=0).T

    for density, share, only_on in (
        (outcome.density, 1, False),
        (outcome.density_on, outcome.fraction_on, True),
    ):
        assert density.mass.sum() == approx(1) and density.mass.min() >= 0
        seen = [
            np.histogram2d(p.x, p.rho, edges, weights=p.on if only_on else None)[0] / len(p.x) for p in paths
        ]
        error = np.std(seen, axis=0, ddof=1) / len(paths) ** 0.5
        exact = share * binned(density)
        assert error.max() < 0.02 * exact.max()
        assert (abs(np.mean(seen, axis=0) - exact) <= 4 * error + 0.01 * exact.max()).all()


def test_outcomes_compare_and_hash_by_their_averages(printed, paper_rule):
    assert len({al.evaluate_rule(al.Model(epsilon=0.02), printed, paper_rule) for _ in range(2)}) == 1


def test_the_optimal_rule_meets_its_target(model, printed, paper_rule, best):
    base, top = (al.evaluate_rule(model, printed, rule) for rule in (paper_rule, best))
    assert top.effort_rate < 0.6 * base.effort_rate
    assert top.fraction_on < 0.45 * base.fraction_on
    assert 1 / top.time_between < 1.1 / base.time_between
    assert best.switches_on(0.432, np.linspace(0.2, 0.3, 50)).all()
    assert best.switches_on([0.45, 0.5], 0.25).tolist() == [True, False]
    assert best.switches_off(0.52, 0.247)


def test_no_nearby_or_simpler_rule_costs_less(model, printed, paper_rule, best):
    def score(rule):
        return cost(al.evaluate_rule(model, printed, rule))

    least, simple = score(best), al.best_threshold(model, printed, 1e-3, 0.432)
    assert least < score(simple) < score(paper_rule)
    for on, off in ((0.01, 0), (-0.01, 0), (0, 0.015), (0, -0.015)):
        trigger = np.maximum(best.trigger + on, 0.432)
        assert least < score(
            al.SwitchingCurves(best.rho, trigger, np.maximum(best.release + off, trigger + 0.002))
        )
        assert score(simple) < score(al.Threshold(simple.trigger + on, simple.release + off))


def test_in_a_constant_environment_the_optimum_is_two_levels():
    model, control = al.Model(phi=0, epsilon=0.025), al.Control([[-0.1, 0], [0, 0]])
    curves, levels = (find(model, control, 1e-3, 0.42) for find in (al.optimal_rule, al.best_threshold))
    assert cost(al.evaluate_rule(model, control, curves)) == approx(
        cost(al.evaluate_rule(model, control, levels)), rel=0.005
    )


def test_a_penalty_buys_safe_time(model, printed, best):
    careful = al.optimal_rule(model, printed, 1e-3, 0.432, penalty=3e-5)
    plain, safer = (al.evaluate_rule(model, printed, rule) for rule in (best, careful))
    assert 1 - safer.fraction_safe < (1 - plain.fraction_safe) / 3
    assert safer.effort_rate > plain.effort_rate


def test_failure_to_converge_is_reported(model, printed):
    with pytest.raises(al.ResolutionError, match="did not converge with max_iterations=1"):
        al.optimal_rule(model, printed, 1e-3, 0.432, max_iterations=1)


@pytest.mark.parametrize("search", [al.optimal_rule, al.best_threshold])
def test_a_price_at_which_the_control_never_goes_off_is_refused_with_advice(search, model, printed):
    with pytest.raises(ValueError, match="fixed_cost=1: at this price it is cheapest never to switch"):
        search(model, printed, 1, 0.432)


def test_collapses_under_control_against_simulation(printed, paper_rule):
    model = al.Model(epsilon=0.07)
    outcome = al.evaluate_rule(model, printed, paper_rule, level=0.35)
    times = al.simulate_extinction(model, 4000, 1e7, 0.35, control=printed, rule=paper_rule, seed=1).times
    assert 1 / outcome.collapse_rate == approx(times.mean(), rel=0.07)


def test_rules_that_never_act(printed, paper_rule):
    assert al.evaluate_rule(al.Model(epsilon=0), printed, paper_rule).time_between == math.inf
    with pytest.raises(al.TooRareError, match="escape_path"):
        al.evaluate_rule(al.Model(epsilon=0.001), printed, paper_rule)
