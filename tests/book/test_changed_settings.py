"""Chapters whose reader has edited the cell of settings. Each run is saved in its test's folder."""

import ast
import re

import nbformat
import pytest
from chapter_cells import authored
from contents import read_pages
from nbformat.v4 import new_code_cell, new_notebook
from refresh import store_outputs
from support import ROOT

CHAPTERS = {page.path.stem: page.path for page in read_pages(ROOT)[1:10]}
# For each chapter: an edit, and how many steps then have no meaning.
EDITS = {
    "model": ("rho_center=0.24", 0),
    "simulations": ("epsilon=0.007", 1),
    "stationary": ("lam=0.097", 0),
    "dual-control": ("w = 0.32", 0),
    "population-control": ("w = 0.7", 1),
    "strategy": ("trigger = 0.35", 0),
    "discussion": ("epsilon=0.003", 4),
    "exact-risk": ("epsilon=0.007", 0),
    "when-to-intervene": ("epsilon=0.01", 0),
}
OTHER_MODELS = [
    *("rho_center=0.21", "rho_center=0.24", "rho_center=0.248", "rho_center=0.251"),
    *("epsilon=0.003", "epsilon=0.02", "lam=0.003", "lam=0.097", "phi=0", "psi=0", "psi=1"),
]
OTHER_CHOICES = ["w = 0.7", "w = 1.2", "trigger = 0.5", "level = 0.3", "horizon = 5000", "safe_level = 0.52"]
VERDICTS = r"agree|paper prints|published gain still|As the paper reports|With the paper's|confirms|saves -"
SLIPS = r"\bnan\b|\binf\b(?!\)| \()|RuntimeWarning"  # an interval may end at inf
MATE_FINDING = """al.SDE(
    lambda x, rho: (x**2 * (1 - x) / (x + 0.3) - rho * x, -0.01 * (rho - 0.24)),
    lambda x, rho: (np.sqrt(0.1 * x), 0.04), 0.15, {"x": 0.7, "rho": 0.24}, ["x"])"""
MILLIONS = "al.SDE(lambda n: 0.3 * n * (1 - n / 4e6), lambda n: n, 0.2, {'n': 3e6}, ['n'])"


def settings_of(notebook):
    (cell,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    return cell


def shown(notebook):
    """The text of every output, captions included."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    bundles = [output.get("data", {"text/plain": output.get("text", "")}) for output in outputs]
    return [
        bundle.get("text/markdown") or bundle.get("text/plain") or bundle.get("text/html", "")
        for bundle in bundles
    ]


def run(notebook, folder):
    store_outputs(notebook, folder)  # it raises if a cell does
    nbformat.write(notebook, folder / "run.ipynb")
    return shown(notebook)


def run_edited(chapter, edit, folder):
    """The number of steps that were left out."""
    notebook = nbformat.read(CHAPTERS[chapter], as_version=4)
    cell, (name, value) = settings_of(notebook), re.split(" ?= ?", edit)
    cell.source, count = re.subn(rf"\b{name} ?= ?[\d._]+", edit, cell.source)
    assert count == 1
    note, *rest = run(notebook, folder)
    assert f"not the paper's settings: {name} is {float(value):,g}, not" in note
    assert [text for text in rest if re.search(f"{VERDICTS}|{SLIPS}", text)] == []
    return sum(text.startswith("This step") for text in rest)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_one_visible_cell_near_the_top_holds_the_settings_and_all_are_watched(chapter):
    notebook = nbformat.read(CHAPTERS[chapter], as_version=4)
    cells, cell = authored(notebook), settings_of(notebook)
    assert cell.metadata.tags == ["parameters"] and cells.index(cell) <= 2
    assert re.match(r"model = al.Model\(rho_center=.*lam=.*phi=.*psi=.*epsilon=", cell.source)

    def names(cell, context):
        nodes = ast.walk(ast.parse(cell.source))
        return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, context)}

    assert names(cell, ast.Store) == names(cells[cells.index(cell) + 1], ast.Load) - {"note_settings"}
    assert not any(
        "al.Model(" in other.source for other in cells if other is not cell and other.cell_type == "code"
    )
    assert not any(re.match("This step|These are not", text) for text in shown(notebook))


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_runs_on_without_its_verdicts(chapter, tmp_path):
    edit, meaningless = EDITS[chapter]
    assert run_edited(chapter, edit, tmp_path) == meaningless


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chapter", "edit"),
    [
        (chapter, edit)
        for chapter, path in CHAPTERS.items()
        for edit in OTHER_MODELS + OTHER_CHOICES
        if edit in OTHER_MODELS or f"\n{edit.split()[0]} =" in settings_of(nbformat.read(path, 4)).source
    ],
)
def test_many_other_settings(chapter, edit, tmp_path):
    run_edited(chapter, edit, tmp_path)


@pytest.mark.parametrize(
    ("model", "edge"),
    [
        (MILLIONS, "2,000,000"),
        pytest.param(MATE_FINDING, "0.11", marks=pytest.mark.slow),
        pytest.param("al.SDE.from_model(al.Model(0.21, epsilon=0.06))", "0.", marks=pytest.mark.slow),
    ],
    ids=["one variable, in millions", "mate finding", "the paper's"],
)
def test_the_chapter_on_your_own_model_follows_its_cell(model, edge, tmp_path):
    notebook = nbformat.read(ROOT / "chapters/own-model.ipynb", as_version=4)
    notebook.cells = [cell for cell in notebook.cells if "hide-cell" not in cell.metadata.get("tags", [])]
    settings_of(notebook).source = f"model = {model}"
    text = "\n".join(run(notebook, tmp_path))
    assert f"The edge is at {edge}" in text
    assert not re.search(f"prey|predator|`y`|{SLIPS}", text)


def test_a_refused_step_leaves_no_stale_value_and_a_slip_is_still_an_error(tmp_path):
    cells = [
        "import allee_lib as al\nfrom allee_lib.book.settings import *\nanswer = 'stale'",
        "note_settings(al.Model(0.26))",
        "answer = al.Model(0.26).stable_point",
        "print(answer)",
        "verdict('checked', otherwise='unchecked')",
        "note_settings(al.Model(), w=0.8)",
        "verdict('checked')",
    ]
    note, refusal, consequence, *verdicts = run(new_notebook(cells=[*map(new_code_cell, cells)]), tmp_path)
    assert "rho_center is 0.26, not 0.247" in note
    assert "left out at your settings. rho_center=0.26: there is no stable" in refusal
    assert "needs an earlier one" in consequence
    assert verdicts == ["'unchecked'", "'checked'"]
    slips = "('a, b = [1]', 'typo')"
    check = f"assert not any(get_ipython().run_cell(code).success for code in {slips})"
    quiet = "get_ipython().showtraceback = lambda *_, **__: None"
    run(new_notebook(cells=[*map(new_code_cell, [*cells[:2], quiet, check])]), tmp_path)
