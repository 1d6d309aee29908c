"""Runs simulation tasks, and turns a model that blows up into a refusal."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from cva_cli.analytics.case import Case
from cva_cli.base.arrays import Floats
from cva_cli.base.errors import refusal
from cva_cli.engine.executor import Executor, Progress
from cva_cli.models.dynamics import UnstableModelError

Task = TypeVar("Task")
Result = TypeVar("Result")


def dispatch(
    case: Case, executor: Executor, function: Callable[[Task, int, Progress], Result], tasks: Iterable[Task]
) -> Iterator[Result]:
    """The result of `function` for each task, in order."""
    try:
        yield from executor.map(function, tasks)
    except UnstableModelError as error:
        raise refusal(case.model_place, *error.args) from None


def require_finite(values: Floats) -> None:
    """Stop where values have overflowed."""
    # Squares are taken for standard errors, so they must not overflow either.
    if not -1e100 < values.min(initial=0) <= values.max(initial=0) < 1e100:
        raise UnstableModelError(
            "rates explode under these parameters, and the simulated values overflow",
            "Lower the volatility, or raise the mean reversion",
        )
