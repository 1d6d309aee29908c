"""How fitted parameters follow a small move of the market, without a new search.

A fit ends where some conditions C(parameters, market) are zero: the misses of a bootstrap, or the gradient of a sum of
squares. By the implicit function theorem, a small move of the market moves the parameters by -(dC/dparameters)^-1
times the change in C. That costs a few prices for each move, and has none of the noise of a search's stopping rule.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Generic, Protocol, TypeAlias, TypeVar

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.model import Objective
from cva_cli.market.market import Market
from cva_cli.models.calibration.quotes import QuotedOptions
from cva_cli.models.calibration.search import Parameter, by_name, minimise

Conditions: TypeAlias = Callable[[Floats], Floats]
SpecT = TypeVar("SpecT", covariant=True)

SMALL_MOVE = 1e-6  # of a quote: the first order then leaves out a ten-thousandth, and rounding far less
_STEP = 1e-3  # of a parameter's size, for central differences


class _Options(Protocol):
    @property
    def quotes(self) -> QuotedOptions: ...


OptionsT = TypeVar("OptionsT", bound=_Options)


@dataclass(frozen=True)
class Recalibration(Generic[SpecT]):
    """A calibration, ready to be repeated on markets that are near the one that it was made on."""

    fit: Callable[[Market], SpecT]
    move: float = SMALL_MOVE  # how far to move a quote, for the difference of two fits to be a good derivative


class Response:
    """The root of some conditions, which follows them when they move a little."""

    def __init__(self, conditions: Conditions, root: Floats, sizes: Floats) -> None:
        """sizes: a change that is large for each parameter."""
        self._root, self._residuals = root, conditions(root)
        self._inverse = np.linalg.pinv(_slopes(conditions, root, sizes) * sizes) * sizes[:, None]

    def root(self, conditions: Conditions) -> Floats:
        """The root of the moved conditions."""
        return np.asarray(self._root - self._inverse @ (conditions(self._root) - self._residuals))


class LeastSquaresResponse(Generic[OptionsT]):
    """Parameters that are fitted to options by least squares. One that ends on a bound stays there."""

    def __init__(
        self,
        options: OptionsT,
        starts: list[Parameter],
        prices: Callable[[OptionsT, dict[str, float]], Floats],
        objective: Objective,
    ) -> None:
        self._prices, self._objective = prices, objective
        found = minimise(lambda values: options.quotes.errors(prices(options, values), objective), starts, Findings())
        self._values, free = by_name(found), [each for each in found if not each.bound]
        self._names, self._sizes = [each.name for each in free], np.array([each.size for each in free])
        self._known_prices = cache(partial(self._prices_at, options))
        root = np.array([each.value for each in free])
        self._response = Response(self._gradient(options, same_curves=True), root, self._sizes) if free else None

    def values(self, options: OptionsT, *, same_curves: bool) -> dict[str, float]:
        """The parameters by name, for the same options on a nearby market."""
        root = self._response.root(self._gradient(options, same_curves=same_curves)).tolist() if self._response else []
        return self._values | dict(zip(self._names, root, strict=True))

    def _prices_at(self, options: OptionsT, point: tuple[float, ...]) -> Floats:
        return self._prices(options, self._values | dict(zip(self._names, point, strict=True)))

    def _gradient(self, options: OptionsT, *, same_curves: bool) -> Conditions:
        """That of the sum of squares. The model's prices do not depend on the quoted volatilities."""
        prices = self._known_prices if same_curves else partial(self._prices_at, options)

        def squares(point: Floats) -> Floats:
            errors = options.quotes.errors(prices(tuple(point.tolist())), self._objective)
            return np.array([errors @ errors])

        return lambda point: _slopes(squares, point, self._sizes)[0]


def _slopes(function: Conditions, point: Floats, sizes: Floats) -> Floats:
    """The Jacobian, by central differences: (results, parameters)."""
    steps = _STEP * sizes
    differences = [function(point + step) - function(point - step) for step in np.diag(steps)]
    return np.asarray(np.transpose(differences) / (2 * steps))
