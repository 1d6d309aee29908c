"""FX spot rates, their settlement conventions and their fixings."""
