"""The old run with its counterparties and netting sets spelt as the new run spells them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from cva_cli.analytics.case import prepare_case
from cva_cli.analytics.explain.spellings import new_spellings
from cva_cli.analytics.explain.tables import Side
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.containers import Spec

Value = TypeVar("Value")
SpecT = TypeVar("SpecT", bound=Spec)


def respelt(old: Side, new: Side) -> Side:
    """A name whose letter case or spacing has changed would otherwise leave the book, and enter it as another."""
    runs = old.case.inputs, new.case.inputs
    names = new_spellings(*([*inputs.market.credit, *inputs.proxies] for inputs in runs))
    standalone = [trade.id for inputs in runs for trade in inputs.trades if trade.standalone]
    sets = new_spellings(_netting_sets(runs[0]), _netting_sets(runs[1]), exact=standalone)
    if not names and not sets:
        return old
    case = prepare_case(_renamed(old.case.inputs, names, sets), Findings())
    return Side(case, old.stored and _with_keys(old.stored, names))


def _netting_sets(inputs: Inputs) -> set[str]:
    return {trade.netting_set for trade in inputs.trades} | {each.id for each in inputs.portfolio.netting_sets}


def _renamed(inputs: Inputs, names: Mapping[str, str], sets: Mapping[str, str]) -> Inputs:
    """With these counterparties and netting sets renamed in all that CVA depends on."""
    run, portfolio, credit = inputs.run, inputs.portfolio, inputs.credit
    trades = [
        replace(
            trade,
            counterparty=names.get(trade.counterparty, trade.counterparty),
            netting_set=sets.get(trade.netting_set, trade.netting_set),
        )
        for trade in inputs.trades
    ]
    listed = [_with_value(_with_value(each, "id", sets), "counterparty", names) for each in portfolio.netting_sets]
    proxies = {name: _with_value(proxy, "credit_curve", names) for name, proxy in credit.proxies.items()}
    cva = run.cva.model_copy(update={"wrong_way": _with_keys(run.cva.wrong_way, names)})
    return replace(
        inputs,
        run=run.model_copy(update={"cva": cva}),
        market=inputs.market.model_copy(update={"credit": _with_keys(inputs.market.credit, names)}),
        portfolio=_with_value(portfolio, "own_name", names).model_copy(update={"netting_sets": listed}),
        trades=trades,
        credit=replace(
            credit, proxies=_with_keys(proxies, names), needed={names.get(name, name) for name in credit.needed}
        ),
    )


def _with_keys(entries: Mapping[str, Value], names: Mapping[str, str]) -> dict[str, Value]:
    return {names.get(name, name): entry for name, entry in entries.items()}


def _with_value(spec: SpecT, key: str, names: Mapping[str, str]) -> SpecT:
    """The spec with the name under that key renamed."""
    name = getattr(spec, key)
    return spec.model_copy(update={key: names[name]}) if name in names else spec
