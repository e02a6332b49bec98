import json
import re
from html import unescape

import pytest

from allee_lib.book._views import LiveExplorer, page_html
from allee_lib.explorers import Slider, explore
from allee_lib.plots import panels

SLIDERS = {"a": Slider("First", [1, 2, 3], 2), "b": Slider("Second", [0, 10], 0)}


def draw(a, b):
    figure, (ax,) = panels("A line")
    ax.plot([0, a], [0, b])
    return figure, {"sum": a + b, "ratio": 1 / (a - 2.2)}


def test_live_sliders_are_finer_redraw_and_reset():
    live, other = LiveExplorer(draw, "A line.", SLIDERS), LiveExplorer(draw, "A line.", SLIDERS)
    start = live.image.value
    live.controls["a"].value = 2.6
    assert live.image.value != start
    assert "2.6" in live.readout.value
    assert other.image.value == start
    live.reset.click()
    assert live.image.value == start


def test_reset_draws_once_however_many_sliders_have_moved():
    drawn = []
    live = LiveExplorer(lambda a, b: drawn.append((a, b)) or draw(a, b), "A line.", SLIDERS)
    live.controls["a"].value, live.controls["b"].value = 3, 10
    live.reset.click()
    assert drawn == [(2, 0), (3, 0), (3, 10), (2, 0)]


@pytest.mark.parametrize(("between", "stops"), [(0, [1, 2, 4]), (1, [1, 1.5, 2, 3, 4])])
def test_a_slider_chooses_its_live_stops(between, stops):
    live = LiveExplorer(draw, "A line.", SLIDERS | {"a": Slider("First", [1, 2, 4], 2, between)})
    assert [value for _, value in live.controls["a"].options] == stops


def test_an_error_in_a_callback_is_shown_and_hides_the_stale_picture():
    live = LiveExplorer(draw, "A line.", SLIDERS)
    live.controls["a"].value = 2.2
    assert "ZeroDivisionError" in live.readout.value
    assert live.image.layout.visibility == "hidden"
    live.controls["a"].value = 3
    assert "Error" not in live.readout.value
    assert live.image.layout.visibility is None


def test_the_book_gets_a_frame_for_every_setting_in_order(tmp_path):
    html = page_html(draw, "A line.", SLIDERS, tmp_path / "_frames")
    frames = json.loads(unescape(re.search('data-frames="(.*?)"', html)[1]))
    assert [float(re.search("<b>(.*?)</b>", numbers)[1]) for _, numbers in frames] == [1, 11, 2, 12, 3, 13]
    assert all((tmp_path / address.removeprefix("../")).exists() for address, _ in frames)
    assert f'src="{frames[2][0]}"' in html


def test_an_error_in_a_frame_stops_the_build(tmp_path, monkeypatch):
    monkeypatch.setenv("ALLEE_BOOK_FRAMES", str(tmp_path))
    with pytest.raises(ZeroDivisionError):
        explore(draw, "A line.", a=Slider("First", [2, 2.2], 2), b=SLIDERS["b"])


@pytest.mark.parametrize(
    ("arguments", "name"),
    [(([2, 1], 1), "values"), (([1], 1), "values"), (([1, 2], 3), "start"), (([1, 2], 1, -1), "between")],
)
def test_a_bad_slider_is_named(arguments, name):
    with pytest.raises(ValueError, match=f"^{name}="):
        Slider("Label", *arguments)
