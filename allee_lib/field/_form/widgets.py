"""The pieces that the form is built from."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import anywidget
import ipywidgets
import traitlets
from markupsafe import Markup

# Markup.format escapes what it is given, and much of that quotes the user's file.
STEP = Markup('<div class="allee-step" role="heading" aria-level="2">{}</div>')
LINE = Markup('<div class="allee-line">{}</div>')
HINT = Markup('<div class="allee-hint">{}</div>')
ALERT = Markup('<div class="allee-alert" role="alert">{}</div>')

Guard = Callable[[Callable[..., None]], Callable[..., None]]


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def styled(widget: Any, name: str) -> Any:
    """``widget``, with a class of ``form.css``."""
    return widget.add_class(f"allee-{name}")


def text(template: Markup, words: str) -> Any:
    return ipywidgets.HTML(template.format(words))


def row(*children: Any) -> Any:
    return styled(ipywidgets.HBox(children), "row")


def show_if(widget: Any, is_shown: object) -> None:
    widget.layout.display = None if is_shown else "none"


class Fold:
    """A question that opens to show more. Unlike an accordion, it can be opened from the keyboard."""

    def __init__(self, question: str, *children: Any) -> None:
        self.button = ipywidgets.ToggleButton(description=question)
        inside = ipywidgets.VBox(children, layout={"display": "none"})
        self.button.observe(lambda change: show_if(inside, change.new), "value")
        self.box = styled(ipywidgets.VBox([self.button, inside]), "fold")


class FileButton(anywidget.AnyWidget):
    """Calls ``on_file(name, contents)``. The contents are None if the file has more than ``limit`` bytes."""

    _esm = _source("file_button.js")
    _css = _source("form.css")  # every form has one such button, so it brings the style sheet
    limit = traitlets.Int().tag(sync=True)

    def __init__(self, limit: int, on_file: Callable[[str, bytes | None], None]) -> None:
        super().__init__(limit=limit)
        self._on_file = on_file
        self._received = bytearray()
        self.on_msg(self._on_piece)

    def _on_piece(self, _: object, about: dict[str, Any], buffers: list[bytes]) -> None:
        if about["size"] > self.limit:
            self._on_file(about["name"], None)
            return
        self._received[about["start"] :] = b"".join(buffers)
        if len(self._received) == about["size"]:
            self._on_file(about["name"], bytes(self._received))


class Sheet(anywidget.AnyWidget):
    """Shows the HTML of a table, and scrolls to the cell that matters."""

    _esm = _source("sheet.js")
    value = traitlets.Unicode().tag(sync=True)


class Status(anywidget.AnyWidget):
    """Shows the HTML in ``value``, but no link that may be out of date; and ``if_lost`` without a kernel.

    ``on_typing`` is called at each key in any box of the form.
    """

    _esm = _source("status.js")
    value = traitlets.Unicode().tag(sync=True)
    if_lost = traitlets.Unicode().tag(sync=True)

    def __init__(self, if_lost: str, on_typing: Callable[[], None]) -> None:
        super().__init__(if_lost=if_lost)
        self._on_typing = on_typing
        self.on_msg(self._on_input)

    def _on_input(self, _: object, message: dict[str, Any], __: object) -> None:
        if "receipt" in message:
            self.send(message)  # everything that was sent before it has been dealt with
        else:
            self._on_typing()


class Ways(anywidget.AnyWidget):
    """Radio buttons under a question. Choosing one calls ``on_choice(option)``; moving to it does not."""

    _esm = _source("ways.js")
    question = traitlets.Unicode().tag(sync=True)
    options = traitlets.List(traitlets.Unicode()).tag(sync=True)

    def __init__(self, question: str, on_choice: Callable[[str], None]) -> None:
        super().__init__(question=question)
        self.on_msg(lambda _, message, __: on_choice(message["option"]))


class Ticks(anywidget.AnyWidget):
    """Tick boxes under a question. A click calls ``on_tick(ticked)``, which decides the new ``value``."""

    _esm = _source("ticks.js")
    question = traitlets.Unicode().tag(sync=True)
    options = traitlets.List(traitlets.Unicode()).tag(sync=True)
    value = traitlets.List(traitlets.Unicode()).tag(sync=True)

    def __init__(self, question: str, on_tick: Callable[[list[str]], None]) -> None:
        super().__init__(question=question)
        self._on_tick = on_tick
        self.on_msg(self._on_click)

    def _on_click(self, _: object, message: dict[str, Any], __: object) -> None:
        option = {message["option"]}
        ticked = set(self.value) | option if message["ticked"] else set(self.value) - option
        self._on_tick([each for each in self.options if each in ticked])
        self.send({})  # the boxes show the value again, even if it has not changed
