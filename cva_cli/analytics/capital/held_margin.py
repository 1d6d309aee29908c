"""The initial margin that we hold today. The engine is asked only for what the files do not state."""

from dataclasses import replace

from cva_cli.analytics.case import Case
from cva_cli.analytics.initial_margin import todays_margins
from cva_cli.inputs.schemas.funding import InitialMarginSpec
from cva_cli.inputs.schemas.portfolio_file import PortfolioSpec


def _held(portfolio: PortfolioSpec) -> dict[str, InitialMarginSpec]:
    """By netting set, the terms under which a counterparty posts to us."""
    terms = {each.id: each.csa.initial_margin for each in portfolio.netting_sets if each.csa}
    return {name: own for name, own in terms.items() if own and own.posting != "own_only"}


def has_unstated_margin(portfolio: PortfolioSpec) -> bool:
    """Whether we hold any margin that only its method can tell."""
    return any(own.amount is None and own.today is None for own in _held(portfolio).values())


def held_margins(case: Case, *, as_booked: bool) -> dict[str, float]:
    """By netting set, in the reporting currency. `today` holds only for the book `as_booked`, and not a changed one."""
    margins, unstated, book = {}, {}, case.priced_book
    for name, terms in _held(case.inputs.portfolio).items():
        stated = terms.today if as_booked and terms.amount is None else terms.amount
        if stated is None:
            unstated[name] = book.agreements[name]
        else:
            margins[name] = stated * case.market.fx.price(book.agreements[name].currency)
    if not unstated.keys().isdisjoint(book.sets):
        worked_out = todays_margins(replace(book, agreements=unstated), case.setup())
        margins |= {name: margin.held for name, margin in worked_out.items()}
    return margins
