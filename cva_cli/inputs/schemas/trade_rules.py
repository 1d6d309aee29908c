"""Which keys each type of trade needs and takes, and which of them contradict each other.

The rules look only at which keys are given, so a book is checked once for each combination that it holds.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from cva_cli.inputs.schemas.trade_keys import REQUIRED

Keys: TypeAlias = frozenset[str]


def _keys(names: str) -> Keys:
    return frozenset(names.split())


# A key that holds this value counts as not given, so that an export can fill every column of every row.
NEUTRAL: dict[str, object] = {
    **dict.fromkeys(("spread", "payment_lag", "fixing_lag", "lookback", "lockout"), 0),
    **dict.fromkeys(("end_of_month", "observation_shift", "averaging", "fx_reset"), False),
    **dict.fromkeys(("compounding", "exchange"), "none"),
    "gearing": 1,
    "roll": "modified_following",
    "stub": "short_front",
    "first_caplet": True,
    "position": "long",
    "settlement": "physical",
    "flows": (),
}

OVERNIGHT_KEYS = _keys("lookback observation_shift lockout averaging")
TERM_KEYS = _keys("reset_frequency fixing_lag stub_indices")
FIXED_KEYS = _keys("fixed_rate compounding fixed_frequency fixed_day_count")
FLOATING_KEYS = _keys("index spread gearing cap floor float_frequency") | OVERNIGHT_KEYS | TERM_KEYS
ROLLING_KEYS = _keys("roll_day first_regular last_regular stub end_of_month")  # `dates` takes their place

_EVERY_TRADE = _keys("id type counterparty netting_set currency flows break_date own_value own_value_currency")
_SCHEDULE = _keys("notional start end frequency day_count calendar roll dates payment_lag payment_roll") | ROLLING_KEYS
_BOUNDS = _keys("cap floor")
_NOT_IN_SWAPTIONS = _BOUNDS | _keys("exchange fx_reset")
_SWAP = _SCHEDULE | FIXED_KEYS | FLOATING_KEYS | _keys("side legs exchange fx_reset")
_STRIP = _SCHEDULE | FLOATING_KEYS - _BOUNDS | _keys("position first_caplet")
_FX = "buy_currency buy_amount sell_currency sell_amount end"

# For each type: the keys that it needs when it has no legs, and the others that it takes.
_TYPES = {
    "swap": ("side notional end fixed_rate index", _SWAP - {"fx_reset"}),
    "swaption": (
        "side notional end fixed_rate index exercise",
        _SWAP - _NOT_IN_SWAPTIONS | _keys("position settlement"),
    ),
    "cap": ("notional end index strike", _STRIP),
    "floor": ("notional end index strike", _STRIP),
    "collar": ("notional end index cap floor", _STRIP),
    "fra": ("side notional start end fixed_rate index", _keys("day_count calendar roll fixing_lag")),
    "fx_forward": (_FX, _keys("settlement fixing_date")),
    "fx_swap": (_FX, _keys("start far_buy_amount far_sell_amount")),
    "fx_option": (f"{_FX} exercise", _keys("position settlement")),
}
_INSTEAD = {"strike": "fixed_rate", "fixed_rate": "strike", "side": "position", "position": "side"}
_INSTEAD |= {"cap": "strike", "floor": "strike", "notional": "buy_amount"}
_LEGS_IN_TABLES = "In a table, a cell under pay_KEY or receive_KEY gives the trade legs"


class KeyProblem(NamedTuple):
    """A key that is missing or out of place."""

    leg: int | None  # from 0; None for the trade itself
    key: str
    cause: str
    cure: str


def key_problems(trade_type: str | None, given: Keys, legs: tuple[Keys, ...]) -> list[KeyProblem]:
    """What is wrong with a trade that has the keys `given`, and legs with the keys in `legs`."""
    problems = [_missing(None, key, "Add it") for key in REQUIRED if key not in given]
    if trade_type is None:
        return problems
    needed, others = _TYPES[trade_type]
    taken = _EVERY_TRADE | _keys(needed) | others
    if legs and "legs" not in taken:
        cure = f"Give its keys on the trade itself. {_LEGS_IN_TABLES}"
        return [*problems, KeyProblem(None, "legs", f"{_a(trade_type)} has no legs", cure)]
    if legs and trade_type == "swap":
        taken |= {"fx_reset"}
    for key in sorted(given - taken):
        cure = f"Remove it, or write {_INSTEAD[key]} instead" if _INSTEAD.get(key) in taken - given else "Remove it"
        cure += ", or put it on one of two legs" if key == "fx_reset" else ""
        problems.append(KeyProblem(None, key, f"{key} does not apply to {_a(trade_type)}", cure))
    for key in needed.split():
        supplied = (legs and key != "exercise") or (key == "end" and "dates" in given)
        if key not in given and not supplied:
            problems.append(_missing(None, key, f"Add it: {_a(trade_type)} needs one"))
    if trade_type == "fx_swap" and not given & {"far_buy_amount", "far_sell_amount"}:
        problems.append(_missing(None, "far_buy_amount", "Add it, or far_sell_amount, or both"))
    problems += _contradictions(None, given & taken)
    return [*problems, *_leg_problems(trade_type, given, legs)] if legs else problems


def is_floating(trade: Keys, leg: Keys) -> bool:
    """Whether a leg has an index. Its own `fixed_rate` or `index` decides, and otherwise its trade's."""
    return "index" in leg or ("index" in trade and "fixed_rate" not in leg)


