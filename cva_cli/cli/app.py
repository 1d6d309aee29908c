"""The list of commands."""

from typing import Annotated

import typer

from cva_cli.base.version import __version__
from cva_cli.cli import capital_command, explain_command, file_commands, job_commands, whatif_command
from cva_cli.cli.import_commands import imports

# Plain help, as rich alone takes longer to import than --help may.
app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cva {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def cva(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Counterparty exposure and CVA for books of interest-rate and FX trades.

    \b
    To start: cva init demo && cva run demo/run.yaml --out out

    Exit status: 0 done; 1 an unexpected failure; 2 bad input or usage; 3 done, but a check failed or a limit is
    breached.
    """


for command in (
    job_commands.run,
    job_commands.validate,
    job_commands.cashflows,
    file_commands.init,
    job_commands.calibrate,
    job_commands.check,
    job_commands.sensitivities,
    job_commands.stress,
    whatif_command.whatif,
    capital_command.capital,
    file_commands.diff,
    explain_command.explain,
    file_commands.report,
    file_commands.schema,
):
    app.command()(command)
app.add_typer(imports, name="import")
