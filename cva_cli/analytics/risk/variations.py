"""Other markets and models for the same book. All that share a model share one pass over the paths."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.risk.repricing import Repricing, reprice
from cva_cli.base.arrays import Floats
from cva_cli.engine.executor import Executor
from cva_cli.engine.setup import SimulationSetup
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.market import Market
from cva_cli.models.registry import Model


@dataclass(frozen=True, eq=False)
class Variation:
    """Another market for the same book, perhaps with another model."""

    market: Market
    model: Model | None = None  # None keeps the case's parameters


class CvaChanges(NamedTuple):
    """CVAs and changes in them, summed over each batch's paths."""

    base: Floats  # (counterparties, batches)
    by_variation: Floats  # (variations, counterparties, batches)
    by_credit_curve: Floats  # (curves, counterparties, batches)
    exposure_today: Floats  # on a default: (counterparties,)


def cva_changes(
    case: Case,
    setup: SimulationSetup,
    variations: Sequence[Variation],
    executor: Executor,
    other_credit: Mapping[str, Sequence[CreditCurve]] | None = None,
) -> CvaChanges:
    """Reprice the case under each variation, and on the other credit curves of names without wrong-way risk."""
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
    repricings[0] = replace(repricings[0], other_credit=other_credit or {})
    results, cvas = reprice(repricings, executor), dict[Variation, Floats]()
    for members, repricing, result in zip(groups.values(), repricings, results, strict=True):
        cvas |= zip(members, repricing.by_counterparty(result.cva), strict=True)
    changes = np.array([cvas[variation] - cvas[base] for variation in variations])
    by_credit_curve = repricings[0].by_counterparty(results[0].on_other_credit) - cvas[base]
    today = np.add.reduceat(results[0].exposure_today[0], book.set_starts[:-1])
    return CvaChanges(cvas[base], changes, by_credit_curve, today)
