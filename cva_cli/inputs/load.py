"""The way in: a run file and all that it names, read and checked."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.inputs import crosschecks, plausibility
from cva_cli.inputs.credit_use import CreditUse, check_proxies, excuse_unused, stated_proxies
from cva_cli.inputs.readers.files import InputFile, Reading, Source, gathering_faults
from cva_cli.inputs.readers.linked_files import open_part
from cva_cli.inputs.readers.overrides import apply_override
from cva_cli.inputs.readers.spellings import CounterpartyNames, market_speller, respelt_values
from cva_cli.inputs.readers.trade_assembly import KnownNames
from cva_cli.inputs.readers.trades import trades_in
from cva_cli.inputs.readers.valid_entries import read_market, read_portfolio, read_run
from cva_cli.inputs.readers.yaml_documents import Document, names_in
from cva_cli.inputs.readers.yaml_parsing import read_document
from cva_cli.inputs.schemas.counterparties import ProxySpec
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
    credit: CreditUse
    spell: CounterpartyNames  # gives a counterparty's name as the results have it
    headed_currencies: dict[str, str]  # as in Reading

    @property
    def proxies(self) -> dict[str, ProxySpec]:
        """By counterparty, the entry under `credit` that stands in for its own."""
        return self.credit.proxies

    def place(self, part: str, *keys: object) -> Place:
        """Where keys of the run, the market or the portfolio stand."""
        return self.documents[part].place(*keys)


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
        parts = {key: _attempt(findings, open_part, document, key, reading) for key in ("model", "market", "portfolio")}
        if parts["model"] is not None:
            document.root["model"] = respelt_values(parts["model"], ["index"], market_speller(parts["market"] or {}))
        documents, market, earlier_faults = {"run": document}, None, len(findings.faults)

        if parts["market"] is not None and (
            read := _attempt(findings, read_market, Document(parts["market"]), reading)
        ):
            market, documents["market"] = read
        credit = CreditUse(_credit_names(documents.get("market"), reading.rejected))
        reading.names = [*(credit.entries or ()), *reading.unquoted]
        spell = CounterpartyNames(credit.entries or ())
        portfolio, trades = PortfolioSpec(), list[TradeSpec]()  # a fault stops the job, once all others are found
        if parts["portfolio"] is not None:
            found, documents["portfolio"] = read_portfolio(Document(parts["portfolio"]), spell, reading)
            book = _read_book(documents["portfolio"], found, known_names(market, found, [], spell), credit, reading)
            portfolio, trades = book or (portfolio, trades)
            if book and market:
                check_proxies(credit, market, documents["portfolio"], reading)
                excuse_unused(credit, reading)

        # The run file is read last, as it names counterparties, but its faults come first.
        later_faults, findings.faults = findings.faults[earlier_faults:], findings.faults[:earlier_faults]
        run_spec, documents["run"] = read_run(document, spell, [each.id for each in portfolio.netting_sets], reading)
        findings.faults += later_faults
        if credit.traded:
            crosschecks.check_run_names(documents["run"], portfolio, credit, findings)
        if run_spec is None or market is None:
            raise InputError([])
        plausibility.warn_of_high_rates(market, trades, findings)
        plausibility.warn_of_curves(market, findings)
        plausibility.warn_of_bare_spreads(documents["market"], findings)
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
            credit=credit,
            spell=spell,
            headed_currencies=reading.headed_currencies,
        )


def _read_book(
    document: Document, portfolio: PortfolioSpec | None, known: KnownNames, credit: CreditUse, reading: Reading
) -> tuple[PortfolioSpec, list[TradeSpec]] | None:
    """The portfolio with its sound trades, or None if either cannot be read. Their names go into `credit`."""
    findings = reading.findings
    listed = _attempt(findings, trades_in, document, known, reading)
    if portfolio is None or listed is None:
        return None
    if not listed.trades and not findings.faults:
        findings.fault(document.place("trades"), "there are no trades", "Give at least one")
    if any(section in ("counterparties", "default_proxy") for section, _ in reading.rejected):
        credit.entries = None  # a faulty entry may have given a proxy
    credit.proxies, credit.default_proxy = stated_proxies(portfolio), portfolio.default_proxy
    credit.need(filter(None, [portfolio.own_name]), findings)
    listed.faulty.update(check_book(listed.trades, listed.trades, portfolio, credit, findings))
    crosschecks.check_portfolio(portfolio, document, listed.trades, credit.known, findings)
    return portfolio, listed.sound()


def _credit_names(market: Document | None, rejected: set[tuple[str, str]]) -> set[str] | None:
    """Every name that has an entry, sound or not. None if they cannot be known."""
    if market is None or ("credit", "") in rejected:
        return None
    return {*names_in(market.root.get("credit")), *(name for section, name in rejected if section == "credit")}


def known_names(
    market: MarketSpec | None, portfolio: PortfolioSpec | None, book: list[TradeSpec], spell: CounterpartyNames
) -> KnownNames:
    """The curves, counterparties and netting sets that a trade may name in another way."""
    netting_sets = {each.id for each in portfolio.netting_sets} if portfolio else set()
    netting_sets |= {trade.netting_set for trade in book}
    return KnownNames(market.curves if market else (), market.indices if market else (), spell, netting_sets)


def check_book(
    new: list[TradeSpec], book: list[TradeSpec], portfolio: PortfolioSpec, credit: CreditUse, findings: Findings
) -> set[int]:
    """Check a book that ends with the `new` trades. Returns the positions of the faulty ones among those."""
    faulty = crosschecks.check_ids(book, findings) | crosschecks.check_netting_sets(book, portfolio, findings)
    crosschecks.warn_of_trades_outside_csas(new, portfolio, findings)
    credit.add_trades(new, findings)
    if (known := credit.known) is not None:
        crosschecks.check_counterparties(new, known, portfolio.own_name, findings)
    return {row - (len(book) - len(new)) for row in faulty}
