"""Every way of saving a table gives what the clean file gives."""

import io
import json
import random
import sys
from functools import cache
from pathlib import Path

import pytest

from tests.ingest import saving
from tests.ingest.reading import amounts, bom, vehicles
from tests.ingest.saving import Form

FLEET = [
    ["vehicle_id", "curb_mass_kg", "powertrain", "fuel_l_per_100km", "lifetime_km", "depot"],
    ["007", 1532, "icev", 6.5, 245000, "Köln"],
    ["NA", 2845.5, "bev", None, 200000, 'North, 17" yard'],
    ["c 3", 1710, "phev", 1.875, None, "Saint-Étienne"],
    ["1e3", 990, "hev", 4.25, 150000, "East"],
]
PARTS = [
    ["vehicle_id", "material", "mass_kg", "process"],
    ["007", "steel", 2200.5, "stamping"],
    ["007", "steel", 12, None],
    ["NA", "glass", 0.125, None],
    ["Zoé", "aluminum", 140, "casting"],
]
CHOICES = {
    "delimiter": [",", ";", "\t", "|"],
    "decimal": [".", ","],
    "newline": ["\n", "\r\n", "\r"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
    "missing": ["", "?", "-", "n/a", "NULL"],
    "packing": ["", "gzip", "zip"],
    "last_newline": [True, False],
    **{name: [False, True] for name in ("quote_all", "title", "empty_rows", "empty_columns")},
    **{name: [False, True] for name in ("index", "shouting", "spaces", "totals")},
}
FORMS = [
    *({name: value} for name, values in CHOICES.items() for value in values[1:]),
    *({"thousands": mark} for mark in (",", " ", "'", "\u202f")),
    {"delimiter": ";", "decimal": ",", "thousands": "."},
]
MESSY = Form(title=True, empty_rows=True, empty_columns=True, totals=True, missing="n/a")
OTHER_FORMATS = {
    "xlsx": lambda t: saving.as_xlsx(
        {"About": [["Our cars"]], "Data": saving.grid(t, MESSY, True)}
    ),
    "xlsx of text": lambda t: saving.as_xlsx({"Data": saving.grid(t, Form(decimal=","))}),
    "zipped xlsx": lambda t: saving.zipped({"a.xlsx": saving.as_xlsx({"Data": t})}),
    "xls": lambda t: saving.as_xls({"Data": saving.grid(t, MESSY, True)}),
    "ods": lambda t: saving.as_ods({"Data": saving.grid(t, MESSY, True)}),
    "frame": saving.as_frame,
    "indexed frame": lambda t: saving.as_frame(t).set_index("vehicle_id"),
    "categorical frame": lambda t: saving.as_frame(t).astype("category"),
    "nullable frame": lambda t: saving.as_frame(t).convert_dtypes(),
    "object frame": lambda t: saving.as_frame(t).astype(object),
    "parquet": lambda t: saving.as_frame(t).to_parquet(row_group_size=3),
    "json lines": saving.as_json_lines,
    "json lines in utf-16": lambda t: saving.as_json_lines(t).encode("utf-16"),
    "json array": lambda t: json.dumps([dict(zip(t[0], r, strict=True)) for r in t[1:]], indent=1),
    "aligned left": lambda t: saving.as_aligned(t, str.ljust),
    "aligned right": lambda t: "A title\n\n" + saving.as_aligned(t, str.rjust),
    "aligned with dashes": lambda t: saving.as_aligned(t, str.ljust, "-"),
    "sep line": lambda t: b"sep=;\n" + saving.as_text(t, Form(delimiter=";")),
    "space before quotes": lambda t: saving.as_text(t, Form(quote_all=True)).replace(
        b'","', b'", "'
    ),
}


@cache
def clean_fleet():
    return vehicles(saving.as_text(FLEET, Form()), check=True)


@cache
def clean_parts():
    return amounts(bom(saving.as_text(PARTS, Form())))


def assert_same_as_clean(save, chunk_rows=100):
    fleet, parts = vehicles(save(FLEET), chunk_rows), bom(save(PARTS))
    assert (fleet.faults, len(parts.faults)) == ([], 0)
    assert (fleet.values, fleet.extras) == (clean_fleet().values, clean_fleet().extras)
    assert (amounts(parts), parts.rows_read) == (clean_parts(), 4)


def test_the_clean_files_read_as_written():
    for index, column in enumerate(FLEET[0][:-1]):
        assert clean_fleet()[column] == [row[index] for row in FLEET[1:]]
    assert clean_fleet().extras == [{"depot": row[-1]} for row in FLEET[1:]]
    assert clean_fleet()["line"] == [2, 3, 4, 5]
    assert clean_fleet().opened.notes == []
    assert [list(map(row.get, PARTS[0])) for row in clean_parts()] == PARTS[1:]


@pytest.mark.parametrize("change", FORMS, ids=repr)
def test_each_form_of_text(change):
    assert_same_as_clean(lambda table: saving.as_text(table, Form(**change)))


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_each_other_format(name):
    assert_same_as_clean(OTHER_FORMATS[name], chunk_rows=2)


@pytest.mark.parametrize("seed", range(40))
def test_forms_combined(seed):
    dice = random.Random(seed)
    choice = {name: dice.choice(values) for name, values in CHOICES.items()}
    thousands = dice.choice(["", " ", "," if choice["decimal"] == "." else "."])
    form = Form(thousands=thousands, **choice)
    assert_same_as_clean(lambda table: saving.as_text(table, form), dice.randint(1, 7))


def test_standard_input(monkeypatch):
    data = saving.as_text(FLEET, Form(packing="gzip"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    read = vehicles([Path("-")])
    assert read.values == clean_fleet().values
    assert (read.opened.files[0].name, read.opened.files[0].path) == ("stdin", None)


@pytest.mark.parametrize(
    "text",
    [
        "id,curb mass\n,kg\na,1532\nb,990\n",
        "id,curb_mass_kg\n,[kg]\na,1532\nb,990\n",
        "id,curb_mass_kg\na,1532,\nb,990,\n",
        "id,curb_mass_kg,\na,1532\nb,990\n",
        "id,curb_mass_kg,fuel\na,1532\nb,990,n/a\n",
        '"id","curb_mass_kg"\n"1","a",1532\n"2","b",990\n',
        'id,"Curb mass\n(kg)"\na,1532\nb,990\n',
        "id,curb_mass_kg\na,1532\n\ufeffid,curb_mass_kg\nb,990\n\nSource: us, 2024, p. 3\n",
        "| id | curb_mass_kg |\n|:--|--:|\n| a | 1532 |\n| b | 990 |\n",
        "```csv\nid,curb_mass_kg\na,1532\nb,990\n```\n",
        "id curb_mass_kg\na 1532\nb 990\n",
        "id  curb mass (kg)  fuel type  make\na   1,532 kg        petrol     VW Golf\nb   990\n",
        "id,curb_mass_kg\na,1532\nb,990\nTotal weight kg,2522\nAverage,1261\n",
        'The 17" list, "draft\nid,curb_mass_kg\na\0\0,1532\nb,="990"\n\x1a',
    ],
)
def test_oddities_around_the_table(text):
    read = vehicles(text)
    assert (read["vehicle_id"], read["curb_mass_kg"], read.faults) == (["a", "b"], [1532, 990], [])


def test_a_single_column_with_decimal_commas():
    assert vehicles("curb_mass_kg\n1532,5\n\n990\n")["curb_mass_kg"] == [1532.5, 990]
