"""Users' collateral terms, resolved against the calendar."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from cva_cli.analytics.grid import multiples
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import DAYS_PER_YEAR, Integers
from cva_cli.base.errors import Findings, first_few
from cva_cli.engine.margin.agreement import NO_CALL, Agreement, InitialMargin, Timetable
from cva_cli.inputs.schemas.funding import InitialMarginSpec
from cva_cli.inputs.schemas.portfolio_file import PortfolioSpec
from cva_cli.inputs.schemas.value_types import LARGEST_AMOUNT
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.products.book import Book


def longest_wind_down(portfolio: PortfolioSpec) -> int:
    """At least the days for which a margined set can have an exposure after its last payment."""
    csas = [netting_set.csa for netting_set in portfolio.netting_sets if netting_set.csa]
    years = [csa.call_frequency.rough_years + csa.margin_period.rough_years for csa in csas]
    return int(1.2 * DAYS_PER_YEAR * max(years)) + 15 if years else 0


def warn_of_haircuts(portfolio: PortfolioSpec, findings: Findings) -> None:
    """What a CSA calls a haircut is our valuation_percentage, and typing it into `haircut` raises CVA."""
    csas = {each.id: each.csa for each in portfolio.netting_sets if each.csa and each.csa.haircut}
    if alone := [name for name, csa in csas.items() if "valuation_percentage" not in csa.model_fields_set]:
        haircut = csas[alone[0]].haircut
        findings.warn(
            f"In {first_few(alone)}, haircut is the share of the collateral that is lost on default, which raises "
            "CVA. For the haircut that a CSA states, under which more is posted, write valuation_percentage: "
            f"{100 * (1 - haircut):g}% in its place. If the loss is meant, add valuation_percentage: 100%."
        )


def build_agreements(
    portfolio: PortfolioSpec, market: Market, book: Book, *, default_days: Integers, horizon: int, book_end: int
) -> dict[str, Agreement]:
    """By netting set. A default is considered on `default_days`, and the whole book's last payment is `book_end`."""
    days = np.arange(horizon + 1)

    @cache
    def timetable(frequency: Tenor, margin_period: Tenor, flows: str) -> Timetable:
        calls, starts = multiples(market, frequency, 0, horizon), market.advance(days, margin_period, -1)
        if frequency == Tenor(1, "BD"):
            # Under daily margining the margin period runs from the last call, so 10D is ten days over a weekend too.
            calls = np.union1d(calls, np.maximum(starts[default_days], 0))
        last_calls = np.where(starts < 0, NO_CALL, calls[np.searchsorted(calls, starts, "right") - 1])
        return Timetable(
            calls=np.isin(days, calls),
            last_calls=last_calls,
            cutoffs=np.maximum(starts, 0) if flows == "unpaid" else days,
            latest_calls=days if frequency == Tenor(1, "BD") else calls[np.searchsorted(calls, days, "right") - 1],
        )

    unmargined, agreements = PricedBook(book, market, {}), {}
    lives = dict(zip(unmargined.sets, unmargined.lives, strict=True))
    for netting_set in portfolio.netting_sets:
        if csa := netting_set.csa:
            own = timetable(csa.call_frequency, csa.margin_period, csa.flows_in_margin_period)
            life = int(lives.get(netting_set.id, 0))
            wound_down = int(own.last_calls.searchsorted(life))
            if not life and csa.balance is None:  # it went back before today
                wound_down = 0
            agreements[netting_set.id] = Agreement(
                currency=csa.currency or market.currency,
                timetable=own,
                returned_from=wound_down if csa.final_return else horizon + 1,
                closed_from=int(own.latest_calls.searchsorted(life)) if csa.final_return else horizon + 1,
                last_day=wound_down if csa.final_return else max(wound_down, book_end),
                threshold=_threshold(csa.threshold, posts=csa.posting != "own_only"),
                own_threshold=_threshold(csa.own_threshold, posts=csa.posting != "counterparty_only"),
                minimum_transfer=csa.minimum_transfer,
                own_minimum_transfer=csa.minimum_transfer
                if csa.own_minimum_transfer is None
                else csa.own_minimum_transfer,
                rounding=csa.rounding,
                independent_amount=csa.independent_amount,
                haircut=csa.haircut,
                valuation_percentage=csa.valuation_percentage,
                balance=csa.balance,
                initial_margin=_initial_margin(csa.initial_margin, life) if csa.initial_margin else None,
            )
    return agreements


def _threshold(amount: float, *, posts: bool) -> float:
    """Infinite for a side that posts no variation margin. `unlimited` is read as the largest amount."""
    return amount if posts and amount < LARGEST_AMOUNT else math.inf


def _initial_margin(spec: InitialMarginSpec, life: int) -> InitialMargin:
    posting = {"they_post": spec.posting != "own_only", "we_post": spec.posting != "counterparty_only"}
    if spec.amount is not None:
        return InitialMargin("amount", spec.amount, 0.0, last_payment=life, **posting)
    if spec.method == "schedule":
        return InitialMargin("schedule", 1.0, spec.threshold, **posting)
    years = spec.horizon.rough_years * 365.25 / DAYS_PER_YEAR
    return InitialMargin("model", NormalDist().inv_cdf(spec.level) * math.sqrt(years), spec.threshold, **posting)


def uses_schedule(portfolio: PortfolioSpec) -> bool:
    """Whether any initial margin follows the schedule, which needs a book with its Descriptions."""
    margins = (each.csa.initial_margin for each in portfolio.netting_sets if each.csa)
    return any(margin and margin.method == "schedule" for margin in margins)
