model:
  type: hull_white
  mean_reversion: 0.03370928055
  volatility: 0.008228500905
