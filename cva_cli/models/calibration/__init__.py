"""What the calibration of every model shares: choosing quotes, pricing them, searching, and judging the fit."""
