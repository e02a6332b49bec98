"""Keep the exercises' solutions folded in JupyterLab, which opens every cell's output as it runs it."""

import os

from IPython.core.getipython import get_ipython
from IPython.core.interactiveshell import ExecutionInfo
from IPython.display import display

# The style hides the rest of the cell's outputs, whatever their kind, except for errors and warnings.
_FOLD = """<details class="allee-solution"><summary style="cursor:pointer">Show a solution</summary></details>
<style>
.jp-OutputArea-child:has(.allee-solution:not([open]))
  ~ .jp-OutputArea-child:not(:has([data-mime-type$=".stderr"], [data-mime-type$=".error"])) { display: none; }
</style>"""


def _before_cell(cell: ExecutionInfo) -> None:
    if (cell.raw_cell or "").startswith("# Solution"):
        display({"text/html": _FOLD, "text/plain": "Solution"}, raw=True)


def fold_solutions() -> None:
    """From now on, a cell that starts with ``# Solution`` shows its output only when the reader asks.

    It does nothing outside IPython, or when the environment variable ``ALLEE_FOLD_SOLUTIONS`` is 0.
    """
    shell = get_ipython()
    if shell is not None and os.environ.get("ALLEE_FOLD_SOLUTIONS") != "0":
        shell.events.register("pre_run_cell", _before_cell)
