"""Programs written, and results stored, with a release keep working."""

import functools
import importlib
import inspect
import pickle
from pathlib import Path

import pytest
from record import CALLS, parameters, plain

RELEASE = pickle.loads(Path(__file__).with_name("52809af.pickle").read_bytes())
WORDING = {"statement", "notes"}
# Values that the release had wrong. Other tests hold the right ones.
CORRECTED = {}


def assert_contains(found, stored, tolerance, skip=()):
    """New fields may appear, but each stored one keeps its value."""
    if isinstance(stored, dict):
        for name in stored.keys() - set(skip):
            assert_contains(found[name], stored[name], tolerance)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_contains(*pair, tolerance)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=tolerance, abs=tolerance * 1e-3)
    else:
        assert found == stored


@pytest.mark.parametrize("name", RELEASE["results"])
def test_a_stored_result_opens_whole(name):
    data, contents = RELEASE["results"][name]
    result = pickle.loads(data)
    assert_contains(plain(result), contents, 0)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    if hasattr(result, "plot"):
        assert result.plot().axes
        assert result.to_dict().keys() >= contents.keys()


def test_a_stored_law_still_answers():
    stored, fresh = pickle.loads(RELEASE["results"]["law"][0]), CALLS["law"]()
    assert stored.risk(1e4) == pytest.approx(fresh.risk(1e4))
    assert stored.median_time == pytest.approx(fresh.median_time)


@pytest.mark.parametrize("name", RELEASE["results"])
def test_the_same_call_gives_the_same_numbers(name):
    skip = {*WORDING, *CORRECTED.get(name, ()), "_grids", "error", "risk_errors"}  # the last are differences
    assert_contains(plain(CALLS[name]()), RELEASE["results"][name][1], 1e-5, skip)


def test_every_released_name_takes_the_same_arguments():
    for (path, name), released in RELEASE["names"].items():
        value = functools.reduce(getattr, name.split("."), importlib.import_module(path))
        current = parameters(value)
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            for old, new in zip(released, current[: len(released)], strict=True):
                assert new[:2] == old[:2], (path, name)
                assert old[2] in (None, new[2]), (path, name)  # a required argument may gain a default
            assert all(default is not None for *_, default in current[len(released) :]), (path, name)
