"""`python -m pipeline` is the `burdens` command."""

from pipeline.cli import main

main()
