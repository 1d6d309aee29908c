# Both parameters are fitted to the swaption matrix. `cva calibrate` stops after the fit; `cva run` goes on.
market: ../sample_data/sovereigns/market.yaml
portfolio: ../sample_data/sovereigns/portfolio.yaml
model:
  type: hull_white
  calibrate: {to: swaptions, objective: price}
