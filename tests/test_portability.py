"""What breaks only on someone else's machine."""

import ast
import json
import os
import re
import runpy
import subprocess
import sys

import pytest
from support import ROOT

pins = runpy.run_path(str(ROOT / ".ci/check_pins.py"))
FOLDERS = (".ci", "allee_lib", "benchmarks", "binder", "chapters", "tests", "tools")


def code_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        return text
    cells = json.loads(text)["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return re.sub(r"(?m)^(\s*)[%!]\w.*", r"\1pass", code)


def lacks_encoding(call):
    """ruff's rule sees only paths whose type it can infer, and no subprocess."""
    keywords = {keyword.arg for keyword in call.keywords}
    name = getattr(call.func, "attr", None)
    modes = [getattr(argument, "value", None) for argument in call.args or [ast.Constant("r")]]
    opens_text = name == "open" and modes[0] in ("r", "w", "a", "x")
    runs_text = "text" in keywords and ast.unparse(call.func).startswith("subprocess.")
    stops_short = (name, len(call.args)) in (("read_text", 0), ("write_text", 1))  # of the encoding's place
    return (stops_short or opens_text or runs_text) and "encoding" not in keywords


def unencoded(code):
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    return [call.lineno for call in calls if lacks_encoding(call)]


def test_text_is_never_read_or_written_in_the_locales_encoding():
    assert unencoded("p.read_text()\np.open('rb')\np.open()\nsubprocess.run(c, text=True)") == [1, 3, 4]
    assert unencoded("p.read_text('utf-8')\np.write_text(t)") == [2]
    files = [p for folder in FOLDERS for kind in ("*.py", "*.ipynb") for p in (ROOT / folder).rglob(kind)]
    assert [f"{path.relative_to(ROOT)}:{line}" for path in files for line in unencoded(code_of(path))] == []


@pytest.mark.parametrize("encoding", ["cp1251", "ascii"])
def test_the_claims_print_on_a_terminal_that_lacks_their_signs(encoding):
    code = (
        "import runpy, allee_lib as al, allee_lib.claims as claims\n"
        "claim = al.Claim('5', 'Mean cost', 'rises', '\\xd71.12', '\\xb10.5', True)\n"
        "claims.check_claims = al.check_claims = lambda: al.ClaimsTable((claim,))\n"
        "runpy.run_module('allee_lib', run_name='__main__')"
    )
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    shown = subprocess.check_output([sys.executable, "-c", code], env=environment, encoding=encoding)
    assert "x1.12" in shown and "Every verdict" in shown


@pytest.mark.parametrize("machine", pins["MACHINES"])
def test_each_machine_gets_one_pin_of_each_package(machine):
    for python in pins["MACHINES"][machine][-1]:
        names = [pin.split("==")[0] for pin in pins["pins_for"](pins["markers_of"](machine, python))]
        assert len(names) == len(set(names))
        assert {"numba", "numpy", "scipy", "soupsieve", "nbconvert"} <= set(names)


def test_the_check_of_pins_reads_markers_for_the_other_machine():
    needs = ["b[more]>=2", "c; sys_platform == 'win32'"]
    wheels = [
        {"name": "a", "version": "1", "requires_python": ">=3.11.5", "requires_dist": needs},
        {"name": "B", "version": "2", "requires_dist": ["a>1; extra == 'more'"]},
    ]
    assert list(pins["conflicts"](wheels, pins["markers_of"]("linux", "3.12"))) == ["b needs a>1, not 1"]
    found = list(pins["conflicts"](wheels, pins["markers_of"]("windows", "3.11")))
    assert found[:2] == ["a needs Python >=3.11.5", "a needs c, which has no pin"]


def test_one_range_of_python_versions_is_stated():
    oldest, *_, newest = pins["PYTHONS"]
    assert f'requires-python = ">={oldest}"' in (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    for name in ("README.md", "Makefile"):
        assert f"Python {oldest} to {newest}" in (ROOT / name).read_text(encoding="utf-8")


def test_binders_notebook_goes_with_the_pinned_jupyterlab():
    text = "".join((ROOT / name / "requirements.txt").read_text(encoding="utf-8") for name in (".", "binder"))
    minors = re.findall(r"(?m)^(?:jupyterlab==4|notebook==7)\.(\d+)", text)
    assert len(minors) == 2 and minors[0] == minors[1]
