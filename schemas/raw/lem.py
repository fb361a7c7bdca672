"""The numbered tables of Delucchi (2003), Appendix H. Tons are short tons."""

from typing import Any

import pandas as pd

from schemas.base import Text, field, with_columns
from schemas.raw.base import NUMBER, RawTable, Total, column_sums, mixed, number, optional, variant

H3_WEIGHT_ROW = "weight empty (lbs)"
H3_MPG = {
    f"mpg_{mpg:.1f}".replace(".", "_"): mpg for mpg in (0, 15, 24, 28.5, 50, 58, 71.5, 101, 500)
}
H6_CARRIERS = ("coal", "oil", "natural_gas", "electricity")
H11_CARRIERS = ("gas", "oil", "coal", "electricity", "other")
H28_CHEMICALS = ("nitrogen", "phosphate", "potash", "lime", "sulfur", "pesticide", "seeds")
H28_STAGES = (
    "Mining",
    "Mineral transport",
    "Manufacture",
    "Fertilizer mixing",
    "Fertilizer transport",
)
H28_TOTALS = ("Total", "Total = 1.0?")
BATTERIES = ("lead_acid", "nimh", "li_polymer")
POLLUTANTS = ("nox", "sox", "co", "lead", "pm10", "tsp", "co2", "ch4", "nmvoc")
INVENTORIES = {
    **{12: "virgin steel", 13: "recycled steel", 14: "cast iron", 15: "virgin aluminium"},
    **{16: "recycled aluminium", 17: "polypropylene", 18: "polyester", 19: "other plastics"},
    **{20: "synthetic rubber", 21: "float glass", 22: "textile fibreglass", 23: "virgin copper"},
    **{24: "virgin lead", 25: "recycled lead"},
}

_Mpg: Any = with_columns(RawTable, {name: number("Mass fraction, or lb", None) for name in H3_MPG})
_Batteries: Any = with_columns(RawTable, {name: number(name, "share", le=1) for name in BATTERIES})
_Pollutants: Any = with_columns(RawTable, {name: optional(name, "lb/ton") for name in POLLUTANTS})
_Chemicals: Any = with_columns(
    RawTable, {name: mixed("Btu/lb, or share", None, "see mineral") for name in H28_CHEMICALS}, Text
)


