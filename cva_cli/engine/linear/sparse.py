"""A sparse matrix times rows of paths, and its gradient: nearly all of the arithmetic of a full valuation.

Each row is summed on its own in the order of its entries, so it does not depend on the others, even in its last bit.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.credits import Segments


class Sparse(NamedTuple):
    """A matrix in compressed rows."""

    starts: Integers  # (rows + 1,)
    columns: Integers  # (entries,)
    weights: Reals

    @staticmethod
    def of(rows: Integers, columns: Integers, weights: Reals, height: int) -> "Sparse":
        """From entries that are in order of row."""
        return Sparse(np.searchsorted(rows, np.arange(height + 1)), columns, weights)


@helper
def fill_row_product(matrix: Sparse, row: int, rows: Reals, out: Reals) -> None:
    """out = that row of the matrix x rows. rows: (columns, paths); out: (paths,). Eight at a time saves stores."""
    begin, stop, columns, weights = matrix.starts[row], matrix.starts[row + 1], matrix.columns, matrix.weights
    for path in range(len(out)):
        out[path] = 0
    whole = stop - (stop - begin) % 8
    for k in range(begin, whole, 8):
        a, b, c, d = columns[k], columns[k + 1], columns[k + 2], columns[k + 3]
        e, f, g, h = columns[k + 4], columns[k + 5], columns[k + 6], columns[k + 7]
        wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        we, wf, wg, wh = weights[k + 4], weights[k + 5], weights[k + 6], weights[k + 7]
        for path in range(len(out)):
            near = wa * rows[a, path] + wb * rows[b, path] + wc * rows[c, path] + wd * rows[d, path]
            out[path] += near + (we * rows[e, path] + wf * rows[f, path] + wg * rows[g, path] + wh * rows[h, path])
    for k in range(whole, stop, 2):
        last = min(k + 1, stop - 1)
        a, b, wa, wb = columns[k], columns[last], weights[k], weights[last] * weights.dtype.type(last - k)
        for path in range(len(out)):
            out[path] += wa * rows[a, path] + wb * rows[b, path]


def entry_gradients(matrix: Sparse, rows: Reals, path_weights: Singles, segments: Segments) -> Floats:
    """The gradient of the sum of path_weights x (matrix x rows) in each entry: (entries, groups).

    path_weights: (first rows, paths).
    """
    out = np.zeros((len(matrix.columns), segments.total))
    if len(out):
        _fill_gradients(matrix.starts, matrix.columns, rows, path_weights, segments, out)
    return out


@kernel
def _fill_gradients(
    starts: Integers, columns: Integers, rows: Reals, path_weights: Singles, segments: Segments, out: Floats
) -> None:
    """Gradients only split a result that is already known, so the rows' own precision is enough."""
    zero = rows.dtype.type(0)
    for row in range(len(path_weights)):
        stop, used = starts[row + 1], False
        for path in range(path_weights.shape[1] if stop > starts[row] else 0):
            used |= path_weights[row, path] != 0
        for entry in range(starts[row], stop if used else 0, 4):
            second, third, fourth = min(entry + 1, stop - 1), min(entry + 2, stop - 1), min(entry + 3, stop - 1)
            a, b, c, d = columns[entry], columns[second], columns[third], columns[fourth]
            for segment, group in enumerate(segments.groups):
                sum_a = sum_b = sum_c = sum_d = zero
                for path in range(segments.starts[segment], segments.starts[segment + 1]):
                    weight = path_weights[row, path]
                    sum_a += weight * rows[a, path]
                    sum_b += weight * rows[b, path]
                    sum_c += weight * rows[c, path]
                    sum_d += weight * rows[d, path]
                out[entry, group], out[second, group] = sum_a, sum_b
                out[third, group], out[fourth, group] = sum_c, sum_d
