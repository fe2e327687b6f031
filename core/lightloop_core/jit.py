"""Compiling an inner loop. Importing this module loads numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as machine code that releases the GIL, cached on disk where that can be."""
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # There is nowhere to write the cache.
        return numba.njit(nogil=True)(function)
