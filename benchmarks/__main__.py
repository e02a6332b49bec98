"""Rewrite the tables of results.md, or print a comparison with an earlier commit."""

import argparse
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from llvmlite.binding import get_host_cpu_name

from allee_lib.book.notebook import rounded

from . import census, form, live, plain, reading, releases, simulator, waits
from .commits import Row

RESULTS = Path(__file__).with_name("results.md")


def census_work() -> Iterator[Row]:
    yield "Work", "Seconds"
    for work, seconds in (*census.census_times(), *releases.releases_times(), *reading.reading_times()):
        yield work, rounded(seconds, 2)


#: The tables of results.md.
PARTS: dict[str, Callable[[], Iterable[Row]]] = {
    "experiment": simulator.experiment,
    "plain": plain.beside_a_bare_loop,
    "live": live.frame_rates,
    "waits": waits.today,
    "form": form.form_waits,
    "census": census_work,
}
#: These run only when they are named, and only print. All but the last compare with the baseline commit.
PRINTED: dict[str, Callable[[], Iterable[Row]]] = {
    "start": waits.start,
    "calls": waits.calls,
    "explorers": waits.explorers,
    "binder": waits.binder,
    "build": waits.build,
    "scaling": simulator.scaling,
}
_ELSEWHERE = "This table is from another run: "


def machine() -> str:
    about = Path("/proc/cpuinfo")
    lines = about.read_text(encoding="utf-8").splitlines() if about.exists() else []
    chip = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    software = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    hardware = f"{simulator.CORES} cores ({chip}, {get_host_cpu_name()})"
    return f"{hardware}, {platform.system()}, Python {platform.python_version()}, {software}."


def _table(rows: Iterable[Row]) -> Iterator[str]:
    for index, cells in enumerate(rows):
        yield f"| {' | '.join(cells)} |"
        if index == 0:
            yield "|---" * len(cells) + "|"


def store(results: Path, part: str, table: str, measured_on: str) -> None:
    """Replace one table, and keep the text around it. Those from another machine say so."""
    text = results.read_text(encoding="utf-8") if results.exists() else ""
    sections = dict(re.findall(r"<!-- (\w+) -->\n(.*?)\n<!-- end -->", text, re.DOTALL))
    previous = sections.pop("machine", measured_on)
    for name, section in sections.items():
        kept, _, origin = section.partition(f"\n\n{_ELSEWHERE}")
        origin = origin or previous
        sections[name] = kept if origin == measured_on else f"{kept}\n\n{_ELSEWHERE}{origin}"
    sections = {"machine": measured_on, **sections, part: table}
    for name, section in sections.items():
        before, _, rest = text.partition(start := f"<!-- {name} -->\n")
        after = rest.partition("\n<!-- end -->")[2] or "\n"
        text = f"{before}{start}{section}\n<!-- end -->{after}"
    results.write_text(text, encoding="utf-8")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    known = PARTS | PRINTED
    choices = f"by default {', '.join(PARTS)}, which are stored; {', '.join(PRINTED)} only print"
    parser.add_argument("parts", nargs="*", metavar="PART", help=choices)
    parts = parser.parse_args(arguments).parts or list(PARTS)
    if unknown := [part for part in parts if part not in known]:
        parser.error(f"there is no part {unknown[0]!r}; use any of {', '.join(known)}")
    if "experiment" in parts and not all(map(find_spec, ("diffrax", "sdeint"))):
        parser.error("the part 'experiment' needs the peers: pip install -e '.[bench]'")
    os.environ["ALLEE_PROGRESS"] = "0"
    for part in parts:
        began, lines = time.perf_counter(), []
        for line in _table(known[part]()):
            print(line.encode("ascii", "replace").decode(), flush=True)  # whatever the terminal's encoding
            lines.append(line)
        if part in PARTS:
            store(RESULTS, part, "\n".join(lines), machine())
        print(f"{part} took {time.perf_counter() - began:.0f} s.\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
