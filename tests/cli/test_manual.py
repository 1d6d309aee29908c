"""What the manual tells users to type works, and its figures are those of the code."""

import re
import shlex
from pathlib import Path

from cva_cli.specs import limits

DOCS = Path(__file__).parents[2] / "docs"


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


def test_the_first_session_and_the_python_example(cva, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in block("commands.md", "sh").splitlines():
        cva(*shlex.split(line)[1:])
    exec(block("python.md", "python"))
    assert "Acme-ISDA" in capsys.readouterr().out


def test_every_limit_is_stated():
    section = (DOCS / "operations.md").read_text().partition("| what | limit |")[2].partition("\n## ")[0]
    units = {"": 1, " MiB": 2**20, " GiB": 2**30}
    stated = {int(number.replace(",", "")) * units[unit] for number, unit in re.findall(r"(\d[\d,]*)( .iB)?", section)}
    assert stated == {value for name, value in vars(limits).items() if name.isupper() and name != "MEBIBYTE"}
