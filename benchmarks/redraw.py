"""How long each chapter's live explorers take to redraw.

This file is also run as a script against another checkout, so it uses only the library's public names.
"""

import contextlib
import io
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ipywidgets

ROOT = Path(__file__).resolve().parent.parent


def _explorers_of(chapter: Path) -> list[Any]:
    """Run a chapter up to its last explorer, and return the box of widgets that each one shows."""
    cells = json.loads(chapter.read_text(encoding="utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    while code and "explore(" not in code[-1]:
        code.pop()
    boxes: list[Any] = []
    make_box = ipywidgets.VBox

    def keep(children: list[Any]) -> Any:
        boxes.append(make_box(children))
        return boxes[-1]

    names: dict[str, Any] = {}
    with patch.object(ipywidgets, "VBox", keep), contextlib.redirect_stdout(io.StringIO()):
        for source in code:
            exec(source, names)
    return boxes


def _redraws(box: Any, clock: Callable[[], float]) -> Iterator[float]:
    _, readout, *sliders, _ = box.children
    for slider in sliders:
        start = slider.index
        for index in range(1, len(slider.options), 4):
            if index != slider.index:
                began = clock()
                slider.index = index
                yield clock() - began
                if 'role="alert"' in readout.value:
                    raise RuntimeError(f"{slider.description} = {slider.value}: {readout.value}")
        slider.index = start


def redraw_times(root: Path = ROOT) -> dict[str, float]:
    """For each chapter of the checkout at ``root``, the median time to redraw, on one core where possible.

    Each slider in turn crosses its range. Of a chapter's explorers, the slowest counts.
    """
    environment = os.environ | {"PYTHONPATH": str(root), "ALLEE_PROGRESS": "0", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__]
    output = subprocess.check_output(command, cwd=root / "chapters", env=environment, encoding="utf-8")
    return dict(json.loads(line) for line in output.splitlines())


def _main() -> None:
    """In the chapters' folder: ``python -P ../benchmarks/redraw.py [--cpu] [NOTEBOOK...]``."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    clock = time.process_time if "--cpu" in sys.argv else time.perf_counter  # for a busy machine
    chosen = [Path(name) for name in sys.argv[1:] if name != "--cpu"]
    for chapter in chosen or sorted(Path().glob("*.ipynb")):
        if medians := [statistics.median(_redraws(box, clock)) for box in _explorers_of(chapter)]:
            print(json.dumps([chapter.stem, max(medians)]), flush=True)


if __name__ == "__main__":
    _main()
