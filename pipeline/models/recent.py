"""The `recent` basis: GREET's materials, compositions and batteries, as published in CO2e."""

from collections.abc import Iterable

import numpy as np

from pipeline.models import energy, vma
from pipeline.models.book import Book, remembered
from pipeline.models.figure import ONE, Figure, normalised
from pipeline.models.lem import lifecycle, transport
from pipeline.models.lem.lifecycle import Terms
from pipeline.models.lem.supply import Supply
from pipeline.models.parts import Part, printed_parts, shares_by_material
from pipeline.units import factor
from schemas.raw.factors import GREET_MATERIALS
from schemas.vocabulary import ALUMINUM_REGIONS, STEEL_REGIONS, TERMS

_MATERIALS, _COMPOSITIONS = "factors/recent_materials", "factors/recent_compositions"
_US_REGIONS = {"steel": STEEL_REGIONS[0], "aluminum": ALUMINUM_REGIONS[0]}
_METALS = {"Steel": "steel", "Iron": "steel", "Aluminum": "aluminum"}
PRODUCTION_TERMS = TERMS[:5]


def as_published(book: Book, energy_mj: Figure, ghg: Figure) -> Figure:
    """A burden known only as energy and CO2e."""
    return book.burden({"energy_mj": energy_mj, "ghg_kg_co2e": ghg}, others=np.nan)


def average_recycled_share(book: Book, metal: str) -> Figure:
    """The recycled share at which GREET's virgin and recycled metal give its average."""
    links = [book.link("recent_material", f"{origin}_{metal}") for origin in ("virgin", "recycled")]
    virgin, recycled, average = (
        book.cell(_MATERIALS, link.target, "ghg_kg_co2e")
        for link in (*links, book.link("recent_average", metal))
    )
    return ((virgin - average) / (virgin - recycled)).at_least(0).at_most(1)


def split_plain_metals(book: Book, parts: Iterable[Part]) -> list[Part]:
    """Resolve plain metals so that they take GREET's average rates. Its averages for aluminium
    are by form, so that is split into wrought and cast.
    """
    split = []
    for part in parts:
        if part.material in ("steel", "lead"):
            recycled = average_recycled_share(book, part.material)
            shares = {
                f"virgin_{part.material}": 1 - recycled,
                f"recycled_{part.material}": recycled,
            }
        elif part.material == "aluminum":
            cast = (
                ONE * ("casting" in part.process)
                if part.process
                else book["cast_share_of_aluminum"]
            )
            shares = {"wrought_aluminum": 1 - cast, "cast_aluminum": cast}
        else:
            shares = {"virgin_copper" if part.material == "copper" else part.material: ONE}
        split += [part._replace(material=name, share=part.share * s) for name, s in shares.items()]
    return split


def regional_ratio(book: Book, material: str, steel: str | None, aluminum: str | None) -> Figure:
    """A ferrous metal's or aluminium's CO2e in its region of supply, over that in the US."""
    family = book.link("family", material)
    metal = None if family.proxy else _METALS.get(family.target)
    region = {"steel": steel, "aluminum": aluminum}.get(metal or "")
    if metal is None or region is None:
        return ONE
    there, us = (
        book.cell("factors/regional_metals", f"{metal} / {name}", "ghg_kg_co2e")
        for name in (region, _US_REGIONS[metal])
    )
    return there / us


@remembered
def _sedan_shares(book: Book) -> dict[str, Figure]:
    return lifecycle.listed_shares(split_plain_metals(book, vma.sedan_parts(book)))


@remembered
def material_lifecycle(
    supply: Supply, material: str, steel: str | None, aluminum: str | None
) -> Terms:
    """A kg of formed material: one figure for production, no credits, and LEM's freight."""
    book = supply.book
    row = book.link("recent_material", material)
    if row.target == lifecycle.SEDAN_AVERAGE:
        shares = _sedan_shares(book.plain)
        average = lifecycle.blend(
            lambda name: material_lifecycle(supply, name, steel, aluminum), shares
        )
        return lifecycle.traced(average, row.trace)
    if not row.target:
        return {}
    if row.target == "literature":
        terms = lifecycle.material_lifecycle(supply, material)
        gross = lifecycle.summed(terms, PRODUCTION_TERMS)
        made = gross * as_published(book, ONE, ONE)
    else:
        ghg = book.cell(_MATERIALS, row.target, "ghg_kg_co2e")
        ghg *= regional_ratio(book, material, steel, aluminum)
        made = as_published(book, book.cell(_MATERIALS, row.target, "energy_mj"), ghg)
    return {
        "process": {"": made * row.trace},
        "transport": transport.material_freight(supply, material),
    }


def _small_battery_parts(book: Book, chemistry: str) -> list[Part]:
    table = "factors/battery_compositions"
    rows = [row for row in book.rows(table) if row.startswith(f"{chemistry} / ")]
    shares = {row.split(" / ")[1]: book.cell(table, row, "mass_pct") for row in rows}
    return printed_parts(book, "greet_material", shares)


@remembered
def battery_materials(book: Book, chemistry: str) -> dict[str, Figure]:
    """Kg of each material in a kg of lead-acid or NiMH battery."""
    return shares_by_material(split_plain_metals(book, _small_battery_parts(book, chemistry)))


def vehicle_parts(book: Book, vehicle: str) -> list[Part]:
    """GREET's vehicle of a class and powertrain, with its starter battery and its fluids."""
    row = book.stand_in("greet_vehicle", vehicle)
    printed = {name: book.cell(_COMPOSITIONS, row.target, name) for name in GREET_MATERIALS}
    groups = {
        "body_kg": printed_parts(book, "greet_material", printed),
        "lead_acid_kg": _small_battery_parts(book, "lead_acid"),
        "fluids_kg": [Part("fluids", ONE)],
    }
    weights = normalised({name: book.cell(_COMPOSITIONS, row.target, name) for name in groups})
    return [
        part._replace(share=part.share * weights[name] * row.trace)
        for name, parts in groups.items()
        for part in parts
    ]


def battery_figure(book: Book, chemistry: str, figure: str) -> Figure:
    """A lithium pack's density, or its materials' CO2e or energy per kWh."""
    row = book.stand_in(figure, chemistry)
    return book.cell("factors/batteries", f"{row.target} / {figure}", "value") * row.trace


def pack_materials(book: Book, chemistry: str) -> Figure:
    """The materials of a kWh of lithium pack."""
    mj, ghg = (
        battery_figure(book, chemistry, name) for name in ("materials_energy", "materials_ghg")
    )
    return as_published(book, mj, ghg) * book["recent_battery_scale"]


def cell_making(book: Book, electricity: Figure) -> dict[str, Figure]:
    """Making a kWh of cells: the site's gas, and its electricity at the given rate."""
    gas = energy.boiler_fuel(book, "natural_gas") / energy.lower_over_higher(book, "natural_gas")
    kwh = book["cell_making_electricity_mj_per_kwh"] * factor("MJ", "kWh")
    return {
        "natural_gas": book["cell_making_heat_mj_per_kwh"] * gas,
        "electricity": kwh * electricity,
    }
