"""The arithmetic of margin on the paths: a call, the collateral that a default finds, and the way back from it.

As in paragraph 2 of ISDA's 1995 Credit Support Annex, with value V and independent amount A, we are to hold

    max(V + A - threshold, 0) - max(-V - A - own threshold, 0)

What that is at V = 0 is the standing amount, and the rest is the variation margin. The balance holds both. It is as
it counts in a call, and is discounted in its own currency, so the interest on it leaves it as it is.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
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

    def of_variation_margin(self) -> "Rules":
        """Those under which the collateral is the variation margin alone, with nobody in default."""
        return self._replace(kept=np.ones_like(self.kept), apart=-self.standing)

    def of_initial_margin(self) -> "Rules":
        """Those under which an amount counts just as it was set."""
        ones = np.ones_like(self.kept)
        return self._replace(kept=ones, apart=0 * ones, percentage=ones)


class Rates(NamedTuple):
    """The agreements' currencies on some days of a tile. Both (currencies, days, paths), in the values' precision."""

    deflators: Reals
    fx_factors: Reals


class CallDays(NamedTuple):
    """Some accounts on some days."""

    accounts: Integers
    rows: Integers  # of their netting sets among the values
    called: Flags  # (days, accounts)
    tried: Flags  # the same, for calls that give an outcome and leave the balance as it was
    marginal: bool  # as in Attribution
    units: Floats  # today's value of one unit of each account's currency, paid on each day: (days, accounts)


class Outcomes(NamedTuple):
    """What some calls leave for later defaults. All (calls, accounts, paths), or empty where that is not needed."""

    balances: Reals
    shares: Singles  # the part of the value that is covered, or the balance's derivative in it, over the FX factor
    rests: Singles  # what that derivative leaves of the balance, which goes with the agreement's own amounts


class Covers(NamedTuple):
    """Which of some Outcomes covers each of some defaults. All (defaults,)."""

    position: Integers  # of the default's day
    row: Integers  # of its account among the collateral
    account: Integers
    call: Integers
    call_row: Integers


Levels: TypeAlias = tuple[float, float, float]  # the values above and below which margin is due; the standing amount


@helper
def _levels(rules: Rules, account: int, unit: float, like: Reals) -> Levels:
    """In an array's precision, where one of the agreement's currency is worth `unit`."""
    netted, real = rules.netted[account], like.dtype.type
    highest, lowest = rules.threshold[account] - netted, -rules.own_threshold[account] - netted
    return real(highest * unit), real(lowest * unit), real(rules.standing[account] * unit)  # type: ignore[return-value]


@helper
def _required(levels: Levels, value: float, deflator: float) -> float:
    """All that the agreement calls for."""
    theirs, ours, zero = value - levels[0] * deflator, value - levels[1] * deflator, type(value)(0)
    return (theirs if theirs > 0 else zero) + (ours if ours < 0 else zero)


@helper
def _share(levels: Levels, value: float, deflator: float, marginal: bool) -> float:
    """The variation margin over the value, or its derivative.

    A minimum transfer leaves the balance a little behind the value, but a lasting change of the value moves it in full.
    """
    (highest, lowest, standing), real = levels, type(value)
    if marginal:
        return real((value >= highest * deflator) | (value <= lowest * deflator))
    return (_required(levels, value, deflator) - standing * deflator) / value if value != 0 else real(0)


def open_accounts(rules: Rules, plan: CallDays, values: Reals, balances: Floats, out: Outcomes) -> None:
    """Set today's balances, and note them as the last of the outcomes."""
    today, opening, shares = values[0, plan.rows, 0].astype(np.float64), *np.empty((2, len(plan.accounts)))
    _opening_balances(rules, plan, today, opening, shares)
    balances[plan.accounts] = opening[:, None]
    for outcome, own in zip(out, (opening, shares, opening - shares * today), strict=True):
        if len(outcome):
            outcome[-1] = own[:, None]


@kernel
def _opening_balances(rules: Rules, plan: CallDays, values: Floats, balances: Floats, shares: Floats) -> None:
    for place, account in enumerate(plan.accounts):
        unit, stated = plan.units[0, place], rules.opening[account]
        levels, deflator = _levels(rules, account, unit, values), np.float64(1)
        if np.isnan(stated):
            balances[place] = _required(levels, values[place], deflator)
            shares[place] = _share(levels, values[place], deflator, plan.marginal)
        else:
            balances[place], shares[place] = (stated * rules.percentage[account] + rules.standing[account]) * unit, 0


