"""Quoted option volatilities, which models are fitted to."""
