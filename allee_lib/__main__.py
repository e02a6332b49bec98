"""``python -m allee_lib``: recompute the paper's claims or, given any argument, run the census tool."""

import codecs
import io
import sys
from typing import Any

from .claims import check_claims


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


def main(arguments: list[str], command: str = "python -m allee_lib") -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console or a pipe may lack some of the characters
        codecs.register_error("allee_lib.plain", _plainly)
        sys.stdout.reconfigure(errors="allee_lib.plain")
    if arguments in ([], ["--"]):
        return _claims()
    from .field._command import run_census_tool  # late, because the claims need none of it

    return run_census_tool(arguments, command)


def run() -> None:
    """The command ``allee``."""
    sys.exit(main(sys.argv[1:], "allee"))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
