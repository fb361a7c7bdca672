"""The `reproduction` table: every printed result beside ours. One module for each publication."""
