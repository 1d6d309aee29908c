"""Validation that goes on after a fault, so that later checks can add theirs to the same report."""

from collections.abc import Collection
from typing import Any

from cva_cli.base.errors import Findings
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.market_layouts import ENTRIES
from cva_cli.inputs.readers.market_tables import MarketTables
from cva_cli.inputs.readers.record_tables import NETTING_SETS, with_counterparties, with_limits, with_records
from cva_cli.inputs.readers.spellings import CounterpartyNames, Speller, respelt_keys, respelt_values, written_names
from cva_cli.inputs.readers.yaml_documents import Document, Mapping, Sequence, copied
from cva_cli.inputs.schemas.capital import CdsHedgeSpec, HedgeSensitivitySpec
from cva_cli.inputs.schemas.containers import AnySpec, read_spec, unknown_key
from cva_cli.inputs.schemas.market_file import MarketSpec
from cva_cli.inputs.schemas.portfolio_file import NettingSetSpec, PortfolioSpec
from cva_cli.inputs.schemas.problems import InvalidError, Problem, loosely, respelling
from cva_cli.inputs.schemas.run_file import RunSpec

# Takes the place of a faulty model. Nothing is ever simulated with it, as its fault stops the job.
_STAND_IN_MODEL = {"type": "hull_white", "mean_reversion": 0.0, "volatility": 0.0}


def _sound_part(
    spec: type[AnySpec], content: dict[Any, Any], document: Document, reading: Reading, others: Collection[str] = ()
) -> AnySpec | None:
    """What is valid once each faulty entry of a section, or else the section, is left out. `others` are read apart."""
    known = [*others, *spec.model_fields]
    document.report((unknown_key(key, known) for key in content if key not in known), reading.findings)
    content = {key: value for key, value in content.items() if key in spec.model_fields}
    while True:
        try:
            return read_spec(spec, content)
        except InvalidError as error:
            for problem in error.problems:
                findings, of_credit = Findings(), problem.path[:1] == ("credit",) and len(problem.path) > 1
                document.report([problem], findings)
                reading.add_faults(findings, str(problem.path[1]) if of_credit else None)
            paths = [problem.path for problem in error.problems]
        if not all(paths):
            return None
        for section in {path[0] for path in paths}:
            entries = {path[1] if path[1:] else None for path in paths if path[0] == section}
            if section == "model":
                content[section] = _STAND_IN_MODEL
            elif None not in entries and section not in ("discounting", "funding"):
                content[section] = _without(content[section], entries)
                reading.rejected |= {(str(section), str(entry)) for entry in entries}
                continue
            elif spec.model_fields[str(section)].is_required():
                return None
            else:
                del content[section]
            reading.rejected.add((str(section), ""))


def _without(section: Any, entries: Collection[object]) -> Any:
    """A list without these positions, or a mapping without these keys."""
    if isinstance(section, list):
        return [item for position, item in enumerate(section) if position not in entries]
    return {key: item for key, item in section.items() if key not in entries}


def read_run(
    written: Document, spell: CounterpartyNames, netting_sets: Collection[str], reading: Reading
) -> tuple[RunSpec | None, Document]:
    """The sound part of the run file's own keys, or None if too little is left, and its document with its tables."""
    document = with_limits(written, spell, reading)
    document = with_records(document, ("capital", "cds_hedges"), CdsHedgeSpec, reading)
    document = with_records(document, ("capital", "hedge_sensitivities"), HedgeSensitivitySpec, reading)
    root = copied(document.root)
    spellers: dict[tuple[str, str], Speller] = {
        ("cva", "wrong_way"): spell,
        ("capital", "margin_period_floors"): respelling(netting_sets, loosely),
    }
    for (section, key), speller in spellers.items():
        if isinstance(root.get(section), Mapping) and key in root[section]:
            root[section] = copied(root[section])
            root[section][key] = respelt_keys(root[section][key], speller, reading.findings)
    if "capital" in root:
        root["capital"] = respelt_values(root["capital"], ("counterparty", "reference", "name"), spell)
    document, content = Document(root), dict(root)
    if not isinstance(content.get("model"), Mapping):  # reported when it could not be opened
        content["model"] = _STAND_IN_MODEL
    return _sound_part(RunSpec, content, document, reading, ("market", "portfolio")), document


def read_market(written: Document, reading: Reading) -> tuple[MarketSpec | None, Document]:
    """The sound part of the market, and its document with the tables that it names read in."""
    reading.names = written_names(written.root.get("credit"))
    document = MarketTables(written, reading).expand()
    content = dict(document.root)
    for section in ENTRIES:
        if isinstance(content.get(section), Mapping):
            content[section] = _without(content[section], {name for part, name in reading.rejected if part == section})
    if "funding" in content and content["funding"] is None:  # its spreads have been lost, which must not pass
        content["funding"] = {}
    market = _sound_part(MarketSpec, content, document, reading)
    if market and ("fixings", "") in reading.rejected:
        reading.rejected |= {("fixings", name) for name in market.curves}
    return market, document


def read_portfolio(written: Document, spell: Speller, reading: Reading) -> tuple[PortfolioSpec | None, Document]:
    """The sound part of the portfolio's keys apart from its trades, and its document with its tables read in."""
    document = with_counterparties(written, spell, reading)
    root = copied(with_records(document, ("netting_sets",), NettingSetSpec, reading, NETTING_SETS).root)
    trades = root.pop("trades", None)
    root = respelt_values(root, ("own_name", "counterparty", "credit_curve", "default_proxy"), spell)
    if "trades" in written.root:
        root["trades"] = trades
    document = Document(root)
    first: dict[str, int] = {}
    sets = document.root.get("netting_sets")
    for position, entry in enumerate(sets if isinstance(sets, Sequence) else ()):
        name = entry.get("id") if isinstance(entry, Mapping) else None
        if isinstance(name, str) and first.setdefault(name.strip(), position) != position:
            problem = Problem("the id is repeated", "Give each netting set once", ("netting_sets", position))
            document.report([problem], reading.findings)
    return _sound_part(PortfolioSpec, document.root, document, reading, ("trades",)), document
