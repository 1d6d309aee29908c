"""The tables of a run that are not by netting set or counterparty: the whole book, curves, paths and limits."""

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import by_date, stacked, text
from cva_cli.analytics.exposure.profiles import Profiles
from cva_cli.analytics.exposure.statistics import exposure_quantile
from cva_cli.analytics.exposure.summaries import Statistics, exposure_columns, pfe_name
from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.engine.simulation import SimulationSetup
from cva_cli.market.rates.curve import Curve

SAMPLE_PATHS = 20
_FAN_PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
_WORST_DISCOUNT_ERROR = 0.05


class BookTotals:
    """Adds up the parts of a book, path by path."""

    def __init__(self, case: Case, setup: SimulationSetup) -> None:
        self._case, self._setup = case, setup
        self._sums: dict[str, Floats] = {}

    def add(self, profiles: Profiles) -> None:
        self._states, self._mean_deflators = profiles.kept_states[:, :, :SAMPLE_PATHS], profiles.mean_deflators
        terms = {
            "net": profiles.net.sums.sum(axis=1, keepdims=True),
            "gross": profiles.gross.sums.sum(axis=1, keepdims=True),
            "net_paths": profiles.net.whole_book,
            "gross_paths": profiles.gross.whole_book,
            "collateral": profiles.collateral.sum(axis=1, keepdims=True),
            "values": profiles.book_values,
        }
        self._sums = {name: self._sums[name] + term for name, term in terms.items()} if self._sums else terms

    def tables(self, findings: Findings) -> dict[str, Columns]:
        case, sampling, totals = self._case, self._setup.sampling, self._sums
        error = np.abs(self._mean_deflators - 1).max()
        if error > _WORST_DISCOUNT_ERROR:
            findings.warn(
                f"The paths' mean discount factor misses the curve by up to {error:.0%}, so the far dates are "
                "unreliable. Use more paths, or check the model's volatility and mean reversion."
            )
        samples = {"book_value": totals["values"][:, :SAMPLE_PATHS].copy(), **_state_columns(case, self._states)}
        samples["variance"] = np.ma.array(self._states[:, 2], mask=not case.definition.has_short_rate_variance)
        levels = case.inputs.run.exposure.pfe_levels
        net, gross = (
            Statistics(sums, (paths > 0).sum(axis=1, keepdims=True), _exposure_quantiles(paths, levels))
            for sums, paths in [(totals["net"], totals["net_paths"]), (totals["gross"], totals["gross_paths"])]
        )
        exposure = exposure_columns(net, gross, totals["collateral"], levels, sampling.batch_sizes)
        fan: Columns = {"mean": totals["values"].mean(axis=1, keepdims=True)}
        quantiles = _quantiles(totals["values"], [percentile / 100 for percentile in _FAN_PERCENTILES])
        fan |= {f"quantile_{level:02}": column for level, column in zip(_FAN_PERCENTILES, quantiles, strict=True)}
        return {
            "portfolio_exposure": by_date(case, {}, exposure),
            "value_distribution": by_date(case, {}, fan),
            "sample_paths": by_date(case, {"path": np.arange(self._states.shape[2])}, samples),
        }


def _exposure_quantiles(exposures: Floats, levels: list[float]) -> Floats:
    """Of exposures (dates, paths): (dates, 1, levels)."""
    work = np.empty(exposures.shape[1])
    return np.array([[[exposure_quantile(row, level, work) for level in levels]] for row in exposures])


def _quantiles(values: Floats, levels: list[float]) -> list[Floats]:
    """Of values (dates, paths), each (dates, 1). They are sorted in place, which is quicker than numpy.quantile."""
    values.sort(axis=1)
    positions = [divmod(level * (values.shape[1] - 1), 1) for level in levels]
    return [values[:, [int(k)]] * (1 - share) + values[:, [int(k) + 1]] * share for k, share in positions]


def _forward_rates(curve: Curve, days: Integers) -> Floats:
    """Continuously compounded, over the day that follows."""
    return np.asarray(np.log(curve.discount(days) / curve.discount(days + 1)) * DAYS_PER_YEAR)


def _state_columns(case: Case, states: Floats) -> Columns:
    curve = case.market.discount
    return {
        "short_rate": _forward_rates(curve, case.grid)[:, None] + states[:, 1],
        "discount_factor": curve.discount(case.grid)[:, None] * states[:, 0],
    }


def path_table(case: Case, set_keys: Columns, profiles: Profiles) -> Columns:
    count, dates, sets = case.inputs.run.output.paths, len(case.grid), profiles.kept_values.shape[2]
    keys = {name: np.repeat(column, count) for name, column in set_keys.items()} | {
        "path": np.tile(np.arange(count), sets)
    }
    values = profiles.kept_values[..., :count].reshape(dates, 2, sets * count)
    states = _state_columns(case, np.tile(profiles.kept_states[:, :, :count], sets))
    return by_date(case, keys, {"value": values[:, 0], "collateral": values[:, 1], **states})


def curve_table(case: Case) -> Columns:
    """Each curve on the grid's dates and on its own pillars."""
    tables = []
    for name, curve in sorted(case.market.curves.items()):
        days = np.union1d(case.grid, curve.pillars)
        factors, forwards, times = curve.discount(days), _forward_rates(curve, days), days / DAYS_PER_YEAR
        zero_rates = np.append(forwards[0], -np.log(factors[1:]) / times[1:])
        keys = {"curve": text(name, len(days)), "date": case.market.dates(days), "time": times}
        tables.append(keys | {"discount_factor": factors, "zero_rate": zero_rates, "forward_rate": forwards})
    return stacked(tables)


def limit_table(case: Case, exposure: Columns, findings: Findings) -> Columns:
    """From the counterparties' exposure table, which has a PFE column for every limit's level."""
    dates = case.market.dates(case.grid)
    rows = {name: row for row, name in enumerate(exposure["counterparty"][:: len(dates)])}
    limits = {name: limit for name, limit in sorted(case.inputs.run.limits.items()) if name in rows}
    profiles = [exposure[pfe_name(limit.level)].reshape(-1, len(dates))[rows[name]] for name, limit in limits.items()]
    pfe, amounts = (
        np.reshape(profiles, (-1, len(dates))),
        np.array([limit.pfe for limit in limits.values()], np.float64),
    )
    over = pfe > amounts[:, None]
    table: Columns = {
        "counterparty": np.array(list(limits), np.object_),
        "level": np.array([limit.level for limit in limits.values()], np.float64),
        "limit": amounts,
        "peak_pfe": pfe.max(axis=1),
        "peak_date": dates[pfe.argmax(axis=1)],
        "utilisation": pfe.max(axis=1) / amounts,
        "breached": pfe.max(axis=1) > amounts,
        "first_breach_date": np.ma.array(dates[over.argmax(axis=1)], mask=~over.any(axis=1)),
    }
    for row in np.flatnonzero(table["breached"]):
        findings.warn(
            f"{table['counterparty'][row]} is over its PFE limit from {table['first_breach_date'][row]}, "
            f"and peaks at {table['utilisation'][row]:.0%} of it."
        )
    return table
