"""From sums over paths to the columns of the exposure and CVA tables."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.exposure.profiles import Profiles
from cva_cli.analytics.exposure.statistics import Sum, standard_error
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats, Integers

_STRANDED_SHARE = 0.02


def pfe_name(level: float) -> str:
    """pfe_95, pfe_97_5."""
    return "pfe_" + f"{100 * level:.10f}".rstrip("0").rstrip(".").replace(".", "_")


class Statistics(NamedTuple):
    """Of the exposure of some rows: netting sets, counterparties or the whole book."""

    sums: Floats  # (dates, rows, Sum, batches)
    positive_paths: Floats  # (dates, rows)
    quantiles: Floats  # (dates, rows, levels)


def exposure_columns(
    net: Statistics, gross: Statistics, collateral: Floats, levels: list[float], sizes: Integers
) -> Columns:
    """Each (dates, rows), from the statistics after and before collateral, and the collateral's sum over paths."""
    means, gross_means = (np.moveaxis(side.sums.sum(axis=-1), -1, 0) / sizes.sum() for side in (net, gross))
    return {
        "expected_value": means[Sum.EE] - means[Sum.ENE],
        "ee": means[Sum.EE],
        "ee_se": standard_error(net.sums[:, :, Sum.EE], sizes),
        "ene": means[Sum.ENE],
        "discounted_ee": means[Sum.DISCOUNTED_EE],
        "discounted_ee_se": standard_error(net.sums[:, :, Sum.DISCOUNTED_EE], sizes),
        "discounted_ene": means[Sum.DISCOUNTED_ENE],
        "ee_conditional": means[Sum.EE] * (sizes.sum() / np.maximum(net.positive_paths, 1)),
        "effective_ee": np.maximum.accumulate(means[Sum.EE]),
        **{pfe_name(level): net.quantiles[:, :, k] for k, level in enumerate(levels)},
        "expected_collateral": collateral / sizes.sum(),
        "ee_uncollateralised": gross_means[Sum.EE],
        "ene_uncollateralised": gross_means[Sum.ENE],
        **{f"{pfe_name(level)}_uncollateralised": gross.quantiles[:, :, k] for k, level in enumerate(levels)},
    }


def time_average(profile: Floats, grid: Integers, lives: Integers) -> Floats:
    """Of profiles (dates, rows) up to each row's life in days. As in Basel, an interval takes its later end."""
    spans = np.diff(np.minimum(grid, lives[:, None]))
    return np.asarray((np.ascontiguousarray(profile[1:].T) * spans).sum(axis=1) / np.maximum(spans.sum(axis=1), 1))


def weighted_sum(weights: Floats, sums: Floats) -> Floats:
    """Of sums (dates, rows, ...) with weights (dates, rows). Date by date, so that no row depends on the others."""
    total = np.zeros(sums.shape[1:])
    for weight, values in zip(weights, sums, strict=True):
        total += (weight * values.T).T
    return total


@dataclass(frozen=True, eq=False)
class Summary:
    """Of netting sets, or of counterparties."""

    exposure: Columns  # each (dates, rows)
    totals: Columns  # each (rows,)
    cva_batches: Floats  # sums over each batch's paths: (rows, batches)


