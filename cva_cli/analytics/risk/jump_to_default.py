"""The table `jump_to_default`: what we would lose if a counterparty defaulted today, beyond the CVA already taken."""

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.base.arrays import Columns, Floats, Integers


def jump_to_default_table(case: Case, exposures: Floats, cvas: Floats, batch_sizes: Integers) -> Columns:
    """From today's exposures on default (counterparties,) and the CVAs' sums over each batch."""
    names = case.priced_book.counterparties
    recoveries = np.array([case.market.credit[name].recovery for name in names], np.float64)
    cva = cvas.sum(axis=-1) / batch_sizes.sum()
    return {
        "counterparty": names,
        "exposure": exposures,
        "recovery": recoveries,
        "cva": cva,
        "jump_to_default": (1 - recoveries) * exposures - cva,
        "jump_to_default_se": standard_error(cvas, batch_sizes),
    }
