"""European FX options: an exchange of two bonds until expiry, and from then on the forward where it was exercised."""

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.line_builder import LineBuilder
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.options.exchange import ExchangeOptions, Exchanges
from cva_cli.models.cross_currency.cross_currency_paths import CrossCurrencyDynamics


def set_out_fx_options(builder: LineBuilder, rows: Integers, dynamics: CrossCurrencyDynamics) -> ExchangeOptions:
    """rows: the two flows of each option."""
    flows, terms, names = builder.flows, builder.positions.trades, builder.positions.currencies
    bought, sold = rows[flows.value[rows] > 0], rows[flows.value[rows] < 0]
    trades, deliveries, positions = flows.trade[bought], flows.payment[bought], flows.position[bought]
    expiries = np.array([days[0] for days in terms.exercises[trades]], np.int64)
    currencies = np.stack([flows.currency[bought], flows.currency[sold], terms.currency[trades]])
    in_cash = terms.cash_settled[trades]
    currencies[2] = np.where(in_cash, currencies[2], currencies[0])
    lines = builder.bond_lines(currencies.ravel(), np.tile(deliveries, 3), np.tile(deliveries, 3))
    received, paid, settled = lines.reshape(3, -1)
    amounts, taken = (flows.value[bought], -flows.value[sold]), builder.new_factors(len(trades))

    numeraires = np.where(in_cash, settled, NONE)
    builder.decide(expiries, received, taken, ratio=amounts[1] / amounts[0], given_up=paid, numeraire=numeraires)
    for chosen, currency, line, amount in (
        (~in_cash, currencies[0], received, amounts[0]),
        (~in_cash, currencies[1], paid, -amounts[1]),
        (in_cash, currencies[2], settled, amounts[0]),
    ):
        for _, seen in builder.see(trades[chosen], currency[chosen], paid=deliveries[chosen], first=expiries[chosen]):
            builder.hold(seen, line[chosen], (positions * amount)[chosen], trades[chosen], taken[chosen])

    # A view that moves an FX rate moves the option's moneyness, so each view has its own lines.
    exchanges, options = [], []
    for view, seen in builder.see(trades, currencies[0], stop=expiries):
        item, own = seen.item, builder.new_lines(len(trades))
        builder.hold(seen._replace(scale=np.ones(len(item))), own, positions, trades)
        more, less = (
            amount[item] * view.scales[terms.netting_set[trades[item]], currency[item]]
            for amount, currency in zip(amounts, currencies, strict=False)
        )
        exchanges.append(Exchanges(own[item], received[item], more, paid[item], less))
        options.append(item)
    option_of_line, pairs = np.concatenate(options), currencies[0] * len(names) + currencies[1]

    def variances(days: Integers, wanted: Integers) -> Floats:
        option, result = option_of_line[wanted], np.empty((len(days), len(wanted)))
        for pair in np.unique(pairs[option]).tolist():
            places = np.flatnonzero(pairs[option] == pair)
            expiry, (one, other) = expiries[option[places]], divmod(pair, len(names))
            result[:, places] = dynamics.forward_variance(
                (names[one], names[other]), np.minimum(days[:, None], expiry), expiry, deliveries[option[places]]
            )
        return result

    return ExchangeOptions(Exchanges._make(map(np.concatenate, zip(*exchanges, strict=True))), variances)
