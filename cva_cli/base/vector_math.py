"""Functions for kernels' inner loops. A call to the C library would stop a loop from vectorising; these do not."""

import math

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.jit import helper, kernel


@helper
def exp(x: float) -> float:
    """exp(x) = 2^k exp(r) with |r| <= log(2) / 2, and exp(r) by its Taylor series. Relative error about 1e-14."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    k = np.rint(x * 1.4426950408889634)
    r = x - k * 0.6931471805599453
    square = r * r  # even and odd terms apart halve the chain of dependent operations
    even = 1 + square * (1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40320 + square * (1 / 3628800)))))
    odd = 1 + square * (
        1 / 6 + square * (1 / 120 + square * (1 / 5040 + square * (1 / 362880 + square * 2.505210838544172e-08)))
    )
    # Adding 2^52 leaves an integer in the low bits, from where a shift makes it the exponent.
    scale = np.int64(np.float64(k + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)
    return float((even + r * odd) * scale)


def exponentials(x: Floats, rows: Integers) -> Floats:
    """`exp` of some rows of an array (rows, columns), several times as fast as numpy's."""
    out = np.empty((len(rows), x.shape[1]))
    _fill_exponentials(x, rows, out)
    return out


@kernel
def _fill_exponentials(x: Floats, rows: Integers, out: Floats) -> None:
    for position, row in enumerate(rows):
        for column in range(x.shape[1]):
            out[position, column] = exp(x[row, column])


@helper
def log(x: float) -> float:
    """log(2^k m) = k log(2) + 2 atanh((m - 1) / (m + 1)), with m near one, for a normal x > 0. Error about 1e-13."""
    bits = np.float64(x * 1.4142135623730951).view(np.int64)
    k = (bits >> 52) - 1023
    m = x * np.int64((1023 - k) << 52).view(np.float64)
    u = (m - 1) / (m + 1)
    square = u * u
    series = 1 / 9 + square * (1 / 11 + square * (1 / 13 + square * (1 / 15)))
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * series)))
    return float(np.float64(np.int32(k)) * 0.6931471805599453 + 2 * u * series)


@helper
def expm1_single(x: np.float32) -> np.float32:
    """exp(x) - 1 in single precision, which is twice as wide: a series at x / 16, doubled four times. For |x| < 8."""
    single = np.float32
    u = x * single(1 / 16)
    series = single(1 / 24) + u * (single(1 / 120) + u * (single(1 / 720) + u * single(1 / 5040)))
    result = u + u * u * (single(1 / 2) + u * (single(1 / 6) + u * series))
    for _ in range(4):
        result *= result + single(2)
    return result


@helper
def exp_single(x: np.float32) -> np.float32:
    """As `exp`, in single precision, for |x| < 80."""
    single = np.float32
    k = np.rint(x * single(1.4426950408889634))
    r = x - k * single(0.6931471805599453)
    series = single(1 / 24) + r * (single(1 / 120) + r * (single(1 / 720) + r * single(1 / 5040)))
    series = single(1) + r * (single(1) + r * (single(1 / 2) + r * (single(1 / 6) + r * series)))
    return single(series * np.int32(single(k + single(2**23 + 127)).view(np.int32) << 23).view(np.float32))


@helper
def normal_cdf(x: float) -> float:
    """Hart's rational approximation. Absolute error about 1e-15."""
    z = min(abs(x), 37.0)
    top = 33.912866078383 + z * (6.37396220353165 + z * (0.700383064443688 + z * 0.0352624965998911))
    top = 220.206867912376 + z * (221.213596169931 + z * (112.079291497871 + z * top))
    bottom = 86.7807322029461 + z * (16.064177579207 + z * (1.75566716318264 + z * 0.0883883476483184))
    bottom = 440.413735824752 + z * (793.826512519948 + z * (637.333633378831 + z * (296.564248779674 + z * bottom)))
    tail = exp(-z * z / 2) * top / bottom
    return 1 - tail if x > 0 else tail


@helper
def normal_quantile(p: float) -> float:
    """Acklam's rational approximation, for 0 < p < 1. Relative error about 1e-9. This one does not vectorise."""
    q = p - 0.5
    if abs(q) <= 0.47575:
        r = q * q
        top = 138.3577518672690 + r * (-275.9285104469687 + r * (220.9460984245205 - r * 39.69683028665376))
        bottom = 66.80131188771972 + r * (-155.6989798598866 + r * (161.5858368580409 - r * 54.47609879822406))
        return q * (2.506628277459239 + r * (-30.66479806614716 + r * top)) / (1 + r * (r * bottom - 13.28068155288572))
    r = math.sqrt(-2 * math.log(min(p, 1 - p)))
    top = -2.549732539343734 + r * (-2.400758277161838 + r * (-0.3223964580411365 - r * 0.007784894002430293))
    bottom = 3.754408661907416 + r * (2.445134137142996 + r * (0.3224671290700398 + r * 0.007784695709041462))
    return math.copysign((2.938163982698783 + r * (4.374664141464968 + r * top)) / (1 + r * bottom), q)
