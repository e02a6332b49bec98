"""The form in Chromium with no network: from its command, as Binder serves it, and in JupyterLab."""

import json
import os
import re
import subprocess
import sys
import time
from urllib.parse import parse_qs, urlsplit

import pytest
from form_picture import served_form
from playwright.sync_api import expect
from repository import Repository
from support import ROOT
from test_form import GOOD, SITES
from test_jupyterlab import PATIENCE, folder, lab, server  # noqa: F401

import allee_lib.field._form.server
from allee_lib.__main__ import main

# More than a Jupyter server takes in one message, with the last counts at its very end.
LONG = "year,count,remark\n" + "".join(f"{1900 + i},{80 + i * 7 % 23},{'x' * 110_000}\n" for i in range(100))


@pytest.fixture
def page(browser):
    """The test fails if the page asks another site for anything."""
    outside = []
    page = browser.new_page(viewport={"width": 1200, "height": 800})
    page.set_default_timeout(PATIENCE)
    page.route(
        re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda way: outside.append(way.request.url) or way.abort()
    )
    yield page
    page.close()
    assert not outside


def choose(form, path, text=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    with form.page.expect_file_chooser() as chooser:
        form.get_by_role("button", name="Choose a file").click()
    chooser.value.set_files(path)
    expect(form.get_by_text(f"File: {path.name}")).to_be_visible()


def try_too_large_a_file(form, place):
    with (place / "huge.csv").open("wb") as file:
        file.truncate(300_000_000)
    choose(form, place / "huge.csv")
    expect(form.get_by_role("alert").last).to_contain_text("larger than 50 MB")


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


def test_from_the_command_to_the_downloaded_page(page, tmp_path):
    opened = tmp_path / "opened"
    recorder = f"{sys.executable} -c 'import sys; open(sys.argv[1], \"w\").write(sys.argv[2])' {opened} %s"
    with served_form({"BROWSER": recorder}) as address:
        assert urlsplit(address).hostname == "127.0.0.1"
        page.goto(address)
        form = page.locator(".allee-form")
        expect(form.get_by_role("textbox")).to_have_count(2)
        assert opened.read_text(encoding="utf-8") == address
        assert not re.search("import|show_form|Run All|Binder", page.locator("body").inner_text())

        choose(form, tmp_path / "bad.csv", GOOD.replace("2005,127", "2005,lots"))
        expect(form.get_by_role("alert").first).to_contain_text("B6")
        expect(form.locator("td.flagged")).to_have_text(["lots"])
        form.get_by_role("button", name="Make the page").click()
        expect(form.get_by_text("There is no page yet")).to_be_visible()
        try_too_large_a_file(form, tmp_path)

        page.set_viewport_size({"width": 360, "height": 740})
        choose(form, tmp_path / "terns.csv", SITES)
        way = form.get_by_role("radio", name="Add up the sites")
        expect(way).to_be_visible()
        assert fits_the_screen(page)
        way.click()
        expect(form.locator("td.count")).to_have_count(24)
        assert form.get_by_role("img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
        form.get_by_role("button", name="Should a year be left out?").click()
        form.get_by_role("checkbox", name="2004").check()
        expect(form.locator("td.count")).to_have_count(22)
        form.get_by_role("button", name="Could you release animals?").press("Enter")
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
        for part in ("--site colony", "--leave-out 2004", "--horizon 5", "--goal 100", "--cap 20", "Terns"):
            assert part in words
        assert page.evaluate("[window.bars, window.early]") == [1, True]
        expect(form.locator("progress")).to_have_count(0)
        assert fits_the_screen(page)

        form.get_by_role("textbox", name="at most").fill("10")
        expect(form.locator(".allee-page, a[download]")).to_have_count(0)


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
    finally:
        process.terminate()
        process.wait()


def test_the_chapter_runs_the_same_form_in_jupyterlab(lab, tmp_path):  # noqa: F811
    lab.open("form.ipynb")
    lab.run_all()
    form = lab.show_cell("show_form()")
    try_too_large_a_file(form, tmp_path)
    choose(form, tmp_path / "terns.csv", LONG)
    form.get_by_role("textbox", name="look ahead").fill("2")
    form.get_by_role("button", name="Make the page").click()
    assert "100, from 1900 to 1999" in download(form)[1]
    assert lab.front.locator("[data-mime-type='application/vnd.jupyter.stderr'], .progress").count() == 0


def test_without_the_extra_the_command_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(allee_lib.field._form.server, "find_spec", lambda name: None)
    assert main(["--form"]) == 2
    assert 'pip install "allee-lib[form]"' in capsys.readouterr().err
