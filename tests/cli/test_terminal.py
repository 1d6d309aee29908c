import os
import pty
import re
from contextlib import suppress

import pytest

from cva_cli import read_output
from cva_cli.cli import log
from cva_cli.cli.session import Session
from cva_cli.cli.terminal_tables import Summary, print_summary

NAME = "[red]Acme[/]"


@pytest.mark.parametrize(
    ("command", "table", "column"),
    [
        ("run run.yaml", "cva", "cva"),
        ("sensitivities run.yaml", "sensitivities", "cva_change"),
        ("whatif run.yaml new_trades.yaml", "whatif", "incremental_cva"),
    ],
)
def test_a_summary_shows_the_tables_figures_and_names_as_text(cva, example, monkeypatch, command, table, column):
    monkeypatch.setattr(Session, "summarises", True)
    for path in example.glob("*.yaml"):
        path.write_text(re.sub(r"Acme(?!-)", f"'{NAME}'", path.read_text()))
    larger = "--set=portfolio.trades.0.notional=1e9"  # so that every figure is shown to three digits
    line = next(
        line for line in cva(*command.split(), larger, "--out", "out").stdout.splitlines() if line.startswith(NAME)
    )
    figure = read_output("out")[table].query("counterparty == @NAME")[column].iloc[-1]
    shown = [float(cell.replace(",", "")) for cell in re.findall(r"-?[\d,]+\.?\d*", line)]
    assert pytest.approx(figure, rel=0.01) in shown


@pytest.mark.parametrize(
    ("command", "word"), [("check run.yaml", "discount_factor"), ("stress run.yaml scenarios.yaml", "crisis")]
)
def test_other_summaries_have_a_row_for_each_group(cva, example, monkeypatch, command, word):
    monkeypatch.setattr(Session, "summarises", True)
    assert cva(*command.split(), "--out", "out").stdout.count(f"\n{word} ") == 1


def test_exposure_past_the_last_pillar_of_a_limit_is_explained(cva, example, monkeypatch):
    monkeypatch.setattr(Session, "summarises", True)
    printed = cva("run", "run.yaml", "--set=limits.Acme={pfe: {1Y: 1e9}}", "--out", "out", status=3).stdout
    assert re.search(r"zero after its last pillar.*Acme +2027-07-01", printed, re.DOTALL)


def test_headings_give_way_before_names_on_a_narrow_terminal(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    columns = {"name": "Set", "cost": "Replacement cost", "ead": "Internal model"}
    print_summary(Summary("EAD", columns, [{"name": "Borealis-ISDA-2002", "cost": 100.0, "ead": 200.0}]), "sa_ccr")
    assert "Borealis-ISDA-2002" in capsys.readouterr().out


def test_a_name_cannot_steer_the_terminal_or_forge_a_log_line(cva, example):
    log = cva("run", "run.yaml", "--out", "out", "--counterparty", "a\x1b[2J\nb", status=2).stderr
    assert "\x1b" not in log
    assert log.count("\n") == 1


def test_a_terminal_gets_a_progress_bar_and_a_summary_without_colour(example, start):
    ours, theirs = pty.openpty()
    environment = os.environ | {"NO_COLOR": "1", "TERM": "xterm-256color"}
    process = start("-m", "cva_cli", "run", "run.yaml", "--out", "out", stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    screen = b""
    with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
        while shown := terminal.read(4096):
            screen += shown
    assert process.wait() == 0
    assert b"Simulating" in screen
    assert b"Peak PFE 95%" in screen
    assert not re.search(rb"\x1b\[(\d+;)*[349]\d(;\d+)*m", screen)


def test_the_shell_completes_commands_without_loading_the_engine(start):
    words = {"_CVA_COMPLETE": "complete_bash", "COMP_WORDS": "cva sens", "COMP_CWORD": "1"}
    printed, imports = start("-X", "importtime", "-m", "cva_cli", env=os.environ | words).communicate()
    assert printed.split() == ["sensitivities"]
    assert not re.search(r"\| +(numpy|rich)$", imports, re.MULTILINE)


def test_a_terminal_breaks_log_lines_between_words(monkeypatch, capsys):
    monkeypatch.setattr(log, "_terminal_width", lambda: 40)
    message = "The netting set Acme-ISDA-2002 has no agreement in /a/path/that/is/longer/than/the/terminal/is/wide.yaml"
    with log.logging_to_stderr(log.LogFormat.TEXT, quiet=False):
        log.log.warning(message)
    lines = capsys.readouterr().err.splitlines()
    assert " ".join(lines).split()[2:] == message.split()
    assert max(map(len, lines[:-1])) <= 40
