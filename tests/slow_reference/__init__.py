"""A slow, plain revaluation to hold the engine against: every coupon on every path, and every margin call.

It shares the paths with the engine and nothing else. `adapter.py` is the only file here that knows the engine.
`book.py` sums trades, which `contracts.py` or `resolved.py` build from payments, and `margin.py` replays a CSA.
"""

from slow_reference.adapter import fast_values
from slow_reference.book import SlowBook
from slow_reference.margin import replay_margin

__all__ = ["SlowBook", "fast_values", "replay_margin"]
