"""What wrong-way risk adds to the exposure that a default finds: the models of a simulation, applied to its values."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.wrong_way.copula import Copula
from cva_cli.analytics.wrong_way.dependence import WrongWayModel
from cva_cli.analytics.wrong_way.hazard_link import HazardLink
from cva_cli.analytics.wrong_way.intensity import Intensity, IntensityPaths
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.analytics.xva.integrals import OWED, Totals
from cva_cli.analytics.xva.subsample import Subset
from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.threads import Threads
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis, PathWeights, Snapshot
from cva_cli.inputs.schemas.run_file import CirIntensitySpec, CopulaSpec, CvaSpec, DevaluationSpec, HazardLinkSpec

_ON_DEFAULT = {Basis.NET: Basis.DEVALUED_NET, Basis.GROSS: Basis.DEVALUED_GROSS}
_FEWEST_PATHS = 10  # that a default must in effect be spread over
_THIN_SHARE = 0.005  # of the default probability, that may fall on days with fewer


class Dependence(NamedTuple):
    """A counterparty whose default depends on the paths."""

    counterparty: str
    first_set: int  # among those of the simulation
    stop_set: int
    model: WrongWayModel
    probabilities: Floats  # of a default around each day


class Dependences(NamedTuple):
    """All those of a simulation, and the paths that their intensities share."""

    each: list[Dependence]
    intensities: IntensityPaths


def dependences_of(
    books: Sequence[PricedBook], cva: CvaSpec, days: Integers, subset: Subset, threads: Threads
) -> Dependences:
    """For books that are simulated side by side, on those days and paths."""
    specs = [cva.wrong_way[name] for name in books[0].counterparties if name in cva.wrong_way]
    intensities = IntensityPaths([spec for spec in specs if isinstance(spec, CirIntensitySpec)], subset, threads)
    dependences, offset, paths = [], 0, len(subset.numbers)
    for book in books:
        for name, first, stop in zip(book.counterparties, book.set_starts, book.set_starts[1:], strict=False):
            if not (spec := cva.wrong_way.get(name)):
                continue
            curve = book.market.credit[name]
            probabilities = DefaultWeights.of(curve, cva.formula, days).probabilities()
            model: WrongWayModel
            match spec:
                case CopulaSpec():
                    model = Copula(spec.correlation, probabilities, paths)
                case HazardLinkSpec():
                    model = HazardLink(spec.b, probabilities, paths)
                case CirIntensitySpec():
                    model = Intensity(spec, intensities, curve, days)
                case DevaluationSpec():
                    model = WrongWayModel()
            dependences.append(Dependence(name, offset + first, offset + stop, model, probabilities))
        offset += book.set_starts[-1]
    return Dependences(dependences, intensities)


def _columns_of(weights: Floats, columns: slice) -> Singles:
    return weights[:, :, columns].astype(np.float32)


class WrongWayExcess:
    """The measure of the exposure given default less the plain one, on some days and paths.

    It adds to `totals`, if there are any, for each integral of what we are owed.
    """

    def __init__(
        self,
        dependences: Dependences,
        simulation: Simulation,
        *,
        days: Integers,
        subset: Subset,
        totals: Totals | None,
        todays_discounting: bool,
        by_day: bool,
    ) -> None:
        self._dependences, self._days, self._subset, self._totals = dependences, days, subset, totals
        self._threads, self._attributes, self._todays = simulation.threads, bool(simulation.credits), todays_discounting
        self._by_day = by_day
        self._next_date, self._sets = 0, simulation.positions.set_count
        self._by_path: dict[tuple[int, int], Floats] = {}  # by integral and first set: (sets, sums, paths)
        self._thin = dict.fromkeys((each.first_set for each in dependences.each), 0.0)  # default probability
        self.exposure = np.zeros((len(days) * by_day, self._sets))  # undiscounted, summed over paths

    def observe(self, snapshot: Snapshot) -> list[PathWeights]:
        dates = self._next_date + np.arange(len(snapshot.days))
        if dates[-1] >= len(self._days) or self._days[dates[0]] != snapshot.days[0]:
            return []
        self._next_date += len(dates)
        self._dependences.intensities.advance_to(int(snapshot.days[-1]))
        gradients = self._threads.map(partial(self._observe_one, snapshot, dates), self._dependences.each)
        return [each for own in gradients for each in own]

    def close(self) -> set[str]:
        """Add the paths' sums to the totals. Gives the counterparties whose default rests on too few paths."""
        for (number, first), by_path in self._by_path.items():
            assert self._totals
            self._totals.sums[number][first : first + len(by_path)] += self._subset.batch_sums(by_path)
        thin = (
            each
            for each in self._dependences.each
            if self._thin[each.first_set] > _THIN_SHARE * each.probabilities.sum()
        )
        return {each.counterparty for each in thin} if self._totals else set()

    def _observe_one(self, snapshot: Snapshot, dates: Integers, dependence: Dependence) -> list[PathWeights]:
        """Move one counterparty's model through the snapshot's days, and add what it changes. Gives the gradient."""
        rows, gradients = snapshot.rows(dependence.first_set, dependence.stop_set), []
        if rows.start == rows.stop:
            return []
        sets, paths, inflators = snapshot.sets[rows], len(self._subset.numbers), 1 / snapshot.deflators[:, None]
        undiscounting = inflators / snapshot.discounts[:, rows, None]
        dependence.model.advance(dates, (snapshot.values[Basis.GROSS][:, rows] * undiscounting).sum(axis=1))
        scales = inflators if self._todays else np.ones((1, 1, 1))
        integrals = self._totals.integrals if self._totals else []
        for basis in {Basis.NET} | ({integral.basis for integral in integrals} & _ON_DEFAULT.keys()):
            plain, found = (np.maximum(snapshot.values[each][:, rows], 0) for each in (basis, _ON_DEFAULT[basis]))
            counted, undiscounted = found * scales, found * undiscounting
            likelihoods, influence = dependence.model.weigh(counted, undiscounted.sum(axis=1))
            excess = likelihoods[:, None] * counted - plain * scales
            self._add(basis, dependence, sets, dates, excess + influence)
            if basis != Basis.NET:
                continue
            thin = paths < _FEWEST_PATHS * (likelihoods**2).mean(axis=1)
            self._thin[dependence.first_set] += dependence.probabilities[dates[thin]].sum()
            if self._by_day:
                all_paths, cells = self._subset.sampling.paths, (dates[:, None], sets)
                self.exposure[cells] = all_paths * (likelihoods[:, None] * undiscounted - plain * undiscounting).mean(
                    axis=2
                )
                if self._totals:
                    self._totals.discounted_exposure[cells[::-1]] = all_paths * excess.mean(axis=2)
            if self._attributes and self._totals:
                weights = (
                    integrals[0].weights[integrals[0].curves[sets, 0], dates[:, None]][:, :, None] * scales / paths
                )
                for each, own in (
                    (Basis.DEVALUED_NET, likelihoods[:, None] * (found > 0)),
                    (Basis.NET, -1.0 * (plain > 0)),
                ):
                    gradients.append(PathWeights(each, rows.start, partial(_columns_of, weights * own)))
        return gradients

    def _add(self, basis: Basis, dependence: Dependence, sets: Integers, dates: Integers, excess: Floats) -> None:
        """excess: (days, sets, paths)."""
        first, stop = dependence.first_set, dependence.stop_set
        for number, integral in enumerate(self._totals.integrals if self._totals else ()):
            if integral.basis == basis and integral.sign == OWED and stop <= len(integral.curves):
                if (number, first) not in self._by_path:
                    self._by_path[number, first] = np.zeros((stop - first, integral.curves.shape[1], excess.shape[2]))
                weights = integral.weights[integral.curves[sets], dates[:, None, None]]
                self._by_path[number, first][sets - first] += np.einsum("dsk,dsp->skp", weights, excess)
