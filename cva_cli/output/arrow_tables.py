"""From columns to Arrow tables.

Arrays are built from buffers, as `pyarrow.array` would import pandas, which takes longer than a small run.
"""

from collections.abc import Callable
from datetime import date
from operator import mul
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from cva_cli.base.arrays import Columns, Flags, Integers

# By numpy's kind. Types never depend on the values, so an empty table has them too.
_TYPES = {"f": (pa.float64(), np.float64), "i": (pa.int64(), np.int64), "M": (pa.date32(), np.int32)}


def arrow_table(name: str, columns: Columns, valuation_date: date) -> pa.Table:
    """The columns as an Arrow table, with `valuation_date` put first. `name` is for error messages."""
    rows = len(next(iter(columns.values())))
    columns = {"valuation_date": np.full(rows, np.datetime64(valuation_date, "D"))} | columns
    arrays = [_array(f"{name}.{column}", values) for column, values in columns.items()]
    return pa.Table.from_arrays(arrays, list(columns))


def _array(name: str, column: NDArray[Any]) -> pa.Array:
    """One column. A masked cell becomes null, and a number that is not finite is an error."""
    values, empty, kind = np.ma.getdata(column), np.ma.getmaskarray(column), column.dtype.kind
    validity = None
    if empty.any():
        values, validity = np.where(empty, "" if kind in "OU" else np.zeros((), values.dtype), values), _bits(~empty)
    if kind in "OU":
        starts = np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))
        return _text_array(values[starts].tolist(), np.diff(starts, append=len(values)), validity)
    if kind == "b":
        return pa.Array.from_buffers(pa.bool_(), len(values), [validity, _bits(values)])
    if not np.isfinite(values).all():
        raise ArithmeticError(f"{name} is not finite in row {np.argmin(np.isfinite(values)) + 1}")
    if kind == "f":
        values = values + 0.0  # no negative zeros
    arrow_type, storage = _TYPES[kind]
    return pa.Array.from_buffers(
        arrow_type, len(values), [validity, pa.py_buffer(np.ascontiguousarray(values, storage))]
    )


def _bits(flags: Flags) -> pa.Buffer:
    """Flags packed eight to a byte, as Arrow holds them."""
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _text_array(texts: list[str], repeats: Integers, validity: pa.Buffer | None) -> pa.Array:
    """A text column in which texts[i] stands repeats[i] times in a row."""
    # Plain ASCII has one byte to a letter, so it can be encoded in one piece.
    if all(map(str.isascii, texts)):
        content, sizes = "".join(map(mul, texts, repeats.tolist())).encode(), list(map(len, texts))
    else:
        encoded = [text.encode(errors="backslashreplace") for text in texts]
        content, sizes = b"".join(map(mul, encoded, repeats.tolist())), list(map(len, encoded))
    if len(content) >= 2**31:
        raise OverflowError("a column holds more than 2 GiB of text")
    offsets = np.zeros(repeats.sum() + 1, np.int32)
    np.cumsum(np.repeat(np.array(sizes, np.int32), repeats), out=offsets[1:])
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, [validity, *map(pa.py_buffer, (offsets, content))])


def with_text(array: pa.Array, change: Callable[[str], str]) -> pa.Array:
    """A text column of `arrow_table` with each cell changed."""
    texts = [change(text or "") for text in array.to_pylist()]
    return _text_array(texts, np.ones(len(texts), np.int64), array.buffers()[0])
