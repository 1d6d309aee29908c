"""From a validated case to result tables."""
