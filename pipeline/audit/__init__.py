"""Verify, explain and compare published builds, from their files alone."""
