"""Making a kg of material: energy, other inputs, co-products and process emissions."""

import math
import re
from collections.abc import Iterable
from statistics import median

from pipeline.models import energy
from pipeline.models.book import Book, Range, remembered, slug
from pipeline.models.figure import ONE, ZERO, Figure, normalised, total
from pipeline.models.lem.supply import Supply, carrier_rate, energy_trend, relative_energy
from pipeline.units import factor
from schemas.raw.lem import H6_CARRIERS, H11_CARRIERS, H28_STAGES, H28_TOTALS

# The parts of one term of eq. H.2, by carrier, input or mode.
Details = dict[str, Figure]

_H6, _H7, _H8 = "lem/table_h06a", "lem/table_h07", "lem/table_h08"
_PROCESS_COLUMNS = {
    **{"co2_kg": "co2", "ch4_kg": "ch4", "nox_kg": "nox", "sox_kg": "sox", "co_kg": "co"},
    **{"pm_kg": "tsp", "nmvoc_kg": "nmvoc", "lead_kg": "lead"},
}
_COKING_COLUMNS = {
    **{"ch4_kg": "ch4", "co_kg": "co", "nox_kg": "nox", "sox_kg": "so2"},
    **{"nmvoc_kg": "nmvoc", "pm_kg": "pm10"},
}
_FLUORINE_ROWS = {"cf4_kg": "CF4", "c2f6_kg": "C2F6", "hf_kg": "HF"}


def compounded(amount: Figure, later_stages: Iterable[Figure]) -> Figure:
    """Eq. H.7: an input per unit of one stage's output, as an input per unit of finished part."""
    return math.prod(later_stages, start=amount)


@remembered
def estimate_ranges(book: Book) -> dict[str, Range]:
    """Table H-7's lowest and highest estimates over their median, by its row. Both ends of a
    printed range count; of Hudson's pair, the first, which counts electricity as the others do.
    """
    estimates: dict[str, list[float]] = {}
    first_cell: dict[str, str] = {}
    for row in book.rows(_H7):
        material, text = row.split(" / ")[0], book.text(_H7, row, "energy_btu_per_lb")
        ends = text.split("/")[0].split("-") if text else []
        estimates.setdefault(material, []).extend(float(end) for end in ends)
        first_cell.setdefault(material, f"{_H7}/{row}/energy_btu_per_lb")
    return {
        material: Range(
            f"lem_energy.{slug(material)}",
            *(1.0, min(values) / median(values), max(values) / median(values)),
            first_cell[material],
        )
        for material, values in estimates.items()
        if len(set(values)) > 1 and median(values) > 0
    }


def _estimate_draw(book: Book, material: str) -> Figure:
    spread = estimate_ranges(book.plain).get(book.link("lem_estimates", material).target)
    return book.vary(ONE, spread) if spread else ONE


def printed_energy(book: Book, material: str) -> Figure:
    """Table H-6's Btu per lb, with its rules worked out."""
    row = book.link("lem_energy", material).target
    rule = re.fullmatch(r"([\d.]+)% (higher|of) .*", book.text(_H6, row, "energy_btu_per_lb"))
    higher = rule is not None and rule[2] == "higher"
    base = "virgin_steel" if higher else book.link("virgin_of", material).target
    if rule is None or base in ("", material):
        return book.cell(_H6, row, "energy_btu_per_lb")
    ratio = book.trace(_H6, row, "energy_btu_per_lb") * (float(rule[1]) / 100 + higher)
    return printed_energy(book, base) * ratio


def _by_carrier(book: Book, amounts: dict[str, Figure]) -> Details:
    carriers: Details = {}
    for name, amount in amounts.items():
        link = book.link("lem_carrier", name)
        if amount.value:
            carriers[link.target] = carriers.get(link.target, ZERO) + amount * link.trace
    return carriers


def heat_rate(book: Book) -> Figure:
    """Table H-10: the fuel that is burnt for a unit of electricity."""
    return book.cell("lem/table_h10", "Electricity", "energy_mmbtu") / factor("kWh", "MMBtu")


def _lime_energy(book: Book) -> Details:
    """Table H-6 has no figure for lime. H-11 has, with electricity as H-10's fuel burnt for it."""
    btu = {name: book.cell("lem/table_h11", "Lime", f"{name}_btu") for name in H11_CARRIERS}
    btu["electricity"] /= heat_rate(book)
    return _by_carrier(book, {name: b * factor("lb", "short_ton") for name, b in btu.items()})


def chemical_energy(book: Book, chemical: str) -> Details:
    """Btu per lb of one of Table H-28's chemicals, by carrier, its transport included."""
    table, column = "lem/table_h28", book.link("lem_chemical", chemical).target
    rows = [row for row in book.rows(table) if row not in (*H28_STAGES, *H28_TOTALS)]
    shares = normalised({row: book.cell(table, row, column) for row in rows})
    btu = book.cell(table, "Total", column)
    return _by_carrier(book, {row: btu * share for row, share in shares.items()})


@remembered
def us_energy(book: Book, material: str) -> Details:
    """ENR of eq. H.3 for the US in the base year: Btu per lb, by carrier."""
    if material == "concrete":
        return {
            c: btu * book["concrete_mixing_energy"] for c, btu in us_energy(book, "cement").items()
        }
    row = book.link("lem_energy", material).target
    if material == "lime" and not book.has(_H6, row, "energy_btu_per_lb"):
        return _lime_energy(book)
    btu = printed_energy(book, material)
    if not btu.value:
        return {}
    shares = {
        c: book.cell(_H6, row, f"{c}_pct") for c in H6_CARRIERS if book.has(_H6, row, f"{c}_pct")
    }
    carriers = (
        _by_carrier(book, normalised(shares)) if shares else {"": book.cell(_H6, row, "oil_pct")}
    )
    return {
        carrier: btu * share * _estimate_draw(book, material) for carrier, share in carriers.items()
    }


