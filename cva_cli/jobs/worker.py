"""What runs on a cluster's workers. Tasks arrive as bytes, so the scheduler need not load the engine."""

import pickle
from typing import Any

import distributed

from cva_cli.base.errors import Place, refusal
from cva_cli.jobs.versions import versions


def releases() -> dict[str, str]:
    """The releases that all machines must share. Python's patch level makes no difference."""
    found = versions()
    return found | {"python": ".".join(found["python"].split(".")[:2]), "distributed": distributed.__version__}


def require_same(machine: str, theirs: object, ours: dict[str, str]) -> None:
    """Refuse a machine whose releases differ from ours. `theirs` is an error if it could not tell them."""
    if theirs == ours:
        return
    if isinstance(theirs, dict):
        pairs = (
            f"{name} {theirs.get(name)} there, {own} here" for name, own in ours.items() if theirs.get(name) != own
        )
        cause = f"version mismatch on {machine}: {'; '.join(pairs)}"
    else:
        cause = f"version mismatch on {machine}, which cannot run cva {ours['cva']} ({theirs})"
    raise refusal(Place("--scheduler"), cause, "Install the same versions on every machine")


def perform(call: bytes, client_releases: dict[str, str]) -> Any:
    """Run one pickled task on this worker's threads."""
    worker = distributed.get_worker()
    require_same(f"worker {worker.address}", releases(), client_releases)  # it may have joined during the job
    function, task = pickle.loads(call)
    return function(task, worker.state.nthreads, lambda _: None)
