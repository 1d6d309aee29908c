"""Warnings about a calibration that is done."""

import numpy as np

from cva_cli.base.arrays import Columns
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.containers import Spec

# A fit is poor beyond either of these misses, as shares of the quoted volatility.
_TYPICAL_MISS = 0.10
_WORST_MISS = 0.25


def judge_fit(given: Spec, fitted: Spec, table: Columns, findings: Findings) -> None:
    """Warn if nothing was fitted, or if the table `calibration` shows large misses."""
    if dict(fitted) == dict(given):
        findings.warn("Calibration: every parameter is given, so nothing was fitted. Leave out those to be fitted.")
    # A price that no volatility reaches counts as a miss of the whole quote.
    misses = np.abs(np.ma.filled(table["residual"] / table["market_volatility"], 1.0))
    typical = float(np.sqrt(np.mean(misses**2)))
    if typical > _TYPICAL_MISS or misses.max() > _WORST_MISS:
        findings.warn(
            f"The calibration is a poor fit: it misses the quoted volatilities by {typical:.1%} of their size "
            f"(root mean square), and by {misses.max():.1%} on the {table['instrument'][np.argmax(misses)]}."
        )
