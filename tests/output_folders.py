"""Small results to publish, and ways to look at a folder."""

from datetime import date

import numpy as np

from cva_cli.output.arrow_tables import arrow_table
from cva_cli.output.destination import Contribution, open_destination


def contribution(command, night, tables, inputs=(), texts=(), value=None):
    """Each table holds the night's number, which also stands for the inputs."""
    origin = {
        "valuation_date": "2026-06-30",
        "versions": {"cva": "1"},
        "inputs": {"market": {"path": "market.yaml", "sha256": str(night)}}
        | {path.name: {"path": str(path), "sha256": ""} for path in inputs},
        "input_digest": str(night),
        "settings": {},
    }
    columns = {"night": np.array([value or night])}
    arrays = {name: arrow_table(name, columns, date(2026, 6, 30)) for name in tables}
    return Contribution(command, origin, tables=arrays, texts=dict(texts))


def publish(folder, *arguments, **options):
    with open_destination(folder) as destination:
        destination.publish(contribution(*arguments, **options), threads=1)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def nights(folder):
    """By file, as a reader that knows nothing of the manifest sees them."""
    return {path.name: int(path.read_text().split(",")[-1]) for path in folder.glob("*.csv")}
