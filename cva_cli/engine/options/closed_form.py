"""European swaptions and caplets under Hull-White, by Jamshidian's formula.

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
from cva_cli.engine.options.contracts import Option
from cva_cli.engine.options.state import StateLaw, Tables, step_deviation

_SCAN_POINTS = 32


class Rights(NamedTuple):
    of_option: Integers  # (options + 1,) where each option's rights start; a Bermudan has none here
    expiry: Integers  # (rights,)
    boundary: Floats
    side: Floats  # +1 where the right pays above the boundary; 0 where its value changes sign more than once
    starts: Integers  # (rights + 1,) where each right's bonds start
    maturity: Integers  # (bonds,)
    value: Floats


def european_rights(options: list[Option], law: StateLaw) -> Rights:
    counts = [len(option.days) if option.holds_all_rights or len(option.days) == 1 else 0 for option in options]
    of_option = np.cumsum([0, *counts])
    keys, values = [np.empty(0, np.int64)], [np.empty(0)]
    for option, first, count in zip(options, of_option, counts, strict=False):
        if count:
            flows = option.flows
            right = first + (np.arange(count) if option.holds_all_rights else 0)
            keys += [right << 16 | day for day in (flows.payment, flows.start, flows.end)]
            values += [flows.value, flows.floating, -flows.floating]
    weights = np.concatenate(values)
    bonds, merged = np.unique(np.concatenate(keys)[weights != 0], return_inverse=True)
    expiry = np.concatenate([option.days[:count] for option, count in zip(options, counts, strict=True)])
    starts = np.searchsorted(bonds >> 16, np.arange(len(expiry) + 1))
    sums = np.bincount(merged, weights[weights != 0]).astype(np.float64)
    rights = Rights(of_option, expiry, np.zeros(len(expiry)), np.zeros(len(expiry)), starts, bonds & 0xFFFF, sums)
    _find_boundaries(rights, law)
    return rights


@helper
def _pays(rights: Rights, law: StateLaw, right: int, x: float) -> bool:
    expiry, total = rights.expiry[right], 0.0
    for bond in range(rights.starts[right], rights.starts[right + 1]):
        loading = law.loadings[rights.maturity[bond] - expiry]
        total += rights.value[bond] * math.exp(-loading * (x + loading / 2 * law.variances[expiry]))
    return total > 0


@kernel
def _find_boundaries(rights: Rights, law: StateLaw) -> None:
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
def tabulate_rights(rights: Rights, law: StateLaw, day: int, options: Integers, rows: Integers, tables: Tables) -> None:
    """Add the rights of options[row] that expire after `day` to table `row`."""
    variance = law.variances[day]
    for row in rows:
        table, low, step = tables.values[tables.starts[row] : tables.starts[row + 1]], tables.low, tables.steps[row]
        for right in range(rights.of_option[options[row]], rights.of_option[options[row] + 1]):
            expiry = rights.expiry[right]
            if expiry <= day:
                continue
            deviation = step_deviation(law, day, expiry)
            scale, decay = rights.side[right] / deviation, law.decays[expiry - day]
            centre = decay * law.loadings[expiry - day] * variance - rights.boundary[right]
            for bond in range(rights.starts[right], rights.starts[right + 1]):
                loading, value = law.loadings[rights.maturity[bond] - day], rights.value[bond]
                shift = centre - law.loadings[rights.maturity[bond] - expiry] * deviation**2
                for point in range(len(table)):
                    x = low + step * np.int32(point)
                    price = exp(-loading * (x + loading / 2 * variance))
                    table[point] += value * price * normal_cdf(scale * (decay * x + shift))
