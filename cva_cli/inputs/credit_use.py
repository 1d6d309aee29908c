"""Whose credit a job needs, and which entry under `credit` gives it: the name's own, or a proxy."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from cva_cli.base.errors import Fault, Findings, counted, first_few
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.yaml_documents import Document
from cva_cli.inputs.schemas.counterparties import ProxySpec
from cva_cli.inputs.schemas.market_file import MarketSpec
from cva_cli.inputs.schemas.portfolio_file import PortfolioSpec
from cva_cli.inputs.schemas.problems import loosely, quote
from cva_cli.inputs.schemas.trade import TradeSpec


@dataclass(eq=False)
class CreditUse:
    """It grows with the trades that a what-if adds."""

    entries: set[str] | None = None  # every name under `credit`, sound or not; None if they cannot be known
    proxies: dict[str, ProxySpec] = field(default_factory=dict)  # by counterparty
    default_proxy: ProxySpec | None = None
    traded: dict[str, None] = field(default_factory=dict)  # the counterparties with trades, in order
    needed: set[str] = field(default_factory=set)  # the counterparties with trades, ourselves, and their proxies
    excused: dict[str, list[Fault]] = field(default_factory=dict)  # the faults of entries that were not needed

    @property
    def known(self) -> set[str] | None:
        """The names that have credit, of their own or by proxy."""
        return None if self.entries is None else self.entries | self.proxies.keys()

    def need(self, names: Iterable[str], findings: Findings) -> None:
        """Note that the credit of these names is used."""
        for name in names:
            entry = self.proxies[name].credit_curve if name in self.proxies else name
            self.needed |= {name, entry}
            findings.faults += self.excused.pop(entry, ())
            if name in self.proxies and self.entries is not None and entry not in self.entries:
                findings.faults += self.excused.pop(name, ())

    def add_trades(self, trades: Sequence[TradeSpec], findings: Findings) -> None:
        """Note the counterparties of these trades. Those with no credit of any kind take the default proxy."""
        names = dict.fromkeys(trade.counterparty for trade in trades if trade.counterparty)
        known = self.known
        lacking = [] if known is None else [name for name in names if name not in known]
        if self.default_proxy and lacking:
            self.proxies |= dict.fromkeys(lacking, self.default_proxy)
            findings.warn(
                f"The default proxy {self.default_proxy.credit_curve} is used for "
                f"{counted(len(lacking), 'name')} with no entry under credit: {first_few(lacking)}."
            )
        self.traded |= names
        self.need(names, findings)


def stated_proxies(portfolio: PortfolioSpec) -> dict[str, ProxySpec]:
    """The proxies under `counterparties`. A name's own curve, unscaled, is none."""
    return {
        name: ProxySpec.model_construct(credit_curve=entry.credit_curve, spread_scale=entry.spread_scale)
        for name, entry in portfolio.counterparties.items()
        if entry.credit_curve and (entry.credit_curve, entry.spread_scale) != (name, 1)
    }


def check_proxies(use: CreditUse, market: MarketSpec, portfolio: Document, reading: Reading) -> None:
    """A proxy in use must be an entry under `credit`. One that overrules what the market says is worth a warning."""
    findings, entries = reading.findings, use.entries

    def missing(proxy: ProxySpec, *path: str) -> list[Fault]:
        if entries is None or proxy.credit_curve in entries:
            return []
        cause = f"the proxy {quote(proxy.credit_curve)} has no entry under credit"
        return [Fault(portfolio.place(*path), cause, "Add one to the market, or correct the name")]

    used = {name: proxy for name, proxy in use.proxies.items() if name in use.needed}
    if use.default_proxy:
        findings.faults += missing(use.default_proxy, "default_proxy")
    for name, proxy in use.proxies.items():
        if proxy is not use.default_proxy and (faults := missing(proxy, "counterparties", name, "credit_curve")):
            (findings.faults if name in used else use.excused.setdefault(name, [])).extend(faults)
    if overruled := [name for name, proxy in used.items() if name in market.credit and proxy.credit_curve != name]:
        findings.warn(
            f"These names have an entry under credit, but their credit_curve is used instead: {first_few(overruled)}."
        )
    stated = {loosely(name): recovery for name, recovery in reading.unquoted.items()}
    differing = [
        name
        for name, proxy in used.items()
        if (entry := market.credit.get(proxy.credit_curve)) and stated.get(loosely(name)) not in (None, entry.recovery)
    ]
    if differing:
        findings.warn(
            f"The recovery of the proxy is used, and not the one in the table of credit, for {first_few(differing)}."
        )


def excuse_unused(use: CreditUse, reading: Reading) -> None:
    """Turn the faults of the credit entries that nobody needs into one warning."""
    needed = set(map(loosely, use.needed))
    entries = {loosely(name): name for name in use.entries or ()}
    kept = []
    for fault in reading.findings.faults:
        owner = loosely(reading.credit_faults.get(fault, ""))
        if owner and owner not in needed:
            use.excused.setdefault(entries.get(owner, owner), []).append(fault)
        else:
            kept.append(fault)
    reading.findings.faults[:] = kept
    warn_of_unused([fault for faults in use.excused.values() for fault in faults], use.excused, reading.findings)


def warn_of_unused(faults: Sequence[Fault], names: Collection[str], findings: Findings) -> None:
    """Say that these names' faulty credit curves stop nothing, and give the first fault."""
    if faults:
        findings.warn(f"No trade needs the faulty credit of {first_few(list(names))}, so it is left out. {faults[0]}")
