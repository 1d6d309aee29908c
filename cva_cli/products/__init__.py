"""Trades resolved once into flat arrays of dated flows."""
