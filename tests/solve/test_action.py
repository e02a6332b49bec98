import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import models

import allee_lib as al


def test_reference_values(model, printed):
    for control, action in ((None, 1.144e-4), (printed, 0.02533), (al.dual_control(model), 0.333)):
        route = al.escape_path(model, level=0.4, control=control)
        assert route.action == approx(action, rel=0.005)
        assert route.log10_mean_time == approx(action / 0.005**2 / math.log(10), rel=0.005)
        assert (route.x[0], route.x[-1]) == approx((model.stable_point[0], 0.4), abs=1e-4)
        assert "no prefactor" in repr(route)


@pytest.mark.parametrize("phi", [0, 1e-5])
@pytest.mark.parametrize(("rho", "level"), [(0.247, 0.4), (0.247, 0.5), (0.1, 0), (0.01, 0.3)])
def test_the_closed_form_in_a_constant_environment(rho, level, phi):
    def potential(x):
        return x**2 / 2 - x**3 / 3 - rho * x

    model = al.Model(rho_center=rho, phi=phi)
    climb = potential(model.stable_point[0]) - potential(max(level, model.saddle_point[0]))
    route = al.escape_path(model, level)
    assert route.action == approx(2 * climb / model.psi, rel=2e-3)
    assert route.environmental_share < 0.01


def test_a_near_level_has_the_gaussian_action(model):
    route = al.escape_path(model, model.stable_point[0] - 1e-4)
    assert route.action == approx(1e-8 / (2 * al.sensitivity(model)[0, 0]), rel=0.005)


@pytest.mark.parametrize("shape", [{}, {"rho_center": 0.2, "lam": 0.3, "phi": 0.3, "psi": 0.3}])
def test_the_action_is_the_slope_of_the_log_mean_time(shape):
    level = al.Model(**shape).saddle_point[0] - 0.1
    action = al.escape_path(al.Model(**shape), level).action
    laws = [
        al.solve_extinction(al.Model(**shape, epsilon=(action / n) ** 0.5), level, tolerance=0.01)
        for n in (12, 18)
    ]
    assert math.log(laws[1].mean_time / laws[0].mean_time) == approx(18 - 12, rel=0.015)


@settings(max_examples=25)
@given(models(), st.sampled_from([0, 0.5, 0.95]))
def test_a_second_noise_only_lowers_the_action(model, share):
    level = share * model.stable_point[0]
    route = al.escape_path(model, level)
    demographic = al.escape_path(al.Model(model.rho_center, model.lam, 0, model.psi), level)
    assert 0 < route.action <= demographic.action * 1.002
    assert 0 <= route.environmental_share <= 1
    assert (np.diff(route.action_so_far) >= 0).all()
