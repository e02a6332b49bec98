"""Sparse LU factors of a generator."""

from typing import Any

from scipy import sparse
from scipy.sparse.linalg import splu


def factorise(matrix: Any) -> Any:
    """Pivots on the diagonal, which keeps the factors small and keeps tiny entries accurate.

    SciPy frees factors only on the thread that made them, so keep them out of results and of errors.
    """
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
