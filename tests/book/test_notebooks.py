"""The stored chapters, and what nbval can see in them."""

import copy
import html
import os
import re
import shutil
import subprocess
import sys
import tomllib
import types

import nbformat
import pytest
import yaml
from chapter_cells import authored, complete, is_solution, stored_requirement
from contents import book_links, lab_anchor, lab_links, read_pages
from lab_pages import lab_pages
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from refresh import store_outputs
from support import NOTEBOOKS, ROOT

from allee_lib.book._fingerprints import KEY

PAGES = read_pages(ROOT)
CHAPTERS = PAGES[1 : [page.path.stem for page in PAGES].index("notation")]  # the numbered ones
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def prose(notebook):
    written = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    return "\n".join(written + [each.get("data", {}).get("text/markdown", "") for each in outputs(notebook)])


@each_notebook
def test_notebooks_are_stored_executed_small_and_strict(path):
    notebook = read(path)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert all(output.get("name") != "stderr" for output in outputs(notebook))
    assert "widgets" not in notebook.metadata
    assert not re.findall(r"\s\{[a-z_]{3,}[^}]*\}", prose(notebook)), "a text lacks its f"
    # No cell is excused from the comparison, and no picture escapes it.
    assert not any("nbval" in f"{cell.source} {cell.metadata}".lower() for cell in cells)
    assert all(each.metadata.get(KEY) for each in outputs(notebook) if "image/png" in each.get("data", {}))
    assert path.stat().st_size < 1_500_000


@each_notebook
def test_generated_cells_are_up_to_date(path):
    assert path in [page.path for page in PAGES], "list it in _toc.yml"
    stored = read(path)
    complete(fresh := copy.deepcopy(stored), path.name, PAGES, stored_requirement(stored))
    assert fresh == stored, "run `make pages`"


def figure_numbers(notebook):
    text = "".join(each.get("data", {}).get("text/html", "") for each in outputs(notebook))
    return re.findall(r"<b>Figure (\w+\.\d+)\.</b>", text)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.is_notebook], ids=lambda page: page.path.stem
)
def test_every_figure_has_its_number_and_the_prose_names_no_other(page):
    notebook = read(page.path)
    text = prose(notebook)
    notebook.cells = [cell for cell in notebook.cells if not is_solution(cell)]
    pictures = sum("image/png" in each.get("data", {}) for each in outputs(notebook))
    numbers = [f"{page.label}.{place + 1}" for place in range(pictures)]
    assert figure_numbers(notebook) == numbers, "draw one figure in a cell, and run `make refresh`"
    assert set(re.findall(rf"Figure ({page.label}\.\d+)", text)) <= set(numbers)


def test_a_figure_keeps_its_number_in_any_order_of_running(tmp_path):
    imports = "from allee_lib.explorers import *\nfrom allee_lib.notebook import *\n"
    imports += "from allee_lib.plots import panels"
    figure = "# Figure 1.7\nshow(panels('A')[0], 'Caption.', 'Alt.')"
    explorer = "explore(lambda a: (panels('B')[0], {}), 'Alt.', a=Slider('Unused', [1, 2], 1))"
    notebook = new_notebook(cells=[new_code_cell(code) for code in (imports, figure, explorer)])
    complete(notebook, "two-patches.ipynb", PAGES, None)
    set_up, first, second = authored(notebook)
    unnumbered = new_code_cell("show(panels('C')[0], 'Caption.', 'Alt.')")
    notebook.cells = [set_up, second, first, copy.deepcopy(first), unnumbered]
    store_outputs(notebook, tmp_path)
    assert figure_numbers(notebook) == ["11.2", "11.1", "11.1"]


def test_the_table_of_the_papers_figures_leads_to_captions_that_name_them():
    claims = prose(read(ROOT / "chapters/claims.ipynb"))
    rows = re.findall(r"^\| (Figure .+?) \|.*\[(Figure [\d.]+)\]\(([\w.-]+)#", claims, re.MULTILINE)
    assert {name[7] for theirs, *_ in rows for name in theirs.split(", ")} == set("12345678")
    for theirs, ours, chapter in rows:
        captions = (
            each.get("data", {}).get("text/html", "") for each in outputs(read(ROOT / "chapters" / chapter))
        )
        (caption,) = (html.unescape(text) for text in captions if f"<b>{ours}.</b>" in text)
        assert f"paper's {theirs.replace(', ', ' and ')}" in caption


