"""Rate and FX deltas from the adjoint, against revaluing a small bump in full."""

from datetime import date

import numpy as np
import pytest
from books import CIR, CURRENCIES, FORWARD, abroad, cap, case_of, funded, job, mixed_swaps, swap, swaption

from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.analytics.risk.adjoint import needs_bumps
from cva_cli.analytics.risk.variations import Variation, figure_changes
from cva_cli.base.errors import Place
from cva_cli.engine.executor import LocalExecutor
from cva_cli.engine.linear import node_weights
from cva_cli.market.shifts import shift_fx, shift_rates

DAILY = {"formula": "daily"}
THRESHOLDS = {"threshold": 200_000, "own_threshold": 50_000, "independent_amount": 20_000, "haircut": 0.02}
BERMUDAN = swaption("B", end="4Y", exercise=[date(year, 9, 13) for year in (2028, 2029, 2030)])
LEGS = [
    {"side": "pay", "index": "EURIBOR-3M"},
    {"side": "receive", "index": "SOFR", "fx_reset": True, "notional": 11.5e6},
]
RESETTING = swap("X", side=None, index=None, fixed_rate=None, end="2Y", exchange="both", calendar="TARGET", legs=LEGS)
FORMULAS = [
    swap("C", index="EURIBOR-3M", float_frequency="1Y"),
    swap("L", index="ESTR", side="receiver", end="3Y", lookback=5),
]


def in_currencies(trades, **settings):
    return abroad(job(trades, model=CURRENCIES, **settings))


BOOKS = {
    "swaps": lambda: funded(job(mixed_swaps(6, years=(2, 4)), paths=1000, cva=DAILY)),
    "formulas": lambda: job(FORMULAS),
    "thresholds": lambda: funded(job(mixed_swaps(3), csa=THRESHOLDS | {"call_frequency": "1W"}, paths=512, cva=DAILY)),
    "one way": lambda: job([swap("S")], csa={"posting": "own_only", "independent_amount": 100_000, "balance": -5000}),
    "minimum transfer": lambda: job(
        [swap("S", notional=1e8, fixed_rate=0.028)], csa={"threshold": 1e6, "minimum_transfer": 100_000}
    ),
    "initial margin": lambda: funded(job([swap("S")], csa={"initial_margin": {"level": 0.8, "threshold": 20_000}})),
    "european": lambda: job([swaption("O"), swap("S", side="receiver", notional=1e6)], paths=8192),
    "bermudan": lambda: job([BERMUDAN], paths=8192, grid="6M"),
    "caps": lambda: job(
        [cap("C"), cap("O", index="ESTR", end="2Y"), swap("F", floor=0.02, end="3Y")], csa={"threshold": 3e5}
    ),
    "least squares": lambda: job([cap("C", end="3Y")], model=CIR, grid="6M", simulation={"training_paths": 4096}),
    "fx": lambda: in_currencies([FORWARD, RESETTING], csa={"currency": "USD", "threshold": 500_000}),
    "fx option": lambda: in_currencies([FORWARD | {"type": "fx_option", "exercise": date(2027, 6, 28)}], paths=4096),
}


# Values that jump on a path need wide bumps both ways. Other bumps are small enough for curvature not to show.
JUMPING = "minimum transfer", "european", "bermudan", "least squares", "fx option"


def variations(case, size=2e-5):
    """Each pillar of each curve that the book uses, and each FX rate."""
    projected = {case.book.curves[each] for each in case.book.periods.curve[case.book.periods.notional != 0]}
    for name, curve in case.market.curves.items():
        if name in projected | {*case.market.discounting.values()}:
            for shifts in size * np.eye(len(curve.pillars))[:3]:
                yield Variation(shift_rates(case.market, {name: shifts}, Place("test")))
    for currency in case.market.currencies[2:]:
        yield Variation(shift_fx(case.market, currency, 1 + 10 * size))


@pytest.mark.parametrize("name", BOOKS)
def test_each_delta_agrees_with_bumping(name):
    case, jumps = case_of(BOOKS[name]()), name in JUMPING
    assert not needs_bumps(case.priced_book, case.inputs.run.cva).any()
    setup, moves = case.setup(), [*variations(case, 5e-4), *variations(case, -5e-4)] if jumps else [*variations(case)]
    bumped, adjoint = (figure_changes(case, setup, moves, LocalExecutor(1), first_order=own) for own in (False, True))
    sizes = setup.sampling.batch_sizes
    for figure in bumped:
        ours, theirs = adjoint[figure].by_variation[:, 0], bumped[figure].by_variation[:, 0]
        if jumps:
            ours, theirs = (np.subtract(*np.split(each, 2)) for each in (ours, theirs))
        noise = 3 * sizes.sum() * standard_error(theirs, sizes) * jumps
        assert (
            np.abs((ours - theirs).sum(axis=1))
            <= (0.02 if jumps else 0.01) * np.abs(theirs.sum(axis=1)).max() + noise + 1e-6
        ).all()
        assert adjoint[figure].base == pytest.approx(bumped[figure].base)
        if name == "swaps":
            assert standard_error(ours, sizes).sum() == pytest.approx(standard_error(theirs, sizes).sum(), rel=0.2)


def test_an_options_lines_are_not_looked_up_beyond_those_with_bond_terms(monkeypatch):
    monkeypatch.setattr(node_weights, "_add_gradients", node_weights._add_gradients.py_func)  # which checks bounds
    option = swaption("O", start=date(2026, 7, 15), exercise=date(2026, 7, 13), end="6M")
    case = case_of(job([option], csa={}, paths=64, cva=DAILY))
    changes = figure_changes(case, case.setup(), [*variations(case)], LocalExecutor(1), first_order=True)
    assert changes["cva"].by_variation.any()


def test_a_balance_that_sticks_and_wrong_way_risk_are_left_to_bumps():
    trades = [swap("S"), swap("T", counterparty="Beta", netting_set=None)]
    sticky = case_of(job(trades, csa={"minimum_transfer": 250_000}, paths=256))
    linked = case_of(job(trades, cva={"wrong_way": {"Beta": {"type": "copula", "correlation": 0.5}}}, paths=256))
    for case, row in (sticky, 0), (linked, 1):
        moves = list(variations(case))[:4]
        bumped, mixed = (
            figure_changes(case, case.setup(), moves, LocalExecutor(1), first_order=own)["cva"] for own in (False, True)
        )
        assert mixed.by_variation[:, row] == pytest.approx(bumped.by_variation[:, row], rel=1e-9)
        assert mixed.by_variation[:, 1 - row].sum() == pytest.approx(bumped.by_variation[:, 1 - row].sum(), rel=0.02)
