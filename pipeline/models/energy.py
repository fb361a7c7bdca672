"""Life-cycle burdens of fuels and electricity: LEM's ENEF and TREM, which it doesn't print."""

from collections.abc import Mapping

import numpy as np

from pipeline.models.book import Book, Link, remembered
from pipeline.models.figure import Figure, normalised, total, weights_at
from pipeline.units import factor
from schemas.raw.factors import GRID_PLANTS

_GASES = {
    **{"co2_kg": "co2_g", "ch4_kg": "ch4_g", "n2o_kg": "n2o_g", "nox_kg": "nox_g"},
    **{"sox_kg": "sox_g", "co_kg": "co_g", "pm_kg": "pm10_g", "nmvoc_kg": "voc_g"},
}


def _burden(book: Book, table: str, row: str, energy_mj: Figure) -> Figure:
    gases = {name: book.cell(table, row, g) * factor("g", "kg") for name, g in _GASES.items()}
    no_lead = 0 * book.link("indicator", "lead_kg").trace
    return book.burden({**gases, "energy_mj": energy_mj, "lead_kg": no_lead})


def lower_over_higher(book: Book, fuel: str) -> Figure:
    return book.cell("factors/fuel_properties", fuel, "lhv_over_hhv")


def _fuel_stage(book: Book, fuel: str, stage: str) -> Figure:
    row = f"{fuel} / {stage}"
    energy = book.cell("factors/process_fuels", row, "energy_btu") * factor("Btu", "MJ")
    if stage == "combustion":
        energy *= lower_over_higher(book, fuel)
    return _burden(book, "factors/process_fuels", row, energy) / factor("MMBtu", "MJ")


@remembered
def fuel_supply(book: Book, fuel: str) -> Figure:
    """Extracting and delivering a fuel, per MJ at the higher heating value."""
    return _fuel_stage(book, fuel, "upstream")


@remembered
def boiler_fuel(book: Book, fuel: str) -> Figure:
    """Supplying a fuel and burning it in a boiler, per MJ at the higher heating value."""
    return fuel_supply(book, fuel) + _fuel_stage(book, fuel, "combustion")


def freight_fuel_name(book: Book, mode: str) -> str:
    return book.text("factors/freight_emissions", mode, "fuel")


@remembered
def freight_fuel(book: Book, mode: str) -> Figure:
    """TREM: supplying and burning a freight mode's fuel, per MJ at the lower heating value."""
    fuel, mj = freight_fuel_name(book, mode), factor("MMBtu", "MJ")
    exhaust = _burden(book, "factors/freight_emissions", mode, Figure(mj)) / mj
    return exhaust + fuel_supply(book, fuel) / lower_over_higher(book, fuel)


@remembered
def _power_plant(book: Book, plant: str) -> Figure:
    row = book.stand_in("plant", plant)
    energy = book.cell("factors/power_plants", row.target, "energy_btu") * factor("Btu", "MJ")
    return _burden(book, "factors/power_plants", row.target, energy) * row.trace


def electricity(book: Book, mix: Mapping[str, Figure], country: str) -> Figure:
    """A kWh from a mix of plants, delivered over `country`'s grid."""
    known = book.has("factors/grid_loss", country, "loss")
    loss = (
        book.cell("factors/grid_loss", country, "loss")
        if known
        else book["grid_loss_where_unknown"]
    )
    return total(share * _power_plant(book, plant) for plant, share in mix.items()) / (1 - loss)


@remembered
def _grid_years(book: Book) -> dict[str, list[int]]:
    years: dict[str, list[int]] = {}
    for country, year in (row.split(" / ") for row in book.rows("factors/grid_mix")):
        years.setdefault(country, []).append(int(year))
    return years


def grid_of(book: Book, country: str) -> Link:
    """The country whose published mix applies: its own, or a proxy."""
    own = country in _grid_years(book)
    return Link(country, Figure(1.0), False) if own else book.link("grid", country)


def grid_electricity(book: Book, country: str, year: int) -> Figure:
    """A kWh delivered from a country's published mix, interpolated between years."""
    grid = grid_of(book, country)
    years = weights_at(year, _grid_years(book).get(grid.target, [year]))
    mix = {
        plant: total(
            weight * book.cell("factors/grid_mix", f"{grid.target} / {each}", plant)
            for each, weight in years.items()
        )
        for plant in GRID_PLANTS
    }
    return electricity(book, normalised(mix), grid.target) * grid.trace


@remembered
def driving_fuel(book: Book, fuel: str) -> Figure:
    """A litre or kg, well to wheel. It is published as CO2e, so the single gases are unknown."""
    supply = book.link("fuel_upstream", fuel)
    if supply.target:
        upstream_btu = book.cell(
            "factors/process_fuels", f"{supply.target} / upstream", "energy_btu"
        )
        upstream = upstream_btu * factor("Btu", "MMBtu") / lower_over_higher(book, supply.target)
    else:
        upstream = book[f"upstream_energy.{fuel}"]
    energy = book.cell("factors/driving_fuels", fuel, "lhv_mj") * (1 + upstream * supply.trace)
    ghg = book.cell("factors/driving_fuels", fuel, "ghg_kg_co2e")
    return book.burden({"energy_mj": energy, "ghg_kg_co2e": ghg}, others=np.nan)
