# For: cva whatif run.yaml new_trades.yaml --out out
trades:
  - {id: A3, type: swap, counterparty: Acme, netting_set: Acme-ISDA, side: receiver, notional: 5000000, end: 10Y,
     fixed_rate: par, index: EURIBOR-6M}
