"""How swaptions, and strips under least squares, are set out: what is held while open, and what an exercise enters."""

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.engine.line_builder import Holdings, LineBuilder
from cva_cli.engine.linear.terms import NONE, Postings
from cva_cli.engine.options.contracts import Option, Rights


def set_out_rights(builder: LineBuilder, options: list[Option], currency: int) -> tuple[Integers, list[Holdings]]:
    """For options in one currency, which is a position in Positions.currencies.

    Gives a line for each of their Rights, which a pricer is to fill with the continuation's value for the decisions;
    and the netting sets' holdings of those continuations, which name rights in place of lines.
    """
    rights = Rights.of(options)
    count, followed = len(rights.day), np.append(rights.right[1:] > 0, False)
    lines, currencies = builder.new_lines(count), np.full(count, currency)
    trades = np.array([option.trade for option in options])[rights.option]
    positions = np.array([option.flows.position[0] for option in options])[rights.option]
    exclusive = ~np.array([option.is_strip for option in options])[rights.option]
    later = np.flatnonzero(exclusive & (rights.right > 0))
    unused = np.full(count, NONE)  # the factor that is one where no earlier right was used
    unused[later] = builder.new_factors(len(later))
    holdings = [
        Holdings.of(seen, np.arange(count), positions, trades, unused)
        for _, seen in builder.see(trades, currencies, first=rights.opens, stop=rights.day)
    ]

    taken, swaps, numeraires = builder.new_factors(count), np.full(count, NONE), np.full(count, NONE)
    in_cash = builder.positions.trades.cash_settled[trades]
    if len(physical := np.flatnonzero(exclusive & ~in_cash)):
        # The next right's line takes over the periods that it shares, so a Bermudan holds about one line at a time.
        rows, groups = _entered_flows(options, rights, physical)
        next_days = np.where(followed, np.roll(rights.day, -1), builder.horizon)[physical][groups]
        stops = np.where(builder.flows.accrual_start[rows] >= next_days, next_days, builder.horizon)
        swaps[physical] = builder.hold_flows(rows, groups, taken[physical], rights.day[physical], stops)
    if len(cash := np.flatnonzero(exclusive & in_cash)):
        # The swap is valued on that one day. What is paid for it earns interest for as long as it stays unpaid.
        (rows, groups), days = _entered_flows(options, rights, cash), rights.day[cash]
        swaps[cash] = builder.new_lines(len(cash))
        builder.postings.append(Postings(rows, swaps[cash][groups], np.ones(len(rows)), days[groups], days[groups] + 1))
        numeraires[cash] = builder.bond_lines(currencies[cash], np.zeros_like(days), days)
        for _, seen in builder.see(trades[cash], currencies[cash], paid=days, first=days):
            builder.hold(seen, numeraires[cash], positions[cash], trades[cash], taken[cash])
    decided = np.flatnonzero(exclusive)
    builder.decide(
        rights.day[decided],
        swaps[decided],
        taken[decided],
        given_up=np.where(followed, lines + 1, NONE)[decided],
        numeraire=numeraires[decided],
        open_before=unused[decided],
        open_after=np.where(followed, np.roll(unused, -1), NONE)[decided],
    )
    return lines, holdings


def _entered_flows(options: list[Option], rights: Rights, chosen: Integers) -> tuple[Integers, Integers]:
    """The book's rows that each chosen right enters, one right after another, and each row's place in `chosen`."""
    pairs = zip(rights.option[chosen].tolist(), rights.right[chosen].tolist(), strict=True)
    rows = [options[number].rows[options[number].periods(right)] for number, right in pairs]
    return np.concatenate(rows), np.repeat(np.arange(len(rows)), [len(own) for own in rows])
