# The LIBOR market model with three factors.
market: ../sample_data/caps/market.yaml
portfolio: ../sample_data/caps/portfolio.yaml
model:
  type: lmm
  index: EURIBOR-3M
  volatility: {a: -0.02, b: 0.35, c: 1.2, d: 0.14}
  correlation_decay: 0.1
  factors: 3
