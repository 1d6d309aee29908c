"""Carries out a plan: takes the output folder, computes the tables and publishes them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path

from cva_cli.base.cpus import usable_cpus
from cva_cli.base.errors import Place, refusal
from cva_cli.engine.executor import Executor, LocalExecutor, Progress
from cva_cli.jobs.outcome import Outcome
from cva_cli.jobs.plans import Plan
from cva_cli.jobs.processes import ProcessExecutor
from cva_cli.jobs.versions import versions
from cva_cli.output.arrow_tables import arrow_table
from cva_cli.output.destination import Contribution, dated_folder, open_destination
from cva_cli.output.manifest import REPORT, Manifest, table_files


def execute(
    plan: Plan,
    out: Path | None = None,
    report: bool = False,
    progress: Progress = lambda _: None,
    *,
    may_fork: bool = False,
) -> Outcome:
    """Compute a plan's tables and, if `out` is given, publish them there. Only a process of our own `may_fork`."""
    threads, valuation_date = plan.request.threads or usable_cpus(), plan.case.market.valuation_date
    new = Contribution(
        plan.command, _origin(plan), plan.details | {"threads": threads}, texts=plan.texts, binaries=plan.binaries
    )
    folder = dated_folder(out, valuation_date.isoformat()) if out else None
    with open_destination(folder) if folder else nullcontext() as destination:
        if destination:
            destination.admit(new, [*table_files(plan.tables), *plan.texts, *plan.binaries, *[REPORT] * report])
            if warning := destination.warning(new):
                plan.findings.warn(warning)
        started = time.perf_counter()
        with _executor(plan.request.scheduler, threads, progress, may_fork) as executor:
            results = plan.compute(executor, plan.findings)
        new.tables = {name: arrow_table(name, results.pop(name), valuation_date) for name in list(results)}
        new.warnings = list(dict.fromkeys(plan.findings.warnings))
        new.timings = plan.timings | {"computing": time.perf_counter() - started}
        if destination:
            destination.publish(new, threads, report)
    return Outcome(new.tables, folder, new.warnings, new.texts)


def _origin(plan: Plan) -> Manifest:
    """What the results were made from, for the manifest."""
    inputs = plan.case.inputs
    return {
        "valuation_date": inputs.market.valuation_date.isoformat(),
        "versions": versions(),
        "inputs": {role: asdict(file) for role, file in inputs.files.items()},
        "input_digest": inputs.digest,
        "settings": inputs.settings,
    }


@contextmanager
def _executor(scheduler: str | None, threads: int, progress: Progress, may_fork: bool) -> Iterator[Executor]:
    """Where the tasks run: on the cluster of `scheduler`, or on this machine if there is none."""
    if scheduler is None:
        with ProcessExecutor(threads, progress) if may_fork else nullcontext(LocalExecutor(threads, progress)) as local:
            yield local
        return
    try:
        from cva_cli.jobs.cluster import connect
    except ModuleNotFoundError:
        raise refusal(
            Place("--scheduler"), "Dask is not installed", "Run pip install '.[dask]' in a clone of cva"
        ) from None
    with connect(scheduler, progress) as executor:
        yield executor
