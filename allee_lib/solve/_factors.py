"""Sparse LU factors of a generator."""

from typing import Any

from scipy import sparse
from scipy.sparse.linalg import splu

from .._support.errors import ResolutionError


def factorise(matrix: Any) -> Any:
    """Pivots on the diagonal, which keeps the factors small and keeps tiny entries accurate.

    SciPy frees factors only on the thread that made them, so keep them out of results and of errors.
    """
    options = {"SymmetricMode": True}
    try:
        return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except RuntimeError as error:
        message = "The equations are singular in floating point; use less extreme levels, or more noise."
        raise ResolutionError(message) from error
