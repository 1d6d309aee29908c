import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import erf

from cva_cli.models.hull_white.parameters import HullWhiteCir, decay_integral
from cva_cli.models.hull_white.variance_law import variance_rule


def bond_option(variance):
    """An at-the-money option on a bond with B = 12."""
    return erf(12 * np.sqrt(variance / 8))


def by_rule(model, expiry):
    nodes, weights = variance_rule(model, np.array([expiry]), 12.0)
    return float((bond_option(nodes) * weights).sum())


@pytest.mark.parametrize("mean_reversion", [-0.03, 0.0, 0.05, 1.0])
@pytest.mark.parametrize("reversion", [0.0, 0.7])
@pytest.mark.parametrize("volatility", [0.0, 1e-9])
def test_a_certain_variance_gives_hull_white(mean_reversion, reversion, volatility):
    def integrand(time):
        return (1e-4 + 3e-4 * np.exp(-reversion * time)) * np.exp(-2 * mean_reversion * (10 - time))

    model = HullWhiteCir(mean_reversion, 4e-4, 1e-4, reversion, volatility)
    assert by_rule(model, 10.0) == pytest.approx(bond_option(quad(integrand, 0, 10)[0]), rel=2e-5)


@pytest.mark.parametrize("volatility", [0.01, 0.03])
def test_agrees_with_the_riccati_equation_solved_by_scipy(volatility):
    """Craig's formula, erfc(x) = 2 / pi x integral of exp(-x^2 / sin^2), turns the price into Laplace transforms."""
    angles, widths = np.polynomial.legendre.leggauss(300)
    arguments = 18 / np.sin((angles + 1) * np.pi / 4) ** 2

    def slopes(time, state):
        loading = state[:300]
        return np.append(arguments * np.exp(-0.1 * time) - 0.5 * loading - volatility**2 * loading**2 / 2, loading)

    kept = arguments < 1e8
    arguments = np.minimum(arguments, 1e8)
    final = solve_ivp(slopes, (0, 10), np.zeros(600), rtol=1e-6).y[:, -1]
    expected = 1 - (kept * np.exp(-2e-4 * final[:300] - 0.5 * 1e-4 * final[300:])) @ widths / 2
    assert by_rule(HullWhiteCir(0.05, 2e-4, 1e-4, 0.5, volatility), 10.0) == pytest.approx(expected, rel=1e-4)


def test_agrees_with_exactly_sampled_paths_far_past_feller():
    generator = np.random.default_rng(1)
    step, scale = 0.05, 0.04**2 * float(decay_integral(0.5, 0.05)) / 4
    variance, total = np.full(40_000, 1e-4), np.zeros(40_000)
    for _ in range(100):
        following = scale * generator.noncentral_chisquare(
            4 * 0.5 * 1e-4 / 0.04**2, variance * np.exp(-0.5 * step) / scale
        )
        total = total * np.exp(-0.1 * step) + (variance * np.exp(-0.1 * step) + following) * step / 2
        variance = following
    prices = bond_option(total)
    price = by_rule(HullWhiteCir(0.05, 1e-4, 1e-4, 0.5, 0.04), 5.0)
    assert price == pytest.approx(prices.mean(), abs=4 * prices.std() / 200)
    assert price < 0.8 * bond_option(total.mean())
