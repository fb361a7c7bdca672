"""The unnumbered tables in the text of Delucchi (2003), Appendix H."""

from typing import Any

import pandas as pd

from schemas.base import Text, field, with_columns
from schemas.raw.base import (
    PrintedText,
    RawTable,
    Total,
    column_sums,
    mixed,
    number,
    optional,
    variant,
)

PLANTS = ("coal", "oil", "gas", "nuclear", "hydro")
_MODES = ("all_modes", "private_truck", "for_hire_truck", "rail", "truck_and_rail", "other")
_REGIONS = ("africa", "north_america", "south_america", "asia", "europe", "oceania", "world")

_Plants: Any = with_columns(RawTable, {f"{name}_pct": number(name, "%", le=100) for name in PLANTS})
_Regions: Any = with_columns(RawTable, {name: number(name, "GWh") for name in _REGIONS})
_Gases: Any = with_columns(
    RawTable, {name: optional(name, None) for name in ("ch4", "co", "nox", "so2", "nmvoc", "pm10")}
)


class Coproducts(RawTable):
    """Table after eq. H.27. Co-products of copper and steel."""

    coproduct: Text = field("The co-product")
    material: Text = field("The material that yields it", isin=("copper", "steel"))
    rate_per_lb: float = number("Amount for a lb of material", None)
    marketed_share: float = number("Share that is sold", "share", le=1)
    displaced_share: float = number("Units displaced by one unit sold", "share", le=1)
    unit: Text = field("Unit of the amount", isin=("lb", "MMBtu"))
    displaces: Text = field("What it displaces", isin=("sulfuric acid", "natural gas"))

    class Config:
        name = "lem/coproducts"
        unique = ["coproduct"]


class EvRatios(RawTable):
    """Table of EV material ratios. An electric car's share of a material over a petrol car's."""

    material: Text = field("The material")
    ratio: Text = mixed("The ratio", "ratio", "difference")

    class Config:
        name = "lem/ev_ratios"
        unique = ["material"]


class _GenerationMix(_Plants):
    producer: Text = field("The region")

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        shares = frame.set_index("producer").sum(axis=1)
        return [Total("shares", shares, 100, 20, normalised=True)]

    class Config:
        unique = ["producer"]


class AluminumPower(_Regions):
    """Table of smelters' power in 1997. For reference only."""

    plant: Text = field("The kind of plant")
    world_pct: float = number("Share of the world's", "%", le=100)

    @classmethod
    def totals(cls, frame: pd.DataFrame) -> list[Total]:
        total = frame["plant"] == "Total"
        return [Total("plants", column_sums(frame, ~total), column_sums(frame, total), 0.05)]

    class Config:
        name = "lem/aluminum_power_1997"
        unique = ["plant"]


class _RelativeEnergy(RawTable):
    producer: Text = field("The region")
    more_than_us_pct: float = number("Energy above that of the US", "%", ge=-90, le=500)

    class Config:
        unique = ["producer"]


class Pfcs(RawTable):
    """Table under Table H-8. Fluorine compounds from a ton of virgin aluminium."""

    gas: Text = field("The gas")
    gwp: float = number("The warming potential that LEM used; we use the `gwp` setting's", None)
    lb_per_ton: float = number("Emission", "lb/ton")

    class Config:
        name = "lem/pfcs"
        unique = ["gas"]


class CokingCoal(_Gases):
    """Table under Table H-6 B. Emissions of coking coal."""

    unit: Text = field("The row's unit")

    class Config:
        name = "lem/coking_coal"
        unique = ["unit"]


def _shipments(name: str, title: str, unit: str) -> Any:
    modes = with_columns(RawTable, {mode: optional(mode, unit) for mode in _MODES})
    coded = with_columns(modes, {"stcc": field("Commodity code")}, Text)
    return variant(coded, name, title, unique=["stcc"])


class FertilizerShipments(RawTable):
    """Tables of fertiliser shipments in 1993. For reference only."""

    commodity: Text = field("What is shipped", isin=("minerals", "products"))
    mode: Text = field("The mode")
    thousand_tons: float = number("Shipped", "1000 ton")
    million_ton_miles: float = number("Freight", "million ton-mile")
    miles: float = optional("Average haul", "mile")

    class Config:
        name = "lem/fertilizer_shipments"
        unique = ["commodity", "mode"]


class FertilizerMixing(RawTable):
    """Table of energy for mixing fertiliser in 1992. For reference only."""

    fertilizer: Text = field("The fertiliser")
    thousand_tons: float = number("Handled", "1000 ton")
    weight_share: float = number("Share of the weight", "share", le=1)
    electricity_gwh: float = number("Electricity", "GWh")
    natural_gas_trillion_btu: float = number("Natural gas", "trillion Btu")

    class Config:
        name = "lem/fertilizer_mixing"
        unique = ["fertilizer"]


TABLES = (
    *(Coproducts, EvRatios, AluminumPower, Pfcs, CokingCoal, FertilizerShipments, FertilizerMixing),
    variant(_GenerationMix, "lem/aluminum_generation_mix", "Table of smelters' generation mix."),
    variant(_GenerationMix, "lem/vehicle_generation_mix", "Table of car plants' generation mix."),
    variant(_RelativeEnergy, "lem/material_relative_energy", "List after eq. H.6. Materials."),
    variant(_RelativeEnergy, "lem/vehicle_relative_energy", "List after eq. H.32. Assembly."),
    _shipments("lem/shipment_miles", "Table of average hauls in 1993.", "mile"),
    _shipments("lem/shipment_tons", "Table of shipments in 1993.", "1000 ton"),
    variant(PrintedText, "lem/text", "Text. Figures outside the tables."),
)
