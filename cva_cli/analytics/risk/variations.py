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
from cva_cli.models.registry import Model


@dataclass(frozen=True, eq=False)
class Variation:
    market: Market
    model: Model | None = None  # None keeps the case's parameters


def cva_changes(
    case: Case, setup: SimulationSetup, variations: Sequence[Variation], executor: Executor
) -> tuple[Repriced, Floats]:
    """The base, and the changes from it in the CVA's batch sums: (variations, counterparties, batches)."""
    book, base = case.priced_book, Variation(case.market)
    groups: dict[Model, list[Variation]] = defaultdict(list)
    for variation in dict.fromkeys([base, *variations]):
        model = case.definition.on_market(
            case.fit.spec, variation.model or setup.model, variation.market, case.horizon, case.model_place
        )
        groups[model].append(variation)
    repricings = [
        Repricing(case, book, [variation.market for variation in members], replace(setup, model=model))
        for model, members in groups.items()
    ]
    results, cvas = reprice(repricings, executor), dict[Variation, Floats]()
    for members, repricing, result in zip(groups.values(), repricings, results, strict=True):
        cvas |= zip(members, repricing.by_counterparty(result), strict=True)
    return results[0], np.array([cvas[variation] - cvas[base] for variation in variations])
