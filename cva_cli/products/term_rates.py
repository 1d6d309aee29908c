"""The interest of legs on a term rate, such as EURIBOR. No convexity is added where it is paid off its tenor."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.market.rates.indices import Index
from cva_cli.products.groups import Leg
from cva_cli.products.interest import Interest, Observations, add_formulas, ratio, settled_growth
from cva_cli.products.leg_schedules import FEW_DAYS, edges
from cva_cli.products.resets import Resets
from cva_cli.products.resolution import Resolution

_MUCH_SHORTER = 0.6  # than the index's tenor: such a stub has its own rate under most confirmations


def term_interest(leg: Leg, index: Index, resets: Resets, trade: Integers, resolution: Resolution) -> Interest:
    """The resets of each period compound. `trade` (resets,) is each one's position in the group."""
    observer = _Observer(
        leg, resets, leg.positions[trade], index.fixing(resets.start, leg.conventions.fixing_lag), resolution
    )
    interpolated = resets.stub & bool(leg.conventions.stub_indices)
    if not interpolated.any():
        observations = observer.on_index(index, slice(None), resets.over_tenor)
    else:
        plain = np.flatnonzero(~interpolated)
        parts = [observer.on_index(index, plain, resets.over_tenor[plain]), *observer.interpolated(interpolated)]
        observations = Observations(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
        observations = observations.take(np.argsort(observations.period, kind="stable"))
        observations = observations._replace(adds=~edges(observations.period)[0])
    observer.note_running_stubs(index, observations, resets.stub & ~interpolated)
    if len(observations.period) == np.count_nonzero(edges(resets.period)[0]):
        return _single(observations)
    return _compounded(observations, resets, resolution)


@dataclass(frozen=True, eq=False)
class _Observer:
    """Finds the rates of a leg's resets. The `period` of its observations is the position of their reset."""

    leg: Leg
    resets: Resets
    positions: Integers  # (resets,): of the trade in the book
    fixing: Integers  # (resets,)
    resolution: Resolution

    def on_index(
        self, index: Index, rows: Integers | slice, over_tenor: Flags, first_projected: int | None = None
    ) -> Observations:
        """One observation of an index for each of these resets."""
        market, positions = self.resolution.market, self.positions[rows]
        fixing, start, end = self.fixing[rows], self.resets.start[rows], self.resets.end[rows]
        accrual, fixings = self.leg.accrual(start, end), market.fixings[index.name]
        if over_tenor.any():
            own_start, own_end = index.deposit(fixing)
            start, end = np.where(over_tenor, own_start, start), np.where(over_tenor, own_end, end)
        projected = fixing >= (fixings.first_projected if first_projected is None else first_projected)
        settled, known = np.zeros(len(fixing)), np.flatnonzero(~projected)
        settled[known] = fixings.on(fixing[known]) * accrual[known]
        lacking, reported = known[np.isnan(settled[known])], market.given.has("fixings", index.name)
        self.resolution.refuse_missing_fixings(index.name, positions[lacking], fixing[lacking], reported=reported)
        curve = self.resolution.curve(index, positions[projected])
        same_years = self.leg.conventions.day_count == index.day_count and not over_tenor.any()
        return Observations(
            period=np.arange(len(self.fixing))[rows],
            curve=np.full(len(fixing), curve),
            fixing=fixing,
            start=start,
            end=end,
            weight=np.ones(len(fixing)) if same_years else ratio(accrual, index.accrual(start, end)),
            settled=settled,
            projected=projected,
            adds=np.zeros(len(fixing), np.bool_),
        )

    def interpolated(self, stubs: Flags) -> list[Observations]:
        """The stubs' rates: linear in calendar days between those of the two indices whose tenors lie round each.

        Source: Linear Interpolation, section 8.3 of the 2006 ISDA Definitions.
        """
        indices, rows = self.leg.conventions.stub_indices, np.flatnonzero(stubs)
        length = self.resets.end[rows] - self.resets.start[rows]
        tenors = np.array([np.diff(index.deposit(self.fixing[rows]), axis=0)[0] for index in indices])
        # How far the stub has come from each tenor to the next; each index takes what is left between two of these.
        passed = np.clip((length - tenors[:-1]) / np.maximum(np.diff(tenors, axis=0), 1), 0, 1)
        shares: Floats = -np.diff(passed, axis=0, prepend=1, append=0)
        outside = (length < tenors[0] - FEW_DAYS) | (length > tenors[-1] + FEW_DAYS)
        self.resolution.doubt(
            "A stub's length is not between the tenors of its stub_indices, so it takes the rate of the nearest, in",
            self.positions[rows[outside & (len(indices) > 1)]],
        )
        first_projected = min(self.resolution.market.fixings[index.name].first_projected for index in indices)
        parts = []
        for index, share in zip(indices, shares, strict=True):
            used = share > 0
            part = self.on_index(index, rows[used], used[used], first_projected)
            parts.append(part._replace(weight=part.weight * share[used], settled=part.settled * share[used]))
        return parts

    def note_running_stubs(self, index: Index, observations: Observations, stubs: Flags) -> None:
        """Note the short stubs that have taken the fixing of the index's whole tenor."""
        assert index.tenor is not None
        rows = observations.period[~observations.projected]
        short = self.resets.end[rows] - self.resets.start[rows] < _MUCH_SHORTER * 365 * index.tenor.rough_years
        self.resolution.doubt(
            "A short stub that is running takes the fixing of its index's much longer tenor. Write stub_indices, with "
            "the two indices that it interpolates or the one that it takes, in",
            self.positions[rows[short & stubs[rows]]],
        )


def _single(rates: Observations) -> Interest:
    """Periods with one observation each, which need no formula."""
    columns = {key: getattr(rates, key) * rates.projected for key in ("curve", "fixing", "start", "end")}
    return Interest(slice(None), rates.settled, rates.weight * rates.projected, columns | {"fixing_day": rates.fixing})


def _compounded(observations: Observations, resets: Resets, resolution: Resolution) -> Interest:
    """Periods with any number of observations: a row for each reset that is still to fix, or one row if none is."""
    by_reset = observations.take(~observations.adds)
    observations = observations._replace(period=resets.period[observations.period])
    growth, terms = settled_growth(observations), observations.take(observations.projected)
    window_days = np.bincount(resets.period, (resets.end - resets.start) * by_reset.projected).astype(np.int64)
    # A period with one term keeps that term's own dates, as it would among periods with one observation each.
    several = np.bincount(observations.period) > 1
    formula = add_formulas(terms.take(several[terms.period]), window_days, resolution.formulas)

    # A rate that is projected for today is as good as fixed, so it needs a row only as its period's last.
    rows = np.flatnonzero((by_reset.fixing > 0) | edges(resets.period)[1])
    period, rates = resets.period[rows], by_reset.take(rows)
    columns = {
        "curve": rates.curve,
        "formula": formula[period],
        "fixing": rates.fixing,
        "start": np.where(several[period], resets.start[rows], rates.start),
        "end": np.where(several[period], resets.end[rows], rates.end),
    }
    columns = {key: column * rates.projected for key, column in columns.items()}
    columns |= {"compounds": ~edges(period)[0], "fixing_day": by_reset.fixing[edges(resets.period)[0]][period]}
    settled = np.where(several, growth - 1, np.bincount(observations.period, observations.settled))
    scale = np.where(several[period], growth[period], rates.weight) * rates.projected
    return Interest(period, settled[period], scale, columns)