def test_generated_reference_pages_are_up_to_date():
    texts = lab_pages(PAGES)
    assert {path.name for path in texts} == {"api.md", "references.md"}
    for path, text in texts.items():
        assert path.read_text(encoding="utf-8") == text, "run `make pages`"


@each_notebook
def test_every_link_leads_somewhere_in_jupyterlab(path):
    places = {page.lab_address: {"", *map(lab_anchor, page.headings)} for page in PAGES}
    works = (ROOT / "chapters/references.md").read_text(encoding="utf-8")
    places["references.md"] |= set(re.findall(r'<p id="(\w+)">', works))
    places[""] = places[path.name]
    links = re.findall(
        r"\]\((?!https?:)([^\s()#]*)#?([^\s()]*)\)", re.sub(r"\$\$[^$]+\$\$|\$[^$]+\$", "", prose(read(path)))
    )
    assert links
    for address, section in links:
        assert section in places.get(address, ()), f"{address}#{section}"
        # JupyterLab does not decode what a browser encodes.
        assert re.fullmatch(r"[\w?:,.'-]*", section, re.ASCII), "link to a heading in plain letters"


def test_the_first_notebook_lists_every_chapter_in_order():
    listing = prose(read(PAGES[0].path)).partition("## The chapters")[2].partition("\n## ")[0]
    chapters = [page.path.name for page in PAGES[1:] if page.is_notebook]
    linked = dict.fromkeys(re.findall(r"\]\(([\w-]+\.ipynb)", listing))
    assert [name for name in linked if name in chapters] == chapters


def test_the_first_notebook_numbers_and_names_the_chapters_as_they_do():
    listed = re.findall(r"^(\d+)\. \[(.+?)\]\(([\w-]+\.ipynb)\)", prose(read(PAGES[0].path)), re.MULTILINE)
    assert listed == [(str(number), page.title, page.path.name) for number, page in enumerate(CHAPTERS, 1)]


@pytest.mark.parametrize("page", CHAPTERS, ids=lambda page: page.path.stem)
def test_a_chapter_ends_with_what_to_remember(page):
    heading, _, *points = authored(read(page.path))[-1].source.splitlines()
    assert heading == "## What to remember"
    assert [point[:2] for point in points] in (["- "] * 3, ["- "] * 4)


def test_the_first_page_cites_the_book_as_the_citation_file_does():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert citation["version"] == project["version"]
    text = prose(read(PAGES[0].path))
    assert f"*{citation['title']}*, version {citation['version']}" in text
    assert citation["references"][0]["url"] in text


@each_notebook
def test_a_link_that_names_a_chapter_has_its_number(path):
    numbers = {page.path.name: page.label for page in PAGES}
    links = re.findall(r"[Cc]hapter\s(\d+)\]\(([\w.-]+)", prose(read(path)))
    assert [(number, name) for number, name in links if numbers[name] != number] == []


def test_the_glossary_is_in_order():
    glossary = prose(read(ROOT / "chapters/notation.ipynb")).partition("## Glossary")[2].partition("\n## ")[0]
    terms = [
        term.lower().replace("-", " ") for term in re.findall(r"^- \*\*(.+?)[.,*]", glossary, re.MULTILINE)
    ]
    assert len(terms) > 50
    assert terms == sorted(set(terms))


def test_links_translate_both_ways():
    heading = next(h for h in PAGES[1].headings[1:] if " " in h)
    name, slug = PAGES[1].path.name, re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
    typed = f"[a]({name}#{slug}) [b](api.md) [c](#{slug}) [d](https://example.org/api.md#X) f[0]()"
    stored = lab_links(typed, PAGES, name)
    assert stored == typed.replace(slug, heading.replace(" ", "-")).replace("(api.md", "(lab/api.md")
    assert lab_links(stored, PAGES, name) == stored
    assert book_links(stored) == typed


