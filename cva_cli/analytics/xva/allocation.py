"""Sharing a netting set's CVA among its trades, and a counterparty's among the grid's dates."""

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


def onto_grid(amounts: Floats, days: Integers, grid: Integers) -> Floats:
    """Amounts (days, columns) on days that include the grid's, each shared between the two dates around it.

    The nearer date takes more, and the last takes all that comes after it: (dates, columns).
    """
    places = np.interp(days, grid, np.arange(len(grid)))
    earlier = np.floor(places).astype(np.int64)
    later, shared = (places - earlier)[:, None] * amounts, np.zeros((len(grid) + 1, amounts.shape[1]))
    np.add.at(shared, earlier, amounts - later)  # day by day, so that days after a column's last change no bit of it
    np.add.at(shared, earlier + 1, later)
    return shared[:-1]
