"""Keyword arguments, spelt as the command line takes them, and the command that makes a page again."""

import re
import shlex
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np


def quoted(text: str) -> str:
    """One word of a command. Double quotes work in every shell, so they are used where they are safe."""
    if re.fullmatch(r"[\w./:=+,@-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!\n]', text) else f'"{text}"'


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _texts(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{key}={text}" for key, item in value.items() for text in _texts(item)]
    return list(map(_text, value if isinstance(value, list | tuple | set) else [value]))


def as_flags(options: Mapping[str, object]) -> str:
    """``{"site": "colony", "day_first": False}`` as ``--site colony --no-day-first``."""
    words = []
    for name, value in options.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
            continue
        for text in _texts(value):
            joint = "=" if text.startswith("-") else " "  # or it would be taken for a flag
            words.append(f"--{flag}{joint}{quoted(text)}")
    return " ".join(words)


def _literal(value: object) -> str:
    return repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)


def command_for(
    source: str | None, reading: Mapping[str, Any], question: Mapping[str, Any], fitting: Mapping[str, Any]
) -> str:
    """The command with these keywords of ``read_census``, ``outlook`` and ``fit``; with no file, a call."""
    options = {name: value for name, value in question.items() if value is not None}
    if source is None:
        keywords = (f"{name}={_literal(value)}" for name, value in {**options, **fitting}.items())
        return f"census.outlook({', '.join(keywords)}).save('report.html')"
    ranges = dict(fitting)
    if "setback_rate" in ranges:
        options["setback_rate"] = ranges.pop("setback_rate")
    if "shapes" in ranges:
        options["shapes"] = ",".join(ranges.pop("shapes"))
    options["range"] = {
        name: ":".join(f"{end:.12g}" for end in np.ravel(ends)) for name, ends in ranges.items()
    }
    name = PurePath(source).name  # the page is handed on, so it shows nobody's folders
    file = quoted(f"./{name}" if name.startswith(("-", "~")) else name)
    return f"python -m allee_lib {file} {as_flags({**reading, **options})} --html report.html"
