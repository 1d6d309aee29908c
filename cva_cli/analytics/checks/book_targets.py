"""What the user's own trades must show: discounted values are martingales, and options start at their price."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cva_cli.analytics.checks.probes import Target
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.engine.layout import certain_values
from cva_cli.engine.margin.agreement import NO_CALL, Agreement, Timetable
from cva_cli.engine.options.contracts import Option, strips_in, swaptions_in
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.market.market import Market
from cva_cli.models.known_prices import ReferencePrice
from cva_cli.models.registry import Model, definition_of
from cva_cli.products.book import NO_BREAK
from cva_cli.products.flows import Flows, Payoff

_REGRESSION_ERROR = 0.02
# High values of what a year adds to the variance of a short rate, and to its covariance with an FX rate.
_RATE_VARIANCE, _FX_COVARIANCE = 3e-4, 1e-3


def swap_targets(book: PricedBook, positions: Positions, grid: Integers) -> list[Target]:
    """A netting set's discounted mean value is today's value of the flows that are still to be paid."""
    flows, targets = positions.flows, []
    starts = np.searchsorted(flows.trade, book.trade_starts)
    for number, name in enumerate(book.sets):
        own = flows.take(slice(starts[number], starts[number + 1]))
        settled = np.minimum(own.payment, positions.trades.break_day[own.trade])
        days = grid[grid < settled.max(initial=0)]
        exact = np.cumsum(np.bincount(np.searchsorted(days, settled), own.value, len(days) + 1)[::-1])[::-1][1:]
        allowance = 1e-7 * (np.abs(own.value).sum() + np.abs(own.floating).max(initial=0))
        targets.append(
            Target(
                check="netting_set_value",
                name=name,
                set=number,
                days=days,
                exact=np.asarray(exact, np.float64),
                allowance=allowance + _convexity(own, days, settled),
            )
        )
    return targets


def _convexity(flows: Flows, days: Integers, settled: Integers) -> Floats:
    """A bound on what today's values leave out of the flows that are unpaid on each day: (days,).

    That is the convexity of a term rate that is not paid at its own end, and that of an FX fixing.
    """
    last_reset = ~flows.overnight & ~np.append(flows.compounds[1:], False)[: len(settled)]
    timing = (
        np.abs(flows.floating * (flows.end - flows.start) * (flows.payment - flows.end)) * flows.fixing * last_reset
    )
    # A bond's duration past the fixing's delivery. Those of one period mostly cancel.
    durations = flows.value * (flows.payment - flows.fx_delivery) + flows.floating * (flows.start - flows.end)
    converted = flows.fx_fixing > 0
    by_reset = np.bincount(flows.fx_fixing[converted], durations[converted], days.max(initial=0) + 1)
    fx = np.abs(by_reset) @ np.arange(len(by_reset)) * _FX_COVARIANCE / DAYS_PER_YEAR**2
    running = [timing[(flows.fixing <= day) & (settled > day)].sum() for day in days.tolist()] if timing.any() else 0
    return np.asarray(np.asarray(running) * _RATE_VARIANCE / DAYS_PER_YEAR**3 + fx * (days > 0))


def held_long(positions: Positions, horizon: int) -> Positions:
    """Options as long positions whose flows are never paid out, so that their discounted values are martingales."""
    if not positions.flows.payoff.any():
        return positions
    never = np.zeros(horizon + 1, np.int64)
    keeping = Agreement(
        currency=positions.currencies[0],
        timetable=Timetable(never > 0, never + NO_CALL, never, never),
        returned_from=0,
        closed_from=0,
        last_day=horizon,
    )
    return replace(
        positions,
        flows=replace(positions.flows, position=np.ones_like(positions.flows.position)),
        trades=positions.trades._replace(break_day=np.full(positions.trade_count, NO_BREAK)),
        sets=replace(positions.sets, agreement=np.full(positions.set_count, keeping)),
    )


def option_targets(book: PricedBook, positions: Positions, setup: SimulationSetup, values: Floats) -> list[Target]:
    """For trades with options that each stand alone and are `held_long`, and whose simulated values today are `values`.

    The price comes from another pricer where the model has one. Otherwise it is the engine's own, which the last dates
    hold against the payoffs: under least squares, on paths that the regression was not trained on.
    """
    flows, trained, targets = positions.flows, setup.training is not None, []
    options: dict[int, list[Option]] = defaultdict(list)
    for option in *swaptions_in(positions), *strips_in(flows):
        options[option.trade].append(option)
    certain, starts = (
        np.bincount(flows.trade, certain_values(flows), positions.trade_count),
        flows.trade.searchsorted(book.trade_starts),
    )
    for number, (name, life) in enumerate(zip(book.sets, book.lives, strict=True)):
        own, price = flows.take(slice(starts[number], starts[number + 1])), values[number]
        error, days = _REGRESSION_ERROR if trained else 1e-4, setup.grid[: np.searchsorted(setup.grid, life) + 1]
        references = [_reference_price(option, setup.model, book.market) for option in options[number]]
        if references and all(references):
            price = certain[number] + sum(reference.price for reference in references if reference)
            error += max(reference.error for reference in references if reference)
        # A payoff of 1% a year, or of 1% of an FX option's amounts, on a few paths that the sample may have missed.
        notionals = np.where(
            own.payoff == Payoff.FX_OPTION, own.value, own.floating * (own.end - own.start) / DAYS_PER_YEAR
        )
        rare = (
            0.05 * np.maximum(own.annuity, np.abs(notionals))[own.payoff != Payoff.LINEAR].sum() / setup.sampling.paths
        )
        allowance = error * abs(price - certain[number]) + rare + 1e-7 * np.abs(own.value).sum()
        targets.append(
            Target(
                check="option_value",
                name=name,
                set=number,
                days=days,
                exact=np.full(len(days), price),
                allowance=allowance + _convexity(own, days, np.full(len(own.trade), NO_BREAK)),
                trained=trained,
            )
        )
    return targets


def _reference_price(option: Option, model: Model, market: Market) -> ReferencePrice | None:
    """The model's own price by another method, if it has one for this option and no exercise is due yet."""
    flows, currency = option.flows, market.currencies[option.flows.currency[0]]
    if option.days[0] <= 0 or (option.is_strip and (flows.overnight | (flows.end != flows.payment)).any()):
        return None
    rates, bermudan = definition_of(model).rates_of(model, currency), not option.is_strip and len(option.days) > 1
    exercises = [(day, *option.bonds(right)) for right, day in enumerate(option.days.tolist())]
    return definition_of(rates).reference_price(rates, market.discount_curve(currency), exercises, bermudan=bermudan)
