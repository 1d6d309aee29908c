"""Quoted caps as sets of caplets."""

from itertools import pairwise

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.base.errors import Findings, refusal
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.models.calibration.quotes import CapQuotes, Quotes
from cva_cli.models.calibration.selection import CapQuote


def period_counts(chosen: list[CapQuote], tenor: Tenor, market: Market, *, fewest: int) -> Integers:
    """How many periods of `tenor` each cap spans: (caps,). One that is not `fewest` or more whole ones is refused."""
    findings = Findings()
    counts = np.array([round(quote.maturity.rough_years / tenor.rough_years) for quote in chosen])
    for quote, count in zip(chosen, counts.tolist(), strict=True):
        if count < fewest or market.day(quote.maturity) != market.day(Tenor(count * tenor.count, tenor.unit)):
            cause = (
                f"a cap to {quote.maturity} is not {'two' if fewest == 2 else 'one'} or more whole periods of {tenor}"
            )
            findings.fault(quote.place, cause, "Remove it, or leave it out by calibrate.expiries")
    for shorter, longer in pairwise(chosen):
        if market.day(shorter.maturity) == market.day(longer.maturity):
            findings.fault(longer.place, f"{shorter.maturity} and {longer.maturity} are one cap", "Keep one of them")
    findings.stop_on_faults()
    return counts


def at_the_money_caps(chosen: list[CapQuote], caplets: Quotes, counts: Integers) -> CapQuotes:
    """Caps on the first `counts` (caps,) caplets, each struck at the swap rate over its own."""
    lowest = int(np.argmin(caplets.strikes))
    if fault := caplets.convention.fault(caplets.strikes[lowest], "forward rate"):
        raise refusal(chosen[int(np.argmax(counts > lowest))].place, *fault)
    held = np.arange(len(caplets.labels)) < counts[:, None]
    return CapQuotes(
        name=caplets.name,
        labels=[f"cap {quote.maturity}" for quote in chosen],
        convention=caplets.convention,
        volatilities=np.array([quote.volatility for quote in chosen]),
        strikes=(held * caplets.annuities) @ caplets.strikes / (held @ caplets.annuities),
        caplets=caplets,
        held=held,
    )


def caplet_labels(tenor: Tenor, first: int, stop: int) -> list[str]:
    """Those of the periods `first` to `stop` - 1, counted from zero."""
    ends = [Tenor(tenor.count * multiple, tenor.unit) for multiple in range(first, stop + 1)]
    return [f"caplet {start} to {end}" for start, end in pairwise(ends)]
