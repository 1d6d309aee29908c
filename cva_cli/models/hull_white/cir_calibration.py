"""Hull-White with CIR variance, fitted to at-the-money swaptions."""

from collections.abc import Callable

from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.model import HullWhiteCirSpec
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.search import Parameter, by_name, minimise, rounded
from cva_cli.models.hull_white.assembly import hull_white_cir
from cva_cli.models.hull_white.calibration import (
    HIGHEST_VOLATILITY,
    MEAN_REVERSION,
    first_volatility,
    require_two_quotes,
)
from cva_cli.models.hull_white.swaptions import Swaptions, requested_swaptions

# The pricer loses accuracy as volatility / (reversion + 1 / expiry) passes this.
_WILDEST, _LONG_EXPIRY = 5.0, 30.0


def check_calibration(spec: HullWhiteCirSpec, request: Request, findings: Findings) -> None:
    """Record the faults of the request, and raise InputError with those of the quotes that it selects."""
    variance = spec.variance
    request.refuse_tree(findings)
    if variance.reversion == 0 and variance.long_run is None and variance.initial is not None:
        cause = "without reversion, long_run moves no price and cannot be fitted"
        findings.fault(request.model_place("variance"), cause, "Give long_run, or a reversion above zero")
    if variance.volatility > _WILDEST * (variance.reversion + 1 / _LONG_EXPIRY):
        findings.warn("Calibration: the volatility of variance is so high that long swaptions may be mispriced.")
    request.check_selection(findings)
    if request.check_quotes(findings):
        swaptions = requested_swaptions(request, request.spec.coterminal)
        if spec.mean_reversion is None and None in (variance.initial, variance.long_run):
            require_two_quotes(swaptions, request)


def calibrate(spec: HullWhiteCirSpec, request: Request, findings: Findings) -> tuple[HullWhiteCirSpec, Columns]:
    """The spec with every parameter filled, and the table `calibration`."""
    swaptions = requested_swaptions(request, request.spec.coterminal)
    spec = _fit_variance(spec, swaptions, findings)
    return spec, swaptions.quotes.rows(swaptions.under_cir(hull_white_cir(spec)))


def _fit_variance(spec: HullWhiteCirSpec, swaptions: Swaptions, findings: Findings) -> HullWhiteCirSpec:
    assert spec.calibrate is not None
    objective, (free, filled) = spec.calibrate.objective, free_parameters(spec, swaptions)

    def errors(values: dict[str, float]) -> Floats:
        return swaptions.quotes.errors(swaptions.under_cir(hull_white_cir(filled(values))), objective)

    return filled(by_name(minimise(errors, free, findings)))


def free_parameters(
    spec: HullWhiteCirSpec, swaptions: Swaptions
) -> tuple[list[Parameter], Callable[[dict[str, float]], HullWhiteCirSpec]]:
    """One level for whichever of `initial` and `long_run` are missing, and the mean reversion if it is missing.

    With them comes the function that fills the spec with their values.
    """
    missing = [name for name in ("initial", "long_run") if getattr(spec.variance, name) is None]
    level = f"the square root of variance.{' and '.join(missing)}"  # prices are nearly linear in the root

    def filled(values: dict[str, float]) -> HullWhiteCirSpec:
        variance = spec.variance.model_copy(update={name: rounded(values[level] ** 2) for name in missing})
        mean_reversion = values.get("mean_reversion", spec.mean_reversion)
        return spec.model_copy(update={"variance": variance, "mean_reversion": mean_reversion})

    free = [MEAN_REVERSION] if spec.mean_reversion is None else []
    if missing:
        guess = first_volatility(swaptions, spec.mean_reversion)
        free.append(Parameter(level, guess, 1e-4 * guess, HIGHEST_VOLATILITY, guess))
    return free, filled
