"""`cva import`: other systems' files, converted to ours."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from cva_cli.base.errors import Place, refusal
from cva_cli.cli.log import log
from cva_cli.cli.options import LogFormat, Logs, Quiet, parse_date, parse_folder
from cva_cli.cli.session import Session, warn

imports = typer.Typer(rich_markup_mode=None, no_args_is_help=True, help="Convert another system's files.")


@imports.command()
def ore(
    portfolio: Annotated[Path, typer.Argument(metavar="PORTFOLIO.xml", help="ORE's portfolio file.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", parser=parse_folder, help="Where to write our files.")],
    netting: Annotated[Path | None, typer.Option(metavar="FILE", help="ORE's netting file, for the CSAs.")] = None,
    curves: Annotated[
        Path | None, typer.Option(metavar="FILE", help="ORE's curves report. Also draft market.yaml and run.yaml.")
    ] = None,
    valuation_date: Annotated[
        date | None, typer.Option(metavar="DATE", parser=parse_date, help="ORE's asofDate, which --curves needs.")
    ] = None,
    fixings: Annotated[Path | None, typer.Option(metavar="FILE", help="ORE's file of past fixings.")] = None,
    npv: Annotated[Path | None, typer.Option(metavar="FILE", help="ORE's npv report, to reconcile against.")] = None,
    currency: Annotated[str | None, typer.Option(metavar="CODE", help="ORE's baseCurrency.")] = None,
    fx: Annotated[
        list[str] | None, typer.Option(metavar="PAIR=RATE", help="A spot rate, as in EURUSD=1.15. May repeat.")
    ] = None,
    discount: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE=COLUMN", help="Discount a currency on another column of the report. May repeat."),
    ] = None,
    skip_unsupported: Annotated[
        bool, typer.Option("--skip-unsupported", help="Leave out the trades that we cannot express, and list them.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files of an earlier import.")] = False,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Convert the files of the Open Source Risk Engine."""
    with Session(quiet, log_format).running():
        from cva_cli.ore.case_files import MarketOptions
        from cva_cli.ore.importing import SKIPPED, ImportRequest, convert, write_files

        if curves and not valuation_date:
            cure = "Give the asofDate of ORE's run as --valuation-date"
            raise refusal(Place("--curves"), "the report does not state its valuation date", cure)
        for option, value in ("--currency", currency), ("--fx", fx), ("--discount", discount):
            if value and not curves:
                raise refusal(Place(option), "it has no use without --curves", "Give --curves too, or leave it out")
        if currency and not re.fullmatch("[A-Za-z]{3}", currency):
            raise refusal(Place("--currency"), f"{currency} is not a currency code", "Write one such as EUR")
        rates = _assignments("--fx", fx, r"([A-Z]{3}/?[A-Z]{3})=((?=.*[1-9])[0-9]*\.?[0-9]+)", "EURUSD=1.15")
        market = MarketOptions(
            today=valuation_date,
            currency=currency and currency.upper(),
            fx={pair: float(rate) for pair, rate in rates.items()},
            discounting=_assignments("--discount", discount, r"([A-Z]{3})=(.+)", "EUR=EUR-EONIA"),
        )
        request = ImportRequest(
            portfolio,
            netting=netting,
            curves=curves,
            fixings=fixings,
            npv=npv,
            market=market,
            skip_unsupported=skip_unsupported,
        )
        imported = convert(request)
        write_files(imported.files, out, overwrite)
        warn(imported.warnings)
        count = f"{imported.converted:,} of {imported.converted + imported.skipped:,} trades"
        rest = f", and {SKIPPED} lists the others" if imported.skipped else ""
        log.info(f"Wrote {out / 'portfolio.yaml'} with {count}{rest}. {imported.next_step}.")


def _assignments(option: str, written: list[str] | None, pattern: str, example: str) -> dict[str, str]:
    """The values of an option that repeats, each by the currency or the pair before its equals sign."""
    values: dict[str, str] = {}
    for text in written or ():
        if not (found := re.fullmatch(pattern, text, re.IGNORECASE)):
            raise refusal(Place(option), f"{text} cannot be read", f"Write it as in {example}")
        if values.setdefault(found[1].upper().replace("/", ""), found[2]) != found[2]:
            raise refusal(Place(option), f"{found[1]} is given twice", "Keep one of them")
    return values
