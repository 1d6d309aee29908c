# One swap with no CSA, under initial margin both ways, and cleared: compare cva, fca, fba and mva in netting_sets.
market: ../sample_data/dealer/market.yaml
portfolio: ../sample_data/dealer/cleared.yaml
model: {type: hull_white, mean_reversion: 0.03, volatility: 0.8%}
