"""The arithmetic of margin on the paths: a call, the collateral that a default finds, and the way back from it.

As in paragraph 2 of ISDA's 1995 Credit Support Annex, with value V and independent amount A, we are to hold

    max(V + A - threshold, 0) - max(-V - A - own threshold, 0)

What that is at V = 0 is the standing amount, and the rest is the variation margin. The balance holds both. It is as
it counts in a call, and is discounted in its own currency, so the interest on it leaves it as it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.margin.agreement import Agreement


class Rules(NamedTuple):
    """The numbers of every agreement. All (accounts,)."""

    threshold: Floats
    own_threshold: Floats
    minimum: Floats
    own_minimum: Floats
    rounding: Floats
    netted: Floats  # A
    standing: Floats
    apart: Floats  # the independent amount of a side that posts no variation margin
    kept: Floats  # the share that is left of what we hold after the haircut
    percentage: Floats
    opening: Floats  # NaN where it is what the agreement calls for today
    currency: Integers  # a position among the currencies of Rates

    @staticmethod
    def of(agreements: Sequence[Agreement], currencies: list[str]) -> "Rules":
        """One account for each agreement. `currencies` has all of theirs."""

        def column(name: str) -> Floats:
            return np.array([getattr(agreement, name) for agreement in agreements], np.float64)

        threshold, own_threshold, netted = column("threshold"), column("own_threshold"), column("netted_amount")
        return Rules(
            threshold=threshold,
            own_threshold=own_threshold,
            minimum=column("minimum_transfer"),
            own_minimum=column("own_minimum_transfer"),
            rounding=column("rounding"),
            netted=netted,
            standing=np.maximum(netted - threshold, 0) - np.maximum(-netted - own_threshold, 0),
            apart=column("independent_amount") - netted,
            kept=1 - column("haircut"),
            percentage=column("valuation_percentage"),
            opening=column("balance"),
            currency=np.array([currencies.index(agreement.currency) for agreement in agreements]),
        )


class Rates(NamedTuple):
    """The agreements' currencies on some days of a tile. Both (currencies, days, paths)."""

    deflators: Floats
    fx_factors: Floats


class CallDays(NamedTuple):
    """Some accounts on some days."""

    accounts: Integers
    rows: Integers  # of their netting sets among the values
    called: Flags  # (days, accounts)
    units: Floats  # today's value of one unit of each account's currency, paid on each day: (days, accounts)


class Outcomes(NamedTuple):
    """What some calls leave for later defaults. Both (calls, accounts, paths), or empty where that is not needed."""

    balances: Floats
    shares: Singles  # the part of the value that is covered, over the FX factor


class Covers(NamedTuple):
    """Which of some Outcomes covers each of some defaults. All (defaults,)."""

    position: Integers  # of the default's day
    row: Integers  # of its account among the collateral
    account: Integers
    call: Integers
    call_row: Integers


@helper
def _required(rules: Rules, account: int, value: float, unit: float) -> float:
    """All that the agreement calls for, where one of its currency is worth `unit`."""
    covered = value + rules.netted[account] * unit
    return max(covered - rules.threshold[account] * unit, 0.0) - max(
        -covered - rules.own_threshold[account] * unit, 0.0
    )


@kernel
def open_accounts(rules: Rules, plan: CallDays, values: Reals, balances: Floats, out: Outcomes) -> None:
    """Set today's balances, and note them as the last of the outcomes."""
    for place, account in enumerate(plan.accounts):
        value, unit = values[0, plan.rows[place], 0], plan.units[0, place]
        required = _required(rules, account, value, unit)
        given, margin = not np.isnan(rules.opening[account]), required - rules.standing[account] * unit
        stated = (rules.opening[account] * rules.percentage[account] + rules.standing[account]) * unit
        balances[account] = stated if given else required
        out.balances[-1, place] = balances[account, 0]
        if len(out.shares):
            after_haircut = rules.kept[account] if required > 0 else 1.0
            out.shares[-1, place] = 0.0 if given or value == 0 else margin / value * after_haircut


