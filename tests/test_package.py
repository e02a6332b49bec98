import importlib
import inspect
import os
import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import FrozenInstanceError

import pytest
from support import ROOT

import allee_lib as al


def test_importing_loads_no_plotting_or_widgets():
    heavy = {"matplotlib", "ipywidgets", "IPython", "pandas", "python_calamine"}
    code = f"import sys, allee_lib; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"


def in_a_new_process(code):
    return subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split()


def test_the_census_tool_is_loaded_only_when_it_is_used():
    code = """
import sys, allee_lib as al
from allee_lib import explorers, notebook, plots
from allee_lib.book import solutions

def loaded():
    parts = ("_read", "_infer", "outlook", "_show.page")
    return sum(f"allee_lib.field.{part}" in sys.modules for part in parts)

print(loaded(), {*al.__all__, "field", "population"} <= set(dir(al)), "census" in dir(al.field))
al.Population(400, 180, 0.1, 0.6, 0.04, 3)
print(loaded(), al.field.census.Census is al.Census, loaded())
print(al.viability.Assessment is al.Assessment, hasattr(al, "Cenus"), hasattr(al.field, "cenus"))
"""
    assert in_a_new_process(code) == ["0", "True", "True", "0", "True", "3", "True", "False", "False"]


def test_the_api_page_covers_exactly_the_public_names():
    public = set(al.__all__)
    for path in (
        "plots",
        "notebook",
        "explorers",
        "book.live",
        "book.settings",
        "book.solutions",
        "field.form",
    ):
        module = importlib.import_module(f"allee_lib.{path}")
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", "") == module.__name__
        ]
        public |= {f"{path}.{name}" for name in getattr(module, "__all__", own) if name[0] != "_"}
    assert all(inspect.getdoc(getattr(al, name)) for name in al.__all__)
    documented = re.findall(
        r"\.\. auto\w+:: allee_lib\.([\w.]+)", (ROOT / "chapters/api.md").read_text(encoding="utf-8")
    )
    assert sorted(documented) == sorted(public)


def test_models_and_results_are_frozen_and_pickle(model, printed, paper_rule):
    herd = al.Population(400, 180, 0.1, 0.6, 0.04, 3)
    results = [
        *(model, printed, paper_rule, herd, herd.assess(50, 20), herd.plan(50, 20, 25)),
        al.confidence_ellipse(model),
        al.simulate_extinction(model, 10, 100),
        al.simulate_path(model, 100),
        al.simulate_returns(model, printed, paper_rule, 10),
        al.simulate_switching(model, printed, paper_rule, 10, 100),
        al.escape_path(model),
        al.evaluate_rule(model, printed, paper_rule),
        law := al.solve_extinction(model),
    ]
    for result in results:
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        with pytest.raises(FrozenInstanceError):
            setattr(result, next(iter(vars(result))), 0)
    assert pickle.loads(pickle.dumps(law)).risk(1e4) == law.risk(1e4)


def test_the_simulator_says_that_it_compiles_and_needs_no_cache(tmp_path):
    package = shutil.copytree(
        ROOT / "allee_lib", tmp_path / "allee_lib", ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    code = "import allee_lib as al; print(al.__file__, al.simulate_path(al.Model(), 10).t[-1])"
    options = {"cwd": tmp_path, "env": environment | {"ALLEE_PROGRESS": "1"}, "capture_output": True}
    result = subprocess.run([sys.executable, "-c", code], encoding="utf-8", **options)
    assert result.stderr.count("Compiling") == 1
    assert result.stdout.split() == [str(package / "__init__.py"), "10.0"]
