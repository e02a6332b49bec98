"""Keep a chapter truthful, and running, when its reader changes the ``parameters`` cell."""

import ast
import symtable
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

from .._support.checks import instance, reject
from .._support.errors import ResolutionError
from ..core.model import Model

# The case that the fixed text describes: the paper's values, and the book's where the paper has none.
_USUAL = vars(Model()) | {
    "level": 0.4,
    "horizon": 40_000,
    "h": 1,
    "confidence": 0.95,
    "w": 0.8,
    "w_dual": 0.04,
}
_USUAL |= {"trigger": 0.432, "margin": 0.005, "depth": 0.032, "safe_level": 0.5, "capacity": 110_000}
_USUAL |= {"ramp_start": 0.49, "ramp_slope": 0.07, "unsafe_price": 1e-6, "call_out_price": 1e-3}
_changes: list[str] = []
_missing: set[str] = set()  # the names that a step would have set, had it not been left out


def note_settings(model: Model, **choices: Any) -> None:
    """Say which settings are not the paper's, if any. Until the next call, two things follow from a change.

    :func:`verdict` gives no text. And a cell that the library refuses says why in a sentence, so that the
    notebook runs on.
    """
    settings = vars(instance("model", model, Model, "Model()")) | choices
    if unknown := settings.keys() - _USUAL.keys():
        reject("choices", sorted(unknown), f"use any of {', '.join(_USUAL)}")
    _changes[:] = [
        f"{name.removesuffix('_dual')} is {value:,g}, not {_USUAL[name]:,g}"
        for name, value in settings.items()
        if value != _USUAL[name]
    ]
    if not _changes:
        return
    text = (
        f"These are not the paper's settings: {'; '.join(_changes)}. The chapter's fixed text describes the "
        "paper's case, and may not hold for yours. The computed numbers and figures follow your settings, "
        "without our verdicts. In them, the paper's rule and the published gain are the ones that you set."
    )
    if model.is_bistable and choices.get("level", 0) > (threshold := model.saddle_point[0]):
        text += f" The level is above the Allee threshold, {threshold:.3f}, so a dip counts as a loss."
    _notice(text)
    if (shell := get_ipython()) and not any(isinstance(each, _Steps) for each in shell.ast_transformers):
        shell.ast_transformers.append(_Steps())


def verdict(text: str, otherwise: str = "") -> str:
    """``text``, which was checked only at the paper's settings. At any others, ``otherwise``."""
    return otherwise if _changes else text


def require(condition: object, reason: str) -> None:
    """Leave out the rest of the cell, for this ``reason``, unless ``condition`` holds."""
    if not condition:
        raise ValueError(reason)


def _notice(text: str) -> None:
    style = "border-left:4px solid #E69F00;background:#E69F0022;padding:0.5em 0.8em"
    display({"text/html": f'<p role="note" style="{style}">{escape(text)}</p>', "text/plain": text}, raw=True)


@contextmanager
def _step(names: list[str], variables: dict[str, Any]) -> Iterator[None]:
    """Around a cell that sets these ``names``. Only the library's refusals are caught, and never a slip."""
    try:
        yield
    except (ValueError, ResolutionError, NameError) as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if isinstance(error, NameError) and error.name in _missing:
            _notice("This step needs an earlier one that was left out.")
        elif frame.f_globals["__name__"].startswith("allee_lib.") and not isinstance(error, NameError):
            _notice(f"This step is left out at your settings. {error}")
        else:
            raise
        _missing.update(names)
        for name in names:  # a value from an earlier run must not stand in for this one
            variables.pop(name, None)


class _Steps(ast.NodeTransformer):
    """Runs each cell inside :func:`_step`, while the settings are changed."""

    def visit_Module(self, cell: ast.Module) -> ast.Module:
        if not _changes or not cell.body:
            return cell
        symbols = symtable.symtable(ast.unparse(cell), "cell", "exec").get_symbols()
        names = [symbol.get_name() for symbol in symbols if symbol.is_assigned()]
        step = f"__import__('sys').modules[{__name__!r}]._step({names!r}, globals())"
        wrapped: Any = ast.parse(f"_shown = None\nwith {step}: _shown = None\n_shown")
        block = wrapped.body[1].body
        if isinstance(cell.body[-1], ast.Expr):  # a cell shows its last expression
            block[0].value = cell.body[-1].value
            cell.body.pop()
        block[:0] = cell.body
        return ast.Module(wrapped.body, [])
