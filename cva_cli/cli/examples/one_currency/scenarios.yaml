# For: cva stress run.yaml scenarios.yaml --out out
scenarios:
  - {name: rates up, rates: {shift: 100bp}}
  - {name: rates down, rates: {shift: -100bp}}
  - {name: crisis, credit_spreads: {scale: 2}, volatility: {scale: 1.5}}
