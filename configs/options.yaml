# A European swaption, a cancellable swap and a collar.
market: ../sample_data/dealer/market.yaml
portfolio: ../sample_data/dealer/options.yaml
model: {type: hull_white, mean_reversion: 0.03, volatility: 0.8%}
