"""Calendars, day counts, indices, interest-rate curves and credit curves."""
