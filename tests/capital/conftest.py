import pytest
from books import frames, load

from cva_cli.base.errors import Findings
from cva_cli.engine.executor import LocalExecutor
from cva_cli.jobs.capital_plan import plan_capital
from cva_cli.jobs.request import Request


@pytest.fixture(scope="session")
def capital():
    """The tables of some measures for a job's content, with its warnings under that key."""

    def tables(content, *measures):
        plan = load(content, lambda path: plan_capital(Request(path), measures or ["sa_ccr"]))
        found = Findings()
        result = frames(plan.compute(LocalExecutor(1), found))
        assert list(result) == plan.tables
        return result | {"warnings": " ".join(plan.findings.warnings + found.warnings)}

    return tables
