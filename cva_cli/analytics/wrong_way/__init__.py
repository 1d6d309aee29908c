"""Wrong-way risk. Each model says how much likelier than average a default on a date is on each path."""
