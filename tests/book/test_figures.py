"""The fingerprints that nbval compares, and the flow lines."""

import numpy as np
import pytest

import allee_lib as al
from allee_lib.book._fingerprints import differences, fingerprint
from allee_lib.book._streamlines import streamlines
from allee_lib.plots import label, panels, phase_plane, shade

T = np.linspace(0.05, 0.95, 40)
BUMP = np.outer(np.sin(3 * T), np.sin(2.9 * T))
DRAWINGS = {
    "line": lambda ax, a: ax.plot(T, a * T**2),
    "line with gaps": lambda ax, a: ax.plot(T, np.where(T > 0.5, a * T, np.nan)),
    "one spike": lambda ax, a: ax.plot(T, np.where(T[7] == T, a * 0.8, 0.2)),
    "level": lambda ax, a: ax.axhline(a / 2),
    "points": lambda ax, a: ax.scatter(T, a * T),
    "bars": lambda ax, a: ax.bar([0.3, 0.6], [0.2, a / 2], 0.1),
    "histogram": lambda ax, a: ax.stairs(a * T[1:], T),
    "boxes": lambda ax, a: ax.boxplot(a * T, positions=[0.5], manage_ticks=False),
    "error bars": lambda ax, a: ax.errorbar([0.5], [0.5], [0.4 * a]),
    "band": lambda ax, a: ax.fill_between(T, 0, a * T),
    "spells": lambda ax, a: shade(ax, a * T, T > 0.5),
    "contours": lambda ax, a: ax.contour(T, T, a * BUMP, [0.7]),
    "filled contours": lambda ax, a: ax.contourf(T, T, a * BUMP, [0.3, 0.7, 2]),
    "mesh": lambda ax, a: ax.pcolormesh(T, T, a * BUMP),
    "image": lambda ax, a: ax.imshow(a * BUMP, extent=(0, 1, 0, 1), vmin=0, vmax=1),
    "arrows": lambda ax, a: ax.quiver(T, T, a * T, T),
    "label": lambda ax, a: label(ax, 0.5, 0.5, f"{a:.2f}"),
    "logarithmic": lambda ax, a: (ax.semilogy(T, 1e-9 ** (a * T)), ax.set_ylim(1e-10, 1)),
    "scaled with its axis": lambda ax, a: (ax.plot(T, a * T), ax.set_ylim(0, a)),
    "inset": lambda ax, a: ax.inset_axes((0.5, 0.5, 0.4, 0.4), ylim=(0, 1)).plot(a * T),
}


@pytest.mark.parametrize("drawing", DRAWINGS.values(), ids=DRAWINGS)
def test_a_fingerprint_changes_with_the_data_but_not_with_their_last_digits(drawing):
    def drawn(a):
        figure, (ax,) = panels("A panel")
        ax.set(xlim=(0, 1), ylim=(0, 1))
        drawing(ax, a)
        return fingerprint(figure)

    assert differences(drawn(1), drawn(1 + 1e-6)) == []
    assert differences(drawn(1), drawn(1.02))


def test_a_curve_is_the_same_wherever_its_points_lie():
    def drawn(t):
        figure, (ax,) = panels("A panel")
        ax.plot(t, t**2)
        return fingerprint(figure)

    assert differences(drawn(np.linspace(0, 1, 100)), drawn(np.linspace(0, 1, 170) ** 2)) == []


def test_a_missing_line_or_fingerprint_is_a_difference():
    figure, (ax,) = panels("A panel")
    empty = fingerprint(figure)
    ax.plot([0, 1], scalex=False, scaley=False)
    assert differences(fingerprint(figure), empty)
    assert differences([], empty)


def test_flow_lines_follow_a_rotation_and_fill_the_square():
    centre = 0.5 + 0.5j
    lines = [line @ [1, 1j] - centre for line in streamlines(lambda points: 1j * (points - centre))]
    for line in lines:
        assert np.ptp(abs(line)) < 5e-3  # circles, to about a pixel
        assert (np.angle(line[1:] / line[:-1]) > 0).all()  # anticlockwise
    probes = np.add.outer(T, 1j * T).ravel() - centre
    assert abs(probes[:, None] - np.concatenate(lines)).min(axis=1).max() < 0.1


def test_a_field_at_rest_has_no_flow_lines():
    assert streamlines(np.zeros_like) == []


@pytest.mark.parametrize(
    "model",
    [
        al.Model(0.1, phi=0.005, psi=0.3, epsilon=0.2),
        al.Model(0.2499),
        al.Model(epsilon=0),
        al.Model(epsilon=0.03),
    ],
)
def test_the_default_window_follows_the_model_and_a_given_one_stays(model):
    _, (free, fixed) = panels("Default", "Given")
    phase_plane(free, model)
    phase_plane(fixed, model, rho=(0.241, 0.255), x=(0.4, 0.61))
    points = np.column_stack(
        [model.stable_point, model.saddle_point, *np.transpose(al.confidence_ellipse(model).outline())]
    )
    for values, (low, high) in zip(points, [free.get_ylim(), free.get_xlim()], strict=True):
        assert low <= values.clip(0).min() and values.max() < high < low + 4 * max(np.ptp(values), 0.01) + 0.2
    assert (fixed.get_xlim(), fixed.get_ylim()) == ((0.241, 0.255), (0.4, 0.61))
