"""Ways to read a report's sections, before they become HTML."""

from cva_cli.output.report.page import build_sections
from cva_cli.output.report.results import Results


def sections(folder, chosen=()):
    """By title. `chosen` names the counterparties to chart."""
    return {section.title: section for section in build_sections(Results(folder.manifest, folder.tables, chosen))}


def headlines(section):
    return {headline.label: headline.figure for headline in section.headlines}


def column(table, heading):
    return next(column.cells for column in table.columns if column.heading == heading)


def number(text):
    return float(text.replace(",", ""))
