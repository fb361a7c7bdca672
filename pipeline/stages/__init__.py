"""Rates, quantities, and their product, one chunk of vehicles at a time."""
