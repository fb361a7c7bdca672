import re
from pathlib import Path

from schemas.dictionary import COMMAND, data_dictionary
from schemas.outputs import TABLES

DOCS = Path(__file__).parents[1] / "docs"


def test_the_page_is_up_to_date():
    page = (DOCS / "data-dictionary.md").read_text(encoding="utf-8")
    assert page == data_dictionary(), f"The page is stale. Run: {COMMAND}"


def test_a_column_has_its_type_unit_and_meaning():
    lines = data_dictionary().splitlines()
    assert "| `life_cycle_ghg_kg_co2e` | double | kg CO2e | yes | All six stages |" in lines
    assert [line[4:] for line in lines if line.startswith("### ")] == list(TABLES)


def test_the_outputs_page_names_every_table_and_draws_every_declared_join():
    page = (DOCS / "outputs.md").read_text(encoding="utf-8")
    assert [name for name in TABLES if f"`{name}`" not in page] == []
    arrows = re.findall(r"^ +(\w+) -->(?:\|.*\|)? (.+)$", page, flags=re.MULTILINE)
    drawn = {(start, end) for start, ends in arrows for end in ends.split(" & ")}
    assert drawn == {(to, name) for name, table in TABLES.items() for to in table.references()}