def _intensity(supply: Supply, material: str) -> Figure:
    """Energy over Table H-6's, for the producers and the year. Cement has figures of its own."""
    book = supply.book
    good = book.link("lem_trade", material).target
    if material not in ("cement", "concrete"):
        return relative_energy(supply, good) * energy_trend(supply)
    producers = supply.producers(good).items()
    regions = total(share * _cement_intensity(book, country) for country, share in producers)
    return regions * energy_trend(supply, "cement_energy_decline_pct")


def _cement_intensity(book: Book, country: str) -> Figure:
    region = book.link("cement_region", country)
    if region.target == "industrialized":
        return region.trace
    return region.trace * book["cement_rest_of_world_btu_per_lb"] / printed_energy(book, "cement")


@remembered
def energy_use(supply: Supply, material: str) -> Details:
    """EEN, eq. H.3: each carrier's use times its life-cycle burden."""
    book = supply.book
    if book.knows("lem_chemical", material):
        uses, scale = chemical_energy(book, material), ONE
    else:
        uses, scale = us_energy(book, material), _intensity(supply, material)
    good = "aluminum" if material == "virgin_aluminum" else None
    scale *= factor("Btu/lb", "MJ/kg")
    return {name: btu * scale * carrier_rate(supply, name, good) for name, btu in uses.items()}


@remembered
def coking_coal(book: Book) -> Figure:
    """A kg of coking coal, mined and used. Its carbon leaves as CO2 (Table H-6 B, note a)."""
    mmbtu = book["coking_coal_mmbtu_per_ton"] * factor("kg", "short_ton")
    grams = {n: book.cell("lem/coking_coal", "g/MMBtu coal", c) for n, c in _COKING_COLUMNS.items()}
    grams["n2o_kg"] = book["coking_coal_n2o_g_per_mmbtu"]
    mj = mmbtu * factor("MMBtu", "MJ")
    use = book.burden(
        {
            **{name: amount * mmbtu * factor("g", "kg") for name, amount in grams.items()},
            "co2_kg": book["coking_coal_carbon"] * book["co2_per_carbon"],
            "energy_mj": mj * energy.lower_over_higher(book, "coal_coking"),
        }
    )
    return use + mj * energy.fuel_supply(book, "coal")


@remembered
def other_inputs(supply: Supply, material: str) -> Details:
    """EOI, eq. H.4: each other input times its life-cycle burden."""
    book = supply.book
    if material == "concrete":
        return {"cement": book["cement_per_concrete"] * gross_burden(supply, "cement")}
    row = book.link("lem_other_inputs", material).target
    if not row:
        return {}
    rates = {
        "coking_coal": coking_coal(book) * _estimate_draw(book, material),
        **{name: gross_burden(supply, name) for name in ("lime", "refractories")},
    }
    return {name: book.cell("lem/table_h06b", row, f"{name}_lb") * r for name, r in rates.items()}


@remembered
def coproduct_credit(supply: Supply, material: str) -> Details:
    """EDC, eq. H.27: what the co-products that are sold displace. Negative."""
    book, table, credits = supply.book, "lem/coproducts", {}
    source = book.link("lem_coproducts", material)
    for row in book.rows(table):
        if book.text(table, row, "material") == source.target:
            columns = ("rate_per_lb", "marketed_share", "displaced_share")
            rate, marketed, displaced = (book.cell(table, row, column) for column in columns)
            if book.text(table, row, "displaces") == "natural gas":
                burden = energy.boiler_fuel(book, "natural_gas") * factor("MMBtu/lb", "MJ/kg")
            else:
                burden = gross_burden(supply, "sulfuric_acid")
            credits[slug(row)] = -rate * marketed * displaced * burden * source.trace
    return credits


def cement_calcination(book: Book) -> Figure:
    """Kg of CO2 driven off in making a kg of cement (eq. H.29)."""
    return book["cement_co2_per_lime"] * book["lime_per_clinker"] * book["clinker_per_cement"]


@remembered
def process_emissions(book: Book, material: str) -> Figure:
    """EPR, eq. H.5, from Table H-8 and the text."""
    if material == "cement":
        return book.burden({"co2_kg": cement_calcination(book)})
    if material in ("lime", "agricultural_lime"):
        return book.burden({"co2_kg": book["lime_calcination_co2"]})
    row = book.link("lem_process", material)
    columns = _PROCESS_COLUMNS if row.target else {}
    pounds = {name: book.cell(_H8, row.target, column) for name, column in columns.items()}
    if material == "virgin_aluminum":
        pounds |= {n: book.cell("lem/pfcs", gas, "lb_per_ton") for n, gas in _FLUORINE_ROWS.items()}
    if material == "recycled_copper":
        pounds = {n: pounds[n] * book["recycled_copper_process_share"] for n in ("sox_kg", "pm_kg")}
    return book.burden(pounds) * factor("lb", "short_ton") * row.trace


@remembered
def gross_burden(supply: Supply, material: str) -> Figure:
    """EEN + EOI + EPR: production before any credit (eqs. H.12 and H.14)."""
    inputs = total(
        [*energy_use(supply, material).values(), *other_inputs(supply, material).values()]
    )
    return inputs + process_emissions(supply.book, material)


def material_per_nitrogen(shipments: Iterable[tuple[Figure, Figure]]) -> Figure:
    """Eq. H.33: kg of fertiliser per kg of nitrogen, from each product's mass and its N share."""
    products = list(shipments)
    return total(mass for mass, _ in products) / total(mass * share for mass, share in products)
