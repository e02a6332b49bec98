"""The whole form, and its last step: the page. Whatever changes, the old page goes."""

import base64
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import ipywidgets
from markupsafe import Markup

from ..._support.errors import ResolutionError
from ..._support.progress import hidden_progress
from .._read.sheet import MOST_BYTES
from ..census import Census
from ..outlook import outlook_stages
from .counts import Counts
from .entries import blame
from .question import Question
from .reading import File
from .widgets import ALERT, LINE, STEP, FileButton, Status, row, styled, text

_INVITATION = f"A CSV file or a workbook of up to {MOST_BYTES / 1e6:g} MB, with at least eight yearly counts."
_ON_BINDER = (
    "This form runs on Binder, a public service, and your file goes there. Keep sensitive sites off it."
)
_BAR = Markup('<div role="status"><progress value="{:.2f}"></progress>{}…</div>')
_LINK = Markup('<a download="{}" href="data:text/html;base64,{}">Download the page</a>')


def _how_to_start_again() -> str:
    if "VOILA_REQUEST_URL" not in os.environ:
        remedy = "Choose Run ▸ Run All Cells to start it again."
    elif os.environ.get("ALLEE_ON_BINDER"):
        remedy = "Reload this page. If that fails, Binder has shut the form down: open its link again."
    else:
        remedy = "Reload this page. If that fails, run “allee --form” or “make form” in the terminal again."
    return f"The connection is lost, and the form no longer answers. {remedy}"


