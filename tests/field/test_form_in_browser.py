"""The form in Chromium with no network: from its command, as Binder serves it, and in JupyterLab."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from book.test_jupyterlab import CURRENT, PATIENCE, folder, lab, server  # noqa: F401
from form_picture import served_form
from playwright.sync_api import expect
from repository import Repository
from support import ROOT
from test_form import COLONIES, GOOD

import allee_lib.field._form.server
from allee_lib.__main__ import main

DESKTOP = {"width": 1200, "height": 800}
# More than a Jupyter server takes in one message, with the last counts at its very end.
LONG = "year,count,remark\n" + "".join(f"{1900 + i},{80 + i * 7 % 23},{'x' * 110_000}\n" for i in range(100))


@contextmanager
def new_page(browser):
    """The test fails if the page asks another site for anything."""
    outside = []
    page = browser.new_page(viewport=DESKTOP)
    page.set_default_timeout(PATIENCE)
    page.route(
        re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda way: outside.append(way.request.url) or way.abort()
    )
    yield page
    page.close()
    assert not outside


@pytest.fixture
def page(browser):
    with new_page(browser) as page:
        yield page


@pytest.fixture(scope="module")
def served(browser):
    with served_form({"BROWSER": "true"}) as (address, pid), new_page(browser) as page:
        page.goto(address)
        yield page, address, pid


@pytest.fixture
def form(served):
    """Tests share it. It keeps answers by the name of the file, so each test uses a name of its own."""
    page = served[0]
    page.set_viewport_size(DESKTOP)
    return page.locator(".allee-form")


def kernels(server_pid):
    return [child for child in psutil.Process(server_pid).children() if child.status() != "zombie"]


def wait_until(is_so):
    end = time.monotonic() + PATIENCE / 1000
    while not is_so():
        assert time.monotonic() < end
        time.sleep(0.1)


def send(form, path):
    with form.page.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files(path)


def choose(form, path, text):
    path.write_text(text, encoding="utf-8")
    send(form, path)
    expect(form.get_by_text(f"File: {path.name}")).to_be_visible()


def try_too_large_a_file(form, place):
    with (place / "huge.csv").open("wb") as file:
        file.truncate(300_000_000)
    send(form, place / "huge.csv")
    expect(form.get_by_role("alert").last).to_contain_text("larger than 50 MB")


def make_the_page(form):
    """Returns its link."""
    form.get_by_role("textbox", name="look ahead").fill("2")
    form.get_by_role("button", name="Make the page").click()
    link = form.get_by_role("link", name="Download the page")
    expect(link).to_be_visible()
    return link


def settle_by_keyboard(form, place):
    choose(form, place / "keys.csv", COLONIES)
    ways = form.get_by_role("radio")
    ways.first.focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp"):
        form.page.keyboard.press(key)
    expect(form.locator(".allee-unconfirmed")).to_have_count(0)  # the kernel has heard all that was sent
    expect(ways.nth(2)).to_be_focused()
    expect(form.get_by_text("Your last choice")).to_have_count(0)
    words = ways.nth(2).get_attribute("value")
    form.page.keyboard.press("Enter")
    expect(form.get_by_text(f"Your last choice: {words}")).to_be_visible()
    expect(form.get_by_role("button", name="Undo the last choice")).to_be_focused()


def download(form):
    """The name of the page's file, and its words."""
    with form.page.expect_download() as started:
        form.get_by_role("link", name="Download the page").click()
    document = started.value.path().read_text(encoding="utf-8")
    return started.value.suggested_filename, re.sub("<.*?>", "", document)


def fits_the_screen(page):
    overflowing = """() => [...document.querySelectorAll('.allee-form *')].filter(part =>
        !part.closest('.allee-sheet') && part.getBoundingClientRect().right > innerWidth + 1)
        .map(part => part.className)"""
    return page.evaluate(overflowing) == []


