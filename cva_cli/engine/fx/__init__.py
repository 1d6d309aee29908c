"""Contracts whose value depends on two currencies at once: FX options, and amounts that an FX fixing converts."""
