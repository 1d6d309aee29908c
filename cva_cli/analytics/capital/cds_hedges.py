"""The CDS hedges of the run file, checked and weighted for the full BA-CVA (MAR50.23 to MAR50.26)."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.ba_cva import Protection, discounted_maturities
from cva_cli.analytics.capital.parameters import Parameters, capital_settings
from cva_cli.analytics.capital.scope import CreditName, credit_name, is_described, missing_keys
from cva_cli.base.arrays import DAYS_PER_YEAR, Columns
from cva_cli.base.errors import Findings, Place, first_few, refusal
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.capital import CdsHedgeSpec
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.market.market import Market

_INDEX = "index"


class CdsHedge(NamedTuple):
    """A row of the table `ba_cva_hedges`."""

    hedge: str
    counterparty: str  # empty for an index
    reference: str
    relation: str  # of the two
    notional: float  # in the reporting currency
    maturity: float
    risk_weight: float  # an index's is after its discount
    correlation: float
    weighted_notional: float  # risk weight x notional x maturity x discount factor


def read_cds_hedges(
    inputs: Inputs, market: Market, counterparties: Collection[str], parameters: Parameters, findings: Findings
) -> list[CdsHedge] | None:
    """None if the run file has no `cds_hedges`. `counterparties` are those that bear a charge."""
    specs = capital_settings(inputs).cds_hedges
    if specs is None:
        return None
    hedges, seen = [], set()
    for position, spec in enumerate(specs):
        place = inputs.place("run", "capital", "cds_hedges", position)
        if spec.id in seen:
            findings.fault(place, f"the id {spec.id} is given twice", "Give each hedge its own")
        seen.add(spec.id)
        if spec.counterparty is not None and spec.counterparty not in counterparties:
            known = spec.counterparty in inputs.portfolio.counterparties
            cure = "Remove the hedge" if known else suggestion(spec.counterparty, counterparties)
            findings.fault(place, f"{spec.counterparty} has no trades that bear a charge for CVA", cure)
        elif spec.counterparty is None or (
            not missing_keys(inputs, spec.counterparty)
            and is_described(inputs, spec.reference or spec.counterparty, place, findings)
        ):
            with findings.recording():
                hedges.append(_weighted(spec, inputs, market, parameters, place))
    if ended := [hedge.hedge for hedge in hedges if not hedge.maturity]:
        findings.warn(f"CDS hedges that have matured count as zero: {first_few(ended)}")
    return hedges


def _weighted(spec: CdsHedgeSpec, inputs: Inputs, market: Market, parameters: Parameters, place: Place) -> CdsHedge:
    reference, currency = spec.reference or spec.counterparty or "", spec.currency or market.currency
    spot = market.fx.spot(currency, market.currency)
    if spot is None:
        cure = f"Add {market.currency}{currency} under fx in the market file"
        raise refusal(place, f"{currency} has no FX rate against {market.currency}", cure)
    if spec.counterparty is None:
        assert spec.risk_weight is not None
        relation, weight = _INDEX, parameters.index_share * spec.risk_weight
    else:
        name = credit_name(inputs, reference)
        relation = _relation(credit_name(inputs, spec.counterparty), name, place)
        weight = parameters.credit_weight(name.sector, name.quality)
    years = max(market.day(spec.end), 0) / DAYS_PER_YEAR
    return CdsHedge(
        hedge=spec.id,
        counterparty=spec.counterparty or "",
        reference=reference,
        relation=relation,
        notional=spec.notional * spot,
        maturity=years,
        risk_weight=weight,
        correlation=parameters.hedge_correlations.get(relation, np.nan),
        weighted_notional=weight * spec.notional * spot * float(discounted_maturities(np.array(years), parameters)),
    )


def _relation(counterparty: CreditName, reference: CreditName, place: Place) -> str:
    """How the name that a hedge is on stands to the counterparty. A hedge with no such tie is not eligible."""
    if reference.name == counterparty.name:
        return "direct"
    if reference.group == counterparty.group:
        return "related"
    if reference.sector == counterparty.sector and reference.region and reference.region == counterparty.region:
        return "sector_and_region"
    cause = f"{reference.name} shares neither a group nor a sector and a region with {counterparty.name}"
    raise refusal(place, cause, "Give those under counterparties, or remove the hedge, which is not eligible")


def protection_of(hedges: Sequence[CdsHedge], counterparties: Sequence[str]) -> Protection:
    """The hedges' terms, for these counterparties in this order."""
    rows, protection = {name: row for row, name in enumerate(counterparties)}, Protection.none(len(counterparties))
    for hedge in hedges:
        if hedge.relation != _INDEX:
            row = rows[hedge.counterparty]
            protection.single_names[row] += hedge.correlation * hedge.weighted_notional
            protection.misalignment[row] += (1 - hedge.correlation**2) * hedge.weighted_notional**2
    return protection._replace(indices=sum(hedge.weighted_notional for hedge in hedges if hedge.relation == _INDEX))


def cds_hedge_table(hedges: Sequence[CdsHedge]) -> Columns:
    """The table `ba_cva_hedges`."""
    table: Columns = {}
    for name, kind in CdsHedge.__annotations__.items():
        column = np.array([getattr(hedge, name) for hedge in hedges], object if kind is str else np.float64)
        table[name] = np.ma.MaskedArray(column, column == "" if kind is str else np.isnan(column))
    return table
