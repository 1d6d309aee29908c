"""The market's volatilities with one quote raised at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cva_cli.market.volatility.volatilities import Volatilities


def volatility_bumps(
    volatilities: Volatilities, size: float
) -> Iterator[tuple[str, Iterator[tuple[str, Volatilities]]]]:
    """The index or the pair of each matrix and strip, with each of its quotes' labels and bumped volatilities."""
    for matrix in volatilities.swaptions:
        yield matrix.index, _bumps(volatilities, "swaptions", matrix, size)
    for caps in volatilities.caps:
        yield caps.index, _bumps(volatilities, "caps", caps, size)
    for options in volatilities.fx:
        yield options.pair, _bumps(volatilities, "fx", options, size)


def _bumps(volatilities: Volatilities, section: str, entry: Any, size: float) -> Iterator[tuple[str, Volatilities]]:
    """The other entries stay the same objects, by which a calibration knows that they have not moved."""
    for label, quotes in _raised(entry.quotes, size):
        entries: Any = [
            replace(entry, quotes=quotes) if each is entry else each for each in getattr(volatilities, section)
        ]
        yield label, replace(volatilities, **{section: entries})


def _raised(quotes: dict[Any, Any], size: float) -> Iterator[tuple[str, dict[Any, Any]]]:
    """A swaption's label is its expiry and its tenor, as in 5Yx10Y."""
    for key, value in quotes.items():
        if isinstance(value, dict):
            yield from ((f"{key}x{label}", quotes | {key: row}) for label, row in _raised(value, size))
        else:
            yield str(key), quotes | {key: value + size}
