"""``python -m allee_lib``: report on a census file or, with no file, recompute the paper's claims."""

import argparse
import codecs
import io
import re
import sys
from typing import Any

from ._support.errors import ResolutionError
from .claims import check_claims
from .field.census import read_census

_ABOUT = """With a census file, fit its counts and report the risk of falling to a level. With no file,
recompute the claims of Gordillo and Greenwood's paper, and exit with 1 if a verdict has changed."""
_READING = {
    "year": "the column of years",
    "count": "the column of counts",
    "repeats": "mean, max or sum: how to combine a year's rows",
    "decimal": "the decimal mark, . or ,",
    "encoding": "the text's encoding, such as cp1251",
    "sheet": "the sheet of an xlsx workbook",
}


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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m allee_lib", description=_ABOUT)
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a table of years and counts: CSV, TSV, plain text or xlsx")
    add("--horizon", type=float, help="the years to look ahead from the last count (default: 50)")
    add("--level", type=float, help="the number that counts as lost (default: a tenth of the last count)")
    add("--range", type=_range, action="append", metavar="NAME=LOW:HIGH", help="a parameter's prior range")
    add("--shapes", type=lambda text: text.split(","), help="some of allee,logistic,exponential")
    add("--seed", type=int, help="the seed of the random numbers (default: 0)")
    add("--json", action="store_true", default=None, help="print the report as JSON")
    add = parser.add_argument_group("where the file leaves doubt").add_argument
    for name, meaning in _READING.items():
        add(f"--{name}", help=meaning)
    add("--where", type=_pair, action="append", metavar="COLUMN=VALUE", help="the rows to keep")
    add("--missing", action="append", metavar="MARK", help="a further mark for a missing count")
    add("--day-first", action=argparse.BooleanOptionalAction, help="whether 01/02/1998 is in February")
    return parser


def _as_options(message: str) -> str:
    """The library's advice, with its arguments spelt as they are here."""
    message = re.sub(r"where=\{(['\"])(.*?)\1: (['\"])(.*?)\3\}", r"--where \1\2=\4\1", message)
    message = message.replace("day_first=True or False", "--day-first or --no-day-first")
    names = "|".join([*_READING, "where", "missing", "horizon", "level", "seed", "shapes"])
    message = re.sub(rf"\b({names})=(?=[ ,.]|$)", r"--\1", message.replace(" to read_census", ""))
    return re.sub(rf"(?<![\w'])({names})=", r"--\1 ", message)


def _report(options: argparse.Namespace) -> str:
    reading = {name: getattr(options, name) for name in (*_READING, "day_first")}
    census = read_census(
        options.file, where=dict(options.where or []), missing=options.missing or (), **reading
    )
    settings: dict[str, Any] = {"seed": options.seed or 0} | (
        {"shapes": options.shapes} if options.shapes else {}
    )
    fit = census.fit(**settings | dict(options.range or []))
    horizon = 50 if options.horizon is None else options.horizon
    level = census.counts[-1] / 10 if options.level is None else options.level
    report = fit.assess(horizon, level, seed=fit.seed)
    return report.to_json() if options.json else repr(report)


def _claims() -> int:
    table = check_claims()
    changed = [claim.statement for claim in table.claims if claim.changed]
    print(table)
    print(
        "\nChanged verdicts: " + "; ".join(changed)
        if changed
        else "\nEvery verdict is as the book describes."
    )
    return 1 if changed else 0


def _plainly(error: Any) -> tuple[str, int]:
    sign = error.object[error.start]
    return {"×": "x", "±": "+-"}.get(sign, ascii(sign)[1:-1]), error.start + 1


def main(arguments: list[str]) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console or a pipe may lack some of the characters
        codecs.register_error("allee_lib.plain", _plainly)
        sys.stdout.reconfigure(errors="allee_lib.plain")
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.file is None:
        if any(value is not None for value in vars(options).values()):
            parser.error("those options need a census FILE")
        return _claims()
    try:
        print(_report(options))
    except (ValueError, OSError, ModuleNotFoundError, ResolutionError) as error:
        print(f"{parser.prog}: {_as_options(str(error))}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
