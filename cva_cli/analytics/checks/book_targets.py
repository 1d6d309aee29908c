"""What the user's own trades must show: discounted values are martingales, and options start at their price."""

from dataclasses import replace

import numpy as np

from cva_cli.analytics.checks.probes import Target
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.margin.agreement import NO_CALL, Agreement
from cva_cli.engine.options.contracts import Option, split_lines
from cva_cli.engine.positions import Positions
from cva_cli.engine.simulation import SimulationSetup
from cva_cli.market.rates.curve import Curve
from cva_cli.models.known_prices import ReferencePrice
from cva_cli.models.registry import Model, definition_of

_REGRESSION_ERROR = 0.02


def swap_targets(book: PricedBook, positions: Positions, grid: Integers) -> list[Target]:
    """A netting set's discounted mean value is today's value of the flows that are still to be paid."""
    flows, targets = positions.flows, []
    starts = np.searchsorted(flows.trade, book.trade_starts)
    for number, name in enumerate(book.sets):
        own = flows.take(slice(starts[number], starts[number + 1]))
        days = grid[grid < own.payment.max(initial=0)]
        paid = np.searchsorted(days, own.payment)
        exact = np.cumsum(np.bincount(paid, own.value, len(days) + 1)[::-1])[::-1][1:]
        allowance = 1e-7 * (np.abs(own.value).sum() + np.abs(own.floating).max(initial=0))
        targets.append(
            Target(
                "netting_set_value",
                name,
                number,
                False,
                days,
                np.asarray(exact, np.float64),
                np.full(len(days), allowance),
            )
        )
    return targets


def held_long(positions: Positions, grid: Integers) -> Positions:
    """Options as long positions whose flows are never paid out, so that their discounted values are martingales."""
    if not positions.flows.payoff.any():
        return positions
    never = np.zeros_like(grid)
    keeping = Agreement(np.inf, np.inf, 0, 0, 0, 0, None, never[:0], never + NO_CALL, never, never > 0)
    return replace(
        positions,
        flows=replace(positions.flows, position=np.ones_like(positions.flows.position)),
        agreements=[keeping] * positions.sets,
    )


def option_targets(book: PricedBook, positions: Positions, setup: SimulationSetup, values: Floats) -> list[Target]:
    """For options that each stand alone and are `held_long`, and whose simulated values today are `values`.

    Under Hull-White the price comes from another pricer. Under the other models it is the regression's own, which the
    last dates hold against the payoffs on paths that it was not trained on.
    """
    model, trained, targets = setup.model, setup.training is not None, []
    flows, lines, options = split_lines(positions)
    lives = book.lives
    known = np.bincount(flows.trade, flows.value * (lines < positions.sets), positions.sets)
    for option in options:
        number, price, error = option.trade, values[option.trade], _REGRESSION_ERROR if trained else 1e-4
        if reference := _reference_price(option, model, book.market.discount):
            price, error = known[number] + reference.price, error + reference.error
        days = setup.grid[: np.searchsorted(setup.grid, lives[number]) + 1]
        # A payoff of 1% a year on a few paths, which the sample may have missed altogether.
        allowance = np.full(len(days), error * abs(price) + 0.05 * option.flows.annuity.sum() / setup.sampling.paths)
        exact = np.full(len(days), price)
        targets.append(Target("option_value", book.sets[number], number, False, days, exact, allowance, trained))
    return targets


def _reference_price(option: Option, model: Model, curve: Curve) -> ReferencePrice | None:
    """The model's own price by another method, if it has one and the first exercise is still to come."""
    if option.days[0] <= 0:
        return None
    exercises = [(day, *option.flows.take(option.periods(k)).as_bonds()) for k, day in enumerate(option.days.tolist())]
    bermudan = not option.holds_all_rights and len(exercises) > 1
    return definition_of(model).reference_price(model, curve, exercises, bermudan=bermudan)
