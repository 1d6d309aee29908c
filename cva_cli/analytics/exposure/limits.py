"""The table `limits`: each counterparty's PFE against its limit."""

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.measurement import PfeProfile
from cva_cli.base.arrays import Columns
from cva_cli.base.errors import Findings


def limit_table(case: Case, pfes: dict[str, PfeProfile], findings: Findings) -> Columns:
    """pfes: by counterparty, at each of the case's levels. A breach is also a warning."""
    limits = {name: limit for name, limit in sorted(case.inputs.run.limits.items()) if name in pfes}
    peaks, peak_days, breach_days = (
        np.zeros(len(limits)),
        np.zeros(len(limits), np.int64),
        np.zeros(len(limits), np.int64),
    )
    for row, (name, limit) in enumerate(limits.items()):
        days, pfe = pfes[name].days, pfes[name].quantiles[:, case.levels.index(limit.level)]
        peaks[row], peak_days[row], breach_days[row] = pfe.max(), days[pfe.argmax()], days[np.argmax(pfe > limit.pfe)]
    amounts = np.array([limit.pfe for limit in limits.values()], np.float64)
    table: Columns = {
        "counterparty": np.array(list(limits), np.object_),
        "level": np.array([limit.level for limit in limits.values()], np.float64),
        "limit": amounts,
        "peak_pfe": peaks,
        "peak_date": case.market.dates(peak_days),
        "utilisation": peaks / amounts,
        "breached": peaks > amounts,
        "first_breach_date": np.ma.array(case.market.dates(breach_days), mask=peaks <= amounts),
    }
    for row in np.flatnonzero(table["breached"]).tolist():
        findings.warn(
            f"{table['counterparty'][row]} is over its PFE limit from {table['first_breach_date'][row]}, "
            f"and peaks at {table['utilisation'][row]:.0%} of it."
        )
    return table
