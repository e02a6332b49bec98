"""Makes nbval compare the data behind each figure, as well as the text that it compares by itself."""

import os

# nbval's kernels inherit these. Whether a bar appears depends on the machine's speed.
os.environ.update(ALLEE_PROGRESS="0", ALLEE_FOLD_SOLUTIONS="0")
# So do pytest's workers. They fill the cores already, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _compare_figures_too(cell):
    from allee_lib.book._fingerprints import KEY, differences  # needs the book extra, as nbval's cells do

    compare_text = cell.compare_outputs

    def figures(outputs):
        return [line for output in outputs for line in output.get("metadata", {}).get(KEY, [])]

    def compare(computed, stored):
        same_text = compare_text(computed, stored)
        changes = differences(figures(stored), figures(computed))
        cell.comparison_traceback += [f"The figure changed. {change}" for change in changes[:10]]
        return same_text and not changes

    cell.compare_outputs = compare


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            _compare_figures_too(item)
            item.parent.sanitize_patterns[r"prepared \d+ \w+ \d{4}"] = "prepared today"  # a page's date
