"""The interest-rate models: parameters, closed forms, calibration and paths."""
