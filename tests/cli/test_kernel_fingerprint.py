"""A kernel is compiled again after a change to what it is built from, in whichever file, and after no other."""

import sys
from types import ModuleType

import numba
import pytest

from cva_cli.base.kernel_fingerprint import fingerprint

SOURCES = {
    "fingerprinted_constants": """
from typing import NamedTuple
import numpy as np

SCALE, SHIFT, UNUSED = 2.0, 3.0, 4.0
WEIGHTS = np.zeros(2000)

class Pair(NamedTuple):
    left: float; right: float

class Nest(NamedTuple):
    pair: Pair
    count: int

class Answer(NamedTuple):
    value: float; error: float

def plain_python():
    return "one"
""",
    "fingerprinted_helpers": """
from cva_cli.base.jit import helper
from fingerprinted_constants import SCALE, WEIGHTS

@helper
def inner(x, power=2):
    return SCALE * x**power + WEIGHTS[1000]

@helper
def outer(x):
    return inner(x) + 10

@helper
def never_called(x):
    return x + 20
""",
    "fingerprinted_kernel": """
import fingerprinted_constants as constants
from cva_cli.base.jit import kernel
from fingerprinted_helpers import outer

@kernel
def compute(nest):
    "What it does."
    return constants.Answer(value=outer(nest.pair.left) - constants.SHIFT, error=0.0)
""",
}


def fingerprint_after(monkeypatch, old="", new=""):
    assert old in "".join(SOURCES.values())
    for name, source in SOURCES.items():
        monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
        exec(source.replace(old, new), vars(module))
    argument = module.constants.Nest(module.constants.Pair(1.0, 2.0), 3)
    return fingerprint(module.compute, (numba.typeof(argument),))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (") - constants", ") + constants"),
        ("+ 10", "+ 11"),
        ("power=2", "power=3"),
        ("2.0, 3.0", "2.5, 3.0"),
        ("3.0, 4.0", "3.5, 4.0"),
        ("np.zeros(2000)", "1.0 * (np.arange(2000) == 1000)"),
        ("left: float; right: float", "right: float; left: float"),
        ("value: float; error: float", "error: float; value: float"),
    ],
)
def test_a_change_to_what_the_kernel_uses_shows(monkeypatch, old, new):
    assert fingerprint_after(monkeypatch, old, new) != fingerprint_after(monkeypatch)


@pytest.mark.parametrize(
    ("old", "new"),
    [("4.0", "5.0"), ('"one"', '"two"'), ("+ 20", "+ 21"), ("What it does", "More"), ("@", "# a comment\n@")],
)
def test_other_changes_do_not(monkeypatch, old, new):
    assert fingerprint_after(monkeypatch, old, new) == fingerprint_after(monkeypatch)
