"""Other markets and models for the same book. All that share a model share one pass over the paths."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.risk.repricing import Repriced, Repricing, reprice
from cva_cli.base.arrays import Floats
from cva_cli.engine.executor import Executor
from cva_cli.engine.simulation import SimulationSetup
from cva_cli.market.market import Market
from cva_cli.models.build import build_model
from cva_cli.models.parameters import MarketModel, Model


@dataclass(frozen=True, eq=False)
class Variation:
    market: Market
    model: Model | None = None  # None keeps the case's parameters


def _model_on(case: Case, model: Model, market: Market) -> Model:
    """The market model starts from its index's forward rates, so it follows that curve. The others hold no curve."""
    if not isinstance(model, MarketModel):
        return model
    moved = build_model(case.fit.spec, market, case.horizon, case.model_place)
    assert isinstance(moved, MarketModel)
    return model if np.array_equal(moved.forwards, model.forwards) else replace(model, forwards=moved.forwards)


def cva_changes(
    case: Case, setup: SimulationSetup, variations: Sequence[Variation], executor: Executor
) -> tuple[Repriced, Floats]:
    """The base, and the changes from it in the CVA's batch sums: (variations, counterparties, batches)."""
    book, base = case.priced_book, Variation(case.market)
    groups: dict[Model, list[Variation]] = defaultdict(list)
    for variation in dict.fromkeys([base, *variations]):
        groups[_model_on(case, variation.model or setup.model, variation.market)].append(variation)
    repricings = [
        Repricing(case, book, [variation.market for variation in members], replace(setup, model=model))
        for model, members in groups.items()
    ]
    results, cvas = reprice(repricings, executor), dict[Variation, Floats]()
    for members, repricing, result in zip(groups.values(), repricings, results, strict=True):
        cvas |= zip(members, repricing.by_counterparty(result), strict=True)
    return results[0], np.array([cvas[variation] - cvas[base] for variation in variations])