def _leg_problems(trade_type: str, given: Keys, legs: tuple[Keys, ...]) -> Iterator[KeyProblem]:
    if "side" in given:
        cure = f"Remove it, as each leg has its own. {_LEGS_IN_TABLES}"
        yield KeyProblem(None, "side", "side does not apply to a trade with legs", cure)
        return
    rates, clear = {"fixed_rate", "index"}, True
    for number, own in enumerate(legs):
        both, deciding = given | own, own & rates or given & rates
        if len(deciding) != 1:
            cause = "fixed_rate and index are both given" if deciding else "neither fixed_rate nor index is given"
            yield KeyProblem(number, "index", cause, "Give the leg exactly one of them")
            clear = False
            continue
        kind, foreign = ("floating", FIXED_KEYS) if is_floating(given, own) else ("fixed", FLOATING_KEYS)
        for key in sorted(own & foreign):
            yield KeyProblem(number, key, f"{key} does not apply to a {kind} leg", "Remove it")
        for key in sorted(own & _NOT_IN_SWAPTIONS) if trade_type == "swaption" else ():
            yield KeyProblem(number, key, f"{key} does not apply to a swaption", "Remove it")
        if "side" not in own:
            yield _missing(number, "side", "Write pay or receive")
        for key, substitute in ("notional", "fx_reset"), ("end", "dates"):
            if key not in both and substitute not in both:
                yield _missing(number, key, "Add it to the leg, or to the trade for every leg")
        yield from _contradictions(number, own | (given & {"dates"}))
    floating = [is_floating(given, own) for own in legs]
    for kind, keys, present in ("floating", FLOATING_KEYS, any(floating)), ("fixed", FIXED_KEYS, not all(floating)):
        for key in sorted(given & keys) if clear and not present else ():
            yield KeyProblem(None, key, f"{key} is for a {kind} leg, and the trade has none", "Remove it")


def _contradictions(leg: int | None, given: Keys) -> Iterator[KeyProblem]:
    """Keys that cannot stand together on one trade, or on one leg."""
    pairs = [("dates", key) for key in ("frequency", "fixed_frequency", "float_frequency", *sorted(ROLLING_KEYS))]
    pairs.append(("roll_day", "end_of_month"))
    if leg is not None:
        pairs += [("frequency", "fixed_frequency"), ("frequency", "float_frequency"), ("day_count", "fixed_day_count")]
    for first, second in pairs:
        if first in given and second in given:
            yield KeyProblem(leg, second, f"{first} and {second} are given together", "Keep one of them")


def _missing(leg: int | None, key: str, cure: str) -> KeyProblem:
    return KeyProblem(leg, key, f"{key} is missing", cure)


def _a(trade_type: str) -> str:
    return f"an {trade_type}" if trade_type.startswith("fx") or trade_type == "fra" else f"a {trade_type}"
