"""The stored chapters in a real JupyterLab, on the loopback address."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from itertools import count

import nbformat
import pytest
from chapter_cells import complete
from contents import read_pages
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect
from support import ROOT

PAGES = read_pages(ROOT)
PATIENCE = 120_000  # milliseconds; only a failure waits this long
CURRENT = "window.jupyterapp?.shell.currentWidget"
WORKSPACES = count()
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    shutil.copytree(ROOT / "chapters", folder / "chapters")
    return folder


@pytest.fixture(scope="module")
def server(browser, folder):
    names = [
        "JUPYTER_RUNTIME_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTERLAB_SETTINGS_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
    ]
    environment = os.environ | {name: str(folder / name) for name in names}
    environment["JUPYTER_CONFIG_PATH"] = str(ROOT / "binder/jupyter")  # as in `make lab` and on Binder
    del environment["ALLEE_FOLD_SOLUTIONS"]  # as for a reader
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    process = subprocess.Popen(command, cwd=folder, env=environment)
    try:
        while not list(folder.glob("*/jpserver-*-open.html")):
            assert process.poll() is None, "JupyterLab did not start"
            time.sleep(0.2)
        yield json.loads(next(folder.glob("*/jpserver-*.json")).read_text(encoding="utf-8"))
    finally:
        process.terminate()
        process.wait()


class Lab:
    """A browser tab, and the document that is in front."""

    def __init__(self, page):
        self.page = page
        self.front = page.locator(".in-front")

    def wait_for(self, name):
        self.page.wait_for_function(f"{CURRENT}?.context?.path === 'chapters/{name}' && {CURRENT}.isRevealed")
        mark = f"tab.toggleClass('in-front', tab === {CURRENT})"
        self.page.evaluate(f"for (const tab of jupyterapp.shell.widgets('main')) {mark}")

    def open(self, name):
        command = (
            "path => jupyterapp.restored.then(() => jupyterapp.commands.execute('docmanager:open', {path}))"
        )
        self.page.evaluate(f"async path => {{ await ({command})(path) }}", f"chapters/{name}")
        self.wait_for(name)

    def run_all(self):
        self.page.wait_for_function(f"{CURRENT}?.sessionContext?.kernelDisplayStatus === 'idle'")
        self.page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }")

    def show_cell(self, text):
        """Scroll to the first cell whose source holds ``text``: JupyterLab draws only what is in view."""
        self.page.evaluate(
            f"""async text => {{
                const notebook = {CURRENT}.content;
                const cell = notebook.widgets.find(cell => cell.model.sharedModel.source.includes(text));
                for (const other of notebook.widgets) other.toggleClass('chosen', other === cell);
                await notebook.scrollToCell(cell, 'start');
            }}""",
            text,
        )
        return self.front.locator(".chosen")


@pytest.fixture
def lab(browser, server):
    page = browser.new_page(viewport={"width": 1200, "height": 700})
    page.set_default_timeout(PATIENCE)
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
    page.goto(f"{server['url']}lab/workspaces/{next(WORKSPACES)}?token={server['token']}")
    page.wait_for_function("window.jupyterapp")
    yield Lab(page)
    page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    page.close()


def write_notebook(folder, name, *cells):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=list(cells), metadata={"kernelspec": kernel})
    complete(notebook, name, PAGES, None)
    nbformat.write(notebook, folder / "chapters" / name)


def test_a_chapter_says_what_to_install_and_leads_to_its_neighbours(lab):
    lab.open("index.ipynb")
    expect(lab.front.locator(".jp-Cell").first).to_contain_text("pip install")
    for link, page in [("Next", PAGES[1]), ("Next", PAGES[2]), ("Previous", PAGES[1])]:
        lab.front.get_by_role("link", name=f"{link}: {page.title}").first.click()
        lab.wait_for(page.path.name)
        expect(lab.front.locator("h1")).to_contain_text(page.title)
    lab.front.get_by_role("link", name="Contents").first.click()
    lab.wait_for("index.ipynb")
    expect(lab.front.locator("h2", has_text="The chapters")).to_be_in_viewport()
    assert lab.page.get_by_text("Jupyter news").count() == 0


def test_sections_citations_and_the_library_open_at_the_right_place(lab, folder):
    chapter = next(page for page in PAGES if page.path.name == "exact-risk.ipynb")
    question = [heading for heading in chapter.headings if heading.endswith("?")][-1]
    slug = re.sub(r"[^\w-]", "", question.lower().replace(" ", "-"))
    links = (
        f"[section](exact-risk.ipynb#{slug}), [Walker (2004)](references.md#Walker2004), "
        "[library](api.md#simulation)"
    )
    write_notebook(folder, "links.ipynb", new_markdown_cell(links))
    for link, name, target in [
        ("section", "exact-risk.ipynb", lab.front.locator("h2", has_text=question)),
        ("Walker (2004)", "references.md", lab.front.locator("p", has_text=re.compile("Walker.*2004"))),
        ("library", "lab/api.md", lab.front.locator("h3", has_text="simulate_extinction")),
    ]:
        lab.open("links.ipynb")
        lab.front.get_by_role("link", name=link, exact=True).click()
        lab.wait_for(name)
        expect(target).to_be_in_viewport()
        if name.endswith(".md"):
            assert not re.search(r"\.\. auto|:\w+:`|:start-after|\{bibliography\}", lab.front.inner_text())
            assert lab.front.locator("mjx-merror").count() == 0


def test_running_a_chapter_gives_live_sliders_and_folded_solutions(lab):
    lab.open("stationary.ipynb")
    expect(lab.show_cell("# Solution").locator(".jp-OutputArea-output:visible")).to_have_count(0)
    lab.run_all()
    working = lab.show_cell("Show the working")
    equation = working.locator("details mjx-container").first
    expect(equation).to_be_attached()
    expect(equation).to_be_hidden()
    working.locator("summary").click()
    expect(equation).to_be_visible()

    solution = lab.show_cell("# Solution")
    answer = solution.locator(".jp-RenderedText").first
    expect(answer).to_be_attached()
    expect(answer).to_be_hidden()
    expect(solution.locator(".cm-editor")).to_be_hidden()
    solution.get_by_text("Show a solution").click()
    expect(answer).to_be_visible()

    explorer = lab.show_cell("explore(")
    expect(explorer.get_by_text(re.compile(r"^Figure 3\.\d\.$"))).to_be_visible()
    picture = explorer.locator("img.widget-image")
    address, before = picture.get_attribute("src"), picture.screenshot()
    explorer.locator(".noUi-handle").first.press("ArrowRight")
    expect(picture).not_to_have_attribute("src", address)
    picture.evaluate("image => image.decode()")
    assert picture.screenshot() != before
    assert lab.front.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0


def test_a_solution_folds_every_kind_of_output_but_an_error(lab, folder):
    imports = "from allee_lib.notebook import *\nfrom allee_lib.plots import panels\nprint('plain')"
    answer = "print('printed')\ntable(['head'], [['cell']])\nshow(panels('A')[0], 'Caption.', 'Alt.')\n6 * 7"
    solutions = [new_code_cell(code, metadata={"tags": ["hide-cell"]}) for code in (answer, "1 / 0")]
    write_notebook(folder, "solutions.ipynb", new_code_cell(imports), *solutions)
    lab.open("solutions.ipynb")
    lab.run_all()
    expect(lab.front.locator(".jp-OutputArea-output", has_text="ZeroDivisionError")).to_be_visible()
    expect(lab.front.locator(".jp-OutputArea-output", has_text="plain")).to_be_visible()
    solution = lab.show_cell("6 * 7")
    expect(solution.locator(".jp-OutputArea-output")).to_have_count(6)
    expect(solution.locator(".jp-OutputArea-output:visible")).to_have_text(
        ["Show a solution"], use_inner_text=True
    )
    solution.get_by_text("Show a solution").click()
    expect(solution.locator(".jp-OutputArea-output:visible")).to_have_count(6)