class Summariser:
    def __init__(self, case: Case, book: PricedBook, profiles: Profiles, batch_sizes: Integers) -> None:
        self._grid, self._levels = case.grid, case.levels
        self._book, self._profiles, self._sizes = book, profiles, batch_sizes
        credit, formula, own_name = case.market.credit, case.inputs.run.cva.formula, case.inputs.portfolio.own_name
        own = (
            DefaultWeights.of(credit[own_name], formula, case.grid)
            if own_name
            else DefaultWeights(np.ones(len(case.grid)), 0, 1)
        )
        theirs = [DefaultWeights.of(credit[name], formula, case.grid) for name in book.counterparties]
        rows = [(w.survival, w.losses(), own.losses(), w.losses(own.survival), own.losses(w.survival)) for w in theirs]
        self._owners = np.repeat(np.arange(len(rows)), np.diff(book.set_starts))
        # Survival, then the weights of CVA, of DVA, and of the two when only the first default counts.
        self._weights = np.reshape(rows, (len(rows), 5, len(case.grid))).transpose(1, 2, 0)

    def stranded_sets(self) -> list[str]:
        """The netting sets that owe a real part of their CVA to collateral that outlives their trades."""
        book, exposures = self._book, self._profiles.net.discounted_given_default.sum(axis=-1)
        names, losses = [], exposures * self._weights[1][:, self._owners]
        for column, (name, life) in enumerate(zip(book.sets, book.lives, strict=True)):
            if name in book.agreements:
                after = np.searchsorted(book.agreements[name].last_calls, life) + 1
                if losses[after:, column].sum() > _STRANDED_SHARE * losses[:, column].sum():
                    names.append(name)
        return names

    def netting_sets(self) -> Summary:
        profiles, owners = self._profiles, self._owners
        net, gross = (
            Statistics(side.sums, side.sums[:, :, Sum.POSITIVE_PATHS].sum(axis=-1), side.set_quantiles)
            for side in (profiles.net, profiles.gross)
        )
        return self._summary(np.arange(len(owners) + 1), net, gross, self._weights[:, :, owners])

    def counterparties(self) -> Summary:
        profiles, starts, paths = self._profiles, self._book.set_starts, self._sizes.sum()
        net, gross = (
            Statistics(_grouped(side.sums, starts), side.counterparty_tails[:, :, -1], side.counterparty_tails)
            for side in (profiles.net, profiles.gross)
        )
        summary = self._summary(starts, net, gross, self._weights)
        summary.exposure["ee_given_default"] = _grouped(profiles.net.given_default, starts) / paths
        summary.exposure["survival"] = self._weights[0]
        given_default = _grouped(profiles.net.discounted_given_default, starts).sum(axis=-1) / paths
        summary.exposure["cva_contribution"] = self._weights[1] * given_default
        return summary

    def _summary(self, starts: Integers, net: Statistics, gross: Statistics, weights: Floats) -> Summary:
        profiles, sizes, paths = self._profiles, self._sizes, self._sizes.sum()
        exposure = exposure_columns(net, gross, _grouped(profiles.collateral, starts), self._levels, sizes)
        _, theirs, ours, theirs_first, ours_first = weights
        owed, unmargined = (_grouped(side.discounted_given_default, starts) for side in (profiles.net, profiles.gross))
        owing = net.sums[:, :, Sum.DISCOUNTED_ENE]
        batches = {
            "cva": weighted_sum(theirs, owed),
            "dva": weighted_sum(ours, owing),
            "bilateral_cva": weighted_sum(theirs_first, owed) - weighted_sum(ours_first, owing),
        }
        first_trades = self._book.trade_starts[starts]
        lives = np.maximum.reduceat(self._book.lives, starts[:-1])
        totals: Columns = {
            "trades": np.diff(first_trades),
            "npv": np.add.reduceat(profiles.trade_values, first_trades[:-1]),
        }
        for name, values in batches.items():
            totals |= {name: values.sum(axis=-1) / paths, f"{name}_se": standard_error(values, sizes)}
        for name, values in (
            ("cva_independent", net.sums[:, :, Sum.DISCOUNTED_EE]),
            ("cva_uncollateralised", unmargined),
        ):
            totals[name] = weighted_sum(theirs, values).sum(axis=-1) / paths
        totals["epe"] = time_average(exposure["ee"], self._grid, lives)
        totals["eepe"] = time_average(exposure["effective_ee"], self._grid, np.minimum(lives, int(DAYS_PER_YEAR)))
        totals |= {f"peak_{pfe_name(level)}": exposure[pfe_name(level)].max(axis=0) for level in self._levels}
        return Summary(exposure, totals, batches["cva"])


def _grouped(values: Floats, starts: Integers) -> Floats:
    """Add up (dates, sets, ...) by the groups that begin at `starts`."""
    return values if len(starts) - 1 == values.shape[1] else np.add.reduceat(values, starts[:-1], axis=1)


def allocate(contributions: Floats, trade_starts: Integers, set_cvas: Floats) -> Floats:
    """Share what no trade's size explains, such as an independent amount, by the size of each contribution."""
    counts, firsts = np.diff(trade_starts), trade_starts[:-1]
    sizes = np.abs(contributions)
    sizes += np.repeat(np.add.reduceat(sizes, firsts) == 0, counts)
    rest = (set_cvas - np.add.reduceat(contributions, firsts)) / np.add.reduceat(sizes, firsts)
    return np.asarray(contributions + sizes * np.repeat(rest, counts))
