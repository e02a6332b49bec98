"""The benchmarks' bookkeeping. Nothing here is timed."""

import re

import pytest

from benchmarks import __main__ as command
from benchmarks import commits


def test_the_results_hold_every_part():
    stored = re.findall(r"<!-- (\w+) -->\n.", command.RESULTS.read_text(encoding="utf-8"))
    assert set(stored) == {"machine", *command.PARTS}


def test_a_partial_run_keeps_the_other_tables_and_says_where_they_are_from(tmp_path):
    results = tmp_path / "results.md"
    results.write_text("The method.\n", encoding="utf-8")
    command.store(results, "start", "first table", "Machine A.")
    command.store(results, "calls", "second table", "Machine A.")
    original = results.read_text(encoding="utf-8")
    assert original.startswith("The method.\n")
    assert "first table\n<!-- end" in original and "second table" in original
    for machine in ("Machine B.", "Machine C."):
        command.store(results, "calls", "third table", machine)
    text = results.read_text(encoding="utf-8")
    assert "first table\n\nThis table is from another run: Machine A.\n" in text
    assert "second table" not in text and "Machine B." not in text
    command.store(results, "calls", "second table", "Machine A.")
    assert results.read_text(encoding="utf-8") == original


def test_unrelated_work_is_given_in_seconds_alone(monkeypatch):
    monkeypatch.setattr(command.census, "census_times", lambda: [("report", 2.0)])
    monkeypatch.setattr(command.releases, "releases_times", lambda: [("design", 5.0)])
    monkeypatch.setattr(command.reading, "reading_times", lambda: [("read", 0.5)])
    _, *rows = command.census_work()
    assert rows == [("report", "2.0"), ("design", "5.0"), ("read", "0.50")]


def test_a_comparison_prints_and_stores_nothing(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(command, "RESULTS", tmp_path / "results.md")
    monkeypatch.setitem(command.PRINTED, "start", lambda: [("Wait", "Seconds"), ("first", "1")])
    monkeypatch.setenv("ALLEE_PROGRESS", "0")  # so that it is restored
    command.main(["start"])
    assert "| first | 1 |" in capsys.readouterr().out
    assert not command.RESULTS.exists()


def test_without_the_baseline_only_the_checkout_is_measured(monkeypatch, capsys):
    monkeypatch.setattr(commits, "BASELINE", "0000000")
    _, row = commits.side_by_side("Wait", lambda root: {root.name: 1.5})
    assert row == (commits.ROOT.name, "1.5", "", "")
    assert "cannot find commit 0000000" in capsys.readouterr().err


def test_an_unknown_part_is_refused(capsys):
    with pytest.raises(SystemExit):
        command.main(["start", "sart"])
    assert "no part 'sart'; use any of experiment," in capsys.readouterr().err
