"""From sums over paths to the columns of the exposure and CVA tables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.exposure.over_time import OverTime
from cva_cli.analytics.exposure.profiles import WITH_ERRORS, Exposures
from cva_cli.analytics.exposure.statistics import Sum, standard_error
from cva_cli.analytics.measurement import Measured
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.analytics.xva.figures import FUNDING_FIGURES
from cva_cli.base.arrays import Columns, Floats, Integers

_TOTALS_WITH_ERRORS = "cva", "dva", "bilateral_cva", *FUNDING_FIGURES


def pfe_name(level: float) -> str:
    """The column of a PFE level, such as pfe_95 or pfe_97_5."""
    return "pfe_" + f"{100 * level:.10f}".rstrip("0").rstrip(".").replace(".", "_")


class Statistics(NamedTuple):
    """Of the exposure of some rows: netting sets, counterparties or the whole book."""

    sums: Floats  # these two as in Exposures
    batches: Floats
    positive_paths: Floats  # (dates, rows)
    quantiles: Floats  # (dates, rows, levels)


def exposure_columns(
    net: Statistics, gross: Statistics, collateral: Floats, levels: list[float], sizes: Integers
) -> Columns:
    """Each (dates, rows), from the statistics after and before collateral, and the collateral's sum over paths."""
    means, gross_means = (np.moveaxis(side.sums, -1, 0) / sizes.sum() for side in (net, gross))
    errors = dict(zip(WITH_ERRORS, np.moveaxis(standard_error(net.batches, sizes), -1, 0), strict=True))
    return {
        "expected_value": means[Sum.EE] - means[Sum.ENE],
        "ee": means[Sum.EE],
        "ee_se": errors[Sum.EE],
        "ene": means[Sum.ENE],
        "discounted_ee": means[Sum.DISCOUNTED_EE],
        "discounted_ee_se": errors[Sum.DISCOUNTED_EE],
        "discounted_ene": means[Sum.DISCOUNTED_ENE],
        "ee_conditional": means[Sum.EE] * (sizes.sum() / np.maximum(net.positive_paths, 1)),
        "effective_ee": np.maximum.accumulate(means[Sum.EE]),
        **{pfe_name(level): net.quantiles[:, :, k] for k, level in enumerate(levels)},
        "expected_collateral": collateral / sizes.sum(),
        "ee_uncollateralised": gross_means[Sum.EE],
        "ene_uncollateralised": gross_means[Sum.ENE],
        **{f"{pfe_name(level)}_uncollateralised": gross.quantiles[:, :, k] for k, level in enumerate(levels)},
    }


def margin_columns(case: Case, posted: Statistics | None, shape: tuple[int, ...], paths: int) -> Columns:
    """The initial margin that we post, if the run has any: (dates, rows). `posted` is None if these have none."""
    if not any(agreement.initial_margin for agreement in case.agreements.values()):
        return {}
    columns = {"expected_initial_margin": posted.sums[:, :, Sum.EE] / paths if posted else np.zeros(shape)}
    for number, level in enumerate(case.inputs.run.exposure.pfe_levels):
        name = pfe_name(level).replace("pfe", "initial_margin")
        columns[name] = posted.quantiles[:, :, number] if posted else np.zeros(shape)
    return dict(columns)


@dataclass(frozen=True, eq=False)
class Summary:
    """The columns for netting sets, or for counterparties."""

    exposure: Columns  # each (dates, rows)
    totals: Columns  # each (rows,)
    funding: Columns  # more totals, and more exposure columns, where the run has their keys
    margin: Columns


class Summariser:
    """Turns what was measured of part of a book into columns."""

    def __init__(self, case: Case, book: PricedBook, measured: Measured, batch_sizes: Integers) -> None:
        self._case, self._book, self._measured, self._sizes = case, book, measured, batch_sizes

    def netting_sets(self) -> Summary:
        def statistics(side: Exposures) -> Statistics:
            return Statistics(side.sums, side.batches, side.sums[:, :, Sum.POSITIVE_PATHS], side.set_quantiles)

        return self._summary(np.arange(len(self._book.sets) + 1), statistics, self._measured.sets)

    def counterparties(self) -> Summary:
        case, measured, starts, paths = self._case, self._measured, self._book.set_starts, self._sizes.sum()

        def statistics(side: Exposures) -> Statistics:
            sums, batches, tails = _grouped(side.sums, starts), _grouped(side.batches, starts), side.counterparty_tails
            return Statistics(sums, batches, tails[:, :, -1], tails)

        summary, formula = self._summary(starts, statistics, measured.counterparties), case.inputs.run.cva.formula
        survivals = [
            DefaultWeights.of(case.market.credit[name], formula, case.grid).survival
            for name in self._book.counterparties
        ]
        summary.exposure["ee_given_default"] = np.maximum(
            summary.exposure["ee"] + _grouped(measured.excess, starts) / paths, 0
        )
        summary.exposure["survival"] = np.reshape(survivals, (-1, len(case.grid))).T
        summary.exposure["cva_contribution"] = measured.losses / paths
        return summary

    def _summary(self, starts: Integers, statistics: Callable[[Exposures], Statistics], over_time: OverTime) -> Summary:
        """For the groups of netting sets that begin at `starts`."""
        measured, sizes, levels = self._measured, self._sizes, self._case.levels
        net, gross, posted = (
            statistics(measured.profiles.net),
            statistics(measured.profiles.gross),
            measured.profiles.posted,
        )
        exposure = exposure_columns(net, gross, _grouped(measured.profiles.collateral, starts), levels, sizes)
        batches = {name: _grouped(by_set[None], starts)[0] for name, by_set in measured.adjustments.items()}
        first_trades = self._book.trade_starts[starts]
        totals: Columns = {
            "trades": np.diff(first_trades),
            "npv": np.add.reduceat(measured.trade_values, first_trades[:-1]),
        }
        for name, values in batches.items():
            totals[name] = values.sum(axis=-1) / sizes.sum()
            if name != "bilateral_cva":  # a total that was raised to zero can miss it by rounding
                totals[name] = np.where(
                    totals[name] > 1e-9 * np.abs(values).max(axis=-1) / sizes.sum(), totals[name], 0.0
                )
            if name in _TOTALS_WITH_ERRORS:
                totals[f"{name}_se"] = standard_error(values, sizes)
        totals |= {"epe": over_time.epe, "eepe": over_time.eepe}
        totals |= {f"peak_{pfe_name(level)}": peaks for level, peaks in zip(levels, over_time.peaks.T, strict=False)}
        funding = {name: totals.pop(name) for name in list(totals) if name.removesuffix("_se") in FUNDING_FIGURES}
        margin = margin_columns(self._case, statistics(posted) if posted else None, exposure["ee"].shape, sizes.sum())
        return Summary(exposure, totals, funding, margin)


def _grouped(values: Floats, starts: Integers) -> Floats:
    """Add up (dates, sets, ...) by the groups that begin at `starts`."""
    return values if len(starts) - 1 == values.shape[1] else np.add.reduceat(values, starts[:-1], axis=1)
