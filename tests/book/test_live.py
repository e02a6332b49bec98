"""The live phase plane as a reader meets it, on a page of its own, and its settings in Python."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from playwright.sync_api import expect
from support import ROOT

import allee_lib as al
from allee_lib.book import live
from allee_lib.book._fingerprints import KEY
from allee_lib.plots import COLORS
from benchmarks.live import write_page

PATIENCE = 120_000  # milliseconds; only a failure waits this long
PAUSED = {"reduced_motion": "reduce"}
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
CLOCK = "Number(document.querySelector('.live-stage').dataset.time)"
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def full(tmp_path_factory, model, printed, paper_rule):
    return write_page(tmp_path_factory.mktemp("live"), model, printed, paper_rule, all_sliders=True)


@pytest.fixture
def visit(browser):
    """Opens a page from its file. The test fails on a request to the network, an error or a NaN."""
    problems, pages = [], []

    def open_page(path, **options):
        pages.append(page := browser.new_page(**options))
        page.set_default_timeout(PATIENCE)
        page.route(
            re.compile("^(?!file:)"), lambda route: problems.append(route.request.url) or route.abort()
        )
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        problems += re.findall("NaN|Infinity|undefined", page.locator(".allee-live").inner_html())
        page.close()
    assert not problems


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def slide(page, **values):
    for name, value in values.items():
        page.locator(f"input[name={name}]").fill(str(value))


def line(page, which):
    return page.get_by_role("slider", name=f"Switch-{which} point")


def height(page, which):
    return float(line(page, which).get_attribute("aria-valuenow"))


def is_still(page):
    before = page.evaluate(CLOCK)
    page.wait_for_timeout(400)
    return page.evaluate(CLOCK) == before


def pictures(page):
    return page.locator("canvas:nth-child(2)").evaluate_all("all => all.map(canvas => canvas.toDataURL())")


def test_a_run_loses_about_half_when_left_alone_and_none_with_help(visit, full):
    page = visit(full)
    press(page, "Fast")
    page.wait_for_function(f"{CLOCK} === 40000")
    alone, helped = (int(text.split()[0]) for text in page.locator(".live-title span").all_inner_texts())
    assert 65 < alone < 140 and helped == 0  # five standard errors, as this run has no seed
    expect(page.locator(".live-survival")).to_contain_text(f"left alone {100 - alone / 2:g}%")
    assert 0.04 < float(page.locator(".live-numbers b").nth(1).inner_text().rstrip("%")) < 0.13
    press(page, "Play")
    assert page.evaluate(CLOCK) < 40_000


def test_it_stops_when_paused_and_when_out_of_sight(visit, full):
    page = visit(full)
    page.wait_for_function(f"{CLOCK} > 0")
    press(page, "Pause")
    assert is_still(page)
    press(page, "Play")
    page.wait_for_function(f"{CLOCK} > {page.evaluate(CLOCK)}")
    page.evaluate("scrollTo(0, 1500)")
    page.evaluate(TWO_FRAMES)
    page.wait_for_timeout(200)
    assert is_still(page) and page.evaluate(CLOCK) < 40_000
    page.evaluate("scrollTo(0, 0)")
    page.wait_for_function(f"{CLOCK} > {page.evaluate(CLOCK)}")


def test_it_starts_paused_for_reduced_motion_and_works_by_keyboard(visit, full):
    page = visit(full, **PAUSED)
    assert is_still(page)
    line(page, "on").press("ArrowUp")
    assert height(page, "on") > 0.432
    for _ in range(7):
        line(page, "off").press("PageDown")
    assert height(page, "on") < height(page, "off") < 0.44
    press(page, "Reset")
    assert height(page, "on") == 0.432
    before = pictures(page)
    page.locator(".live-plane").first.press("Enter")
    assert all(old != new for old, new in zip(before, pictures(page), strict=True))


def test_a_line_follows_the_mouse_and_a_click_drops_a_population_in_both_lives(visit, full):
    page = visit(full, **PAUSED)
    on, off = (line(page, which).bounding_box() for which in ("on", "off"))
    page.mouse.move(on["x"] + 150, on["y"] + 12)
    page.mouse.down()
    page.mouse.move(on["x"] + 150, (on["y"] + off["y"]) / 2 + 12, steps=2)
    page.mouse.up()
    assert height(page, "on") == pytest.approx((0.432 + height(page, "off")) / 2, abs=0.002)
    expect(page.locator(".following")).to_have_count(0)
    before = pictures(page)
    line(page, "on").click()
    assert all(old != new for old, new in zip(before, pictures(page), strict=True))


def test_on_a_phone_a_finger_drags_a_line_and_otherwise_scrolls(visit, full):
    page = visit(full, **PHONE, **PAUSED)
    tools = page.context.new_cdp_session(page)

    def swipe_up(box):
        x, y = box["x"] + 20, box["y"] + box["height"] / 2
        for kind, rise in [("touchStart", 0), ("touchMove", 20), ("touchMove", 60)]:
            tools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - rise}]})
        tools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.locator(".live-plane").first.tap()
    expect(page.locator(".following")).to_have_count(2)
    swipe_up(line(page, "on").bounding_box())
    expect(page.locator(".following")).to_have_count(0)  # the run has started again
    assert height(page, "on") > 0.46 and page.evaluate("scrollY") == 0
    swipe_up(page.locator(".live-plane").first.bounding_box())
    page.wait_for_function("scrollY > 0")


def test_the_curves_follow_the_sliders_and_odd_settings_are_explained(visit, full):
    page = visit(full, **PAUSED)
    warning, basins = page.locator(".live-warning"), page.locator(".live-basins")
    expect(basins).to_contain_text("below 0.29, a population is trapped at 0.16")
    for name, value, curve in [("epsilon", 0.007, "ellipse"), ("lam", 200, "separatrix")]:
        before = page.locator(f"path.{curve}").first.get_attribute("d")
        slide(page, **{name: value})
        assert page.locator(f"path.{curve}").first.get_attribute("d") != before
    slide(page, k11=-0.1)
    expect(basins).to_contain_text("no second basin")
    expect(basins.locator(".rest")).to_have_count(1)
    slide(page, rho_center=0.249)
    assert height(page, "off") == pytest.approx(al.Model(0.249).stable_point[0] - 0.005, abs=1e-4)
    assert height(page, "on") == 0.432
    expect(warning).to_be_empty()
    slide(page, k11=0.09)
    expect(warning).to_contain_text("does not stabilise")
    for value in (0.25, 0.251):
        slide(page, rho_center=value, epsilon=0)
        expect(warning).to_contain_text("no stable point")


@pytest.mark.parametrize(
    ("other", "level"),
    [
        (al.Model(0.16, 0.5, 0.3, 1, 0.06), 0),
        (al.Model(phi=0, epsilon=0.02), 0.3),
        (al.Model(epsilon=0), 0.4),
    ],
)
def test_other_parameters_get_a_window_and_sliders_that_hold_them(visit, tmp_path, other, level):
    rule = al.Threshold(other.saddle_point[0], other.stable_point[0] - 0.01)
    page = visit(write_page(tmp_path, other, al.Control([[-0.5, 0.3], [0, -0.1]]), rule, level, horizon=50))
    page.wait_for_function(f"{CLOCK} > 0")
    values = page.locator("input").evaluate_all("all => all.map(input => input.valueAsNumber)")
    assert values == pytest.approx([other.epsilon, other.rho_center], rel=0.01)
    frame = page.locator(".live-plane").last.bounding_box()
    for thing in [line(page, "on"), line(page, "off"), page.locator(".live-plane .stable").last]:
        box = thing.bounding_box()
        assert frame["y"] < box["y"] + box["height"] / 2 < frame["y"] + frame["height"]


def test_the_still_stands_in_without_a_script_and_on_paper(visit, full):
    expect(visit(full, java_script_enabled=False).locator("img").first).to_be_visible()
    page = visit(full, **PAUSED)
    expect(page.locator("img").first).to_be_hidden()
    page.emulate_media(media="print")
    expect(page.locator("img").first).to_be_visible()
    expect(page.locator(".live-stage")).to_be_hidden()


def test_its_colours_are_the_books_and_follow_the_theme(visit, full):
    page = visit(full, **PAUSED)
    colour = "(stage, name) => getComputedStyle(stage).getPropertyValue(`--live-${name}`).toUpperCase()"
    for name in ("free", "separatrix", "isocline", "ellipse", "danger", "control"):
        assert page.locator(".live-stage").evaluate(colour, name) == getattr(COLORS, name)
    page.evaluate(TWO_FRAMES)
    before = pictures(page)
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    page.evaluate(TWO_FRAMES)
    assert pictures(page) != before


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(live, "display", lambda data, **options: outputs.append((data, options)))
    return outputs


def test_a_notebook_gets_the_widget_with_its_still_and_settings_to_read_and_set(shown, model, printed):
    rule = al.Threshold(0.45, 0.52)
    plane = live.live_plane(model, printed, rule, horizon=2000, caption="A & B.")
    (bundle, options), (caption, _) = shown
    assert {"application/vnd.jupyter.widget-view+json", "image/png"} < bundle.keys()
    assert options["metadata"][KEY] and "A &amp; B." in caption["text/html"]
    assert "with help: none lost" in bundle["text/plain"]
    plane.epsilon, plane.k11 = 0.007, -0.1
    assert (plane.model, plane.rule, plane.horizon) == (replace(model, epsilon=0.007), rule, 2000)
    assert plane.control.gain.tolist() == [[-0.1, printed.gain[0, 1]], [0, 0]]
    before = repr(plane)
    for name, value in {"epsilon": -1, "release": 0.44, "trigger": 0.3, "lam": "1", "noise": 1}.items():
        with pytest.raises(ValueError, match=f"^{name}="):
            setattr(plane, name, value)
    assert repr(plane) == before and not hasattr(plane, "noise")


@pytest.mark.parametrize(
    "bad",
    [{"model": 1}, {"control": None}, {"rule": None}, {"level": 0.5}, {"horizon": 0}, {"all_sliders": "yes"}],
)
def test_bad_input_is_named(shown, model, printed, paper_rule, bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}="):
        live.live_plane(**{"model": model, "control": printed, "rule": paper_rule} | bad)
    assert not shown


def test_the_book_build_reads_settings_and_loads_no_widgets(tmp_path, monkeypatch):
    code = """
import json, sys, allee_lib as al
from allee_lib.book.live import live_plane

plane = live_plane(al.Model(), al.dual_control(al.Model()), al.Threshold(0.45, 0.5), horizon=10)
print(json.dumps([plane.trigger, *{"anywidget", "ipywidgets"} & sys.modules.keys()]))
"""
    monkeypatch.setenv("ALLEE_BOOK_FRAMES", str(tmp_path))
    output = subprocess.check_output([sys.executable, "-X", "utf8", "-c", code], cwd=ROOT, encoding="utf-8")
    assert json.loads(output.splitlines()[-1]) == [0.45]
