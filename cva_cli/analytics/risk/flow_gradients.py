"""A figure's derivatives in each flow's `value` and `floating`, from what the engine credits to trades.

The engine credits a trade with its weights times the derivative in them. So each plain flow is handed to it as a trade
of its own, and its derivatives are its credits over its weights.

An option is not linear in its flows, so it is handed over whole, with twins. A twin is the same option with its flows
moved a little, scaled down until it adds nothing to any value. It meets the same gradient on every path, so its credit,
scaled up again, less the option's own, is the derivative along that move. The derivative in a flow is a smooth
function of its payment day, and a few twins fix the polynomial that stands for it. The option's own credit is one more
equation, by Euler's theorem. A caplet and an FX option have two weights only, so one twin gives theirs exactly.
"""

import itertools
from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.engine.credits import AMOUNTS, FLOATING, OWNERS
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.positions import Positions, TradeTerms
from cva_cli.products.flows import Flows, Payoff

_TWIN_SCALE = 2.0**-40
_NEARLY_NOTHING = 1e-100  # stands for a value of zero, which would hide its derivative
_VALUE_TERMS, _FLOATING_TERMS = 4, 2  # of the polynomials
_RATE_MOVE, _AMOUNT_MOVE, _FLOATING_MOVE = 2e-5, 2e-4, 2e-3
_REGRESSION_MOVES = 25  # a regression jumps a little as its knots move, so it takes wider moves, both ways


class FlowGradients:
    """`positions` is the book as the engine is to take it."""

    def __init__(self, positions: Positions, *, least_squares: bool) -> None:
        flows = replace(
            positions.flows, value=np.where(positions.flows.value == 0, _NEARLY_NOTHING, positions.flows.value)
        )
        self._flows, count = flows, len(flows.trade)
        self._rows, self._option = rows, option = _options_of(flows, caplets_in_strips=least_squares)
        self._firsts = firsts = np.full(option.max(initial=-1) + 1, count)
        np.minimum.at(firsts, option, rows)
        numbers = np.arange(count)
        numbers[rows] = firsts[option]
        self._shapes, self._terms = _shapes(flows.take(rows), option)

        # A twin for each of an option's terms but the last. The weights are (terms, value or floating, rows).
        self._moves = self._shapes * _move_sizes(flows.take(rows), option) * (_REGRESSION_MOVES if least_squares else 1)
        last_terms = len(self._terms) - 1 - np.argmax(self._terms[::-1], axis=0)
        self._twinned = self._terms & (np.arange(len(self._terms))[:, None] != last_terms)
        signs = [1, -1][: 1 + least_squares]
        wanted = np.array([self._twinned] * len(signs))
        self._twins = count + np.cumsum(wanted).reshape(wanted.shape) - 1  # their trades: (signs, terms, options)
        parts = [replace(flows, trade=numbers)]
        for (side, sign), (term, (value, floating)) in itertools.product(enumerate(signs), enumerate(self._moves)):
            own = self._twinned[term, option]
            twin = flows.take(rows[own])
            parts.append(
                replace(
                    twin,
                    trade=self._twins[side, term, option[own]],
                    value=_TWIN_SCALE * (twin.value + sign * value[own]),
                    floating=_TWIN_SCALE * (twin.floating + sign * floating[own]),
                    annuity=_TWIN_SCALE * twin.annuity,
                )
            )
        trades = flows.trade[np.append(np.arange(count), firsts[np.nonzero(wanted)[2]])]
        self.positions = replace(
            positions,
            flows=Flows.joined(parts) if len(rows) else parts[0],
            trades=TradeTerms._make(column[trades] for column in positions.trades),
        )

    def of(self, credits: Floats) -> Floats:
        """From the credits (owners, batches), which are used up, to the derivatives (flows, OWNERS, batches)."""
        flows, by_trade = self._flows, credits.reshape(-1, OWNERS, credits.shape[1])
        coefficients = self._coefficients(by_trade)
        gradients = by_trade[: len(flows.trade)]
        for kind, weights in (AMOUNTS, flows.value), (FLOATING, flows.floating):
            gradients[:, kind] /= np.where(weights == 0, np.inf, weights)[:, None]
        gradients[self._rows] = np.einsum("tkr,rtb->rkb", self._shapes, coefficients[self._option])
        return gradients

    def _coefficients(self, by_trade: Floats) -> Floats:
        """Those of each option's polynomials: (options, terms, batches)."""
        flows, option, (terms, options) = self._flows.take(self._rows), self._option, self._terms.shape
        own = by_trade[self._firsts].sum(axis=1)
        equations, results = np.zeros((options, terms, terms)), np.zeros((options, terms, by_trade.shape[2]))
        for term, (present, twinned) in enumerate(zip(self._terms, self._twinned, strict=True)):
            move = np.where(twinned[option], self._moves[term], [flows.value, flows.floating])
            for column, shape in enumerate(self._shapes):
                equations[:, term, column] = np.bincount(option, (move * shape).sum(axis=0), options) * present
            results[present, term] = own[present]
            twins = by_trade[self._twins[:, term, twinned]].sum(axis=2) / _TWIN_SCALE
            results[twinned, term] = twins[0] - own[twinned] if len(twins) == 1 else (twins[0] - twins[1]) / 2
        sizes = np.abs(equations).max(axis=2, keepdims=True, initial=_NEARLY_NOTHING**2)
        return np.asarray(np.linalg.pinv(equations / sizes, 1e-10) @ (results / sizes))


