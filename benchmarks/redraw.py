"""How long each chapter's live explorer takes to redraw."""

import contextlib
import io
import statistics
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import nbformat

from allee_lib.book import explorers


def _explorer_of(chapter: Path) -> Any:
    """Run a chapter up to its explorer, and return the live widget, if it has one."""
    cells = [cell.source for cell in nbformat.read(chapter, as_version=4).cells if cell.cell_type == "code"]
    if not any("explore(" in cell for cell in cells):
        return None
    widgets: list[Any] = []
    names: dict[str, Any] = {}

    def keep(draw: Any, alt: str, /, **sliders: explorers.Slider) -> None:
        widgets.append(explorers._live(draw, alt, sliders)[0])

    with patch.object(explorers, "explore", keep), contextlib.redirect_stdout(io.StringIO()):
        while not widgets:
            exec(cells.pop(0), names)
    return widgets[0]


def redraw_times() -> dict[str, float]:
    """For each chapter, the median time to redraw as each slider in turn crosses its range."""
    medians = {}
    for chapter in sorted(Path(__file__).parent.parent.glob("chapters/*.ipynb")):
        if (widget := _explorer_of(chapter)) is None:
            continue
        seconds = []
        for slider in widget.children[2:-1]:
            start = slider.index
            for index in range(1, len(slider.options), 4):
                if index != slider.index:
                    began = time.perf_counter()
                    slider.index = index
                    seconds.append(time.perf_counter() - began)
                    if 'role="alert"' in widget.children[1].value:
                        raise RuntimeError(f"{chapter.name}: {widget.children[1].value}")
            slider.index = start
        medians[chapter.stem] = statistics.median(seconds)
    return medians
