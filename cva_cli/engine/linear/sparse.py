"""A sparse matrix times rows of paths, and its transpose: nearly all of the engine's arithmetic.

Each row is summed on its own in the order of its columns, so it does not depend on the others, even in its last bit.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel


class Sparse(NamedTuple):
    starts: Integers  # (rows + 1,)
    columns: Integers  # (entries,)
    weights: Reals


def from_sorted(rows: Integers, columns: Integers, weights: Floats, height: int) -> Sparse:
    return Sparse(np.searchsorted(rows, np.arange(height + 1)), columns, weights)


def from_terms(rows: Integers, columns: Integers, weights: Floats, height: int) -> tuple[Sparse, Integers]:
    """Add up the terms that share a cell. Also gives the entry that each term went to."""
    cells, entries = np.unique(rows << 32 | columns, return_inverse=True)
    sums = np.bincount(entries, weights, len(cells)).astype(np.float64, copy=False)
    return from_sorted(cells >> 32, cells & 0xFFFFFFFF, sums, height), entries


@helper
def add_row_product(matrix: Sparse, row: int, rows: Reals, out: Reals) -> None:
    """One row of out += matrix x rows. rows: (columns, paths); out: (height, paths). Four at a time saves stores."""
    begin, stop, columns, weights = matrix.starts[row], matrix.starts[row + 1], matrix.columns, matrix.weights
    whole = stop - (stop - begin) % 4
    for k in range(begin, whole, 4):
        a, b, c, d = columns[k], columns[k + 1], columns[k + 2], columns[k + 3]
        wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for path in range(out.shape[1]):
            out[row, path] += wa * rows[a, path] + wb * rows[b, path] + wc * rows[c, path] + wd * rows[d, path]
    for k in range(whole, stop):
        a, wa = columns[k], weights[k]
        for path in range(out.shape[1]):
            out[row, path] += wa * rows[a, path]


@kernel
def add_product(matrix: Sparse, rows: Reals, out: Floats) -> None:
    for row in range(len(matrix.starts) - 1):
        add_row_product(matrix, row, rows, out)


@kernel
def fill_moments(matrix: Sparse, rows: Singles, path_weights: Singles, out: Floats) -> None:
    """out[entry] = path_weights[the entry's row] . rows[its column], for the rows that `path_weights` has.

    Moments only split a result that is already known, so single precision is enough.
    """
    for row in range(len(path_weights)):
        stop, used = matrix.starts[row + 1], False
        for path in range(path_weights.shape[1]):
            used |= path_weights[row, path] != 0
        for entry in range(matrix.starts[row], stop if used else 0, 4):
            second, third, fourth = min(entry + 1, stop - 1), min(entry + 2, stop - 1), min(entry + 3, stop - 1)
            a, b, c, d = matrix.columns[entry], matrix.columns[second], matrix.columns[third], matrix.columns[fourth]
            sum_a = sum_b = sum_c = sum_d = np.float32(0)
            for path in range(path_weights.shape[1]):
                weight = path_weights[row, path]
                sum_a += weight * rows[a, path]
                sum_b += weight * rows[b, path]
                sum_c += weight * rows[c, path]
                sum_d += weight * rows[d, path]
            out[fourth], out[third], out[second], out[entry] = sum_d, sum_c, sum_b, sum_a


def moments(matrix: Sparse, rows: Singles, path_weights: Singles) -> Floats:
    out = np.zeros(len(matrix.columns))
    if len(out):
        fill_moments(matrix, rows, path_weights, out)
    return out
