"""Where the exports state their valuation date."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cva_cli.drafting import cells
from cva_cli.drafting.exports import Export
from cva_cli.drafting.vocabulary import VALUATION_DATES, words
from cva_cli.drafting.writing import Asked
from cva_cli.inputs.readers.labelled_dates import labelled_cells
from cva_cli.inputs.readers.open_questions import NO_ANSWER
from cva_cli.inputs.schemas.value_types import DATE

_DATE_IN_NAME = re.compile(r"20[0-9]{2}-?[01][0-9]-?[0-3][0-9]")


def valuation_date(exports: Sequence[Export]) -> tuple[Any, Export | None]:
    """The market's key, and the first export that gives it: a cell that is read each night, or a date to confirm."""
    found = [(export, label, cell) for export in exports for label, cell in _labelled_dates(export)]
    sure = [each for each in found if any(phrase <= words(each[1]) for phrase in VALUATION_DATES)]
    if not found:
        named = (date for export in exports for date in _DATE_IN_NAME.findall(Path(export.file).name))
        likely = cells.meaning(next(named, ""), DATE)
        question = (
            "No cell gives the valuation date. What is it? On later nights, use --set market.valuation_date=DATE."
        )
        return Asked(str(likely or NO_ANSWER), question), None
    export, label, cell = (sure or found)[0]
    reference, questions = export.source | {"label": label}, []
    if not sure:
        questions.append(f"Is {cell!r} the valuation date?")
    days = {cells.meaning(each, DATE): other for other, _, each in sure}
    if len(days := {day: other for day, other in days.items() if day}) > 1:
        stated = " and ".join(f"{day} in the {other.label}" for day, other in list(days.items())[:3])
        questions.append(f"The exports are of different dates, {stated}. Which is right?")
    if cells.meaning(cell, DATE) is None or re.fullmatch("[0-9]{1,2}[-/][0-9]{1,2}[-/][0-9]+", cell):
        order = _date_order(cell)
        reference["date_order"] = order or "day_first"
        questions += [] if order else [f"Is {cell!r} written day_first or month_first?"]
    return Asked(reference, " ".join(questions)) if questions else reference, export


def _date_order(cell: str) -> str | None:
    """The order that a date with its year last shows. It is written down, as the next night's may not show it."""
    first, second = (int(part) if part.isdigit() else 0 for part in [*re.split("[-/.]", cell), ""][:2])
    return "day_first" if 12 < first <= 31 else "month_first" if second > 12 else None


def _labelled_dates(export: Export) -> Iterator[tuple[str, str]]:
    """Each label and its date: among the titles, or as a column that holds only one date."""
    yield from ((label, cell) for label, cell in labelled_cells(export.titles) if cells.could_be(cell, DATE))
    for column in export.columns:
        if column.words in VALUATION_DATES and len(column.names) == 1 and cells.could_be(column.names[0], DATE):
            yield column.header, column.names[0]
