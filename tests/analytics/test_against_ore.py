"""A small book against the figures that the Open Source Risk Engine (ORE) 1.8.17 gave for it.

They are ore_cva.csv and ore_exposure.csv, as written with the package open-source-risk-engine installed by

    python benchmarks/ore_peer.py tests/analytics/ore_book/run.yaml OUT --engine amccg --threads 1

ORE's figures have Monte Carlo and regression errors of their own, which the tolerances allow for.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cva_cli

BOOK = Path(__file__).with_name("ore_book")
pytestmark = pytest.mark.filterwarnings("ignore:Trades run past the last credit pillar")


@pytest.fixture(scope="module")
def tables():
    return cva_cli.run(BOOK / "run.yaml", threads=1)


def test_values_and_cvas(tables):
    theirs = pd.read_csv(BOOK / "ore_cva.csv", index_col="netting_set")
    ours = tables["netting_sets"].set_index("netting_set").loc[theirs.index]
    np.testing.assert_allclose(ours.npv, theirs.npv, rtol=0, atol=0.01)
    np.testing.assert_allclose(ours.cva, theirs.cva, rtol=0.003)


def test_discounted_ee_on_every_date(tables):
    ours = tables["exposure"].astype({"date": str}).set_index(["netting_set", "date"]).discounted_ee
    for name, theirs in pd.read_csv(BOOK / "ore_exposure.csv").groupby("netting_set"):
        peak = theirs.discounted_ee.max()
        np.testing.assert_allclose(ours[name][theirs.date], theirs.discounted_ee, rtol=0, atol=0.01 * peak)
