"""Time everything in one run, and rewrite the tables that the book's page on speed includes."""

import json
import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import allee_lib as al
from allee_lib.book.notebook import rounded

from . import peers

PATHS, FEW_PATHS, ROUNDS = 5000, 50, 15
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
Row = Sequence[str]
# Peak memory is read from /proc, because the process's own counter starts from its parent's size.
_FRESH_RUN = """
import json, pathlib, re, time
import allee_lib as al

def seconds(paths, horizon):
    began = time.perf_counter()
    al.simulate_extinction(al.Model(epsilon=0.002), paths, horizon, dt=1.5, seed=1)
    return time.perf_counter() - began

first, then = seconds(1, 1), min(seconds({paths}, {horizon}) for _ in range(3))
status = pathlib.Path("/proc/self/status")
peak = re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan"
print(json.dumps([first, then, float(peak) / 1024]))
"""


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def in_new_process(code: str, **environment: str) -> Any:
    command = [sys.executable, "-c", code]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def experiment() -> Iterator[Row]:
    yield "Method", "Seconds", "Relative time", "Risk (95%)"
    ours = partial(al.simulate_extinction, peers.MODEL, PATHS, seed=1)
    euler = partial(ours, method="euler", dt=peers.DT)
    runs = euler()
    normals = 2 * int((runs.times.clip(max=peers.HORIZON) / peers.DT).sum())
    # Each method: its work, its paths, and how many of the rounds it runs in.
    methods: dict[str, tuple[Callable[[], Any], int, int]] = {
        "The floor: normal numbers alone": (partial(peers.draw_normals, normals, CORES), PATHS, ROUNDS),
        "`allee_lib`": (lambda: euler().extinct, PATHS, ROUNDS),
        "`allee_lib`, one thread": (lambda: euler(threads=1).extinct, PATHS, ROUNDS),
        "`allee_lib`, default scheme and step": (lambda: ours().extinct, PATHS, ROUNDS),
        "NumPy": (partial(peers.with_numpy, PATHS), PATHS, ROUNDS),
        "diffrax": (peers.compile_diffrax(PATHS), PATHS, 3),
        f"sdeint, scaled from {FEW_PATHS} paths": (partial(peers.with_sdeint, FEW_PATHS), FEW_PATHS, 3),
    }
    best: dict[str, tuple[float, Any]] = {}
    for turn in range(ROUNDS):  # taking turns, the methods meet the same load on the machine
        for name, (work, _, rounds) in methods.items():
            if turn < rounds:
                best[name] = min(timed(work), best.get(name, (math.inf, None)), key=lambda pair: pair[0])
    for name, (seconds, extinct) in best.items():
        paths, risk_text = methods[name][1], ""
        if extinct is not None:
            risk, error = extinct / paths, math.sqrt(runs.risk * (1 - runs.risk) * (1 / paths + 1 / PATHS))
            if abs(risk - runs.risk) > 3.3 * error:
                sys.exit(f"{name} gives the risk {risk:.3f}, not {runs.risk:.3f}, so its time means nothing.")
            risk_text = f"{risk:.3f} ± {1.96 * math.sqrt(risk * (1 - risk) / paths):.3f}"
        seconds *= PATHS / paths
        yield name, rounded(seconds), rounded(seconds / best["`allee_lib`"][0], 2), risk_text


def scaling() -> Iterator[Row]:
    yield "Paths", "Horizon", "Seconds", "Relative time", "Peak memory, MB"
    base = 0.0
    for paths, horizon in ((PATHS, 40_000), (10 * PATHS, 40_000), (PATHS, 400_000)):
        _, seconds, memory = in_new_process(_FRESH_RUN.format(paths=paths, horizon=horizon))
        base = base or seconds
        yield f"{paths:,}", f"{horizon:,}", f"{seconds:.1f}", f"{seconds / base:.1f}", f"{memory:.0f}"


def single_calls() -> Iterator[Row]:
    yield "Call", "Seconds"
    with tempfile.TemporaryDirectory() as cache:
        for name in ("The first simulation ever, with compilation", "The first in each later process"):
            seconds = in_new_process(_FRESH_RUN.format(paths=1, horizon=1), NUMBA_CACHE_DIR=cache)[0]
            yield name, f"{seconds:.2f}"
    model, control = peers.MODEL, al.paper_population_control(peers.MODEL)
    rule = al.Threshold(0.432, model.stable_point[0] - 0.005)
    calls: dict[str, Callable[[], Any]] = {
        "`solve_extinction`": lambda: al.solve_extinction(model).risk(40_000),
        "`escape_path`, under the published gain": lambda: al.escape_path(model, control=control),
        "`evaluate_rule`": lambda: al.evaluate_rule(model, control, rule),
        "`optimal_rule`": lambda: al.optimal_rule(model, control, 1e-3, 0.432),
        "`best_threshold`": lambda: al.best_threshold(model, control, 1e-3, 0.432),
        "`check_claims`": al.check_claims,
    }
    for name, call in calls.items():
        yield name, f"{min(timed(call)[0] for _ in range(3)):.2f}"


def explorers() -> Iterator[Row]:
    yield "Explorer", "Median redraw, seconds"
    code = (
        "import json, os\n"
        "if hasattr(os, 'sched_setaffinity'): os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from benchmarks.redraw import redraw_times\n"
        "print(json.dumps(redraw_times()))"
    )
    for chapter, seconds in in_new_process(code).items():
        yield f"[]({chapter}.ipynb)", f"{seconds:.2f}"


def machine() -> str:
    about = Path("/proc/cpuinfo")
    lines = about.read_text(encoding="utf-8").splitlines() if about.exists() else []
    chip = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "diffrax", "jax", "sdeint"))
    return f"{CORES} cores ({chip}), {platform.system()}, Python {platform.python_version()}, {packages}."


def main() -> None:
    os.environ["ALLEE_PROGRESS"] = "0"
    parts = {"machine": machine()}
    for measure in (single_calls, scaling, explorers, experiment):
        lines = []
        for cells in measure():
            lines.append(f"| {' | '.join(cells)} |")
            print(lines[-1], flush=True)
        lines.insert(1, "|---" * len(cells) + "|")
        parts[measure.__name__] = "\n".join(lines)
    text = "".join(f"<!-- {name} -->\n{part}\n<!-- end -->\n\n" for name, part in parts.items())
    Path(__file__).with_name("results.md").write_text(text.rstrip() + "\n")


main()
