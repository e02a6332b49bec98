"""How names reach their modules: short paths such as ``allee_lib.plots``, which programs and stored pickles
name, and attributes that are loaded on first use."""

import importlib
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ALIASES = {
    "errors": "_support.errors",
    "model": "core.model",
    "flow": "core.flow",
    "control": "core.control",
    "ellipse": "core.ellipse",
    "rules": "core.rules",
    "samples": "simulate.samples",
    "simulation": "simulate.simulation",
    "action": "solve.action",
    "backward": "solve.backward",
    "optimal": "solve.optimal",
    "strategy": "solve.strategy",
    "intervention": "field.intervention",
    "population": "field.population",
    "viability": "field.viability",
    "explorers": "book.explorers",
    "notebook": "book.notebook",
    "plots": "book.plots",
    "book.form": "field.form",
    # Inside a pickled ExtinctionLaw
    "_equations": "core.equations",
    "_problem": "core._problem",
    "_grid": "solve._grid",
    "_passage": "solve._passage",
}
_PATHS = {f"{__package__}.{alias}": f"{__package__}.{home}" for alias, home in _ALIASES.items()}


class _Finder(MetaPathFinder, Loader):
    """Imports an alias as the very module that it stands for, and only when it is asked for."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _PATHS else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_PATHS[module.__name__])


def install_aliases() -> None:
    """Make every alias importable, and those of loaded modules attributes of the package."""
    sys.meta_path.insert(0, _Finder())
    for alias, home in _PATHS.items():
        if home in sys.modules:
            importlib.import_module(alias)


def on_first_use(
    package: str, modules: Sequence[str], homes: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, which offer ``modules`` and the names in ``homes``."""
    home_of = {name: home for home, names in homes.items() for name in names}

    def load(name: str) -> Any:
        if name in modules:
            return importlib.import_module(f"{package}.{name}")
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(f"{package}.{home_of[name]}"), name)
        setattr(sys.modules[package], name, value)  # from now on it is an ordinary attribute
        return value

    def names() -> list[str]:
        return sorted({*vars(sys.modules[package]), *modules, *home_of})

    return load, names
