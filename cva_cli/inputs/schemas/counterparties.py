"""What the portfolio file says of each counterparty."""

from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias

from cva_cli.inputs.schemas.containers import Spec, converted, either, is_mapping, nested
from cva_cli.inputs.schemas.market_words import spellings
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.value_types import FLAG, NAME, choice, number

Sector: TypeAlias = Literal[
    "sovereign", "local_government", "financial", "industrial", "consumer", "technology", "health_utilities", "other"
]
Quality: TypeAlias = Literal["investment_grade", "high_yield", "unrated"]

# The trades that the Basel framework's table of risk weights (MAR50.16) lists under each sector.
_SECTORS = spellings(
    {
        "sovereign": "sovereigns, central bank, multilateral development bank",
        "local_government": "municipal, education, public administration",
        "financial": "financials, finance, bank, banks, banking, insurance",
        "industrial": "industrials, industry, basic materials, materials, energy, agriculture, manufacturing, mining",
        "consumer": "consumer goods, consumer services, consumer staples, consumer discretionary, "
        "transport, transportation",
        "technology": "tech, information technology, telecom, telecoms, telecommunications",
        "health_utilities": "health, health care, utilities, utility",
    }
)
# A hyphen does not count in a word, so BBB stands for BBB- too.
_QUALITIES = spellings(
    {
        "investment_grade": "IG, AAA, AA+, AA, A+, A, BBB+, BBB, Aa1, Aa2, Aa3, A1, A2, A3, Baa, Baa1, Baa2, Baa3",
        "high_yield": "HY, BB+, BB, B+, B, CCC+, CCC, CC, C, Ba, Ba1, Ba2, Ba3, B1, B2, B3, Caa, Caa1, Caa2, Caa3, Ca",
        "unrated": "NR, not rated",
    }
)
QUALITY = choice(Quality, _QUALITIES)
_SCALE = number(0, 100, bare=20, exclude=(0,))


class ProxySpec(Spec):
    """Another name's entry under `credit`, which stands in for a counterparty's own."""

    credit_curve: Annotated[str, NAME]
    spread_scale: Annotated[float, _SCALE] = 1.0


PROXY = either(is_mapping, nested(ProxySpec), converted(NAME, lambda name: ProxySpec(credit_curve=name)))


class CounterpartySpec(Spec):
    """An entry under `counterparties`: a proxy for its credit, and what the capital rules ask about it."""

    sector: Annotated[Sector | None, choice(Sector, _SECTORS)] = None
    quality: Annotated[Quality | None, QUALITY] = None
    group: Annotated[str | None, NAME] = None  # shared by names that are legally related
    region: Annotated[str | None, NAME] = None
    clearing_house: Annotated[bool, FLAG] = False
    exempt: Annotated[bool, FLAG] = False  # from the capital charge for CVA
    member_state: Annotated[bool, FLAG] = False  # the central government or central bank of one, in the EU
    credit_curve: Annotated[str | None, NAME] = None
    spread_scale: Annotated[float, _SCALE] = 1.0

    def conflicts(self) -> Iterator[Problem]:
        if self.spread_scale != 1 and self.credit_curve is None:
            cure = "Add the entry under credit that it scales, which may be the counterparty's own"
            yield Problem("spread_scale is given without credit_curve", cure, ("spread_scale",))
