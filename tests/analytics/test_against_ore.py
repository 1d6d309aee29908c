"""Two small books against the figures that the Open Source Risk Engine (ORE) 1.8.17 gave for them.

They are each folder's ore_cva.csv and ore_exposure.csv, as written with the package open-source-risk-engine by

    python benchmarks/ore_peer.py tests/analytics/ore_books/BOOK/run.yaml OUT --engine amccg --threads 1

ORE's figures have errors of their own, which the tolerances allow for. On the lone FX forward, its late exposures are
0.8% above the closed form.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cva_cli


@pytest.mark.filterwarnings("ignore:Trades run past the last credit pillar")
@pytest.mark.parametrize(("name", "cva_error", "ee_error"), [("swaps", 0.003, 0.01), ("currencies", 0.015, 0.025)])
def test_values_cvas_and_discounted_ee_on_every_date(name, cva_error, ee_error):
    book = Path(__file__).with_name("ore_books") / name
    tables = cva_cli.run(book / "run.yaml", threads=1)

    theirs = pd.read_csv(book / "ore_cva.csv", index_col="netting_set")
    ours = tables["netting_sets"].set_index("netting_set").loc[theirs.index]
    np.testing.assert_allclose(ours.npv, theirs.npv, rtol=0, atol=0.01)
    np.testing.assert_allclose(ours.cva, theirs.cva, rtol=cva_error)

    ours = tables["exposure"].astype({"date": str}).set_index(["netting_set", "date"]).discounted_ee
    for netting_set, theirs in pd.read_csv(book / "ore_exposure.csv").groupby("netting_set"):
        peak = theirs.discounted_ee.max()
        np.testing.assert_allclose(ours[netting_set][theirs.date], theirs.discounted_ee, rtol=0, atol=ee_error * peak)
