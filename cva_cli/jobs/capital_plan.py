"""The job of `cva capital`, read and checked but not yet computed."""

from collections.abc import Sequence
from functools import partial

from cva_cli.analytics.capital.job import MEASURES, CapitalJob, needs_model
from cva_cli.base.errors import Place, refusal
from cva_cli.inputs.schemas.problems import quote
from cva_cli.jobs.plans import Plan, Planner
from cva_cli.jobs.request import Request


def plan_capital(request: Request, only: Sequence[str]) -> Plan:
    """`only` names the measures, each alone or several with commas. Without any, all are worked out."""
    named = [name.strip() for names in only for name in names.split(",")]
    measures = [name.lower().replace("-", "_") for name in named] or MEASURES
    for name, measure in zip(named, measures, strict=False):
        if measure not in MEASURES:
            raise refusal(Place("--only"), f"{quote(name)} is not a measure", f"Name one of {', '.join(MEASURES)}")
    planner = Planner("capital", request, whole_book=True)
    case = planner.case(partial(needs_model, planner.inputs, measures), described=True)
    job = CapitalJob.checked(case, measures, planner.findings)
    return planner.plan(case, job.table_names, job.tables, measures=[name for name in MEASURES if name in measures])
