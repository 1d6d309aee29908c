"""Fit the run's model, and judge the fit."""

import numpy as np

from cva_cli.base.arrays import Columns
from cva_cli.base.errors import Findings, refusal
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.model import HullWhiteCirSpec, HullWhiteSpec, MarketModelSpec, ModelSpec
from cva_cli.market.market import Market
from cva_cli.models.assembly import hull_white, hull_white_cir
from cva_cli.models.calibration.market_model import fit_market_model
from cva_cli.models.calibration.selection import select_caps, select_swaptions
from cva_cli.models.calibration.short_rate import bootstrap_volatility, fit_hull_white, fit_variance

# A fit is poor beyond either of these misses, as shares of the quoted volatility.
_TYPICAL_MISS = 0.10
_WORST_MISS = 0.25


def calibrate(inputs: Inputs, market: Market, findings: Findings) -> tuple[ModelSpec, Columns]:
    """The run's model with every parameter filled, and the table `calibration`."""
    spec, place = inputs.run.model, inputs.place("run", "model")
    request = spec.calibrate
    assert request is not None
    if isinstance(spec, MarketModelSpec):
        caps = select_caps(inputs, market)
        spec, model = fit_market_model(spec, caps, market, place, findings)
        table = caps.rows(model)
    elif isinstance(spec, HullWhiteCirSpec):
        swaptions = select_swaptions(inputs, market, request.coterminal)
        spec = fit_variance(spec, swaptions, findings)
        table = swaptions.quotes.rows(swaptions.under_cir(hull_white_cir(spec)))
    else:
        try:
            spec, table = _calibrate_hull_white(spec, inputs, market, findings)
        except OverflowError:
            cure = "Use pricer: formula, or check the parameters that are given"
            raise refusal(place, "the rates in the tree are too large to price with", cure) from None
    if dict(spec) == dict(inputs.run.model):
        findings.warn("Calibration: every parameter is given, so nothing was fitted. Leave out those to be fitted.")
    _judge(table, findings)
    return spec.model_copy(update={"calibrate": None}), table


def _calibrate_hull_white(
    spec: HullWhiteSpec, inputs: Inputs, market: Market, findings: Findings
) -> tuple[HullWhiteSpec, Columns]:
    request, place = spec.calibrate, inputs.place("run", "model")
    assert request is not None
    swaptions = select_swaptions(inputs, market, request.coterminal)
    if request.coterminal is None:
        spec = fit_hull_white(spec, swaptions, market, place, findings)
    else:
        if spec.mean_reversion is None:  # the strip reprices under any, so the matrix has to choose
            spec = fit_hull_white(spec, select_swaptions(inputs, market, None), market, place, findings)
        spec = bootstrap_volatility(spec, swaptions, market, findings)
    return spec, swaptions.quotes.rows(swaptions.pricer(request.pricer)(hull_white(spec, market, place)))


def _judge(table: Columns, findings: Findings) -> None:
    # A price that no volatility reaches counts as a miss of the whole quote.
    misses = np.abs(np.ma.filled(table["residual"] / table["market_volatility"], 1.0))
    typical = float(np.sqrt(np.mean(misses**2)))
    if typical > _TYPICAL_MISS or misses.max() > _WORST_MISS:
        findings.warn(
            f"The calibration is a poor fit: it misses the quoted volatilities by {typical:.1%} of their size "
            f"(root mean square), and by {misses.max():.1%} on the {table['instrument'][np.argmax(misses)]}."
        )
