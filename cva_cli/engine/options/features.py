"""The two swaps by which least squares knows where an option stands, and their values on paths.

They are all that the option can still give; and a strip's next right or a Bermudan's last, if that differs from the
first. The features are each swap's discounted value U and its annuity A.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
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
def fill_swap(swaps: Swaps, right: int, swap: int, first_node: int, nodes: Reals, out: Reals) -> None:
    """From a day's nodes (nodes from `first_node` on, paths), one swap's U and A: out (2, paths)."""
    weights, last, value, annuity = scratch((2, _NODES_AT_ONCE), out.dtype), len(nodes) - 1, out[0], out[1]
    for path in range(len(value)):
        value[path] = annuity[path] = 0
    for node in range(swaps.first[right, swap], swaps.stop[right, swap], _NODES_AT_ONCE):
        for k in range(_NODES_AT_ONCE):
            weights[0, k], weights[1, k] = (
                swaps.weights[right, swap, 0, node + k],
                swaps.weights[right, swap, 1, node + k],
            )
        row = node - first_node
        a, b, c, d = nodes[row], nodes[min(row + 1, last)], nodes[min(row + 2, last)], nodes[min(row + 3, last)]
        for path in range(len(value)):
            m, n, o, p = a[path], b[path], c[path], d[path]
            value[path] += weights[0, 0] * m + weights[0, 1] * n + weights[0, 2] * o + weights[0, 3] * p
            annuity[path] += weights[1, 0] * m + weights[1, 1] * n + weights[1, 2] * o + weights[1, 3] * p
