"""Swaptions, and strips under least squares: a line for each continuation, and for what each exercise enters."""

from dataclasses import dataclass, field, replace

import numpy as np

from cva_cli.base.arrays import Integers, Reals
from cva_cli.engine.line_builder import LineBuilder
from cva_cli.engine.linear.terms import NONE, Postings
from cva_cli.engine.options.contracts import Continuations, FillContinuations, Option, OptionPricer, Output
from cva_cli.engine.options.time_value import pricing_days
from cva_cli.engine.plans import Fill, Request
from cva_cli.engine.tile import Tile


@dataclass(eq=False)
class OpenRights:
    """The Formula for one currency's continuations. Each right has one, from the right before it to its own day."""

    currency: str
    pricer: OptionPricer
    lines: Integers  # (rights,)
    rights: Continuations  # with the day on which each is decided
    opens: Integers  # the day of the right before, or 0
    _planned: dict[tuple[object, ...], FillContinuations] = field(default_factory=dict)  # the last request's

    def new_pass(self) -> "OpenRights":
        return replace(self, pricer=self.pricer.new_pass(), _planned={})

    def inputs(self, lines: Integers) -> Integers:
        return lines[:0]

    def plan(self, request: Request) -> Fill | None:
        wanted = request.among(self.lines)
        if not len(wanted):
            return None
        key = request.span, wanted.tobytes()
        if key not in self._planned:
            days = pricing_days(request.span, self.opens[wanted], self.rights.day[wanted])
            continuations = Continuations(self.rights.option[wanted], self.rights.right[wanted], days)
            self._planned = {key: self.pricer.plan(continuations)}
        fill_continuations, rows = self._planned[key], request.rows(self.lines[wanted])
        rows = np.where(self.rights.day[wanted] > request.days[0], rows, NONE)

        def fill(tile: Tile, values: Reals) -> None:
            output = Output(request.days, rows, tile.fx_factors(self.currency, request.days), values)
            fill_continuations(tile.paths.rates(self.currency), output)

        return fill


def set_out_rights(builder: LineBuilder, options: list[Option], currency: int, pricer: OptionPricer) -> OpenRights:
    """For options in one currency, which is a position in Positions.currencies."""
    counts = np.array([len(option.days) for option in options])
    owner = np.repeat(np.arange(len(options)), counts)
    right = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    rights = Continuations(owner, right, np.concatenate([option.days for option in options]))
    opens, lines = np.where(right == 0, 0, np.roll(rights.day, 1)), builder.new_lines(len(owner))
    trades = np.array([option.trade for option in options])[owner]
    positions = np.array([option.flows.position[0] for option in options])[owner]
    exclusive = ~np.array([option.is_strip for option in options])[owner]
    unused = np.full(len(owner), NONE)  # the factor that is one where no earlier right was used
    unused[exclusive & (right > 0)] = builder.new_factors(int((exclusive & (right > 0)).sum()))
    currencies = np.full(len(owner), currency)
    for _, seen in builder.see(trades, currencies, first=opens, stop=rights.day):
        builder.hold(seen, lines, positions, trades, unused)

    taken, swaps, numeraires = builder.new_factors(len(owner)), np.full(len(owner), NONE), np.full(len(owner), NONE)
    in_cash = builder.positions.trades.cash_settled[trades]
    if len(physical := np.flatnonzero(exclusive & ~in_cash)):
        rows, groups = _entered_flows(options, rights, physical)
        swaps[physical] = builder.hold_flows(rows, groups, taken[physical], rights.day[physical])
    if len(cash := np.flatnonzero(exclusive & in_cash)):
        # The swap is valued on that one day. What is paid for it earns interest for as long as it stays unpaid.
        (rows, groups), days = _entered_flows(options, rights, cash), rights.day[cash]
        swaps[cash] = builder.new_lines(len(cash))
        builder.postings.append(Postings(rows, swaps[cash][groups], np.ones(len(rows)), days[groups], days[groups] + 1))
        numeraires[cash] = builder.bond_lines(currencies[cash], np.zeros_like(days), days)
        for _, seen in builder.see(trades[cash], currencies[cash], paid=days, first=days):
            builder.hold(seen, numeraires[cash], positions[cash], trades[cash], taken[cash])
    decided, followed = np.flatnonzero(exclusive), right + 1 < counts[owner]
    builder.decide(
        rights.day[decided],
        swaps[decided],
        taken[decided],
        given_up=np.where(followed, lines + 1, NONE)[decided],
        numeraire=numeraires[decided],
        open_before=unused[decided],
        open_after=np.where(followed, np.roll(unused, -1), NONE)[decided],
    )
    return OpenRights(builder.positions.currencies[currency], pricer, lines, rights, opens)


def _entered_flows(options: list[Option], rights: Continuations, chosen: Integers) -> tuple[Integers, Integers]:
    """The book's rows that each chosen right enters, one right after another, and each row's place in `chosen`."""
    pairs = zip(rights.option[chosen].tolist(), rights.right[chosen].tolist(), strict=True)
    rows = [options[number].rows[options[number].periods(right)] for number, right in pairs]
    return np.concatenate(rows), np.repeat(np.arange(len(rows)), [len(own) for own in rows])
