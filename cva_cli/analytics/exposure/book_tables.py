"""The tables of a run that are not by netting set or counterparty: the whole book, curves and paths."""

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import by_date, stacked, text
from cva_cli.analytics.exposure.profiles import SAMPLE_PATHS, Profiles
from cva_cli.analytics.exposure.statistics import exposure_quantile
from cva_cli.analytics.exposure.summaries import Statistics, exposure_columns, margin_columns
from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.engine.setup import SimulationSetup
from cva_cli.market.rates.curve import Curve

_FAN_PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
_WORST_DISCOUNT_ERROR = 0.05


class BookTotals:
    """Adds up the parts of a book, path by path."""

    def __init__(self, case: Case, setup: SimulationSetup) -> None:
        self._case, self._setup = case, setup
        self._sums: dict[str, Floats] = {}

    def add(self, profiles: Profiles) -> None:
        self._last = profiles  # every part has the same paths
        terms = {"collateral": profiles.collateral.sum(axis=1, keepdims=True), "values": profiles.book_values}
        for name, side in {"net": profiles.net, "gross": profiles.gross, "posted": profiles.posted}.items():
            if side:
                terms[name] = side.sums.sum(axis=1, keepdims=True)
                terms[f"{name}_batches"], terms[f"{name}_paths"] = (
                    side.batches.sum(axis=1, keepdims=True),
                    side.whole_book,
                )
        self._sums |= {name: self._sums[name] + term if name in self._sums else term for name, term in terms.items()}

    def tables(self, findings: Findings) -> dict[str, Columns]:
        """The whole book's exposure, the fan of its value, and the sample paths."""
        case, sampling, totals = self._case, self._setup.sampling, self._sums
        error = np.abs(self._last.mean_deflators - 1).max()
        if error > _WORST_DISCOUNT_ERROR:
            findings.warn(
                f"The paths' mean discount factor misses the curve by up to {error:.0%}, so the far dates are "
                "unreliable. Use more paths, or check the model's volatility and mean reversion."
            )
        samples = {
            "book_value": totals["values"][:, :SAMPLE_PATHS].copy(),
            **_state_columns(case, self._last, SAMPLE_PATHS),
        }
        samples["variance"] = np.ma.array(
            self._last.kept_variances[:, :SAMPLE_PATHS], mask=not case.definition.has_short_rate_variance
        )
        levels = case.inputs.run.exposure.pfe_levels
        sides = {
            name: Statistics(
                totals[name],
                totals[f"{name}_batches"],
                (paths > 0).sum(axis=1, keepdims=True),
                _exposure_quantiles(paths, levels),
            )
            for name in ("net", "gross", "posted")
            if (paths := totals.get(f"{name}_paths")) is not None
        }
        exposure = exposure_columns(sides["net"], sides["gross"], totals["collateral"], levels, sampling.batch_sizes)
        exposure |= margin_columns(case, sides.get("posted"), exposure["ee"].shape, sampling.paths)
        fan: Columns = {"mean": totals["values"].mean(axis=1, keepdims=True)}
        quantiles = _quantiles(totals["values"], [percentile / 100 for percentile in _FAN_PERCENTILES])
        fan |= {f"quantile_{level:02}": column for level, column in zip(_FAN_PERCENTILES, quantiles, strict=True)}
        return {
            "portfolio_exposure": by_date(case, {}, exposure),
            "value_distribution": by_date(case, {}, fan),
            "sample_paths": by_date(case, {"path": np.arange(samples["variance"].shape[1])}, samples),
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


def _state_columns(case: Case, profiles: Profiles, count: int) -> Columns:
    """The reporting currency on the first paths: each (dates, count)."""
    curve = case.market.discount
    return {
        "short_rate": _forward_rates(curve, case.grid)[:, None] + profiles.kept_deviations[:, :count],
        "discount_factor": curve.discount(case.grid)[:, None] * profiles.kept_deflators[:, :count],
    }


def path_table(case: Case, set_keys: Columns, profiles: Profiles) -> Columns:
    """The table `paths`, for part of a book."""
    count, dates, sets = case.inputs.run.output.paths, len(case.grid), profiles.kept_values.shape[1]
    keys = {name: np.repeat(column, count) for name, column in set_keys.items()} | {
        "path": np.tile(np.arange(count), sets)
    }
    values, held = (
        kept[..., :count].reshape(dates, sets * count) for kept in (profiles.kept_values, profiles.kept_collateral)
    )
    states = {name: np.tile(column, sets) for name, column in _state_columns(case, profiles, count).items()}
    return by_date(case, keys, {"value": values, "collateral": held, **states})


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
