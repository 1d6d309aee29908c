"""The whole book's FCA and FBA, where what one counterparty posts or owes funds another.

On each path, the sets' values to be funded are added up, each times its counterparty's survival. FCA and FBA are then
those of that one sum. A book is simulated in parts, so the sums are kept by path until all the parts are in.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.xva.figures import Weigher
from cva_cli.analytics.xva.integrals import OWED, OWING, control_caps
from cva_cli.analytics.xva.subsample import Subsample, Subset
from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.snapshot import Basis, Snapshot
from cva_cli.market.market import Market


class NettedValues(NamedTuple):
    """The discounted sums, by day. Each is (paths,)."""

    on_days: dict[int, Reals]  # the formula's: on all the paths, or under `daily` on the subsample
    controls: dict[int, Reals]  # under `daily`, on all the paths: as if margin were called and paid at once

    def add(self, part: "NettedValues") -> None:
        for own, more in zip(self, part, strict=True):
            own |= {day: own[day] + values if day in own else values for day, values in more.items()}


class NettedFunding:
    """The measure of one part's NettedValues. It rides on each pass of the formula."""

    def __init__(
        self, book: PricedBook, positions: Positions, days: Integers, subsample: Subsample | None, *, basel: bool
    ) -> None:
        """days: the formula's. subsample: under `daily`."""
        self.values, self._days, self._positions, self._basel = NettedValues({}, {}), days, positions, basel
        survivals = np.array([book.market.credit[name].survival(days) for name in book.counterparties])
        self._survivals = np.repeat(survivals.T, np.diff(book.set_starts), axis=1)  # (days, sets)
        self._anchors = set(subsample.anchors_before(int(book.last_days.max())).tolist()) if subsample else None
        self._caps = [control_caps(positions, Basis.FUNDED, sign) for sign in (OWING, OWED)]

    def observe(self, snapshot: Snapshot) -> None:
        survivals, day = (
            self._survivals[self._days.searchsorted(snapshot.days)][:, snapshot.sets],
            int(snapshot.days[0]),
        )
        gross = snapshot.values[Basis.GROSS]
        if self._anchors is None or gross.dtype == np.float32:  # the daily pass's precision
            values = np.einsum("ds,dsp->dp", survivals.astype(gross.dtype), snapshot.values[Basis.FUNDED])
            by_day = dict(
                zip(snapshot.days.tolist(), values / snapshot.deflators if self._basel else values, strict=True)
            )
            self.values.add(NettedValues(by_day, {}))
        elif day in self._anchors and day not in self.values.controls:
            control, margined = np.zeros(gross.shape[2]), np.isfinite(np.minimum(*self._caps))[snapshot.sets]
            units = self._positions.unit_values[self._positions.sets.collateral, day]
            for row in np.flatnonzero(margined).tolist():
                owing, owed = ((caps * units)[snapshot.sets[row]] * snapshot.deflators[0] for caps in self._caps)
                control += survivals[0, row] * np.clip(gross[0, row], -owing, owed)
            self.values.controls[day] = control + np.einsum("s,sp->p", survivals[0] * ~margined, gross[0])


def netted_sums(
    values: NettedValues, market: Market, setup: SimulationSetup, weigher: Weigher, last_day: int
) -> dict[str, Floats]:
    """FCA and FBA, summed over each batch: (batches,). last_day: the last on which any set has an exposure."""
    sampling, spreads = setup.sampling, weigher.spreads(market, None)
    days = np.arange(last_day + 2) if setup.daily else setup.grid
    everything, subsample = Subset(sampling, np.arange(sampling.paths)), Subsample(market, sampling, int(days[-1]))
    sums = {}
    for figure, sign in ("fca", OWED), ("fba", OWING):
        weights, by_path = weigher.weights(figure, spreads, days), dict[int, tuple[Subset, Floats]]()
        for day, own in sorted(values.on_days.items()):
            if len(own) not in by_path:
                by_path[len(own)] = subsample.on(day) if setup.daily else everything, np.zeros(len(own))
            by_path[len(own)][1][:] += weights[days.searchsorted(day)] * np.maximum(sign * own, 0)
        total = np.sum([subset.batch_sums(own) for subset, own in by_path.values()], axis=0)
        for day, own in sorted(values.controls.items()):
            subset, around, control = subsample.on(day), subsample.days_around(day), np.maximum(sign * own, 0)
            correction = everything.batch_sums(control) - subset.batch_sums(control[subset.numbers])
            total += weights[around[around < last_day]].sum() * correction
        sums[figure] = total
    return sums