@kernel
def make_calls(rules: Rules, plan: CallDays, rates: Rates, values: Reals, balances: Floats, out: Outcomes) -> None:
    """In the precision of the values, (days, lines, paths). balances: (all accounts, paths)."""
    paths, real = values.shape[2], values.dtype.type
    held, trial, shares = scratch(paths, real), scratch(paths, real), scratch(paths, real)
    for place, account in enumerate(plan.accounts):
        currency, row = rules.currency[account], plan.rows[place]
        for path in range(paths):
            held[path] = balances[account, path]
        for day in range(len(values)):
            if not (plan.called[day, place] or plan.tried[day, place]):
                continue
            for path in range(0 if plan.called[day, place] else paths):
                trial[path] = held[path]
            balance, unit = held if plan.called[day, place] else trial, plan.units[day, place]
            levels, rounding = _levels(rules, account, unit, values), real(rules.rounding[account] * unit)
            most, least = real(rules.minimum[account] * unit), real(-rules.own_minimum[account] * unit)
            value, deflators, fx_factors = (
                values[day, row],
                rates.deflators[currency, day],
                rates.fx_factors[currency, day],
            )
            for path in range(paths if rounding == 0 else 0):
                target = _required(levels, value[path] / fx_factors[path], deflators[path])
                gap = target - balance[path]
                # A product, not a choice: that would compile to a masked store, which some processors are slow at.
                balance[path] = target - gap * real((gap < most * deflators[path]) & (gap > least * deflators[path]))
            for path in range(paths if rounding != 0 else 0):
                target, before = _required(levels, value[path] / fx_factors[path], deflators[path]), balance[path]
                gap, step = target - before, (rounding if target > 0 else -rounding) * deflators[path]
                # Deliveries round up and returns round down: both favour whoever ends up holding the collateral.
                rounded = before + step * np.ceil(gap / step - real(1e-9)) if abs(target) > 1e-9 * rounding else target
                small = (gap < most * deflators[path]) & (gap > least * deflators[path])
                balance[path] = rounded - (rounded - before) * real(small)
            for path in range(paths if len(out.balances) else 0):
                out.balances[day, place, path] = balance[path]
            for path in range(paths if len(out.shares) else 0):
                share = _share(levels, value[path] / fx_factors[path], deflators[path], plan.marginal)
                out.shares[day, place, path] = shares[path] = share / fx_factors[path]
            for path in range(paths if len(out.rests) else 0):
                out.rests[day, place, path] = balance[path] - shares[path] * value[path]
        for path in range(paths):
            balances[account, path] = held[path]


@kernel
def fill_collateral(rules: Rules, covers: Covers, balances: Reals, rates: Rates, units: Floats, out: Reals) -> None:
    """The discounted collateral that counts on default. units: (days, rows). out: (days, rows, paths)."""
    real = out.dtype.type
    for default, account in enumerate(covers.account):
        day, row, currency = covers.position[default], covers.row[default], rules.currency[account]
        balance, kept = balances[covers.call[default], covers.call_row[default]], real(rules.kept[account])
        apart = real(rules.apart[account] * units[day, row])
        apart, posted = apart * kept if apart > 0 else apart, real(1 / rules.percentage[account])
        for path in range(out.shape[2]):
            held = (
                balance[path] * (kept if balance[path] > 0 else real(1)) + apart * rates.deflators[currency, day, path]
            )
            out[day, row, path] = held * posted * rates.fx_factors[currency, day, path]


@kernel
def pass_to_calls(rules: Rules, covers: Covers, balances: Reals, rates: Rates, weights: Singles, out: Singles) -> None:
    """Turn weights on the collateral (days, rows, paths) into weights on the balances of the calls that set it."""
    for default, account in enumerate(covers.account):
        day, row, currency = covers.position[default], covers.row[default], rules.currency[account]
        call, call_row, percentage = covers.call[default], covers.call_row[default], rules.percentage[account]
        ours, theirs = np.float32(1 / percentage), np.float32(rules.kept[account] / percentage)
        for path in range(out.shape[2]):
            counts = (theirs if balances[call, call_row, path] > 0 else ours) * rates.fx_factors[currency, day, path]
            out[call, call_row, path] += weights[day, row, path] * np.float32(counts)


@kernel
def pass_to_values(plan: CallDays, shares: Singles, weights: Singles, out: Singles) -> None:
    """Turn weights on the balances into weights on the values, (days, set lines, paths). An opening one is today's."""
    for call in range(len(weights)):
        opens = call == len(out)
        day = 0 if opens else call
        for place, row in enumerate(plan.rows):
            for path in range(out.shape[2] if opens or plan.called[day, place] or plan.tried[day, place] else 0):
                out[day, row, path] += weights[call, place, path] * shares[call, place, path]
