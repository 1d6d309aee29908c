own_name: Bank
trades:
  - {id: European, type: swaption, counterparty: Acme, side: payer, notional: 10000000, exercise: 2029-09-13,
     start: 2029-09-17, end: 5Y, fixed_rate: 3%, index: EURIBOR-6M}

  # A cancellable swap: the swap, and the right to enter its opposite.
  - {id: Swap, type: swap, counterparty: Borealis, netting_set: Cancellable, side: payer, notional: 10000000,
     start: 2026-09-15, end: 7Y, fixed_rate: 2.9%, index: EURIBOR-6M}
  - {id: Bermudan, type: swaption, counterparty: Borealis, netting_set: Cancellable, side: receiver, notional: 10000000,
     exercise: [2028-09-13, 2029-09-13, 2030-09-12, 2031-09-11], start: 2028-09-15, end: 5Y, fixed_rate: 2.9%, index: EURIBOR-6M}

  # A collar: a cap that we bought and a floor that we sold.
  - {id: Cap, type: cap, counterparty: Cobalt, netting_set: Collar, notional: 20000000,
     start: 2026-10-15, end: 5Y, strike: 3%, index: EURIBOR-6M}
  - {id: Floor, type: floor, counterparty: Cobalt, netting_set: Collar, position: short, notional: 20000000,
     start: 2026-10-15, end: 5Y, strike: 2%, index: EURIBOR-6M}
