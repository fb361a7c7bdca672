"""Columns that several output tables share."""

from typing import Any

from schemas.base import Table, Text, field, with_columns
from schemas.vocabulary import INDICATORS

TO_SCENARIO = {"scenarios": ["scenario"]}
TO_VEHICLE = {"vehicles": ["scenario", "vehicle_id"]}


def amount(description: str, unit: str | None, **checks: Any) -> Any:
    """A finite number. The bounds, far beyond any result, keep infinities out."""
    return field(description, unit, **{"ge": -1e30, "le": 1e30, **checks})


def indicator_columns(suffix: str = "", per: str = "") -> dict[str, Any]:
    return {
        name + suffix: amount(description, unit + per, nullable=True)
        for name, (unit, description) in INDICATORS.items()
    }


class PerScenario(Table):
    scenario: Text = field("The scenario's name; `default` where there is no other")


class PerVehicle(PerScenario):
    vehicle_id: Text = field("The user's id, or the row number where the list has none")


VehicleIndicators: Any = with_columns(PerVehicle, indicator_columns())
