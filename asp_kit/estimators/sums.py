"""The sums and the algebra that a simulation spends its time in, written for speed.

`running_sum(x)` is `np.cumsum(x, axis=-1)`. That adds one number at a time, each waiting for the
last; a product with a triangle of ones adds a block at a time, and takes half as long.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK = 8
"""The last axis of an array given to `running_sum` is a multiple of this."""
PIECE = 104_000
"""How many numbers to work on at a time, so that they stay in the processor's cache."""
_ONES = np.ones(BLOCK)


def running_sum(value: Array, from_end: bool = False) -> Array:
    """Cumulative sums along the last axis, from its start or from its end.

    >>> running_sum(np.ones(16), from_end=True)[[0, 8, 15]]
    array([16.,  8.,  1.])
    """
    rows = value.reshape(-1, value.shape[-1])
    count, sums = rows.shape[1] // BLOCK, np.empty(rows.shape)
    for piece in pieces(*rows.shape):
        blocks = rows[piece].copy().reshape(-1, BLOCK)
        totals = (blocks @ _ONES).reshape(-1, count)
        if count <= 128:
            carried = totals @ _triangle(count, from_end, strict=True)
        else:
            way = slice(None, None, -1 if from_end else 1)
            carried = np.zeros_like(totals)
            np.cumsum(totals[:, way][:, :-1], axis=1, out=carried[:, way][:, 1:])
        blocks[:, -1 if from_end else 0] += carried.ravel()
        np.matmul(blocks, _triangle(BLOCK, from_end, False), out=sums[piece].reshape(-1, BLOCK))
    return sums.reshape(value.shape)


def pieces(rows: int, length: int) -> list[slice]:
    """Split rows of this length into groups that fit in the cache."""
    step = max(PIECE // length, 1)
    return [slice(first, first + step) for first in range(0, rows, step)]


@contextmanager
def tuned_for_batches() -> Iterator[None]:
    """Set the allocator and NumPy up for many mid-sized arrays. No result depends on it."""
    # Freeing one large block makes glibc keep its memory, where it would otherwise hand each
    # temporary array back to the system and fault it in again.
    np.empty(4_000_000)
    with np.errstate():  # which restores the size
        np.setbufsize(512)  # With larger buffers NumPy copies whatever it broadcasts along a row.
        yield


def total(value: Array, weight: Array) -> Array:
    """Sum `value` times `weight` over all patients, which are the last two axes.

    `weight` is (trials, strata, slots), and `value` may have an axis of covariates after the first.
    """
    weight = flatten(weight)
    return np.vecdot(flatten(value), weight[:, None] if value.ndim == 4 else weight)


def outer_total(left: Array, right: Array) -> Array:
    """(trials, p, p): the sum over all patients of the outer product of their two p-vectors."""
    left, right = flatten(left), flatten(right)
    if left.shape[1] <= 4:  # too thin for a matrix product to pay
        return np.vecdot(left[:, :, None], right[:, None])
    return left @ right.swapaxes(1, 2)


def invert(
    matrix: Array, skip: Array | None = None, floor: Array | None = None
) -> tuple[Array, Array]:
    """Invert (trials, p, p) matrices by sweeping, and say which columns were left out.

    A column is left out, as zeros, if `skip` marks it or if its pivot is at most `floor`. Both
    are (trials, p).
    """
    swept = matrix.copy()
    skip = np.zeros(matrix.shape[:2], dtype=bool) if skip is None else skip.copy()
    for k in range(matrix.shape[1]):
        pivot = swept[:, k, k]
        if floor is not None:
            skip[:, k] |= ~(pivot > floor[:, k])
        reciprocal = 1 / np.where(skip[:, k], np.inf, pivot)
        row = swept[:, k] * reciprocal[:, None]
        swept -= swept[:, :, k, None] * row[:, None]
        swept[:, k], swept[:, :, k], swept[:, k, k] = row, row, -reciprocal
    return -swept, skip


def flatten(value: Array) -> Array:
    """Join the axes of strata and slots into one of patients."""
    return value.reshape(*value.shape[:-2], value.shape[-2] * value.shape[-1])


@cache
def _triangle(size: int, lower: bool, strict: bool) -> Array:
    ones = np.tri(size, k=-int(strict))
    return ones if lower else ones.T.copy()


def time_grid(start: float, end: float, cells: int) -> Array:
    """Cell edges that crowd at both ends, where hazards are steep or few remain at risk."""
    return start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2
