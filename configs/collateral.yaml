# What each agreement saves: compare cva, cva_uncollateralised and cva_without_netting in the table netting_sets.
market: ../sample_data/dealer/market.yaml
portfolio: ../sample_data/dealer/margined.yaml
model: {type: hull_white, mean_reversion: 0.03, volatility: 0.8%}
cva: {without_netting: true}
