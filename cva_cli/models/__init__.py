"""The models of rates: their parameters, closed forms, calibration and paths. `registry.py` lists them."""
