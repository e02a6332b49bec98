"""Figures as compact images, and as HTML for the built book."""

import hashlib
import io
import os
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ._fingerprints import KEY, fingerprint

SCREEN_DPI = 100
_BOOK_DPI, _NOTEBOOK_DPI = 180, 150


def book_folder() -> Path | None:
    """Where the HTML build wants its images; None in a live notebook."""
    folder = os.environ.get("ALLEE_BOOK_FRAMES")
    return Path(folder) if folder else None


def _encode(figure: Figure, dpi: int, **options: str | int) -> bytes:
    pyplot.close(figure)  # a report's figure would otherwise show again at the end of the cell
    figure.set_dpi(dpi)
    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()  # type: ignore[no-untyped-call]
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
    if options["format"] == "png":
        image = image.quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(file, **options)  # type: ignore[arg-type]
    return file.getvalue()


def jpeg(figure: Figure) -> bytes:
    """For a moving slider: ten times quicker to encode than a small PNG."""
    return _encode(figure, _NOTEBOOK_DPI, format="jpeg", quality=92, subsampling=0)


def picture(figure: Figure, alt: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """A display bundle and its metadata."""
    bundle = {"image/png": _encode(figure, _NOTEBOOK_DPI, format="png"), "text/plain": alt}
    width = round(figure.get_figwidth() * SCREEN_DPI)
    return bundle, {"image/png": {"width": width, "alt": alt}, KEY: fingerprint(figure)}


def save_frame(figure: Figure, folder: Path) -> str:
    """Write the figure under a name made from its content, and return its address from a chapter's page."""
    data = _encode(figure, _BOOK_DPI, format="webp", quality=80, method=2)
    name = f"{hashlib.sha256(data).hexdigest()[:16]}.webp"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(data)
    return f"../{folder.name}/{name}"


def panels_html(figure: Figure, address: str, alt: str) -> str:
    """One cropped view of the image for each panel, so that a narrow page can stack them."""
    count = max(1, sum(ax.get_subplotspec() is not None for ax in figure.axes))
    width, height = (figure.get_size_inches() * SCREEN_DPI / [count, 1]).round().astype(int)
    views = "".join(
        f'<img class="dark-light" src="{address}" alt="{"" if i else escape(alt)}" '
        f'width="{width}" height="{height}" '
        f'style="aspect-ratio:{width}/{height};object-position:{100 * i / max(count - 1, 1):g}% 0">'
        for i in range(count)
    )
    return f'<div class="allee-panels panels-{count}">{views}</div>'
