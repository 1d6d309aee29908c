"""Sharing a netting set's CVA among its trades, and a counterparty's among the grid's dates."""

from collections.abc import Iterable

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


def onto_grid(amounts: Iterable[Floats], days: Integers, grid: Integers) -> Floats:
    """Columns of amounts on the first of some days that include the grid's, each shared between the dates around it.

    The nearer date takes more, and the last takes all that comes after it: (dates, columns).
    """
    places, columns = np.interp(days, grid, np.arange(len(grid))), []
    earlier = np.floor(places).astype(np.int64)
    for own in amounts:
        dates, later = earlier[: len(own)], (places - earlier)[: len(own)] * own
        columns.append(np.bincount(dates, own - later, len(grid) + 1) + np.bincount(dates + 1, later, len(grid) + 1))
    return np.reshape(columns, (-1, len(grid) + 1)).T[:-1]
