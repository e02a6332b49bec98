import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import decades, models

import allee_lib as al
from allee_lib.core.control import closed_loop
from allee_lib.core.equations import effort

pytestmark = pytest.mark.filterwarnings("ignore::allee_lib.ThresholdWarning")


def test_reference_values(model, printed):
    assert al.sensitivity(model).ravel() == approx([6.1811134, -0.6271070, -0.6271070, 0.08], abs=1e-7)
    assert al.dual_control(model, w=0.04).gain.ravel() == approx([-0.6326931, 0.5547723, 0, -0.01], abs=1e-7)
    assert printed.gain.ravel() == approx([-0.0451038, 0.4639389, 0, 0], abs=1e-7)
    assert al.sensitivity(model, printed).flat[[0, 1, 3]] == approx([0.3157922, -0.0627107, 0.08], abs=1e-7)


def test_the_least_effort_design(model, printed):
    sound = al.population_control(model, w11=0.3157922)
    assert sound.gain[0] == approx([-0.10234, 0.32798], abs=2e-5)
    assert al.mean_effort(model, sound) / al.mean_effort(model, printed) == approx(0.925, abs=5e-4)
    assert len(al.equilibria(model, sound)) == 1


@given(models())
def test_lyapunov_residual_and_the_environments_variance(model):
    w = al.sensitivity(model)
    residual = model.jacobian @ w + w @ model.jacobian.T + model.noise_matrix
    assert abs(residual).max() < 1e-12 * abs(w).max() * (1 + model.lam)
    assert w[1, 1] == approx(model.phi**2 / (2 * model.lam), rel=1e-9)
    assert np.linalg.eigvalsh(w)[0] > 0


@given(models(), decades(1e-3, 10))
def test_the_dual_control_achieves_its_target(model, w):
    assert al.sensitivity(model, al.dual_control(model, w)) == approx(w * np.eye(2), abs=1e-6 * w)


@given(models(), decades(1e-3, 10), st.floats(-0.99, 0.99))
def test_the_population_control_achieves_its_target_and_the_default_is_cheapest(model, w11, correlation):
    bound = (w11 * al.sensitivity(model)[1, 1]) ** 0.5
    chosen, cheapest = (al.population_control(model, w11, w12) for w12 in (correlation * bound, None))
    assert al.sensitivity(model, chosen)[0] / [w11, bound] == approx([1, correlation], abs=1e-6)
    assert al.sensitivity(model, cheapest)[0, 0] == approx(w11, rel=1e-6)
    assert not chosen.gain[1].any()
    assert al.mean_effort(model, cheapest) <= al.mean_effort(model, chosen) * (1 + 1e-6)


def test_the_second_basin_appears_at_the_predicted_gain(model):
    bound = -(model.saddle_point[0] ** 2) / 4
    counts = [len(al.equilibria(model, al.Control([[bound * f, 0.4], [0, 0]]))) for f in (0.999, 1.001)]
    assert counts == [3, 1]


def test_the_regulator_leaves_a_second_basin_above_the_documented_variance(model):
    counts = [len(al.equilibria(model, al.population_control(model, w11))) for w11 in (0.89, 0.90)]
    assert counts == [1, 3]


@given(models(), decades(1e-3, 10))
def test_the_documented_condition_predicts_a_second_basin_for_any_model(model, w11):
    bound = -(model.saddle_point[0] ** 2) / 4
    for control in (al.population_control(model, w11), al.dual_control(model, w11)):
        k11 = control.gain[0, 0]
        if k11 != approx(bound):
            assert (len(al.equilibria(model, control)) == 1) == (k11 < bound)


def test_mean_effort_against_a_simulated_path(model, printed):
    path = al.simulate_path(model, 2e6, control=printed, seed=1)
    push = printed.gain[0] @ (np.array([path.x, path.rho]).T - model.stable_point).T
    assert np.mean(push**2) == approx(al.mean_effort(model, printed), rel=0.04)


def test_the_effort_counts_both_inputs(model):
    system = closed_loop(model, al.Control([[-1, 2], [0.003, -4]]))
    x, rho = model.stable_point
    assert effort(system, x + 0.1, rho + 0.2) == approx(0.3**2 + 0.7997**2)


def test_a_very_strong_gain_gives_a_true_variance_or_none(model):
    w = al.sensitivity(model, al.Control([[-1e12, 0], [0, 0]]))
    assert w.diagonal() == approx([0.1 * model.stable_point[0] / 2e12, 0.08], rel=1e-6, abs=0)
    with pytest.raises(ValueError, match="weaker gain"):
        al.sensitivity(model, al.Control([[-1e14, 0], [0, 0]]))


@pytest.mark.parametrize(
    ("design", "model", "w", "thresholds"),
    [
        (al.paper_population_control, al.Model(0.21, epsilon=0.012), 0.8, "0.300 to 0.655"),
        (al.paper_population_control, al.Model(0.245), 0.8, "0.429 to 0.462"),
        (al.dual_control, al.Model(), 1, "0.445 to 0.510"),
        (al.population_control, al.Model(), 9, "0.445 to "),
        (al.population_control, al.Model(0.2, phi=0), 1, "0.276 to "),
    ],
)
def test_a_design_that_raises_the_threshold_warns_and_its_remedy_is_exact(design, model, w, thresholds):
    with pytest.warns(al.ThresholdWarning, match=thresholds) as caught:
        control = design(model, w)
    message = str(caught[0].message)
    assert caught[0].filename == __file__
    assert f"to {al.equilibria(model, control)[-2].x:.3f}" in message
    limit = float(re.findall(r"\d+\.\d+", message)[-1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        design(model, 0.999 * limit)
    with pytest.warns(al.ThresholdWarning):
        design(model, 1.002 * limit)
