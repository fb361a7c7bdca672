"""UCSB's model. It counts only steel, aluminium and driving: never add it to the stages."""

from typing import Any

from schemas.base import Text, field
from schemas.outputs.common import TO_VEHICLE, PerVehicle, amount
from schemas.vocabulary import CATEGORIES

DESIGNS = ("baseline", "ahss", "aluminum")
ALLOCATIONS = ("cut_off", "fifty_fifty", "avoided_burden", "multi_step", "custom")


def _ghg(description: str) -> Any:
    return amount(description, "kg CO2e", nullable=True)


def _size(description: str, unit: str) -> Any:
    return amount(description, unit, ge=0, nullable=True)


def _share(description: str) -> Any:
    return field(description, "share", ge=0, le=1, nullable=True)


class _PerDesign(PerVehicle):
    design: Text = field(
        "The vehicle as it is, or with a body of high-strength steel or aluminium", isin=DESIGNS
    )


class _PerAllocation(_PerDesign):
    allocation: Text = field(
        "How recycling is credited; `custom` only with an alpha of your own", isin=ALLOCATIONS
    )


class Lightweighting(_PerAllocation):
    """Each vehicle with three bodies, under each allocation. Filter on both before you add up."""

    mass_kg: float = _size("Curb mass, after primary and secondary savings", "kg")
    fuel_l_per_100km: float = _size("Liquid fuel, before `fuel_gap`", "L/100 km")
    fuel_kg_per_100km: float = _size("CNG or hydrogen, before `fuel_gap`", "kg/100 km")
    electricity_kwh_per_100km: float = _size("Electricity, before `electricity_gap`", "kWh/100 km")
    materials_ghg_kg_co2e: float = _ghg("Making and recycling its steel and aluminium, no more")
    use_ghg_kg_co2e: float = _ghg("Fuel and electricity, well to wheel")
    total_ghg_kg_co2e: float = _ghg("Materials and use; not a whole life cycle")
    saving_ghg_kg_co2e: float = _ghg("The baseline's total less this one: positive is better")
    crossover_km: float = _size(
        "Distance at which its total equals the baseline's; null if they never cross", "km"
    )
    saving_vs_ahss_ghg_kg_co2e: float = _ghg("For `aluminum`: the total of `ahss` less this one")
    crossover_vs_ahss_km: float = _size("For `aluminum`: the crossover against `ahss`", "km")
    capped: bool = field("Whether a category held too little, so that others gave up the rest")
    reason: Text = field("Why the total is null", nullable=True)

    class Config:
        name = "lightweighting"
        unique = ["scenario", "vehicle_id", "design", "allocation"]
        metadata = {"references": TO_VEHICLE}


class LightweightingMasses(_PerDesign):
    """What each design is made of, as in UCSB's Table 1."""

    category: Text = field("Material category; `other` holds the battery too", isin=CATEGORIES)
    mass_kg: float = _size("Mass; null where `lightweighting` gives a reason for it", "kg")

    class Config:
        name = "lightweighting_masses"
        unique = ["scenario", "vehicle_id", "design", "category"]
        metadata = {"references": TO_VEHICLE}


class LightweightingUncertainty(_PerAllocation):
    """Each lighter design against the baseline, over the draws. It has rows only where `draws` is
    set, and nulls where a total is unknown in any draw.
    """

    share_better: float = _share("Share of draws in which its total is below the baseline's")
    share_crossing: float = _share("Share of draws in which the two cross, at any distance")
    crossover_p05_km: float = _size("5th percentile, among the draws that cross", "km")
    crossover_p50_km: float = _size("Median, among the draws that cross", "km")
    crossover_p95_km: float = _size("95th percentile, among the draws that cross", "km")
    reason: Text = field("Why the shares are null", nullable=True)

    class Config:
        name = "lightweighting_uncertainty"
        unique = ["scenario", "vehicle_id", "design", "allocation"]
        metadata = {"references": TO_VEHICLE}
