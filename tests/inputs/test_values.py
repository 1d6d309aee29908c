from datetime import date

import pytest

from cva_cli.inputs.schemas.market_file import CDS_SPREAD, HAZARD_RATE
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.value_types import AMOUNT, DATE, LOGNORMAL_VOLATILITY, PILLAR, RATE
from cva_cli.inputs.schemas.values import Tenor

MARCH_15 = date(2027, 3, 15)


@pytest.mark.parametrize(
    ("kind", "written", "value"),
    [
        *[(RATE, text, 0.021) for text in ("0.021", "2.1%", "2.1 %", "2,1%", "210bp", "210 BPS", "2.1e-2", ".021")],
        *[(RATE, text, -0.0025) for text in ("-0.25%", "\u22120.25%", "(0.25%)", "-25bp")],
        *[
            (AMOUNT, text, 25e6)
            for text in ("25e6", "2.5E+7", "25,000,000", "25_000_000", "25\xa0000\xa0000", "25'000'000")
        ],
        (AMOUNT, "010", 10),
        (AMOUNT, "1.250", 1.25),
        (AMOUNT, "1.250,5", 1250.5),
        (HAZARD_RATE, "150%", 1.5),
        (CDS_SPREAD, "12000bp", 1.2),
        (LOGNORMAL_VOLATILITY, "1.2", 1.2),
        *[(DATE, text, MARCH_15) for text in ("2027-03-15", "20270315", "15-Mar-2027", "15.03.2027", "March 15, 2027")],
        *[(DATE, text, MARCH_15) for text in ("15/03/2027", "3/15/2027", "2027/3/15", "2027-03-15 00:00:00")],
        (DATE, "03.04.2027", date(2027, 4, 3)),
        (PILLAR, "10bd", Tenor(10, "BD")),
        (PILLAR, "6 Months", Tenor(6, "M")),
    ],
)
def test_value_is_read(kind, written, value):
    assert kind.read(written, Notation()) == value


@pytest.mark.parametrize(
    ("kind", "written", "said"),
    [
        *[
            (RATE, text, "not a number")
            for text in (".nan", "NaN", "inf", "true", True, "1:30", "0x10", "", "%", "1,2,3")
        ],
        (RATE, float("nan"), "not a finite number"),
        (AMOUNT, "1e999", "not a finite number"),
        (RATE, "2.5", "Write 2.5%"),
        (RATE, "1", "Write 1%"),
        (HAZARD_RATE, "1.5", "150% to confirm"),
        (CDS_SPREAD, "104", "104bp"),
        (LOGNORMAL_VOLATILITY, "78.63", "Write 78.63%"),
        (AMOUNT, "5%", "not a rate"),
        (AMOUNT, "1,250", "1250.0 or as 1.25"),
        (AMOUNT, "1,00,000", "not a number"),
        (DATE, "03/04/2027", "2027-04-03 or as 2027-03-04"),
        (DATE, "15-Mar-27", "two digits"),
        (DATE, "2027-02-30", "not a date"),
        (DATE, "46461", "not a date"),
        (DATE, "2027-03-15 23:00:00", "not a date"),
        (PILLAR, "1.5Y", "not a date"),
    ],
)
def test_value_is_refused(kind, written, said):
    with pytest.raises(InvalidError) as caught:
        kind.read(written, Notation())
    [problem] = caught.value.problems
    assert said in f"{problem.cause}. {problem.cure}"
