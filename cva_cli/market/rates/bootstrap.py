"""The curve that reprices a set of quotes, whatever their kind.

All pillars are solved together, because under a spline a later pillar moves the curve before it.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import refusal
from cva_cli.inputs.schemas.curves import Interpolation
from cva_cli.market.dates.pillars import Locator, date_order
from cva_cli.market.rates.curve import Curve, Repriced

_TOLERANCE = 1e-11
_BUMP = 1e-8
_NAMES = {
    "deposits": "deposit",
    "fras": "FRA",
    "futures": "future",
    "swaps": "swap",
    "basis_swaps": "basis swap",
    "fx_forwards": "FX forward",
}

Terms = TypeVar("Terms")

# From the terms of some instruments to the function that gives their rates on a trial curve.
Pricer: TypeAlias = Callable[[list[Terms]], Callable[[Curve], Floats]]


@dataclass(frozen=True, eq=False)
class Quote(Generic[Terms]):
    """A quoted instrument. One that is quoted as a price has value = origin + unit x rate."""

    kind: str  # its key under `quotes`
    key: object  # its own key under that
    value: float
    terms: Terms
    end: int  # of its last period
    pillar: int  # the last day that it reads from the curve
    origin: float = 0.0
    unit: float = 1.0
    per_yield: float = 1.0  # the rise of `rate` for a unit rise in the yearly rate or spread that it stands for

    @property
    def rate(self) -> float:
        return (self.value - self.origin) / self.unit

    @property
    def label(self) -> str:
        return label_of(self.key)

    @property
    def name(self) -> str:
        return f"{_NAMES[self.kind]} {self.label}"


def label_of(key: object) -> str:
    """A quote's key as it is shown, such as 2Y or 3x9."""
    return "x".join(map(str, key)) if isinstance(key, tuple) else str(key)


def bootstrap(given: Sequence[Quote[Terms]], pricer: Pricer[Terms], method: Interpolation, place: Locator) -> Curve:
    """The curve with a pillar for each quote. Raises InputError for the first quote that it cannot reprice."""

    def ordered(days: list[int]) -> list[Quote[Terms]]:
        order = date_order(days, [quote.name for quote in given], lambda i: place(given[i].kind, given[i].key))
        return [given[position] for position in order]

    ordered([quote.end for quote in given])  # a payment lag must not hide that two quotes are for one period
    quotes = ordered([quote.pillar for quote in given])
    if curve := _fit(quotes, pricer, method):
        return curve
    fitted, failed = 0, len(quotes)
    while failed - fitted > 1:
        middle = (fitted + failed) // 2
        fitted, failed = (middle, failed) if _fit(quotes[:middle], pricer, method) else (fitted, middle)
    culprit = quotes[failed - 1]
    value = f"{culprit.value:.4%}" if culprit.unit == 1 else f"{culprit.value:g}"
    cause = f"no {method} curve reprices the {culprit.name} at {value} along with the quotes before it"
    raise refusal(place(culprit.kind, culprit.key), cause, "Check this quote and its neighbours")


def _fit(quotes: list[Quote[Terms]], pricer: Pricer[Terms], method: Interpolation) -> Curve | None:
    """The curve that reprices all the quotes, which are in order, or None if none is found."""
    targets, pillars = np.array([quote.rate for quote in quotes]), np.array([quote.pillar for quote in quotes])
    uses = Counter(quote.label for quote in quotes)
    labels = tuple(quote.label if uses[quote.label] == 1 else quote.name for quote in quotes)
    rates = pricer([quote.terms for quote in quotes])

    def solve(start: Floats, interpolation: Interpolation) -> Curve:
        solution = _newton(lambda zero: rates(Curve(pillars, labels, zero, interpolation)) - targets, start)
        return Curve(pillars, labels, solution, interpolation)

    levels = [quote.rate for quote in quotes if quote.kind not in ("basis_swaps", "fx_forwards")]
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then shortened
        curve = solve(np.full(len(quotes), np.log1p(np.median(levels or [0.0]))), "log_linear")
        if method != "log_linear":
            curve = solve(curve.zero_rates, method)
        repriced = rates(curve)
    if not np.abs(repriced - targets).max() <= _TOLERANCE:
        return None
    rows = (
        Repriced(quote.name, quote.pillar, quote.value, quote.origin + quote.unit * rate, abs(quote.unit))
        for quote, rate in zip(quotes, repriced.tolist(), strict=True)
    )
    return replace(curve, repricing=tuple(rows))


def _newton(errors: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Newton's method, with each step halved until it helps. Returns the best point found."""
    current = errors(point)
    for _ in range(60):
        if np.abs(current).max() < 1e-14:
            break
        jacobian = np.stack([errors(point + bump) - current for bump in _BUMP * np.eye(len(point))], axis=1) / _BUMP
        try:
            step = np.linalg.solve(jacobian, -current)
        except np.linalg.LinAlgError:
            break
        for halvings in range(30):
            trial = point + step / 2**halvings
            missed = errors(trial)
            if np.square(missed).sum() < np.square(current).sum():
                point, current = trial, missed
                break
        else:
            break
    return point
