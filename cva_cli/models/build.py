"""What the rest of the program asks of a model: check it, fit it, build it, shift it and write it down.

The calibration package brings in scipy, so it is imported only for a model that has `calibrate`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings, InputError, Place, refusal
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.model import HullWhiteSpec, MarketModelSpec, ModelSpec
from cva_cli.market.dates.pillars import sorted_points
from cva_cli.market.market import Market
from cva_cli.market.rates.indices import known_name
from cva_cli.models.assembly import build_model, forward_rates, model_index
from cva_cli.models.black import caplet_volatility
from cva_cli.models.model_file import model_yaml
from cva_cli.models.parameters import Abcd, HullWhite, HullWhiteCir, Model

__all__ = ["Fit", "build_model", "check_model", "model_yaml", "resolve_model", "shift_volatility", "volatility_buckets"]


@dataclass(frozen=True, eq=False)
class Fit:
    spec: ModelSpec  # has every parameter and no `calibrate`; volatility pieces are in order of date
    calibration: Columns | None


def check_model(inputs: Inputs, market: Market, horizon: int, findings: Findings) -> None:
    """Record every fault of the model that can be found without fitting it."""
    spec = inputs.run.model
    if isinstance(spec, HullWhiteSpec) and isinstance(spec.volatility, dict):
        with _recorded(findings):
            sorted_points(spec.volatility, market.calendar, partial(inputs.place, "run", "model", "volatility"))
    if isinstance(spec, MarketModelSpec):
        _check_market_model(spec, inputs, market, horizon, findings)
    if spec.calibrate is not None:
        from cva_cli.models.calibration.selection import check_quotes

        with _recorded(findings):
            check_quotes(inputs, market, horizon, findings)


def resolve_model(inputs: Inputs, market: Market, findings: Findings) -> Fit:
    """Fit what `calibrate` asks for, once `check_model` has passed. Warnings about the fit go to `findings`."""
    spec, table = inputs.run.model, None
    if spec.calibrate is not None:
        from cva_cli.models.calibration.fit import calibrate

        spec, table = calibrate(inputs, market, findings)
    if isinstance(spec, HullWhiteSpec) and isinstance(spec.volatility, dict):
        ordered = {pillar: spec.volatility[pillar] for pillar in sorted(spec.volatility, key=market.day)}
        spec = spec.model_copy(update={"volatility": ordered})
    if isinstance(spec, MarketModelSpec):
        spec = spec.model_copy(update={"index": model_index(spec, market).name})
    return Fit(spec, table)


def volatility_buckets(spec: ModelSpec) -> list[str]:
    """The labels of the volatility pieces of a `Fit.spec`; none where the volatility moves only as a whole."""
    if isinstance(spec, HullWhiteSpec) and isinstance(spec.volatility, dict):
        return [str(pillar) for pillar in spec.volatility]
    return []


def shift_volatility(model: Model, shift: float | Floats, scale: float, place: Place) -> Model:
    """The model with each volatility v at v x scale + shift. Only Hull-White takes a shift for each piece.

    Under CIR the volatilities are sqrt(initial) and sqrt(long_run), and under the market model those of the caplets.
    """

    def moved(volatilities: Floats) -> Floats:
        result = volatilities * scale + shift
        if result.min() < 0:
            raise refusal(place, f"a volatility of the model falls to {result.min():.4%}", "Use a smaller shift")
        return result

    if isinstance(model, HullWhite):
        return replace(model, volatilities=moved(model.volatilities))
    if isinstance(model, HullWhiteCir):
        initial, long_run = (moved(np.sqrt([model.initial, model.long_run])) ** 2).tolist()
        return replace(model, initial=initial, long_run=long_run)
    # The first forward has fixed, so its volatility is of no account.
    volatilities = moved(caplet_volatility(model)[1:])
    shape = replace(model, scales=np.ones_like(model.scales))
    if not caplet_volatility(shape)[1:].all():
        shape = replace(shape, volatility=Abcd(0.0, 0.0, 0.0, 1.0))
    return replace(shape, scales=np.append(model.scales[0], volatilities / caplet_volatility(shape)[1:]))


def _check_market_model(
    spec: MarketModelSpec, inputs: Inputs, market: Market, horizon: int, findings: Findings
) -> None:
    if known_name(spec.index, market.indices) in market.curves:
        if (currency := model_index(spec, market).currency) != market.currency:
            cause = f"{spec.index} is a {currency} index, and the book is in {market.currency}"
            findings.fault(inputs.place("run", "model", "index"), cause, f"Name a {market.currency} index")
        with _recorded(findings):
            forward_rates(spec, market, horizon, inputs.place("run", "model", "displacement"))
    elif not market.given.has("curves", spec.index):
        cure = f"Add it to the market's curves, or name one of {', '.join(market.curves)}"
        findings.fault(inputs.place("run", "model", "index"), f"there is no curve for {spec.index}", cure)
    if spec.scales is not None:
        with _recorded(findings):
            sorted_points(spec.scales, market.calendar, partial(inputs.place, "run", "model", "scales"))
    if spec.volatility is not None and (lowest := Abcd(**dict(spec.volatility)).lowest()) < 0:
        cause = f"(a + b u) exp(-c u) + d falls to {lowest:.4g}, and a volatility cannot be negative"
        findings.fault(inputs.place("run", "model", "volatility"), cause, "Raise a, b or d")


@contextmanager
def _recorded(findings: Findings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        findings.faults.extend(error.faults)
