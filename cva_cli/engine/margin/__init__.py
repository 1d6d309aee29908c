"""Collateral: margin calls on the paths."""
