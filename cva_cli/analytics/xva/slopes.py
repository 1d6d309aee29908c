"""The gradient of a weighted sum of exposure in a snapshot's values, which the engine follows back to the trades."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_empty
from cva_cli.base.arrays import Floats, Reals, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.snapshot import Basis, PathWeights, Snapshot

_NONE = np.empty(0)


class Slopes(NamedTuple):
    """A sum over cells and paths of weight x scale x min(max(sign x value, 0), cap x deflator)."""

    sign: float
    weights: Floats  # (cells,)
    scales: Floats  # (paths,)
    caps: Floats = _NONE  # (cells,), for a snapshot of one day
    marginal: bool = False  # a capped value then has no gradient; otherwise it is shared in proportion

    def gradient(self, snapshot: Snapshot, basis: Basis, figure: int) -> PathWeights:
        values, shape = snapshot.by_cell(basis), snapshot.values[basis].shape[:2]

        def on(columns: slice) -> Singles:
            out = aligned_empty((len(values), columns.stop - columns.start), np.float32)
            _fill_gradient(values, self, snapshot.deflators[0], columns.start, out)
            return out.reshape(*shape, out.shape[1])

        return PathWeights(basis, 0, on, figure)


@kernel
def _fill_gradient(values: Reals, slopes: Slopes, deflators: Floats, first: int, out: Singles) -> None:
    """For the paths from `first` on."""
    paths, sign, beyond = out.shape[1], np.float32(slopes.sign), 0.0 if slopes.marginal else 1.0
    scales, own_deflators = scratch(paths, np.float32), deflators[first:]
    for path in range(paths):
        scales[path] = slopes.scales[first + path]
    for cell in range(len(out)):
        own, weight = values[cell, first:], np.float32(sign * slopes.weights[cell])
        for path in range(paths):
            out[cell, path] = weight * scales[path] * np.float32(sign * np.float32(own[path]) > 0)
        for path in range(paths if len(slopes.caps) and slopes.caps[cell] < np.inf else 0):
            share = slopes.caps[cell] * own_deflators[path] / max(sign * own[path], 1e-100)
            out[cell, path] *= 1.0 if share > 1 else beyond * share
