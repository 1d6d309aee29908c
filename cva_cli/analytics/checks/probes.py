"""Made-up netting sets whose discounted mean value or exposure is known exactly. The engine values them as usual."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.engine.positions import Positions
from cva_cli.market.rates.curve import Curve
from cva_cli.models.known_prices import KnownOption
from cva_cli.models.registry import Model, definition_of
from cva_cli.products.flows import Flows


@dataclass(frozen=True, eq=False)
class Target:
    """What one netting set must show on some days."""

    check: str
    name: str
    set: int
    exposure: bool  # discounted EE, or else the discounted mean value
    days: Integers
    exact: Floats
    allowance: Floats  # for what is not Monte Carlo noise
    trained: bool = False  # a regression's own noise comes on top


def _flows(trade: int, payments: Integers, values: Floats, starts: Integers, floating: Floats) -> Flows:
    rows = len(payments)
    return Flows(
        trade=np.full(rows, trade),
        payoff=np.zeros(rows, np.int8),
        position=np.ones(rows, np.int8),
        value=values,
        floating=floating,
        annuity=np.zeros(rows),
        accrual_start=starts,
        fixing=starts,
        start=starts,
        end=payments,
        payment=payments,
        overnight=np.zeros(rows, np.bool_),
        currency=np.zeros(rows, np.int8),
        compounds=np.zeros(rows, np.bool_),
        fx_currency=np.zeros(rows, np.int8),
        fx_fixing=np.zeros(rows, np.int32),
        fx_delivery=np.zeros(rows, np.int32),
    )


class Probes:
    def __init__(self, model: Model, curve: Curve, grid: Integers, horizon: int) -> None:
        self._curve, self._horizon = curve, horizon
        self._sets: list[Flows] = []
        self.targets: list[Target] = []
        last = int(grid[-1])
        for maturity in sorted({last // 2 + 1, last + 1}):
            self._add_bond(maturity, grid[(grid > 0) & (grid < maturity)])
        for option in definition_of(model).known_options(model, curve, last):
            self._add_option(option)

    def positions(self) -> Positions:
        sets = np.arange(len(self._sets))
        discounts = self._curve.discount(np.arange(self._horizon + 1))[None]
        return Positions(
            flows=Flows.joined(self._sets),
            netting_set=sets,
            exercises=np.empty(len(sets), np.object_),
            cash_settled=np.zeros(len(sets), np.bool_),
            agreements=[None] * len(sets),
            curve=np.zeros_like(sets),
            base=np.full(len(sets), -1),
            discounts=discounts,
        )

    def _add_bond(self, maturity: int, days: Integers) -> None:
        payments, number = np.array([maturity]), len(self._sets)
        price = self._curve.discount(payments)
        self._sets.append(_flows(number, payments, price, payments, np.zeros(1)))
        name, exact = f"{maturity / DAYS_PER_YEAR:.2f}-year zero", np.repeat(price, len(days))
        self.targets.append(Target("bond_price", name, number, False, days, exact, 1e-5 * exact))

    def _add_option(self, option: KnownOption) -> None:
        """On a reset date, a swap's discounted EE is the price of the option on what is left of it."""
        swap, number = option.swap, len(self._sets)
        self._sets.append(_flows(number, swap.end, swap.value, swap.start, swap.floating))
        self.targets += [
            Target(
                known.check,
                known.name,
                number,
                exposure=True,
                days=known.expiries,
                exact=known.prices,
                allowance=known.allowance,
            )
            for known in option.prices
        ]
