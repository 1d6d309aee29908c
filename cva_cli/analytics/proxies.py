"""The columns that show which counterparties' credit is a proxy."""

from collections.abc import Iterable

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.base.arrays import Columns


def proxy_columns(case: Case, counterparties: Iterable[str]) -> Columns:
    """The entry under `credit` that stood in for each name, and its scale. Both are empty for a name's own curve."""
    proxies = [case.inputs.proxies.get(name) for name in counterparties]
    names = np.array([proxy.credit_curve if proxy else "" for proxy in proxies], np.object_)
    return {
        "proxy": np.ma.masked_array(names, [proxy is None for proxy in proxies]),
        "spread_scale": np.ma.masked_invalid([proxy.spread_scale if proxy else np.nan for proxy in proxies]),
    }
