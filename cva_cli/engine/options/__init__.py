"""Swaptions, caps and floors on the paths."""
