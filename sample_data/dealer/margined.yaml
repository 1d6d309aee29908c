# Three kinds of collateral agreement.
own_name: Bank
netting_sets:
  - id: Acme-daily           # only the moves of the last ten days are at risk
    counterparty: Acme
    csa: {margin_period: 10BD}
  - id: Borealis-threshold
    counterparty: Borealis
    csa: {threshold: 250000, own_threshold: 250000, minimum_transfer: 50000, rounding: 10000, call_frequency: 1W,
          final_return: true}
  - id: Cobalt-one-way
    counterparty: Cobalt
    csa: {posting: counterparty_only, independent_amount: 50000, haircut: 2%, valuation_percentage: 100%,
          call_frequency: 1M}
trades:
  - {id: A1, type: swap, counterparty: Acme, netting_set: Acme-daily, side: payer, notional: 20000000, end: 10Y, fixed_rate: par, index: EURIBOR-6M}
  - {id: A2, type: swap, counterparty: Acme, netting_set: Acme-daily, side: receiver, notional: 10000000, end: 5Y, fixed_rate: par, index: ESTR}
  - {id: B1, type: swap, counterparty: Borealis, netting_set: Borealis-threshold, side: payer, notional: 15000000, end: 8Y, fixed_rate: 2.6%, index: EURIBOR-3M}
  - {id: C1, type: swap, counterparty: Cobalt, netting_set: Cobalt-one-way, side: receiver, notional: 15000000, end: 7Y, fixed_rate: 2.9%, index: EURIBOR-6M}
