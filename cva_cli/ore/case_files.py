"""The market and run files of an import: all that ORE's files hold, and an open question for each thing they do not."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from cva_cli.base.errors import Place, first_few, refusal
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.ore.converted import Converted, History, Keys
from cva_cli.ore.indices import OreIndex, find_index
from cva_cli.ore.reports import CurvesReport
from cva_cli.ore.yaml_text import dumped, inline, open_question, section

_RATES = "{mean_reversion: ..., volatility: ...}"


@dataclass(frozen=True)
class MarketOptions:
    """What the user states on the command line, as the curves report does not."""

    today: date | None = None
    currency: str | None = None
    fx: dict[str, float] = field(default_factory=dict)  # by pair
    discounting: dict[str, str] = field(default_factory=dict)  # by currency, a column of the report


def index_definitions(indices: Iterable[OreIndex]) -> str:
    """The market file's key `indices`, for those that are not built in."""
    definitions = {index.name: index.definition() for index in sorted(indices, key=lambda index: index.name)}
    return section("indices", {name: definition for name, definition in definitions.items() if definition})


class CaseFiles:
    """Writes the text of both files, and lists in `missing` what the user has still to give."""

    def __init__(
        self, trades: list[Converted], csas: dict[str, Keys], report: CurvesReport, options: MarketOptions
    ) -> None:
        self._options = options
        self._indices = {index for trade in trades for index in trade.indices}
        self._counterparties = list(dict.fromkeys(trade.counterparty for trade in trades))
        currencies = {currency for trade in trades for currency in trade.currencies}
        currencies |= {csas[trade.netting_set]["currency"] for trade in trades if trade.netting_set in csas}
        self._currencies = sorted(currencies | {options.currency} if options.currency else currencies)
        self._base = options.currency or self._currencies[0]
        self._report = report.respelt([*self._currencies, *self._counterparties])
        self._index_columns = {index: name for name in self._report.names if (index := find_index(name))}
        self.missing: list[str] = []

    def market(self, fixings: dict[str, History]) -> str:
        """The long lists of numbers come last, after all that there is to fill in."""
        curves, discounting = self._discount_curves()
        absent = []
        for index in sorted(self._indices, key=lambda index: index.name):
            if index in self._index_columns:
                curves[index.name] = {"discount_factors": self._report.column(self._index_columns[index])}
            else:
                absent.append(index.name)
        absent += [name for name in discounting.values() if name not in curves]
        self._lack("a curve for", absent)
        questions = "".join(
            open_question(f"{name}: {self._blank_curve(name)}", "The report has no such curve. What is it?", 2)
            for name in absent
        )
        return "".join(
            [
                f"valuation_date: {self._options.today}\n",
                section("discounting", discounting),
                self._fx(),
                self._credit(),
                index_definitions(self._indices),
                "curves:\n" + questions + (dumped(curves, 2) if curves else ""),
                section("fixings", fixings),
            ]
        )

    def run(self) -> str:
        text = "market: market.yaml\nportfolio: portfolio.yaml\n"
        if self._options.currency or len(self._currencies) == 1:
            text += f"currency: {self._base}\n"
        else:
            self.missing.append("the currency of the results")
            text += open_question(f"currency: {self._base}", "Is this ORE's baseCurrency?")
        self.missing.append("the model")
        question = "What are the model's parameters?"
        if len(self._currencies) == 1:
            return text + open_question("model: {type: hull_white, " + _RATES[1:], question)
        text += "model:\n  type: cross_currency\n  rates:\n"
        text += "".join(open_question(f"{currency}: {_RATES}", question, 4) for currency in self._currencies)
        pairs = [self._base + currency for currency in self._currencies if currency != self._base]
        return text + "  fx:\n" + "".join(open_question(f"{pair}: {{volatility: ...}}", question, 4) for pair in pairs)

    def _lack(self, what: str, names: list[str]) -> None:
        if names:
            self.missing.append(f"{what} {first_few(names)}")

    @staticmethod
    def _blank_curve(name: str) -> str:
        return f"{{currency: {name[:3]}, zero_rates: ...}}" if name.endswith("-DISCOUNT") else "{zero_rates: ...}"

    def _discount_curves(self) -> tuple[Keys, dict[str, str]]:
        """The curves that discount, and the name of each currency's. ORE reports that one under the currency's code."""
        report, curves, names = self._report, {}, {}
        for currency, column in self._options.discounting.items():
            index = find_index(column)
            if column not in report.names:
                cure = suggestion(column, report.names)
                raise refusal(Place("--discount"), f"{report.file} has no column {column}", cure)
            if currency not in self._currencies or (index and index.currency != currency):
                cause = (
                    f"{column} is not a {currency} curve"
                    if currency in self._currencies
                    else f"nothing is in {currency}"
                )
                raise refusal(Place("--discount"), cause, "Correct it, or leave it out")
        for currency in self._currencies:
            column, names[currency] = self._options.discounting.get(currency, currency), f"{currency}-DISCOUNT"
            if column not in report.names:
                continue
            curve = {"discount_factors": report.column(column)}
            # Where an index has the same curve it is one curve, which a bump then moves as one.
            same = [
                index
                for index, name in self._index_columns.items()
                if index.currency == currency and report.are_equal(name, column)
            ]
            if index := find_index(column) or min(same, key=lambda each: each.tenor is not None, default=None):
                self._indices.add(index)
                names[currency] = index.name
            curves[names[currency]] = curve if index else {"currency": currency, **curve}
        return curves, names

    def _fx(self) -> str:
        """The rates that were given, and a question for each currency that they do not link to the run's."""
        given, linked = self._options.fx, {self._base}
        for _ in given:
            linked.update(*({pair[:3], pair[3:]} for pair in given if linked & {pair[:3], pair[3:]}))
        pairs = [self._base + currency for currency in self._currencies if currency not in linked]
        self._lack("the spot rate of", pairs)
        lines = [f"  {pair}: {inline(rate)}\n" for pair, rate in given.items()]
        lines += [open_question(f"{pair}: ...", f"What does one {pair[:3]} cost in {pair[3:]}?", 2) for pair in pairs]
        return "fx:\n" + "".join(lines) if lines else ""

    def _credit(self) -> str:
        """The report has a survival curve for each name that ORE's market knows, but no recovery rate."""
        text, report = "credit:\n", self._report
        known = [name for name in self._counterparties if name in report.names and name not in self._currencies]
        self._lack("the recovery of", known)
        self._lack("the credit curve and recovery of", [name for name in self._counterparties if name not in known])
        for name in self._counterparties:
            if name in known:
                question = open_question("recovery: ...", "Which recovery rate has ORE's market data?", 4)
                text += f"  {inline(name)}:\n" + question + dumped({"survival": report.column(name)}, 4)
            else:
                text += open_question(f"{inline(name)}: {{recovery: ..., cds: ...}}", "What is its credit curve?", 2)
        return text
