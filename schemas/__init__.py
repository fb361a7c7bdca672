"""Pandera models of every raw, input and output table."""
