"""Check, by pip's dry run, that requirements.txt installs from wheels alone on every supported machine.

pip reads markers for the Python that runs it, whatever --platform says. So the markers are read here, pip
only finds the wheels, and each wheel's own requirements are then checked against the pins.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]


def _linux(chip: str) -> list[str]:
    return [f"manylinux2014_{chip}", *(f"manylinux_2_{glibc}_{chip}" for glibc in range(5, 29))]


# sys_platform, platform_system, platform_machine, the oldest system's wheel tags, and the Pythons.
MACHINES = {
    "linux": ("linux", "Linux", "x86_64", _linux("x86_64"), PYTHONS),
    "linux-arm": ("linux", "Linux", "aarch64", _linux("aarch64"), PYTHONS),
    "mac-arm": ("darwin", "Darwin", "arm64", ["macosx_13_0_arm64"], PYTHONS),
    "mac-intel": ("darwin", "Darwin", "x86_64", ["macosx_13_0_x86_64"], PYTHONS[:3]),
    "windows": ("win32", "Windows", "AMD64", ["win_amd64"], PYTHONS),
}
Metadata = dict[str, Any]
_universal: dict[str, Metadata] = {}  # pip need not look again for a wheel that suits every machine


def markers_of(machine: str, python: str) -> dict[str, str]:
    """The values that markers compare, for the first release of ``python``."""
    platform, system, chip, *_ = MACHINES[machine]
    return {
        "sys_platform": platform,
        "platform_system": system,
        "platform_machine": chip,
        "os_name": "nt" if platform == "win32" else "posix",
        "python_version": python,
        "python_full_version": f"{python}.0",
        "implementation_version": f"{python}.0",
    }


def _applying(lines: list[str], markers: dict[str, str], extra: str = "") -> list[Requirement]:
    needs = map(Requirement, lines)
    return [need for need in needs if not need.marker or need.marker.evaluate(markers | {"extra": extra})]


def pins_for(markers: dict[str, str]) -> list[str]:
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = _applying([line for line in lines if line and line[0] not in "#-"], markers)
    return [f"{pin.name}{pin.specifier}" for pin in pins]


def _find_wheels(pins: list[str], tags: list[str], python: str) -> list[Metadata]:
    found = [_universal[pin] for pin in pins if pin in _universal]
    wanted = {canonicalize_name(Requirement(pin).name): pin for pin in pins if pin not in _universal}
    with tempfile.TemporaryDirectory() as target:
        command = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--ignore-installed"]
        command += ["--no-deps", "--only-binary=:all:", "--report=-", f"--target={target}"]
        command += ["--ignore-requires-python"]  # pip would hold its own Python to it; conflicts() checks it
        command += [f"--python-version={python}", *(f"--platform={tag}" for tag in tags)]
        command += [pin for pin in pins if pin not in _universal]
        report = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=True)
    for wheel in json.loads(report.stdout)["install"]:
        found.append(wheel["metadata"])
        if wheel["download_info"]["url"].endswith("py3-none-any.whl"):
            _universal[wanted[canonicalize_name(found[-1]["name"])]] = found[-1]
    return found


def _project() -> Metadata:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    needs = project["dependencies"] + [need for name in extras.keys() - {"bench"} for need in extras[name]]
    return {"name": project["name"], "version": project["version"], "requires_dist": needs}


def conflicts(wheels: list[Metadata], markers: dict[str, str]) -> Iterator[str]:
    """Whatever a wheel needs that the others do not give."""
    by_name = {canonicalize_name(wheel["name"]): wheel for wheel in wheels}
    for wheel in wheels:
        if markers["python_full_version"] not in SpecifierSet(wheel.get("requires_python", "")):
            yield f"{wheel['name']} needs Python {wheel['requires_python']}"
    asked = [(name, "") for name in by_name]
    for name, extra in asked:  # grows as extras are asked for
        for need in _applying(by_name[name].get("requires_dist", []), markers, extra):
            other = canonicalize_name(need.name)
            if other not in by_name:
                yield f"{name} needs {need.name}, which has no pin"
            elif not need.specifier.contains(by_name[other]["version"], prereleases=True):
                yield f"{name} needs {need.name}{need.specifier}, not {by_name[other]['version']}"
            else:
                asked += [(other, more) for more in need.extras if (other, more) not in asked]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machine", nargs="+", choices=list(MACHINES), default=list(MACHINES))
    parser.add_argument("--python", nargs="+", metavar="3.X", help="default: each supported version")
    options = parser.parse_args()
    failed = False
    for machine in options.machine:
        *_, tags, supported = MACHINES[machine]
        for python in options.python or supported:
            markers = markers_of(machine, python)
            try:
                wheels = _find_wheels(pins_for(markers), tags, python)
                problems = list(conflicts([_project(), *wheels], markers))
            except subprocess.CalledProcessError as error:
                problems = [line for line in error.stderr.splitlines() if line.startswith("ERROR")][-1:]
                problems = problems or [error.stderr]
            print(f"{machine}, Python {python}: {'; '.join(problems) or 'installs'}", flush=True)
            failed |= bool(problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
