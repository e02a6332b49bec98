"""The library keeps its shape: imports point one way, and private names stay at home."""

import ast
import graphlib
import importlib
import importlib.util
import subprocess
import sys

import pytest
from support import ROOT

import allee_lib as al

# A part may import from those of lower rank.
RANKS = {
    "_aliases": 0,
    "_support": 0,
    "core": 1,
    "simulate": 2,
    "solve": 2,
    "claims": 3,
    "book": 4,
    "field": 5,
}
OPTIONAL = {
    "anywidget",
    "matplotlib",
    "IPython",
    "ipywidgets",
    "jinja2",
    "pandas",
    "PIL",
    "python_calamine",
    "tornado",
    "traitlets",
    "voila",
}
DOORS_TO_THE_ANNEX = {"allee_lib.__main__", "allee_lib.field.population"}  # they load it when it is called
NOT_OURS = {"_replace", "_asdict", "_fields", "_make", "_repr_html_", "_repr_mimebundle_"}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.glob("allee_lib/**/*.py")
}


def executed(node):
    """The nodes under one, without those that only a type checker reads."""
    yield node
    is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from executed(child)


def imports(module, tree, walk=executed):
    """(module, name) for each import under a node."""
    for node in walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name(
                "." * node.level + (node.module or ""), module.rpartition(".")[0]
            )
            for alias in node.names:
                yield (
                    (f"{source}.{alias.name}", "")
                    if f"{source}.{alias.name}" in TREES
                    else (source, alias.name)
                )


GRAPH = {module: {source for source, _ in imports(module, tree)} for module, tree in TREES.items()}


def needs_an_extra(module):
    return module.split(".")[0] in OPTIONAL or any(map(needs_an_extra, GRAPH.get(module, ())))


def test_imports_point_one_way_and_make_no_circle():
    graphlib.TopologicalSorter(GRAPH).prepare()
    for module, tree in TREES.items():
        if (part := module.split(".")[1]) not in ("__init__", "__main__"):
            sources = {source for source, _ in imports(module, tree, ast.walk)}
            others = {source.split(".")[1] for source in sources if source.startswith("allee_lib")} - {part}
            assert all(RANKS[other] < RANKS[part] for other in others), (module, others)


def test_nothing_outside_the_annex_serves_it_alone():
    def reached(module):
        return {module}.union(*(reached(source) for source in GRAPH[module] if source in TREES))

    outside = {module for module in TREES if not module.startswith("allee_lib.field.")}
    public = {module for module in outside if "._" not in module.removesuffix(".__init__")}
    used = set().union(*map(reached, public))
    assert {module for module in outside - used if not module.endswith("__")} == set()


@pytest.mark.parametrize("module", sorted(TREES.keys() - DOORS_TO_THE_ANNEX))
def test_only_optional_dependencies_are_imported_late(module):
    functions = [node for node in ast.walk(TREES[module]) if isinstance(node, ast.FunctionDef)]
    late = {source for function in functions for source, _ in imports(module, function)}
    assert {source for source in late if not needs_an_extra(source)} <= {"tqdm.auto"}  # it loads ipywidgets


@pytest.mark.parametrize("module", TREES)
def test_no_underscore_name_is_used_outside_its_module(module):
    nodes = list(ast.walk(TREES[module]))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    used = {node.attr for node in attributes} - own | {
        name for _, name in imports(module, TREES[module], ast.walk)
    }
    assert {name for name in used if name.startswith("_") and not name.endswith("__")} <= NOT_OURS


def test_a_short_path_is_the_module_itself():
    assert importlib.import_module("allee_lib.model") is al.model is al.core.model
    code = "from allee_lib import plots; from allee_lib.book import plots as home; print(plots is home)"
    shown = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8")
    assert shown.split() == ["True"]


def test_the_papers_library_stays_small():
    lines = [
        file.read_bytes().count(b"\n")
        for file in ROOT.glob("allee_lib/**/*.py")
        if "field" not in file.relative_to(ROOT).parts
    ]
    assert sum(lines) <= 6450


def test_the_papers_chapters_load_little_of_the_annex():
    code = """
import sys, pathlib, allee_lib as al
from allee_lib.book import explorers, live, notebook, plots, settings, solutions

al.Population.from_model(al.Model(), 110_000, decline_rate=0.1).to_years(1)
for name, module in sys.modules.items():
    if name.startswith("allee_lib") and name == module.__name__:
        print(name, pathlib.Path(module.__file__).read_bytes().count(b"\\n"))
"""
    shown = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8")
    loaded = {name: int(lines) for name, lines in map(str.split, shown.splitlines())}
    annex = {name.removeprefix("allee_lib.field.") for name in loaded if ".field." in name}
    assert annex == {"population", "_question", "_known", "_known.units"}
    assert sum(loaded.values()) <= 5600
