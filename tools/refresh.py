"""Bring the stored chapters up to date: their generated cells, and the outputs that nbval compares."""

import argparse
import base64
from pathlib import Path

import nbformat
import yaml
from chapter_cells import complete, stored_requirement
from contents import read_pages
from execution import LANGUAGE, kernel
from lab_pages import lab_pages
from nbformat import NotebookNode
from repository import locate

ROOT = Path(__file__).resolve().parent.parent


def _requirement() -> str | None:
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8")).get("repository", {})
    repository = locate(ROOT, *(config.get(name) or "" for name in ("url", "branch", "path_to_book")))
    return repository.requirement if repository else None


def store_outputs(notebook: NotebookNode, folder: Path) -> None:
    with kernel(folder) as execute:
        execute(notebook)
    notebook.metadata.pop(
        "widgets", None
    )  # stored widget state would make a page load scripts from another site
    notebook.metadata.language_info = LANGUAGE
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            # Without its kernel a widget shows an error; the picture stored beside it shows instead.
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)


def _export_first_figure(notebook: NotebookNode, path: Path) -> None:
    bundles = (out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", []))
    path.write_bytes(base64.b64decode(next(each["image/png"] for each in bundles if "image/png" in each)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default all, and the reference pages")
    parser.add_argument("--no-run", action="store_true", help="keep the stored outputs")
    arguments = parser.parse_args()
    pages, requirement = read_pages(ROOT), _requirement()
    for path in arguments.notebooks or [page.path for page in pages if page.is_notebook]:
        print(path.name, flush=True)
        notebook = nbformat.read(path, as_version=4)
        complete(notebook, path.name, pages, requirement or stored_requirement(notebook))
        if not arguments.no_run:
            store_outputs(notebook, path.parent)
            if path.name == pages[0].path.name:  # the README shows the book's first figure
                _export_first_figure(notebook, path.with_suffix(".png"))
        path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
    if not arguments.notebooks:
        for path, text in lab_pages(pages).items():
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
