"""A curve from deposits, FRAs and swaps.

All pillars are solved together, because under a spline a later pillar moves the curve before it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings, refusal
from cva_cli.inputs.schemas.market_file import Interpolation, QuotesSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.pillars import Locator, date_order
from cva_cli.market.rates.curve import Curve, Repriced
from cva_cli.market.rates.fixings import Fixings, settle
from cva_cli.market.rates.indices import Index, Leg, StandardSwap

_TOLERANCE = 1e-11
_BUMP = 1e-8


@dataclass(frozen=True, eq=False)
class _Instrument:
    """Its rate is the sum of (growth - 1) x D(end) over floating periods / that of accrual x D(end) over fixed ones.

    A deposit or an FRA is a swap of one period.
    """

    kind: str
    key: Tenor | tuple[int, int]
    quote: float
    swap: StandardSwap
    settled: Floats  # (floating periods,): growth = settled x P(start) / P(end)

    @property
    def label(self) -> str:
        return str(self.key) if isinstance(self.key, Tenor) else "{}x{}".format(*self.key)

    @property
    def name(self) -> str:
        return f"{self.kind} {self.label}"

    @property
    def maturity(self) -> int:
        return int(self.swap.floating.end[-1])


def bootstrap(
    quotes: QuotesSpec, method: Interpolation, index: Index, fixings: Fixings, discount: Curve | None, place: Locator
) -> Curve:
    """The curve that reprices every quote. Without `discount`, it discounts its own swaps. Raises InputError."""
    given = list(_instruments(quotes, index, fixings))

    def place_of(instrument: _Instrument) -> tuple[object, ...]:
        return f"{instrument.kind.lower()}s", instrument.key

    findings = Findings()
    for instrument in given:
        if not instrument.swap.fixed.accrual.sum() > 0:
            cause = f"the {instrument.name} accrues nothing once its dates are adjusted"
            findings.fault(place(*place_of(instrument)), cause, "Remove it, or quote it as a deposit")
    findings.stop_on_faults()
    maturities, names = [item.maturity for item in given], [item.name for item in given]
    instruments = [given[i] for i in date_order(maturities, names, lambda i: place(*place_of(given[i])))]
    if curve := _fit(instruments, method, discount):
        return curve
    fitted, failed = 0, len(instruments)
    while failed - fitted > 1:
        middle = (fitted + failed) // 2
        fitted, failed = (middle, failed) if _fit(instruments[:middle], method, discount) else (fitted, middle)
    culprit = instruments[failed - 1]
    cause = f"no {method} curve reprices the {culprit.name} at {culprit.quote:.4%} along with the quotes before it"
    raise refusal(place(*place_of(culprit)), cause, "Check this quote and its neighbours")


def _instruments(quotes: QuotesSpec, index: Index, fixings: Fixings) -> Iterator[_Instrument]:
    """The periods behind each quote."""
    calendar, spot = index.calendar, index.spot()

    def after(start: Integers, tenor: Tenor) -> Integers:
        roll_back = tenor.unit in ("M", "Y")
        return calendar.adjust(calendar.advance(start, tenor), "modified_following" if roll_back else "following")

    def loan(start: Integers, tenor: Tenor) -> StandardSwap:
        end = after(start, tenor)
        leg = Leg(start, end, index.accrual(start, end))
        return StandardSwap(leg, leg)

    for tenor, quote in quotes.deposits.items():
        yield _Instrument("deposit", tenor, quote, loan(spot, tenor), np.ones(1))
    for (first, last), quote in quotes.fras.items():
        period = loan(after(spot, Tenor(first, "M")), Tenor(last - first, "M"))
        yield _Instrument("FRA", (first, last), quote, period, np.ones(1))
    for tenor, quote in quotes.swaps.items():
        fixed, floating = index.standard_swap(int(spot[0]), tenor)
        # Today's fixing counts as it does for a trade, unless the quote would then say nothing about the curve.
        interest, rest = settle(index, fixings, index.fixing(floating.start), floating.start, floating.end)
        used = ~np.isnan(interest) & (rest < floating.end).any()
        floating = floating._replace(start=np.where(used, rest, floating.start))
        yield _Instrument("swap", tenor, quote, StandardSwap(fixed, floating), np.where(used, 1 + interest, 1.0))


def _fit(instruments: list[_Instrument], method: Interpolation, discount: Curve | None) -> Curve | None:
    """The curve with a pillar at each maturity that reprices all the instruments, or None if none is found."""
    quotes = np.array([item.quote for item in instruments])
    pillars, labels = np.array([item.maturity for item in instruments]), tuple(item.label for item in instruments)
    rates = _pricer(instruments, discount)

    def solve(start: Floats, interpolation: Interpolation) -> Curve:
        solution = _newton(lambda zero: rates(Curve(pillars, labels, zero, interpolation)) - quotes, start)
        return Curve(pillars, labels, solution, interpolation)

    with np.errstate(all="ignore"):  # a trial step may overflow, and is then shortened
        curve = solve(np.full(len(quotes), np.log1p(np.median(quotes))), "log_linear")
        if method != "log_linear":
            curve = solve(curve.zero_rates, method)
        repriced = rates(curve)
    if not np.abs(repriced - quotes).max() <= _TOLERANCE:
        return None
    rows = zip(instruments, repriced.tolist(), strict=True)
    return replace(curve, repricing=tuple(Repriced(item.name, item.maturity, item.quote, rate) for item, rate in rows))


def _pricer(instruments: list[_Instrument], discount: Curve | None) -> Callable[[Curve], Floats]:
    """The function from a trial curve to the instruments' rates."""

    def joined(legs: list[Leg]) -> tuple[Leg, Integers]:
        owner = np.repeat(np.arange(len(legs)), [len(leg.end) for leg in legs])
        return Leg(*map(np.concatenate, zip(*legs, strict=True))), owner

    fixed, fixed_owner = joined([item.swap.fixed for item in instruments])
    floating, floating_owner = joined([item.swap.floating for item in instruments])
    settled = np.concatenate([item.settled for item in instruments])
    days = np.unique(np.concatenate([fixed.end, floating.start, floating.end]))
    paid, start, end = (np.searchsorted(days, wanted) for wanted in (fixed.end, floating.start, floating.end))
    given = None if discount is None else discount.discount(days)

    def rates(curve: Curve) -> Floats:
        integral = curve.integral(days)
        factors = np.exp(-integral) if given is None else given
        interest = settled * np.expm1(integral[end] - integral[start]) + (settled - 1)
        annuity = np.bincount(fixed_owner, fixed.accrual * factors[paid])
        return np.asarray(np.bincount(floating_owner, interest * factors[end]) / annuity)

    return rates


def _newton(errors: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Newton's method, with each step halved until it helps. Returns the best point found."""
    current = errors(point)
    for _ in range(60):
        if np.abs(current).max() < 1e-14:
            break
        jacobian = np.stack([errors(point + bump) - current for bump in _BUMP * np.eye(len(point))], axis=1) / _BUMP
        try:
            step = np.linalg.solve(jacobian, -current)
        except np.linalg.LinAlgError:
            break
        for halvings in range(30):
            trial = point + step / 2**halvings
            missed = errors(trial)
            if np.square(missed).sum() < np.square(current).sum():
                point, current = trial, missed
                break
        else:
            break
    return point
