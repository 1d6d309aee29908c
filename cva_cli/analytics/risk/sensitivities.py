"""The change in each counterparty's CVA and funding figures for a small bump of each input."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.analytics.risk.hedges import hedge_table
from cva_cli.analytics.risk.jump_to_default import jump_to_default_table
from cva_cli.analytics.risk.quote_risk import quote_risk
from cva_cli.analytics.risk.repricing import Repricing, reprice
from cva_cli.analytics.risk.variations import Variation, figure_changes
from cva_cli.base.arrays import Columns, Floats, Integers
from cva_cli.base.errors import Findings, InputError
from cva_cli.engine.executor import Executor
from cva_cli.engine.setup import SimulationSetup
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.shifts import BASIS_POINT, FX_STEP, shift_credit, shift_fx, shift_rates
from cva_cli.models.definition import PARALLEL, WHOLE
from cva_cli.models.registry import Model

RECOVERY_STEP = 0.01
_RISKS = [
    "rate",
    "credit_spread",
    "volatility",
    "recovery",
    "fx",
    "fx_volatility",
    "rate_quote",
    "volatility_quote",
    "funding_spread",
]


@dataclass(frozen=True)
class Bump:
    """The keys of a row of the table."""

    risk: str
    name: str
    bucket: str
    sign: int = 1  # -1 where the bump had to go down


def sensitivity_tables(
    case: Case, executor: Executor, findings: Findings, *, quotes: bool = False, bump: bool = False
) -> dict[str, Columns]:
    """The tables `sensitivities` and `jump_to_default`. With `quotes`, also the risk to those, and `hedges`.

    Rate and FX rows come from the adjoint, unless each is to be a `bump` that is revalued in full.
    """
    setup, names = case.setup(), case.priced_book.counterparties.tolist()
    bumps = dict([*_rate_bumps(case), *_fx_bumps(case), *_volatility_bumps(case, setup.model), *_funding_bumps(case)])
    linked = [name for name in names if name in case.inputs.run.cva.wrong_way]
    credit = {name: dict(_credit_bumps(case, name, findings)) for name in names if name not in linked}
    curves = {name: list(own.values()) for name, own in credit.items()}
    keyed = {(each.risk, each.name, each.bucket): variation for each, variation in bumps.items()}
    quoted = quote_risk(case, setup.model, keyed, findings) if quotes else None
    variations = [*bumps.values(), *(quoted.more_variations if quoted else ())]
    changes = figure_changes(case, setup, variations, executor, curves, first_order=not bump)
    # From here on, a row's changes are (figures, batches).
    by_variation = np.stack([each.by_variation for each in changes.values()], axis=2)
    by_credit_curve = np.stack([each.by_credit_curve for each in changes.values()], axis=2)
    by_bump = dict(zip(bumps, by_variation, strict=False))
    if quoted:
        by_bump |= zip((Bump(*key) for key in quoted.keys), quoted.changes(by_variation), strict=True)
    rows = {name: {each: change[column] for each, change in by_bump.items()} for column, name in enumerate(names)}
    for column, name in enumerate(names):
        rows[name] |= zip(credit.get(name, ()), by_credit_curve[:, column], strict=False)
    for name, each, change in _wrong_way_credit_changes(case, setup, linked, executor, findings) if linked else ():
        rows[name][each] = change
    sizes, cva = setup.sampling.batch_sizes, changes["cva"]
    tables = {"sensitivities": _table(rows, list(changes), sizes)}
    tables["jump_to_default"] = jump_to_default_table(case, cva.exposure_today, cva.base, sizes)
    if quoted:
        tables["hedges"] = hedge_table(case, quoted.curve_quotes, tables["sensitivities"], findings)
    return tables


def _wrong_way_credit_changes(
    case: Case, setup: SimulationSetup, names: list[str], executor: Executor, findings: Findings
) -> Iterator[tuple[str, Bump, Floats]]:
    """No counterparty's figures depend on another's credit, so market k makes every name's bump k at once."""
    bumps = {name: list(_credit_bumps(case, name, findings)) for name in names}
    markets = [case.market]
    for k in range(max(map(len, bumps.values()))):
        credit = {name: own[k][1] for name, own in bumps.items() if k < len(own)}
        markets.append(replace(case.market, credit=case.market.credit | credit))
    repricing = Repricing(case, case.priced_book.of(names), markets, setup)
    figures = repricing.by_counterparty(reprice([repricing], executor)[0].figures)
    for column, name in enumerate(names):
        for k, (bump, _) in enumerate(bumps[name], 1):
            yield name, bump, figures[:, k, column] - figures[:, 0, column]


