"""Draws exposure.png, the README's chart, from an output folder of the sovereigns example."""

import sys
from pathlib import Path

from cva_cli.output.folder import read_folder
from cva_cli.output.report.charts import chart_style, draw
from cva_cli.output.report.exposure import book_exposure
from cva_cli.output.report.results import Results

folder = read_folder(Path(sys.argv[1]))
with chart_style(""):
    figure = draw(book_exposure(Results(folder.manifest, folder.tables)).charts[0])
    figure.axes[0].set_title("Exposure to 30 payer swaps with three sovereigns", loc="left", fontweight="bold")
    figure.axes[0].legend(loc="upper right", edgecolor="none", framealpha=1, borderaxespad=0)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=160, bbox_inches="tight", pad_inches=0.15)
