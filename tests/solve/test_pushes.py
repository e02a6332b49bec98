import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.linalg import eigh_tridiagonal

import allee_lib as al


def ramp(x, rho):
    return 0.07 * (0.49 - x).clip(0)


@pytest.fixture(scope="module")
def least(model):
    return al.least_effort(model, level=0.4)


def test_reference_values(model, least):
    assert least.effort_rate == approx(4.5e-10, rel=0.02)
    assert al.evaluate_push(model, ramp).effort_rate == approx(6.8e-10, rel=0.02)


def test_a_finer_grid_agrees_within_the_stated_error(model, least):
    finer = al.least_effort(model, tolerance=5e-4)
    assert finer.pushes.size > 3 * least.pushes.size
    assert 0 < abs(finer.effort_rate / least.effort_rate - 1) < least.error < 0.01


@pytest.mark.parametrize(
    ("price", "effort", "unsafe"), [(0, 4.3e-10, 3.8e-3), (1e-7, 5.1e-10, 2.1e-3), (1e-6, 1.0e-9, 5.0e-5)]
)
def test_reference_values_with_a_price_on_unsafe_time(model, price, effort, unsafe):
    least = al.least_effort(model, 0.4, safe_level=0.5, unsafe_price=price)
    assert (least.effort_rate, 1 - least.fraction_safe) == approx((effort, unsafe), rel=0.1)
    assert ("below x = 0.5" in repr(least)) == (price > 0)


def test_a_high_price_makes_the_safe_level_a_wall(model):
    dear, dearest = (al.least_effort(model, unsafe_price=price) for price in (1e-4, 1))
    assert (
        dear.effort_rate < dearest.effort_rate == approx(al.least_effort(model, 0.5).effort_rate, rel=0.002)
    )
    # The density vanishes as the square of the distance to a wall, and the layer thins as 1 / sqrt(price).
    assert (1 - dearest.fraction_safe) / (1 - dear.fraction_safe) == approx(1e-6, rel=0.15)


@pytest.mark.parametrize(
    ("epsilon", "level", "safe_level", "price"),
    [
        (0.03, 0.4, 0.5, 0),
        (0.05, 0.47, 0.5, 0),
        (0.1, 0.2, 0.5, 0),
        (0.03, 0.4, 0.52, 1e-5),
        (0.1, 0.2, 0.45, 1e-3),
        (0.05, 0.47, 0.3, 1e-3),
    ],
)
def test_a_constant_environment_against_its_eigenproblem(epsilon, level, safe_level, price):
    """A law p = f^2 / D with no flux needs u = 2 D f' / f - F, so the cost is a Rayleigh quotient."""
    model = al.Model(phi=0, epsilon=epsilon)
    x, h = np.linspace(level, 1.0, 4001, retstep=True)
    drift, diffusion = x * x * (1 - x) - model.rho_center * x, epsilon**2 * model.psi * x / 2
    # The integral of (2 D f' - F f)^2 / D, by parts, over that of f^2 / D.
    potential, between = (
        drift**2 / diffusion + 2 * np.gradient(drift, h),
        2 * (diffusion[1:] + diffusion[:-1]),
    )
    scale = np.sqrt(diffusion[1:-1])
    below = ((safe_level - x[1:-1]) / h + 0.5).clip(0, 1)
    diagonal = ((between[1:] + between[:-1]) / h**2 + potential[1:-1]) * scale**2 + price * below
    beside = -between[1:-1] / h**2 * scale[1:] * scale[:-1]
    costs, roots = eigh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0), tol=1e-18)
    unsafe = below @ roots[:, 0] ** 2
    least = al.least_effort(model, level, tolerance=1e-3, safe_level=safe_level, unsafe_price=price)
    assert least.effort_rate == approx(costs[0] - price * unsafe, rel=0.005)
    assert 1 - least.fraction_safe == approx(unsafe, rel=0.01)


