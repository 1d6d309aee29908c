"""Survival probabilities, and their bootstrap from CDS quotes."""
