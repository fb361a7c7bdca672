"""How VMA's burdens change with a vehicle's mass: eqs. 6 to 9 of Sullivan, Burnham and Wang (2010).

`indicator` is `energy_mj` or `co2_kg` throughout.
"""

from typing import NamedTuple

import numpy as np

from pipeline.models import vma
from pipeline.models.book import Book, remembered
from pipeline.models.figure import Figure, total
from pipeline.units import factor
from schemas.vocabulary import PLANT_OPERATIONS

_PRODUCTION = {"energy_mj": "mj_per_kg", "co2_kg": "co2"}


class LinearForm(NamedTuple):
    """Eq. 7: A for each kg of vehicle, and B for the vehicle."""

    per_kg: Figure
    per_vehicle: Figure

    def at(self, mass_kg: Figure) -> Figure:
        return self.per_kg * mass_kg + self.per_vehicle


class Saving(NamedTuple):
    """Eq. 8: what the life cycle saves for each kg that the vehicle loses. A cost is negative."""

    materials: Figure
    operation: Figure
    manufacture: Figure


def _rate(book: Book, process: str, indicator: str) -> Figure:
    return vma.indicator(book, vma.process_rate(book, process), indicator)


@remembered
def linear_form(book: Book, indicator: str) -> LinearForm:
    """Eq. 6 with the mass distribution F of Table A-1, which gives the constants of eq. 7."""
    shares = vma.process_shares(book, vma.sedan_parts(book))
    return LinearForm(
        total(share * _rate(book, process, indicator) for process, share in shares.items()),
        total(_rate(book, operation, indicator) for operation in PLANT_OPERATIONS),
    )


def operation_term(book: Book, indicator: str) -> Figure:
    """The second term of eq. 9: the fuel that a kg takes over the vehicle's life."""
    gallons = book["inertial_gallons_per_kg_mile"] * book["substitution_lifetime_miles"]
    if indicator == "co2_kg":
        return gallons * book["gasoline_co2_g_per_gallon"] * factor("g", "kg")
    return gallons * book["gasoline_mj_per_gallon"] / book["gasoline_production_efficiency"]


def substitution(book: Book, indicator: str, efficiency: Figure) -> Saving:
    """Eq. 9 where f kg of stamped aluminium replace each kg of stamped steel, both made at the
    yield `efficiency` (C).
    """
    steel, aluminum = (
        book[f"substitution_{metal}_{_PRODUCTION[indicator]}"] for metal in ("steel", "aluminum")
    )
    kept = book["substitution_factor"]
    return Saving(
        (steel - kept * aluminum) / efficiency / (1 - kept),
        operation_term(book, indicator),
        _rate(book, "stamping", indicator),
    )


def downsizing(book: Book, indicator: str) -> Saving:
    """Eq. 9 for a vehicle that keeps its composition. The report gives the production of the
    sedan's materials as energy only, so that term's CO2 is unknown.
    """
    materials = Figure(np.nan)
    if indicator == "energy_mj":
        materials = book["sedan_materials_gj"] * factor("GJ", "MJ") / book["sedan_mass_kg"]
    return Saving(materials, operation_term(book, indicator), linear_form(book, indicator).per_kg)


def changes(book: Book, indicator: str) -> dict[str, Saving]:
    """The three cases of section 4.3."""
    return {
        "aluminum_for_steel": substitution(book, indicator, book["substitution_efficiency"]),
        "aluminum_for_steel_with_offal": substitution(
            book, indicator, book["substitution_stamping_efficiency"]
        ),
        "downsizing": downsizing(book, indicator),
    }
