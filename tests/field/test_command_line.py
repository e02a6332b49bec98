import html
import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import census_study as study
import numpy as np
import pytest
from support import ROOT

import allee_lib as al
from allee_lib.__main__ import main

BEARS = al.Census(range(1959, 1998), study.BEARS)


@pytest.fixture
def file(tmp_path):
    rows = "".join(f"{year},{count:g},1\n" for year, count in zip(BEARS.years, BEARS.counts, strict=True))
    (tmp_path / "bears.csv").write_text("year,Bären 熊,wolves\n" + rows, encoding="utf-8")
    return str(tmp_path / "bears.csv")


def run(*arguments, **environment):
    command = [sys.executable, "-m", "allee_lib", *arguments]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, check=True
    ).stdout


def test_another_processor_and_a_poor_console_print_the_same_report(file, tmp_path):
    report = BEARS.outlook(50, 20)
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path), "OPENBLAS_CORETYPE": "Nehalem"}
    other |= {"NPY_DISABLE_CPU_FEATURES": " ".join(features), "PYTHONIOENCODING": "ascii"}
    printed = run(file, "--horizon", "50", "--level", "20", "--count", "Bären 熊", **other).decode("ascii")
    lines = [line for line in printed.splitlines()[2:] if not re.search("Years are from|wolves", line)]
    assert lines == repr(report).splitlines()[2:]
    assert r"B\xe4ren" in printed


def test_the_command_line_prints_json(file, capsys):
    options = ["--count", "bären 熊", "--json", "--range", "allee_threshold=10:30", "--shapes", "allee"]
    assert main([file, *options, "--where", "wolves=1", "--seed", "3"]) == 0
    expected = BEARS.fit(seed=3, shapes=["allee"], allee_threshold=(10, 30)).assess(50, 9.9, seed=3)
    assert json.loads(capsys.readouterr().out)["risk"] == expected.risk


def test_the_command_line_gives_advice_in_its_own_options(file, capsys):
    assert main([file]) == main([file + "x"]) == 2
    shown = capsys.readouterr()
    assert shown.out == ""
    assert "Take the counts from 'wolves': --count wolves" in shown.err
    assert "bears.csvx" in shown.err
    for arguments in (["--level", "20"], [file, "--range", "x"], [file, "--range", "x=1-2"]):
        with pytest.raises(SystemExit, match="2"):
            main(arguments)


def test_the_claims_print_on_a_poor_console(monkeypatch):
    class Table:
        claims = ()

        def __str__(self):
            return "ε ± 1"

    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1251", write_through=True)
    monkeypatch.setattr("allee_lib.__main__.check_claims", Table)
    monkeypatch.setattr(sys, "stdout", console)
    assert main([]) == 0
    assert console.buffer.getvalue().decode("cp1251").startswith("\\u03b5 ± 1")


@pytest.fixture
def sites(tmp_path, monkeypatch):
    """Two sites, in a file whose name and columns need quotes."""
    rows = [
        f"{year};{site};{count}"
        for year, n in enumerate(study.BEARS[-14:], 1984)
        for site, count in (("N", n), ("S", 30))
    ]
    monkeypatch.chdir(tmp_path)
    Path("our terns.csv").write_text("\n".join(["year;the colony;pairs", *rows]), encoding="utf-8")
    return "our terns.csv"


def test_the_advice_can_be_pasted_and_the_page_names_the_command_that_remakes_it(sites, capsys):
    assert main([sites]) == 2
    advice = re.search(r"Add up the sites[^:]*: (.*?)\. ", capsys.readouterr().err)[1]
    question = "--horizon 8 --goal 120 --cap 15 --target 0.3 --survival 0.6 --delay 1 --generation-time 2"
    title = ["--title", '-Terns of "the" $pit, 100%', "--unit", "breeding pairs", "--first-year", "1986"]
    fit = "--shapes exponential --range growth_rate=-0.1:0.1 --count-error 0.12 --setback-rate 0.01 --seed 4"
    assert (
        main([sites, *shlex.split(f"{advice} {question} {fit}"), "--html", "first.html", "--json", *title])
        == 0
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["counts"][-1] == 129 and printed["level"] == 12.9 and printed["setback_rate"] == 0.01
    assert printed["unit"] == "breeding pairs" and printed["years"][0] == 1986
    assert printed["red_list"]["generation_time"] == 2
    design = printed["design"]
    assert (design["goal"], design["target"], design["horizon"], design["seed"]) == (120, 0.3, 8, 4)
    assert list(design["programme"].values())[2:] == [15, 0.12, 1, 0.6]
    page = Path("first.html").read_text(encoding="utf-8")
    command = html.unescape(re.sub("<.*?>", "", re.search("<code>(.*?)</code>", page)[1]))
    assert main(shlex.split(command)[3:]) == 0
    assert Path("report.html").read_text(encoding="utf-8") == page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cap", "5"], "--goal is missing"),
        (["--survival", "0.5"], "--goal is missing"),
        (["--goal", "150"], "--cap is missing"),
        (["--goal", "150", "--cap", "5", "--target", "5"], "--target 5: use"),
        (["--goal", "5", "--cap", "5"], "--goal 5: use a number above the level, 12.9"),
        (["--generation-time", "0"], "--generation-time 0: use"),
        (["--setback-rate", "1"], "--setback-rate 1: use"),
        (["--range", "goal=5"], "--range goal: give"),
        (["--html", "our terns.csv"], "would overwrite the census"),
        (["--html", "nowhere/report.html"], "no folder 'nowhere'"),
    ],
)
def test_a_bad_question_is_refused_in_flags_before_any_fit(sites, capsys, monkeypatch, options, message):
    before = Path(sites).read_bytes()
    monkeypatch.setattr("allee_lib.field._fitting.fit_shape", None)
    assert main([sites, "--site", "the colony", *options]) == 2
    assert message in capsys.readouterr().err
    assert Path(sites).read_bytes() == before