@kernel
def make_calls(rules: Rules, plan: CallDays, rates: Rates, values: Reals, balances: Floats, out: Outcomes) -> None:
    """values: (days, lines, paths). balances: (all accounts, paths)."""
    paths = values.shape[2]
    per_factor, local, required = 1 / rates.fx_factors, np.empty(paths), np.empty(paths)
    for place, account in enumerate(plan.accounts):
        balance, currency, standing = balances[account], rules.currency[account], rules.standing[account]
        theirs, ours, rounding = rules.minimum[account], rules.own_minimum[account], rules.rounding[account]
        for day in range(len(values)):
            if not plan.called[day, place]:
                continue
            value, unit = values[day, plan.rows[place]], plan.units[day, place]
            deflators, inverse = rates.deflators[currency, day], per_factor[currency, day]
            for path in range(paths):
                local[path] = value[path] * inverse[path]
                required[path] = _required(rules, account, local[path], unit * deflators[path])
            for path in range(paths if rounding == 0 else 0):
                one, target = unit * deflators[path], required[path]
                gap = target - balance[path]
                # A product, not a choice: that would compile to a masked store, which some processors are slow at.
                balance[path] = target - gap * ((gap < theirs * one) & (-gap < ours * one))
            for path in range(paths if rounding != 0 else 0):
                one, before, target = unit * deflators[path], balance[path], required[path]
                gap = target - before
                # Deliveries round up and returns round down: both favour whoever ends up holding the collateral.
                step = rounding * one * (1.0 if required[path] > 0 else -1.0)
                rounded = (
                    before + step * np.ceil(gap / step - 1e-9) if abs(required[path]) > 1e-9 * rounding else target
                )
                balance[path] = rounded - (rounded - before) * ((gap < theirs * one) & (-gap < ours * one))
            for path in range(paths if len(out.balances) else 0):
                out.balances[day, place, path] = balance[path]
            kept = rules.kept[account]
            for path in range(paths if len(out.shares) else 0):
                margin = required[path] - standing * unit * deflators[path]
                share = margin / local[path] if local[path] != 0 else 0.0
                out.shares[day, place, path] = share * inverse[path] * (kept if required[path] > 0 else 1.0)


@kernel
def fill_collateral(rules: Rules, covers: Covers, balances: Floats, rates: Rates, units: Floats, out: Reals) -> None:
    """The discounted collateral that counts on default. units: (days, rows). out: (days, rows, paths)."""
    for default, account in enumerate(covers.account):
        day, row, currency = covers.position[default], covers.row[default], rules.currency[account]
        balance, unit, kept = (
            balances[covers.call[default], covers.call_row[default]],
            units[day, row],
            rules.kept[account],
        )
        apart = rules.apart[account] * unit
        apart, posted = apart * (kept if apart > 0 else 1.0), 1 / rules.percentage[account]
        for path in range(out.shape[2]):
            deflator = rates.deflators[currency, day, path]
            held = balance[path] * (kept if balance[path] > 0 else 1.0) + apart * deflator
            out[day, row, path] = held * posted * rates.fx_factors[currency, day, path]


@kernel
def pass_to_calls(rules: Rules, covers: Covers, shares: Singles, rates: Rates, weights: Singles, out: Singles) -> None:
    """Turn weights on the collateral (days, rows, paths) into weights on the values at the calls that set it."""
    for default, account in enumerate(covers.account):
        day, row, call, call_row = (
            covers.position[default],
            covers.row[default],
            covers.call[default],
            covers.call_row[default],
        )
        posted, fx_factors = 1 / rules.percentage[account], rates.fx_factors[rules.currency[account], day]
        for path in range(out.shape[2]):
            out[call, call_row, path] += (
                weights[day, row, path] * shares[call, call_row, path] * np.float32(posted * fx_factors[path])
            )
