"""The collateral of each netting set as the rules count it, and its margin period of risk."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from cva_cli.analytics.capital.parameters import Parameters, capital_settings
from cva_cli.analytics.capital.sa_ccr import Margins
from cva_cli.analytics.case import Case
from cva_cli.base.arrays import Floats
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.inputs.schemas.values import Tenor


def business_days(tenor: Tenor, parameters: Parameters) -> float:
    """The length of a tenor, at five business days to the week."""
    year = parameters.days_per_year
    return tenor.count * {"BD": 1, "D": 5 / 7, "W": 5, "M": year / 12, "Y": year}[tenor.unit]


def margin_period_floors(case: Case, parameters: Parameters) -> dict[str, int]:
    """In business days, for each netting set with a CSA: the floor under daily calls, plus N - 1 for calls every N."""
    portfolio, trades = case.inputs.portfolio, case.book.trades
    sizes, stated = (
        Counter(trades.netting_set[trades.status == "live"]),
        capital_settings(case.inputs).margin_period_floors,
    )
    floors = {}
    for each in portfolio.netting_sets:
        if each.csa:
            entry = portfolio.counterparties.get(each.counterparty)
            own = business_days(stated[each.id], parameters) if each.id in stated else parameters.margin_period_days
            if sizes[each.id] > parameters.large_set_trades and not (entry and entry.clearing_house):
                own = max(own, parameters.large_set_days)
            floors[each.id] = math.ceil(own) + math.ceil(business_days(each.csa.call_frequency, parameters)) - 1
    return floors


def margins_of(case: Case, values: Floats, initial_margins: Mapping[str, float], parameters: Parameters) -> Margins:
    """From each netting set's value today, (sets,), and the initial margin that we hold in it."""
    sets, floors = case.priced_book.sets, margin_period_floors(case, parameters)
    csas = {each.id: each.csa for each in case.inputs.portfolio.netting_sets if each.csa}
    margins = Margins(np.zeros(len(sets), np.bool_), *np.zeros((5, len(sets))))
    for row, name in enumerate(sets.tolist()):
        if agreement := case.agreements.get(name):
            price = case.market.fx.price(agreement.currency)
            collateral, independent, absorbed = _collateral(agreement, values[row] / price)
            initial = initial_margins.get(name, 0.0)
            margins.collateral[row], margins.independent[row] = (
                collateral * price + initial,
                independent * price + initial,
            )
            if math.isfinite(agreement.threshold):
                margins.margined[row] = True
                margins.threshold[row] = (agreement.threshold - absorbed) * price
                margins.minimum_transfer[row] = agreement.minimum_transfer * price
                margins.margin_period[row] = max(business_days(csas[name].margin_period, parameters), floors[name])
    return margins


def _collateral(agreement: Agreement, value: float) -> tuple[float, float, float]:
    """All the collateral, its independent part, and the independent amount that a threshold keeps from being posted.

    All are in the agreement's currency. The balance is the one that a simulation opens with.
    """

    def required(value: float) -> float:
        covered = value + agreement.netted_amount
        return max(covered - agreement.threshold, 0) - max(-covered - agreement.own_threshold, 0)

    def after_haircut(counted: float) -> float:
        haircut = max(agreement.haircut, 1 - agreement.valuation_percentage)
        return (counted - haircut * abs(counted)) / agreement.valuation_percentage

    standing, apart = required(0.0), agreement.independent_amount - agreement.netted_amount
    given = agreement.balance
    balance = required(value) if given is None else standing + given * agreement.valuation_percentage
    return (
        after_haircut(balance) + after_haircut(apart),
        after_haircut(standing) + after_haircut(apart),
        agreement.netted_amount - standing,
    )
