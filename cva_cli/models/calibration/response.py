"""How fitted parameters follow a small move of the market, without a new search.

A fit ends where some conditions C(parameters, market) are zero: the misses of a bootstrap, or the gradient of a sum of
squares. By the implicit function theorem, a small move of the market moves the parameters by -(dC/dparameters)^-1
times the change in C. That costs a few prices for each move, and has none of the noise of a search's stopping rule.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.models.calibration.search import Parameter, by_name

Conditions: TypeAlias = Callable[[Floats], Floats]
Quoted = TypeVar("Quoted")

_STEP = 1e-3  # of a parameter's size, for central differences


class Response:
    """The root of some conditions, which follows them when they move a little."""

    def __init__(self, conditions: Conditions, root: Floats, sizes: Floats) -> None:
        """sizes: a change that is large for each parameter."""
        self._root, self._residuals = root, conditions(root)
        self._inverse = np.linalg.pinv(_slopes(conditions, root, sizes) * sizes) * sizes[:, None]

    def root(self, conditions: Conditions) -> Floats:
        """The root of the moved conditions."""
        return np.asarray(self._root - self._inverse @ (conditions(self._root) - self._residuals))


class LeastSquaresResponse(Generic[Quoted]):
    """Parameters that were fitted to some quotes by least squares. One that ended on a bound stays there."""

    def __init__(
        self,
        quoted: Quoted,
        found: list[Parameter],
        errors_at: Callable[[dict[str, float]], Callable[[Quoted], Floats]],
    ) -> None:
        """`errors_at` does what work it can for given parameters once, and gives their errors on any nearby quotes."""
        self._values, free = by_name(found), [each for each in found if not each.bound]
        self._names, self._sizes = [each.name for each in free], np.array([each.size for each in free])
        self._errors_at = cache(lambda point: errors_at(self._filled(point)))
        root = np.array([each.value for each in free])
        self._response = Response(self._gradient(quoted), root, self._sizes) if free else None
        self._quoted = quoted

    def values(self, nearby: Quoted) -> dict[str, float]:
        """The parameters by name."""
        if self._response is None or nearby is self._quoted:
            return self._values
        return self._filled(self._response.root(self._gradient(nearby)).tolist())

    def _filled(self, point: Sequence[float]) -> dict[str, float]:
        return self._values | dict(zip(self._names, point, strict=True))

    def _gradient(self, quoted: Quoted) -> Conditions:
        """That of the sum of squares."""

        def squares(point: Floats) -> Floats:
            errors = self._errors_at(tuple(point.tolist()))(quoted)
            return np.array([errors @ errors])

        return lambda point: _slopes(squares, point, self._sizes)[0]


def _slopes(function: Conditions, point: Floats, sizes: Floats) -> Floats:
    """The Jacobian, by central differences: (results, parameters)."""
    steps = _STEP * sizes
    differences = [function(point + step) - function(point - step) for step in np.diag(steps)]
    return np.asarray(np.transpose(differences) / (2 * steps))
