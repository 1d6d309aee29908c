"""Amounts that are stated in one currency and paid in another, at an FX fixing that is still to come.

These are the future periods of a resetting notional, and one side of a non-deliverable forward. With S the stated
currency, P the paid one and d the fixing's spot day, the forward rate on day t over today's is

    R(t) = Z_S(t) M_S(t, d) / (Z_P(t) M_P(t, d))

and the flows are worth R(t) times what they would be if their amounts were fixed, with no convexity. From the fixing
on, R is a factor that the paths remember, and the flows are an ordinary line in P.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import exp
from cva_cli.engine.line_builder import LineBuilder
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.plans import Fill, Request
from cva_cli.engine.tile import Tile
from cva_cli.models.cross_currency.cross_currency_paths import CrossCurrencyDynamics


class _Bonds(NamedTuple):
    """weight x Z_S(t) M_S(t, delivery) M_P(t, maturity) / M_P(t, delivery), before the fixing. All (bonds,)."""

    line: Integers  # rising
    fixing: Integers
    delivery: Integers
    maturity: Integers
    weight: Floats


class _State(NamedTuple):
    """One currency's Hull-White model on some days."""

    loadings: Floats  # B, by days to maturity
    x: Floats  # (days, paths)
    y: Floats  # (days,)


@dataclass(frozen=True, eq=False)
class OpenConversions:
    """The Formula for the flows of one pair of currencies before their FX fixings, with a line for each trade."""

    stated: str
    paid: str
    bonds: _Bonds
    dynamics: CrossCurrencyDynamics

    def new_pass(self) -> "OpenConversions":
        return self

    def inputs(self, lines: Integers) -> Integers:
        return lines[:0]

    def plan(self, request: Request) -> Fill | None:
        """What fills in those of the lines that are asked for, or None if there are none."""
        days = request.days
        wanted = np.flatnonzero((self.bonds.fixing > days[0]) & np.isin(self.bonds.line, request.lines))
        if not len(wanted):
            return None
        bonds = _Bonds._make(column[wanted] for column in self.bonds)
        bonds = bonds._replace(line=request.rows(bonds.line))
        rates = {currency: self.dynamics.rates(currency) for currency in (self.stated, self.paid)}
        variances = {currency: own.state_variances(days) for currency, own in rates.items()}

        def fill(tile: Tile, values: Reals) -> None:
            stated, paid = (
                _State(own.loadings, tile.paths.rates(currency).rate_deviations(days), variances[currency])
                for currency, own in rates.items()
            )
            scales = tile.fx_factors(self.stated, days) * tile.paths.rates(self.stated).deflators(days)
            _add_bonds(bonds, days, stated, paid, scales, values)

        return fill


@kernel
def _add_bonds(bonds: _Bonds, days: Integers, stated: _State, paid: _State, scales: Floats, out: Reals) -> None:
    total = scratch(out.shape[2], np.float64)
    for position, day in enumerate(days):
        stated_x, paid_x = stated.x[position], paid.x[position]
        for bond, row in enumerate(bonds.line):
            if bonds.fixing[bond] > day:
                own = stated.loadings[bonds.delivery[bond] - day]
                near, far = paid.loadings[bonds.delivery[bond] - day], paid.loadings[max(bonds.maturity[bond] - day, 0)]
                level = -(own * own * stated.y[position] + (far * far - near * near) * paid.y[position]) / 2
                weight = bonds.weight[bond]
                for path in range(len(total)):
                    total[path] += weight * exp(level - own * stated_x[path] - (far - near) * paid_x[path])
            if bond + 1 == len(bonds.line) or bonds.line[bond + 1] != row:
                for path in range(len(total)):
                    out[position, row, path] = scales[position, path] * total[path]
                    total[path] = 0


def set_out_conversions(builder: LineBuilder, rows: Integers, dynamics: CrossCurrencyDynamics) -> list[OpenConversions]:
    """rows: the flows with an FX fixing."""
    flows, names = builder.flows, builder.positions.currencies
    trades, paid, stated = flows.trade[rows], flows.currency[rows], flows.fx_currency[rows]
    fixings, deliveries = flows.fx_fixing[rows].astype(np.int64), flows.fx_delivery[rows].astype(np.int64)

    rates, rate_of_row = distinct_rows(stated, paid, fixings, deliveries)
    factors, days = builder.new_factors(len(rates)), fixings[rates]
    stated_bonds, paid_bonds = (builder.bond_lines(side[rates], deliveries[rates], days) for side in (stated, paid))
    builder.decide(days, stated_bonds, factors, numeraire=paid_bonds)
    resets, reset_of_row = distinct_rows(trades, rate_of_row)
    builder.hold_flows(rows, reset_of_row, factors[rate_of_row[resets]], fixings[resets])

    legs, leg_of_row = distinct_rows(stated, paid, trades)
    lines, last_fixings = builder.new_lines(len(legs)), np.zeros(len(legs), np.int64)
    np.maximum.at(last_fixings, leg_of_row, fixings)
    for _, seen in builder.see(trades[legs], stated[legs], stop=last_fixings):
        builder.hold(seen, lines, np.ones(len(legs)), trades[legs])

    weights = np.concatenate([flows.value[rows], flows.floating[rows], -flows.floating[rows]])
    maturities = np.concatenate([flows.payment[rows], flows.start[rows], flows.end[rows]])[weights != 0]
    source = np.tile(np.arange(len(rows)), 3)[weights != 0]
    examples, merged = distinct_rows(leg_of_row[source], rate_of_row[source], maturities)
    source, weights = source[examples], np.bincount(merged, weights[weights != 0]).astype(np.float64)
    bonds = _Bonds(lines[leg_of_row[source]], fixings[source], deliveries[source], maturities[examples], weights)
    formulas = []
    for row in distinct_rows(stated, paid)[0].tolist():
        own = (stated[source] == stated[row]) & (paid[source] == paid[row])
        of_pair = _Bonds._make(column[own] for column in bonds)
        formulas.append(OpenConversions(names[stated[row]], names[paid[row]], of_pair, dynamics))
    return formulas
