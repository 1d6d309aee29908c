"""The two swaps by which least squares knows where an option stands, and their values on paths.

They are all that the option can still give; and a strip's next right or a Bermudan's last, if that differs from the
first. The features are each swap's discounted value U and its annuity A.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.base.jit import kernel
from cva_cli.engine.options.contracts import Option
from cva_cli.models.dynamics import Maturities

_NODES_AT_ONCE = 4


class Swaps(NamedTuple):
    """Those of each of some options' Rights, as weights on the maturity nodes."""

    counts: Integers  # 1 or 2: (rights,)
    weights: Floats  # of U and A: (rights, 2 swaps, 2, nodes and a few zeros)
    first: Integers  # the first node with a weight: (rights, 2 swaps)
    stop: Integers

    @staticmethod
    def of(options: list[Option], maturities: Maturities) -> "Swaps":
        count = np.concatenate([np.minimum(np.arange(len(option.days), 0, -1), 2) for option in options])
        weights = np.concatenate([_weights(option, maturities) for option in options])
        used = np.asarray(weights.any(axis=2))
        return Swaps(count, weights, used.argmax(axis=2), used.shape[2] - used[:, :, ::-1].argmax(axis=2))


def _weights(option: Option, maturities: Maturities) -> Floats:
    flows, rights, nodes = option.flows, len(option.days), maturities.nodes + _NODES_AT_ONCE
    if option.is_strip:
        periods = np.stack([np.tri(rights, dtype=np.bool_).T, np.eye(rights, dtype=np.bool_)], axis=1)
    else:
        whole = flows.accrual_start >= option.days[:, None]
        periods = np.stack([whole, whole & whole[-1]], axis=1)
    swap, period = np.nonzero(periods.reshape(2 * rights, -1))

    def projected(days: Integers, values: Floats) -> Floats:
        days = np.maximum(days[period], option.days[swap // 2])  # a lookback can start a few days before exercise
        columns = (swap * nodes + maturities.first[days])[:, None] + np.arange(maturities.weights.shape[1])
        shares = maturities.weights[days] * values[:, None]
        return np.asarray(np.bincount(columns.ravel(), shares.ravel(), 2 * rights * nodes), np.float64)

    floating, annuities = flows.floating[period], flows.annuity[period]
    values = projected(flows.payment, flows.value[period]) + projected(flows.start, floating)
    values -= projected(flows.end, floating)
    annuities = np.where(np.bincount(swap, annuities)[swap] > 0, annuities, 1.0)
    return np.stack([each.reshape(rights, 2, nodes) for each in (values, projected(flows.payment, annuities))], axis=2)


@kernel
def fill_features(swaps: Swaps, right: int, first_node: int, nodes: Reals, out: Reals) -> None:
    """From a day's nodes (nodes from `first_node` on, paths), the rows U1, A1 and any U2, A2 of out (4, paths)."""
    real, last = out.dtype.type, len(nodes) - 1
    for swap in range(swaps.counts[right]):
        weights, value, annuity = swaps.weights[right, swap], out[2 * swap], out[2 * swap + 1]
        for path in range(len(value)):
            value[path] = annuity[path] = 0
        for k in range(swaps.first[right, swap], swaps.stop[right, swap], _NODES_AT_ONCE):
            row = k - first_node
            a, b, c, d = nodes[row], nodes[min(row + 1, last)], nodes[min(row + 2, last)], nodes[min(row + 3, last)]
            u0, u1, u2, u3 = (
                real(weights[0, k]),
                real(weights[0, k + 1]),
                real(weights[0, k + 2]),
                real(weights[0, k + 3]),
            )
            a0, a1, a2, a3 = (
                real(weights[1, k]),
                real(weights[1, k + 1]),
                real(weights[1, k + 2]),
                real(weights[1, k + 3]),
            )
            for path in range(len(value)):
                m0, m1, m2, m3 = a[path], b[path], c[path], d[path]
                value[path] += u0 * m0 + u1 * m1 + u2 * m2 + u3 * m3
                annuity[path] += a0 * m0 + a1 * m1 + a2 * m2 + a3 * m3
