"""The three tables of SA-CCR. Each adds up to the one before it, so that a reader can follow an EAD to its trades."""

import numpy as np

from cva_cli.analytics.capital.book_exposure import BookExposure
from cva_cli.analytics.capital.parts import CALL, AssetClass, PartKind
from cva_cli.analytics.columns import text
from cva_cli.base.arrays import Columns, Flags, Floats, Integers, Names

SA_CCR_TABLES = "sa_ccr", "sa_ccr_hedging_sets", "sa_ccr_trades"


def sa_ccr_tables(exposure: BookExposure, internal_eads: Floats | None) -> dict[str, Columns]:
    """`internal_eads` are (sets,), if the internal model was run."""
    names = _hedging_set_names(exposure)
    tables = _by_netting_set(exposure, internal_eads), _by_hedging_set(exposure, names), _by_part(exposure, names)
    return dict(zip(SA_CCR_TABLES, tables, strict=True))


def _only(column: Floats | Integers | Names, shown: Flags) -> np.ma.MaskedArray:
    """The column, with empty cells where it does not apply."""
    return np.ma.MaskedArray(column, ~shown)


def _by_netting_set(exposure: BookExposure, internal_eads: Floats | None) -> Columns:
    book, result, margins = exposure.book, exposure.result, exposure.margins
    final, margined = result.exposures, margins.margined
    return {
        "counterparty": book.owners,
        "netting_set": book.sets,
        "replacement_cost": final.replacement_cost,
        "add_on": final.add_on,
        "multiplier": final.multiplier,
        "ead": final.ead,
        "imm_ead": np.ma.MaskedArray(final.ead, True) if internal_eads is None else internal_eads,
        "currency": text(book.market.currency, len(book.sets)),
        "npv": exposure.values,
        "collateral": final.collateral,
        "independent_collateral": margins.independent,
        "margined": margined,
        "threshold": _only(margins.threshold, margined),
        "minimum_transfer": _only(margins.minimum_transfer, margined),
        "margin_period_days": _only(margins.margin_period, margined),
        "margined_ead": _only(result.margined_ead, margined),
        "unmargined_ead": result.unmargined_ead,
        "capped": result.capped,
        "effective_maturity": exposure.effective_maturities,
    }


def _hedging_set_names(exposure: BookExposure) -> Names:
    """Such as EUR, EURIBOR-3M/EURIBOR-6M and EURUSD: (hedging sets,)."""
    parts, rows, market = exposure.parts, exposure.result.hedging_sets.example, exposure.book.market
    currencies, indices = np.array(market.currencies, object), np.array(list(market.indices), object)
    currency, asset_class = currencies[parts.currency[rows]], parts.asset_class[rows]
    basis = indices[parts.first_index[rows]] + "/" + indices[parts.second_index[rows]]
    pair = currency + currencies[parts.quote_currency[rows]]
    return np.where(asset_class == AssetClass.FX, pair, np.where(asset_class == AssetClass.BASIS, basis, currency))


def _by_hedging_set(exposure: BookExposure, names: Names) -> Columns:
    sets, book = exposure.result.hedging_sets, exposure.book
    asset_class = exposure.parts.asset_class[sets.example]
    of_rates = asset_class != AssetClass.FX
    return {
        "counterparty": book.owners[sets.netting_set],
        "netting_set": book.sets[sets.netting_set],
        "asset_class": np.array([each.name.lower() for each in AssetClass], object)[asset_class],
        "hedging_set": names,
        **{f"bucket_{number}": _only(sums, of_rates) for number, sums in enumerate(sets.buckets.T, 1)},
        "effective_notional": sets.effective_notional,
        "supervisory_factor": sets.factor,
        "add_on": sets.add_on,
    }


def _by_part(exposure: BookExposure, names: Names) -> Columns:
    parts, result, trades = exposure.parts, exposure.result, exposure.book.book.trades
    of_rates, is_option = parts.asset_class != AssetClass.FX, parts.right != 0
    return {
        "trade": trades.id[parts.trade],
        "counterparty": trades.counterparty[parts.trade],
        "netting_set": trades.netting_set[parts.trade],
        "part": np.array([each.name.lower() for each in PartKind], object)[parts.kind],
        "hedging_set": names[result.hedging_set_of_part],
        "bucket": _only(result.buckets + 1, of_rates),
        "notional": parts.notional,
        "start": _only(parts.start, of_rates),
        "end": _only(parts.end, of_rates),
        "supervisory_duration": _only(result.durations, of_rates),
        "adjusted_notional": parts.notional * result.durations,
        "delta": exposure.deltas,
        "maturity": parts.maturity,
        "maturity_factor": result.maturity_factors,
        "effective_notional": result.effective_notionals,
        "option": _only(np.where(parts.right == CALL, "call", "put").astype(object), is_option),
        "forward": _only(parts.forward, is_option),
        "strike": _only(parts.strike, is_option),
        "expiry": _only(parts.expiry, is_option),
        "shift": _only(exposure.shifts, is_option & of_rates),
    }
