"""The random numbers that drive every model."""
