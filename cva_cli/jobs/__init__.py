"""Whole jobs, from input files to results: what the commands and the Python API call."""
