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
    """The agreements' currencies on some days of a tile. Both (currencies, days, paths)."""

    deflators: Floats
    fx_factors: Floats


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

    balances: Floats
    shares: Singles  # the part of the value that is covered, or the balance's derivative in it, over the FX factor
    rests: Singles  # what that derivative leaves of the balance, which goes with the agreement's own amounts


class Covers(NamedTuple):
    """Which of some Outcomes covers each of some defaults. All (defaults,)."""

    position: Integers  # of the default's day
    row: Integers  # of its account among the collateral
    account: Integers
    call: Integers
    call_row: Integers


Levels: TypeAlias = tuple[float, float, float, float]  # A, the two thresholds, and the standing amount


@helper
def _levels(rules: Rules, account: int) -> Levels:
    return rules.netted[account], rules.threshold[account], rules.own_threshold[account], rules.standing[account]


@helper
def _required(levels: Levels, value: float, unit: float) -> float:
    """All that the agreement calls for, where one of its currency is worth `unit`."""
    netted, threshold, own_threshold, _ = levels
    theirs, ours = value + (netted - threshold) * unit, -value - (netted + own_threshold) * unit
    return (theirs if theirs > 0 else 0.0) - (ours if ours > 0 else 0.0)


@helper
def _share(levels: Levels, value: float, unit: float, marginal: bool) -> float:
    """The variation margin over the value, or its derivative.

    A minimum transfer leaves the balance a little behind the value, but a lasting change of the value moves it in full.
    """
    netted, threshold, own_threshold, standing = levels
    if marginal:
        beyond = (value >= (threshold - netted) * unit) | (-value >= (netted + own_threshold) * unit)
        return 1.0 if beyond else 0.0
    return (_required(levels, value, unit) - standing * unit) / value if value != 0 else 0.0


@kernel
def open_accounts(rules: Rules, plan: CallDays, values: Reals, balances: Floats, out: Outcomes) -> None:
    """Set today's balances, and note them as the last of the outcomes."""
    for place, account in enumerate(plan.accounts):
        value, unit = values[0, plan.rows[place], 0], plan.units[0, place]
        required = _required(_levels(rules, account), value, unit)
        given = not np.isnan(rules.opening[account])
        stated = (rules.opening[account] * rules.percentage[account] + rules.standing[account]) * unit
        balances[account] = stated if given else required
        out.balances[-1, place] = balances[account, 0]
        share = 0.0 if given else _share(_levels(rules, account), value, unit, plan.marginal)
        if len(out.shares):
            out.shares[-1, place] = share
        if len(out.rests):
            out.rests[-1, place] = balances[account, 0] - share * value


@kernel
def make_calls(rules: Rules, plan: CallDays, rates: Rates, values: Reals, balances: Floats, out: Outcomes) -> None:
    """values: (days, lines, paths). balances: (all accounts, paths)."""
    paths = values.shape[2]
    per_factor, trial, shares = 1 / rates.fx_factors, np.empty(paths), np.empty(paths)
    for place, account in enumerate(plan.accounts):
        currency, levels = rules.currency[account], _levels(rules, account)
        theirs, ours, rounding = rules.minimum[account], rules.own_minimum[account], rules.rounding[account]
        for day in range(len(values)):
            if not (plan.called[day, place] or plan.tried[day, place]):
                continue
            for path in range(0 if plan.called[day, place] else paths):
                trial[path] = balances[account, path]
            balance = balances[account] if plan.called[day, place] else trial
            value, unit = values[day, plan.rows[place]], plan.units[day, place]
            deflators, inverse = rates.deflators[currency, day], per_factor[currency, day]
            for path in range(paths if rounding == 0 else 0):
                one = unit * deflators[path]
                target = _required(levels, value[path] * inverse[path], one)
                gap = target - balance[path]
                # A product, not a choice: that would compile to a masked store, which some processors are slow at.
                balance[path] = target - gap * ((gap < theirs * one) & (-gap < ours * one))
            for path in range(paths if rounding != 0 else 0):
                one, before = unit * deflators[path], balance[path]
                target = _required(levels, value[path] * inverse[path], one)
                gap = target - before
                # Deliveries round up and returns round down: both favour whoever ends up holding the collateral.
                step = rounding * one * (1.0 if target > 0 else -1.0)
                rounded = before + step * np.ceil(gap / step - 1e-9) if abs(target) > 1e-9 * rounding else target
                balance[path] = rounded - (rounded - before) * ((gap < theirs * one) & (-gap < ours * one))
            for path in range(paths if len(out.balances) else 0):
                out.balances[day, place, path] = balance[path]
            for path in range(paths if len(out.shares) else 0):
                shares[path] = (
                    _share(levels, value[path] * inverse[path], unit * deflators[path], plan.marginal) * inverse[path]
                )
            for path in range(paths if len(out.shares) else 0):
                out.shares[day, place, path] = shares[path]
            for path in range(paths if len(out.rests) else 0):
                out.rests[day, place, path] = balance[path] - shares[path] * value[path]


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
def pass_to_calls(rules: Rules, covers: Covers, balances: Floats, rates: Rates, weights: Singles, out: Singles) -> None:
    """Turn weights on the collateral (days, rows, paths) into weights on the balances of the calls that set it."""
    for default, account in enumerate(covers.account):
        day, row, call, call_row = (
            covers.position[default],
            covers.row[default],
            covers.call[default],
            covers.call_row[default],
        )
        posted, fx_factors = 1 / rules.percentage[account], rates.fx_factors[rules.currency[account], day]
        kept = rules.kept[account]
        for path in range(out.shape[2]):
            counts = posted * fx_factors[path] * (kept if balances[call, call_row, path] > 0 else 1.0)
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
