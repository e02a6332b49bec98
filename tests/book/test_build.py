"""What a second build runs again, on a small book with a stand-in for the library."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from execution import Run, kernel
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from support import ROOT

LIBRARY = """
import os, pathlib
from IPython.display import HTML

def frame(name):
    folder = pathlib.Path(os.environ["ALLEE_BOOK_FRAMES"])
    folder.mkdir(exist_ok=True)
    (folder / f"{name}VERSION.webp").touch()
    return HTML(f'<img src="../_frames/{name}VERSION.webp">')
"""


class Book:
    def __init__(self, root):
        self.root = root
        shutil.copytree(ROOT / "tools", root / "tools")
        for name in ("_config.yml", "Makefile"):
            shutil.copy(ROOT / name, root)
        self.write("_toc.yml", "format: jb-book\nroot: chapters/a\nchapters:\n- file: chapters/b\n")
        self.write("chapters/refs.bib", "")
        self.library("1")
        self.chapter("a", "frame('a')")
        self.chapter("b", "frame('b')")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text, encoding="utf-8")

    def library(self, version):
        self.write("allee_lib/__init__.py", "from .part.drawing import frame")
        self.write("allee_lib/part/drawing.py", LIBRARY.replace("VERSION", version))

    def chapter(self, name, code, text=""):
        cells = [new_markdown_cell(f"# {name}\n\n{text}"), new_code_cell(f"from allee_lib import *\n{code}")]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        metadata = {"kernelspec": kernel}
        self.write(f"chapters/{name}.ipynb", nbformat.writes(new_notebook(cells=cells, metadata=metadata)))

    def make(self):
        command = ["make", "-o", ".venv/.installed", "book", f"BIN={os.path.dirname(sys.executable)}"]
        environment = os.environ | {"PYTHONPATH": str(self.root), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.run(command, cwd=self.root, env=environment, capture_output=True, encoding="utf-8")

    def build(self):
        """The chapters that ran, and the frames, which must be just those that the pages show."""
        result = self.make()
        assert result.returncode == 0, result.stdout + result.stderr
        frames = {path.stem for path in self.root.glob("_build/html/_frames/*")}
        assert frames == set(re.findall(r"_frames/(\w+)", self.page("a") + self.page("b")))
        return set(re.findall(r"ran (\w+)\.ipynb", result.stdout)), frames

    def page(self, name):
        return (self.root / f"_build/html/chapters/{name}.html").read_text(encoding="utf-8")


@pytest.fixture
def book(tmp_path):
    if not shutil.which("make"):
        pytest.skip("needs make")
    return Book(tmp_path)


def test_a_build_runs_just_what_has_changed_and_forgets_no_fault(book):
    assert book.build() == ({"a", "b"}, {"a1", "b1"})

    book.chapter("a", "frame('new')")
    book.chapter("b", "frame('b')", "Other words.")
    assert book.build() == ({"a"}, {"new1", "b1"})
    assert "Other words." in book.page("b")

    book.library("2")
    assert book.build() == ({"a", "b"}, {"new2", "b2"})

    book.chapter("a", "1 / 0")
    failed = book.make()
    assert failed.returncode
    assert re.search(r"(?s)a\.ipynb failed.*ZeroDivisionError", failed.stdout + failed.stderr)

    book.chapter("a", "frame('a')", "{unknown}`role`")
    assert book.make().returncode
    assert book.make().returncode  # Sphinx alone would warn only once

    book.chapter("a", "frame('a')")
    next(book.root.glob("_build/runs/b/*/_frames/*")).unlink()
    assert book.build() == ({"b"}, {"a2", "b2"})


def test_chapters_that_share_a_kernel_keep_their_own_variables_and_frames(book, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(book.root))
    book.chapter("a", "left_over = frame('a')")
    book.chapter("b", "frame('b')\nleft_over")
    cache = book.root / "runs"
    first, second = (Run.of(book.root / f"chapters/{name}.ipynb", "", cache) for name in "ab")
    with kernel(book.root) as execute:
        first.do(execute)
        with pytest.raises(CellExecutionError, match=r"left_over. is not defined"):
            second.do(execute)
    assert (first.is_done(), second.is_done()) == (True, False)
    assert {(path.parts[-4], path.stem) for path in cache.rglob("*.webp")} == {("a", "a1"), ("b", "b1")}
