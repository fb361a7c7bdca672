"""Recipes: what a kg of a composition, or of one kind of BOM row, holds and goes through."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pipeline.models import recent, vma
from pipeline.models.book import Book, remembered
from pipeline.models.figure import ONE, ZERO, Figure, total
from pipeline.models.lem import compositions
from pipeline.models.parts import Part, printed_parts
from schemas.vocabulary import CATEGORIES, MATERIALS, TRANSFORMATIONS

BOM = "bom"
_ELECTRIC = "_ev"
_MACHINED = {"machined": True, "not machined": False, "typical machining": None}
ITEMS = {"material": MATERIALS, "process": (*TRANSFORMATIONS, "machining"), "category": CATEGORIES}


class Recipe(NamedTuple):
    """Kg of each item in a kg, by list (`ITEMS`), as figures and as one array for each list."""

    figures: dict[str, dict[str, Figure]]
    shares: dict[str, np.ndarray]


def composition_name(asked: str, powertrain: str, vehicle_class: str) -> str:
    """The recipe that a named composition means for this vehicle."""
    if asked == "greet":
        return f"greet_{vehicle_class}_{powertrain}"
    has_ratios = asked == "usamp" or asked.startswith("lem-")
    return asked + _ELECTRIC if has_ratios and powertrain in ("bev", "fcev") else asked


def bom_recipe_name(material: str, process: str | None, machined: bool | None) -> str:
    machining = next(text for text, flag in _MACHINED.items() if flag is machined)
    return f"{material}, {process or 'typical forming'}, {machining}"


def netl_parts(book: Book) -> list[Part]:
    masses = {row: book.cell("netl/table_1", row, "mass_kg") for row in book.rows("netl/table_1")}
    return printed_parts(book, "netl_material", masses)


def _parts(book: Book, name: str) -> list[Part]:
    if ", " in name:
        material, process, machining = name.split(", ")
        return [Part(material, ONE, None if " " in process else process, _MACHINED[machining])]
    if name.endswith(_ELECTRIC):
        return compositions.electric_parts(book, _parts(book, name.removesuffix(_ELECTRIC)))
    if name.startswith("greet_"):
        return recent.vehicle_parts(book, name.removeprefix("greet_"))
    if mpg := re.fullmatch(r"lem-([\d.]+)mpg", name):
        return compositions.parts_at_mpg(book, float(mpg[1]))
    if name == "ucsb":
        rows = (row for row in book.rows("ucsb/table_1") if row != "Total weight")
        shares = {row: book.cell("ucsb/table_1", row, "baseline_pct") for row in rows}
        return printed_parts(book, "ucsb_material", shares)
    return {"usamp": vma.sedan_parts, "netl": netl_parts}[name](book)


def _category(book: Book, part: Part) -> str:
    family = book.link("family", part.material)
    name = "" if family.proxy else family.target
    return book.link("category", f"{name} {part.process}", name).target


def _add_up(
    entries: Iterable[tuple[str | None, Figure]], items: tuple[str, ...]
) -> dict[str, Figure]:
    listed = list(entries)
    sums = {item: total(share for name, share in listed if name == item) for item in items}
    return {item: share for item, share in sums.items() if share.value > 0}


def recipe_of(book: Book, parts: list[Part], basis: str) -> Recipe:
    formed = [piece for part in parts for piece in vma.transformations(book, part)]
    if basis == "recent":
        materials = recent.split_plain_metals(book, parts)
    else:
        materials = compositions.split_by_origin(book, parts)
    machined = total(part.share * vma.machined_share(book, part) for part in parts)
    entries: dict[str, list[tuple[str | None, Figure]]] = {
        "material": [(part.material, part.share) for part in materials],
        "process": [*((part.process, part.share) for part in formed), ("machining", machined)],
        "category": [(_category(book, part), part.share) for part in formed],
    }
    figures = {kind: _add_up(entries[kind], items) for kind, items in ITEMS.items()}
    shares = {
        kind: np.array([float(figures[kind].get(item, ZERO)) for item in items])
        for kind, items in ITEMS.items()
    }
    return Recipe(figures, shares)


@remembered
def recipe(book: Book, name: str, basis: str) -> Recipe:
    """The recipe of a composition or a BOM row. Recipes have no ranges: give the plain book."""
    return recipe_of(book, _parts(book, name), basis)
