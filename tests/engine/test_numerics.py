"""The engine's own special functions, random numbers and statistics, against scipy and numpy."""

import numba
import numpy as np
import pytest
from books import case_of, job, swap
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cva_cli.analytics.exposure.statistics import exposure_quantile, standard_error
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.threads import Threads
from cva_cli.base.vector_math import exp, log, normal_cdf
from cva_cli.engine.layout import Layout
from cva_cli.engine.valuation import Valuer
from cva_cli.models.random.brownian import BLOCK_DAYS, RATES, VARIANCE, Brownian, Sampling
from cva_cli.models.random.normals import fill_normals, key_of, normal_quantiles, sobol_directions
from cva_cli.models.random.square_root import SquareRootPaths


def shocks_of(sampling, blocks, driver=RATES, tile=None):
    tile = np.array(tile or range(sampling.paths))
    motion, shocks = Brownian(sampling, tile, driver), np.empty((blocks, BLOCK_DAYS, len(tile)), np.float32)
    for block in shocks:
        motion.fill(block)
    return shocks


def test_special_functions():
    both = numba.njit(lambda x: (exp(x), normal_cdf(x), log(np.exp(5 * x))))
    points = np.linspace(-40, 40, 1601)
    exponentials, probabilities, logarithms = np.transpose([both(x) for x in points])
    np.testing.assert_allclose(exponentials, np.exp(points), rtol=1e-13)
    np.testing.assert_allclose(probabilities, stats.norm.cdf(points), rtol=0, atol=1e-14)
    np.testing.assert_allclose(logarithms, 5 * points, rtol=0, atol=1e-12)
    levels = stats.norm.cdf(np.linspace(-7, 5, 500))
    np.testing.assert_allclose(normal_quantiles(levels), stats.norm.ppf(levels), rtol=1e-8, atol=1e-12)


@kernel
def fill_and_count(rows, rounds):
    total = 0.0
    for _ in range(rounds):
        room = scratch((rows, 3), np.float32)
        for row in range(rows):
            room[row, 2] += row
        total += room.sum()
    return total


def test_a_kernels_working_array_starts_at_zero_each_time_and_one_too_large_is_refused():
    assert fill_and_count(100, 3) == 3 * sum(range(100))
    assert fill_and_count(0, 1) == 0
    with pytest.raises(MemoryError):
        fill_and_count(2**55, 1)


def test_each_batch_of_scrambled_points_is_a_net():
    first, second = np.empty((2, 512))
    for dimension, out in enumerate((first, second)):
        fill_normals(key_of(dimension), sobol_directions(8)[dimension], np.arange(512), out)
    for batch in np.split(stats.norm.cdf([first, second]), 2, axis=1):
        for bins in (256, 1), (16, 16), (2, 128):
            assert (np.histogram2d(*batch, bins=bins, range=[[0, 1], [0, 1]])[0] == 1).all()


@pytest.mark.parametrize("sobol", [True, False])
def test_daily_shocks_are_independent_standard_normals_on_any_tile(sobol):
    sampling = Sampling(4096, 3, sobol)
    shocks = shocks_of(sampling, 140).reshape(-1, 4096)
    np.testing.assert_array_equal(shocks_of(sampling, 140, tile=range(700, 800)).reshape(-1, 100), shocks[:, 700:800])
    assert stats.kstest(shocks[::37].ravel(), "norm").pvalue > 1e-3
    days = np.array([1, 20, 32, 33, 500, 4096, 4400])
    motion = np.cumsum(shocks, axis=0, dtype=np.float64)[days - 1]
    np.testing.assert_allclose(
        np.cov(motion) / np.sqrt(np.outer(days, days)),
        np.minimum.outer(days, days) / np.sqrt(np.outer(days, days)),
        atol=0.07,
    )
    assert abs(np.corrcoef(motion[2], shocks_of(sampling, 1, driver=VARIANCE)[0].sum(axis=0))[0, 1]) < 0.06


@pytest.mark.parametrize("volatility", [0.05, 0.3, 1.0])
def test_the_variance_scheme_gives_the_cir_bond_price_far_past_the_feller_condition(volatility):
    initial, long_run, reversion, blocks = 0.05, 0.03, 0.5, 40
    process, integral = SquareRootPaths(initial, long_run, reversion, volatility, 32768), 0
    for block in shocks_of(Sampling(32768, 1, True), blocks):
        process.next_block(block)
        integral += process.averages().sum(axis=0) * 4 / 365
        assert process.levels.min() >= 0
    time, speed = blocks * BLOCK_DAYS / 365, np.sqrt(reversion**2 + 2 * volatility**2)
    scale = 2 * speed + (reversion + speed) * np.expm1(speed * time)
    factor = (2 * speed * np.exp((reversion + speed) * time / 2) / scale) ** (2 * reversion * long_run / volatility**2)
    exact, discounts = factor * np.exp(-2 * np.expm1(speed * time) / scale * initial), np.exp(-integral)
    assert discounts.mean() == pytest.approx(exact, abs=4 * stats.sem(discounts))


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.integers(2, 3000), st.floats(0.001, 0.9999), st.floats(-3, 3), st.sampled_from(["plain", "ties", "falling"]))
def test_quantiles_are_numpys(count, level, mean, kind):
    values = np.maximum(np.random.default_rng(count).normal(mean, 1, count), 0)
    values = {"plain": values, "ties": values.round(), "falling": -np.sort(-values)}[kind]
    assert exposure_quantile(values, level, np.empty(count)) == pytest.approx(np.quantile(values, level), abs=1e-12)


def test_the_standard_error_is_unbiased_with_a_short_last_batch():
    sizes = Sampling(1100, 0, False).batch_sizes
    sums = np.random.default_rng(0).normal(5 * sizes, np.sqrt(sizes), (20_000, len(sizes)))
    assert (standard_error(sums, sizes) ** 2).mean() == pytest.approx(1 / 1100, rel=0.01)


def test_a_valuer_refuses_to_go_back_in_time():
    case = case_of(job([swap("S")]))
    with Threads(1) as threads:
        layout = Layout(case.priced_book.positions(case.horizon, {}), case.setup(), threads, delay=0)
    valuer, lines = Valuer(layout, []), np.zeros(1, np.int64)
    valuer.plan(np.array([100]), lines)
    with pytest.raises(ValueError, match="no going back"):
        valuer.plan(np.array([99]), lines)
