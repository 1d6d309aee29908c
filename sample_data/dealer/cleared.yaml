# The same swap in three netting sets. Cobalt stands for a clearing house.
own_name: Bank
counterparties:
  Cobalt: {clearing_house: true}
netting_sets:
  - id: Borealis-margined
    counterparty: Borealis
    csa: {initial_margin: {level: 99%, horizon: 2W}}
  - id: Cobalt-cleared       # only we post, and a clearing house closes out faster
    counterparty: Cobalt
    csa: {margin_period: 5BD, initial_margin: {level: 99.7%, horizon: 1W, posting: own_only}}
trades:
  - {id: A1, type: swap, counterparty: Acme, netting_set: Acme-unsecured, side: payer, notional: 20000000, end: 10Y, fixed_rate: par, index: EURIBOR-6M}
  - {id: B1, type: swap, counterparty: Borealis, netting_set: Borealis-margined, side: payer, notional: 20000000, end: 10Y, fixed_rate: par, index: EURIBOR-6M}
  - {id: C1, type: swap, counterparty: Cobalt, netting_set: Cobalt-cleared, side: payer, notional: 20000000, end: 10Y, fixed_rate: par, index: EURIBOR-6M}
