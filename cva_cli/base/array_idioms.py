"""Array idioms for work on whole books."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Integers

Value = TypeVar("Value", bound=np.generic)


def tabulated(function: Callable[[Integers], NDArray[Value]], keys: Integers) -> NDArray[Value]:
    """An elementwise function of the keys. A book has far more periods than days, so each day is worked out once."""
    if keys.size > 256:
        low, high = keys.min(), keys.max()
        if high - low < keys.size:
            return np.asarray(function(np.arange(low, high + 1)).take(keys - low))
    return function(keys)


def runs(first: Integers, counts: Integers) -> Integers:
    """arange(first[i], first[i] + counts[i]) for every i, end to end."""
    return np.asarray(np.arange(counts.sum()) + np.repeat(first + counts - np.cumsum(counts), counts))
