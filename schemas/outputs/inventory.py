"""LEM's Tables H-12 to H-25 in SI units, and how they agree with its summary tables."""

from schemas.base import Table, Text, field
from schemas.outputs.common import amount

FLOW_KINDS = ("input", "output", "combustion", "process", "combustion_and_process")


class Inventory(Table):
    """What goes into and comes out of making a kg of each product, from LEM's Tables H-12 to H-25.
    Some tables set several studies side by side: never add across `heading`.
    """

    product: Text = field("The product, named as in `material_rates` where that has it")
    flow: Text = field("The input, output or emission, as printed")
    heading: Text = field("The printed column, which names the study where there are several")
    kind: Text = field("An input, an output, or an emission by its origin", isin=FLOW_KINDS)
    amount_per_kg: float = amount(
        "In `unit`, for a kg of product; null if unknown, or known only as a range",
        None,
        ge=0,
        nullable=True,
    )
    low_per_kg: float = amount("Low end, where only a range is known", None, ge=0, nullable=True)
    high_per_kg: float = amount("High end of that range", None, ge=0, nullable=True)
    unit: Text = field(
        "MJ are the higher heating value of fuels, and electricity at the meter",
        isin=("kg", "MJ", "m3"),
    )
    note: Text = field("Why the amount is null", nullable=True)
    printed: Text = field("The printed amount, for a short ton of product", nullable=True)
    printed_unit: Text = field("Its unit")
    source_table: Text = field("The appendix's table")
    cell_id: Text = field("The raw cell")

    class Config:
        name = "inventory"
        unique = ["product", "flow", "heading"]
        metadata = {"references": {"raw_cells": ["cell_id"]}}


class InventoryChecks(Table):
    """Each figure of LEM's Tables H-6 to H-9 that its inventories give too. The model uses Tables
    H-6 and H-8, as LEM does, whether they agree or not.
    """

    product: Text = field("The product of `inventory`")
    summary_table: Text = field("The table that the inventory is compared with")
    quantity: Text = field("What is compared")
    unit: Text = field("The summary table's unit, which both figures are in")
    summary_value: float = amount("The summary table's figure", None, nullable=True)
    inventory_value: float = amount(
        "The inventory's; of several studies or of a range, the nearest", None, nullable=True
    )
    status: Text = field(
        "`agrees` if the printed digits allow one value for both; `unknown` if one is",
        isin=("agrees", "differs", "unknown"),
    )
    edited: bool = field("Whether `--raw-tables` changed a table that the comparison reads")
    cell_id: Text = field("The summary table's raw cell")

    class Config:
        name = "inventory_checks"
        unique = ["product", "summary_table", "quantity"]
