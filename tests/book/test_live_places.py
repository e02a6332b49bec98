"""The live phase plane runs where readers meet it: in the built book, and in JupyterLab."""

import pytest
import test_jupyterlab
import test_pages
from nbformat.v4 import new_code_cell
from playwright.sync_api import expect

folder, server, lab, visit = (
    test_jupyterlab.folder,
    test_jupyterlab.server,
    test_jupyterlab.lab,
    test_pages.visit,
)
IS_RUNNING = "Number(document.querySelector('.live-stage').dataset.time) > 0"
CELL = """import allee_lib as al
from allee_lib.book.live import live_plane

model = al.Model(epsilon=0.006)
plane = live_plane(model, al.paper_population_control(model), al.Threshold(0.44, 0.54), horizon=5000)"""


@pytest.mark.parametrize(("name", "sliders"), [("index", 2), ("strategy", 5)])
def test_it_runs_in_the_built_book(visit, name, sliders):
    page = visit(name)
    page.locator(".live-stage").scroll_into_view_if_needed()
    page.wait_for_function(IS_RUNNING)
    expect(page.locator(".allee-live input")).to_have_count(sliders)
    expect(page.locator(".allee-live img").first).to_be_hidden()


def test_in_jupyterlab_python_and_the_reader_share_its_settings(lab, folder):
    def python(code):
        kernel = f"{test_jupyterlab.CURRENT}.sessionContext.session.kernel"
        reply = lab.page.evaluate(f"code => {kernel}.requestExecute({{code}}).done", code)
        assert reply["content"]["status"] == "ok", reply["content"]

    test_jupyterlab.write_notebook(folder, "live.ipynb", new_code_cell(CELL))
    lab.open("live.ipynb")
    lab.run_all()
    cell = lab.show_cell("live_plane(")
    noise = cell.locator("input[name=epsilon]")
    expect(noise).to_have_value("0.006")
    noise.scroll_into_view_if_needed()
    lab.page.wait_for_function(IS_RUNNING)
    python("plane.epsilon = 0.05")
    expect(noise).to_have_value("0.05")
    cell.get_by_role("slider", name="Switch-on point").press("ArrowUp")
    python("assert plane.trigger > 0.44 and plane.epsilon == 0.05, plane")
