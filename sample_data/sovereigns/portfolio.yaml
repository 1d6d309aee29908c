# Ten payer swaps with each of three sovereigns, after the thesis that market.yaml credits.
trades: trades.csv
