"""What the manual tells users to type works, and it defines all that they can type or read."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main

import cva_cli
from cva_cli.cli.app import app
from cva_cli.inputs.schemas import limits

PROJECT = Path(__file__).parents[2]
DOCS = PROJECT / "docs"
PAGES = {str(page.relative_to(PROJECT)): page.read_text() for page in [PROJECT / "README.md", *DOCS.rglob("*.md")]}
# Those that need more than their commands, or that have a test of their own here or beside their feature.
TESTED_APART = "tutorial", "quoting-a-trade", "hedging", "own-exports", "from-ore", "capital"
SIMULATING = {"run", "sensitivities", "stress", "whatif", "check"}
QUICK = "--set=simulation={paths: 512, grid: 1Y}", "--set=cva.formula=trapezoid"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(page):
    return [line for line in "".join(blocks(page, "sh")).splitlines() if line.startswith("cva ")]


@pytest.fixture
def follow(cva, tmp_path, monkeypatch):
    """Runs command lines on few paths, as in a clone. A line's comment may name a status other than 0."""
    monkeypatch.chdir(tmp_path)
    for name in "configs", "sample_data":
        (tmp_path / name).symlink_to(PROJECT / name)

    def run(lines):
        log = ""
        for line in lines:
            _, command, *arguments = shlex.split(line, comments=True)
            status = int(line.partition("# ends with status ")[2] or 0)
            log += cva(command, *arguments, *QUICK * (command in SIMULATING), status=status).stderr
        return log

    return run


@pytest.mark.parametrize(
    "page", [page for page in sorted(PAGES) if commands(page) and Path(page).stem not in TESTED_APART]
)
def test_a_pages_commands_run(follow, page):
    follow(commands(page))
    assert list(Path().rglob("manifest.json"))


def test_the_tutorial_and_the_python_example(follow, capsys):
    assert "warning" not in follow(commands("docs/tutorial.md"))
    assert Path("out/report.html").exists()
    exec(blocks("docs/reference/python.md", "python")[0].replace("paths=50000", "paths=64"))
    assert "Acme-ISDA" in capsys.readouterr().out


def test_the_tutorial_in_two_currencies(follow):
    lines = [line.replace("volatility=1%", "fx.EURUSD.volatility=10%") for line in commands("docs/tutorial.md")[1:]]
    # Those two are slow, and the report's tests run them in several currencies.
    quick = [line for line in lines if line.split()[1] not in ("sensitivities", "report")]
    assert "warning" not in follow(["cva init demo --currencies", *quick])
    before, after = cva_cli.read_output("out"), cva_cli.read_output("higher")
    assert set(before["trades"].currency) == {"EUR", "USD"}
    assert (after["cva"].cva > before["cva"].cva).all()


def test_the_guides_to_quoting_and_hedging(follow):
    follow(commands("docs/guides/quoting-a-trade.md") + commands("docs/guides/hedging.md")[1:])
    compared = cva_cli.read_output("compare")["whatif"].set_index("netting_set").incremental_cva
    assert compared["Acme-ISDA"] < 0 < compared["Borealis-ISDA"]
    assert {"swap", "cds"} <= set(cva_cli.read_output("risk")["hedges"].instrument)


def test_the_guide_to_proxies(follow):
    Path("proxies.yaml").write_text(blocks("docs/guides/proxy-credit.md", "yaml")[0])
    assert "default proxy" in follow(["cva run proxies.yaml --out out"])
    assert set(cva_cli.read_output("out")["cva"].proxy) == {"BBB-Industrials", "Unrated"}


def test_what_make_run_runs(follow):
    follow([re.search(r"\nrun:.*\n\t\S+/(cva .*)\n", (PROJECT / "Makefile").read_text())[1]])
    assert "Spain" in Path("out/cva.csv").read_text()


def test_every_link_leads_somewhere():
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", text):
            target = (PROJECT / page).parent / name if name else PROJECT / page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, (page, anchor)


def test_the_readme_lists_every_page():
    assert set(PAGES) - set(re.findall(r"\]\((.*?)\)", PAGES["README.md"])) == {"README.md"}


def test_the_tests_that_the_validation_names_exist():
    names = re.findall(r"`([\w/]*test_\w+\.py)`", PAGES["docs/validation.md"])
    assert names
    assert [name for name in names if not any((PROJECT / "tests").rglob(name))] == []


def test_every_command_and_option_is_listed():
    page = PAGES["docs/reference/commands.md"]
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`cva {name} " in page
        for option in (each.opts[0] for each in command.params if each.param_type_name == "option"):
            assert re.search(rf"^\| `{option}[ `]", page, re.MULTILINE), option


def test_every_column_is_defined(cva, example):
    more = ["--set=limits={Acme: 1e9}", "--set=output.paths=2", "--set=cva.without_netting=true", "--out=out"]
    for command in ["run"], ["sensitivities"], ["stress", "scenarios.yaml"], ["whatif", "new_trades.yaml"]:
        cva(command[0], "run.yaml", *command[1:], *more)
    defined = set(re.findall(r"`(\w+)`", PAGES["docs/reference/outputs.md"]))
    for name, table in cva_cli.read_output("out").items():
        columns = () if name.endswith("_terms") else table  # those are keys of the input
        assert {name, *(column.removesuffix("_se").replace("pfe_99", "pfe_95") for column in columns)} <= defined


def test_every_limit_is_stated():
    section = PAGES["docs/reference/operations.md"].partition("| what | limit |")[2].partition("\n## ")[0]
    units = {"": 1, " MiB": 2**20, " GiB": 2**30}
    stated = {int(number.replace(",", "")) * units[unit] for number, unit in re.findall(r"(\d[\d,]*)( .iB)?", section)}
    assert stated == {value for name, value in vars(limits).items() if name.isupper() and name != "MEBIBYTE"}
