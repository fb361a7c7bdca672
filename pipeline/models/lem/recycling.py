"""The credits for factory scrap and for recycling at the end of life."""

import numpy as np

from pipeline.models.book import Book
from pipeline.models.figure import Figure, total
from pipeline.models.lem import production
from pipeline.models.lem.supply import Supply


def recycled_output(recycled_share: Figure, scrap: Figure, period_rate: Figure) -> Figure:
    """Q' of eq. H.18: the discounted output of one round of recycling, per kg of the last."""
    return recycled_share * scrap / ((1 + scrap) * (1 + period_rate))


def scrap_credit(supply: Supply, material: str) -> Figure:
    """SRC, eq. H.22, the closed form of eqs. H.8 to H.21."""
    book = supply.book
    cell = book.link("lem_scrap", material)
    if not cell.target:
        return book.burden({}) * cell.trace
    folder, name, row = cell.target.split("/", 2)
    scrap = book.cell(f"{folder}/{name}", row, "value") * cell.trace
    recycled = book.link("recycled_of", material)
    remelting = production.gross_burden(supply, recycled.target) * book["scrap_relative_burden"]
    displaced = production.gross_burden(supply, material) * book["scrap_displacement"]
    period_rate = book["discount_rate"] / book["scrap_cycles_per_year"]
    output = recycled_output(book["scrap_recycled_share"], scrap, period_rate)
    return (remelting * recycled.trace - displaced) * output


def net_production(supply: Supply, material: str) -> Figure:
    """ERML* of eq. H.24: EEN + EOI + EDC. As printed, it leaves out process emissions."""
    terms = (production.energy_use, production.other_inputs, production.coproduct_credit)
    return total(part for term in terms for part in term(supply, material).values())


def discount_factor(book: Book) -> Figure:
    """DF, eq. H.25."""
    return 1 / (1 + book["discount_rate"]) ** book["product_life_years"]


def end_of_life_credit(supply: Supply, material: str) -> Figure:
    """EOLRC, eq. H.23. A recycled metal earns it as its virgin form does."""
    book = supply.book
    virgin = book.link("virgin_of", material)
    if not virgin.target:
        return book.burden({}) * virgin.trace
    recycled = book.link("recycled_of", material)
    saving = net_production(supply, virgin.target) - net_production(supply, recycled.target)
    share = _recycled_share(book, material) * book["end_of_life_displacement"]
    credit = -saving * share * discount_factor(book) * virgin.trace * recycled.trace
    # Independent draws can make recycling look dearer than mining; nobody would then recycle.
    capped = [name in ("energy_mj", "ghg_kg_co2e") for name in book.indicators]
    return credit.at_most(Figure(np.where(capped, 0.0, np.inf)[:, None]))


def _recycled_share(book: Book, material: str) -> Figure:
    table, row = "lem/table_h06a", book.link("lem_energy", material)
    if not book.has(table, row.target, "recycled_share"):
        row = book.link("lem_recycled_share", material)
    return book.cell(table, row.target, "recycled_share") * row.trace
