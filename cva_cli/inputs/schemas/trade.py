"""A trade and its legs, as the user wrote them. None stands for a key that was left out.

Trades are checked by column and not one by one, which is why these are not pydantic models.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, TypeAlias

from cva_cli.base.errors import Place
from cva_cli.inputs.schemas.values import DayCount, Pillar, Roll, Stub, Tenor

TradeType: TypeAlias = Literal[
    "swap", "swaption", "cap", "floor", "collar", "fra", "fx_forward", "fx_swap", "fx_option"
]
SwapSide: TypeAlias = Literal["payer", "receiver"]  # of the fixed rate
LegSide: TypeAlias = Literal["pay", "receive"]
Position: TypeAlias = Literal["long", "short"]
Settlement: TypeAlias = Literal["physical", "cash"]
Compounding: TypeAlias = Literal["none", "annual"]
Exchange: TypeAlias = Literal["none", "start", "end", "both"]
Frequency: TypeAlias = Tenor | Literal["once"]
Steps: TypeAlias = float | dict[date, float]  # a constant, or values that each hold from a date on
StepsOrPar: TypeAlias = Steps | Literal["par"]

FX_TYPES = ("fx_forward", "fx_swap", "fx_option")


class Conventions(NamedTuple):
    """The keys of a leg that many trades have in common. Trades from one file that agree in them share one object."""

    currency: str | None = None
    calendar: tuple[str, ...] | None = None
    frequency: Frequency | None = None
    fixed_frequency: Frequency | None = None
    float_frequency: Frequency | None = None
    reset_frequency: Tenor | None = None
    day_count: DayCount | None = None
    fixed_day_count: DayCount | None = None
    compounding: Compounding | None = None
    roll: Roll | None = None
    stub: Stub | None = None
    end_of_month: bool | None = None
    payment_lag: int | None = None
    payment_roll: Roll | None = None
    fixing_lag: int | None = None
    stub_indices: tuple[str, ...] | None = None
    lookback: int | None = None
    observation_shift: bool | None = None
    lockout: int | None = None
    averaging: bool | None = None
    exchange: Exchange | None = None
    fx_reset: bool | None = None


@dataclass(slots=True)
class LegSpec:
    """One leg. It has taken over the keys given on its trade, except for those in `conventions`."""

    side: SwapSide | LegSide | None = None
    notional: Steps | None = None
    start: date | None = None  # None: spot
    end: Pillar | None = None
    index: str | None = None
    fixed_rate: StepsOrPar | None = None
    spread: StepsOrPar | None = None
    gearing: float | None = None
    cap: Steps | None = None
    floor: Steps | None = None
    roll_day: int | Literal["imm"] | None = None
    first_regular: date | None = None
    last_regular: date | None = None
    dates: tuple[date, ...] | None = None  # in order
    conventions: Conventions = Conventions()  # noqa: RUF009 (it cannot be changed)


class Fee(NamedTuple):
    """One of a trade's `flows`: an amount that we receive, or pay if it is negative."""

    date: date
    amount: float
    currency: str | None  # None: the trade's only one


@dataclass(slots=True)
class TradeSpec(LegSpec):
    """One record for every type of trade. Without `legs`, its own leg keys describe each leg that its type has."""

    id: str = ""
    type: TradeType = "swap"
    counterparty: str = ""
    netting_set: str = ""  # the id, for a trade outside any set
    legs: tuple[LegSpec, ...] = ()
    strike: StepsOrPar | None = None
    first_caplet: bool = True
    position: Position = "long"
    exercise: tuple[date, ...] = ()  # in order
    settlement: Settlement = "physical"
    flows: tuple[Fee, ...] = ()
    break_date: date | None = None
    buy_currency: str = ""
    buy_amount: float = 0.0
    sell_currency: str = ""
    sell_amount: float = 0.0
    far_buy_amount: float | None = None
    far_sell_amount: float | None = None
    fixing_date: date | None = None
    own_value: float | None = None  # by the user's own system
    own_value_currency: str | None = None
    carried: tuple[tuple[str, str], ...] = ()  # the header and the cell of each column under its table's `carry`
    standalone: bool = False  # it named no netting set
    file: str = ""
    line: int | None = None

    @property
    def place(self) -> Place:
        return Place(self.file, self.line, f"trade {self.id}")