def _options_of(flows: Flows, caplets_in_strips: bool) -> tuple[Integers, Integers]:
    """The rows that the engine values other than as plain flows, and the option that each belongs to."""
    caplets = (flows.payoff == Payoff.CAPLET) & (flows.floating != 0)
    whole = (flows.payoff == Payoff.SWAPTION) | (flows.payoff == Payoff.FX_OPTION) | (caplets & caplets_in_strips)
    rows = np.flatnonzero(whole | caplets | (flows.fx_fixing > 0))
    periods = np.where(whole, -1, np.cumsum(~flows.compounds))[rows]
    kinds = flows.currency[rows], flows.position[rows], flows.floating[rows] > 0
    return rows, distinct_rows(flows.trade[rows], periods, *(caplets[rows] * kind for kind in kinds))[1]


def _shapes(flows: Flows, option: Integers) -> tuple[Floats, Integers]:
    """The polynomials' terms on the options' flows, (terms, value or floating, flows), and which each option has.

    They are Legendre's in the payment day. An FX option's two flows are told apart by their signs instead.
    """
    options, floats = option.max(initial=-1) + 1, flows.floating != 0
    places = np.where(flows.payoff == Payoff.FX_OPTION, np.sign(flows.value), flows.payment)
    lows, highs = np.full(options, np.inf), np.full(options, -np.inf)
    np.minimum.at(lows, option, places)
    np.maximum.at(highs, option, places)
    points = (2 * places - (lows + highs)[option]) / np.maximum(highs - lows, 1)[option]
    moved = floats | (np.bincount(option, floats, options) == 0)[option]
    distinct = [
        np.bincount(option[own][distinct_rows(option[own], places[own])[0]], minlength=options)
        for own in (moved, floats)
    ]
    kinds = [(AMOUNTS, degree) for degree in range(_VALUE_TERMS)] + [
        (FLOATING, degree) for degree in reversed(range(_FLOATING_TERMS))
    ]
    terms = np.array([distinct[kind] > degree for kind, degree in kinds])
    legendre, shapes = (
        np.polynomial.legendre.legvander(points, _VALUE_TERMS),
        np.zeros((len(kinds), OWNERS, len(option))),
    )
    for shape, present, (kind, degree) in zip(shapes, terms, kinds, strict=True):
        shape[kind] = legendre[:, degree] * present[option]
    used = terms.any(axis=1) | (np.arange(len(terms)) == 0)
    return shapes[used], terms[used]


def _move_sizes(flows: Flows, option: Integers) -> Floats:
    """How far a twin moves each flow's value and floating: by a little of a rate, or else of the amount. (2, flows)"""
    years = np.abs(flows.floating * (flows.end - flows.start)) / DAYS_PER_YEAR
    has_rates = (np.bincount(option, years) > 0)[option]
    return np.array(
        [np.where(has_rates, _RATE_MOVE * years, _AMOUNT_MOVE * np.abs(flows.value)), _FLOATING_MOVE * flows.floating]
    )
