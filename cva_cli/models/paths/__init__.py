"""Simulated paths of each model, and the random numbers that drive them."""
