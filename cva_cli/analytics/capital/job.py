"""The job of `cva capital`: the chosen measures are checked, and then worked out into tables."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cva_cli.analytics.capital.ba_cva import Allocation, ba_cva
from cva_cli.analytics.capital.basic_approach import ba_cva_table, standalone_capital
from cva_cli.analytics.capital.book_exposure import book_exposure
from cva_cli.analytics.capital.cds_hedges import CdsHedge, cds_hedge_table, protection_of, read_cds_hedges
from cva_cli.analytics.capital.cva_sensitivities import factor_changes
from cva_cli.analytics.capital.factors import hedge_changes
from cva_cli.analytics.capital.floored_case import internal_model_eads, with_floored_margin_periods
from cva_cli.analytics.capital.held_margin import has_unstated_margin
from cva_cli.analytics.capital.parameters import Parameters, capital_settings, parameters_of
from cva_cli.analytics.capital.sa_ccr_tables import SA_CCR_TABLES, sa_ccr_tables
from cva_cli.analytics.capital.sa_cva import Factor
from cva_cli.analytics.capital.scope import CreditName, check_counterparties, credit_name, in_scope
from cva_cli.analytics.capital.standardised_approach import SA_CVA_TABLES, sa_cva
from cva_cli.analytics.capital.stated_choices import check_stated_choices
from cva_cli.analytics.capital.values import has_open_option
from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import stacked, text
from cva_cli.base.arrays import Columns
from cva_cli.base.errors import Findings, first_few
from cva_cli.engine.executor import Executor
from cva_cli.inputs.load import Inputs
from cva_cli.products.book import Book

MEASURES = "sa_ccr", "imm", "ba_cva", "sa_cva"
SIMULATED = frozenset({"imm", "sa_cva"})
CVA_MEASURES = frozenset({"ba_cva", "sa_cva"})
OTHER_HEDGES = "(other hedges)"  # stands for a counterparty, in the row of the hedges that are on none


def needs_model(inputs: Inputs, measures: Collection[str], book: Book) -> bool:
    """Whether anything depends on the model's parameters, which must then be fitted."""
    return (
        not SIMULATED.isdisjoint(measures) or has_unstated_margin(inputs.portfolio) or bool(has_open_option(book).any())
    )


def check_settings(case: Case, findings: Findings) -> None:
    """For `cva validate`: check the run file's `capital`, with the measures that its hedges are for."""
    settings = capital_settings(case.inputs)
    hedged = {"ba_cva": settings.cds_hedges is not None, "sa_cva": bool(settings.hedge_sensitivities)}
    CapitalJob.checked(case, [measure for measure, is_hedged in hedged.items() if is_hedged], findings)


@dataclass(frozen=True, eq=False)
class CapitalJob:
    """The measures that are wanted, with their inputs, which have been found sound."""

    case: Case  # its book has descriptions
    measures: frozenset[str]
    parameters: Parameters
    names: list[CreditName]  # the counterparties that bear a charge for CVA
    cds_hedges: list[CdsHedge] | None
    hedge_changes: dict[Factor, float]

    @staticmethod
    def checked(case: Case, measures: Collection[str], findings: Findings) -> "CapitalJob":
        """Raises InputError with every fault in what these measures read."""
        inputs, market, parameters = case.inputs, case.market, parameters_of(capital_settings(case.inputs).regime)
        names = [] if CVA_MEASURES.isdisjoint(measures) else in_scope(inputs, case.priced_book.counterparties)
        check_counterparties(inputs, names, findings)
        check_stated_choices(case, parameters, findings)
        cds = read_cds_hedges(inputs, market, set(names), parameters, findings) if "ba_cva" in measures else None
        changes = hedge_changes(inputs, market.currency, parameters, findings) if "sa_cva" in measures else {}
        findings.stop_on_faults()
        return CapitalJob(case, frozenset(measures), parameters, [credit_name(inputs, n) for n in names], cds, changes)

    @property
    def table_names(self) -> list[str]:
        """Those that `tables` gives. The internal model and BA-CVA bring the tables of SA-CCR with them."""
        measures = self.measures
        return [
            *SA_CCR_TABLES * (measures != {"sa_cva"}),
            *["ba_cva"] * ("ba_cva" in measures),
            *["ba_cva_hedges"] * (self.cds_hedges is not None),
            *SA_CVA_TABLES * ("sa_cva" in measures),
            *["cva_capital", "capital_allocation"] * bool(measures & CVA_MEASURES),
        ]

    def tables(self, executor: Executor, findings: Findings) -> dict[str, Columns]:
        """Work out every measure."""
        case, measures, parameters = self.case, self.measures, self.parameters
        counterparties = [each.name for each in self.names]
        simulated = with_floored_margin_periods(case, parameters, findings) if measures & SIMULATED else case
        tables, capital, errors = dict[str, Columns](), dict[str, Allocation](), dict[str, float]()
        if measures != {"sa_cva"}:
            exposure = book_exposure(case, parameters, executor, findings)
            internal = internal_model_eads(simulated, parameters, executor, findings) if "imm" in measures else None
            tables |= sa_ccr_tables(exposure, internal)
        if "ba_cva" in measures:
            standalone = standalone_capital(exposure, self.names, parameters)
            protection = None if self.cds_hedges is None else protection_of(self.cds_hedges, counterparties)
            capital["ba_cva_reduced"] = ba_cva(standalone, None, parameters)
            tables["ba_cva"] = ba_cva_table(exposure, self.names, protection, parameters)
            if self.cds_hedges is not None:
                capital["ba_cva_full"] = ba_cva(standalone, protection, parameters)
                tables["ba_cva_hedges"] = cds_hedge_table(self.cds_hedges)
        if "sa_cva" in measures:
            changes, sizes = factor_changes(simulated, self.names, parameters, executor)
            unmatched = self.hedge_changes.keys() - changes.keys()
            if idle := sorted({each.name for each in unmatched if each.risk_class != "credit_spread_delta"}):
                findings.warn(
                    f"No CVA depends on {first_few(idle)}, so the hedges' sensitivities there only add to SA-CVA."
                )
            capital["sa_cva"], errors["sa_cva"], own_tables = sa_cva(
                changes, self.hedge_changes, counterparties=counterparties, batch_sizes=sizes, parameters=parameters
            )
            tables |= own_tables
        if capital:
            tables["cva_capital"] = self._totals(capital, errors)
            tables["capital_allocation"] = stacked([self._split(*each, counterparties) for each in capital.items()])
        return tables

    def _totals(self, capital: Mapping[str, Allocation], errors: Mapping[str, float]) -> Columns:
        totals = np.array([allocation.total for allocation in capital.values()])
        return {
            "approach": np.array(list(capital), object),
            "capital": totals,
            "rwa": self.parameters.assets_per_capital * totals,
            "capital_se": np.ma.masked_invalid([errors.get(approach, np.nan) for approach in capital]),
            "currency": text(self.case.market.currency, len(capital)),
            "regime": text(capital_settings(self.case.inputs).regime, len(capital)),
        }

    def _split(self, approach: str, allocation: Allocation, counterparties: Sequence[str]) -> Columns:
        has_others = allocation.other_hedges != 0
        shares = np.append(allocation.by_counterparty, [allocation.other_hedges] * has_others)
        return {
            "approach": text(approach, len(shares)),
            "counterparty": np.array([*counterparties, *[OTHER_HEDGES] * has_others], object),
            "capital": shares,
            "rwa": self.parameters.assets_per_capital * shares,
        }
