"""The portfolio file, apart from its trades."""

from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, by_name, listing, nested
from cva_cli.inputs.schemas.counterparties import PROXY, CounterpartySpec, ProxySpec
from cva_cli.inputs.schemas.currencies import CURRENCY_CODE
from cva_cli.inputs.schemas.funding import InitialMarginSpec
from cva_cli.inputs.schemas.posting import POSTING, THRESHOLD, Posting, with_unlimited_thresholds
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.reconciliation import ReconciliationSpec
from cva_cli.inputs.schemas.table_reference import or_table, or_tables
from cva_cli.inputs.schemas.value_types import (
    ABOVE_ONE,
    AMOUNT,
    FLAG,
    FRACTION,
    NAME,
    SIGNED_AMOUNT,
    choice,
    number,
    tenor,
)
from cva_cli.inputs.schemas.values import Tenor

FlowsInMarginPeriod: TypeAlias = Literal["unpaid", "paid"]


class CsaSpec(Spec):
    """The terms of a credit support annex."""

    currency: Annotated[str | None, CURRENCY_CODE] = None
    threshold: Annotated[float, THRESHOLD] = 0.0
    own_threshold: Annotated[float, THRESHOLD] = 0.0
    posting: Annotated[Posting, POSTING] = "two_way"
    minimum_transfer: Annotated[float, AMOUNT] = 0.0
    own_minimum_transfer: Annotated[float | None, AMOUNT] = None
    independent_amount: Annotated[float, SIGNED_AMOUNT] = 0.0
    call_frequency: Annotated[Tenor, tenor(years=1)] = Tenor(1, "BD")
    margin_period: Annotated[Tenor, tenor(zero=True, years=1)] = Tenor(10, "BD")
    balance: Annotated[float | None, SIGNED_AMOUNT] = None
    rounding: Annotated[float, AMOUNT] = 0.0
    haircut: Annotated[float, FRACTION] = 0.0
    valuation_percentage: Annotated[float, number(0, 1, bare=ABOVE_ONE, exclude=(0,))] = 1.0
    flows_in_margin_period: Annotated[FlowsInMarginPeriod, choice(FlowsInMarginPeriod)] = "unpaid"
    final_return: Annotated[bool, FLAG] = True
    initial_margin: Annotated[InitialMarginSpec | None, nested(InitialMarginSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.posting == "two_way":
            return
        own = self.posting == "own_only"
        idle, threshold = ("the counterparty never posts", "threshold") if own else ("we never post", "own_threshold")
        reason = f"but with posting: {self.posting} {idle}"
        if getattr(self, threshold):
            yield Problem(f"{threshold} is set, {reason}", "Remove it, or write posting: two_way", (threshold,))
        if self.balance and (self.balance > 0) == own:
            cause = f"the balance is {'held' if own else 'posted'} by us, {reason}"
            yield Problem(cause, "Check its sign, which is positive for margin that we hold", ("balance",))


class NettingSetSpec(Spec):
    """A netting set that is listed, as one with a CSA must be."""

    id: Annotated[str, NAME]
    counterparty: Annotated[str, NAME]
    csa: Annotated[CsaSpec | None, with_unlimited_thresholds(nested(CsaSpec))] = None


class PortfolioSpec(Spec):
    """The portfolio file, apart from its trades."""

    own_name: Annotated[str | None, NAME] = None
    counterparties: Annotated[dict[str, CounterpartySpec], or_tables(by_name(nested(CounterpartySpec)))] = Field(
        default_factory=dict
    )
    default_proxy: Annotated[ProxySpec | None, PROXY] = None  # for a counterparty with no credit of any kind
    reconciliation: Annotated[ReconciliationSpec, nested(ReconciliationSpec)] = ReconciliationSpec()
    netting_sets: Annotated[list[NettingSetSpec], or_table(listing(or_table(nested(NettingSetSpec)), empty=True))] = (
        Field(default_factory=list)
    )
