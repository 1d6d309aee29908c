"""The text of the files that an import writes."""

from typing import Any

import yaml

from cva_cli.inputs.readers.open_questions import MARK, QUESTION_START
from cva_cli.ore.converted import Converted, Keys

_WIDTH = 110


class _Dumper(yaml.CSafeDumper):
    """Writes every value in place, and whole amounts without a decimal point."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_float(self, data: float) -> yaml.ScalarNode:
        return self.represent_int(int(data)) if data.is_integer() else super().represent_float(data)


_Dumper.add_representer(float, _Dumper.represent_float)


def dumped(value: object, indent: int = 0) -> str:
    """A mapping or a list in block style, with its innermost ones on a line."""
    text = yaml.dump(value, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=_WIDTH)
    return "".join(" " * indent + line + "\n" for line in text.split("\n")[:-1])


def inline(value: object) -> str:
    """A name or a value as it stands within a line."""
    return yaml.dump([value], Dumper=_Dumper, default_flow_style=True, width=2**30).strip()[1:-1]


def section(key: str, entries: Keys) -> str:
    """A key with its entries, or nothing if there are none."""
    return dumped({key: entries}) if entries else ""


def open_question(draft: str, question: str, indent: int = 0) -> str:
    """A line that every command refuses until the user has settled it."""
    return f"{' ' * indent}{MARK}{draft}{QUESTION_START}{question}\n"


def portfolio_head(trades: list[Converted], csas: dict[str, Keys]) -> str:
    """The portfolio file up to its first trade."""
    counterparties = {trade.netting_set: trade.counterparty for trade in trades if trade.netting_set in csas}
    sets = [{"id": name, "counterparty": owner, "csa": csas[name]} for name, owner in counterparties.items()]
    return (dumped({"netting_sets": sets}) if sets else "") + "trades:\n"
