"""Bounded least squares over named parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings


@dataclass(frozen=True)
class Parameter:
    """A number to search for, with its present value and its bounds."""

    name: str
    value: float
    low: float
    high: float
    size: float  # a change that is large for this parameter

    @property
    def bound(self) -> str | None:
        """The bound that it is on, in words."""
        near = (
            f"{side} bound of {bound:g}"
            for side, bound in (("lower", self.low), ("upper", self.high))
            if abs(self.value - bound) < 1e-4 * self.size
        )
        return next(near, None)

    def at(self, value: float) -> "Parameter":
        """The parameter at that value, rounded and within its bounds."""
        return replace(self, value=rounded(min(max(value, self.low), self.high)))


def rounded(value: float) -> float:
    """Ten digits: more than any quote holds, and few enough to read."""
    return float(f"{value:.10g}")


def minimise(
    errors: Callable[[dict[str, float]], Floats], starts: list[Parameter], findings: Findings
) -> list[Parameter]:
    """The parameters with the least sum of squared `errors`, searched for from their present values.

    The method is scipy's trust region reflective one (Branch, Coleman and Li, 1999).
    """
    from scipy.optimize import least_squares  # not at the top, so that `cva validate` stays quick

    if not starts:
        return []
    names = [start.name for start in starts]
    values, low, high, sizes = np.array([(start.value, start.low, start.high, start.size) for start in starts]).T
    result = least_squares(
        lambda point: errors(dict(zip(names, (point * sizes).tolist(), strict=True))),
        np.clip(values, low, high) / sizes,
        bounds=(low / sizes, high / sizes),
        ftol=1e-10,
        xtol=1e-8,
        gtol=1e-12,
        max_nfev=100 * len(starts),
    )
    if not result.success:
        findings.warn(f"Calibration: the search for {', '.join(names)} stopped before it settled.")
    found = [start.at(value) for start, value in zip(starts, result.x * sizes, strict=True)]
    for each in found:
        if each.bound:
            findings.warn(f"Calibration: {each.name} is on its {each.bound}.")
    return found


def by_name(parameters: list[Parameter]) -> dict[str, float]:
    """The parameters' values by their names."""
    return {parameter.name: parameter.value for parameter in parameters}
