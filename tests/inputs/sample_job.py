"""A small job on disk, whose files a test changes one at a time."""

from dataclasses import replace

from cva_cli.base.errors import Findings, InputError
from cva_cli.inputs.load import load_inputs

RUN = """\
market: market.yaml
portfolio: portfolio.yaml
model: {type: hull_white, mean_reversion: 0.03, volatility: 0.8%}
simulation: {paths: 1000, grid: 3M}
"""

MARKET = """\
valuation_date: 2026-06-30
curves:
  ESTR: {zero_rates: {1Y: 2%, 10Y: 2.6%}}
  EURIBOR-6M: {zero_rates: {1Y: 2.2%}}
discounting: {EUR: ESTR}
fixings:
  EURIBOR-6M: {2026-03-12: 2.18%}
credit:
  Acme: {recovery: 40%, cds: {1Y: 80bp, 5Y: 160bp}}
  Müller: {recovery: 25%, hazard_rate: 3%}
  Bank: {recovery: 40%, survival: {1Y: 0.99}}
"""

PORTFOLIO = """\
own_name: Bank
netting_sets:
  - {id: ISDA, counterparty: Acme, csa: {threshold: 1000}}
trades:
  - {id: S1, type: swap, counterparty: Acme, netting_set: ISDA, side: payer, notional: 25000000,
     start: 2027-03-15, end: 10Y, fixed_rate: 2.1%, index: EURIBOR-6M}
  - id: S2
    type: swap
    counterparty: Müller
    side: receiver
    notional: 1250
    start: 2027-04-03
    end: 2032-04-05
    fixed_rate: -0.25%
    index: ESTR
"""

FILES = {"run.yaml": RUN, "market.yaml": MARKET, "portfolio.yaml": PORTFOLIO}

# The trades of PORTFOLIO.
CSV = """\
id,type,counterparty,netting_set,side,notional,start,end,fixed_rate,index
S1,swap,Acme,ISDA,payer,25000000,2027-03-15,10Y,0.021,EURIBOR-6M
S2,swap,Müller,,receiver,1250,2027-04-03,2032-04-05,-0.0025,ESTR
"""


class Job:
    def __init__(self, folder):
        self.folder = folder
        self.findings = Findings()
        for name, text in FILES.items():
            self.write(name, text)

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def remainder(self, *overrides):
        self.findings = Findings()
        return load_inputs(self.folder / "run.yaml", overrides, self.findings)

    def load(self, *overrides):
        inputs = self.remainder(*overrides)
        self.findings.stop_on_faults()
        return inputs

    def faults(self, *overrides):
        """The messages, with paths from the job's folder."""
        try:
            self.load(*overrides)
        except InputError as error:
            assert error.faults
            return [str(fault).replace(f"{self.folder}/", "") for fault in error.faults]
        return []

    def fault(self, *overrides):
        [only] = self.faults(*overrides)
        return only


def content(trades):
    """Trades without their places, in order of id."""
    return sorted((replace(trade, file="", line=None) for trade in trades), key=lambda trade: trade.id)
