"""ORE's files for the model, the simulation and the pricing engines, and the master file that names them all."""

from pathlib import Path

import ORE

from ore_inputs.case import (
    INDICES,
    SWAP_FLOATING,
    Case,
    Record,
    calendar_of,
    home_currency,
    indices_of,
    swap_index,
)
from ore_inputs.markup import fields, node, parameters

# The simulation market holds a curve only at these tenors, and interpolates between them.
CURVE_TENORS = "3M,6M,1Y,2Y,3Y,4Y,5Y,7Y,10Y,12Y,15Y,20Y,25Y,30Y"
SEQUENCE = "SobolBrownianBridge"
DISCOUNTING_ENGINES = {
    "Swap": ("DiscountedCashflows", "DiscountingSwapEngine"),
    "CrossCurrencySwap": ("DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
    "FxForward": ("DiscountedCashflows", "DiscountingFxForwardEngine"),
}
TRAINING_PATHS = 4096
REGRESSION_ORDER = 4


def pricing_engines(engines: dict[str, tuple[str, str]], settings: Record) -> str:
    """`engines` has a model and an engine for each product."""
    children = node("ModelParameters"), parameters("EngineParameters", settings)
    products = (node(f'Product type="{name}"', *children, Model=m, Engine=e) for name, (m, e) in engines.items())
    return node("PricingEngines", *products)


def amc_engine(seed: int) -> str:
    """The pricing engines of ORE's American Monte Carlo."""
    settings = {
        "Training.Sequence": SEQUENCE,
        "Training.Seed": seed + 1,
        "Training.Samples": TRAINING_PATHS,
        "Training.BasisFunction": "Monomial",
        "Training.BasisFunctionOrder": REGRESSION_ORDER,
        "Pricing.Sequence": SEQUENCE,
        "Pricing.Seed": seed,
        "Pricing.Samples": 0,
        "BrownianBridgeOrdering": "Steps",
        "SobolDirectionIntegers": "JoeKuoD7",
        "MinObsDate": True,
        "RegressorModel": "Simple",
    }
    return pricing_engines(dict.fromkeys(DISCOUNTING_ENGINES, ("CrossAssetModel", "AMC")), settings)


def last_payment(case: Case) -> ORE.Date:
    last = max(case.trades, key=lambda trade: trade["end"])
    return calendar_of(home_currency(last)).adjust(ORE.Date.from_date(last["end"]), ORE.ModifiedFollowing)


def grid(case: Case) -> str:
    """As many steps as reach the last payment."""
    step, last = ORE.Period(case.simulation["grid"]), last_payment(case)
    steps = 1
    while ORE.Date.from_date(case.today) + step * steps < last:
        steps += 1
    return f"{steps},{case.simulation['grid']}"


def constant(value: float) -> str:
    """A model parameter that is neither calibrated nor dependent on time."""
    return fields(Calibrate=False, ParamType="Constant", TimeGrid="", InitialValue=value)


def rate_model(case: Case, currency: str) -> str:
    """Hull-White, in the form of ORE's linear Gauss-Markov model."""
    # Moving the numeraire's horizon to the middle of the book's life keeps the model and lowers the noise.
    half_life = (last_payment(case).to_date() - case.today).days / 365 / 2
    model = case.model["rates"][currency]
    return node(
        f'LGM key="{currency}"',
        node("Volatility", constant(model["volatility"]), VolatilityType="HullWhite"),
        node("Reversion", constant(model["mean_reversion"]), ReversionType="HullWhite"),
        node("ParameterTransformation", ShiftHorizon=half_life if currency == case.base else 0, Scaling=1),
        CalibrationType="None",
    )


def fx_model(case: Case, currency: str) -> str:
    sigma = node("Sigma", constant(case.model["fx"][case.base + currency]["volatility"]))
    return node(f'CrossCcyLGM foreignCcy="{currency}"', sigma, DomesticCcy=case.base, CalibrationType="None")


def correlations(case: Case) -> str:
    # ORE's FX drivers are prices in the reporting currency, so FX:USDEUR moves against EURUSD.
    factors = {c: (f"IR:{c}", 1) for c in case.currencies}
    for c in case.foreign:
        factors |= {c + case.base: (f"FX:{c}{case.base}", 1), case.base + c: (f"FX:{c}{case.base}", -1)}
    rows = []
    for one, other, value in case.model.get("correlations", []):
        (first, first_sign), (second, second_sign) = factors[one], factors[other]
        rows.append(node(f'Correlation factor1="{first}" factor2="{second}"', str(first_sign * second_sign * value)))
    return node("InstantaneousCorrelations", *rows)


def simulation(case: Case, engine: str, paths: int) -> str:
    """The grid, the model and the market that is simulated."""
    currencies = node("Currencies", *(fields(Currency=c) for c in case.currencies))
    indices = {INDICES[name] for trade in case.trades for name in indices_of(trade)}
    model_inputs = ""
    if engine == "amccg":  # builds its model on the simulation market, not on today's
        discounting = {c: INDICES[case.market["discounting"][c]] for c in case.currencies}
        indices |= {*discounting.values(), *(INDICES[SWAP_FLOATING[c]] for c in case.currencies)}
        surface = fields(Simulate=False, ReactionToTimeDecay="ForwardVariance", Expiries="1Y", Terms="1Y")
        swaps = (node("SwapIndex", Name=swap_index(c), DiscountingIndex=index) for c, index in discounting.items())
        keys = node("Keys", *(fields(Key=c) for c in case.currencies))
        model_inputs = node("SwapIndices", *swaps) + node("SwaptionVolatilities", surface, keys)
        if case.foreign:
            pairs = node("CurrencyPairs", *(fields(CurrencyPair=c + case.base) for c in case.foreign))
            model_inputs += node("FxVolatilities", surface, pairs)
    return node(
        "Simulation",
        node(
            "Parameters",
            fields(Grid=grid(case), Calendar="NullCalendar", DayCounter="A365F"),
            fields(Sequence=SEQUENCE, Seed=case.simulation["seed"], Samples=paths),
        ),
        node(
            "CrossAssetModel",
            fields(DomesticCcy=case.base, BootstrapTolerance=1e-4),
            currencies,
            node("InterestRateModels", *(rate_model(case, c) for c in case.currencies)),
            node("ForeignExchangeModels", *(fx_model(case, c) for c in case.foreign)),
            correlations(case),
            Discretization="Euler" if engine == "amccg" else "Exact",
        ),
        node(
            "Market",
            currencies,
            node("YieldCurves", node("Configuration", Tenors=CURVE_TENORS, Interpolation="LogLinear")),
            node("Indices", *(fields(Index=index) for index in sorted(indices))),
            model_inputs,
            BaseCurrency=case.base,
        ),
    )


def master(case: Case, out: Path, engine: str, threads: int) -> str:
    """ore.xml, which names the other files and the analytics to run."""
    setup = {
        "asofDate": case.today,
        "baseCurrency": case.base,
        "inputPath": out / "input",
        "outputPath": out / "output",
        "logFile": "log.txt",
        "logMask": 7,  # alerts, critical messages and errors
        "marketDataFile": "market.txt",
        "fixingDataFile": "fixings.txt",
        "curveConfigFile": "curves.xml",
        "conventionsFile": "conventions.xml",
        "marketConfigFile": "todays_market.xml",
        "pricingEnginesFile": "npv.xml",
        "portfolioFile": "portfolio.xml",
        "implyTodaysFixings": False,
        "buildFailedTrades": False,
        "continueOnError": False,
        "observationModel": "Disable",
        "nThreads": threads,
    }
    exposure = {
        "active": True,
        "simulationConfigFile": "simulation.xml",
        "pricingEnginesFile": "classic.xml",
        "amc": engine != "classic",
        "amcCg": "CubeGeneration" if engine == "amccg" else "Disabled",
        "amcTradeTypes": "Swap,FxForward",
        "amcPricingEnginesFile": "amc.xml",
        "amcCgPricingEnginesFile": "amccg.xml",
        "xvaCgRegressionOrder": REGRESSION_ORDER,
        "xvaCgTradeLevelBreakDown": True,  # without it, the cube does not give netting set exposures
    }
    xva = {
        "active": True,
        "csaFile": "netting.xml",
        "cva": True,
        "exposureProfiles": True,
        "exposureProfilesByTrade": False,
        "writeIndividualExposureReports": False,
    }
    curves = {"active": False, "outputTodaysMarketCalibration": False}
    analytics = {"npv": {"active": True}, "curves": curves, "simulation": exposure, "xva": xva}
    return node(
        "ORE",
        parameters("Setup", setup),
        node("Analytics", *(parameters(f'Analytic type="{name}"', values) for name, values in analytics.items())),
    )
