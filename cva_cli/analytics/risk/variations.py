"""Other markets and models for the same book. All that share a model share one pass over the paths."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.risk.adjoint import needs_bumps
from cva_cli.analytics.risk.repricing import Repriced, Repricing, reprice
from cva_cli.analytics.xva.figures import figures_of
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


class Changes(NamedTuple):
    """One figure and changes in it, summed over each batch's paths."""

    base: Floats  # (counterparties, batches)
    by_variation: Floats  # (variations, counterparties, batches)
    by_credit_curve: Floats  # (curves, counterparties, batches)
    exposure_today: Floats  # on a default: (counterparties,)


def figure_changes(
    case: Case,
    setup: SimulationSetup,
    variations: Sequence[Variation],
    executor: Executor,
    other_credit: Mapping[str, Sequence[CreditCurve]] | None = None,
    *,
    first_order: bool = False,
) -> dict[str, Changes]:
    """Reprice the case under each variation, and on the other credit curves of names without wrong-way risk.

    The figures are CVA and, if the setup has funding, FCA, FBA and MVA. To `first_order`, all the variations that keep
    the model come from one simulation's derivatives, for the counterparties that allow it.
    """
    book, base = case.priced_book, Variation(case.market)
    groups: dict[Model, list[Variation]] = defaultdict(list)
    for variation in dict.fromkeys([base, *variations]):
        model = case.definition.on_market(
            case.fit.spec, variation.model or setup.model, variation.market, case.horizon, case.model_place
        )
        groups[model].append(variation)
    near, *far = (
        Repricing(case, book, [variation.market for variation in members], replace(setup, model=model))
        for model, members in groups.items()
    )
    bumped = np.ones(len(book.counterparties), np.bool_)
    if first_order and len(near.markets) > 1:
        bumped = needs_bumps(book, case.inputs.run.cva)
    routes = [
        replace(
            near,
            book=book if own.all() else book.of(book.counterparties[own]),
            other_credit=other_credit or {},
            first_order=adjoint,
        )
        for own, adjoint in ((~bumped, True), (bumped, False))
        if own.any()
    ]
    results = [
        Repriced._make(map(repricing.by_counterparty, result))
        for repricing, result in zip([*routes, *far], reprice([*routes, *far], executor), strict=True)
    ]
    order = np.argsort(np.argsort(bumped, kind="stable"))
    first = Repriced(
        *(np.concatenate(parts, axis=2)[:, :, order] for parts in zip(*results[: len(routes)], strict=True))
    )
    figures = np.concatenate([first.figures, *(result.figures for result in results[len(routes) :])], axis=1)
    places = {variation: place for place, variation in enumerate(itertools.chain(*groups.values()))}
    chosen = np.array([places[variation] for variation in variations], np.int64)
    return {
        name: Changes(own[0], own[chosen] - own[0], credit_changes, first.exposure_today.ravel())
        for name, own, credit_changes in zip(figures_of(case.market), figures, first.credit_changes, strict=False)
    }
