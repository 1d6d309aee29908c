"""Whole jobs, from input files to published tables, in this process or on a cluster."""
