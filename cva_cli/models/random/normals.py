"""Standard normal numbers, each a pure function of a key and the path's number, so that threads cannot change them."""

import hashlib
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.quantlib_cache import from_quantlib
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import normal_quantile

SOBOL_DIMENSIONS = 256
Words = NDArray[np.uint64]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(2**63 - 1)
_TABLE_SIZE = 1 << 16


@lru_cache(maxsize=4096)  # every tile asks for the same keys
def key_of(*parts: object) -> np.uint64:
    """A 64-bit key for one named use of random numbers."""
    return np.uint64(int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()))


@from_quantlib
def sobol_directions(bits: int, dimensions: int = SOBOL_DIMENSIONS) -> Words:
    """Joe and Kuo's direction numbers, cut to their leading `bits` digits: (dimensions, bits)."""
    import QuantLib

    directions = np.empty((dimensions, bits), np.uint64)
    for bit in range(bits):
        # QuantLib leaves out the origin and counts in Gray code, where point 2^(k+1) - 1 is direction k itself.
        sequence = QuantLib.SobolRsg(dimensions, 0, QuantLib.SobolRsg.JoeKuoD7)
        sequence.skipTo(2 ** (bit + 1) - 2)
        directions[:, bit] = np.array(sequence.nextSequence().value()) * 2**bits
    return directions


@helper
def _random_bits(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator that starts from `key`."""
    z = key + np.uint64(counter) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def fill_normals(key: np.uint64, directions: Words, numbers: Integers, out: Floats) -> None:
    """One coordinate of Sobol points under Owen's scrambling, afresh for each batch of 2^len(directions) paths.

    With no directions, each batch is one path, and the numbers are plain pseudo-random ones. out: (paths,).
    """
    bits = len(directions)
    for position, path in enumerate(numbers):
        point = 0
        for bit in range(bits):
            point ^= int(directions[bit]) * (path >> bit & 1)
        # A digit flips by a coin that belongs to the digits before it: a node in this batch's binary tree.
        leaf, batch = point | 1 << bits, path >> bits << (bits + 1)
        for bit in range(bits):
            point ^= int(_random_bits(key, batch | leaf >> (bit + 1)) > _HALF) << bit
        within = (np.int64(_random_bits(key, batch | leaf) >> np.uint64(34)) + 0.5) / 2**30
        out[position] = normal_quantile((point + within) / (1 << bits))


@kernel
def fill_quantiles(probabilities: Floats, out: Floats) -> None:
    for position in range(len(out)):
        out[position] = normal_quantile(probabilities[position])


def normal_quantiles(probabilities: Floats) -> Floats:
    out = np.empty(len(probabilities))
    fill_quantiles(probabilities, out)
    return out


@cache
def normal_table() -> Singles:
    """Equally likely values with the normal's shape, mean and variance. A look-up is the cheapest way to a shock."""
    values = normal_quantiles((np.arange(_TABLE_SIZE) + 0.5) / _TABLE_SIZE)
    return np.asarray(values / values.std(), np.float32)


@kernel
def fill_bridge(key: np.uint64, table: Singles, numbers: Integers, totals: Floats, out: Singles) -> None:
    """Independent unit shocks that sum to `totals`, or freely if that is empty. out: (4 x any, paths)."""
    days, paths = out.shape
    words = scratch(paths * days // 4, np.uint64)  # each gives four look-ups
    for group in range(days // 4):
        row, first = words[group * paths : (group + 1) * paths], group << 32
        for path in range(paths):
            row[path] = _random_bits(key, first + numbers[path])
    gaps = scratch(paths, np.float32)
    for path in range(paths):
        gaps[path] = totals[path] if len(totals) else 0.0
    mask = np.uint64(_TABLE_SIZE - 1)
    for day in range(0, days, 4):
        row = words[day // 4 * paths :]
        for path in range(paths):
            word = row[path]
            a, b = table[word & mask], table[word >> np.uint64(16) & mask]
            c, d = table[word >> np.uint64(32) & mask], table[word >> np.uint64(48)]
            out[day, path], out[day + 1, path], out[day + 2, path], out[day + 3, path] = a, b, c, d
            gaps[path] -= a + b + c + d
    share = np.float32(1 / days)
    for day in range(days if len(totals) else 0):
        for path in range(paths):
            out[day, path] += gaps[path] * share
