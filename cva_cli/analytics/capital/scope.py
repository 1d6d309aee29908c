"""Which counterparties bear a capital charge for CVA, and what the rules need to know of a credit name."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.counterparties import CounterpartySpec
from cva_cli.inputs.schemas.problems import loosely

_NO_ENTRY = CounterpartySpec()
_MOST_NAMED = 50  # in one message


class CreditName(NamedTuple):
    """A name whose entry under `counterparties` has a sector and a quality. Groups and regions are in lower case."""

    name: str
    sector: str
    quality: str
    group: str  # its own name if it has none, so that a parent is related to those that name it
    region: str | None
    member_state: bool


def in_scope(inputs: Inputs, counterparties: Iterable[str]) -> list[str]:
    """Those that are neither clearing houses nor exempt."""
    entries = ((name, inputs.portfolio.counterparties.get(name, _NO_ENTRY)) for name in counterparties)
    return [name for name, entry in entries if not (entry.clearing_house or entry.exempt)]


def missing_keys(inputs: Inputs, name: str) -> list[str]:
    """Those of `sector` and `quality` that a name lacks."""
    entry = inputs.portfolio.counterparties.get(name, _NO_ENTRY)
    return [key for key in ("sector", "quality") if getattr(entry, key) is None]


def credit_name(inputs: Inputs, name: str) -> CreditName:
    """For a name that lacks no key."""
    entry = inputs.portfolio.counterparties[name]
    assert entry.sector and entry.quality
    group, region = loosely(entry.group or name), entry.region and loosely(entry.region)
    return CreditName(name, entry.sector, entry.quality, group, region, entry.member_state)


def check_counterparties(inputs: Inputs, names: Iterable[str], findings: Findings) -> None:
    """Refuse the names that lack a key, with one message for all that lack the same, and any whose keys disagree."""
    entries, lacking = inputs.portfolio.counterparties, defaultdict[str, list[str]](list)
    for name in names:
        if keys := missing_keys(inputs, name):
            lacking[" and no ".join(keys)].append(name)
        elif entries[name].member_state and entries[name].sector != "sovereign":
            cause = f"{name} is marked as a member state, but its sector is {entries[name].sector}"
            cure = "Remove member_state, which is for central governments and central banks"
            findings.fault(inputs.place("portfolio", "counterparties", name), cause, cure)
    for what, own in lacking.items():
        listed = ", ".join(own[:_MOST_NAMED]) + f" and {len(own) - _MOST_NAMED:,} more" * (len(own) > _MOST_NAMED)
        findings.fault(
            inputs.place("portfolio", "counterparties", *own[:1] * (own[0] in entries)),
            f"{listed} {'has' if len(own) == 1 else 'have'} no {what}, which BA-CVA and SA-CVA need",
            "Fill that in under counterparties, or write clearing_house: true or exempt: true there. --only sa_ccr "
            "needs no sectors",
        )


def is_described(inputs: Inputs, name: str, place: Place, findings: Findings) -> bool:
    """Whether the name that a hedge is on has a sector and a quality. If not, that is a fault at `place`."""
    if keys := missing_keys(inputs, name):
        cure = "Describe it under counterparties in the portfolio file, or correct the name"
        findings.fault(place, f"{name} has no {' and no '.join(keys)}", cure)
    return not keys
