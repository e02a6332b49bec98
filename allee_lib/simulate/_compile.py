"""Compile a stepper with Numba, cache it, and tell the reader why the first call is slow."""

# Numba's cache has no types.
# mypy: allow-untyped-calls

import hashlib
import inspect
import sys
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from .._support.progress import is_progress_hidden

_Function = TypeVar("_Function")
_STEPPER: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
_ALLOCATING: dict[str, Any] = _STEPPER | {"no_cpython_wrapper": True, "_nrt": True}
# Without reference counts a helper compiles sooner and runs faster, but cannot make arrays or lists.
# A stepper must keep them, or it would never free the generators that it is given.
_HELPER: dict[str, Any] = _ALLOCATING | {"_nrt": False}


class _Announcer(event.Listener):
    """Numba sends this event only when its cache has no answer."""

    def __init__(self, stepper: Any) -> None:
        self.stepper = stepper

    def on_start(self, news: Any) -> None:
        if news.data["dispatcher"] is self.stepper and not is_progress_hidden():
            print(
                "Compiling for this kind of run. It takes a few seconds, once.", file=sys.stderr, flush=True
            )

    def on_end(self, news: Any) -> None:
        pass


class _OptionalCache(FunctionCache):
    """A cache only saves time, so whatever is wrong with its files must not stop a run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            code = super().load_overload(sig, target_context)
            # Two processes that save at once can leave one kind's code under another's name.
            return code if code and code.signature.args == tuple(sig) else None
        with suppress(OSError):
            self.flush()  # so that the new code can be saved
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def inlined(helper: _Function) -> _Function:
    """Marks a small helper of a stepper. Python must call it as ``helper.py_func``."""
    return cast(_Function, numba.njit(forceinline=True, **_HELPER)(helper))


def called(helper: _Function) -> _Function:
    """As :func:`inlined`, for a large helper."""
    return cast(_Function, numba.njit(**_HELPER)(helper))


def allocating(helper: _Function) -> _Function:
    """As :func:`called`, for a helper that needs memory of its own, as Poisson numbers do."""
    return cast(_Function, numba.njit(**_ALLOCATING)(helper))


def compiled(stepper: Any, *borrowed: Any) -> Any:
    """Compile and cache ``stepper``, which calls the ``borrowed`` functions of other modules."""
    for function in filter(inspect.isfunction, borrowed):
        register_jitable(forceinline=True, **_HELPER)(function)
    # Numba's cache watches only the stepper's own file. The digest makes an edit of the others recompile too.
    modules = sorted({__name__, *(function.__module__ for function in borrowed)})
    sources = "".join(inspect.getsource(sys.modules[name]) for name in modules)
    stepper.__qualname__ += hashlib.sha256(sources.encode()).hexdigest()[:8]
    result: Any = numba.njit(**_STEPPER)(stepper)
    with suppress(RuntimeError):  # no folder for the cache can be written
        result._cache = _OptionalCache(stepper)
    event.register("numba:compile", _Announcer(result))
    return result
