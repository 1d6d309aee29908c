"""Interest-rate indices, their fixings and their curves."""
