"""From users' trades to the book."""

from operator import attrgetter

import numpy as np

from cva_cli.base.arrays import Integers, Names
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.limits import MAXIMUM_MEMORY
from cva_cli.inputs.schemas.trade import FX_TYPES, TradeSpec
from cva_cli.market.market import Market
from cva_cli.products.book import NO_BREAK, Book, Descriptions, Periods, Trades
from cva_cli.products.fees import fee_rows
from cva_cli.products.flows import Payoff
from cva_cli.products.formulas import Formulas
from cva_cli.products.fx_trades import fx_rows
from cva_cli.products.groups import Group, Grouper
from cva_cli.products.notices import warn_of_book
from cva_cli.products.par import struck_at_par
from cva_cli.products.period_table import PeriodTable
from cva_cli.products.rate_trades import RateTrades, rough_period_count
from cva_cli.products.resolution import Resolution

_BLOCK = 4096  # trades at a time, so that the working arrays stay small
_BYTES_PER_PERIOD = 400  # here and in the engine


def resolve_book(trades: list[TradeSpec], market: Market, findings: Findings, described: bool = False) -> Book:
    """The book, with its Descriptions if `described`. A trade that is at fault goes into `findings` and is left out."""
    specs = list(trades)
    for key in "id", "netting_set", "counterparty":  # stable sorts by plain text are quicker than one by tuples
        specs.sort(key=attrgetter(key))
    resolution = Resolution(specs, market, findings)
    periods, descriptions = _periods(resolution, described)
    resolution.report_currencies()
    _refuse_late_breaks(resolution)
    formulas = Formulas.joined(resolution.formulas.parts)
    book = Book(_trades(resolution, periods), periods, tuple(market.curves), formulas, descriptions)
    sound = np.ones(len(specs), np.bool_)
    if resolution.refused:
        sound[list(resolution.refused)] = False
        book = book.take(sound)
    positions = np.flatnonzero(sound)
    book = _at_par(book, positions, resolution)
    doubts = {warning: np.isin(positions, list(doubted)) for warning, doubted in resolution.doubts.items()}
    warn_of_book(book, doubts, resolution.cash_fixed[positions], market, findings)
    return book


def _periods(resolution: Resolution, described: bool) -> tuple[Periods, Descriptions | None]:
    specs, grouper = resolution.trades, Grouper(resolution)
    blocks = [range(len(specs))[first : first + _BLOCK] for first in range(0, len(specs), _BLOCK)]
    groups = [list(grouper.groups([each for each in block if specs[each].type not in FX_TYPES])) for block in blocks]
    count = sum(rough_period_count(group) for block in groups for group in block) + 4 * len(specs)
    if count * _BYTES_PER_PERIOD > MAXIMUM_MEMORY:
        cause = f"the trades have about {count:,} periods, past the memory limit of {MAXIMUM_MEMORY >> 30} GiB"
        resolution.findings.fault(Place(specs[0].file), cause, "Check their frequencies, or split the book")
        resolution.refused.update(range(len(specs)))
        return PeriodTable(0, described).finished()
    table = PeriodTable(count, described)
    for block in blocks:
        own_groups = groups.pop(0)  # so that their memory is freed as the table grows
        parts = [rows for group in own_groups for rows in RateTrades(group, resolution).rows()]
        parts += fx_rows([each for each in block if specs[each].type in FX_TYPES], resolution)
        if with_fees := [each for each in block if specs[each].flows and each not in resolution.refused]:
            parts += fee_rows(with_fees, _leg_currencies(with_fees, own_groups, specs), resolution)
        table.append(parts)
    return table.finished()


def _leg_currencies(positions: list[int], groups: list[Group], specs: list[TradeSpec]) -> dict[int, set[str]]:
    """The currencies of each of these trades."""
    currencies = {position: {specs[position].buy_currency, specs[position].sell_currency} for position in positions}
    for group in groups:
        own = {leg.conventions.currency for leg in group.legs}
        currencies |= {position: own for position in group.positions.tolist() if position in currencies}
    return currencies


def _trades(resolution: Resolution, periods: Periods) -> Trades:
    specs, break_days = resolution.trades, resolution.break_day

    def names(key: str) -> Names:
        return np.fromiter(map(attrgetter(key), specs), object, len(specs))

    last_payment = np.zeros(len(specs), np.int64)
    np.maximum.at(last_payment, periods.trade, periods.payment)
    status = np.array(["matured", "live"], object)[np.sign(last_payment)]
    exercises = np.empty(len(specs), object)
    exercises.fill(())
    for position, days in resolution.exercises.items():
        own = slice(*np.searchsorted(periods.trade, [position, position + 1]))
        entered = periods.payoff[own] != Payoff.LINEAR
        # A date after the notional has run down to nothing gives no right to anything.
        last_start = periods.accrual_start[own][entered].max(initial=-1)
        exercises[position] = days = tuple(day for day in days if day <= last_start)
        if not last_payment[position] and not resolution.closed_out[position]:
            status[position] = "expired"
        elif days and specs[position].settlement == "cash" and specs[position].type == "swaption":
            last_payment[position] = periods.payment[own][~entered].max(initial=days[-1])
    return Trades(
        id=names("id"),
        counterparty=names("counterparty"),
        netting_set=names("netting_set"),
        type=names("type"),
        status=status,
        fixed_rate=resolution.rate,
        exercises=exercises,
        cash_settled=(names("settlement") == "cash") & np.isin(np.arange(len(specs)), list(resolution.exercises)),
        last_payment=np.minimum(last_payment, np.maximum(break_days, 0)),
        break_day=break_days,
        currency=resolution.currency,
        notional=np.where(status == "live", resolution.notional, np.nan),
        end=resolution.end,
    )


def _refuse_late_breaks(resolution: Resolution) -> None:
    break_days = resolution.break_day
    # An end that has rolled back can be a few days before a break on the end as it was stated.
    for position in np.flatnonzero((break_days != NO_BREAK) & (break_days > resolution.end + 7)).tolist():
        if position not in resolution.refused:
            end = resolution.market.dates(resolution.end[position])
            cause = f"the break_date {resolution.trades[position].break_date} is after the end, {end}"
            resolution.refuse(position, cause, "Correct it, or remove it")


def _at_par(book: Book, positions: Integers, resolution: Resolution) -> Book:
    """Fill in the rates written as `par`. `positions` are those of the book's trades in the resolution."""
    at_par = resolution.at_par[positions] & (book.trades.status == "live")
    if not at_par.any():
        return book
    book = struck_at_par(book, at_par, resolution.market)
    cause = "there is no par rate, as no rate makes what is left worth nothing"
    resolution.refuse_each(positions[at_par & np.isnan(book.trades.fixed_rate)], cause, "State the rate")
    return book
