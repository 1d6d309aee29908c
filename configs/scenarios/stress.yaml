# cva stress configs/sovereigns.yaml configs/scenarios/stress.yaml --out out
scenarios:
  - {name: rates up, rates: {shift: 100bp}}
  - {name: rates down, rates: {shift: -100bp}}
  - {name: steeper, rates: {shift: {2Y: 0bp, 10Y: 75bp}}}
  - {name: spreads wider, credit_spreads: {shift: 100bp}}
  - {name: crisis, credit_spreads: {scale: 1.25}, volatility: {scale: 1.5}}
