"""The wrong-way models of a simulation, applied to each date's values."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.wrong_way.copula import Copula
from cva_cli.analytics.wrong_way.hazard_link import HazardLink
from cva_cli.analytics.wrong_way.intensity import Intensity, IntensityPaths
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.base.arrays import Floats
from cva_cli.base.threads import Threads
from cva_cli.engine.simulation import SimulationSetup
from cva_cli.engine.snapshot import Snapshot
from cva_cli.inputs.schemas.run_file import CirIntensitySpec, CopulaSpec, Formula, HazardLinkSpec, WrongWaySpec


class WrongWayModel(Protocol):
    def advance(self, date: int, values: Floats) -> None:
        """Move to the next date, given the counterparty's undiscounted value before collateral: (paths,)."""

    def likelihoods(self, exposures: Floats) -> Floats:
        """How much likelier than average a default on the date is on each path. Their mean is one."""


class Link(NamedTuple):
    counterparty: str
    sets: slice  # among those of the simulation
    model: WrongWayModel

    def likelihoods(self, values: Floats, snapshot: Snapshot) -> Floats:
        """For a default with the discounted `values` (sets, paths) at stake."""
        exposures = np.maximum(values[self.sets], 0).sum(axis=0) / snapshot.deflators
        # Single precision makes ties of exposures that differ by rounding alone, such as those at a threshold.
        return self.model.likelihoods(exposures.astype(np.float32).astype(np.float64))


class Links:
    def __init__(
        self,
        books: Sequence[PricedBook],
        specs: Mapping[str, WrongWaySpec],
        formula: Formula,
        setup: SimulationSetup,
        threads: Threads,
    ) -> None:
        """For books that are simulated side by side."""
        grid, paths = setup.grid, setup.sampling.paths
        present = [specs[name] for name in books[0].counterparties if name in specs]
        intensities = [spec for spec in present if isinstance(spec, CirIntensitySpec)]
        self._intensities = IntensityPaths(intensities, setup.sampling, threads) if intensities else None
        self._threads = threads
        self.links: list[Link] = []
        offset = 0
        for book in books:
            for name, first, stop in zip(book.counterparties, book.set_starts, book.set_starts[1:], strict=False):
                if spec := specs.get(name):
                    curve = book.market.credit[name]
                    probabilities = DefaultWeights.of(curve, formula, grid).probabilities()
                    model: WrongWayModel
                    if isinstance(spec, CopulaSpec):
                        model = Copula(spec.correlation, probabilities, paths)
                    elif isinstance(spec, HazardLinkSpec):
                        model = HazardLink(spec.b, probabilities, paths)
                    else:
                        assert self._intensities
                        model = Intensity(spec, self._intensities, curve, grid)
                    self.links.append(Link(name, slice(offset + first, offset + stop), model))
            offset += book.set_starts[-1]

    def advance(self, snapshot: Snapshot) -> list[Floats]:
        """Move every model to the snapshot's date, and give each link's likelihoods."""
        if self._intensities:
            self._intensities.offset(snapshot.day)

        def advance(link: Link) -> Floats:
            discount_factors = snapshot.bonds[link.sets.start] * snapshot.deflators
            link.model.advance(snapshot.date, snapshot.values[link.sets].sum(axis=0) / discount_factors)
            return link.likelihoods(snapshot.net_values, snapshot)

        return self._threads.map(advance, self.links)
