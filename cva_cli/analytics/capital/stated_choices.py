"""Checks the choices under the run file's `capital` against the market and the portfolio."""

from cva_cli.analytics.capital.margins import business_days
from cva_cli.analytics.capital.parameters import Parameters, capital_settings
from cva_cli.analytics.case import Case
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.problems import suggestion


def check_stated_choices(case: Case, parameters: Parameters, findings: Findings) -> None:
    """A shift must be of one of the market's currencies, and a floor of a set with a CSA and allowed by some rule."""
    inputs, settings = case.inputs, capital_settings(case.inputs)
    currencies = sorted(set(case.market.curve_currencies.values()))
    for currency in settings.rate_shifts:
        if currency not in currencies:
            place = inputs.place("run", "capital", "rate_shifts", currency)
            findings.fault(place, f"the market has no curve in {currency}", f"Name one of {', '.join(currencies)}")
    with_csa, least = (
        [each.id for each in inputs.portfolio.netting_sets if each.csa],
        parameters.least_margin_period_days,
    )
    for name, floor in settings.margin_period_floors.items():
        place = inputs.place("run", "capital", "margin_period_floors", name)
        if name not in with_csa:
            findings.fault(place, f"{name} is not a netting set with a CSA", suggestion(name, with_csa))
        elif business_days(floor, parameters) < least:
            findings.fault(place, f"no rule allows a margin period of {floor}", f"Write {least}BD or more")
