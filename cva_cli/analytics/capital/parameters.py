"""The supervisory parameters of a regime. Their values and their paragraphs are in parameters.yaml."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import yaml

from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.capital import CapitalSpec, Regime


@dataclass(frozen=True, eq=False)
class Parameters:
    """One field for each entry of the data file."""

    alpha: float
    multiplier_floor: float
    duration_rate: float
    shortest_days: int
    days_per_year: int
    rate_factor: float
    fx_factor: float
    basis_share: float
    rate_volatility: float
    fx_volatility: float
    shift_by_option: bool
    lowest_shifted_rate: float
    bucket_edges: list[float]
    first_bucket_has_edge: bool
    bucket_correlations: list[list[float]]
    margined_scale: float
    margin_period_days: int
    large_set_trades: int
    large_set_days: int
    least_margin_period_days: int

    internal_model_alpha: float

    assets_per_capital: float
    discount_scalar: float
    systematic_correlation: float
    discount_rate: float
    shortest_effective_maturity: float
    unhedged_share: float
    index_share: float
    hedge_correlations: dict[str, float]
    credit_weights: dict[str, list[float]]

    sa_cva_multiplier: float
    hedging_disallowance: float
    absolute_bump: float
    relative_bump: float
    currencies_by_tenor: list[str]
    rate_tenors: list[float]
    rate_weights: list[float]
    rate_correlations: list[list[float]]
    parallel_rate_weight: float
    rate_bucket_correlation: float
    vega_weight: float
    fx_weight: float
    fx_weights_against_euro: dict[str, float]
    fx_bucket_correlation: float
    spread_tenors: list[float]
    member_states_as_investment_grade: bool
    spread_correlations: dict[str, float]
    spread_buckets: dict[str, int]
    spread_bucket_correlations: list[list[float]]

    def credit_weight(self, sector: str, quality: str) -> float:
        """The risk weight of a name's credit spread."""
        return self.credit_weights[sector][quality != "investment_grade"]


@cache
def parameters_of(regime: Regime) -> Parameters:
    """Basel's parameters, with those that the regime sets otherwise."""
    text = files("cva_cli.analytics.capital").joinpath("parameters.yaml").read_text(encoding="utf-8")
    regimes = yaml.safe_load(text)
    return Parameters(**{name: entry["value"] for name, entry in (regimes["basel"] | regimes[regime]).items()})


def capital_settings(inputs: Inputs) -> CapitalSpec:
    """The run file's `capital`, or its defaults."""
    return inputs.run.capital or CapitalSpec()
