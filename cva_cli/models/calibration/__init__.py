"""Fitting each model to at-the-money option quotes."""
