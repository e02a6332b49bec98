"""Timings that need a process of their own: ``python -P stopwatch.py FUNCTION [ARGUMENT...]``.

This also runs against the baseline commit, so it uses only the names that were public there.
"""

import json
import math
import os
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import allee_lib as al


def best_time(work: Callable[[], Any]) -> float:
    """The best of 3 runs, or of fewer once they have taken 5 seconds."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 5:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def first_simulation() -> float:
    began = time.perf_counter()
    al.simulate_extinction(al.Model(), paths=1, horizon=1, seed=1)
    return time.perf_counter() - began


def ensemble(paths: str, horizon: str) -> tuple[float, float]:
    """Seconds, and peak memory in MB, for paths that all last to the horizon."""
    first_simulation()
    model = al.Model(epsilon=0.002)
    seconds = best_time(lambda: al.simulate_extinction(model, int(paths), float(horizon), dt=1.5, seed=1))
    # The process's own counter of memory starts from its parent's size, so it is read from /proc.
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text(encoding="utf-8")) if status.exists() else None
    return seconds, int(peak[1]) / 1024 if peak else math.nan


def single_calls() -> dict[str, float]:
    model = al.Model()
    control, rule = al.paper_population_control(model), al.Threshold(0.432, model.stable_point[0] - 0.005)
    first_simulation()
    calls: dict[str, Callable[[], Any]] = {
        "`simulate_extinction`, 5,000 paths": lambda: al.simulate_extinction(model, 5000, 40_000, seed=1),
        "`solve_extinction`": lambda: al.solve_extinction(model).risk(40_000),
        "`escape_path`, under the published gain": lambda: al.escape_path(model, control=control),
        "`evaluate_rule`": lambda: al.evaluate_rule(model, control, rule),
        "`optimal_rule`": lambda: al.optimal_rule(model, control, 1e-3, 0.432),
        "`best_threshold`": lambda: al.best_threshold(model, control, 1e-3, 0.432),
    }
    return {name: best_time(call) for name, call in calls.items()}


def first_figure(chapter: str) -> tuple[float, float]:
    """On one CPU, the time to start a kernel, and from then to the end of the first cell with a picture."""
    import nbformat
    from nbclient import NotebookClient

    if sys.platform == "linux":
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    notebook = nbformat.read(chapter, as_version=4)
    client = NotebookClient(notebook, resources={"metadata": {"path": str(Path(chapter).parent)}})
    opened = time.perf_counter()
    with client.setup_kernel():
        began = time.perf_counter()
        for index, cell in enumerate(notebook.cells):
            outputs = client.execute_cell(cell, index).get("outputs", [])
            if any(re.search("image|widget", kind) for output in outputs for kind in output.get("data", ())):
                return began - opened, time.perf_counter() - began
    raise ValueError(f"{chapter} shows no picture.")


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
