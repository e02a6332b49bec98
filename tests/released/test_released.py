"""Programs written, and results stored, with a release keep working."""

import argparse
import functools
import html
import importlib
import inspect
import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot
from record import CALLS, command_line, parameters, plain

import allee_lib as al
from allee_lib.__main__ import main

FIRST = pickle.loads(Path(__file__).with_name("52809af.pickle").read_bytes())
SECOND, THIRD, FOURTH = (
    pickle.loads(lzma.decompress(Path(__file__).with_name(f"{commit}.pickle.xz").read_bytes()))
    for commit in ("8ec652c", "00363ea", "e6afba0")
)
RESULTS = FIRST["results"] | SECOND["results"] | THIRD["results"] | FOURTH["results"]
ROWS = SECOND["rows"] | THIRD["rows"] | FOURTH["rows"]
CALL = {name: functools.cache(call) for calls in CALLS.values() for name, call in calls.items()}
# The record of 8ec652c has no list of flags.
SECOND["flags"] = [
    *("--help", "--horizon", "--level", "--range", "--shapes", "--seed", "--json", "--year", "--count"),
    *("--repeats", "--decimal", "--encoding", "--sheet", "--where", "--missing", "--day-first"),
    "--no-day-first",
]
WORDING = {"statement", "statement_without", "notes", "cautions", "warning", "answer"}
# Criterion E once counted a fraction of an animal as alive.
CORRECTED_FIELDS = {"extinction"}
# Their intervals were too narrow, and their futures now follow more of the fit's draws.
CORRECTED = ("outcome of a fit", "design of a fit")


def assert_contains(found, stored, tolerance, skip=()):
    """New fields may appear, but each stored one keeps its value."""
    if isinstance(stored, dict):
        for name in stored.keys() - set(skip):
            assert_contains(found[name], stored[name], tolerance, skip)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_contains(*pair, tolerance, skip)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=tolerance, abs=tolerance * 1e-3)
    else:
        assert found == stored


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole(name):
    data, contents = RESULTS[name]
    result = pickle.loads(data)
    assert_contains(plain(result), contents, 0)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    if hasattr(result, "plot"):
        assert result.plot().axes
        pyplot.close("all")
    if hasattr(result, "to_dict") and not isinstance(result, al.Outlook):  # which exports its report
        assert result.to_dict().keys() >= contents.keys()
    if name in ROWS:
        assert list(result.rows()) == list(CALL[name]().rows()) == ROWS[name]


@pytest.mark.parametrize("name", ["outlook", "outlook from lists", "outlook with a title"])
def test_a_stored_outlook_still_makes_its_page_in_a_new_process(name):
    code = "import pickle, sys; print(ascii(pickle.load(sys.stdin.buffer).to_html()))"
    page = subprocess.check_output([sys.executable, "-c", code], input=RESULTS[name][0]).decode()
    assert html.escape(pickle.loads(RESULTS[name][0]).report.answer) in page


def test_a_stored_census_of_sites_is_still_fitted_as_before():
    stored = pickle.loads(RESULTS["census of sites"][0])
    assert stored.options == {"site": "colony"} == CALL["census of sites"]().options
    assert stored.fit(seed=9, count_error=0.1).weights == pytest.approx(CALL["outlook"]().fit.weights)


def test_a_stored_law_still_answers():
    stored, fresh = pickle.loads(RESULTS["law"][0]), CALL["law"]()
    assert stored.risk(1e4) == pytest.approx(fresh.risk(1e4))
    assert stored.median_time == pytest.approx(fresh.median_time)


@pytest.mark.parametrize("name", [name for name in RESULTS if name not in CORRECTED])
def test_the_same_call_gives_the_same_numbers(name):
    skip = {*WORDING, *CORRECTED_FIELDS, "_grids", "error", "risk_errors"}  # the last are differences
    assert_contains(plain(CALL[name]()), RESULTS[name][1], 1e-5, skip)


def test_a_stored_fit_still_answers_with_its_own_model():
    fit = pickle.loads(RESULTS["fit"][0])
    assert_contains(plain(fit.assess(20, 30, seed=3)), RESULTS["report"][1], 1e-5, WORDING)
    assert_contains(plain(fit.forecast(7.5, seed=4)), RESULTS["forecast"][1], 1e-5)
    outcome = fit.evaluate(al.Releases(50, 60, 5), 20, 30, seed=7)
    for name in ("risk", "failure_without", "animals"):
        assert (
            getattr(outcome, name).low
            < RESULTS["outcome of a fit"][1][name]["value"]
            < getattr(outcome, name).high
        )
    design = fit.design(20, 30, target=0.1, cap=8, seed=8)
    assert design.meets_target
    assert design.programme.start == pytest.approx(
        RESULTS["design of a fit"][1]["programme"]["start"], rel=0.15
    )


def test_the_command_line_prints_the_same_json():
    assert_contains(command_line("--setback-rate", "0"), SECOND["json"], 1e-5, WORDING)
    printed = command_line()
    for release in (THIRD, FOURTH):
        assert_contains(printed, release["json"], 1e-5, WORDING)


@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH], ids=list(CALLS)[1:])
def test_every_abbreviation_of_a_released_flag_keeps_its_meaning(release, monkeypatch):
    parse = argparse.ArgumentParser.parse_args

    def only_parse(parser, arguments):
        raise SystemExit(vars(parse(parser, arguments)))

    def meaning(*words):
        """The options that were parsed, or the exit status."""
        with pytest.raises(SystemExit) as stop:
            main(["counts.csv", *words])
        return stop.value.code

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", only_parse)
    values = dict.fromkeys(["--help", "--form", "--json", "--day-first", "--no-day-first"], ())
    values |= dict.fromkeys(["--range", "--where"], ("a=1",))
    for flag in release["flags"]:
        value = values.get(flag, ("1",))
        assert (in_full := meaning(flag, *value)) != 2
        for start in (flag[:end] for end in range(3, len(flag))):
            if sum(other.startswith(start) for other in release["flags"]) == 1:
                assert meaning(start, *value) == meaning("=".join([start, *value])) == in_full, start
    assert meaning("--s", "1") == 2  # it never had one meaning


@pytest.mark.parametrize("release", [FIRST, SECOND, THIRD, FOURTH], ids=list(CALLS))
def test_every_released_name_takes_the_same_arguments(release):
    for (path, name), released in release["names"].items():
        value = functools.reduce(getattr, name.split("."), importlib.import_module(path))
        current = parameters(value)
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            if released and released[-1][1] == "VAR_KEYWORD":  # new keywords come before **ranges
                assert current.pop() == released[-1]
                released = released[:-1]
            for old, new in zip(released, current[: len(released)], strict=True):
                assert new[:2] == old[:2], (path, name)
                assert old[2] in (None, new[2]), (path, name)  # a required argument may gain a default
            assert all(default is not None for *_, default in current[len(released) :]), (path, name)
