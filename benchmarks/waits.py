"""The waits that a reader feels, each beside the baseline commit."""

import re
import shutil
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from .build import build_waits
from .commits import ROOT, Row, python_in, side_by_side, stopwatch
from .redraw import redraw_times
from .stopwatch import best_time


def _start(root: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:
        first, later = (stopwatch(root, "first_simulation", NUMBA_CACHE_DIR=cache) for _ in range(2))
        check_claims = partial(python_in, root, "-m", "allee_lib", NUMBA_CACHE_DIR=cache)
        check_claims()  # compiles whatever else the claims need
        claims = best_time(check_claims)
    return {
        "The first simulation ever, with compilation": first,
        "The first in each later process": later,
        "`python -m allee_lib`, once compiled": claims,
    }


def start() -> Iterator[Row]:
    return side_by_side("Wait", _start)


def _first_figures(root: Path) -> dict[str, float]:
    launcher = ["bash", "binder/start"] if (root / "binder/start").exists() else []
    times, starts = {}, []
    with tempfile.TemporaryDirectory() as scratch:
        image, session = Path(scratch, "image"), Path(scratch, "session")
        image.mkdir()

        def run(chapter: Path, caches: Path) -> Any:
            folders = {"NUMBA_CACHE_DIR": str(caches / "numba"), "MPLCONFIGDIR": str(caches / "matplotlib")}
            return stopwatch(root, "first_figure", chapter, launcher=launcher, **folders)

        for chapter in sorted(root.glob("chapters/*.ipynb")):
            if not re.search(r"\b(show|explore)\(", chapter.read_text(encoding="utf-8")):
                continue
            if (root / "binder/postBuild").exists():
                run(chapter, image)  # as much of postBuild's work as the first figure can use
            shutil.copytree(image, session)
            kernel, times[f"[]({chapter.name})"] = run(chapter, session)
            starts.append(kernel)
            shutil.rmtree(session)
    return times | {"Before that, as a notebook opens: its kernel": statistics.median(starts)}


def binder() -> Iterator[Row]:
    return side_by_side("Chapter", _first_figures)


def explorers() -> Iterator[Row]:
    return side_by_side("Chapter", lambda root: {f"[]({k}.ipynb)": v for k, v in redraw_times(root).items()})


def _builds(root: Path) -> dict[str, float]:
    # The baseline runs every chapter again after any edit, so its second build is left out.
    rows = islice(build_waits(root), 1, None if root == ROOT else 2)
    return {name: float(seconds) for name, seconds in rows}


def build() -> Iterator[Row]:
    return side_by_side("Wait", _builds)


def calls() -> Iterator[Row]:
    return side_by_side("Call", lambda root: stopwatch(root, "single_calls"), turns=3)
