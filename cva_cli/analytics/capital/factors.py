"""The risk factors of SA-CVA, and the sensitivities of our hedges to them."""

from collections import defaultdict

import numpy as np

from cva_cli.analytics.capital.parameters import Parameters, capital_settings
from cva_cli.analytics.capital.sa_cva import NO_TENOR, Factor
from cva_cli.analytics.capital.scope import CreditName, credit_name, is_described
from cva_cli.analytics.capital.tenor_bumps import tenor_shares
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.capital import HedgeSensitivitySpec, RiskClass
from cva_cli.inputs.schemas.currencies import CURRENCY_CODE
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, loosely

_EURO = "EUR"


def currency_factors(risk_class: RiskClass, currency: str, reporting: str, parameters: Parameters) -> list[Factor]:
    """A currency's factors in one of the classes of rates and FX: one for each tenor, or a single one."""
    weight = parameters.vega_weight
    if risk_class == "rate_delta":
        if currency in (reporting, *parameters.currencies_by_tenor):
            return [Factor(risk_class, currency, currency, *each) for each in enumerate(parameters.rate_weights)]
        weight = parameters.parallel_rate_weight
    elif risk_class == "fx_delta":
        against_euro = {reporting: currency, currency: reporting}.get(_EURO, "")
        weight = parameters.fx_weights_against_euro.get(against_euro, parameters.fx_weight)
    return [Factor(risk_class, currency, currency, NO_TENOR, weight)]


def spread_factors(name: CreditName, parameters: Parameters) -> list[Factor]:
    """A credit name's factors, one for each tenor."""
    quality = "investment_grade" if name.member_state and parameters.member_states_as_investment_grade else name.quality
    return [
        Factor(
            risk_class="credit_spread_delta",
            bucket=str(parameters.spread_buckets[name.sector]),
            name=name.name,
            tenor=tenor,
            risk_weight=parameters.credit_weight(name.sector, quality),
            group=name.group,
            investment_grade=quality == "investment_grade",
        )
        for tenor in range(len(parameters.spread_tenors))
    ]


def tenors_of(risk_class: RiskClass, parameters: Parameters) -> list[float]:
    """In years, for a class that has any."""
    return parameters.spread_tenors if risk_class == "credit_spread_delta" else parameters.rate_tenors


def bump_size(risk_class: RiskClass, parameters: Parameters) -> float:
    """A sensitivity is the change for this bump, divided by it."""
    return parameters.absolute_bump if risk_class in ("rate_delta", "credit_spread_delta") else parameters.relative_bump


def hedge_changes(inputs: Inputs, reporting: str, parameters: Parameters, findings: Findings) -> dict[Factor, float]:
    """What the hedges gain for the bump of each factor. A tenor between two regulatory ones is shared between them."""
    changes, indices = defaultdict[Factor, float](float), dict[str, CreditName]()
    for position, spec in enumerate(capital_settings(inputs).hedge_sensitivities):
        place, factors = inputs.place("run", "capital", "hedge_sensitivities", position), []
        with findings.recording():
            if spec.risk_class != "credit_spread_delta":
                factors = _market_factors(spec, reporting, parameters, place)
            elif spec.type == "index":
                factors = spread_factors(_index(spec, indices, place), parameters)
            elif is_described(inputs, spec.name, place, findings):
                factors = spread_factors(credit_name(inputs, spec.name), parameters)
        shares = [1.0]
        if spec.tenor is not None and len(factors) > 1:
            years, tenors = np.array([spec.tenor.rough_years]), tenors_of(spec.risk_class, parameters)
            shares = tenor_shares(years, tenors)[:, 0].tolist()
        for factor, share in zip(factors, shares, strict=False):
            changes[factor] += share * spec.value_change
    return dict(changes)


def _market_factors(spec: HedgeSensitivitySpec, reporting: str, parameters: Parameters, place: Place) -> list[Factor]:
    try:
        currency = CURRENCY_CODE.read(spec.name, Notation())
    except InvalidError:
        raise refusal(
            place, f"{spec.name} is not a currency", f"Name one, as {spec.risk_class} is by currency"
        ) from None
    if spec.risk_class.startswith("fx") and currency == reporting:
        raise refusal(place, f"{currency} is the reporting currency", "Name the other currency of the pair")
    factors = currency_factors(spec.risk_class, currency, reporting, parameters)
    if len(factors) > 1 and spec.tenor is None:
        raise refusal(place, f"tenor is missing, and the rates of {currency} count by tenor", "Add it")
    return factors


def _index(spec: HedgeSensitivitySpec, seen: dict[str, CreditName], place: Place) -> CreditName:
    """A credit index, which every row that names it must describe alike."""
    assert spec.quality is not None
    group = loosely(spec.group or spec.name)
    index = CreditName(spec.name, "index", spec.quality, group, region=None, member_state=False)
    if seen.setdefault(spec.name, index) != index:
        raise refusal(place, f"{spec.name} has another quality or group on an earlier row", "Make them agree")
    return index
