"""The Sphinx extension that turns the chapters into the HTML book."""

import json
import os
import re
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from chapter_cells import stored_requirement, with_clear_folds, with_whole_solutions
from contents import book_links, read_pages
from docutils import nodes
from execution import FRAMES, Run, digest, kernel, shared_inputs
from lab_pages import with_bibliography
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from repository import locate, with_form_link
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx.util import logging
from sphinx.util.parallel import parallel_available

_TOOLS = Path(__file__).parent
_WORKERS = min(os.cpu_count() or 1, 4)
_BREAK = r"\allowbreak"
_BOOK_ONLY = re.compile(r"<!-- book only\n(.*?)\n-->", re.DOTALL)  # JupyterLab hides it as a comment
_log = logging.getLogger(__name__)
_runs: dict[str, Run] = {}


def _configure(app: Sphinx, config: Config) -> None:
    config.html_static_path.append(str(_TOOLS / "static"))
    options = config.html_theme_options
    settings = (options.get(name) or "" for name in ("repository_url", "repository_branch", "path_to_docs"))
    repository = vars(app)["repository"] = locate(Path(app.srcdir), *settings)
    if repository is None:
        options.update(repository_url="", launch_buttons={})
        options.update(use_repository_button=False, use_source_button=False)
        return
    options.update(repository.theme_options())
    chapters = [page.path for page in read_pages(Path(app.srcdir)) if page.is_notebook]
    sources = [stored_requirement(nbformat.read(chapter, as_version=4)) or "" for chapter in chapters]
    if not all(source.startswith(f"git+{repository.address}@") for source in sources):
        del options["launch_buttons"]["colab_url"]
        _log.info("No Colab button: run `make pages` and commit, so that the notebooks know their address.")


def _use_all_cores(app: Sphinx) -> None:
    if parallel_available:
        app.parallel = max(app.parallel, _WORKERS)
    # These two keep no state while chapters are read, but do not say so.
    for name in {"sphinx_multitoc_numbering", "sphinx-mathjax-offline"} & app.extensions.keys():
        app.extensions[name].parallel_read_safe = True


def _work_through(due: list[Run], folder: Path) -> None:
    """Take chapters from the end of the list, which the workers share, until it is empty."""
    with kernel(folder) as execute:
        while True:
            try:
                run, began = due.pop(), time.perf_counter()
            except IndexError:
                return
            try:
                run.do(execute)
            except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
                due.clear()
                raise ExtensionError(f"{run.chapter.name} failed.\n{error}") from None
            _log.info(f"ran {run.chapter.name} in {time.perf_counter() - began:.1f} s")


def _run_chapters(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Run the chapters whose results are out of date, and name the pages that Sphinx must read again."""
    root, inputs = Path(app.srcdir), shared_inputs(Path(app.srcdir, "chapters"))
    _runs.clear()
    for name in env.found_docs:
        if (path := root / env.doc2path(name)).suffix == ".ipynb":
            _runs[name] = Run.of(path, inputs, Path(app.outdir).parent / "runs")

    # The later chapters compute the most. They go first, so that no core waits long at the end.
    places = {page.path.name: place for place, page in enumerate(read_pages(root))}
    due = [run for run in _runs.values() if not run.is_done()]
    due.sort(key=lambda run: places.get(run.chapter.name, 0))
    with ThreadPoolExecutor(_WORKERS) as pool:
        try:
            for worker in [pool.submit(_work_through, due, root / "chapters") for _ in due[:_WORKERS]]:
                worker.result()
        finally:
            due.clear()  # after Ctrl-C, start no more

    frames = Path(app.outdir, FRAMES)
    shutil.rmtree(frames, ignore_errors=True)
    frames.mkdir(parents=True)
    for run in _runs.values():
        for frame in run.frames():
            shutil.copy(frame, frames)

    # Sphinx sees a change to a page's own file, but not to the library, its address, these tools or a run.
    shared = digest([inputs, repr(vars(app)["repository"])], _TOOLS.glob("*.py"))
    states = {name: (shared, _runs[name].state() if name in _runs else "") for name in env.found_docs}
    read = vars(env).get("book_states", {})
    vars(env)["book_states"] = states
    return [name for name, state in states.items() if read.get(name) != state]


def _translate(app: Sphinx, name: str, source: list[str]) -> None:
    """Turn a page as JupyterLab shows it into the page of the book."""
    if name not in _runs:
        source[0] = book_links(with_bibliography(source[0]))
        return
    notebook = _runs[name].result()
    notebook.cells = with_whole_solutions(with_clear_folds(notebook.cells))
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            text = with_form_link(_BOOK_ONLY.sub(r"\1", cell.source), vars(app)["repository"])
            cell.source = book_links(text)
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = book_links(output.data["text/markdown"])
    source[0] = nbformat.writes(notebook)


def _broken(equation: str) -> str:
    r"""``equation`` with a new line at each ``\allowbreak``, indented unless a ``\qquad`` comes before it."""
    body, tag, number = equation.partition(r"\tag{")
    body = body.replace(rf"\qquad{_BREAK}", r"\\ &").replace(_BREAK, r"\\ &\quad{}")
    if r"\begin{aligned}" not in body:
        body = rf"\begin{{aligned}} &{body} \end{{aligned}}"
    return body + tag + number


def _set_equations(app: Sphinx, document: nodes.document) -> None:
    """Give an equation that may break a second form, which the style sheet shows on a narrow screen.

    Sphinx wraps a matrix in an environment that forbids a tag, so tagged equations are passed as they are.
    """
    for equation in list(document.findall(nodes.math_block)):
        text = equation.astext()
        if _BREAK in text:
            forms = {"wide-only": text.replace(_BREAK, ""), "narrow-only": _broken(text)}
            boxes = [nodes.container("", _as_written(equation, forms[c]), classes=[c]) for c in forms]
            equation.parent.replace(equation, boxes)
        elif r"\tag{" in text:
            equation.parent.replace(equation, _as_written(equation, text))


def _as_written(equation: nodes.math_block, text: str) -> nodes.math_block:
    copy = equation.copy()
    copy["nowrap"] = True
    copy += nodes.Text(rf"\[{text}\]")
    return copy


def _offer_notebooks(app: Sphinx, error: Exception | None) -> None:
    """Write each notebook as a script too, for ``download.js``."""
    for notebook in Path(app.outdir, "_sources").rglob("*.ipynb"):
        arguments = json.dumps([notebook.name, notebook.read_text(encoding="utf-8")])
        notebook.with_suffix(".ipynb.js").write_text(f"saveNotebook(...{arguments});\n", encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("prose_search")
    app.connect("config-inited", _configure)
    app.connect("builder-inited", _use_all_cores)
    app.connect("env-get-outdated", _run_chapters)
    app.connect("source-read", _translate)
    app.connect("doctree-read", _set_equations)
    app.connect("build-finished", _offer_notebooks)
    app.add_css_file("book.css", priority=900)
    app.add_js_file("explorers.js", loading_method="defer")
    app.add_js_file("drawers.js", loading_method="defer")
    app.add_js_file("download.js", loading_method="defer")
    return {"parallel_read_safe": True, "parallel_write_safe": True}
