"""Each wrong-way model at zero dependence, against the market's survival, and against closed forms."""

import numpy as np
import pytest
from books import MODELS, case_of, cva, job, mixed_swaps, run, swap
from scipy import integrate, stats

from cva_cli.analytics.wrong_way.copula import Copula
from cva_cli.analytics.wrong_way.hazard_link import HazardLink
from cva_cli.analytics.wrong_way.intensity import IntensityPaths, forward_intensities
from cva_cli.analytics.xva.subsample import Subset
from cva_cli.base.errors import Findings
from cva_cli.base.threads import Threads
from cva_cli.inputs.schemas.run_file import CirIntensitySpec
from cva_cli.models.random.brownian import Sampling

INTENSITY = {"type": "cir_intensity", "initial": 0.015, "long_run": 0.015, "reversion": 0.3, "volatility": 0.1}
SWAP = swap("S", end="3Y", notional=20_000_000)
BOOK = mixed_swaps(4, years=(2, 3))
LINKS = {
    "copula": lambda strength: {"type": "copula", "correlation": strength},
    "hazard_link": lambda strength: {"type": "hazard_link", "b": 2e-6 * strength},
    "cir_intensity": lambda strength: INTENSITY | {"correlation": strength},
}


def linked(link, trades=None, formula="trapezoid", **settings):
    return job(trades or [SWAP], cva={"formula": formula, "wrong_way": {"Acme": link}}, **settings)


@pytest.mark.parametrize("kind", LINKS)
def test_zero_dependence_gives_the_independent_cva(kind):
    tables = run(linked(LINKS[kind](0), BOOK))
    assert tables["cva"].cva[0] == pytest.approx(cva(job(BOOK)).Acme, rel=1e-10)
    profile = tables["counterparty_exposure"]
    np.testing.assert_allclose(profile.ee_given_default, profile.ee, rtol=1e-10)


@pytest.mark.parametrize("model", ["hull_white", "cir", "lmm"])
@pytest.mark.parametrize("kind", LINKS)
def test_positive_dependence_is_wrong_way_for_a_payer(kind, model):
    right, wrong = (
        run(linked(LINKS[kind](strength), model=MODELS[model], paths=1024))["cva"].iloc[0] for strength in (-0.6, 0.6)
    )
    assert right.cva_independent == wrong.cva_independent
    assert 1.1 * right.cva < wrong.cva_independent < wrong.cva / 1.1


@pytest.mark.parametrize("strength", [-1, 0.5, 1])
@pytest.mark.parametrize("kind", LINKS)
def test_the_markets_default_probabilities_are_kept(kind, strength):
    """A posted amount is an exposure that the rates do not move, so no dependence can change what a default costs."""
    csa = {"margin_period": "0D", "independent_amount": -1_000_000, "final_return": False}
    profile = run(linked(LINKS[kind](strength), csa=csa, paths=256))["counterparty_exposure"]
    np.testing.assert_allclose(profile.ee_given_default, 1_000_000, rtol=1e-9)
    np.testing.assert_array_equal(profile.survival, run(job([SWAP], paths=256))["counterparty_exposure"].survival)


@pytest.mark.parametrize("correlation", [-0.7, 0.3, 0.9])
def test_the_copula_matches_the_closed_form_for_a_normal_value(correlation):
    paths, mean, deviation = 100_000, 0.2, 1.5
    exposures = np.maximum(mean + deviation * stats.norm.ppf((np.arange(paths) + 0.5) / paths), 0)
    copula = Copula(correlation, np.array([0.03, 0.02]), paths)
    copula.advance(np.array([1]), exposures[None])

    def given_default(probability):
        centre = mean - correlation * deviation * stats.norm.ppf(probability)
        spread = deviation * np.sqrt(1 - correlation**2)
        return centre * stats.norm.cdf(centre / spread) + spread * stats.norm.pdf(centre / spread)

    exact = integrate.quad(given_default, 0.03, 0.05)[0] / 0.02
    assert np.mean(copula.weigh(exposures[None, None], exposures[None]).likelihoods * exposures) == pytest.approx(
        exact, rel=1e-3
    )


@pytest.mark.parametrize("b", [0.5, -3, 400])
def test_the_hazard_link_fits_survival_with_hazards_that_are_exponential_in_the_value(b):
    probabilities, random = np.array([0.01, 0.2, 0.0, 0.5]), np.random.default_rng(0)
    link = HazardLink(b, probabilities, 5000)
    for date, survival in enumerate(1 - np.cumsum(probabilities)):
        before, values = link.survivals, random.normal(size=5000)
        link.advance(np.array([date]), values[None])
        assert link.survivals.mean() == pytest.approx(survival, rel=1e-9)
        if b == 0.5 and probabilities[date]:
            assert np.ptp(np.log(np.log(before / link.survivals)) - b * values) < 1e-8


def test_the_intensitys_paths_give_the_survival_that_its_forward_rates_imply():
    spec = CirIntensitySpec(**INTENSITY | {"correlation": 0.7, "initial": 0.04})
    with Threads(1) as threads:
        paths = IntensityPaths([spec], Subset(Sampling(20_000, 1, True), np.arange(20_000)), threads)
        paths.advance_to(1825)
        survivals = paths.processes[spec].survivals(1825 - paths.start)
    exact = np.exp(-integrate.quad(lambda time: forward_intensities(spec, np.array(time)), 0, 5)[0])
    assert survivals.mean() == pytest.approx(exact, abs=4 * stats.sem(survivals))


@pytest.mark.parametrize(("level", "warned"), [(0.01, False), (0.05, True)])
def test_a_negative_shift_is_warned_of(level, warned):
    findings = Findings()
    case_of(linked(INTENSITY | {"correlation": 0.5, "initial": level, "long_run": level}), findings)
    assert any("negative" in warning for warning in findings.warnings) == warned


def test_the_cva_without_collateral_is_that_of_a_run_without_it():
    link = LINKS["copula"](0.5)
    assert cva(linked(link, csa={}), "cva_uncollateralised").Acme == pytest.approx(cva(linked(link)).Acme, rel=1e-12)


def test_an_intensity_that_would_be_negative_gives_no_negative_exposure():
    link = INTENSITY | {"correlation": -0.9, "initial": 0.1, "long_run": 0.1, "volatility": 0.3}
    assert run(linked(link))["counterparty_exposure"].ee_given_default.min() >= 0


def test_a_faint_correlation_of_the_intensity_is_close_to_none():
    row = run(linked(LINKS["cir_intensity"](1e-9), paths=8192))["cva"].iloc[0]
    assert row.cva == pytest.approx(row.cva_independent, abs=4 * row.cva_se)
    assert row.cva_se < 0.03 * row.cva


@pytest.mark.parametrize(
    ("kind", "formula"), [*((kind, "trapezoid") for kind in LINKS), ("copula", "daily"), ("hazard_link", "daily")]
)
def test_the_standard_error_is_the_spread_over_seeds(kind, formula):
    """The spread of 16 seeds is itself good to about a fifth."""
    trades = [swap("S", end="3M" if formula == "daily" else "1Y", index="ESTR", fixed_rate=0.02, notional=60_000_000)]
    rows = [
        run(linked(LINKS[kind](0.7), trades, formula, paths=1024, simulation={"seed": seed}))["cva"].iloc[0]
        for seed in range(16)
    ]
    assert 0.6 < np.mean([row.cva_se for row in rows]) / np.std([row.cva for row in rows], ddof=1) < 1.7
