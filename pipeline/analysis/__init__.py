"""How far to trust the figures: reproduction, uncertainty and sensitivity."""
