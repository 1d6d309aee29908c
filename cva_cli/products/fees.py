"""The fees and premiums that any trade can have."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cva_cli.base.arrays import Columns
from cva_cli.products.book import NO_DATE, Kind
from cva_cli.products.groups import beyond_limit, last_day
from cva_cli.products.resolution import Resolution


def fee_rows(positions: Sequence[int], currencies: Mapping[int, set[str]], resolution: Resolution) -> Iterator[Columns]:
    """Rows for the unpaid `flows` of these trades, in our own signs. `currencies` are those of each trade's legs."""
    calendar, by_currency = resolution.market.calendar, defaultdict(list)
    latest = last_day(calendar)
    for position in positions:
        own = sorted(currencies[position])
        for fee in resolution.trades[position].flows:
            day = calendar.day(fee.date)
            if fee.currency is None and len(own) > 1:
                cause = f"the flow of {fee.date} has no currency, and the trade is in {' and '.join(own)}"
                resolution.refuse(position, cause, "Add it")
            elif day > latest:
                resolution.refuse(position, beyond_limit("the date of a flow", day, calendar), "Correct it")
            elif day > 0 and fee.amount and not resolution.closed_out[position]:
                by_currency[fee.currency or own[0]].append((position, day, fee.amount))
    for currency, fees in sorted(by_currency.items()):
        trade, days, amounts = map(np.array, zip(*fees, strict=True))
        yield {
            "trade": trade,
            "position": np.array(1),
            "currency": np.array(resolution.currency_code(currency, trade)),
            "accrual_start": days,
            "payment": days,
            "known": amounts,
            "kind": np.array(Kind.FEE),
            "fixing_day": np.array(NO_DATE),
        }
