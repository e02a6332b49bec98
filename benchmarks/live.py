"""The frame rate of the live phase plane, in Chromium without a GPU: ``python -m benchmarks.live``."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

from playwright.sync_api import Browser, sync_playwright

import allee_lib as al
from allee_lib.book import live

from .commits import Row

_SECONDS = 8
_COUNT_FRAMES = """seconds => new Promise(resolve => {
    const clock = () => Number(document.querySelector(".live-stage").dataset.time);
    const began = performance.now(), start = clock();
    let frames = 0;
    requestAnimationFrame(function count() {
        frames++;
        const elapsed = (performance.now() - began) / 1000;
        if (elapsed < seconds) requestAnimationFrame(count);
        else resolve([frames, elapsed, clock() - start]);
    });
})"""


def write_page(folder: Path, *arguments: Any, **options: Any) -> Path:
    """A page that holds what ``live_plane`` gives the built book, with room to scroll under it."""
    frames = {"ALLEE_BOOK_FRAMES": str(folder / "_frames")}
    with patch.dict(os.environ, frames), patch.object(live, "display") as display:
        live.live_plane(*arguments, **options)
    page = folder / "chapters/live.html"
    page.parent.mkdir(exist_ok=True)
    page.write_text(
        '<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        "<style>body { max-width: 760px; font-family: sans-serif } figure { margin: 0 }</style>"
        f'{display.call_args.args[0]["text/html"]}<div style="height: 300vh"></div>',
        encoding="utf-8",
    )
    return page


def _watch(browser: Browser, path: Path, slowdown: int) -> tuple[str, ...]:
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    tools = page.context.new_cdp_session(page)
    tools.send("Emulation.setCPUThrottlingRate", {"rate": slowdown})
    page.goto(path.as_uri())
    page.wait_for_timeout(2000)  # past the slow start
    frames, seconds, model_time = page.evaluate(_COUNT_FRAMES, _SECONDS)
    page.close()
    return f"{frames / seconds:.0f}", f"{round(model_time / seconds, -1):,.0f}"


def frame_rates() -> Iterator[Row]:
    """A machine that cannot keep up slows the diagram's clock, so the table gives that too."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        raise SystemExit("The frame rate of the live phase plane needs chromium on PATH.")
    model = al.Model()
    control, rule = al.paper_population_control(model), al.Threshold(0.432, model.stable_point[0] - 0.005)
    cases = {
        "The paper's parameters": (model, control),
        "Three times the noise": (al.Model(epsilon=0.015), control),
        "The dual control, a strong gain": (model, al.dual_control(model)),
    }
    yield "The live phase plane", "CPU", "Frames a second", "Time units a second"
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        for name, case in cases.items():
            path = write_page(Path(folder), *case, rule)
            for cpu, slowdown in {"full speed": 1, "slowed four times": 4}.items():
                yield name, cpu, *_watch(browser, path, slowdown)


def main() -> None:
    for row in frame_rates():
        print(" | ".join(row), flush=True)


if __name__ == "__main__":
    main()
