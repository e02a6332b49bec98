"""Why a prescribed sensitivity matrix is out of reach, in words."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from .._support.checks import Array
from .linear import Mask, residual

_TOLERANCE = 1e-5  # so that a target may be typed to six digits


def unmet_conditions(J: Array, S: Array, W: Array, acted: Mask, names: Sequence[str]) -> list[str]:
    """What P H(W) P = 0 asks of the entries of W, or nothing if this W satisfies it."""
    spread = np.sqrt(W.diagonal())
    size = np.outer(abs(J) @ spread, spread)
    size = size + size.T + abs(S)  # of the terms that must cancel in each entry of H(W)
    rows, columns = np.triu_indices(len(J))
    is_left = ~acted[rows] & ~acted[columns]
    left = rows[is_left], columns[is_left]
    if (abs(residual(J, S, W)[left]) <= _TOLERANCE * size[left]).all():
        return []

    # The conditions are linear in the entries: weights @ entries = totals.
    labels = [f"W[{names[i]}, {names[j]}]" for i, j in zip(rows.tolist(), columns.tolist(), strict=True)]
    each = np.zeros((len(rows), *J.shape))
    each[np.arange(len(rows)), rows, columns] = each[np.arange(len(rows)), columns, rows] = 1
    weights = np.array([residual(J, 0 * S, entry)[left] for entry in each]).T
    totals = -S[left]
    units = spread[rows] * spread[columns]
    scaled = weights * units / size[left][:, None]
    scaled[abs(scaled) < 1e-10] = 0
    is_fixed = abs(null_space(scaled)).max(axis=1) < 1e-8
    values = np.linalg.lstsq(scaled, totals / size[left])[0].round(12) * units + 0.0

    conditions = [f"{labels[k]} is fixed at {values[k]:.7g}" for k in np.flatnonzero(is_fixed)]
    for weight, total, is_used in zip(weights, totals, scaled != 0, strict=True):
        if terms := [f"{weight[k]:+.7g} {labels[k]}" for k in np.flatnonzero(is_used & ~is_fixed)]:
            rest = total - weight[is_used & is_fixed] @ values[is_used & is_fixed]
            conditions.append(f"{' '.join(terms).lstrip('+')} must be {rest + 0.0:.7g}")
    return conditions
