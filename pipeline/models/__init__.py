"""The four publications as pure functions. Nothing here reads or writes a file."""
