trades: trades.csv
