# cva whatif configs/sovereigns.yaml configs/trades/hedge.yaml --out out
trades:
  - {id: SP11, type: swap, counterparty: Spain, netting_set: Spain, side: receiver, notional: 100000000, end: 7Y,
     fixed_rate: par, index: EURIBOR-6M}
