# For: cva whatif run.yaml new_trades.yaml --out out
trades:
  - {id: A4, type: fx_forward, counterparty: Acme, netting_set: Acme-ISDA, buy_currency: USD, buy_amount: 6050000,
     sell_currency: EUR, sell_amount: 5000000, end: 2030-07-02}
