# The market model, fitted to the caplet volatilities that are stripped from flat cap quotes.
market: ../sample_data/caps/market.yaml
portfolio: ../sample_data/caps/portfolio.yaml
model:
  type: lmm
  index: EURIBOR-3M
  correlation_decay: 0.1
  calibrate: {to: caps}
