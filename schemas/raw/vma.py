"""The tables of Sullivan, Burnham and Wang (2010)."""

from typing import Any

import pandas as pd

from schemas.base import Text, field, with_columns
from schemas.raw.base import PrintedText, RawTable, Total, column_sums, number, optional, variant

CARRIER_UNITS = {
    **{"coal": "kg", "natural_gas": "m3"},
    **dict.fromkeys(("propane", "gas_oil", "fuel_oil", "lpg", "diesel", "gasoline"), "L"),
    **{"process_oil": "L", "electricity": "kWh"},
}
CARRIER_COLUMNS = {name: f"{name}_{unit.lower()}" for name, unit in CARRIER_UNITS.items()}

_Carriers: Any = with_columns(
    RawTable,
    {CARRIER_COLUMNS[name]: optional("Purchased", unit) for name, unit in CARRIER_UNITS.items()},
)


class Table1(RawTable):
    """Table 1. Other studies' figures for making a vehicle."""

    study: Text = field("The study")
    energy_gj: float = number("Primary energy", "GJ", le=200)
    co2_tonnes: float = optional("CO2", "t", le=20)

    class Config:
        name = "vma/table_1"
        unique = ["study"]


class Table2(RawTable):
    """Table 2. Primary energy and CO2 of each process."""

    process: Text = field("The process")
    energy_mj: float = number("Average", "MJ", le=50_000)
    energy_low_mj: float = optional("Low", "MJ")
    energy_high_mj: float = optional("High", "MJ")
    co2_kg: float = number("Average", "kg", le=5000)
    co2_low_kg: float = optional("Low", "kg")
    co2_high_kg: float = optional("High", "kg")
    per: Text = field("What the figures are for", isin=("kg", "vehicle"))

    class Config:
        name = "vma/table_2"
        unique = ["process"]
        metadata = {
            "parameter": "vma_process",
            "ranges": {
                "energy_mj": ("energy_low_mj", "energy_high_mj"),
                "co2_kg": ("co2_low_kg", "co2_high_kg"),
            },
        }


class Table3(RawTable):
    """Table 3. A rounded summary of Table A-1. Its machining row is steel that is only machined."""

    transformation: Text = field("The transformation")
    material_group: Text = field("The materials")
    surrogate: Text = field("The process that stands for it", nullable=True)
    curb_mass_pct: float = number("Share of curb mass", "%", le=100)

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        total = frame["transformation"] == "Total"
        return [Total("rows", column_sums(frame, ~total), column_sums(frame, total), 0.1)]

    class Config:
        name = "vma/table_3"
        unique = ["transformation", "material_group"]


class Table4(RawTable):
    """Table 4. The sedan's totals, and their spread over the report's draws."""

    item: Text = field("The result, with its unit")
    grand_average: float = number("From Table 2's averages", None)
    stochastic_average: float = number("Mean of the draws", None)
    standard_deviation: float = number("Of the draws", None)
    coefficient_of_variation: float = number("Deviation over mean", "ratio", le=1)

    class Config:
        name = "vma/table_4"
        unique = ["item"]


class Table5(RawTable):
    """Table 5. The sedan's results by component."""

    component: Text = field("The component")
    energy_mj: float = number("Primary energy", "MJ")
    co2_kg: float = number("CO2", "kg")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        total = frame["component"] == "Total"
        return [Total("components", column_sums(frame, ~total), column_sums(frame, total), 1)]

    class Config:
        name = "vma/table_5"
        unique = ["component"]


class Table6(_Carriers):
    """Table 6. The sedan's purchased energy."""

    component: Text = field("The component")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        parts = ~frame["component"].str.match("Total|Subtotal")
        total = column_sums(frame, frame["component"].str.match("Total"))
        return [Total("components", column_sums(frame, parts), total, 0.5)]

    class Config:
        name = "vma/table_6"
        unique = ["component"]


class Table6Totals(RawTable):
    """Table 6, lower part. The same in MJ and kg of CO2."""

    item: Text = field("The total")
    value: float = number("Its figure", None)
    unit: Text = field("Its unit", isin=("MJ", "kg"))

    class Config:
        name = "vma/table_6_totals"
        unique = ["item"]


class Table7(RawTable):
    """Table 7. How each material is formed. The rest of the steel is only machined."""

    material: Text = field("The material")
    process: Text = field("The transformation")
    curb_mass_pct: float = number("The material's share of curb mass", "%", le=100)
    process_pct: float = number("The process's share of the material", "%", le=100)

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        shares = frame.groupby("material")["process_pct"].sum()
        steel = shares.index == "Steel"
        return [Total("processes", shares.mask(steel, shares.clip(lower=100)), 100, 0)]

    class Config:
        name = "vma/table_7"
        unique = ["material", "process"]


class Table8(RawTable):
    """Table 8. Results for six vehicles."""

    vehicle: Text = field("The vehicle")
    data_source: Text = field("Whose composition it has")
    covered_pct: float = number("Mass that the model covers", "%", le=100)
    battery_pct: float = number("Mass of the traction battery", "%", le=50)
    mass_kg: float = number("Curb mass", "kg", ge=500, le=5000)
    model_energy_mj: float = number("Without the battery", "MJ")
    battery_energy_mj: float = number("The battery", "MJ")
    total_energy_mj: float = number("Both", "MJ")
    model_co2_kg: float = number("Without the battery", "kg")
    battery_co2_kg: float = number("The battery", "kg")
    total_co2_kg: float = number("Both", "kg")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        rows = frame.set_index("vehicle")
        return [
            Total(name, rows[f"model_{name}"] + rows[f"battery_{name}"], rows[f"total_{name}"], 1)
            for name in ("energy_mj", "co2_kg")
        ]

    class Config:
        name = "vma/table_8"
        unique = ["vehicle", "data_source"]


class TableA1(RawTable):
    """Table A-1. The USAMP sedan's materials and how they are formed."""

    row: int = number("Our number for the printed row", None)
    group: Text = field("The heading above it", isin=("Polymers", "Metals", "Other"))
    material: Text = field("The material")
    feedstock: Text = field("The form in which it is bought", nullable=True)
    primary_transformation: Text = field("How it is formed", nullable=True)
    secondary_process: Text = field("What follows", nullable=True)
    curb_mass_pct: float = number("Share of curb mass", "%", le=100)
    modeled_as: Text = field("The process that stands for it", nullable=True)

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        return [Total("rows", frame[["curb_mass_pct"]].sum(), 97.5, 2.5)]

    class Config:
        name = "vma/table_a1"
        unique = ["row"]


class TableA2(_Carriers):
    """Table A-2. Purchased energy of each process."""

    process: Text = field("The process")
    per: Text = field("What the figures are for", isin=("kg", "vehicle"))

    class Config:
        name = "vma/table_a2"
        unique = ["process"]


TABLES = (
    *(Table1, Table2, Table3, Table4, Table5, Table6, Table6Totals, Table7, Table8),
    *(TableA1, TableA2, variant(PrintedText, "vma/text", "Text. Figures outside the tables.")),
)
