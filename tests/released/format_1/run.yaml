market: market.yaml
portfolio:
  own_name: Bank
  netting_sets:
    - {id: ISDA, counterparty: Acme, csa: {threshold: 50000, minimum_transfer: 10000}}
  trades: trades.csv
model: {type: hull_white, calibrate: {to: swaptions}}
simulation: {paths: 2048, seed: 42, grid: 1Y}
cva:
  wrong_way:
    Acme: {type: copula, correlation: 0.25}
limits: {Acme: 5000000}
