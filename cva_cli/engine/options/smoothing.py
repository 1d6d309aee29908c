"""A penalty that steadies a regression's slopes, for the options whose initial margin rests on them.

Soon after today the paths lie close together, so a spline has sound values but wild slopes. An option's value cannot
bend that much: with a deviation s of its swap rate still to come, its delta changes by at most about 0.4 / s for each
unit of that rate. The penalty is that knowledge as a loose prior, and fades as the paths spread and expiry nears.
See Eilers and Marx, "Flexible smoothing with B-splines and penalties" (Statistical Science, 1996).
"""

import numpy as np

from cva_cli.base.arrays import Floats, Singles

_BEND = 1.2  # three times the most that is expected of delta's change over one deviation
_VARIANCE_SLOPE = 0.6  # likewise, of the slope in the swap rate of the variance's term
_STIFFEST = 1e4  # keeps the equations well conditioned where knots nearly meet


def smoothing(
    knots: Floats, cut: float, features: Singles, payoffs: Singles, swap_payoffs: Singles
) -> tuple[Floats, Floats]:
    """What to add to the normal equations of one fit in `fit_splines`, and to their right-hand side."""
    count, annuity = knots.shape[1], float(features[1].mean())
    noise = np.std(payoffs - swap_payoffs * (features[0] > cut)) / annuity
    deviation = max(np.std(swap_payoffs - features[0]) / annuity, 1e-12)
    rows = np.zeros((3, count - 1, 3, count))  # each is to be near zero, in units of its prior deviation
    for swap, own in enumerate(knots):
        widths = np.diff(own)
        bends = np.diff(np.diff(np.eye(count), axis=0) / widths[:, None], axis=0)
        rows[swap, 1:, swap] = bends * deviation / (_BEND * (widths[1:] + widths[:-1]) / 2)[:, None]
    rows[2, :, 2] = np.diff(np.eye(count), axis=0) / (_VARIANCE_SLOPE * np.diff(knots[0]))[:, None]
    rows = noise * rows.reshape(-1, 3 * count)
    rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True) / _STIFFEST, 1)
    penalty = annuity * rows.T @ rows
    # It is the whole value that is smooth, so f must undo the kink of the swap that is added in the money.
    return penalty, -penalty[:, :count] @ (np.maximum(knots[0], 0) * (cut == 0))
