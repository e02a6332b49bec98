"""Small tables that read well in a terminal and in a notebook."""

import json
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from html import escape
from typing import Any

import numpy as np

_GREEK = {"rho": "ρ", "epsilon": "ε", "phi": "φ", "lambda": "λ"}


def typeset(text: str) -> str:
    """Plain text as HTML, with its powers raised and its Greek letters drawn."""
    html = re.sub(r"\^(-?[\d,.]*\d)", r"<sup>\1</sup>", escape(text))
    return re.sub(rf"\b({'|'.join(_GREEK)})\b", lambda word: _GREEK[word[0]], html)


class Table:
    """Rows of text under a header; aligned columns as text, a table in a notebook."""

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.header = list(header)
        self.rows = [[str(cell) for cell in row] for row in rows]

    def __repr__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            labelled = zip(self.header, cells, strict=True)
            return "".join(
                f'<{tag} data-label="{escape(label)}" style="text-align:left">{typeset(cell)}</{tag}>'
                for label, cell in labelled
            )

        body = "\n".join(f"<tr>{row('td', cells)}</tr>" for cells in self.rows)
        head = f"<thead><tr>{row('th', self.header)}</tr></thead>"
        return f'<table class="allee-table columns-{len(self.header)}">{head}\n<tbody>{body}</tbody></table>'


class Summary:
    """Base of results that show as a table of their main quantities."""

    def rows(self) -> dict[str, str]:
        raise NotImplementedError

    def _table(self) -> Table:
        title = re.sub("(?<=.)[A-Z](?=[a-z])", lambda first: f" {first[0].lower()}", type(self).__name__)
        return Table([title, "Value"], self.rows().items())

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


class Annotated(Summary):
    """A summary with sentences under its tables. They may quote a file, so they are shown as bare text."""

    notes: tuple[str, ...]

    def tables(self) -> list[Table]:
        return [self._table()]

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


def rounded(value: float, digits: int = 3) -> str:
    """``value`` to a few significant digits, with thousands separators where a reader expects them."""
    value = float(f"{value:.{digits}g}")
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}"
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return f"{value:#.{digits}g}" if value else "0"
    return f"{value:.{digits - 1}e}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def percent(share: float, digits: int = 2) -> str:
    """A chance as text, such as ``3.4%``. Rounding never makes it look impossible or certain."""
    if 0 < share < 1e-6:
        return "under 0.0001%"
    if share in (0, 1):
        return f"{share:.0%}"
    shown = float(f"{100 * share:.{digits}g}")
    if shown == 100:
        return f"over {100 - 10.0 ** (2 - digits):g}%"
    decimals = max(digits - 1 - math.floor(math.log10(shown)), 0)
    return f"{shown:.{decimals}f}%"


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
