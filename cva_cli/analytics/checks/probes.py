"""Made-up netting sets whose discounted mean value or exposure is known exactly. The engine values them as usual."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.engine.positions import Positions
from cva_cli.market.rates.curve import Curve
from cva_cli.models.black import black_price, caplet_volatility
from cva_cli.models.hull_white.jamshidian import flows_option, positive_parts
from cva_cli.models.hull_white.tree import tree_options
from cva_cli.models.hull_white.variance_law import variance_rule
from cva_cli.models.parameters import HullWhite, HullWhiteCir, MarketModel, Model, decay_integral
from cva_cli.products.flows import Flows

TREE_STEPS = 600
TREE_ERROR = 5e-3
_MOST_OPTIONS = 20
_SCHEME_ERROR = 2e-3  # of the time steps under CIR and the market model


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
        if isinstance(model, MarketModel):
            self._add_caplets(model, last)
        else:
            self._add_swaps(model, last)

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

    def _add_swaps(self, model: HullWhite | HullWhiteCir, last: int) -> None:
        """On a reset date, a swap's discounted EE is the price of the swaption on what is left of it."""
        days = np.unique(np.linspace(0, last, int(np.clip(last // 182, 2, _MOST_OPTIONS)) + 1).astype(np.int64))
        if len(days) < 3:
            return
        if isinstance(model, HullWhiteCir):  # its formula holds at the money, so each expiry has a swap of its own
            for first in range(1, len(days) - 1):
                maturities, values = self._add_par_swap(days[first:]).as_bonds()
                price = _cir_option(model, days[first] / DAYS_PER_YEAR, maturities / DAYS_PER_YEAR, values)
                self._add_swaptions("swaption_formula", days[first : first + 1], np.array([price]), _SCHEME_ERROR)
            return
        flows = self._add_par_swap(days)
        rights = [(expiry, *flows.take(flows.start >= expiry).as_bonds()) for expiry in days[1:-1].tolist()]
        prices = [flows_option(model, day / DAYS_PER_YEAR, at / DAYS_PER_YEAR, values) for day, at, values in rights]
        self._add_swaptions("swaption_formula", days[1:-1], np.array(prices), 0.0)
        on_tree = tree_options(model, self._curve, [[right] for right in rights], TREE_STEPS)
        self._add_swaptions("swaption_tree", days[1:-1], on_tree, TREE_ERROR)

    def _add_par_swap(self, days: Integers) -> Flows:
        """A payer swap on a notional of one, which resets and pays on `days`."""
        factors, accruals = self._curve.discount(days), np.diff(days) / DAYS_PER_YEAR
        coupons = accruals * factors[1:] * (factors[0] - factors[-1]) / (accruals @ factors[1:])
        floating = factors[:-1] * (days[:-1] > 0)
        self._sets.append(_flows(len(self._sets), days[1:], -np.diff(factors) - coupons, days[:-1], floating))
        return self._sets[-1]

    def _add_swaptions(self, check: str, expiries: Integers, prices: Floats, error: float) -> None:
        number = len(self._sets) - 1
        self.targets.append(Target(check, "payer swap at par", number, True, expiries, prices, error * prices + 1e-6))

    def _add_caplets(self, model: MarketModel, last: int) -> None:
        """On its fixing date, the discounted EE of a forward rate agreement is the price of the caplet."""
        volatilities, count = caplet_volatility(model), int(np.searchsorted(model.days, last, "right"))
        for k in range(1, count - 1, -(-count // _MOST_OPTIONS)):
            fixing, payment, number = model.days[k : k + 1], model.days[k + 1 : k + 2], len(self._sets)
            factor, accrual, forward = self._curve.discount(payment), model.accruals[k], model.forwards[k]
            self._sets.append(_flows(number, payment, np.zeros(1), fixing, factor * (1 + accrual * forward)))
            shifted = forward + model.displacement
            price = factor * accrual * black_price(shifted, shifted, volatilities[k] * np.sqrt(fixing / DAYS_PER_YEAR))
            allowance = _SCHEME_ERROR * price + 1e-9
            self.targets.append(Target("caplet", "at the money", number, True, fixing, price, allowance))


def _cir_option(model: HullWhiteCir, expiry: float, times: Floats, values: Floats) -> float:
    if max(model.initial, model.long_run * model.reversion) == 0:
        return 0.0
    loadings = decay_integral(model.mean_reversion, times - expiry)
    (variances,), (weights,) = variance_rule(model, np.array([expiry]), float(loadings.max()))
    return float(weights @ positive_parts(np.outer(np.sqrt(variances), loadings), np.tile(values, (len(weights), 1))))
