"""The portfolio's key `reconciliation`: what the trades' `own_value` means, and how close ours must come."""

from typing import Annotated, Literal, TypeAlias

from cva_cli.inputs.schemas.containers import Spec
from cva_cli.inputs.schemas.currencies import CURRENCY_CODE
from cva_cli.inputs.schemas.value_types import AMOUNT, choice, number

Viewpoint: TypeAlias = Literal["us", "counterparty"]
Price: TypeAlias = Literal["dirty", "clean"]


class ReconciliationSpec(Spec):
    """How the user's own values are compared with ours."""

    tolerance: Annotated[float, number(0, 1, bare=0.05)] = 1e-4  # of the notional, for each year that is left
    minimum: Annotated[float, AMOUNT] = 0.0  # the least tolerance, as an amount in the run's currency
    currency: Annotated[str | None, CURRENCY_CODE] = None  # None: each trade's own
    seen_by: Annotated[Viewpoint, choice(Viewpoint)] = "us"
    price: Annotated[Price, choice(Price)] = "dirty"
