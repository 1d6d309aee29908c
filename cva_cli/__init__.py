"""Counterparty exposure and CVA for interest-rate books."""
