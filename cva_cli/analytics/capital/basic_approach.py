"""BA-CVA for a book: its counterparties' own capital from their exposures, and the table of it."""

from collections.abc import Sequence

import numpy as np

from cva_cli.analytics.capital.ba_cva import Protection, discounted_maturities
from cva_cli.analytics.capital.book_exposure import BookExposure
from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.analytics.capital.scope import CreditName
from cva_cli.base.arrays import Columns, Floats


def sums_for_names(exposure: BookExposure, by_set: Floats, names: Sequence[str]) -> Floats:
    """The sum of (sets,) for each of these counterparties, or zero for one with no trades."""
    sums = dict(zip(exposure.book.counterparties, exposure.by_counterparty(by_set).tolist(), strict=True))
    return np.array([sums.get(name, 0.0) for name in names], np.float64)


def standalone_capital(exposure: BookExposure, names: Sequence[CreditName], parameters: Parameters) -> Floats:
    """SCVA = risk weight / alpha x the sum over the counterparty's netting sets of M x DF x EAD (MAR50.15)."""
    by_set = discounted_maturities(exposure.effective_maturities, parameters) * exposure.result.exposures.ead
    return (
        _weights(names, parameters) / parameters.alpha * sums_for_names(exposure, by_set, [each.name for each in names])
    )


def _weights(names: Sequence[CreditName], parameters: Parameters) -> Floats:
    return np.array([parameters.credit_weight(each.sector, each.quality) for each in names], np.float64)


def ba_cva_table(
    exposure: BookExposure, names: Sequence[CreditName], protection: Protection | None, parameters: Parameters
) -> Columns:
    """The table `ba_cva`."""
    hedges = protection or Protection.none(len(names))
    return {
        "counterparty": np.array([each.name for each in names], object),
        "sector": np.array([each.sector for each in names], object),
        "quality": np.array([each.quality for each in names], object),
        "risk_weight": _weights(names, parameters),
        "ead": sums_for_names(exposure, exposure.result.exposures.ead, [each.name for each in names]),
        "standalone_capital": standalone_capital(exposure, names, parameters),
        "single_name_hedges": hedges.single_names,
        "hedge_misalignment": hedges.misalignment,
    }
