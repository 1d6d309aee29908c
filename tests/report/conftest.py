import itertools

import pytest
import yaml

from cva_cli.jobs.execution import execute
from cva_cli.jobs.plans import plan_run
from cva_cli.jobs.request import Request
from cva_cli.output.folder import read_folder


@pytest.fixture(scope="session")
def publish(tmp_path_factory):
    """Runs commands on one run file's content, into one folder, and reads it back."""
    root, numbers = tmp_path_factory.mktemp("report"), itertools.count()

    def write(content):
        path = root / f"{next(numbers)}.yaml"
        path.write_text(yaml.dump(content, Dumper=yaml.CSafeDumper, sort_keys=False, allow_unicode=True), "utf-8")
        return path

    def publish(content, *plans, counterparties=()):
        request = Request(write(content), [], counterparties=counterparties, threads=1)
        folder = request.run_file.with_suffix("")
        for plan in plans or [plan_run]:
            execute(plan(request), folder)
        return read_folder(folder)

    publish.write = write
    return publish
