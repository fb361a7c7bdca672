"""What vehicles and batteries are made of: Tables H-3 to H-5, and the EV ratios."""

from collections.abc import Iterable

from pipeline.models.book import Book, remembered
from pipeline.models.figure import ONE, Figure, total, weights_at
from pipeline.models.parts import Part, printed_parts, shares_by_material
from pipeline.units import factor
from schemas.raw.lem import BATTERIES, H3_MPG, H3_WEIGHT_ROW

_H3, _H4, _H5 = "lem/table_h03", "lem/table_h04", "lem/table_h05"


def _at_mpg(book: Book, row: str, mpg: float) -> Figure:
    columns = {value: name for name, value in H3_MPG.items()}
    weights = weights_at(mpg, columns)
    return total(weight * book.cell(_H3, row, columns[point]) for point, weight in weights.items())


def mass_at_mpg(book: Book, mpg: float) -> Figure:
    """Table H-3's empty weight in kg, interpolated by city mpg."""
    return _at_mpg(book, H3_WEIGHT_ROW, mpg) * factor("lb", "kg")


def parts_at_mpg(book: Book, mpg: float) -> list[Part]:
    """Table H-3's composition, interpolated by city mpg and scaled to add up to 1."""
    rows = (row for row in book.rows(_H3) if row != H3_WEIGHT_ROW)
    return printed_parts(book, "lem_material", {row: _at_mpg(book, row, mpg) for row in rows})


def split_by_origin(book: Book, parts: Iterable[Part]) -> list[Part]:
    """Split metals of unstated origin into virgin and recycled (Table H-3, note b)."""
    split = []
    for part in parts:
        if f"recycled_share.{part.material}" not in book:
            split.append(part)
            continue
        recycled, metal = book[f"recycled_share.{part.material}"], part.material.split("_")[-1]
        split += [
            part._replace(material=f"{origin}_{metal}", share=part.share * share)
            for origin, share in (("virgin", 1 - recycled), ("recycled", recycled))
        ]
    return split


def electric_parts(book: Book, parts: list[Part]) -> list[Part]:
    """Apply the EV ratios. Recycled aluminium is the difference; where that would be negative it
    is zero, and the rest is scaled down.
    """
    scaled, balancing = [], []
    for part in split_by_origin(book, parts):
        row = book.link("ev_ratio", part.material).target
        if book.text("lem/ev_ratios", row, "ratio") == "difference":
            balancing.append(
                part._replace(share=part.share * book.trace("lem/ev_ratios", row, "ratio"))
            )
        else:
            ratio = book.cell("lem/ev_ratios", row, "ratio") if row else ONE
            scaled.append(part._replace(share=part.share * ratio))
    others, before = total(part.share for part in scaled), total(part.share for part in balancing)
    if others.value >= 1 or not before.value:
        return [part._replace(share=part.share / others) for part in scaled]
    return scaled + [part._replace(share=part.share * (1 - others) / before) for part in balancing]


def battery_mix(book: Book, chemistry: str, year: int) -> dict[str, Figure]:
    """The columns of Table H-4 that a chemistry stands for; for `lem_mix`, Table H-5's shares."""
    if chemistry != "lem_mix":
        column = book.link("lem_battery", chemistry)
        return {column.target: column.trace}
    years = weights_at(year, (int(row) for row in book.rows(_H5)))
    return {
        name: total(weight * book.cell(_H5, str(each), name) for each, weight in years.items())
        for name in BATTERIES
    }


@remembered
def _battery_parts(book: Book, column: str) -> list[Part]:
    shares = {row: book.cell(_H4, row, column) for row in book.rows(_H4) if row != "Total"}
    return split_by_origin(book, printed_parts(book, "lem_material", shares))


def battery_materials(book: Book, chemistry: str, year: int) -> dict[str, Figure]:
    """Kg of each material in a kg of battery."""
    return shares_by_material(
        part._replace(share=part.share * weight)
        for column, weight in battery_mix(book, chemistry, year).items()
        for part in _battery_parts(book, column)
    )
