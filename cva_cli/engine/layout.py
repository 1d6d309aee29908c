"""A book set out as lines: each kind of flow goes to the module that knows it. A layout never changes."""

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.fx.conversions import set_out_conversions
from cva_cli.engine.fx.options import set_out_fx_options
from cva_cli.engine.line_builder import Decisions, Holdings, LineBuilder
from cva_cli.engine.linear.ledger import Ledger
from cva_cli.engine.linear.slots import assign_slots, order_by_day
from cva_cli.engine.linear.terms import NONE, Terms, fixed_rates, take_apart
from cva_cli.engine.options.set_out import set_out_rate_options
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.views import Views
from cva_cli.models.cross_currency.cross_currency_paths import CrossCurrencyDynamics
from cva_cli.models.registry import dynamics_of
from cva_cli.products.flows import Flows, Payoff


def certain_values(flows: Flows) -> Floats:
    """Today's value to us of each flow that holds no open option, and zero for the others."""
    known_caplets = (flows.payoff == Payoff.CAPLET) & (flows.floating == 0)
    values = np.where(known_caplets, np.maximum(flows.value, 0), flows.value * (flows.payoff == Payoff.LINEAR))
    return np.asarray(values * flows.position)


class Layout:
    """The ledgers, formulas, holdings and decisions of a book under one model."""

    def __init__(self, positions: Positions, setup: SimulationSetup, threads: Threads, delay: int) -> None:
        """What the paths remember stays `delay` days past its last use, for the gradients that come late."""
        self.dynamics = dynamics_of(setup.model, setup.horizon)
        self.views = Views(positions, setup.default_days, setup.horizon)
        builder, flows = LineBuilder(positions, self.views, setup.horizon), positions.flows

        converted, accruing = flows.fx_fixing > 0, flows.overnight & (flows.floating != 0)
        plain = (flows.payoff == Payoff.LINEAR) | ((flows.payoff == Payoff.CAPLET) & ~accruing)
        builder.post_to_sets(np.flatnonzero(plain & ~converted))
        self.formulas, tabulated = set_out_rate_options(builder, setup, self.dynamics, threads)
        if converted.any() or (flows.payoff == Payoff.FX_OPTION).any():
            self._set_out_fx(builder)

        self.lines = builder.lines
        self.ledgers = self._ledgers(builder, delay)
        self.holdings, self.decisions, slots = _with_slots(builder, delay)
        self.factor_slots, self.tabulated = int(slots.max()) + 1, [each.with_slots(slots) for each in tabulated]
        codes = {*np.flatnonzero(np.bincount(flows.currency)).tolist(), *builder.unit_bonds}
        in_csas = {agreement.currency for agreement in positions.agreements if agreement}
        self.currencies = sorted({positions.currencies[code] for code in (0, *codes)} | in_csas)
        self.has_time_value = bool(self.tabulated or len(self.decisions.day) or self.formulas)

    def _set_out_fx(self, builder: LineBuilder) -> None:
        assert isinstance(self.dynamics, CrossCurrencyDynamics), "trades in a currency that the model lacks are refused"
        if len(rows := np.flatnonzero(builder.flows.payoff == Payoff.FX_OPTION)):
            self.formulas.append(set_out_fx_options(builder, rows, self.dynamics))
        if len(rows := np.flatnonzero(builder.flows.fx_fixing)):
            self.formulas += set_out_conversions(builder, rows, self.dynamics)

    def _ledgers(self, builder: LineBuilder, delay: int) -> list[Ledger]:
        """Take the posted flows apart into terms, with a ledger for each currency that has any."""
        flows, ledgers = builder.flows, []
        postings = builder.all_postings()
        paid_in = flows.currency[postings.flow]
        codes = sorted({*np.flatnonzero(np.bincount(paid_in)).tolist(), *builder.unit_bonds})
        for code in codes:
            own = postings.take(paid_in == code)
            rates, rate_of_flow = fixed_rates(flows, flows.currency == code)
            bonds, coupons = take_apart(flows, own, rate_of_flow)
            currency = builder.positions.currencies[code]
            ledgers.append(
                Ledger(
                    currency=currency,
                    dynamics=self.dynamics.rates(currency),
                    bonds=Terms.joined([bonds, *builder.unit_bonds.get(code, [])]),
                    coupons=coupons,
                    rates=rates,
                    delay=delay,
                )
            )
        return ledgers

    def needed_lines(self, lines: Integers) -> Integers:
        """Some lines, and all those that their formulas read, in order."""
        lines = np.unique(lines)
        return np.unique(np.concatenate([lines, *(formula.inputs(lines) for formula in self.formulas)]))


def _with_slots(builder: LineBuilder, delay: int) -> tuple[Holdings, Decisions, Integers]:
    """The holdings by holder and the decisions by day, with slots in place of factors; and each factor's slot."""
    holdings, decisions = Holdings.by_holder(builder.holdings), builder.all_decisions()
    # One spare entry at the end takes what is written for NONE.
    first_days, last_days = np.zeros((2, builder.factors + 1), np.int64)
    for factors in decisions.taken, decisions.open_after:
        first_days[factors] = decisions.day
    np.maximum.at(last_days, holdings.factor, holdings.leaves)
    np.maximum.at(last_days, decisions.open_before, decisions.day)
    slots = np.append(assign_slots(first_days[:-1], last_days[:-1] + delay), NONE)
    decisions = decisions._replace(
        taken=slots[decisions.taken], open_before=slots[decisions.open_before], open_after=slots[decisions.open_after]
    )
    order = order_by_day(decisions.day)
    by_day = Decisions._make(column[order] for column in decisions)
    return holdings._replace(factor=slots[holdings.factor]), by_day, slots
