"""Finding the rows of a table that are alike, so that the paths work each of them out once."""

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Integers


def distinct_rows(*columns: NDArray[np.number | np.bool_]) -> tuple[Integers, Integers]:
    """One example of each distinct row, in the order of the columns' values, and each row's place among those.

    A key can have any number of columns, of any type: all (rows,).
    """
    key, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns if len(key) else ():
        if column.dtype.kind == "f":
            codes = np.unique(column, return_inverse=True)[1]
        else:
            codes = column.astype(np.int64) - int(column.min())
        count = int(codes.max()) + 1
        if size * count >= 2**62:  # number the keys so far afresh, to make room
            key, size = np.unique(key, return_inverse=True)[1], len(key)
        key, size = key * count + codes, size * count
    distinct, places = np.unique(key, return_inverse=True)
    examples = np.empty(len(distinct), np.int64)
    examples[places] = np.arange(len(key))
    return examples, places