class Form:
    """``box`` is the whole form; the other attributes are its parts."""

    def __init__(self, example_name: str, example: bytes, example_entries: Mapping[str, object]) -> None:
        self._example = example_name, example, example_entries
        self._warming: threading.Thread | None = None
        self._is_answered = False  # by a page or a complaint, since the last change
        self._answers_file = ""  # the file that the answers in the boxes are for
        self._put_aside: dict[str, dict[str, str]] = {}  # the answers for other files

        self.upload = FileButton(MOST_BYTES, self._guarded(self._on_file))
        self.example = ipywidgets.Button(description="Try the example")
        self.counts = Counts(self._guarded, self._on_reading)
        self.notice = ipywidgets.HTML()
        self.question = Question(self._guarded(self._on_edit))
        self.button = ipywidgets.Button(description="Make the page", button_style="primary")
        self.status = Status(_how_to_start_again(), self._guarded(self._clear_answer))
        self.page = ipywidgets.HTML()
        self._inputs = ipywidgets.VBox(
            [
                text(STEP, "1. Your counts"),
                text(LINE, _INVITATION),
                *([text(ALERT, _ON_BINDER)] if os.environ.get("ALLEE_ON_BINDER") else []),
                row(self.upload, self.example),
                self.counts.box,
                text(STEP, "2. Your question"),
                self.notice,
                self.question.box,
            ]
        )
        making = row(styled(self.button, "make"), self.status)
        last_step = [text(STEP, "3. Your page"), making, styled(self.page, "answer")]
        self.box = styled(ipywidgets.VBox([styled(self._inputs, "inputs"), *last_step]), "form")

        self.example.on_click(self._guarded(lambda _: self._on_example()))
        self.button.on_click(self._guarded(lambda _: self._on_press()))
        self._clear_answer()

    def warm_up(self, census: Census) -> threading.Thread:
        """Compile the filter and the simulator, or load them, while the user looks for a file."""

        def fit_and_simulate() -> None:
            with hidden_progress():
                census.fit(shapes=["exponential"]).future_counts(1, paths=1)

        self._warming = threading.Thread(target=fit_and_simulate, daemon=True)
        self._warming.start()
        return self._warming

    def _guarded(self, action: Callable[..., None]) -> Callable[..., None]:
        def respond(*arguments: Any) -> None:
            try:
                action(*arguments)
            except (Exception, KeyboardInterrupt) as error:  # ipywidgets would hide it in a log
                self._is_answered = False
                self.page.value = ""
                self.status.value = ALERT.format(f"The form stopped: {type(error).__name__} {error}")

        return respond

    def _on_file(self, name: str, contents: bytes | None) -> None:
        is_same_name = name == self.counts.name == self._answers_file
        if self.counts.load(File(name, contents)) and is_same_name:
            kept = "The file has the same name as before, so your answers and your choices about it are kept."
            self.notice.value = LINE.format(kept)

    def _on_example(self) -> None:
        name, contents, entries = self._example
        self.counts.load(File(name, contents), afresh=True)
        self.question.fill_in(entries)
        self.notice.value = LINE.format("These answers only illustrate the form. They are nobody's plan.")

    def _on_reading(self) -> None:
        """Answers for one population are no guide to another. But a wrong file must not cost them."""
        name = self.counts.name
        if self._answers_file not in ("", name):
            self._put_aside.setdefault(self._answers_file, self.question.answers)
        if self.counts.census is not None:
            if self._answers_file not in ("", name):
                self._change_answers(self._answers_file, name)
            self._put_aside.pop(name, None)
            self._answers_file = name
        self._clear_answer()

    def _change_answers(self, old_file: str, new_file: str) -> None:
        old = self._put_aside[old_file]
        # What was typed while the new file was still in doubt was meant for it.
        typed_since = {name: typed for name, typed in self.question.answers.items() if typed != old.get(name)}
        earlier = self._put_aside.get(new_file, {})
        self.question.fill_in(earlier | typed_since)
        said = [f"These are your earlier answers for {new_file}."] if earlier else []
        said += [f"The answers for {old_file} are put aside until you go back to it."] if old else []
        self.notice.value = LINE.format(" ".join(said)) if said else ""

    def _on_edit(self) -> None:
        self.counts.show_unit(self.question.unit)
        self._clear_answer()

    def _clear_answer(self) -> None:
        if self._is_answered:
            self.status.value = LINE.format("Something has changed. Press the button again.")
        self._is_answered = False
        self.page.value = ""
        self.question.show_words(self.counts.census)
        if self.counts.census is not None:
            self.counts.message.value = ""

    def _on_press(self) -> None:
        if self._is_answered:  # a press that was made during the work arrives after it
            return
        arguments = self.question.arguments()
        if not self.counts.name:
            self.counts.message.value = ALERT.format("Choose a file, or try the example.")
        if self.counts.census is None:
            self._refer_to("Your counts")
        elif arguments is None:
            self._refer_to("Your question")
        else:
            self._answer(self.counts.census, arguments)
        self._is_answered = True

    def _refer_to(self, step: str) -> None:
        self.page.value = ""
        self.status.value = ALERT.format(f"There is no page yet: see the message under “{step}”.")

    def _answer(self, census: Census, arguments: Mapping[str, Any]) -> None:
        self.button.disabled = True
        self._inputs.add_class("allee-busy")
        try:
            with hidden_progress():
                self._work(census, arguments)
        except (ValueError, ResolutionError) as error:
            name, message = blame(error)
            if name is None:
                self.counts.message.value = ALERT.format(message)
            else:
                self.question.complain(name, message)
            self._refer_to("Your question" if name else "Your counts")
        finally:
            self.button.disabled = False
            self._inputs.remove_class("allee-busy")

    def _work(self, census: Census, arguments: Mapping[str, Any]) -> None:
        if self._warming is not None and self._warming.is_alive():
            self.status.value = _BAR.format(0, "Compiling, which is slow only the first time")
            self._warming.join()
        for stage in outlook_stages(census, **arguments):
            self.status.value = _BAR.format(stage.done, stage.doing if stage.done < 1 else "Drawing the page")
            if stage.outlook is not None:
                outlook = stage.outlook
                self.page.value = outlook._repr_html_()
        document = base64.b64encode(outlook.to_html().encode()).decode()
        self.status.value = _LINK.format(f"{Path(self.counts.name).stem}-outlook.html", document)
