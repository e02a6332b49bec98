"""The wait in the running form, from the press of its button to the risk and to the whole page."""

import json
import sys
import time
from collections.abc import Iterator
from typing import Any

from allee_lib.book.notebook import rounded
from allee_lib.field._form.form import Form

from .commits import ROOT, Row, python_in

_QUESTIONS: dict[str, dict[str, Any]] = {
    "The risk alone, 50 years ahead": {},
    "With releases, 20 years ahead": {
        "horizon": 20,
        "level": 20,
        "generation_time": 10,
        "goal": 60,
        "cap": 10,
    },
    "With releases, 50 years ahead": {"goal": 60, "cap": 10},
}


def first_press(entries: dict[str, Any]) -> tuple[float, float]:
    """Seconds to the risk and to the link, in a form that has warmed up and has read the bears' counts."""
    form = Form("bears.csv", (ROOT / "allee_lib/field/bears.csv").read_bytes(), entries)
    form.example.click()
    assert form.counts.census is not None
    form.warm_up(form.counts.census).join()
    shown: list[float] = []
    form.page.observe(lambda _: shown.append(time.perf_counter()), "value")
    began = time.perf_counter()
    form.button.click()
    ended = time.perf_counter()
    if "Download" not in form.status.value:
        raise RuntimeError(form.status.value)
    return shown[0] - began, ended - began


def form_waits() -> Iterator[Row]:
    """Each is the best of three new processes, because a user's first press is the slowest."""
    yield "The form, for 39 counts of bears", "Seconds to the risk", "Seconds to the page"
    for name, entries in _QUESTIONS.items():
        runs = [json.loads(python_in(ROOT, "-m", __name__, json.dumps(entries))) for _ in range(3)]
        yield name, *(rounded(min(times), 2) for times in zip(*runs, strict=True))


if __name__ == "__main__":
    print(json.dumps(first_press(json.loads(sys.argv[1]))))
