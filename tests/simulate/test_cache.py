"""Whatever has happened to Numba's cache, a compiled function gives its answer."""

import errno
import os
import sys
import types

import pytest

from allee_lib.simulate._compile import compiled


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a small stepper as a new process would find it, with its cache under ``tmp_path``."""
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n", encoding="utf-8")

    def load():
        module = types.ModuleType("doubling")
        monkeypatch.setitem(sys.modules, "doubling", module)
        exec(compile(source.read_bytes(), source, "exec"), vars(module))
        return compiled(module.double)

    return load


def loads_from_the_cache(stepper):
    assert stepper(4) == 8
    return bool(stepper.stats.cache_hits)


@pytest.mark.parametrize("kind", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))],
    ids=["emptied", "truncated", "zeroed"],
)
def test_a_damaged_cache_is_rebuilt(fresh, tmp_path, kind, damage):
    assert not loads_from_the_cache(fresh())
    (file,) = tmp_path.rglob(kind)
    file.write_bytes(damage(file.read_bytes()))
    assert not loads_from_the_cache(fresh())
    assert loads_from_the_cache(fresh())


def test_code_saved_under_the_wrong_name_is_not_run(fresh, tmp_path):
    stepper = fresh()
    stepper(4), stepper(0.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert fresh()(0.25) == 0.5


def test_a_full_disk_leaves_the_run_uncached(fresh, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    fresh()(4)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(os, "replace", full)
    assert [loads_from_the_cache(fresh()) for _ in range(2)] == [False, False]
