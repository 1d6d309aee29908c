"""What the rest of the program asks of a kind of model. Each kind answers in the `definition.py` of its package.

A model has two forms. Its *spec* is the `model` mapping as the user wrote it, with tenors and perhaps with parameters
left to a calibration. Its *parameters* are plain numbers on one market, which is all that the engine sees.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, TypeAlias, TypeVar

import numpy as np

from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.model import ModelSpec
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.models.dynamics import Dynamics
from cva_cli.models.known_prices import Exercise, KnownOption, ReferencePrice
from cva_cli.products.book import Book

SpecT = TypeVar("SpecT", bound=ModelSpec)
ModelT = TypeVar("ModelT")
VolatilityRisk: TypeAlias = Literal["volatility", "fx_volatility"]

PARALLEL, WHOLE = "parallel", "all"  # the bucket that moves every other, and the only bucket of what has no pieces


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with nothing left to calibrate."""

    spec: ModelSpec  # has every parameter and no `calibrate`; volatility pieces are in order of date
    calibration: Columns | None  # the table of that name, if anything was calibrated


@dataclass(frozen=True, eq=False)
class VolatilityShift:
    """Moves each volatility v to v x scale + shift."""

    shift: float | Floats = 0.0  # one number, or one for each piece of a piecewise volatility
    scale: float = 1.0
    risk: VolatilityRisk = "volatility"  # of rates, or of FX rates
    name: str | None = None  # the one currency or pair that moves; None moves all

    def applied(self, volatilities: Floats, place: Place) -> Floats:
        """The moved volatilities. A move below zero is refused at `place`."""
        moved = volatilities * self.scale + self.shift
        if moved.min() < 0:
            raise refusal(place, f"a volatility of the model falls to {moved.min():.4%}", "Use a smaller shift")
        return moved


@dataclass(frozen=True, eq=False)
class VolatilityBump(Generic[ModelT]):
    """A bumped model, with the keys of its row in the table `sensitivities`."""

    risk: VolatilityRisk
    name: str
    bucket: str
    model: ModelT


class ModelDefinition(ABC, Generic[SpecT, ModelT]):
    """One kind of model. A `Locator` called `place` gives the places of the spec's keys, for messages."""

    spec_type: type[SpecT]
    model_type: type[ModelT]
    has_exact_options: ClassVar[bool]  # or else options are valued by least squares
    has_short_rate_variance: ClassVar[bool]  # whether its paths have one to show in `sample_paths`
    calibration_example: ClassVar[str]  # what to add to the spec to have it fitted

    @abstractmethod
    def check(self, spec: SpecT, market: Market, horizon: int, place: Locator, findings: Findings) -> None:
        """Record every fault that can be found without fitting. The run needs the model up to the day `horizon`."""

    @abstractmethod
    def fit(self, spec: SpecT, market: Market, place: Locator, findings: Findings) -> Fit:
        """Fill in what `calibrate` asks for, if anything, once `check` has passed. Warnings go to `findings`."""

    @abstractmethod
    def build(self, spec: SpecT, market: Market, horizon: int, place: Place) -> ModelT:
        """The parameters of a `Fit.spec`, good up to the day `horizon`."""

    @abstractmethod
    def dynamics(self, model: ModelT, horizon: int) -> Dynamics:
        """The model, ready to value flows that fall on days up to `horizon`."""

    @abstractmethod
    def shifted(self, model: ModelT, shift: VolatilityShift, place: Place) -> ModelT:
        """The model with its volatilities moved."""

    @abstractmethod
    def known_options(self, model: ModelT, curve: Curve, last_day: int) -> list[KnownOption]:
        """Options on the discount `curve` whose prices need no simulation, for `cva check`. None outlasts the day."""

    @abstractmethod
    def calibrates(self, spec: SpecT) -> bool:
        """Whether the spec asks for a calibration."""

    @abstractmethod
    def recalibration(self, spec: SpecT, market: Market, place: Locator) -> Callable[[Market], SpecT]:
        """For a spec that `calibrates`: the function from a nearby market to its `Fit.spec`, right to first order."""

    def currencies(self, spec: SpecT, market: Market) -> tuple[str, ...]:
        """The currencies whose trades the model can value, the reporting one first."""
        return (market.currency,)

    def rates_of(self, model: ModelT, currency: str) -> Any:
        """The single-currency model that one of its `currencies` follows under its own measure."""
        return model

    def stressed(self, model: ModelT, shift: VolatilityShift, market: Market, place: Place) -> ModelT:
        """The model under a user's shift, which is refused if it names a volatility that the model does not have."""
        if shift.risk == "fx_volatility":
            raise refusal(place, "the model has no FX volatility", "Remove it, or use the model cross_currency")
        if shift.name not in (None, market.currency):
            raise refusal(place, f"the model has no rates for {shift.name}", f"Name {market.currency}, or remove it")
        return self.shifted(model, shift, place)

    def volatility_buckets(self, spec: SpecT) -> list[str]:
        """The labels of the pieces of a `Fit.spec`'s volatility; none where it moves only as a whole."""
        return []

    def volatility_bumps(
        self, spec: SpecT, model: ModelT, size: float, place: Place
    ) -> Iterator[VolatilityBump[ModelT]]:
        """The model with each bucket raised by `size`, and then with all of them. Equal bumps share one object."""
        for bucket, bumped in bucket_bumps(
            self.volatility_buckets(spec), size, lambda shift: self.shifted(model, VolatilityShift(shift), place)
        ):
            yield VolatilityBump("volatility", spec.type, bucket, bumped)

    def on_market(self, spec: SpecT, model: ModelT, market: Market, horizon: int, place: Place) -> ModelT:
        """The model on a bumped market. It is the same object, which shares its paths, unless it holds a curve."""
        return model

    def state_bytes(self, spec: SpecT, horizon: int) -> float:
        """About how much memory the state of one path takes."""
        return 1500.0

    def reference_price(
        self, model: ModelT, curve: Curve, exercises: Sequence[Exercise], *, bermudan: bool
    ) -> ReferencePrice | None:
        """An option's price by a method that the engine does not use, or None if the model has no such method.

        The holder of a `bermudan` can use one of the exercises, and any other holder all of them.
        """
        return None

    def warn_of_book(self, spec: SpecT, market: Market, book: Book, findings: Findings) -> None:
        """Warn of trades that the model suits badly."""
        return


def bucket_bumps(
    buckets: list[str], size: float, bumped: Callable[[float | Floats], ModelT]
) -> Iterator[tuple[str, ModelT]]:
    """Each bucket with its bumped model, and then the total. A lone bucket is the total, and is simulated once."""
    total = bumped(size)
    for bucket, shifts in zip(buckets or [WHOLE], size * np.eye(len(buckets) or 1), strict=True):
        yield bucket, bumped(shifts) if len(buckets) > 1 else total
    yield PARALLEL, total