def _buckets(labels: tuple[str, ...] | list[str]) -> Iterator[tuple[str, Floats]]:
    """A basis point at each pillar in turn, and then at all of them."""
    yield from zip(labels, BASIS_POINT * np.eye(len(labels)), strict=True)
    yield PARALLEL, np.full(len(labels), BASIS_POINT)


def _rate_bumps(case: Case) -> Iterator[tuple[Bump, Variation]]:
    market, place = case.market, case.inputs.place("market", "curves")
    for name, curve in sorted(market.curves.items()):
        for bucket, shifts in _buckets(curve.labels):
            yield Bump("rate", name, bucket), Variation(shift_rates(market, {name: shifts}, place))
    if len(market.curves) > 1:
        everywhere = {name: np.full(len(curve.pillars), BASIS_POINT) for name, curve in market.curves.items()}
        yield Bump("rate", WHOLE, PARALLEL), Variation(shift_rates(market, everywhere, place))


def _fx_bumps(case: Case) -> Iterator[tuple[Bump, Variation]]:
    """Each foreign currency of the model, dearer against all the others."""
    for currency in sorted(case.definition.currencies(case.fit.spec, case.market)[1:]):
        yield Bump("fx", currency, WHOLE), Variation(shift_fx(case.market, currency, 1 + FX_STEP))


def _volatility_bumps(case: Case, model: Model) -> Iterator[tuple[Bump, Variation]]:
    variations: dict[Model, Variation] = {}  # bumps that share a model are simulated once
    for bump in case.definition.volatility_bumps(case.fit.spec, model, BASIS_POINT, case.model_place):
        variation = variations.setdefault(bump.model, Variation(case.market, bump.model))
        yield Bump(bump.risk, bump.name, bump.bucket), variation


def _funding_bumps(case: Case) -> Iterator[tuple[Bump, Variation]]:
    if funding := case.market.funding:
        for name, curve in funding._asdict().items():
            for bucket, shifts in _buckets(curve.labels):
                moved = funding._replace(**{name: replace(curve, zero_rates=curve.zero_rates + shifts)})
                yield Bump("funding_spread", name, bucket), Variation(replace(case.market, funding=moved))


def _credit_bumps(case: Case, name: str, findings: Findings) -> Iterator[tuple[Bump, CreditCurve]]:
    """A bump that the curve cannot take, such as one to a negative hazard rate, goes down instead, or is left out."""
    labels, place = case.market.credit[name].labels, case.inputs.place("market", "credit", name)
    bumps = [(Bump("credit_spread", name, bucket), shifts, 0.0) for bucket, shifts in _buckets(labels)]
    for bump, shifts, recovery in [*bumps, (Bump("recovery", name, WHOLE), np.zeros(len(labels)), RECOVERY_STEP)]:
        for sign in 1, -1:
            with suppress(InputError):
                yield replace(bump, sign=sign), shift_credit(case.market, name, sign * shifts, sign * recovery, place)
                break
        else:
            findings.warn(
                f"{name}'s credit curve cannot take a bump of {bump.risk} at {bump.bucket}, so it has no row."
            )


def _table(rows: dict[str, dict[Bump, Floats]], figures: list[str], batch_sizes: Integers) -> Columns:
    keys = [(name, bump) for name, bumps in rows.items() for bump in sorted(bumps, key=lambda b: _RISKS.index(b.risk))]
    sums = np.reshape([bump.sign * rows[name][bump] for name, bump in keys], (-1, len(figures), len(batch_sizes)))
    changes: Columns = {}
    for name, own in zip(figures, sums.swapaxes(0, 1), strict=True):
        changes |= {
            f"{name}_change": own.sum(axis=1) / batch_sizes.sum(),
            f"{name}_change_se": standard_error(own, batch_sizes),
        }
    return {
        "counterparty": np.array([name for name, _ in keys], np.object_),
        "risk": np.array([bump.risk for _, bump in keys], np.object_),
        "name": np.array([bump.name for _, bump in keys], np.object_),
        "bucket": np.array([bump.bucket for _, bump in keys], np.object_),
        "total": np.array([bump.bucket == PARALLEL for _, bump in keys], np.bool_),
        **changes,
    }
