"""The tables `limits` and `limit_bands`: each counterparty's PFE against its limit."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cva_cli.analytics.case import Case
from cva_cli.analytics.exposure.limits import LimitUse
from cva_cli.analytics.exposure.over_time import PfeProfile
from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings, first_few
from cva_cli.inputs.schemas.run_file import RunSpec

_MOST_WARNINGS = 10  # of breaches; the table has them all


def limit_use(case: Case, name: str, profile: PfeProfile | None) -> LimitUse | None:
    """A counterparty's use of its own or the default limit, or None if it has neither. No profile means no trades."""
    if (limit := case.limit(name)) is None:
        return None
    if profile is None:
        return limit.use(np.zeros(1, np.int64), np.zeros(1))
    return limit.use(profile.days, _at_level(case, profile, limit.level))


def limit_table_names(run: RunSpec) -> list[str]:
    """The tables that `limit_tables` gives for a run."""
    by_tenor = any(isinstance(spec.pfe, dict) for spec in run.every_limit)
    return ["limits"] * bool(run.every_limit) + ["limit_bands"] * by_tenor


def limit_tables(case: Case, pfes: dict[str, PfeProfile], findings: Findings) -> dict[str, Columns]:
    """pfes: by counterparty, at each of the case's levels. A breach is also a warning, and so is a missing limit."""
    if not (wanted := limit_table_names(case.inputs.run)):
        return {}
    pfes = dict(sorted(pfes.items()))
    uses = {name: limit_use(case, name, profile) for name, profile in pfes.items()}
    _warn(case, uses, findings)
    tables = {"limits": _limits(case, pfes, list(uses.values()))}
    return tables | ({"limit_bands": _bands(case, pfes)} if "limit_bands" in wanted else {})


def _limits(case: Case, pfes: dict[str, PfeProfile], uses: list[LimitUse | None]) -> Columns:
    """A row for each counterparty. One without a limit has its peak at the first level that the run shows."""
    run = case.inputs.run
    levels = [spec.level if (spec := run.limit_of(name)) else case.levels[0] for name in pfes]
    profiles = [(each.days, _at_level(case, each, level)) for each, level in zip(pfes.values(), levels, strict=True)]
    sources = ["own" if name in run.limits else "default" if run.default_limit else "none" for name in pfes]
    return {
        "counterparty": np.array(list(pfes), np.object_),
        "level": np.array(levels, np.float64),
        "limit": _numbers(use.limit if use else None for use in uses),
        "peak_pfe": np.array([pfe.max() for _, pfe in profiles], np.float64),
        "peak_date": _dates(case, (days[pfe.argmax()] for days, pfe in profiles)),
        **_verdicts(case, uses),
        "source": np.array(sources, np.object_),
        "tightest_pfe": _numbers(use.pfe if use else None for use in uses),
        "tightest_date": _dates(case, (use.day if use else None for use in uses)),
    }


def _bands(case: Case, pfes: dict[str, PfeProfile]) -> Columns:
    """A row for each band of each limit that is by tenor."""
    names, first_days, last_days, uses = list[str](), list[int](), list[int | None](), list[LimitUse]()
    for name, profile in pfes.items():
        if (limit := case.limit(name)) and len(limit.amounts) > 1:
            names += [name] * len(limit.amounts)
            first_days += limit.first_days.tolist()
            last_days += [*(limit.first_days[1:] - 1).tolist(), None]
            uses += limit.use_by_band(profile.days, _at_level(case, profile, limit.level))
    return {
        "counterparty": np.array(names, np.object_),
        "first_date": _dates(case, first_days),
        "last_date": _dates(case, last_days),
        "limit": _numbers(use.limit for use in uses),
        "peak_pfe": _numbers(use.pfe for use in uses),
        "peak_date": _dates(case, (use.day for use in uses)),
        **_verdicts(case, list(uses)),
    }


def _verdicts(case: Case, uses: list[LimitUse | None]) -> Columns:
    return {
        "utilisation": _numbers(use.utilisation if use else None for use in uses),
        "breached": np.array([bool(use and use.breached) for use in uses], np.bool_),
        "first_breach_date": _dates(case, (use.first_breach_day if use else None for use in uses)),
    }


def _warn(case: Case, uses: dict[str, LimitUse | None], findings: Findings) -> None:
    breaches = [(name, use) for name, use in uses.items() if use and use.breached]
    breaches.sort(key=lambda breach: -(breach[1].utilisation or np.inf))
    for name, use in breaches[:_MOST_WARNINGS]:
        first = case.market.dates(use.first_breach_day or 0)
        findings.warn(f"{name} is over its PFE limit from {first}, and peaks at {use.extent}.")
    if rest := [name for name, _ in breaches[_MOST_WARNINGS:]]:
        findings.warn(f"Also over the PFE limit: {first_few(rest)}. The table limits has every breach.")
    if without := [name for name, use in uses.items() if use is None]:
        findings.warn(f"There is no PFE limit for {first_few(without)}. Add one under limits, or set default_limit.")


def _at_level(case: Case, profile: PfeProfile, level: float) -> Floats:
    return profile.quantiles[:, case.levels.index(level)]


def _numbers(values: Iterable[float | None]) -> NDArray[Any]:
    """A column in which None is an empty cell."""
    return np.ma.masked_invalid(np.array(list(values), np.float64))


def _dates(case: Case, days: Iterable[int | None]) -> NDArray[Any]:
    """A column in which None is an empty cell."""
    known = np.array([-1 if day is None else day for day in days], np.int64)
    return np.ma.array(case.market.dates(known), mask=known < 0)
