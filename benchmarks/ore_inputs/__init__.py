"""A benchmark book restated as input files for the Open Source Risk Engine (ORE)."""
