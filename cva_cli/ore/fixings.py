"""Past fixings, from ORE's fixings file and from its trades."""

import re
from collections import defaultdict
from datetime import date
from pathlib import Path

from cva_cli.base.errors import Place, first_few, refusal
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.schemas.limits import MAXIMUM_TABLE_BYTES
from cva_cli.inputs.schemas.problems import quote
from cva_cli.ore import words
from cva_cli.ore.converted import Converted, History
from cva_cli.ore.indices import OreIndex, find_index
from cva_cli.ore.reports import read_cell
from cva_cli.ore.schedules import advance


def gather_fixings(path: Path | None, trades: list[Converted], reading: Reading) -> dict[str, History]:
    """The fixings of the trades' indices and pairs, by our names: those in ORE's fixings file, then the trades' own."""
    indices = {index for trade in trades for index in trade.indices}
    fx_indices = {name.upper() for trade in trades for name in trade.fx_indices}
    fixings: dict[str, History] = defaultdict(dict)
    conflicts = set()

    def add(name: str, day: date, rate: float) -> None:
        if fixings[name].setdefault(day, rate) != rate:
            conflicts.add(f"{name} on {day}")

    for place, (day, name, rate) in _fixing_lines(path, reading) if path else ():
        if (index := find_index(name)) and index in indices:
            add(index.name, _our_date(index, read_cell(day, words.day, place)), read_cell(rate, words.number, place))
        elif name.upper() in fx_indices:
            add(_pair(name), read_cell(day, words.day, place), read_cell(rate, words.number, place))
    for trade in trades:  # in ORE these hold for the one trade, but ours hold for the whole book
        own = [
            (index.name, _our_date(index, fixed), value)
            for index, history in trade.fixings.items()
            for fixed, value in history.items()
        ]
        if any(fixings.get(name, {}).get(fixed, value) != value for name, fixed, value in own):
            trade.refuse_feature("HistoricalFixings that differ from those of the book")
        else:
            for fixing in own:
                add(*fixing)
    if conflicts:
        reading.findings.warn(f"Where fixings differ for one day, the first is kept: {first_few(sorted(conflicts))}")
    return {name: dict(sorted(history.items())) for name, history in sorted(fixings.items())}


def used_fixings(fixings: dict[str, History], trades: list[Converted]) -> dict[str, History]:
    """Those of the indices and pairs that these trades name."""
    names = {index.name for trade in trades for index in trade.indices}
    names |= {_pair(name) for trade in trades for name in trade.fx_indices}
    return {name: history for name, history in fixings.items() if name in names}


def _pair(fx_index: str) -> str:
    """EURUSD for FX-ECB-EUR-USD."""
    return "".join(fx_index.upper().split("-")[-2:])


def _our_date(index: OreIndex, published: date) -> date:
    """We date an overnight rate by the night that it is for. A tom-next rate is published the day before."""
    if index.tenor or not index.family.fixing_lag:
        return published
    return advance(published, (index.family.calendar,), index.family.fixing_lag, "following")


def _fixing_lines(path: Path, reading: Reading) -> list[tuple[Place, list[str]]]:
    """The date, the index and the rate of each line that is not a comment."""
    source, lines = reading.open("fixings", path, MAXIMUM_TABLE_BYTES), []
    for line, text in enumerate(reading.text(source).splitlines(), 1):
        cells = [cell for cell in re.split(r"[,;\s]+", text) if cell]
        if cells and not cells[0].startswith("#"):
            if len(cells) != 3:
                cure = "Write a date, an index and a rate, as in 20260630 EUR-EURIBOR-6M 0.0218"
                raise refusal(Place(source.name, line), f"{quote(text)} is not a fixing", cure)
            lines.append((Place(source.name, line), cells))
    return lines
