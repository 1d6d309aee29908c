"""Today's initial margin, and the scale that brings a method to the margin that is really held."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.base.threads import Threads
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis, Snapshot
from cva_cli.inputs.load import Inputs

_USUAL_SCALES = 1 / 3, 3.0


class TodaysMargin(NamedTuple):
    """In the reporting currency."""

    held: float
    posted: float


def scaled(agreements: dict[str, Agreement], scales: dict[str, float]) -> dict[str, Agreement]:
    """With some netting sets' initial margin, before its threshold, multiplied by their scales."""
    changed = {
        name: replace(agreements[name], initial_margin=replace(margin, multiple=margin.multiple * scale))
        for name, scale in scales.items()
        if name in agreements and (margin := agreements[name].initial_margin)
    }
    return agreements | changed if changed else agreements


def todays_margins(book: PricedBook, setup: SimulationSetup) -> dict[str, TodaysMargin]:
    """For each netting set with initial margin. It takes today's values and derivatives, and no later day."""
    margins = {}
    for name, (theirs, ours) in _before_thresholds(book, setup).items():
        agreement = book.agreements[name]
        terms = agreement.initial_margin
        assert terms
        threshold = terms.threshold * book.market.fx.price(agreement.currency)
        margins[name] = TodaysMargin(
            max(theirs - threshold, 0) * terms.they_post, max(ours - threshold, 0) * terms.we_post
        )
    return margins


def stated_margins(inputs: Inputs) -> dict[str, tuple[int, float]]:
    """The netting sets whose margin has `today`, each with its position in the portfolio and that amount."""
    return {
        each.id: (position, each.csa.initial_margin.today)
        for position, each in enumerate(inputs.portfolio.netting_sets)
        if each.csa and each.csa.initial_margin and each.csa.initial_margin.today is not None
    }


def margin_scales(inputs: Inputs, book: PricedBook, setup: SimulationSetup, findings: Findings) -> dict[str, float]:
    """What makes each method give `today`: for the margin that we hold, or where only we post, for ours."""
    stated, scales = stated_margins(inputs), {}
    book = replace(book, agreements={name: each for name, each in book.agreements.items() if name in stated})
    for name, (theirs, ours) in _before_thresholds(book, setup).items():
        agreement, (position, today) = book.agreements[name], stated[name]
        terms = agreement.initial_margin
        assert terms
        modelled = (theirs if terms.they_post else ours) / book.market.fx.price(agreement.currency)
        if today == 0 and modelled <= terms.threshold:
            continue
        if modelled < 1e-6 * (today + terms.threshold):
            place = inputs.place("portfolio", "netting_sets", position, "csa", "initial_margin", "today")
            cause = f"{name} has no risk today under the {terms.method}, so that cannot be scaled to {today:,.0f}"
            findings.fault(place, cause, "Remove today, or write amount in its place")
            continue
        scales[name] = (today + terms.threshold) / modelled
        if not _USUAL_SCALES[0] <= scales[name] <= _USUAL_SCALES[1]:
            findings.warn(
                f"The initial margin of {name} is scaled by {scales[name]:.2g}: today is {today:,.0f}, and the "
                f"{terms.method} gives {modelled:,.0f} before any threshold. Check its unit, and the trades."
            )
    return scales


def _before_thresholds(book: PricedBook, setup: SimulationSetup) -> dict[str, tuple[float, float]]:
    """Theirs and ours by netting set, as if both sides posted."""
    book = book.where(np.repeat(book.margin_methods().astype(np.bool_), np.diff(book.trade_starts)))
    if not len(book.sets):
        return {}
    agreements = {
        name: replace(agreement, initial_margin=replace(agreement.initial_margin, threshold=0.0, we_post=True))
        for name in book.sets
        if (agreement := book.agreements[name]).initial_margin
    }
    book = replace(book, agreements=agreements)
    setup = replace(setup, grid=setup.grid[:1], daily=False, funding=False, sampling=replace(setup.sampling, paths=1))
    theirs = ours = _posted(book, setup, 1)
    if (book.margin_methods() == "schedule").any():  # the only method that tells the two sides apart
        theirs = _posted(book, setup, -1)
    return dict(zip(book.sets, zip(theirs.tolist(), ours.tolist(), strict=True), strict=True))


def _posted(book: PricedBook, setup: SimulationSetup, side: int) -> Floats:
    """What we post on the book, or for a `side` of -1 on its reverse: (sets,)."""
    positions, posted = book.positions(setup.horizon), np.zeros(len(book.sets))

    class Posted:
        def observe(self, snapshot: Snapshot) -> None:
            posted[:] = snapshot.values[Basis.POSTED_MARGIN][0, :, 0]

    positions = replace(positions, flows=replace(positions.flows, position=side * positions.flows.position))
    with Threads(1) as threads:
        Simulation(positions, setup, threads).run_on_dates([Posted()], lambda _: None)
    return posted