def test_a_push_against_its_stationary_law():
    model = al.Model(phi=0, epsilon=0.03)
    variance = model.epsilon**2 * model.psi

    def push(x):
        return 0.5 * max(0.49 - x, 0)

    def density(x):
        climb = quad(lambda y: (y * y * (1 - y) - model.rho_center * y + push(y)) / y, 0.49, x)[0]
        return np.exp(2 * climb / variance) / x

    effort, mass = (
        quad(lambda x, k=k: push(x) ** k * density(x), 0.4, 0.8, points=[0.49])[0] for k in (2, 0)
    )
    outcome = al.evaluate_push(
        model, lambda x, rho: 0.5 * (0.49 - x).clip(0), tolerance=1e-3, safe_level=0.52
    )
    assert outcome.effort_rate == approx(effort / mass, rel=0.005)
    assert outcome.fraction_safe == approx(quad(density, 0.52, 0.8)[0] / mass, rel=0.002)


def test_a_linear_control_that_is_always_on_is_a_push_too(model, printed):
    (k11, k12), (x_star, rho_center) = printed.gain[0], model.stable_point
    outcome = al.evaluate_push(model, lambda x, rho: k11 * (x - x_star) + k12 * (rho - rho_center))
    assert outcome.effort_rate == approx(al.mean_effort(model, printed), rel=0.01)
    assert outcome.fraction_safe == approx(1, abs=1e-9)


def test_with_no_push_collapses_come_at_the_mean_time(model):
    outcome = al.evaluate_push(model, lambda x, rho: 0)
    assert outcome.effort_rate == 0
    assert outcome.collapse_rate == approx(1 / 55_004, rel=0.02)


@pytest.mark.parametrize("price", [0, 1e-6])
def test_replaying_the_policy(price):
    model, rng, paths, dt = al.Model(epsilon=0.012), np.random.default_rng(1), 3000, 0.5
    least = al.least_effort(model, unsafe_price=price)
    x, rho = np.full((2, paths), np.array(model.stable_point)[:, None])
    efforts, unsafe = np.zeros((2, paths))
    for step in range(-1000, 5000):
        push = least.push(x, rho)  # raises if a path has passed the level
        efforts += push**2 / 5000 * (step >= 0)
        unsafe += (x < 0.5) / 5000 * (step >= 0)
        dx, drho = al.drift(model, x, rho)
        kicks = model.epsilon * np.sqrt(dt) * rng.standard_normal((2, paths))
        x, rho = (
            x + (dx + push) * dt + np.sqrt(model.psi * x) * kicks[0],
            rho + drho * dt + model.phi * kicks[1],
        )
    for sample, exact in ((efforts, least.effort_rate), (unsafe, 1 - least.fraction_safe)):
        error = sample.std() / paths**0.5
        assert error < 0.03 * exact
        assert sample.mean() == approx(exact, abs=4 * error)


@pytest.mark.parametrize(("factor", "shift"), [(0.8, 0), (1.25, 0), (1, 0.003), (1, -0.003)])
def test_no_nearby_push_is_cheaper(model, least, factor, shift):
    other = al.evaluate_push(model, lambda x, rho: factor * least.push((x + shift).clip(0.4), rho))
    assert other.effort_rate > 1.005 * least.effort_rate


def test_the_push_takes_numbers_and_arrays_and_pickles(least):
    one = least.push(0.46, 0.249)
    many = pickle.loads(pickle.dumps(least)).push([[0.46], [0.55], [9]], [0.249, 0.252])
    assert isinstance(one, float) and many.shape == (3, 2) and many[0, 0] == one
    assert many[0, 1] > one > 100 * many[1, 0] >= 0
    with pytest.raises(ValueError, match=r"^x=0.39"):
        least.push(0.39, 0.249)


def test_what_cannot_be_answered_is_refused(model):
    with pytest.raises(ValueError, match=r"^level=0"):
        al.least_effort(model, level=0)
    with pytest.raises(ValueError, match=r"^epsilon=0"):
        al.least_effort(al.Model(epsilon=0))
    with pytest.raises(al.ResolutionError, match="did not settle"):
        al.least_effort(al.Model(epsilon=0.001))
    for push in (lambda x, rho: 0.1, lambda x, rho: x * np.nan, lambda x, rho: x[0]):
        with pytest.raises(ValueError, match=r"^push"):
            al.evaluate_push(model, push)
