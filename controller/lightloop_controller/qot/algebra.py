"""Linear algebra that stays out of BLAS.

BLAS shares large products among threads. Their number then changes the last bits of a result, and
so which probe is chosen next; and on a busy machine they mostly wait for each other.
"""

from collections.abc import Callable

import numpy as np

from lightloop_core.units import Floats

_TOLERANCE = 1e-3
_MOST_STEPS = 60


def gram(rows: Floats) -> Floats:
    """`rows.T @ rows`."""
    return np.einsum("ri,rj->ij", rows, rows)


def inverse_diagonal(matrix: Floats) -> Floats:
    """The diagonal of a positive definite matrix's inverse, by the sweep operator.

    >>> inverse_diagonal(np.array([[2.0, 1.0], [1.0, 3.0]])).round(6).tolist()
    [0.6, 0.4]
    """
    swept = matrix.copy()
    for k in range(len(swept)):
        pivot, column = swept[k, k], swept[k].copy()
        swept -= np.outer(column, column / pivot)
        swept[k] = swept[:, k] = column / pivot
        swept[k, k] = -1 / pivot
    return -np.diag(swept)


def conjugate_gradients(
    times: Callable[[Floats], Floats], precondition: Callable[[Floats], Floats], target: Floats
) -> Floats:
    """Roughly the x for which `times(x)` is `target`.

    >>> conjugate_gradients(lambda x: x * [2, 4], lambda x: x, np.ones(2)).round(6).tolist()
    [0.5, 0.25]
    """
    x, residual, direction = np.zeros_like(target), target, precondition(target)
    size = first = (residual * direction).sum()
    for _ in range(_MOST_STEPS):
        if size <= _TOLERANCE**2 * first:
            break
        image = times(direction)
        step = size / (direction * image).sum()
        x, residual = x + step * direction, residual - step * image
        eased, last = precondition(residual), size
        size = (residual * eased).sum()
        direction = eased + size / last * direction
    return x