def test_from_a_file_to_the_downloaded_page(form, tmp_path):
    page = form.page
    choose(form, tmp_path / "bad.csv", GOOD.replace("2005,127", "2005,lots"))
    assert not re.search("import|show_form|Run All|Binder", page.locator("body").inner_text())
    expect(form.get_by_role("alert").first).to_contain_text("B6")
    expect(form.locator("td.flagged")).to_have_text(["lots"])
    form.get_by_role("button", name="Make the page").click()
    expect(form.get_by_text("There is no page yet")).to_be_visible()

    page.set_viewport_size({"width": 360, "height": 740})
    choose(form, tmp_path / "terns.csv", COLONIES)
    way = form.get_by_role("radio", name="Add up the sites")
    expect(way).to_be_visible()
    assert fits_the_screen(page)
    way.click()
    expect(form.locator("td.count")).to_have_count(36)
    expect(form.get_by_role("checkbox", name="South")).to_be_checked()  # or a click would tick it
    expect(form.locator(".allee-unconfirmed")).to_have_count(0)
    form.get_by_role("checkbox", name="South").press("Space")
    expect(form.locator("td.count")).to_have_count(24)
    expect(form.get_by_role("checkbox", name="South")).to_be_focused()
    assert form.get_by_role("img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    form.get_by_role("button", name="Should a year be left out?").click()
    form.get_by_role("checkbox", name="2004").check()
    expect(form.locator("td.count")).to_have_count(22)
    form.get_by_role("textbox", name="first year").fill("2002")
    form.get_by_role("textbox", name="first year").press("Enter")
    expect(form.locator("td.count")).to_have_count(20)
    form.get_by_role("textbox", name="What did you count?").fill("pairs")
    page.keyboard.press("Tab")
    form.get_by_role("button", name="Could you release pairs?").press("Enter")
    for label, text in (
        ("title", "Terns"),
        ("look ahead", "5"),
        ("do you want", "100"),
        ("at most", "20"),
    ):
        form.get_by_role("textbox", name=label).fill(text)
    page.evaluate("""() => new MutationObserver(() => {
        const bars = document.querySelectorAll('progress, .progress').length;
        window.bars = Math.max(window.bars ?? 0, bars);
        window.early ||= bars > 0 && !!document.querySelector('.allee-page');
    }).observe(document.body, {subtree: true, childList: true})""")
    form.get_by_role("button", name="Make the page").dblclick()
    name, words = download(form)
    assert name == "terns-outlook.html" and "still being planned" not in words
    for part in (
        "--site Colony",
        "--first-year 2002",
        "--unit pairs",
        "--leave-out 2004",
        "--horizon 5",
        "--goal 100",
        "--cap 20",
        "Terns",
    ):
        assert part in words
    assert "Colony=North" in words and "Colony=East" in words and "Colony=South" not in words
    assert page.evaluate("[window.bars, window.early]") == [1, True]
    expect(form.locator("progress")).to_have_count(0)
    assert fits_the_screen(page)


def test_the_link_outlasts_a_refused_file_but_no_input_even_before_the_kernel_hears(form, served, tmp_path):
    choose(form, tmp_path / "stale.csv", GOOD)
    form.get_by_role("button", name="Should other cells").click()
    link = make_the_page(form)
    try_too_large_a_file(form, tmp_path)
    assert "--horizon 2" in download(form)[1]

    (kernel,) = kernels(served[2])
    kernel.suspend()
    try:
        form.get_by_role("textbox", name="Which cells").fill("A1:B10")  # and no Enter
        assert link.count() == 0 and not form.locator(".allee-page").is_visible()
    finally:
        kernel.resume()
    expect(form.locator(".allee-unconfirmed")).to_have_count(0)
    assert form.locator(".allee-page, a[download]").count() == 0
    form.page.keyboard.press("Enter")
    expect(form.locator("td.count")).to_have_count(9)


def test_the_arrow_keys_only_move_in_a_list(form, tmp_path):
    settle_by_keyboard(form, tmp_path)


def test_only_the_address_with_its_token_opens_the_form(form, served):
    _, address, pid = served
    expect(form).to_be_visible()
    bare = address.partition("?")[0]
    for wrong in (bare, f"{bare}?token=0"):
        answer = form.page.request.get(wrong)  # with the cookies of the open form, as from another tab
        assert answer.status == 403 and "with its token" in answer.text()
    assert len(kernels(pid)) == 1


def test_a_dead_kernel_and_ctrl_c_are_announced_and_a_reload_leaves_nothing_behind(page, tmp_path, capfd):
    opened = tmp_path / "opened"
    recorder = f"{sys.executable} -c 'import sys; open(sys.argv[1], \"w\").write(sys.argv[2])' {opened} %s"
    form = page.locator(".allee-form")
    warning = form.get_by_role("alert").filter(has_text="The connection is lost")
    with served_form({"BROWSER": recorder}) as (address, pid):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=\w{32,}", address)
        page.goto(address)
        expect(form.get_by_role("textbox")).to_have_count(3)
        assert opened.read_text(encoding="utf-8") == address and warning.count() == 0
        kernels(pid)[0].kill()
        expect(warning).to_contain_text("Reload this page")

        wait_until(lambda: kernels(pid))  # the server starts another, which has no form in it
        page.reload()
        choose(form, tmp_path / "terns.csv", GOOD)
        link = make_the_page(form)
        assert len(kernels(pid)) == 1 and warning.count() == 0
    expect(warning).to_contain_text("allee --form")
    expect(warning).to_be_in_viewport()
    assert "--horizon 2" in download(form)[1]  # nothing has changed yet
    form.get_by_role("textbox", name="look ahead").fill("50")
    assert link.count() == 0
    assert "403" not in capfd.readouterr().err


def test_a_kernel_that_no_tab_uses_is_closed():
    impatient = """
from allee_lib.field._form import private_voila, server
private_voila._ABANDONED_SECONDS = 1
server.serve_form()
"""
    with served_form({"BROWSER": "true"}, ["-c", impatient]) as (address, pid):
        with build_opener(ProxyHandler({})).open(address) as answer:
            assert b"widget-view" in answer.read()
        wait_until(lambda: not kernels(pid))


def test_the_link_to_binder_opens_the_form_on_a_server_that_starts_as_binders_does(page, tmp_path):
    link = Repository("https://github.com/OWNER/NAME", "main", "").form_on_binder
    (urlpath,) = parse_qs(urlsplit(link).query)["urlpath"]
    command = [
        *("bash", "binder/start", sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--ServerApp.base_url=/user/reader/"),
    ]
    # The start script names another CPU, whose compiled code must not replace the checkout's.
    folders = dict.fromkeys(["JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "NUMBA_CACHE_DIR"], str(tmp_path))
    process = subprocess.Popen(command, cwd=ROOT, env=os.environ | folders)
    try:
        while not list(tmp_path.glob("jpserver-*-open.html")):
            assert process.poll() is None, "the server did not start"
            time.sleep(0.2)
        started = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text(encoding="utf-8"))
        page.goto(f"{started['url']}{urlpath}?token={started['token']}")
        form = page.locator(".allee-form")
        try_too_large_a_file(form, tmp_path)
        expect(form.get_by_role("alert").first).to_contain_text("a public service")
        form.get_by_role("button", name="Try the example").click()
        expect(form.locator("td.count")).to_have_count(39)
        kernels(process.pid)[0].kill()
        expect(form.locator(".allee-lost")).to_contain_text("open its link again")
    finally:
        process.terminate()
        process.wait()


def test_the_chapter_runs_the_same_form_in_jupyterlab(lab, tmp_path):  # noqa: F811
    lab.open("form.ipynb")
    lab.run_all()
    form = lab.show_cell("show_form()")
    try_too_large_a_file(form, tmp_path)
    settle_by_keyboard(form, tmp_path)
    choose(form, tmp_path / "terns.csv", LONG)
    link = make_the_page(form)
    assert "100, from 1900 to 1999" in download(form)[1]
    assert lab.front.locator("[data-mime-type='application/vnd.jupyter.stderr'], .progress").count() == 0

    lab.page.evaluate(f"{CURRENT}.sessionContext.session.kernel.restart()")
    expect(form.locator(".allee-lost")).to_contain_text("Run All Cells")
    form.get_by_role("textbox", name="look ahead").fill("3")
    assert link.count() == 0


def test_without_the_extra_the_command_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(allee_lib.field._form.server, "find_spec", lambda name: None)
    assert main(["--form"]) == 2
    assert 'pip install "allee-lib[form]"' in capsys.readouterr().err
