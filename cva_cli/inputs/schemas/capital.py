"""The run file's key `capital`: the regime, the choices that it leaves to a bank, and the hedges of CVA."""

from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, by_name, listing, mapping, nested
from cva_cli.inputs.schemas.counterparties import QUALITY, Quality
from cva_cli.inputs.schemas.currencies import CURRENCY_CODE
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.table_reference import or_table
from cva_cli.inputs.schemas.value_types import (
    LARGEST_AMOUNT,
    NAME,
    PILLAR,
    SIGNED_AMOUNT,
    TENOR,
    choice,
    number,
    tenor,
)
from cva_cli.inputs.schemas.values import Pillar, Tenor

Regime: TypeAlias = Literal["basel", "eu"]
HedgeType: TypeAlias = Literal["single_name", "index"]
RiskClass: TypeAlias = Literal["rate_delta", "rate_vega", "fx_delta", "fx_vega", "credit_spread_delta"]

_HEDGE_TYPE = choice(HedgeType)


class CdsHedgeSpec(Spec):
    """Protection that we have bought, for the full BA-CVA."""

    id: Annotated[str, NAME]
    type: Annotated[HedgeType, _HEDGE_TYPE] = "single_name"
    counterparty: Annotated[str | None, NAME] = None  # whose CVA a single name hedges
    reference: Annotated[str | None, NAME] = None  # the name or the index that it is on
    notional: Annotated[float, number(0, LARGEST_AMOUNT, exclude=(0,))]
    currency: Annotated[str | None, CURRENCY_CODE] = None
    end: Annotated[Pillar, PILLAR]
    risk_weight: Annotated[float | None, number(0.005, 0.12, bare=0.2)] = None  # the range of the supervisory table

    def conflicts(self) -> Iterator[Problem]:
        if self.type == "single_name":
            if self.counterparty is None:
                yield Problem("counterparty is missing", "Name the one that is hedged, or write type: index")
            if self.risk_weight is not None:
                cure = "Remove it, as the name's sector and quality give it, or write type: index"
                yield Problem("risk_weight is given for a single name", cure, ("risk_weight",))
            return
        if self.counterparty is not None:
            yield Problem("an index hedges no one counterparty", "Remove it", ("counterparty",))
        if self.risk_weight is None:
            cure = "Give the mean supervisory weight of the index's names, before the factor of 0.7"
            yield Problem("risk_weight is missing", cure)


class HedgeSensitivitySpec(Spec):
    """What our hedges of CVA gain when one risk factor rises, for SA-CVA. Rows of the same factor add up."""

    id: Annotated[str | None, NAME] = None
    risk_class: Annotated[RiskClass, choice(RiskClass)]
    name: Annotated[str, NAME]  # a currency, or a credit name
    tenor: Annotated[Tenor | None, TENOR] = None
    value_change: Annotated[float, SIGNED_AMOUNT]  # for a basis point of a rate or a spread, or for 1% of any other
    type: Annotated[HedgeType, _HEDGE_TYPE] = "single_name"
    quality: Annotated[Quality | None, QUALITY] = None  # of an index
    group: Annotated[str | None, NAME] = None  # shared by the series of an index

    def conflicts(self) -> Iterator[Problem]:
        of_credit = self.risk_class == "credit_spread_delta"
        if of_credit and self.tenor is None:
            yield Problem("tenor is missing", "Add that of the spread that is bumped")
        if self.tenor is not None and not of_credit and self.risk_class != "rate_delta":
            yield Problem(f"{self.risk_class} has no tenors", "Remove it", ("tenor",))
        if self.type == "index" and not of_credit:
            yield Problem(f"{self.risk_class} has no indices", "Remove it", ("type",))
        elif self.type == "index" and self.quality is None:
            yield Problem("quality is missing", "Add that of the index")
        for key in "quality", "group":
            if self.type != "index" and getattr(self, key) is not None:
                cure = "Give a single name's under counterparties, or write type: index"
                yield Problem(f"{key} is given, but this is no index", cure, (key,))


class CapitalSpec(Spec):
    """The settings of `cva capital`."""

    regime: Annotated[Regime, choice(Regime)] = "basel"
    rate_shifts: Annotated[dict[str, float], mapping(CURRENCY_CODE, number(0, 1, bare=0.2), empty=True)] = Field(
        default_factory=dict
    )
    margin_period_floors: Annotated[dict[str, Tenor], by_name(tenor(years=1))] = Field(default_factory=dict)
    cds_hedges: Annotated[list[CdsHedgeSpec] | None, or_table(listing(nested(CdsHedgeSpec), empty=True))] = None
    hedge_sensitivities: Annotated[
        list[HedgeSensitivitySpec], or_table(listing(nested(HedgeSensitivitySpec), empty=True))
    ] = Field(default_factory=list)

    def conflicts(self) -> Iterator[Problem]:
        if self.rate_shifts and self.regime == "eu":
            cause = "rate_shifts is given, but the EU prescribes each option's shift"
            yield Problem(cause, "Remove it, or write regime: basel", ("rate_shifts",))
