"""The case as the rules would have it simulated, and its exposure at default by the internal model method."""

from dataclasses import replace

import numpy as np

from cva_cli.analytics.agreements import uses_schedule
from cva_cli.analytics.capital.margins import business_days, margin_period_floors
from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.analytics.case import Case
from cva_cli.analytics.measurement import Purpose
from cva_cli.analytics.run import measure_book
from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings, first_few
from cva_cli.engine.executor import Executor
from cva_cli.inputs.schemas.values import Tenor


def with_floored_margin_periods(case: Case, parameters: Parameters, findings: Findings) -> Case:
    """No margin period is below its supervisory floor (CRE53.24 and MAR50.32)."""
    if not uses_schedule(case.inputs.portfolio):  # nothing else that is simulated reads the descriptions
        case = replace(case, book=replace(case.book, descriptions=None))
    floors, portfolio = margin_period_floors(case, parameters), case.inputs.portfolio
    netting_sets, raised = [], []
    for each in portfolio.netting_sets:
        if each.csa and business_days(each.csa.margin_period, parameters) < floors[each.id]:
            floor = Tenor(floors[each.id], "BD")
            raised.append(f"{each.id} ({floor})")
            each = each.model_copy(update={"csa": each.csa.model_copy(update={"margin_period": floor})})
        netting_sets.append(each)
    if not raised:
        return case
    findings.warn(
        f"The internal model and SA-CVA raise the margin period to its supervisory floor in {first_few(raised)}, so "
        "their EEPE and CVA differ from those of cva run."
    )
    inputs = replace(case.inputs, portfolio=portfolio.model_copy(update={"netting_sets": netting_sets}))
    return replace(case, inputs=inputs).with_new_horizon()


def internal_model_eads(case: Case, parameters: Parameters, executor: Executor, findings: Findings) -> Floats:
    """alpha x the effective expected positive exposure of each netting set: (sets,)."""
    setup = replace(case.setup(), funding=False)
    parts = measure_book(case, setup, executor, findings, purpose=Purpose.CAPITAL)
    eepes = [measured.sets.eepe for _, measured in parts]
    return parameters.internal_model_alpha * np.concatenate(eepes)
