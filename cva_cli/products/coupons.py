"""The coupons of a leg, as rows of Periods and Descriptions. A column that is left out holds zeros."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.base.arrays import Columns, Flags, Floats, Integers
from cva_cli.products.accruals import Accruals, Stepped
from cva_cli.products.book import NO_DATE, Kind
from cva_cli.products.coupon_years import coupon_years
from cva_cli.products.flows import Payoff
from cva_cli.products.groups import Leg
from cva_cli.products.interest import Interest
from cva_cli.products.leg_schedules import FEW_DAYS, LegSchedule
from cva_cli.products.overnight_rates import overnight_interest
from cva_cli.products.resets import Resets, leg_resets
from cva_cli.products.resolution import Resolution
from cva_cli.products.term_rates import term_interest


def take(columns: Columns, rows: Integers | Flags | slice) -> Columns:
    """Some rows of a table. A column with no dimension holds one value for every row."""
    return {key: column[rows] if column.ndim else column for key, column in columns.items()}


@dataclass(frozen=True, eq=False)
class Coupons:
    """Builds the rows of one leg of a group. Their column `trade` is the position in the group."""

    leg: Leg
    schedule: LegSchedule
    accruals: Accruals
    resolution: Resolution

    def term(self, key: str, blank: float = 0.0) -> Stepped:
        """One of the leg's keys."""
        return Stepped(key, self.leg.terms[key], self.leg, self.resolution, blank)

    def by_period(self, term: Stepped) -> Floats:
        return term.of(self.schedule.periods, self.accruals.row)

    def fixed(self, rate: Stepped) -> Columns:
        """notional x rate x years, or notional x ((1 + rate)^years - 1) if it compounds."""
        columns, rates = self._dated(self.accruals, Kind.FIXED), self.by_period(rate)
        annuity, years = self.accruals.notional * columns["accrual"], columns["accrual"]
        if not self.leg.conventions.compounds_annually:
            return columns | {"known": annuity * rates, "annuity": annuity}
        known = self.accruals.notional * ((1 + rates) ** years - 1)
        annuity = annuity * (1 + rates) ** (years - 1)
        return columns | {"known": known, "annuity": annuity, "years": years, "kind": np.array(Kind.COMPOUNDED)}

    def floating(self, spread: Stepped) -> Columns:
        """notional x (gearing x the index's interest + spread x years). The annuity is that of the spread."""
        interest = self._interest(self.accruals, self._resets)
        return self._on_index(self.accruals, interest, self.by_period(spread), Kind.FLOATING)

    def caplets(self, kind: Kind, strike: Stepped, spread: Stepped) -> Columns:
        """An option on each reset's whole rate, in its holder's signs. The annuity is that of the strike.

        A trade whose strike is NaN has none. `position` is the sign of the leg.
        """
        strikes, spreads, accruals, resets = self.by_period(strike), self.by_period(spread), self.accruals, self._resets
        period = np.arange(len(strikes)) if resets is None else resets.period
        wanted = ~np.isnan(strikes[period])
        period = period[wanted]
        options = Accruals._make(column[period] for column in accruals)
        if resets is not None:
            self._refuse_long_periods(period)
            resets = Resets._make(column[wanted] for column in resets)._replace(period=np.arange(len(period)))
            options = options._replace(start=resets.start, end=resets.end)
        held = options._replace(notional=np.abs(options.notional) * (1 if kind == Kind.CAPLET else -1))
        columns = self._on_index(held, self._interest(held, resets), spreads[period] - strikes[period], kind)
        return columns | {
            "payoff": np.array(Payoff.CAPLET),
            "position": np.sign(options.notional),
            "annuity": -columns["annuity"],
            "strike": strikes[period],
        }

    def fra(self, rate: Stepped) -> Columns:
        """At its start it pays notional x years x (F - rate) / (1 + years x F), where F is the index's rate.

        With growth = 1 / (1 + years x F), that is -notional x (years x rate + (1 + years x rate) x (growth - 1)).
        """
        accruals, index = self.accruals, self.leg.conventions.index
        assert index is not None
        plain = np.zeros(len(accruals.row), np.bool_)
        resets = Resets(np.arange(len(plain)), accruals.start, accruals.end, stub=plain, over_tenor=plain)
        interest, columns = self._interest(accruals, resets), self._dated(accruals, Kind.FRA)
        columns["strike"] = self.by_period(rate)
        strike, projected = columns["accrual"] * columns["strike"], interest.scale != 0
        discount = 1 / (1 + interest.settled)
        return (columns | interest.columns) | {
            "known": accruals.notional * (interest.settled - strike) * discount,
            "annuity": -accruals.notional * columns["accrual"] * discount,
            "notional": -accruals.notional * (1 + strike) * projected,
            "start": interest.columns["end"],
            "end": interest.columns["start"],
        }

    @cached_property
    def _resets(self) -> Resets | None:
        """None for an overnight rate."""
        index = self.leg.conventions.index
        return leg_resets(self.leg, index.tenor, self.schedule, self.accruals) if index and index.tenor else None

    def _interest(self, accruals: Accruals, resets: Resets | None) -> Interest:
        index = self.leg.conventions.index
        assert index is not None
        if resets is None:
            return overnight_interest(self.leg, index, accruals, self.resolution)
        return term_interest(self.leg, index, resets, accruals.trade[resets.period], self.resolution)

    def _dated(self, accruals: Accruals, kind: Kind) -> Columns:
        return {
            "trade": accruals.trade,
            "accrual_start": accruals.start,
            "accrual_end": accruals.end,
            "payment": accruals.payment,
            "face": accruals.notional,
            "accrual": coupon_years(self.leg, self.schedule, accruals),
            "kind": np.array(kind),
            "fixing_day": np.array(NO_DATE),
            "schedule_row": accruals.row,
        }

    def _on_index(self, accruals: Accruals, interest: Interest, margin: Floats, kind: Kind) -> Columns:
        """The rows that pay notional x (gearing x interest + margin x years)."""
        columns = take(self._dated(accruals, kind), interest.period) | interest.columns
        gearing = self.term("gearing", blank=1.0).constant
        geared = columns["face"] if (gearing == 1).all() else columns["face"] * gearing[columns["trade"]]
        assert self.leg.conventions.index is not None
        columns["index"] = np.array(list(self.resolution.market.indices).index(self.leg.conventions.index.name))
        columns["gearing"] = np.array(1.0) if (gearing == 1).all() else gearing[columns["trade"]]
        annuity = columns["face"] * columns["accrual"]
        known = geared * interest.settled + annuity * margin[interest.period]
        if "compounds" in columns:
            known, annuity = np.where(columns["compounds"], 0.0, known), np.where(columns["compounds"], 0.0, annuity)
        return columns | {"known": known, "annuity": annuity, "notional": geared * interest.scale}

    def _refuse_long_periods(self, period: Integers) -> None:
        """Refuse options on several resets that wait for over a year to be paid. `period` is that of each option."""
        accruals = self.accruals
        long = (np.bincount(period, minlength=len(accruals.row)) > 1) & (accruals.end - accruals.start > 366 + FEW_DAYS)
        cause = "a cap or a floor is on a period of more than a year with several resets"
        positions = np.unique(self.leg.positions[accruals.trade[long]])
        self.resolution.refuse_each(positions, cause, "Write a frequency of 1Y or less")
