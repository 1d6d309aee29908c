"""Array types, and the unit of time."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Reals: TypeAlias = NDArray[np.floating[Any]]  # either
Integers: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.int8]  # small whole numbers, in a table with millions of rows
Days: TypeAlias = NDArray[np.int32]  # likewise
Flags: TypeAlias = NDArray[np.bool_]
Names: TypeAlias = NDArray[np.object_]
Dates: TypeAlias = NDArray[np.datetime64]

# A result table by column. Text is an object array, a date is datetime64[D], and a masked cell is an empty one.
Columns: TypeAlias = dict[str, NDArray[Any]]

# A "day" is a count of calendar days from the valuation date, and model time is day / DAYS_PER_YEAR.
DAYS_PER_YEAR = 365.0
