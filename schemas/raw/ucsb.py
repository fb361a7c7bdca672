"""The figures of Geyer (2007). Its Tables 2 to 15 are blank."""

import pandas as pd

from schemas.base import Text, field
from schemas.raw.base import (
    NamedParameters,
    PrintedText,
    RawTable,
    Total,
    column_sums,
    number,
    variant,
)
from schemas.raw.ours import Crosswalk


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

    @classmethod
    def faulty_rows(cls, frame: pd.DataFrame) -> dict[str, pd.Series]:
        rule = "the model has no rate for other materials, so their share must be 0"
        other = frame["parameter"].str.endswith(".other") & (frame["value"] != 0)
        return {**super().faulty_rows(frame), rule: other}

    class Config:
        name = "ucsb/text"


TABLES = (
    *(Table1, Example),
    variant(NamedParameters, "factors/lightweighting", "Others' figures for UCSB's blank tables."),
    variant(NamedParameters, "assumptions/lightweighting", "Our figures for UCSB's blank tables."),
    variant(Crosswalk, "crosswalks/lightweighting", "Names of classes for the fuel saving."),
)
