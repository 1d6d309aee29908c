# Made-up quotes.
valuation_date: 2026-06-30
curves:
  ESTR: {zero_rates: {1Y: 2%, 10Y: 2.6%}, interpolation: linear_zero}
  EURIBOR-6M: {quotes: {deposits: {6M: 2.2%}, fras: {6x12: 2.25%}, swaps: {2Y: 2.3%, 10Y: 2.9%}}}
discounting: {EUR: ESTR}
fixings:
  EURIBOR-6M: {2026-03-12: 2.18%}
credit:
  Acme: {recovery: 40%, cds: {1Y: 80bp, 10Y: 200bp}}
  Bank: {recovery: 40%, hazard_rate: 1%}
swaption_volatilities:
  EURIBOR-6M: {type: normal, quotes: {1Y: {2Y: 80bp, 5Y: 77bp}, 3Y: {2Y: 78bp, 5Y: 74bp}}}
