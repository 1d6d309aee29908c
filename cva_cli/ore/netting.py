"""ORE's netting file, as our netting sets and their CSAs."""

from pathlib import Path

from cva_cli.base.errors import Findings, first_few
from cva_cli.inputs.readers.files import Reading
from cva_cli.ore import words
from cva_cli.ore.converted import Converted, Keys, given
from cva_cli.ore.elements import Element, UnsupportedError, read_xml
from cva_cli.ore.indices import find_index

_POSTING = words.one_of("Bilateral", {"two_way": "Bilateral", "counterparty_only": "CallOnly", "own_only": "PostOnly"})


def netting_set_id(element: Element) -> str:
    """The netting set that an Envelope or a NettingSet names, or "" if it names none."""
    details = element.find("NettingSetDetails")
    flat = element.get("NettingSetId", str, "")
    if details is None:
        return flat
    # To ORE, sets that differ in any of these are different sets.
    parts = "NettingSetId", "AgreementType", "CallType", "InitialMarginType", "LegalEntityId"
    return " ".join(filter(None, (details.get(tag, str, "") for tag in parts)))


def read_csas(path: Path, trades: list[Converted], reading: Reading) -> dict[str, Keys]:
    """The CSA of each of the trades' netting sets that has one. A CSA that we cannot express marks its trades."""
    findings, used = reading.findings, {trade.netting_set for trade in trades} - {""}
    csas, features, seen = {}, {}, set()
    for element in read_xml(path, "NettingSetDefinitions", "NettingSet", reading):
        with findings.recording():
            if not (name := netting_set_id(element)) or name in seen:
                cause = f"{name} is defined twice" if name else "NettingSetId is missing"
                raise element.fault(cause, "Give each netting set an id of its own")
            seen.add(name)
            try:
                if name in used and (csa := _read_csa(element, name, findings)):
                    csas[name] = csa
            except UnsupportedError as feature:
                features[name] = f"{feature}, in the netting set {name}"
    for trade in trades:
        if trade.netting_set in features:
            trade.refuse_feature(features[trade.netting_set])
    if undefined := sorted(used - seen):
        findings.warn(f"These netting sets are not in {path}, and so have no CSA: {first_few(undefined)}")
    return csas


def _read_csa(element: Element, name: str, findings: Findings) -> Keys | None:
    """None if the netting set has no CSA in force."""
    element.pass_over("Counterparty")  # the trades name it
    stated = element.find("CSADetails") is not None
    csa = None
    if element.get("ActiveCSAFlag", words.flag, stated):
        details = element.child("CSADetails")
        csa = _terms(details)
        for warning in _approximations(details, csa["currency"]):
            findings.warn(f"The CSA of {name} {warning}")
    else:
        element.pass_over("CSADetails")
    element.refuse_unread()
    return csa


def _terms(details: Element) -> Keys:
    posting, frequencies = details.get("Bilateral", _POSTING, "two_way"), details.child("MarginingFrequency")
    calls = frequencies.need("CallFrequency", words.period)
    if frequencies.need("PostFrequency", words.period) != calls:
        raise UnsupportedError("a PostFrequency other than the CallFrequency")
    independent_amount = 0.0
    if independent := details.find("IndependentAmount"):
        independent.refuse_unless("IndependentAmountType", str.upper, "FIXED")
        independent_amount = independent.get("IndependentAmountHeld", words.number, 0.0)
    theirs, ours = (details.get(f"Threshold{side}", words.number, 0.0) for side in ("Receive", "Pay"))
    return given(
        {
            "currency": details.need("CSACurrency", words.currency),
            "posting": posting,
            "threshold": None if posting == "own_only" else theirs,
            "own_threshold": None if posting == "counterparty_only" else ours,
            "minimum_transfer": details.get("MinimumTransferAmountReceive", words.number, 0.0),
            "own_minimum_transfer": details.get("MinimumTransferAmountPay", words.number, 0.0),
            "independent_amount": independent_amount,
            "call_frequency": "1BD" if str(calls) == "1D" else str(calls),
            "margin_period": str(details.need("MarginPeriodOfRisk", words.period)),
        }
    )


def _approximations(details: Element, currency: str) -> list[str]:
    """The terms that our CSA leaves out, each as the end of a sentence."""
    warnings = []
    written = details.get("Index", str, "")
    if written and ((index := find_index(written)) is None or index.tenor or index.currency != currency):
        warnings.append(f"pays {written} on collateral, which is taken to earn the short rate of {currency}")
    spreads = [details.get(f"CollateralCompoundingSpread{side}", words.number, 0.0) for side in ("Receive", "Pay")]
    if any(spreads):
        warnings.append("pays a spread on collateral, which is left out")
    eligible = details.find("EligibleCollaterals")
    if eligible and {each.value(words.currency) for each in eligible.items("Currencies", "Currency")} - {currency}:
        warnings.append(f"allows collateral in other currencies, but all of it is taken as cash in {currency}")
    if details.get("ApplyInitialMargin", words.flag, False):
        warnings.append(
            "has initial margin, whose terms are not in the file. It is left out until you add initial_margin"
        )
    # These only steer ORE's own reports of margin.
    details.pass_over("InitialMarginType", "CalculateIMAmount", "CalculateVMAmount", "NonExemptIMRegulations")
    return warnings
