"""Swaptions and open caplets, set out one currency at a time for the method that the setup asks for."""

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.line_builder import Holdings, LineBuilder
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.options.caplets import CapletFunctions
from cva_cli.engine.options.contracts import Option, Rights, open_caplets, strips_in, swaptions_in
from cva_cli.engine.options.exchange import set_out_overnight_caplets
from cva_cli.engine.options.least_squares import LeastSquares
from cva_cli.engine.options.open_rights import set_out_rights
from cva_cli.engine.options.state import StateLaw
from cva_cli.engine.options.swaptions import SwaptionFunctions
from cva_cli.engine.options.tabulated import Functions, TabulatedOptions
from cva_cli.engine.options.training import TrainingPaths
from cva_cli.engine.plans import Formula
from cva_cli.engine.setup import SimulationSetup
from cva_cli.models.dynamics import Dynamics
from cva_cli.models.hull_white.parameters import HullWhite
from cva_cli.models.registry import definition_of


def set_out_rate_options(
    builder: LineBuilder, setup: SimulationSetup, dynamics: Dynamics, threads: Threads
) -> tuple[list[Formula], list[TabulatedOptions]]:
    """Gives what values them while they are open."""
    flows, formulas, tabulated = builder.flows, list[Formula](), list[TabulatedOptions]()
    if not flows.payoff.any():
        return formulas, tabulated
    all_caplets = open_caplets(flows)
    all_options = swaptions_in(builder.positions) + (strips_in(flows) if setup.training else [])
    for code in sorted({*flows.currency[all_caplets].tolist(), *(int(each.flows.currency[0]) for each in all_options)}):
        currency = builder.positions.currencies[code]
        rates = dynamics.rates(currency)
        options = [option for option in all_options if option.flows.currency[0] == code]
        caplets = all_caplets[flows.currency[all_caplets] == code]
        if len(overnight := caplets[flows.overnight[caplets]]):
            formulas.append(set_out_overnight_caplets(builder, overnight, rates))
        if setup.training:
            lines, holdings = set_out_rights(builder, options, code)
            builder.holdings += [each._replace(line=lines[each.line]) for each in holdings]
            training = TrainingPaths(rates, setup.training, threads)
            formulas.append(LeastSquares(currency, options, lines, training, builder.positions.nudged))
            continue
        model = definition_of(setup.model).rates_of(setup.model, currency)
        assert isinstance(model, HullWhite), "a model without exact option values comes with training paths"
        law = StateLaw.of(model, np.zeros(len(rates.accrual.volatilities)) + rates.foreign_drifts)
        kinds: list[Functions] = (
            [CapletFunctions(builder, caplets, law, rates.accrual, threads)] if len(caplets) else []
        )
        if options:
            lines, holdings = set_out_rights(builder, options, code)
            kinds.append(SwaptionFunctions(options, [*holdings, _given_up(options, lines)], law, threads))
        tabulated.append(TabulatedOptions.of(currency, kinds))
    return formulas, tabulated


def _given_up(options: list[Option], lines: Integers) -> Holdings:
    """Each continuation in its own line, on the one day on which the right before it is decided."""
    rights = Rights.of(options)
    later = np.flatnonzero(rights.right)
    days, nothing = rights.opens[later], np.full(len(later), NONE)
    return Holdings(
        holder=lines[later],
        line=later,
        factor=nothing,
        weight=np.ones(len(later)),
        owner=nothing,
        enters=days,
        leaves=days + 1,
    )
