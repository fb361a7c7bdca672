"""What a bill of materials' columns mean, and how its rows become amounts."""
