"""The equations of the live phase plane, run in Chromium, against the library's."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from support import ROOT

import allee_lib as al

# The page's own generator takes no seed, so the tests put Mulberry32 in its place.
SEEDED = """let state = 1;
Math.random = () => {
    let t = (state = (state + 0x6d2b79f5) | 0);
    t = Math.imul(t ^ (t >>> 15), t | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
};"""


@pytest.fixture(scope="module")
def run(browser):
    """Calls a JavaScript function's body, which sees the module as ``live`` and its arguments by name."""
    page = browser.new_page()
    load = "async text => { window.live = await import(`data:text/javascript,${encodeURIComponent(text)}`) }"
    page.evaluate(load, (ROOT / "allee_lib/book/live.js").read_text(encoding="utf-8"))
    yield lambda body, **given: page.evaluate(f"({{{', '.join(given)}}}) => {{ {SEEDED} {body} }}", given)
    page.close()


def settings(model, gain, trigger=0.432, release=0.55, level=0.4):
    gains = dict(zip(["k11", "k12", "k21", "k22"], np.ravel(gain).tolist(), strict=True))
    return asdict(model) | gains | {"trigger": trigger, "release": release, "level": level, "horizon": 4e4}


def random_case(seed):
    """A model and a stabilising control. Every third control acts on the environment too."""
    rng = np.random.default_rng(seed)
    gap, lam, phi, psi = 10 ** rng.uniform([-3, -2.7, -2, -2], [-1, -1, -1, 0])
    model = al.Model(0.25 - gap, lam, phi, psi)
    k11 = rng.uniform(-0.35, 0.05) * model.saddle_point[0] ** 2
    second_row = [0, 0] if seed % 3 else rng.uniform([0, -1], [0.03, 0]) * lam
    return model, al.Control([[k11, rng.uniform(0, 0.5)], second_row])


def columns(points):
    return np.array([[point["x"], point["rho"]] for point in points]).T


@pytest.mark.parametrize(
    ("model", "gain", "trigger", "level"),
    [
        (al.Model(epsilon=0.02), [[-0.0451, 0.464], [0, 0]], 0.432, 0.42),
        (al.Model(0.23, 0.03, 0.1, 0.4, 0.04), [[-0.03, 0.2], [0.004, -0.01]], 0.4, 0.3),
        (al.Model(0.24, 0.02, 0.1, 1, 0.04), [[0.05, 0], [0, 0]], 0.3, 0),
    ],
)
@pytest.mark.parametrize("helped", [False, True])
def test_the_same_random_numbers_give_the_paths_of_the_plain_loop(run, model, gain, trigger, level, helped):
    paths, steps, dt = 12, 1500, 0.5
    policy = {"gain": gain, "rule": al.Threshold(trigger, 0.53)} if helped else {}
    runs = al.SDE.from_model(model).simulate(paths, steps * dt, dt=dt, level=level, seed=1, every=1, **policy)
    found = run(
        """const life = new live.Life(paths, start, helped);
        const states = JSON.parse(noise).map(normals => {
            const wasLost = [...life.lost];
            life.step(s, dt, normals);
            return [[...life.x], [...life.rho], [...life.on].map((on, i) => on * !wasLost[i])];
        });
        return {states: JSON.stringify(states), ...life.totals};""",
        s=settings(model, gain, trigger, 0.53, level),
        start=dict(zip(["x", "rho"], model.stable_point, strict=True)),
        noise=json.dumps(np.random.default_rng(1).standard_normal((steps, 2, paths)).tolist()),
        paths=paths,
        dt=dt,
        helped=helped,
    )
    states = np.array(json.loads(found["states"]))
    np.testing.assert_allclose(states[:, :2], runs.states[1:], rtol=0, atol=1e-8)
    np.testing.assert_array_equal(states[:, 2], runs.on[1:])
    assert found["lost"] == np.isfinite(runs.times).sum()
    assert found["interventions"] == (runs.on[1:] & ~runs.on[:-1]).sum()
    assert found["interventions" if helped else "lost"] > 0
    assert found["timeOn"] / found["timeLived"] == pytest.approx(runs.fraction_on.value)
    assert found["effort"] / found["timeLived"] == pytest.approx(runs.effort_rate.value)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("on", [0, 1])
def test_equilibria_sensitivity_ellipse_and_separatrix_are_the_librarys(run, seed, on):
    model, control = random_case(seed)
    rests, w, outline, edge, effort = run(
        """const names = ["equilibria", "sensitivity", "ellipse", "separatrix", "meanEffort"];
        return names.map(name => JSON.stringify(live[name](s, on)));""",
        s=settings(model, control.gain),
        on=on,
    )
    rests, w, outline, edge, effort = map(json.loads, [rests, w, outline, edge, effort])
    assert effort == pytest.approx(al.mean_effort(model, control))
    control = control if on else None
    assert rests == [pytest.approx(asdict(rest)) for rest in al.equilibria(model, control)]
    assert list(w.values()) == pytest.approx(al.sensitivity(model, control)[np.triu_indices(2)])

    ellipse = al.confidence_ellipse(model, control=control)
    offsets = columns(outline) - ellipse.center[:, None]
    assert ellipse.contains(*(ellipse.center[:, None] + 0.999 * offsets)).all()
    assert not ellipse.contains(*(ellipse.center[:, None] + 1.001 * offsets)).any()

    if all(rest["stable"] for rest in rests):
        assert edge == []
        return
    # In a window like the diagram's, the two curves are within half a pixel.
    exact, drawn = np.array(al.separatrix(model, control)), columns(edge)
    pixel = np.array([[1e-3], [(0.25 - model.rho_center) / 50]])
    in_sight = (abs(exact[1] - model.rho_center) < 150 * pixel[1]) & (exact[0] > 0.02) & (exact[0] < 1)
    assert in_sight.sum() > 20
    assert distances(exact[:, in_sight] / pixel, drawn / pixel).max() < 0.5


def distances(points, curve):
    """From each point to the nearest segment of a curve. Both have shape (2, n)."""
    points, curve = points[0] + 1j * points[1], curve[0] + 1j * curve[1]
    offsets, segments = points[:, None] - curve[:-1], np.diff(curve)
    return abs(offsets - (offsets / segments).real.clip(0, 1) * segments).min(axis=1)


def test_the_risk_at_the_papers_parameters_is_the_exact_one(run, model, printed):
    paths = 1500
    lost = run(
        """const life = new live.Life(paths, start, false), dt = live.timeStep(s);
        const noise = [new Float64Array(paths), new Float64Array(paths)];
        for (let t = 0; t < s.horizon; t += dt) {
            live.drawNoise(noise);
            life.step(s, dt, noise);
        }
        return life.totals.lost;""",
        s=settings(model, printed.gain),
        start={"x": model.stable_point[0], "rho": model.rho_center},
        paths=paths,
    )
    assert lost / paths == pytest.approx(0.51625, abs=3 * 0.5 / paths**0.5)


@pytest.mark.parametrize("gain", [[[-5, 0.5], [0, 0]], [[-0.1, -1], [1, -0.1]]], ids=["strong", "ringing"])
def test_the_step_follows_the_fastest_time_scale(run, model, gain):
    """With the control held on, x has the variance that W promises."""
    x = run(
        """const twins = new live.Twins(3000, start);
        twins.advance(s, 25, Infinity);
        return [...twins.lives[1].x];""",
        s=settings(model, gain, trigger=0.6, release=0.61),
        start={"x": model.stable_point[0], "rho": model.rho_center},
    )
    variance = model.epsilon**2 * al.sensitivity(model, al.Control(gain))[0, 0]
    assert np.var(x) == pytest.approx(variance, rel=0.04 + 3 * (2 / 3000) ** 0.5)


def test_both_lives_feel_the_same_noise(run, model, printed):
    alone, helped = run(
        """const twins = new live.Twins(5, start);
        twins.advance(s, 50, Infinity);
        return twins.lives.map(life => [...life.x]);""",
        s=settings(model, printed.gain),
        start={"x": model.stable_point[0], "rho": model.rho_center},
    )
    assert alone == helped
    assert len(set(alone)) == 5
