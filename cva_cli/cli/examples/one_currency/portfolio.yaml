own_name: Bank               # our own entry under credit, for DVA

counterparties:              # what cva capital needs to know of each
  Acme: {sector: industrial, quality: investment_grade}
  Borealis: {sector: financial, quality: high_yield}

netting_sets:                # only a set with a collateral agreement needs an entry
  - id: Borealis-ISDA
    counterparty: Borealis
    csa:
      threshold: 250000      # the counterparty posts what we are owed above this
      own_threshold: 250000
      minimum_transfer: 50000
      margin_period: 10BD

trades:                      # or the path of a CSV, Excel or Parquet table with these names as columns
  - id: A1
    type: swap
    counterparty: Acme
    netting_set: Acme-ISDA
    side: payer              # we pay fixed
    notional: 10000000
    end: 10Y                 # from the start, which is spot unless it is given
    fixed_rate: 2.9%         # or par
    index: EURIBOR-6M        # gives the currency, the calendar and the conventions

  - id: A2
    type: swap
    counterparty: Acme
    netting_set: Acme-ISDA
    side: receiver
    notional: 5000000
    start: 2024-09-16        # already running, so it needs its last fixing
    end: 2031-09-16
    fixed_rate: 2.5%
    index: EURIBOR-6M

  - id: B1
    type: swap
    counterparty: Borealis
    netting_set: Borealis-ISDA
    side: receiver
    notional: 20000000
    end: 7Y
    fixed_rate: par
    index: ESTR
