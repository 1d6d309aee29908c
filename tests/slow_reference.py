"""Plain Hull-White revaluation: every coupon on every path, and every margin call. It shares only the paths of x."""

import numpy as np

from cva_cli.base.threads import Threads
from cva_cli.engine.simulation import Simulation
from cva_cli.models.registry import dynamics_of


def fast_values(case):
    """The engine's undiscounted values before and after collateral: each (dates, sets, paths)."""
    setup = case.setup()
    with Threads(1) as threads:
        simulation = Simulation(case.priced_book.positions(case.horizon), setup, threads, attributes=False)
        dates = []
        simulation.run(
            [lambda s: dates.append(np.array([s.values, s.net_values]) / np.outer(s.bonds, s.deflators))],
            lambda _: None,
        )
    return np.swapaxes(dates, 0, 1)


class SlowBook:
    """For a book of one netting set of swaps, caps and floors."""

    def __init__(self, case):
        self.case, setup = case, case.setup()
        self.model = setup.model
        paths = dynamics_of(self.model, case.horizon).paths(setup.sampling, range(setup.sampling.paths))
        self.x, self.discount = [], []
        for day in range(case.grid[-1] + 1):
            if day == 0 or (day > 1 and day % 32 == 1):
                paths.next_block()
            self.x.append(paths.rate_deviation(day).copy())
            self.discount.append(paths.deflator(day) * self.today(case.market.discount, day))

    @staticmethod
    def today(curve, day):
        return curve.discount(np.array([day]))[0]

    def bond(self, curve, day, maturity):
        reversion, years = self.model.mean_reversion, (maturity - day) / 365
        loading = (1 - np.exp(-reversion * years)) / reversion if reversion else years
        exponent = loading * self.x[day] + loading**2 / 2 * self.model.state_variance(day / 365)
        return self.today(curve, maturity) / self.today(curve, day) * np.exp(-exponent)

    def growth(self, row, day):
        periods, discount = self.case.book.periods, self.case.market.discount
        curve = self.case.market.curves[self.case.book.curves[periods.curve[row]]]
        start, end = periods.start[row], periods.end[row]
        if periods.overnight[row] and day > start:
            now = min(day, end)
            basis = (
                self.today(curve, start)
                / self.today(curve, now)
                * self.today(discount, now)
                / self.today(discount, start)
            )
            return basis * self.discount[start] / self.discount[now] / self.bond(curve, now, end)
        seen = min(day, periods.fixing[row])
        return self.bond(curve, seen, start) / self.bond(curve, seen, end)

    def value(self, day, cutoff=None):
        """With the flows paid after `cutoff` still owed, with interest."""
        periods, total = self.case.book.periods, np.zeros_like(self.x[0])
        for row in np.flatnonzero(periods.payment > (day if cutoff is None else cutoff)):
            amount, payment = periods.known[row], periods.payment[row]
            if periods.notional[row]:
                amount = amount + periods.notional[row] * (self.growth(row, day) - 1)
            if payment > day:
                total += amount * self.bond(self.case.market.discount, day, payment)
            else:
                total += amount * self.discount[payment] / self.discount[day]
        return total

    def net_values(self, csa, call_days, margin_starts):
        """The value on default less the collateral, on each date of the grid."""

        def required(value):
            theirs = np.maximum(value - csa.get("threshold", 0), 0) * (csa.get("posting") != "own_only")
            ours = np.maximum(-value - csa.get("own_threshold", 0), 0) * (csa.get("posting") != "counterparty_only")
            return theirs - ours

        opening = required(self.value(0)) if "balance" not in csa else np.full(len(self.x[0]), csa["balance"])
        history, balance, last = [], opening, 0
        for day in call_days:
            balance, last = balance * self.discount[last] / self.discount[day], day
            target = required(self.value(day))
            transfer = target - balance
            if unit := csa.get("rounding"):
                rounded = np.where(target > 0, np.ceil(transfer / unit - 1e-9), np.floor(transfer / unit + 1e-9)) * unit
                transfer = np.where(target == 0, transfer, rounded)
            balance = balance + np.where(np.abs(target - balance) >= csa.get("minimum_transfer", 0), transfer, 0)
            history.append((day, balance))
        for day, start in zip(self.case.grid, margin_starts, strict=True):
            called, balance = next(((d, b) for d, b in reversed(history) if d <= start), (0, opening))
            parts = balance * self.discount[called] / self.discount[day], csa.get("independent_amount", 0)
            held = sum(part - csa.get("haircut", 0) * np.maximum(part, 0) for part in parts)
            yield self.value(day, day if csa.get("flows_in_margin_period") == "paid" else max(start, 0)) - held
