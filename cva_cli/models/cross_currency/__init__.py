"""Hull-White in each currency, with lognormal FX rates between them."""
