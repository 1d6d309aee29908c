"""Regulatory capital: exposure at default by SA-CCR and the internal model, and CVA capital by BA-CVA and SA-CVA."""
