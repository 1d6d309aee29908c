"""From the rows of `correlations` to one matrix over the model's drivers, and what can be wrong with them."""

from itertools import combinations

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.model import CrossCurrencySpec
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.market.dates.pillars import Locator
from cva_cli.models.cross_currency.parameters import drivers_of

_ROUNDING = 1e-12  # an eigenvalue this far below zero is that of a singular matrix
_DECIMALS = 4  # of the correlations that are offered
_MOST_PROJECTIONS = 2000
_MOST_NAMED = 4


def correlation_matrix(spec: CrossCurrencySpec, currencies: tuple[str, ...]) -> Floats:
    """The matrix (drivers, drivers) of a spec whose names are sound. A correlation that is left out is zero."""
    names = _driver_names(currencies)
    matrix = np.eye(2 * len(currencies) - 1)
    for first, second, correlation in spec.correlations:
        (row, row_sign), (column, column_sign) = names[first], names[second]
        matrix[row, column] = matrix[column, row] = row_sign * column_sign * correlation
    return matrix


def check_correlations(
    spec: CrossCurrencySpec, currencies: tuple[str, ...], place: Locator, findings: Findings
) -> None:
    """Record unknown names, repeats and a matrix that no shocks can have. Warn of correlations that are left out."""
    names, written = _driver_names(currencies), [*spec.rates, *spec.fx]
    given: dict[frozenset[int], str] = {}
    for position, (first, second, _) in enumerate(spec.correlations):
        if unknown := [name for name in (first, second) if name not in names]:
            cause = f"{unknown[0]} is neither a currency under rates nor a pair under fx"
            findings.fault(place("correlations", position), cause, _cure_for_unknown(unknown[0], spec))
        elif len(drivers := frozenset({names[first][0], names[second][0]})) == 1:
            findings.fault(place("correlations", position), f"{first} and {second} are the same rate", "Remove it")
        elif drivers in given:
            cause = f"the correlation of {first} and {second} is already given, as that of {given[drivers]}"
            findings.fault(place("correlations", position), cause, "Keep one of them")
        else:
            given[drivers] = f"{first} and {second}"
    if len(given) < len(spec.correlations):
        return
    left_out = [
        f"{first} and {second}"
        for first, second in combinations(written, 2)
        if frozenset({names[first][0], names[second][0]}) not in given
    ]
    if left_out:
        more = f"; and {len(left_out) - _MOST_NAMED:,} more" if len(left_out) > _MOST_NAMED else ""
        findings.warn(
            f"The model's correlations that are left out count as zero: {'; '.join(left_out[:_MOST_NAMED])}{more}."
        )
    matrix = correlation_matrix(spec, currencies)
    if not _is_semidefinite(matrix):
        cause = (
            "no rates can have these correlations together: the matrix is not positive semidefinite, "
            f"as it has an eigenvalue of {np.linalg.eigvalsh(matrix)[0]:.3g}"
        )
        findings.fault(place("correlations"), cause, _offer(matrix, written, names))


def nearest_correlations(matrix: Floats) -> Floats:
    """The correlation matrix with the least sum of squared differences from this one.

    It alternates between the semidefinite matrices and those with a unit diagonal, with Dykstra's correction.
    Source: Higham, Computing the Nearest Correlation Matrix - a Problem from Finance (2002).
    """
    nearest, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MOST_PROJECTIONS):
        corrected = nearest - correction
        values, vectors = np.linalg.eigh(corrected)
        semidefinite = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction, nearest = semidefinite - corrected, semidefinite.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(nearest - semidefinite).max() < 1e-9:
            break
    return np.asarray((nearest + nearest.T) / 2)


def _driver_names(currencies: tuple[str, ...]) -> dict[str, tuple[int, int]]:
    """For each name that a row can hold, its driver's position and its sign. A pair can be either way round."""
    home, names = currencies[0], {}
    for position, driver in enumerate(drivers_of(currencies)):
        if driver.kind == "rate":
            names[driver.currency] = position, 1
        else:
            names[driver.currency + home], names[home + driver.currency] = (position, 1), (position, -1)
    return names


def _cure_for_unknown(name: str, spec: CrossCurrencySpec) -> str:
    if set(split_pair(name)) <= spec.rates.keys():
        return f"Remove it: a cross follows from the pairs under fx, which are {', '.join(spec.fx)}"
    return suggestion(name, [*spec.rates, *spec.fx])


def _is_semidefinite(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING)


def _offer(matrix: Floats, written: list[str], names: dict[str, tuple[int, int]]) -> str:
    """The cure for an invalid matrix: the nearest valid one, on one line, as the log has it, and ready to paste."""
    nearest, shrinkage = nearest_correlations(matrix), 10.0 ** -(_DECIMALS + 1)
    # The nearest matrix is singular, so rounding can make it invalid again. A little of the identity prevents that.
    while not _is_semidefinite(offered := np.round(nearest, _DECIMALS)):
        nearest = (1 - shrinkage) * nearest + shrinkage * np.eye(len(matrix))
        shrinkage *= 1.5
    rows, changes = [], []
    for first, second in combinations(written, 2):
        (row, row_sign), (column, column_sign) = names[first], names[second]
        rows.append(f"[{first}, {second}, {row_sign * column_sign * offered[row, column]:zg}]")
        changes.append((abs(offered[row, column] - matrix[row, column]), f"{first} and {second}"))
    change, where = max(changes)
    return (
        "Check their signs against the way round that each pair is written. The nearest valid ones differ most for "
        f"{where}, by {change:.4f}. To use them, write correlations: [{', '.join(rows)}] in place of yours"
    )
