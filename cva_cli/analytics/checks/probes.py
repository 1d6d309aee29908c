"""Made-up netting sets whose discounted mean value or exposure is known exactly. The engine values them as usual."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.engine.positions import NettingSets, Positions, TradeTerms
from cva_cli.market.market import Market
from cva_cli.models.black import black_price
from cva_cli.models.cross_currency.forward_variance import forward_variance
from cva_cli.models.cross_currency.parameters import CrossCurrency
from cva_cli.models.known_prices import KnownOption
from cva_cli.models.registry import Model, definition_of
from cva_cli.products.book import NO_BREAK
from cva_cli.products.flows import Flows

_FX_OPTIONS = 5  # for each currency


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    """What one netting set must show on some days."""

    check: str
    name: str
    set: int
    days: Integers
    exact: Floats
    allowance: Floats  # for what is not Monte Carlo noise
    exposure: bool = False  # discounted EE, or else the discounted mean value
    trained: bool = False  # a regression's own noise comes on top


class Probes:
    """Bonds and options in some currencies, each on a notional that is worth one of the reporting currency today."""

    def __init__(self, model: Model, market: Market, currencies: Collection[str], grid: Integers) -> None:
        self._market, self._sets = market, list[Flows]()
        self.targets: list[Target] = []
        last = int(grid[-1])
        for code, currency in enumerate(market.currencies):
            if code and currency not in currencies:
                continue
            curve, prefix = market.discount_curve(currency), f"{currency} " if code else ""
            for maturity in sorted({last // 2 + 1, last + 1}):
                self._add_bond(code, prefix, maturity, grid[(grid > 0) & (grid < maturity)])
            rates = definition_of(model).rates_of(model, currency)
            for option in definition_of(rates).known_options(rates, curve, last):
                self._add_option(code, prefix, option)
            if code and isinstance(model, CrossCurrency):
                for expiry in np.unique(np.linspace(0, last, _FX_OPTIONS + 1).astype(np.int64))[1:].tolist():
                    self._add_fx_option(model, code, expiry)

    def positions(self, horizon: int) -> Positions:
        sets, currencies = np.arange(len(self._sets)), self._market.currencies
        zeros, nothing = np.zeros_like(sets), np.full(len(sets), None)
        return Positions(
            flows=Flows.joined(self._sets),
            trades=TradeTerms(sets, nothing, zeros > 0, zeros, zeros + NO_BREAK, nothing),
            sets=NettingSets(
                agreement=nothing,
                last_day=zeros + horizon,
                discounting=zeros,
                collateral=zeros,
                base=zeros - 1,
                on_default=np.ones((len(sets), len(currencies))),
            ),
            currencies=currencies,
            unit_values=self._market.discount.discount(np.arange(horizon + 1))[None],
        )

    def _add_set(
        self, currencies: list[int] | int, starts: Integers, payments: Integers, values: Floats, floating: Floats
    ) -> int:
        """A netting set of periods that fix on their start. Gives its number."""
        rows, number = len(payments), len(self._sets)
        self._sets.append(
            Flows(
                trade=np.full(rows, number),
                payoff=np.zeros(rows, np.int8),
                position=np.ones(rows, np.int8),
                currency=np.full(rows, currencies, np.int8),
                value=values,
                floating=floating,
                annuity=np.zeros(rows),
                accrual_start=starts,
                fixing=starts,
                start=starts,
                end=payments,
                payment=payments,
                overnight=np.zeros(rows, np.bool_),
                compounds=np.zeros(rows, np.bool_),
                fx_currency=np.zeros(rows, np.int8),
                fx_fixing=np.zeros(rows, np.int32),
                fx_delivery=np.zeros(rows, np.int32),
            )
        )
        return number

    def _add_bond(self, code: int, prefix: str, maturity: int, days: Integers) -> None:
        payments = np.array([maturity])
        price = self._market.discount_curve(self._market.currencies[code]).discount(payments)
        number, exact = self._add_set(code, payments, payments, price, np.zeros(1)), np.repeat(price, len(days))
        name = f"{prefix}{maturity / DAYS_PER_YEAR:.2f}-year zero"
        self.targets.append(
            Target(check="bond_price", name=name, set=number, days=days, exact=exact, allowance=1e-5 * exact)
        )

    def _add_option(self, code: int, prefix: str, option: KnownOption) -> None:
        """On a reset date, a swap's discounted EE is the price of the option on what is left of it."""
        swap = option.swap
        number = self._add_set(code, swap.start, swap.end, swap.value, swap.floating)
        self.targets += [
            Target(
                check=known.check,
                name=prefix + known.name,
                set=number,
                days=known.expiries,
                exact=known.prices,
                allowance=known.allowance,
                exposure=True,
            )
            for known in option.prices
        ]

    def _add_fx_option(self, model: CrossCurrency, code: int, expiry: int) -> None:
        """Likewise for a forward at the money, the day before its delivery."""
        currency, deliveries = self._market.currencies[code], np.full(2, expiry + 1)
        amount = float(self._market.discount.discount(deliveries)[0])
        number = self._add_set([code, 0], deliveries, deliveries, np.array([amount, -amount]), np.zeros(2))
        days = np.array([expiry])
        variance = forward_variance(model, currency, self._market.currency, start=0, expiry=days, delivery=days + 1)
        price, name = black_price(amount, amount, np.sqrt(variance)), f"{model.fx[currency].pair} at the money"
        self.targets.append(
            Target(
                check="fx_option_formula",
                name=name,
                set=number,
                days=days,
                exact=price,
                allowance=1e-5 * price + 1e-7,
                exposure=True,
            )
        )
