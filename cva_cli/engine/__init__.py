"""The Monte Carlo engine: random numbers, netting-set values, collateral and exposure."""
