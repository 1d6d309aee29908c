"""The right to exchange one lognormal amount for another, by Margrabe's formula (Journal of Finance, 1978).

An FX option is one, between a bond in each currency. So is an overnight caplet once its period has begun: the bond
that matured at its start has been earning the rate, and is exchanged for the bond that matures at its end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import log, normal_cdf
from cva_cli.engine.line_builder import LineBuilder
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.terms import caplet_strikes
from cva_cli.engine.plans import Fill, Request
from cva_cli.engine.tile import Tile
from cva_cli.models.dynamics import RateDynamics

_TINY = 1e-100


class Exchanges(NamedTuple):
    """Each is the right to an amount of the line `received` for an amount of the line `paid`. All (options,)."""

    line: Integers  # its own, rising
    received: Integers
    received_amount: Floats
    paid: Integers
    paid_amount: Floats


@dataclass(frozen=True, eq=False)
class ExchangeOptions:
    """The Formula for some exchanges."""

    exchanges: Exchanges
    # From days and options to the variance of log(received / paid) that is left until expiry: (days, options).
    variances: Callable[[Integers, Integers], Floats]
    scaled_by: str | None = None  # a currency whose random variance of rates multiplies that

    def new_pass(self) -> "ExchangeOptions":
        return self

    def inputs(self, lines: Integers) -> Integers:
        own = np.isin(self.exchanges.line, lines)
        return np.append(self.exchanges.received[own], self.exchanges.paid[own])

    def plan(self, request: Request) -> Fill | None:
        wanted = request.among(self.exchanges.line)
        if not len(wanted):
            return None
        chosen = Exchanges._make(column[wanted] for column in self.exchanges)
        rows = request.rows
        chosen = chosen._replace(line=rows(chosen.line), received=rows(chosen.received), paid=rows(chosen.paid))
        deviations = np.sqrt(np.maximum(self.variances(request.days, wanted), 0))

        def fill(tile: Tile, values: Reals) -> None:
            variances = tile.paths.rates(self.scaled_by).variances(request.days) if self.scaled_by else None
            scales = np.ones((len(values), tile.width)) if variances is None else np.sqrt(variances)
            _fill_exchanges(chosen, deviations, scales, values)

        return fill


@helper
def _exchange_value(received: float, paid: float, deviation: float) -> float:
    """Where an amount is not positive, the choice is already clear."""
    spread = max(deviation, 1e-12)
    score = log(min(max(max(received, _TINY) / max(paid, _TINY), _TINY), 1 / _TINY)) / spread + spread / 2
    return max(received * normal_cdf(score) - paid * normal_cdf(score - spread), 0.0)


@kernel
def fill_exchange_values(received: Floats, paid: Floats, deviations: Floats, out: Floats) -> None:
    for path in range(len(out)):
        out[path] = _exchange_value(received[path], paid[path], deviations[path])


@kernel
def _fill_exchanges(exchanges: Exchanges, deviations: Floats, scales: Floats, values: Reals) -> None:
    result = scratch(values.shape[2], np.float64)
    for day in range(len(values)):
        for option, row in enumerate(exchanges.line):
            received, paid = values[day, exchanges.received[option]], values[day, exchanges.paid[option]]
            more, less, deviation = (
                exchanges.received_amount[option],
                exchanges.paid_amount[option],
                deviations[day, option],
            )
            for path in range(len(result)):
                result[path] = _exchange_value(more * received[path], less * paid[path], deviation * scales[day, path])
            for path in range(len(result)):
                values[day, row, path] = result[path]


def set_out_overnight_caplets(builder: LineBuilder, rows: Integers, dynamics: RateDynamics) -> ExchangeOptions:
    """From their periods' starts on, for caplets in one currency. Equal periods and strikes share a line."""
    flows = builder.flows
    starts, ends, currencies, floating = flows.start[rows], flows.end[rows], flows.currency[rows], flows.floating[rows]
    growths, caps = 1 + caplet_strikes(flows, rows), floating > 0
    bonds = builder.bond_lines(np.tile(currencies, 2), np.append(starts, ends), np.tile(flows.payment[rows], 2))
    examples, places = distinct_rows(starts, ends, caps, growths)
    lines, (opening, closing) = builder.new_lines(len(examples)), bonds.reshape(2, -1)[:, examples]
    for _, seen in builder.see_flows(rows, starts):
        builder.hold(seen, lines[places], flows.position[rows] * np.abs(floating), flows.trade[rows])
    caps, growths, ends = caps[examples], growths[examples], ends[examples]
    exchanges = Exchanges(
        line=lines,
        received=np.where(caps, opening, closing),
        received_amount=np.where(caps, 1.0, growths),
        paid=np.where(caps, closing, opening),
        paid_amount=np.where(caps, growths, 1.0),
    )
    currency = builder.positions.currencies[currencies[0]] if dynamics.random_variance else None
    return ExchangeOptions(
        exchanges, lambda days, options: dynamics.accrual.variances(days[:, None], ends[options]), currency
    )
