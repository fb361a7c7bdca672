"""The whole lifecycle of a material (eq. H.2), of a battery, and of assembly (eq. H.32)."""

from collections.abc import Callable, Iterable, Mapping

from pipeline.models import vma
from pipeline.models.book import Book, remembered
from pipeline.models.figure import ONE, Figure, normalised, total
from pipeline.models.lem import compositions, production, recycling, transport
from pipeline.models.lem.production import Details
from pipeline.models.lem.supply import Supply, carrier_rate, relative_energy
from pipeline.models.parts import Part, shares_by_material
from pipeline.units import factor
from schemas.vocabulary import TERMS

# A material's burden by term of eq. H.2. A term with no parts has the one detail "".
Terms = dict[str, Details]

SEDAN_AVERAGE = "sedan_average"
_ASSEMBLY_CARRIERS = ("natural_gas", "coal", "residual_oil", "electricity")


def summed(terms: Terms, names: Iterable[str] = TERMS) -> Figure:
    return total(part for name in names for part in terms.get(name, {}).values())


def traced(terms: Terms, trace: Figure) -> Terms:
    return {term: {name: f * trace for name, f in parts.items()} for term, parts in terms.items()}


def blend(rate: Callable[[str], Terms], shares: Mapping[str, Figure]) -> Terms:
    """A mixture of materials, term by term."""
    rates = {material: rate(material) for material in shares}
    return {
        term: {"": total(share * summed(rates[name], [term]) for name, share in shares.items())}
        for term in TERMS
    }


def listed_shares(parts: Iterable[Part]) -> dict[str, Figure]:
    return normalised(shares_by_material(part for part in parts if part.material != "unlisted"))


@remembered
def _sedan_shares(book: Book) -> dict[str, Figure]:
    return listed_shares(compositions.split_by_origin(book, vma.sedan_parts(book)))


@remembered
def material_lifecycle(supply: Supply, material: str) -> Terms:
    """ERML, eq. H.2, each term apart. A material that Table H-6 lacks takes its named proxy, but
    keeps its own process emissions where Table H-8 has them.
    """
    book = supply.book
    if material == SEDAN_AVERAGE:
        return blend(lambda name: material_lifecycle(supply, name), _sedan_shares(book.plain))
    if book.knows("lem_proxy", material):
        proxy = book.link("lem_proxy", material)
        terms = traced(material_lifecycle(supply, proxy.target), proxy.trace)
        if book.knows("lem_process", material):
            terms["process"] = {"": production.process_emissions(book, material)}
        return terms
    if f"recycled_share.{material}" in book:
        origins = shares_by_material(compositions.split_by_origin(book, [Part(material, ONE)]))
        return blend(lambda name: material_lifecycle(supply, name), origins)
    return {
        "energy": production.energy_use(supply, material),
        "other_inputs": production.other_inputs(supply, material),
        "coproducts": production.coproduct_credit(supply, material),
        "process": {"": production.process_emissions(book, material)},
        "scrap_credit": {"": recycling.scrap_credit(supply, material)},
        "end_of_life_credit": {"": recycling.end_of_life_credit(supply, material)},
        "transport": transport.material_freight(supply, material),
    }


def paint_voc_lb(book: Book, year: int) -> Figure:
    """Paint VOC of LEM's average vehicle, as controls are phased in."""
    years = year - book["paint_controls_from_year"]
    controlled = (years / book["paint_phase_in_years"]).at_least(0).at_most(1)
    uncontrolled = book["paint_voc_uncontrolled_lb"] * (1 - controlled)
    return uncontrolled + book["paint_voc_controlled_lb"] * controlled


def paint_solvents(supply: Supply) -> Figure:
    """EPR of eq. H.32: paint VOC per kg of vehicle."""
    book = supply.book
    return book.burden({"nmvoc_kg": paint_voc_lb(book, supply.year) / book["paint_vehicle_lb"]})


@remembered
def assembly_energy(supply: Supply) -> Figure:
    """The sum in eq. H.32: the assembly plant's energy per kg of vehicle."""
    book = supply.book
    shares = normalised({name: book[f"assembly_share.{name}"] for name in _ASSEMBLY_CARRIERS})
    mj = (
        book["assembly_btu_per_lb"]
        * factor("Btu/lb", "MJ/kg")
        * relative_energy(supply, "vehicles")
    )
    return mj * total(share * carrier_rate(supply, c, "vehicles") for c, share in shares.items())


def published_battery(supply: Supply) -> Figure:
    """A kg of the year's market mix of batteries in eq. H.1. The energy of its materials and of
    its assembly is raised by LEM's factor; the assembly itself counts with the vehicle's mass.
    """
    book = supply.book
    shares = compositions.battery_materials(book.plain, "lem_mix", supply.year)
    terms = blend(lambda name: material_lifecycle(supply, name), shares)
    energy = summed(terms, ["energy"]) + assembly_energy(supply)
    return summed(terms) + (book["battery_energy_factor"] - 1) * energy
