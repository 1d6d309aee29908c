"""The table `portfolio_funding`: the whole book's FCA and FBA, with and without netting across counterparties."""

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import text
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.analytics.measurement import Measured
from cva_cli.analytics.xva.figures import FUNDING_FIGURES, Weigher
from cva_cli.analytics.xva.netted_funding import NettedValues, netted_sums
from cva_cli.base.arrays import Columns
from cva_cli.engine.setup import SimulationSetup


class FundingTotals:
    """Adds up the parts of a book."""

    def __init__(self, case: Case, setup: SimulationSetup) -> None:
        self._case, self._setup, self._values = case, setup, NettedValues({}, {})
        self._sums = {name: np.zeros(len(setup.sampling.batch_sizes)) for name in FUNDING_FIGURES}

    def add(self, measured: Measured) -> None:
        if measured.netted:
            self._values.add(measured.netted)
            for name, sums in self._sums.items():
                sums += measured.adjustments[name].sum(axis=0)

    def tables(self) -> dict[str, Columns]:
        """None without funding."""
        case, sizes = self._case, self._setup.sampling.batch_sizes
        if not self._setup.funding:
            return {}
        weigher, last_day = (
            Weigher(case.inputs.run.cva.formula, case.inputs.portfolio.own_name),
            case.priced_book.last_days.max(),
        )
        netted = netted_sums(self._values, case.market, self._setup, weigher, int(last_day))
        # Netting never adds to a figure, but where it saves next to nothing, the noise of `daily` can seem to.
        netted = {name: min(sums, self._sums[name], key=np.sum) for name, sums in netted.items()}
        table: Columns = {"currency": text(case.market.currency, 1)}
        for name, sums in (self._sums | netted).items():
            table |= {name: np.maximum([sums.sum() / sizes.sum()], 0), f"{name}_se": standard_error(sums[None], sizes)}
        table |= {f"{name}_without_netting": np.array([self._sums[name].sum() / sizes.sum()]) for name in netted}
        return {"portfolio_funding": table}
