"""The figures of Geyer (2007). Its Tables 2 to 15 are blank."""

import pandas as pd

from schemas.base import Text, field
from schemas.raw.base import PrintedText, RawTable, Total, column_sums, number


class Table1(RawTable):
    """Table 1. The example's three designs."""

    category: Text = field("The material category")
    baseline_pct: float = number("Share of the baseline", "%", le=100)
    baseline_kg: float = number("Mild steel body", "kg")
    aluminum_kg: float = number("Aluminium body", "kg")
    ahss_kg: float = number("High-strength steel body", "kg")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        total = frame["category"] == "Total weight"
        return [Total("categories", column_sums(frame, ~total), column_sums(frame, total), 0.1)]

    class Config:
        name = "ucsb/table_1"
        unique = ["category"]


class Example(PrintedText):
    """Text. The example's parameters."""

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        vectors = frame[frame["parameter"].str.match(r"(replaced|replacing|secondary)\.")]
        names = vectors["parameter"].str.replace(r"\.\w+$", "", regex=True)
        return [Total("vectors", vectors.groupby(names)["value"].sum(), 1, 0)]

    class Config:
        name = "ucsb/text"


TABLES = (Table1, Example)
