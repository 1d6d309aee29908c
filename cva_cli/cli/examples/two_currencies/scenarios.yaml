# For: cva stress run.yaml scenarios.yaml --out out
scenarios:
  - {name: strong dollar, fx: {USD: {scale: 1.1}}}            # a dollar costs 10% more euros
  - {name: dollar rates up, rates: {USD: {shift: 100bp}}}     # without the currency, every curve moves
  - {name: crisis, credit_spreads: {scale: 2}, volatility: {scale: 1.5}, fx_volatility: {scale: 1.5}}
