"""What all the tests share. Nothing here may import numpy before BLAS is held to one thread."""

import gc
import os

import pytest
from typer.testing import CliRunner

from cva_cli.cli.app import app

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the command: its own would compete with the engine's and other tests'
gc.set_threshold(100_000)  # imports and the compiler make millions of objects, and little garbage


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture
def cva():
    """Runs a command in this process, and checks its exit status."""

    def invoke(*arguments, status=0, stdin=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return invoke