@pytest.mark.parametrize("on_colab", [False, True])
def test_the_set_up_installs_the_library_on_colab_alone(monkeypatch, on_colab):
    requirement = "git+https://github.com/owner/name@trunk#subdirectory=book"
    notebook = new_notebook(cells=[new_markdown_cell("# A title")])
    for _ in range(2):
        complete(notebook, "model.ipynb", PAGES, requirement)
    assert [cell.source for cell in authored(notebook)] == ["# A title"]
    assert f'pip install "allee-lib[book] @ {requirement}"' in notebook.cells[0].source
    assert stored_requirement(notebook) == requirement
    commands = []
    monkeypatch.setattr(subprocess, "run", lambda command, check: commands.append(command[1:]))
    if on_colab:
        monkeypatch.setitem(sys.modules, "google.colab", types.ModuleType("colab"))
    exec(notebook.cells[1].source, {})
    assert commands == [["-m", "pip", "install", f"allee-lib[excel,plot] @ {requirement}"]] * on_colab


def nbval(folder, name, **environment):
    """The number of each cell that fails, and the report."""
    shutil.copy(ROOT / "conftest.py", folder)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-rf", name]
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"} | environment
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert "caused an exception" not in result.stdout, result.stdout
    return [int(number) for number in re.findall(r"FAILED .*::Cell (\d+)", result.stdout)], result.stdout


def test_changing_the_library_makes_nbval_fail_on_prose_figures_and_explorers(tmp_path):
    shutil.copytree(ROOT / "allee_lib", tmp_path / "allee_lib", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "chapters/model.ipynb", tmp_path)
    for name, right, wrong in [
        ("core/model.py", "return self.rho_center / self", "return 1.01 * self.rho_center / self"),
        (
            "book/plots.py",
            "*separatrix(model, control)[::-1]",
            "*np.add(separatrix(model, control), 2e-4)[::-1]",
        ),
    ]:
        source = (tmp_path / "allee_lib" / name).read_text(encoding="utf-8")
        assert right in source
        (tmp_path / "allee_lib" / name).write_text(source.replace(right, wrong), encoding="utf-8")
    failed, report = nbval(tmp_path, "model.ipynb", PYTHONPATH=str(tmp_path))
    code = [cell.source for cell in read(tmp_path / "model.ipynb").cells if cell.cell_type == "code"]
    assert "mismatch 'text/markdown'" in report
    assert re.search("The figure changed. panel .*Fig.* 1.*moved by", report)
    assert any("explore(" in code[number] for number in failed)


def test_nbval_sees_a_figure_and_an_explorer_change_but_not_their_last_digits(tmp_path):
    set_up = """
import numpy as np
from allee_lib.explorers import Slider, explore
from allee_lib.notebook import show
from allee_lib.plots import panels

def wave(height, stated=1):
    figure, (ax,) = panels("A wave")
    ax.plot(height * np.sin(np.arange(100) / 10))
    ax.set_ylim(-2, 2)
    return figure, {"height": stated}
"""
    figure = "show(wave({})[0], 'Caption.', 'Alt.')"
    explorer = "explore(lambda a: wave({}), 'Alt.', a=Slider('Unused', [1, 2], 1))"
    edits = [
        (figure, "1 + 1e-6"),
        (explorer, "1 + 1e-6"),
        (figure, "1.02"),
        (explorer, "1.02"),
        (explorer, "1, 2"),
    ]
    notebook = new_notebook(
        cells=[new_code_cell(set_up), *(new_code_cell(code.format(1)) for code, _ in edits)]
    )
    store_outputs(notebook, tmp_path)
    for cell, (code, edit) in zip(notebook.cells[1:], edits, strict=True):
        cell.source = code.format(edit)
    nbformat.write(notebook, tmp_path / "edited.ipynb")
    assert nbval(tmp_path, "edited.ipynb")[0] == [3, 4, 5]
