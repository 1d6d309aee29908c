"""The way in: a run file and all that it names, read and checked."""

import gc
import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.inputs import crosschecks, plausibility
from cva_cli.inputs.readers.files import InputFile, Reading, Source
from cva_cli.inputs.readers.linked_files import open_part
from cva_cli.inputs.readers.overrides import apply_override
from cva_cli.inputs.readers.spellings import CounterpartyNames
from cva_cli.inputs.readers.trades import KnownNames, trades_in
from cva_cli.inputs.readers.valid_entries import read_market, read_portfolio, read_run
from cva_cli.inputs.readers.yaml_documents import Document, names_in, read_document
from cva_cli.inputs.schemas.limits import MAXIMUM_YAML_BYTES
from cva_cli.inputs.schemas.market_file import MarketSpec
from cva_cli.inputs.schemas.portfolio_file import PortfolioSpec
from cva_cli.inputs.schemas.run_file import RunSpec
from cva_cli.inputs.schemas.trade import TradeSpec

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Inputs:
    """A run's settings, market data and trades as the user gave them, checked, with the files that they came from."""

    run: RunSpec
    market: MarketSpec
    portfolio: PortfolioSpec
    trades: list[TradeSpec]
    files: dict[str, InputFile]  # by role: run, market, trades, credit.Spain
    settings: dict[str, Any]  # the run's keys with their defaults, as JSON holds them
    digest: str  # of every file's content and of the overrides
    rejected: set[tuple[str, str]]  # (section, name) of entries left out for their faults; name "" for a whole section
    documents: dict[str, Document]

    def place(self, part: str, *keys: object) -> Place:
        """Where keys of the run, the market or the portfolio stand."""
        return self.documents[part].place(*keys)


@contextmanager
def gathering_faults(findings: Findings) -> Iterator[None]:
    """While files are read: an InputError that escapes carries every fault found so far.

    The garbage collector rests meanwhile, as it would scan a growing heap that has no cycles.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except InputError as error:
        raise InputError(dict.fromkeys([*findings.faults, *error.faults])) from None
    finally:
        if collecting:
            gc.enable()


def _attempt(findings: Findings, step: Callable[..., Result], *arguments: object) -> Result | None:
    """The step's result. If it raises InputError, its faults go into `findings` and the result is None."""
    try:
        return step(*arguments)
    except InputError as error:
        findings.faults += error.faults
        return None


def load_inputs(
    run: Path | None, overrides: Sequence[str], findings: Findings, sources: dict[str, Source] | None = None
) -> Inputs:
    """Read the run file, or standard input for None.

    Faults go into `findings` and the sound remainder is returned. InputError is raised only where there is none.
    The files in `sources` stand in for those on the disk, and each file that is read is added to it.
    """
    with gathering_faults(findings):
        reading = Reading(findings, sources={} if sources is None else sources)
        document = read_document(reading.open("run", run, MAXIMUM_YAML_BYTES), reading)
        for override in overrides:
            _attempt(findings, apply_override, document, override, reading)
        if (model := _attempt(findings, open_part, document, "model", reading)) is not None:
            document.root["model"] = model
        run_spec = read_run(document, reading)
        documents, market, portfolio, listed = {"run": document}, None, None, None

        if (root := _attempt(findings, open_part, document, "market", reading)) is not None:
            market, documents["market"] = read_market(Document(root), reading)
        credit = credit_names(documents.get("market"), reading.rejected)
        reading.names = list(credit or ())

        if (root := _attempt(findings, open_part, document, "portfolio", reading)) is not None:
            documents["portfolio"] = Document(root)
            portfolio = read_portfolio(documents["portfolio"], reading)
            known = known_names(market, portfolio, [])
            listed = _attempt(findings, trades_in, documents["portfolio"], known, reading)
        if portfolio is None or listed is None:
            portfolio, trades = PortfolioSpec(), []  # its fault stops the job, once the market's own are found too
        else:
            if not listed.trades and not findings.faults:
                findings.fault(documents["portfolio"].place("trades"), "there are no trades", "Give at least one")
            listed.faulty.update(check_book(listed.trades, listed.trades, portfolio, credit, findings))
            crosschecks.check_portfolio(portfolio, documents["portfolio"], listed.trades, credit, findings)
            if credit is not None:
                counterparties = dict.fromkeys(trade.counterparty for trade in listed.trades if trade.counterparty)
                crosschecks.check_run_names(document, counterparties, credit - {portfolio.own_name}, findings)
            trades = listed.sound()
        if run_spec is None or market is None:
            raise InputError([])
        plausibility.warn_of_high_rates(market, trades, findings)
        plausibility.warn_of_curves(market, findings)
        plausibility.warn_of_fast_reversion(run_spec, findings)

        settings = run_spec.model_dump() | ({"overrides": list(overrides)} if overrides else {})
        hashes = sorted((role, file.sha256) for role, file in reading.files.items())
        digest = hashlib.sha256(json.dumps([hashes, list(overrides)]).encode()).hexdigest()
        return Inputs(
            run=run_spec,
            market=market,
            portfolio=portfolio,
            trades=trades,
            files=reading.files,
            settings=settings,
            digest=digest,
            rejected=reading.rejected,
            documents=documents,
        )


def credit_names(market: Document | None, rejected: set[tuple[str, str]]) -> set[str] | None:
    """Every name that has an entry, sound or not. None if they cannot be known."""
    if market is None or ("credit", "") in rejected:
        return None
    return {*names_in(market.root.get("credit")), *(name for section, name in rejected if section == "credit")}


def known_names(market: MarketSpec | None, portfolio: PortfolioSpec | None, book: list[TradeSpec]) -> KnownNames:
    """The curves, counterparties and netting sets that a table of trades may name in another letter case."""
    netting_sets = {each.id for each in portfolio.netting_sets} if portfolio else set()
    netting_sets |= {trade.netting_set for trade in book}
    if market is None:
        return KnownNames(netting_sets=netting_sets)
    return KnownNames(market.curves, market.indices, CounterpartyNames(market.credit), netting_sets)


def check_book(
    new: list[TradeSpec], book: list[TradeSpec], portfolio: PortfolioSpec, credit: set[str] | None, findings: Findings
) -> set[int]:
    """Check a book that ends with the `new` trades. Returns the positions of the faulty ones among those."""
    faulty = crosschecks.check_ids(book, findings) | crosschecks.check_netting_sets(book, portfolio, findings)
    if credit is not None:
        crosschecks.check_counterparties(new, credit, portfolio.own_name, findings)
    return {row - (len(book) - len(new)) for row in faulty}
