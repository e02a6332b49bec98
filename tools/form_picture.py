"""Photograph the running form, with its example loaded, for the chapter. It needs Chromium."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).resolve().parent.parent / "chapters/form.png"
PATIENCE = 300  # seconds; only a failure waits this long


@contextmanager
def served_form(
    environment: Mapping[str, str], arguments: Sequence[str] = ("-m", "allee_lib", "--form")
) -> Iterator[tuple[str, int]]:
    """Start the form, give the address that it prints and its process's id, and end it with Ctrl-C."""
    server = subprocess.Popen(
        [sys.executable, *arguments],
        env=os.environ | dict(environment),
        stdout=subprocess.PIPE,
        encoding="utf-8",
    )
    try:
        address = re.search(r"http\S+", server.stdout.readline() if server.stdout else "")
        if address is None:
            raise RuntimeError("The form printed no address.")
        yield address[0], server.pid
    finally:
        server.send_signal(signal.SIGINT)
        server.communicate(timeout=PATIENCE)
    if server.returncode:
        raise RuntimeError(f"The form ended with the status {server.returncode}.")


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with served_form({"BROWSER": "true"}) as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 860, "height": 1600}, device_scale_factor=1.5)
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(address)
        page.get_by_role("button", name="Try the example").click()
        page.get_by_text("only illustrate the form").wait_for()
        for open_fold in page.locator(".allee-fold > button.mod-active").element_handles():
            open_fold.click()
        page.locator(".allee-fold > .widget-box:visible").first.wait_for(state="detached")
        page.mouse.click(1, 1)
        picture = page.locator(".allee-form").screenshot(style=".allee-form { padding: 0 1em 1em; }")
    Image.open(io.BytesIO(picture)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE)


if __name__ == "__main__":
    main()
