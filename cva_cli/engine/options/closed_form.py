"""European swaptions under Hull-White, by Jamshidian's formula (Journal of Finance, 1989).

A right on day e to bonds worth w_i today pays where the state x_e lies on one side of a boundary. Its value on day t,
divided by M(t, t), is the sum of

    w_i exp(-B(t, T_i) x - B(t, T_i)^2 y_t / 2) N(side (mean - B(e, T_i) s^2 - boundary) / s)

where x_e has the mean exp(-a (e - t)) (x + B(t, e) y_t) and the variance s^2 under the e-forward measure.
"""

import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.jit import helper, kernel
from cva_cli.base.vector_math import exp, normal_cdf
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.options.contracts import Option
from cva_cli.engine.options.state import StateLaw, Tables, step_deviation, table_of

_SCAN_POINTS = 32


class Europeans(NamedTuple):
    """The one right of each swaption. A Bermudan has no bonds here."""

    expiry: Integers  # (options,)
    boundary: Floats
    side: Floats  # +1 where it pays above the boundary; 0 for a Bermudan, or if its value changes sign more than once
    starts: Integers  # (options + 1,) where each one's bonds start
    maturity: Integers  # (bonds,)
    value: Floats


def european_rights(swaptions: list[Option], law: StateLaw) -> Europeans:
    """With the value of x at which each is at the money on its expiry."""
    nothing = np.empty(0, np.int64), np.empty(0)
    bonds = [option.bonds(0) if len(option.days) == 1 else nothing for option in swaptions]
    owners = np.repeat(np.arange(len(bonds)), [len(values) for _, values in bonds])
    maturities, values = map(np.concatenate, zip(*bonds, strict=True))
    examples, merged = distinct_rows(owners, maturities)
    rights = Europeans(
        expiry=np.array([option.days[0] for option in swaptions]),
        boundary=np.zeros(len(bonds)),
        side=np.zeros(len(bonds)),
        starts=np.searchsorted(owners[examples], np.arange(len(bonds) + 1)),
        maturity=maturities[examples],
        value=np.bincount(merged, values).astype(np.float64),
    )
    _find_boundaries(rights, law)
    rights.side[[len(option.days) > 1 for option in swaptions]] = 0
    return rights


@helper
def _pays(rights: Europeans, law: StateLaw, right: int, x: float) -> bool:
    """Whether a right is worth using at the state x."""
    expiry, total = rights.expiry[right], 0.0
    for bond in range(rights.starts[right], rights.starts[right + 1]):
        loading = law.loadings[rights.maturity[bond] - expiry]
        total += rights.value[bond] * math.exp(-loading * (x + loading / 2 * law.variances[expiry]))
    return total > 0


@kernel
def _find_boundaries(rights: Europeans, law: StateLaw) -> None:
    """Scan the range of x for changes of sign, and bisect the last."""
    for right in range(len(rights.expiry)):
        low, high = law.lows[rights.expiry[right]], law.highs[rights.expiry[right]]
        step = (high - low) / _SCAN_POINTS
        pays_below = pays = _pays(rights, law, right, low)
        changes, boundary = 0, 1e3
        for point in range(1, _SCAN_POINTS + 1):
            if _pays(rights, law, right, low + point * step) != pays:
                pays, changes, boundary = not pays, changes + 1, low + (point - 0.5) * step
        for halving in range(2, 40 if changes else 0):
            boundary += step / 2**halving * (1 if _pays(rights, law, right, boundary) == pays_below else -1)
        rights.boundary[right] = boundary
        rights.side[right] = 0 if changes > 1 else -1 if pays_below else 1


@kernel
def tabulate_europeans(
    rights: Europeans, law: StateLaw, options: Integers, days: Integers, rows: Integers, tables: Tables
) -> None:
    """Fill each table `row` with the value of options[row] on days[row]."""
    for row in rows:
        table, step = table_of(tables, row)
        right, day = options[row], days[row]
        expiry, variance = rights.expiry[right], law.variances[day]
        deviation = step_deviation(law, day, expiry)
        scale, decay = rights.side[right] / deviation, law.decays[expiry - day]
        centre = decay * law.loadings[expiry - day] * variance - rights.boundary[right]
        for bond in range(rights.starts[right], rights.starts[right + 1]):
            loading, value = law.loadings[rights.maturity[bond] - day], rights.value[bond]
            shift = centre - law.loadings[rights.maturity[bond] - expiry] * deviation**2
            for point in range(len(table)):
                x = tables.low + step * np.int32(point)
                price = exp(-loading * (x + loading / 2 * variance))
                table[point] += value * price * normal_cdf(scale * (decay * x + shift))
