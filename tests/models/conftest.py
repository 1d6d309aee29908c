from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from cva_cli.base.errors import Findings
from cva_cli.inputs.load import load_inputs
from cva_cli.market.market import build_market
from cva_cli.models.registry import definition_of

HORIZON = 5 * 365


@pytest.fixture
def published():
    """A market with published calibration results, by name."""
    return lambda name: yaml.safe_load((Path(__file__).parents[2] / "sample_data" / name / "market.yaml").read_text())


@pytest.fixture
def resolve(tmp_path):
    """Take a model, as a mapping or as the text of model.yaml, through the steps of a run."""

    def steps(model, market, **run):
        if isinstance(model, str):
            (tmp_path / "model.yaml").write_text(model)
            model = "model.yaml"
        trade = {"id": "S", "type": "swap", "counterparty": "Acme", "side": "payer", "notional": 1e6, "end": "5Y"}
        content = {
            "market": market | {"credit": {"Acme": {"recovery": 0.4, "hazard_rate": 0.02}}},
            "portfolio": {"trades": [trade | {"fixed_rate": 0.02, "index": next(iter(market["curves"]))}]},
            "model": model,
            **run,
        }
        (tmp_path / "run.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        findings = Findings()
        inputs = load_inputs(tmp_path / "run.yaml", [], findings)
        built = build_market(inputs, findings)
        definition, place = definition_of(inputs.run.model), partial(inputs.place, "run", "model")
        definition.check(inputs.run.model, built, HORIZON, place, findings)
        findings.stop_on_faults()
        fit = definition.fit(inputs.run.model, built, place, findings)
        numbers = definition.build(fit.spec, built, HORIZON, place())
        return SimpleNamespace(
            spec=fit.spec, table=fit.calibration, model=numbers, market=built, warnings="\n".join(findings.warnings)
        )

    return steps
