"""What the annex's reports share: notes, an answer in words, and export."""

import json
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from html import escape
from typing import Any

import numpy as np

from .._support.tables import Summary, Table, percent


class Annotated(Summary):
    """A summary with sentences under its tables. They may quote a file, so they are shown as bare text."""

    notes: tuple[str, ...]

    def tables(self) -> list[Table]:
        return [self.main_table()]

    def __repr__(self) -> str:
        return "\n\n".join([*map(repr, self.tables()), bulleted(self.notes)]).rstrip()

    def _repr_html_(self) -> str:
        tables = "".join(table._repr_html_() for table in self.tables())
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return f'{tables}<ul class="tex2jax_ignore mathjax_ignore">{notes}</ul>'


class Report(Summary):
    """A summary that can also be exported."""

    def contents(self: Any) -> dict[str, Any]:
        # A report from an earlier release lacks the newer fields, and shows their defaults.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def to_dict(self) -> dict[str, Any]:
        """Every attribute, in plain numbers, text, lists and dictionaries."""
        return {name: _plain(value) for name, value in self.contents().items()}

    def to_json(self) -> str:
        """:meth:`to_dict` as strict JSON, in which an infinite number is the text ``"Infinity"``."""
        return json.dumps(_plain(self.to_dict(), strict=True), allow_nan=False)


class Answered(Annotated, Report):
    """A report that opens with its answer, in words."""

    @property
    def answer(self) -> str:
        raise NotImplementedError

    def contents(self) -> dict[str, Any]:
        return super().contents() | {"answer": self.answer}

    def __repr__(self) -> str:
        return f"{textwrap.fill(self.answer, 100)}\n\n{super().__repr__()}"

    def _repr_html_(self) -> str:
        return f'<p class="allee-answer"><strong>{escape(self.answer)}</strong></p>{super()._repr_html_()}'


def _plain(value: Any, strict: bool = False) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {name: _plain(item, strict) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, strict) for item in value]
    # JSON has no such numbers, and null would read as "not resolved".
    return json.dumps(value) if strict and isinstance(value, float) and not math.isfinite(value) else value


def coarse_percent(share: float) -> str:
    """:func:`percent`, for a chance whose digits mean nothing once it is very small."""
    return percent(share) if share >= 0.001 else "under 0.1%"


def bulleted(points: Iterable[str]) -> str:
    """A list for a terminal."""
    return "\n".join(
        textwrap.fill(point, 100, initial_indent="- ", subsequent_indent="  ") for point in points
    )


def listed(items: Sequence[str], most: int = 12) -> str:
    """The first few ``items``, and how many more there are."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def counted(many: float, noun: str) -> str:
    """Such as ``1 year`` or ``1,200 years``."""
    return f"{many:,.10g} {noun}{'' if many == 1 else 's'}"
