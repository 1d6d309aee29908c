"""From users' trades to the book."""

from collections import defaultdict
from dataclasses import fields, replace
from itertools import compress
from operator import attrgetter

import numpy as np

from cva_cli.base.arrays import Columns, Flags, Floats, Names
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.limits import MAXIMUM_MEMORY
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.market.market import Market
from cva_cli.market.rates.indices import NO_LOOKBACK, Index, known_name, unknown_index
from cva_cli.products.book import NO_BREAK, Book, Periods, Trades
from cva_cli.products.conventions import Group, Refusals, groups
from cva_cli.products.legs import legs
from cva_cli.products.notices import some, warn_of_book
from cva_cli.products.pricing import par_rates

_BLOCK = 4096  # trades at a time, so that the working arrays stay small
_BYTES_PER_PERIOD = 400  # here and in the engine
_TYPES: dict[str, type] = {"known": np.float64, "annuity": np.float64, "notional": np.float64, "overnight": np.bool_}
_TYPES |= {"payoff": np.int8, "position": np.int8}


def resolve_book(trades: list[TradeSpec], market: Market, findings: Findings) -> Book:
    """A trade that is at fault goes into `findings` and is left out."""
    specs = sorted(trades, key=attrgetter("counterparty", "netting_set", "id"))
    refusals = Refusals(specs, findings)
    indices = _indices(market, refusals)
    everything = range(len(specs))
    blocks = [list(groups(everything[first : first + _BLOCK], indices, refusals)) for first in everything[::_BLOCK]]
    written = np.array([spec.strike if spec.fixed_rate is None else spec.fixed_rate for spec in specs], object)
    at_par = written == "par"
    rates = np.where(at_par, 0.0, written).astype(np.float64)
    periods = _periods(blocks, rates, market, refusals)
    book = Book(_trades(specs, rates, periods, market), periods, tuple(market.curves))
    _check_curves(book, indices, market, refusals)
    if refusals.positions:
        sound = ~np.isin(everything, list(refusals.positions))
        book, specs, at_par = book.take(sound), list(compress(specs, sound)), at_par[sound]
    book = _at_par(book, at_par & (book.trades.status == "live"), specs, market, findings)
    warn_of_book(book, specs, market, findings)
    return book


def _indices(market: Market, refusals: Refusals) -> dict[str, Index]:
    """Each index by the name that trades give it. Refuses the trades that cannot be on theirs."""
    names = {written: known_name(written, market.indices) for written in {trade.index for trade in refusals.trades}}
    indices = {written: market.indices[name] for written, name in names.items() if name is not None}
    foreign = defaultdict(list)
    for position, trade in enumerate(refusals.trades):
        index = indices.get(trade.index)
        if index is None:
            refusals.positions.add(position)
            if not market.given.has("indices", trade.index):
                refusals.add(position, *unknown_index(trade.index, market.indices))
        elif index.currency != market.currency:
            foreign[index.currency].append(position)
        elif index.tenor is None and trade.type in ("cap", "floor"):
            cause = f"a {trade.type} on the overnight index {index.name} is not supported"
            refusals.add(position, cause, "Use a term index, or take the trade out of the book")
        elif index.tenor is None and trade.fixing_lag:
            refusals.add(position, *NO_LOOKBACK)
    for currency, positions in foreign.items():
        ids = some([refusals.trades[position].id for position in positions])
        cause = f"the book mixes currencies: it is in {market.currency}, but has {ids} in {currency}"
        refusals.add(positions[0], cause, "Run each currency as a book of its own")
        refusals.positions.update(positions)
    return indices


def _periods(blocks: list[list[Group]], rates: Floats, market: Market, refusals: Refusals) -> Periods:
    count = sum(group.most_periods() for block in blocks for group in block)
    if count * _BYTES_PER_PERIOD > MAXIMUM_MEMORY:
        cause = f"the trades have about {count:,} periods, past the memory limit of {MAXIMUM_MEMORY >> 30} GiB"
        refusals.findings.fault(Place(refusals.trades[0].file), cause, "Check their frequencies, or split the book")
        refusals.positions.update(range(len(refusals.trades)))
        blocks, count = [], 0
    # The room that is never written to takes no memory.
    columns: Columns = {column.name: np.empty(count, _TYPES.get(column.name, np.int64)) for column in fields(Periods)}
    filled = 0
    for block in filter(None, blocks):
        parts = [leg for group in block for leg in legs(group, rates[group.positions], market, refusals)]
        order = np.argsort(np.concatenate([part["trade"] for part in parts]), kind="stable")
        for name, column in columns.items():
            pieces = [part[name] if name in part else np.zeros(len(part["trade"]), column.dtype) for part in parts]
            column[filled : filled + len(order)] = np.concatenate(pieces).take(order)
        filled += len(order)
    return Periods(*(column[:filled] for column in columns.values()))


def _trades(specs: list[TradeSpec], rates: Floats, periods: Periods, market: Market) -> Trades:
    def names(key: str) -> Names:
        return np.fromiter(map(attrgetter(key), specs), object, len(specs))

    types = names("type")
    last_payment = np.zeros(len(specs), np.int64)
    np.maximum.at(last_payment, periods.trade, periods.payment)
    status = np.array(["matured", "live"], object)[np.sign(last_payment)]
    exercises = np.empty(len(specs), object)
    exercises.fill(())
    for position in np.flatnonzero(types == "swaption"):
        spec = specs[position]
        if status[position] != "live":
            status[position] = "expired"
            continue
        # A date after the notional has run down to nothing gives no right to anything.
        first, stop = np.searchsorted(periods.trade, [position, position + 1])
        last_start = periods.accrual_start[first:stop].max()
        exercises[position] = tuple(day for day in map(market.day, spec.exercise) if 0 <= day <= last_start)
        if spec.settlement == "cash":
            last_payment[position] = exercises[position][-1]
    return Trades(
        id=names("id"),
        counterparty=names("counterparty"),
        netting_set=names("netting_set"),
        type=types,
        status=status,
        fixed_rate=rates,
        exercises=exercises,
        cash_settled=names("settlement") == "cash",
        last_payment=last_payment,
        break_day=np.full(len(specs), NO_BREAK),
        currency=np.full(len(specs), market.currency, object),
    )


def _check_curves(book: Book, indices: dict[str, Index], market: Market, refusals: Refusals) -> None:
    lacking = {written: index.name for written, index in indices.items() if index.name not in market.curves}
    for position in np.flatnonzero(book.trades.status == "live").tolist() if lacking else ():
        if name := lacking.get(refusals.trades[position].index):
            refusals.positions.add(position)
            if not market.given.has("curves", name):
                refusals.add(position, f"there is no curve for {name}", "Add it under curves in the market file")


def _at_par(book: Book, at_par: Flags, specs: list[TradeSpec], market: Market, findings: Findings) -> Book:
    """Fill in the rates written as `par`, which stand at zero so far."""
    trades, periods = book.trades, book.periods
    if not at_par.any():
        return book
    found, rates = par_rates(book.take(at_par), market), np.zeros(len(specs))
    for position in np.flatnonzero(at_par)[np.ma.getmaskarray(found)]:
        findings.fault(
            specs[position].place, "there is no par rate, as no fixed coupon is left to pay", "State the rate"
        )
    rates[at_par] = np.ma.filled(found, 0.0)
    periods = replace(periods, known=periods.known + periods.annuity * rates[periods.trade])
    return replace(book, trades=replace(trades, fixed_rate=trades.fixed_rate + rates), periods=periods)