def _numbers(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return frame[columns].apply(pd.to_numeric, errors="coerce")


class TableH1(RawTable):
    """Table H-1. Materials' and manufacturing's share of a sedan's life-cycle emissions."""

    burden: Text = field("The emission")
    medium: Text = field("Where it goes", isin=("air", "water"))
    life_cycle_pct: float = number("Share", "%", le=100)

    class Config:
        name = "lem/table_h01"
        unique = ["burden"]


class TableH2(RawTable):
    """Table H-2. The 1995 generic sedan's materials."""

    material: Text = field("The material")
    car_pct: float = number("Share of the car", "%", le=101)
    us_consumption_pct: float = optional("Cars' share of US use; for other metals, zinc's", "%")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        total = frame["material"] == "Total"
        parts = column_sums(frame, ~total, ["car_pct"])
        return [Total("materials", parts, column_sums(frame, total, ["car_pct"]), 0.01)]

    class Config:
        name = "lem/table_h02"
        unique = ["material"]


class TableH3(_Mpg):
    """Table H-3. Mass and composition by city mpg."""

    material: Text = field("The material, or the empty weight")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        shares = column_sums(frame, frame["material"] != H3_WEIGHT_ROW)
        return [Total("fractions", shares, 1, 0.05, normalised=True)]

    class Config:
        name = "lem/table_h03"
        unique = ["material"]


class TableH4(_Batteries):
    """Table H-4. Materials in traction batteries."""

    material: Text = field("The material")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        return [Total("fractions", column_sums(frame, frame["material"] != "Total"), 1, 0)]

    class Config:
        name = "lem/table_h04"
        unique = ["material"]


class TableH4Modules(RawTable):
    """Table H-4, note a. Two battery modules, for comparison."""

    battery: Text = field("The module")
    part: Text = field("The part")
    mass_kg: float = number("Mass", "kg")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        mass = frame.groupby([frame["part"] == "Total", "battery"])["mass_kg"].sum()
        return [Total("parts", mass.loc[False], mass.loc[True], 0.05)]

    class Config:
        name = "lem/table_h04_modules"
        unique = ["battery", "part"]


class TableH5(_Batteries):
    """Table H-5. Batteries' market shares by model year."""

    year: int = number("Model year", "year", ge=1900, le=2100)

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        return [Total("shares", frame.set_index("year").sum(axis=1), 1, 0)]

    class Config:
        name = "lem/table_h05"
        unique = ["year"]


class TableH6A(RawTable):
    """Table H-6 A. Energy to make a pound of each material, with electricity at 3,412 Btu/kWh."""

    material: Text = field("The material")
    energy_btu_per_lb: Text = mixed(
        "Energy, or a rule", "Btu/lb", r"[\d.]+% higher than plain carbon", r"[\d.]+% of virgin"
    )
    coal_pct: Text = mixed("Coal's share", "%", "other input")
    oil_pct: float = optional("Oil's share", "%", le=100)
    natural_gas_pct: float = optional("Natural gas's share", "%", le=100)
    electricity_pct: float = optional("Electricity's share", "%", le=100)
    recycled_share: float = optional("Recycled at the end of life", "share", le=1)

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        shares = _numbers(frame.set_index("material"), [f"{name}_pct" for name in H6_CARRIERS])
        return [Total("shares", shares.dropna(how="all").sum(axis=1), 100, 5, normalised=True)]

    class Config:
        name = "lem/table_h06a"
        unique = ["material"]


class TableH6B(RawTable):
    """Table H-6 B. Other inputs to a pound of steel."""

    material: Text = field("The steel")
    coking_coal_lb: float = number("Coking coal", "lb/lb", le=10)
    lime_lb: float = number("Lime", "lb/lb", le=10)
    refractories_lb: float = number("Refractories", "lb/lb", le=10)

    class Config:
        name = "lem/table_h06b"
        unique = ["material"]


class TableH7(RawTable):
    """Table H-7. Other estimates of materials' energy, with electricity at about 10,500 Btu/kWh."""

    material: Text = field("The material")
    study: Text = field("The study")
    energy_btu_per_lb: Text = mixed(
        "A figure, a range, or two with electricity counted both ways", "Btu/lb", r"\d+[-/]\d+"
    )

    class Config:
        name = "lem/table_h07"
        unique = ["material", "study"]


class _Emissions(_Pollutants):
    material: Text = field("The material")

    class Config:
        unique = ["material"]


class TableH10(RawTable):
    """Table H-10. Energy content of fuels."""

    fuel: Text = field("The fuel")
    energy_mmbtu: float = number("Energy in one `per`", "MMBtu")
    per: Text = field("Unit", isin=("ton", "gallon", "cubic foot", "kWh", "1000 pounds"))

    class Config:
        name = "lem/table_h10"
        unique = ["fuel"]


class TableH11(RawTable):
    """Table H-11. Energy to make the commodities that go into materials."""

    material: Text = field("The commodity")
    gas_btu: float = optional("Natural gas", "Btu")
    oil_btu: float = optional("Oil", "Btu")
    coal_btu: float = optional("Coal", "Btu")
    electricity_btu: float = optional("Electricity", "Btu")
    other_btu: float = field("Other fuels; negative for a by-product", "Btu", nullable=True)
    total_btu: float = number("All", "Btu")
    per: Text = field("What the figures are for", isin=("ton", "gallon"))

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        rows = frame.set_index("material")
        parts = rows[[f"{name}_btu" for name in H11_CARRIERS]].dropna(how="all").sum(axis=1)
        return [Total("carriers", parts, rows.loc[parts.index, "total_btu"], 5000)]

    class Config:
        name = "lem/table_h11"
        unique = ["material"]


class _Inventory(RawTable):
    item: Text = field("The input, output or emission")
    heading: Text = field("The printed column")
    value: Text = field(
        "Amount for a ton of product",
        nullable=True,
        str_matches=rf"^({NUMBER}(-{NUMBER})?|1/10th CF4)$",
    )
    unit: Text = field(
        "Its unit",
        isin=("ton", "Ton", "lb", "lbs", "lb/ton", "BTU", "kWh", "Cubic feet", "troy oz."),
    )

    class Config:
        unique = ["item", "heading"]


class TableH26(RawTable):
    """Table H-26. Shipments of vehicles and parts in 1997."""

    commodity: Text = field("SCTG code and name")
    rail_thousand_tons: float = number("By rail", "1000 ton")
    truck_thousand_tons: float = number("By truck", "1000 ton")
    water_thousand_tons: float = number("By water", "1000 ton")
    rail_miles: float = optional("Haul by rail", "mile", le=10_000)
    truck_miles: float = optional("Haul by truck", "mile", le=10_000)
    water_miles: float = optional("Haul by water", "mile", le=10_000)

    class Config:
        name = "lem/table_h26"
        unique = ["commodity"]


class TableH27(RawTable):
    """Table H-27. Tons of vehicles made for the US in 1997."""

    vehicle_class: Text = field("The class")
    sales_thousands: float = number("Sales", "1000")
    weight_lb: float = optional("Average weight", "lb")
    total_thousand_tons: float = number("Sales times weight", "1000 ton", gt=0)

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        total, columns = frame["vehicle_class"] == "All", ["sales_thousands", "total_thousand_tons"]
        parts = column_sums(frame, ~total, columns)
        return [Total("classes", parts, column_sums(frame, total, columns), 0)]

    class Config:
        name = "lem/table_h27"
        unique = ["vehicle_class"]


class TableH28(_Chemicals):
    """Table H-28. Energy of agricultural chemicals by stage (Btu/lb), and its carriers' shares."""

    item: Text = field("A stage, the total, or a carrier")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        rows = _numbers(frame.set_index("item"), list(H28_CHEMICALS))
        stages = rows.reindex(list(H28_STAGES)).dropna(axis=1, how="all").sum()
        carriers = rows[~rows.index.isin([*H28_STAGES, *H28_TOTALS])].sum()
        return [
            Total("stages", stages, rows.reindex(["Total"]).iloc[0][stages.index], 1),
            Total("shares", carriers, 1, 0.02, normalised=True),
        ]

    class Config:
        name = "lem/table_h28"
        unique = ["item"]


TABLES = (
    *(TableH1, TableH2, TableH3, TableH4, TableH4Modules, TableH5, TableH6A, TableH6B, TableH7),
    variant(_Emissions, "lem/table_h08", "Table H-8. Process emissions of a ton of material."),
    variant(_Emissions, "lem/table_h09", "Table H-9. Combustion emissions, for reference only."),
    *(TableH10, TableH11),
    *(
        variant(_Inventory, f"lem/table_h{n}", f"Table H-{n}. Inventory of a ton of {product}.")
        for n, product in INVENTORIES.items()
    ),
    *(TableH26, TableH27, TableH28),
)
