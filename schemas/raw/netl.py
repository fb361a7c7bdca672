"""The tables of NETL (2010)."""

from schemas.base import Text, field
from schemas.raw.base import PrintedText, RawTable, number, variant
from schemas.raw.ours import Crosswalk


class Table1(RawTable):
    """Table 1. Materials of a 2005 gasoline car."""

    part: Text = field("The material")
    mass_kg: float = number("Mass", "kg", le=5000)

    class Config:
        name = "netl/table_1"
        unique = ["part"]


class Table2(RawTable):
    """Table 2. The same for each MJ of fuel burnt."""

    flow: Text = field("The flow")
    direction: Text = field("In or out", isin=("input", "output"))
    value: float = number("Amount", None)
    unit: Text = field("Its unit", isin=("kg/MJ", "reference flow"))

    class Config:
        name = "netl/table_2"
        unique = ["flow"]


TABLES = (
    *(Table1, Table2),
    variant(PrintedText, "netl/text", "Text. Figures outside the tables."),
    variant(Crosswalk, "crosswalks/construction", "Names of NETL's flows."),
)
