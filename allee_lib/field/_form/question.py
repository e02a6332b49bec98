"""The form's second step: a box for each entry."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets

from ..census import Census
from .entries import ENTRIES, FIRST, FOLDED, RELEASES, default_text
from .widgets import ALERT, HINT, Fold, styled


class Question:
    """``on_change`` is called whenever a box is edited."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.boxes = {name: ipywidgets.Text(default_text(name)) for name in ENTRIES}
        self.messages = {name: ipywidgets.HTML() for name in ENTRIES}
        styled(self.boxes["title"], "long").placeholder = "such as Little terns of the north coast"
        self.boxes["unit"].placeholder = "animals"
        self.boxes["unit"].continuous_update = False  # the labels and the plot wait for the whole word
        self.folds = {question: Fold(question, *self._rows(group)) for question, group in FOLDED.items()}
        self.box = ipywidgets.VBox([*self._rows(FIRST), *(fold.box for fold in self.folds.values())])
        for box in self.boxes.values():
            box.observe(lambda _: on_change(), "value")

    def _rows(self, names: Mapping[str, Any]) -> list[Any]:
        return [part for name in names for part in (self.boxes[name], self.messages[name])]

    @property
    def answers(self) -> dict[str, str]:
        """What is typed, where it is not the default."""
        return {name: box.value for name, box in self.boxes.items() if box.value != default_text(name)}

    @property
    def unit(self) -> str:
        return " ".join(self.boxes["unit"].value.split())

    def _in_unit(self, words: str) -> str:
        return words.format(unit=self.unit or "animals")

    def fill_in(self, values: Mapping[str, object]) -> None:
        """Type these values, and the defaults elsewhere. A fold is left open if it holds one of them."""
        for name, box in self.boxes.items():
            box.value = str(values.get(name, default_text(name)))
        for question, fold in self.folds.items():
            fold.button.value = bool(values.keys() & FOLDED[question].keys())

    def show_words(self, census: Census | None) -> None:
        """Word the questions in the unit, and put the hints back in place of any complaint."""
        for question, fold in self.folds.items():
            fold.button.description = self._in_unit(question)
        hints = {}
        for name, entry in ENTRIES.items():
            self.boxes[name].description = self._in_unit(entry.question)
            hints[name] = f"{entry.as_read(self.boxes[name].value)} {self._in_unit(entry.hint)}"
        if census is not None and census.count_error is not None:
            hints["count_error"] += (
                f" Type {100 * census.count_error:.2g} to use the errors that the file gives."
            )
        for name, hint in hints.items():
            self.messages[name].value = HINT.format(hint.strip())

    def complain(self, name: str, message: str) -> None:
        as_read = ENTRIES[name].as_read(self.boxes[name].value)
        self.messages[name].value = ALERT.format(f"{as_read} {message}".strip())
        for question, fold in self.folds.items():
            fold.button.value |= name in FOLDED[question]

    def arguments(self) -> dict[str, Any] | None:
        """What was typed, or None, with a complaint, if any of it cannot be understood."""
        has_releases = any(self.boxes[name].value.strip() for name in ("goal", "cap"))
        asked = [name for name in ENTRIES if has_releases or name not in RELEASES]
        values = {}
        for name in asked:
            try:
                values[name] = ENTRIES[name].value_of(self.boxes[name].value)
            except ValueError as error:
                self.complain(name, str(error))
        if len(values) < len(asked):
            return None
        return {name: value for name, value in values.items() if value is not None}
