"""Sharing a netting set's CVA among its trades."""

import numpy as np

from cva_cli.base.arrays import Floats, Integers


def allocate(contributions: Floats, trade_starts: Integers, set_cvas: Floats) -> Floats:
    """Add to each trade's marginal contribution a part of what no trade's size explains, such as an independent amount.

    That remainder goes to the trades that raise CVA, in proportion. If none does, it goes equally to those that do
    least to lower it.
    """
    counts, firsts = np.diff(trade_starts), trade_starts[:-1]
    highest = np.repeat(np.maximum.reduceat(contributions, firsts), counts)
    sizes = np.where(highest > 0, np.maximum(contributions, 0), contributions == highest)
    rest = (set_cvas - np.add.reduceat(contributions, firsts)) / np.add.reduceat(sizes, firsts)
    return np.asarray(contributions + sizes * np.repeat(rest, counts))
