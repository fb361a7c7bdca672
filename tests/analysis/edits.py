"""Edited copies of raw tables, as a user would give them to `--raw-tables`."""

from pipeline.ingest.literature import load_literature
from pipeline.ingest.literature_edits import SHIPPED


def edited(folder, *edits):
    """The literature after each (table, old text, new text)."""
    for table, old, new in edits:
        path = folder / f"{table}.csv"
        text = (path if path.exists() else SHIPPED / f"{table}.csv").read_text(encoding="utf-8")
        assert text.count(old) == 1, (table, old)
        path.parent.mkdir(exist_ok=True)
        path.write_text(text.replace(old, new), encoding="utf-8")
    return load_literature(folder)
