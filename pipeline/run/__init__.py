"""A whole build: inputs through the stages, chunk by chunk, to frames or a published folder."""
