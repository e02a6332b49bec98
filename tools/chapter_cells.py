"""What a notebook needs in JupyterLab and its author does not write: navigation, set-up, folds, numbers."""

import json
import re
from itertools import groupby

from contents import Page, lab_links
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

_GENERATED = "generated"
_FOLDED = {"hide-input", "remove-input", "hide-cell", "remove-cell"}
_DRAWS = re.compile(r"^ *(?:\w+ = )?(show|explore|live_plane)\(", re.MULTILINE)
_FIGURE_NUMBER = re.compile(r"^# Figure \w+\.\d+\n", re.MULTILINE)
_WORKING = "<details><summary>Show the working</summary>\n\n"
_SOLUTION = '<details class="allee-solution"><summary>Show a solution</summary>'
_END_OF_FOLD = "\n\n</details>"
_HOW_TO_RUN = (
    "To run the notebook, choose **Run ▸ Run All Cells**, which brings any sliders to life. "
    "Click a folded cell to open it."
)
_SET_UP = """\
# Set-up: run this cell first
{install}from allee_lib.book.solutions import fold_solutions

fold_solutions()"""
# The extras `book` and `form` would replace the Jupyter packages that Colab itself runs on.
_INSTALL_ON_COLAB = """\
import subprocess
import sys

if "google.colab" in sys.modules:
    library = {requirement}  # noqa: E501, RUF100
    with_extras = f"allee-lib[excel,plot] @ {{library}}"
    subprocess.run([sys.executable, "-m", "pip", "install", with_extras], check=True)

"""


def authored(notebook: NotebookNode) -> list[NotebookNode]:
    """The cells that were not generated."""
    return [cell for cell in notebook.cells if _GENERATED not in cell.metadata.get("tags", [])]


def stored_requirement(notebook: NotebookNode) -> str | None:
    """Where the notebook installs the library from on Colab, if it knows."""
    sources = "\n".join(cell.source for cell in notebook.cells if cell.get("id") == "set-up")
    return found[1] if (found := re.search(r'library = "(.+)"', sources)) else None


def navigation(pages: list[Page], name: str, prefix: str = "") -> str:
    """Links to the pages before and after the one called ``name``, and to the list of them all."""
    names = [page.path.name for page in pages]
    links = [f"[Contents]({prefix}{names[0]}#The-chapters)"]
    if name in names:
        place = names.index(name)
        before, after = pages[:place][-1:], pages[place + 1 :][:1]
        links[:0] = [f"[← Previous: {page.title}]({prefix}{page.lab_address})" for page in before]
        links += [f"[Next: {page.title} →]({prefix}{page.lab_address})" for page in after]
    return " · ".join(links)


def _what_to_install(requirement: str | None) -> str:
    if requirement:
        how = f'`pip install "allee-lib[book] @ {requirement}"`. On Colab, the next cell installs it'
    else:
        how = '`pip install ".[book]"`, in a copy of the book\'s source'
    return f"This notebook needs the book's library. Binder and `make lab` have it. Elsewhere, run {how}."


def _set_up(requirement: str | None) -> str:
    install = _INSTALL_ON_COLAB.format(requirement=json.dumps(requirement)) if requirement else ""
    return _SET_UP.format(install=install)


def is_solution(cell: NotebookNode) -> bool:
    """Whether the cell is an exercise's working, in Markdown, or its code."""
    return "hide-cell" in cell.metadata.get("tags", [])


def _unfolded(working: str) -> str:
    return working.removeprefix(_WORKING).removesuffix(_END_OF_FOLD)


def _fold(cell: NotebookNode) -> None:
    """JupyterLab ignores the tags that fold a cell in the book, so repeat them in its own terms."""
    tags = set(cell.metadata.get("tags", []))
    for key in ("jupyter", "collapsed", "scrolled", "execution", "trusted", "mystnb"):  # left by a run
        cell.metadata.pop(key, None)
    if tags & _FOLDED:
        cell.metadata["jupyter"] = {"source_hidden": True}
    if is_solution(cell):
        cell.metadata["jupyter"]["outputs_hidden"] = True
        if not cell.source.startswith("# Solution"):
            cell.source = f"# Solution\n{cell.source}"


def _number_figures(code: list[NotebookNode], label: str) -> None:
    """Start each cell that draws with its figure's number, which ``show`` and ``explore`` read there."""
    figures = 0
    for cell in code:
        cell.source = _FIGURE_NUMBER.sub("", cell.source)
        if _DRAWS.search(cell.source) and not is_solution(cell):  # a folded number would seem skipped
            figures += 1
            cell.source = f"# Figure {label}.{figures}\n{cell.source}"


def with_clear_folds(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells for a web page, on which no fold seems to belong to code that is already shown.

    A fold above a figure says that it holds the drawing. One with no output, such as the imports, is left out
    if shown code comes next.
    """
    kept = []
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        if "hide-input" in cell.metadata.get("tags", []):
            if not cell.outputs and following and _shows_code(following):
                continue
            if _DRAWS.search(cell.source):
                cell.metadata["mystnb"] = {"code_prompt_show": "Show how this is drawn"}
        kept.append(cell)
    return kept


def with_whole_solutions(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells for a web page, on which one fold holds a solution's working, code and output."""
    result = []
    for folded, neighbours in groupby(cells, is_solution):
        group = list(neighbours)
        if folded:
            for cell in group:
                cell.metadata.tags.remove("hide-cell")
                cell.source = _unfolded(cell.source).removeprefix("# Solution\n")
            group = [new_markdown_cell(_SOLUTION), *group, new_markdown_cell(_END_OF_FOLD.strip())]
        result += group
    return result


def _shows_code(cell: NotebookNode) -> bool:
    return cell.cell_type == "code" and not _FOLDED & set(cell.metadata.get("tags", []))


def complete(notebook: NotebookNode, name: str, pages: list[Page], requirement: str | None) -> None:
    """Bring the generated cells, links, folds and numbers of the notebook ``name`` up to date, in place."""
    cells = authored(notebook)
    for cell in cells:
        cell.source = lab_links(cell.source, pages, name)
        if cell.cell_type == "markdown" and is_solution(cell):
            cell.source = _WORKING + _unfolded(cell.source) + _END_OF_FOLD

    links = navigation(pages, name)
    top = f"{links}\n\n<small>{_what_to_install(requirement)} {_HOW_TO_RUN}</small>"
    before = [new_markdown_cell(top, id="top"), new_code_cell(_set_up(requirement), id="set-up")]
    after = [new_markdown_cell(f"---\n\n{links}", id="bottom")]
    for cell in before + after:
        cell.metadata["tags"] = [_GENERATED, "remove-cell"]
    notebook.cells = before + cells + after
    notebook.nbformat_minor = max(notebook.nbformat_minor, 5)  # the first with cell ids

    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for page in pages:
        if page.path.name == name:
            _number_figures(code, page.label)
    for cell in code:
        _fold(cell)
    if all(cell.execution_count for cell in code[1:]):  # the set-up has no output, so it need not be run
        for count, cell in enumerate(code, start=1):
            for counted in [cell, *(output for output in cell.outputs if "execution_count" in output)]:
                counted.execution_count = count
