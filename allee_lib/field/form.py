"""From a spreadsheet to one page, with no code."""

import io
from importlib.resources import files
from typing import Any

from IPython.display import display

from ..book import _images
from .census import Census, read_census

__all__ = ["example_census", "show_form"]

_EXAMPLE_FILE = "bears.csv"
# As a reader would type them. They illustrate the form, and are nobody's plan for these bears.
_EXAMPLE_ENTRIES: dict[str, Any] = {
    "title": "Adult female grizzly bears of Yellowstone",
    "unit": "adult females",
    "horizon": 20,
    "level": 20,
    "generation_time": 10,
    "goal": 60,
    "cap": 10,
}


def _example_bytes() -> bytes:
    return files(__package__).joinpath(_EXAMPLE_FILE).read_bytes()


def example_census() -> Census:
    """Adult female grizzly bears in Yellowstone, 1959 to 1997.

    The counts are those of Eberhardt et al. (1986) and Haroldson (1999), as Morris and Doak (2002) give them.
    """
    file = io.BytesIO(_example_bytes())
    file.name = _EXAMPLE_FILE
    return read_census(file)


def show_form() -> None:
    """Show the form in a notebook. It needs the ``form`` extra.

    ``allee --form`` serves the same form as a page of its own. The built book has no kernel to run it, and
    shows the page of its example.
    """
    if _images.book_folder():
        page = example_census().outlook(**_EXAMPLE_ENTRIES)._repr_html_()
        folded = f"<details><summary>Show the page that the example gives</summary>{page}</details>"
        display({"text/html": folded}, raw=True)
        return
    from ._form.form import Form  # late, so that the built book never loads ipywidgets

    form = Form(_EXAMPLE_FILE, _example_bytes(), _EXAMPLE_ENTRIES)
    form.warm_up(example_census())
    view = {"version_major": 2, "version_minor": 0, "model_id": form.box.model_id}
    asleep = "The form appears here when you choose Run ▸ Run All Cells."
    display({"application/vnd.jupyter.widget-view+json": view, "text/plain": asleep}, raw=True)
