"""The census tool at the command line."""

import argparse
import inspect
import re
import sys
from typing import Any

from .._support.errors import ResolutionError
from ._form.server import serve_form
from ._read.doubts import Doubt
from ._show.commands import as_flags
from ._show.words import PARAMETERS
from .census import Census, read_census
from .outlook import check_destination

_ABOUT = """With a census file, fit its counts and report the risk of quasi-extinction; with a goal and a
cap, plan releases too. With no file, recompute the claims of Gordillo and Greenwood's paper, and exit with 1
if a verdict has changed."""
_READING = list(inspect.signature(read_census).parameters)[1:]
_DEFAULTS = {
    name: parameter.default
    for method in (Census.outlook, Census.fit)
    for name, parameter in inspect.signature(method).parameters.items()
    if parameter.kind is not parameter.VAR_KEYWORD and name != "self"
}
_ASKING = [*_DEFAULTS, "count_error"]
# The flags that each release added, oldest first. They decide what an abbreviation means.
_RELEASED_FLAGS = (
    "help horizon level range shapes seed json year count repeats decimal encoding sheet where missing "
    "day-first no-day-first",
    "generation-time html goal cap target survival delay count-error setback-rate site separator accept",
    "form title cells leave-out zero",
    "first-year unit",
)


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} needs an equals sign")
    return name, value


def _range(text: str) -> tuple[str, list[float] | float]:
    name, value = _pair(text)
    try:
        return name, [float(end) for end in value.split(":")] if ":" in value else float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like allee_threshold=10:60") from None


def _parser(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=command, description=_ABOUT)

    def default(name: str) -> str:
        return f"(default: {_DEFAULTS[name]:g})"

    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a table of years and counts: a text file or a workbook")
    add("--form", action="store_true", default=None, help="open the form in a browser, until Ctrl-C")
    add("--horizon", type=float, help=f"the years to look ahead from the last count {default('horizon')}")
    add("--level", type=float, help="the quasi-extinction threshold (default: a tenth of the last count)")
    add("--generation-time", type=float, metavar="YEARS", help="add figures for the Red List")
    add("--title", help="the heading of the answer, such as the population's name")
    add("--unit", help="what was counted, such as pups, pairs or hectares")
    add("--html", metavar="PAGE", help="also write the answer as one page, such as report.html")
    add("--json", action="store_true", default=None, help="print the report as JSON")

    add = parser.add_argument_group("to plan releases, give a goal and a cap").add_argument
    add("--goal", type=float, help="the number that you want at the horizon")
    add("--cap", type=float, help="the most animals that can be released in a year")
    add("--target", type=float, help=f"the highest acceptable chance of failure {default('target')}")
    add("--survival", type=float, help=f"the chance that an animal survives release {default('survival')}")
    add("--delay", type=float, help=f"whole years from a count to its release {default('delay')}")

    add = parser.add_argument_group("the fit").add_argument
    add("--count-error", type=float, help="the observation error, if you know it: 0.1 for 10%%")
    add("--setback-rate", type=float, help=f"the yearly chance of a catastrophe {default('setback_rate')}")
    add("--range", type=_range, action="append", metavar="NAME=LOW:HIGH", help="a parameter's prior range")
    add("--shapes", type=lambda text: text.split(","), help="growth models, from allee,logistic,exponential")
    add("--seed", type=int, help=f"the seed of the random numbers {default('seed')}")

    add = parser.add_argument_group("where the file leaves doubt").add_argument
    add("--year", help="the column of years")
    add("--count", action="append", help="the column of counts; repeat it to add up a column for each site")
    add("--site", action="append", help="the column that names the sites to add up; repeat it for several")
    add("--cells", metavar="C2:D14", help="read only this range, with its header")
    add("--leave-out", action="append", metavar="YEAR", help="a year to leave out, or a cell such as B13")
    add("--first-year", type=int, metavar="YEAR", help="leave out the years before this one")
    add("--where", type=_pair, action="append", metavar="COLUMN=VALUE", help="rows to keep; it can repeat")
    add("--repeats", help="mean, max or sum: how to combine a year's rows")
    add("--missing", action="append", metavar="MARK", help="a further mark for a missing count")
    add("--zero", action="append", metavar="MARK", help="a mark for a count of zero, such as none")
    add("--separator", help="the character between columns, or tab or space")
    add("--decimal", help="the decimal mark, . or ,")
    add("--day-first", action=argparse.BooleanOptionalAction, help="whether 01/02/1998 is in February")
    add("--encoding", help="the text's encoding, such as cp1251")
    add("--sheet", help="the sheet of a workbook")
    add("--accept", action="append", metavar="WHAT", help="take as it stands what looks like a slip")
    return parser


def _in_full(word: str) -> str:
    """An abbreviation means the flag that it stood for in the first release that took it."""
    start, equals, value = word.partition("=")
    for added in _RELEASED_FLAGS:
        flags = [f"--{name}" for name in added.split()]
        if matches := [flag for flag in flags if flag.startswith(start)]:
            return matches[0] + equals + value if len(matches) == 1 else word
    return word


def _explained(error: Exception) -> str:
    """The library's message, with its arguments spelt as they are here."""
    if isinstance(error, Doubt):
        return error.message(as_flags)

    def flag(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')} {'is missing' if found[2] else ''}"

    return re.sub(rf"(?<![\w'])({'|'.join(_READING + _ASKING)})=(None)?", flag, str(error))


def _given(options: argparse.Namespace, names: list[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _one_or_all(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


def _report(options: argparse.Namespace) -> str:
    if options.html is not None:
        check_destination(options.html, options.file)
    reading = _given(options, _READING)
    if options.where:
        pairs = dict.fromkeys(options.where)
        reading["where"] = {
            column: _one_or_all([value for name, value in pairs if name == column]) for column, _ in pairs
        }
    for name in reading.keys() & {"count", "site"}:
        reading[name] = _one_or_all(reading[name])
    asking = _given(options, _ASKING)
    for name, ends in options.range or []:
        if name not in PARAMETERS or getattr(options, name, None) is not None:
            raise ValueError(f"--range {name}: give one range for any of {', '.join(PARAMETERS)}.")
        asking[name] = ends
    outlook = read_census(options.file, **reading).outlook(**asking)
    if options.html is not None:
        outlook.save(options.html)
        print(f"The page is in {options.html}", file=sys.stderr)
    return outlook.to_json() if options.json else repr(outlook)


def run_census_tool(arguments: list[str], command: str) -> int:
    """Do what the ``arguments`` ask, and return the exit status."""
    parser = _parser(command)
    end = arguments.index("--") if "--" in arguments else len(arguments)  # no flag comes after it
    options = parser.parse_args([*map(_in_full, arguments[:end]), *arguments[end:]])
    if options.form:
        if sum(value is not None for value in vars(options).values()) > 1:
            parser.error("--form takes no FILE and no other option; the form asks for them")
        return serve_form()
    if options.file is None:
        parser.error("those options need a census FILE")
    try:
        print(_report(options))
    except (ValueError, OSError, ModuleNotFoundError, ResolutionError) as error:
        print(f"{parser.prog}: {_explained(error)}", file=sys.stderr)
        return 2
    return 0
