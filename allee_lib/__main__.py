"""``python -m allee_lib``: recompute the paper's claims, and fail if a verdict has changed."""

import argparse
import sys

from .claims import check_claims


def main(arguments: list[str]) -> int:
    about = "Recompute the claims of Gordillo and Greenwood's paper. Exits with 1 if a verdict has changed."
    argparse.ArgumentParser(prog="python -m allee_lib", description=about).parse_args(arguments)
    table = check_claims()
    changed = [claim.statement for claim in table.claims if claim.changed]
    print(table)
    print(
        "\nChanged verdicts: " + "; ".join(changed)
        if changed
        else "\nEvery verdict is as the book describes."
    )
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
