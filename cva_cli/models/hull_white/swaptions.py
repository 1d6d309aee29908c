"""Quoted swaptions as zero-coupon flows, and their prices under each short-rate model.

The index's curve keeps its ratio to the discount curve, so a floating coupon is two flows: its forward growth factor on
its first day, less one on its last.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.model import PricingMethod
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.rates.indices import Index, StandardSwap
from cva_cli.models.calibration.quotes import Convention, Quotes
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.selection import select_swaptions
from cva_cli.models.hull_white.jamshidian import exercise_shares, positive_parts
from cva_cli.models.hull_white.parameters import HullWhite, HullWhiteCir, decay_integral
from cva_cli.models.hull_white.tree import Discounting, tree_options
from cva_cli.models.hull_white.variance_law import variance_rule
from cva_cli.models.known_prices import Exercise

_TREE_STEPS = 100


@dataclass(frozen=True, eq=False)
class Swaptions:
    """At-the-money swaptions that a short-rate model is fitted to."""

    quotes: Quotes
    piece_ends: list[Tenor]  # the expiries, as quoted
    exercises: list[Exercise]  # each into a payer swap at par
    discount: Discounting

    def pricer(self, method: PricingMethod, only: int | None = None) -> Callable[[HullWhite], Floats]:
        """The prices (quotes,) of a model, or (1,) for the quote at position `only`."""
        chosen = range(len(self.exercises)) if only is None else [only]
        return lambda model: self.by_tree(model, chosen) if method == "tree" else self.by_formula(model, chosen)

    def by_formula(self, model: HullWhite, chosen: Sequence[int] | slice = slice(None)) -> Floats:
        """The prices of the chosen quotes by Jamshidian's formula."""
        return positive_parts(*self._deviations_and_values(model, chosen))

    def by_tree(self, model: HullWhite, chosen: Sequence[int]) -> Floats:
        """The prices of the chosen quotes on the trinomial tree. Swaptions with one expiry share a tree."""
        prices = np.empty(len(chosen))
        days = np.array([self.exercises[quote][0] for quote in chosen])
        for day in np.unique(days):
            options = [[self.exercises[quote]] for quote in np.array(chosen)[days == day]]
            with np.errstate(over="ignore", invalid="ignore"):
                prices[days == day] = tree_options(model, self.discount, options, _TREE_STEPS)
        if not np.isfinite(prices).all():
            raise OverflowError
        return prices

    def nearby_pricer(self, model: HullWhite) -> Callable[["Swaptions"], Floats]:
        """The model's prices of these swaptions on nearby curves, to first order."""
        return partial(Swaptions._priced, shares=exercise_shares(*self._deviations_and_values(model, slice(None))))

    def under_cir(self, model: HullWhiteCir) -> Floats:
        """Every quote's price: Jamshidian's, averaged over the law of the state's variance."""
        return self.nearby_pricer_under_cir(model)(self)

    def nearby_pricer_under_cir(self, model: HullWhiteCir) -> Callable[["Swaptions"], Floats]:
        """The same prices on nearby curves, to first order."""
        waits, values = self._flows
        loadings = decay_integral(model.mean_reversion, waits)
        expiries, position = np.unique(self.quotes.expiries, return_inverse=True)
        variances, weights = variance_rule(model, expiries, float(loadings.max()))
        shares = [exercise_shares(loadings * np.sqrt(node[position, None]), values) for node in variances.T]
        return partial(Swaptions._priced, shares=np.einsum("qn,nqf->qf", weights[position], shares))

    def _deviations_and_values(self, model: HullWhite, chosen: Sequence[int] | slice) -> tuple[Floats, Floats]:
        """The s and the c of jamshidian.py, both (chosen quotes, flows)."""
        waits, values = self._flows
        deviations = np.sqrt(model.state_variance(self.quotes.expiries[chosen]))[:, None]
        return decay_integral(model.mean_reversion, waits[chosen]) * deviations, values[chosen]

    def _priced(self, shares: Floats) -> Floats:
        return np.asarray(np.maximum((shares * self._flows[1]).sum(axis=1), 0.0))

    @cached_property
    def _flows(self) -> tuple[Floats, Floats]:
        """Years from the expiry to each flow, and its value today, padded with zeros to (quotes, flows)."""
        waits, values = np.zeros((2, len(self.exercises), max(len(days) for _, days, _ in self.exercises)))
        for row, (expiry, days, worth) in enumerate(self.exercises):
            waits[row, : len(days)], values[row, : len(days)] = (days - expiry) / DAYS_PER_YEAR, worth
        return waits, values


def requested_swaptions(request: Request, coterminal: Tenor | None) -> Swaptions:
    """The chosen cells of the matrix, or the strip that ends at `coterminal`.

    Each expires on a business day, into the index's standard swap from spot.
    """
    market = request.market
    matrix = request.quotes_on(request.spec.index, market.volatilities.swaptions)
    chosen, index = select_swaptions(request, matrix, coterminal), request.index_of(matrix)
    convention = Convention(matrix.type, matrix.shift)
    expiries = index.calendar.adjust(np.array([market.day(quote.expiry) for quote in chosen]), "following")
    starts = index.spot(expiries).tolist()
    swaps = [_swap(index, start, quote.tenor) for quote, start in zip(chosen, starts, strict=True)]
    every_day = np.arange(max(days[-1] for _, days, _ in swaps) + 1)
    discount, projection = (curve.discount(every_day).take for curve in (request.discount, market.curves[index.name]))
    exercises, (forwards, annuities) = [], np.empty((2, len(chosen)))
    findings = Findings()
    for row, (quote, ((fixed, floating), days, slots)) in enumerate(zip(chosen, swaps, strict=True)):
        coupons, repayments = fixed.accrual * discount(fixed.end), discount(floating.end)
        growths = projection(floating.start) / projection(floating.end) * repayments
        annuities[row] = coupons.sum()
        forwards[row] = forward = (growths - repayments).sum() / annuities[row]
        values = np.bincount(slots, np.concatenate([growths, -repayments, -forward * coupons])).astype(np.float64)
        exercises.append((int(expiries[row]), days, values))
        if fault := convention.fault(forward, "forward swap rate"):
            findings.fault(quote.place, *fault)
    findings.stop_on_faults()
    quotes = Quotes(
        name=request.currency,
        labels=[quote.label for quote in chosen],
        convention=convention,
        volatilities=np.array([quote.volatility for quote in chosen]),
        strikes=forwards,
        expiries=expiries / DAYS_PER_YEAR,
        annuities=annuities,
    )
    return Swaptions(quotes, [quote.expiry for quote in chosen], exercises, request.discount)


@lru_cache(maxsize=4096)  # risk to quotes prices the same swaptions on many curves
def _swap(index: Index, start: int, tenor: Tenor) -> tuple[StandardSwap, Integers, Integers]:
    """A swaption's swap, the days of its flows, and where its legs' starts and ends fall among those."""
    fixed, floating = swap = index.standard_swap(start, tenor)
    days, slots = np.unique(np.concatenate([floating.start, floating.end, fixed.end]), return_inverse=True)
    return swap, days, slots
