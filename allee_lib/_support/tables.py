"""Small tables that read well in a terminal and in a notebook."""

import math
import re
from collections.abc import Iterable, Sequence
from html import escape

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

    def main_table(self) -> Table:
        title = re.sub("(?<=.)[A-Z](?=[a-z])", lambda first: f" {first[0].lower()}", type(self).__name__)
        return Table([title, "Value"], self.rows().items())

    def __repr__(self) -> str:
        return repr(self.main_table())

    def _repr_html_(self) -> str:
        return self.main_table()._repr_html_()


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
