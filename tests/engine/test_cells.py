"""The days on which plain sets are valued, against a sum over every day."""

import numpy as np
import pytest

from cva_cli.engine.cells import PlainDays


@pytest.mark.parametrize(("life", "payments"), [(20, 1), (365, 4), (3652, 30), (3652, 1500)])
def test_the_cells_cover_each_day_once_and_sum_a_profile_with_jumps(life, payments):
    random, days = np.random.default_rng(life + payments), np.arange(life)
    jumps = np.zeros((1, life + 1), np.bool_)
    jumps[0, [*random.integers(1, life, payments - 1), life]] = True
    intervals = np.cumsum(jumps[0])[:life]
    profile = np.sqrt(days) * random.uniform(0.5, 1.5, payments)[intervals] * np.exp(-days / 3000)

    _, cells = PlainDays(jumps, np.ones(1, np.bool_), np.arange(2), 1).on(days)
    valued = cells.places[:, 0] >= 0
    firsts, stops = cells.firsts[valued, 0], cells.stops[valued, 0]
    assert [0, *stops] == [*firsts, life]
    assert (intervals[firsts] == intervals[stops - 1]).all()
    assert profile[valued] @ (stops - firsts) == pytest.approx(profile.sum(), rel=3e-4)
    assert valued.sum() <= min(2 * payments + 90 + life / 32, life)
