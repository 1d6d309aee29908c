"""ORE's FloatingLegData: the index, and how its fixings make up a coupon's rate."""

from itertools import pairwise
from statistics import median_high

from cva_cli.inputs.schemas.values import Tenor
from cva_cli.ore import words
from cva_cli.ore.converted import Converted, Keys
from cva_cli.ore.elements import Element, UnsupportedError
from cva_cli.ore.indices import OreIndex, known_index
from cva_cli.ore.schedules import Schedule
from cva_cli.ore.steps import as_steps, by_period


def floating_keys(data: Element, schedule: Schedule, trade: Converted) -> Keys:
    """Our keys for the rate. One that is None is left out."""
    index = data.need("Index", known_index)
    trade.indices.add(index)
    spreads, gearings, caps, floors = (
        by_period(data.items(f"{tag}s", tag), schedule) for tag in ("Spread", "Gearing", "Cap", "Floor")
    )
    if len(set(gearings)) > 1:
        raise UnsupportedError("Gearings that change over time")
    for fixing in data.items("HistoricalFixings", "Fixing"):
        if (day := fixing.attribute("fixingDate", words.day)) is None:
            raise fixing.fault("fixingDate is missing", "Add it")
        trade.fixings.setdefault(index, {})[day] = fixing.value(words.number)
    several_fixings = data.get("HasSubPeriods", words.flag, False) or not index.tenor
    if data.get("IncludeSpread", words.flag, False) and several_fixings and any(spreads):
        raise UnsupportedError("IncludeSpread, which compounds the spread")
    if data.get("LocalCapFloor", words.flag, False) and not index.tenor and (caps or floors):
        raise UnsupportedError("LocalCapFloor, a cap or a floor on each night's rate")
    data.pass_over("TelescopicValueDates")  # it only speeds ORE up
    keys = {
        "index": index.name,
        "spread": as_steps(spreads, schedule) or None,
        "gearing": gearings[0] if gearings and gearings[0] != 1 else None,
        "cap": as_steps(caps, schedule),
        "floor": as_steps(floors, schedule),
    }
    if not index.tenor:
        return keys | _overnight_keys(data, index)
    data.refuse_unless("IsInArrears", words.flag, False)
    for tag in "Lookback", "RateCutoff":
        data.refuse_unless(tag, words.business_days, 0)
    lag = data.get("FixingDays", words.business_days, index.family.fixing_lag)
    if lag != index.family.fixing_lag:
        keys["fixing_lag"] = lag
        trade.warnings.append("A rate with FixingDays of its own is projected over its period, and not from its fixing")
    if data.get("IsAveraged", words.flag, False) and several_fixings:
        raise UnsupportedError("IsAveraged on a term index")
    if not several_fixings:
        return keys | _one_reset(index.tenor, schedule, trade)
    if caps or floors:
        raise UnsupportedError("HasSubPeriods with a cap or a floor")
    trade.warnings.append("Resets within a period roll on the leg's dates, which can be days from ORE's sub-periods")
    return keys


def is_like(years: float, tenor: Tenor) -> bool:
    """Whether a period is as long as a tenor, but for the adjustment of its dates."""
    return abs(years / tenor.rough_years - 1) <= 0.15


def _overnight_keys(data: Element, index: OreIndex) -> Keys:
    if not data.get("IsInArrears", words.flag, True):
        raise UnsupportedError("IsInArrears false on an overnight index, which takes the previous period's rate")
    # A tom-next index is published a day ahead, which is no lookback. Its fixings are dated by the night they are for.
    lookback = data.get("FixingDays", words.business_days, index.family.fixing_lag) - index.family.fixing_lag
    shift = data.get("Lookback", words.business_days, 0)
    if lookback < 0:
        raise UnsupportedError(f"FixingDays below those of {index.name}")
    if lookback and shift:
        raise UnsupportedError("Lookback together with FixingDays")
    return {
        "lookback": lookback or shift or None,
        "observation_shift": bool(shift) or None,
        "lockout": data.get("RateCutoff", words.business_days, 0) or None,
        "averaging": data.get("IsAveraged", words.flag, False) or None,
    }


def _one_reset(tenor: Tenor, schedule: Schedule, trade: Converted) -> Keys:
    """ORE fixes a period once however long it is, where we would compound several resets unless told otherwise."""
    frequency = words.period(schedule.rule_keys["frequency"]) if schedule.rule_keys else None
    usual_years = median_high((end - start).days for start, end in pairwise(schedule.dates)) / 365.25
    years = frequency.rough_years if frequency else usual_years
    if is_like(years, tenor):
        return {}
    if years > (1 if frequency else 1.5):
        raise UnsupportedError("one fixing for a period of over a year")
    trade.warnings.append(
        "A rate that is not paid as often as its tenor is projected over that tenor. By default ORE takes the period, "
        "so values can differ widely"
    )
    return {"reset_frequency": str(frequency or "1Y")} if years > tenor.rough_years else {}
