# One wrong-way model for each sovereign: compare cva with cva_independent.
market: ../sample_data/sovereigns/market.yaml
portfolio: ../sample_data/sovereigns/portfolio.yaml
model: {type: hull_white, mean_reversion: 0.0425, volatility: 1.04%}
cva:
  wrong_way:
    Germany: {type: copula, correlation: 0.25}
    Spain: {type: hazard_link, b: 0.00000002}    # the hazard rate rises by 2% for each million that we are owed
    Greece: {type: cir_intensity, correlation: 0.5, initial: 6%, long_run: 6%, reversion: 0.5, volatility: 0.2}
