"""The literature tables against a second transcription, and what the loader does with copies."""

import csv
import io
import re
from decimal import Decimal

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.ingest.literature import load_literature
from pipeline.ingest.literature_edits import SHIPPED, export_tables
from schemas.raw import RAW_TABLES

PUBLICATIONS = ("vma", "lem", "ucsb", "netl")
NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")

# These figures come from an independent, model-made transcription of the publications, not from
# our CSV files: when one fails, look in the publication. They are of the cells as printed,
# misprints included. Each entry has the number of rows; the sum of each column of figures; and
# the sum of every figure times its row's number, which changes when two rows swap values.
SECOND_TRANSCRIPTION = {
    "lem/aluminum_generation_mix": (12, "422 11 220 91 440", 7719),
    "lem/aluminum_power_1997": (
        6,
        "33432 189628 66100 54194 108542 54838 506734 200.01",
        3929883.4,
    ),
    "lem/coking_coal": (4, "2.14 11.171 1.6 0.8 0.514 1.55", 50.329),
    "lem/coproducts": (3, "2.3063 1.9 2", 9.9659),
    "lem/ev_ratios": (15, "13.18", 107.34),
    "lem/fertilizer_mixing": (4, "6986.8 2 579 20", 21567.93),
    "lem/fertilizer_shipments": (10, "391526 140722 4287", 3139453),
    "lem/material_relative_energy": (10, "40", 350),
    "lem/pfcs": (3, "17700 2.01", 30904.35),
    "lem/shipment_miles": (14, "5697 772 6488 10509 1460 149", 214095),
    "lem/shipment_tons": (3, "93793 18802 47835 10101 7583 7299", 492896),
    "lem/table_h01": (7, "364", 1465),
    "lem/table_h02": (16, "200.84 235.5", 4261.15),
    "lem/table_h03": (19, "6001 4501 3601.01 3351.01 2981.97 2642 1976 1781.99 1701.01", 28592.92),
    "lem/table_h04": (25, "2 2 2", 109.64),
    "lem/table_h04_modules": (19, "63.23", 571.57),
    "lem/table_h05": (55, "9.52 13.6 31.88", 1540),
    "lem/table_h06a": (31, "610803 395.4 715.1 989.4 599.5 9.05", 8356244.25),
    "lem/table_h06b": (3, "3.15 0.39 0.045", 7.17),
    "lem/table_h07": (95, "2289742", 100476444),
    "lem/table_h08": (
        12,
        "47.834 917.516 284.9418 0.5612 15.68 179.622 17910.16 0.6327 12.8877",
        143738.157,
    ),
    "lem/table_h09": (
        12,
        "132.12 394.66 22.31 0.032622 39.7 42.907 67698 2.9305 4.9674",
        410604.044376,
    ),
    "lem/table_h10": (11, "105.7305", 386.506),
    "lem/table_h11": (17, "6414000 2722000 40062000 7367000 -8072000 579092000", 7496180000),
    "lem/table_h12": (34, "42134230.165028", 340264139.663644),
    "lem/table_h13": (47, "23771418.330228", 340534004.522368),
    "lem/table_h14": (27, "1800438.1861", 10955593.063),
    "lem/table_h15": (91, "22301036.46637", 162059920.69619),
    "lem/table_h16": (32, "22257690.7078", 39499042.4765),
    "lem/table_h17": (14, "28405244.8308", 56847051.2256),
    "lem/table_h18": (15, "74613707.5121", 298564071.561),
    "lem/table_h19": (12, "42807894.9812", 42862980.0172),
    "lem/table_h20": (21, "38407066.9611", 153717885.2632),
    "lem/table_h21": (22, "12022130.835", 58196275.445),
    "lem/table_h22": (27, "21022479.5924", 107885202.3556),
    "lem/table_h23": (29, "54317689.931", 406373525.44),
    "lem/table_h24": (19, "6653.5", 92699.688),
    "lem/table_h25": (19, "4600856.7081", 9211868.041),
    "lem/table_h26": (4, "19400 74000 1800 3172 1641 973", 309681),
    "lem/table_h27": (4, "30968 27800 62000", 339161),
    "lem/table_h28": (18, "49972.99 6629 5021.01 622 1366 105002 2502", 927954.67),
    "lem/vehicle_generation_mix": (11, "377 119 156 274 156", 6471),
    "lem/vehicle_relative_energy": (11, "15", 250),
    "netl/table_1": (7, "1879.93", 5907.65),
    "netl/table_2": (8, "1.00244841", 8.00769305),
    "ucsb/table_1": (8, "200 2520 2145.6 2286", 41799.5),
    "vma/table_1": (8, "219.1 5.08", 974.68),
    "vma/table_2": (22, "13881.885 7317.42 15154.49 898.585 462.91 932.68", 460244.47),
    "vma/table_3": (18, "185", 2204.2),
    "vma/table_4": (2, "35937 35294 2569 0.175", 78208.279),
    "vma/table_5": (9, "67848 4023", 413058),
    "vma/table_6": (11, "129 1083.2 0.906 0.015 5.49 0.387 0.282 4.608 5.724 4596.1", 39134.86),
    "vma/table_6_totals": (16, "74910", 798162),
    "vma/table_7": (19, "227.3 774", 8808.8),
    "vma/table_8": (6, "558.1 13.68 10602 208736 24803 233539 12333 1963 14296", 1904824.7),
    "vma/table_a1": (116, "99.408", 7591.386),
    "vma/table_a2": (21, "0.321 155.062 0.023 0 0.06 0.012 0.007 0.025 0.171 575.8235", 8293.2675),
}

# From the same transcription: the figures in the running text.
SECOND_TRANSCRIPTION_OF_TEXT = {
    "vma/text": """
        sedan_mass_kg=1532 sedan_listed_pct=99.4 sedan_transformed_pct=92.7 sedan_machined_pct=32
        iron_casting_example_mj=4216 purchased_total_energy_mj=31688 purchased_total_co2_kg=2227
        part_overhead_mj=4700 li_ion_manufacture_mj_per_kg=91 nimh_manufacture_mj_per_kg=105
        linear_energy_mj_per_kg=13.3 linear_energy_mj=13600 linear_co2_kg_per_kg=0.74
        linear_co2_kg=890 linear_icv_energy_mj=34568 linear_icv_co2_kg=2044
        linear_icv_energy_error_pct=3.6 linear_icv_co2_error_pct=3.8 european_car_mass_kg=1214
        european_car_linear_mj=29731 european_car_model_mj=30357 aluminum_car_mass_kg=1033
        aluminum_car_linear_mj=27339 aluminum_car_model_mj=30425 substitution_steel_mj_per_kg=32
        substitution_aluminum_mj_per_kg=183 substitution_steel_co2=2.43
        substitution_aluminum_co2=11.4 substitution_efficiency=0.98
        substitution_stamping_efficiency=0.55 substitution_factor=0.55
        inertial_gallons_per_kg_mile=0.0000158 substitution_lifetime_miles=160000
        gasoline_mj_per_gallon=121 gasoline_production_efficiency=0.8
        gasoline_co2_g_per_gallon=10486 substitution_materials_energy=-155
        substitution_operation_energy=383 substitution_manufacture_energy=5.1
        substitution_materials_energy_with_offal=-280 substitution_materials_co2=-8.71
        substitution_operation_co2=26.5 substitution_manufacture_co2=0.31 sedan_materials_gj=85.5
        downsizing_materials_energy=55.8 downsizing_manufacture_energy=13.3
    """,
    "netl/text": """
        netl_lifetime_km=245000 netl_km_per_litre=10.3 netl_gasoline_mj_per_litre=32.3
        netl_mj_per_km=3.14 netl_lifetime_fuel_mj=768000 netl_model_year=2005
    """,
    "ucsb/text": """
        example_mass_kg=1260 example_body_mass_kg=360 example_lifetime_km=193080
        replacement.aluminum=0.6 replacement.ahss=0.75 secondary_savings=0.3 replaced.flat_steel=0.9
        replaced.long_steel=0.1 replaced.cast_steel=0 replaced.rolled_aluminum=0
        replaced.extruded_aluminum=0 replaced.cast_aluminum=0 replacing.aluminum.flat_steel=0
        replacing.aluminum.long_steel=0 replacing.aluminum.cast_steel=0
        replacing.aluminum.rolled_aluminum=0 replacing.aluminum.extruded_aluminum=0.7
        replacing.aluminum.cast_aluminum=0.3 replacing.aluminum.other=0
        replacing.ahss.flat_steel=0.9 replacing.ahss.long_steel=0.1 replacing.ahss.cast_steel=0
        replacing.ahss.rolled_aluminum=0 replacing.ahss.extruded_aluminum=0
        replacing.ahss.cast_aluminum=0 secondary.flat_steel=0.3 secondary.long_steel=0.2
        secondary.cast_steel=0 secondary.rolled_aluminum=0 secondary.extruded_aluminum=0.1
        secondary.cast_aluminum=0.1 secondary.other=0.3
    """,
    "lem/text": """
        base_year=2000 energy_decline_pct=0.3 cement_energy_decline_pct=0.4
        cement_rest_of_world_btu_per_lb=1800 scrap_relative_burden=0.9 scrap_cycles_per_year=4
        discounting_effect_pct=3 discounting_example_rate=0.06 discounting_example_cycles=2
        end_of_life_displacement=0.5 product_life_years=10 recycled_share.steel=0.3
        recycled_share.aluminum=0.66 recycled_share.lead=0.7 recycled_share.copper=0
        recycled_share.wrought_aluminum=0.11 recycled_share.cast_aluminum=0.85
        cast_share_of_aluminum=0.738 recycled_aluminum_content_pct=65.6
        recycled_copper_process_share=0.1 battery_energy_factor=1.2 coking_coal_mmbtu_per_ton=24.6
        coking_coal_carbon=0.71 coking_coal_n2o_g_per_mmbtu=7 co2_per_carbon=3.664 ore_carbon=0.04
        steel_carbon=0.01 chain_coal_per_coke=1.4 chain_coke_per_pig_iron=0.53
        chain_pig_iron_per_raw_steel=0.83 chain_raw_steel_per_sheet=1.22 chain_sheet_per_part=1.4
        chain_coal_per_part=1.05 cement_co2_per_lime=0.79 lime_per_clinker=0.66
        clinker_per_cement=0.85 cement_calcination_co2=0.44 cement_per_concrete=0.15
        concrete_mixing_energy=0.1 lime_calcination_co2=0.785 automotive_share_of_stampings=0.6
        vehicles_1993_thousand_tons=22000 stampings_by_truck=0.32 imported_share.stampings=0.05
        imported_share.engines_and_parts=0.1 import_miles=7000 assembly_btu_per_lb=4800
        assembly_share.natural_gas=0.41 assembly_share.coal=0.17 assembly_share.residual_oil=0.07
        assembly_share.electricity=0.35 paint_voc_uncontrolled_lb=20 paint_voc_controlled_lb=6
        paint_controls_from_year=1990 paint_vehicle_lb=3800 paint_voc_1997_lb=12
        paint_lifetime_miles=140000 paint_voc_g_per_mile=0.04 nitrogen_fraction.ammonia=0.82
        nitrogen_fraction.nitric_acid=0.22 nitrogen_fraction.ammonium_nitrate=0.35
        nitrogen_fraction.ammonium_sulfate=0.21 nitrogen_fraction.urea=0.47
        nitrogen_materials_1993_million_tons=21.5 nitrogen_1993_million_tons=11.4
        material_per_nitrogen_1993=1.89 material_per_nitrogen_1994=1.82
    """,
}


@pytest.fixture(scope="module")
def shipped():
    return load_literature()


@pytest.fixture
def copies(tmp_path):
    export_tables(tmp_path)
    return tmp_path


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def save(path, rows, encoding="utf-8", lineterminator="\n", **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator=lineterminator, **dialect).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))


def set_cell(folder, table, label, column, text, **options):
    """Edit the first row that starts with `label`, and return its line."""
    path = folder / f"{table}.csv"
    rows = read_rows(path)
    position = [row[0] for row in rows].index(label)
    rows[position][rows[0].index(column)] = text
    save(path, rows, **options)
    return position + 1


def refusal(folder):
    with pytest.raises(InputError) as caught:
        load_literature(folder)
    return str(caught.value)


def overridden(literature):
    cells = literature.cells
    return cells[cells["overridden"]].set_index("cell_id")


@pytest.mark.parametrize("name", SECOND_TRANSCRIPTION)
def test_table_matches_the_second_transcription(shipped, name):
    rows, sums, weighted = SECOND_TRANSCRIPTION[name]
    table = shipped.tables[name].printed
    columns = [
        {n: Decimal(text) for n, text in enumerate(cells, 1) if NUMBER.fullmatch(text)}
        for column, cells in zip(table.header, zip(*table.rows, strict=True), strict=True)
        if column not in table.model.key()
    ]
    assert len(shipped[name]) == rows
    assert [sum(each.values()) for each in columns if each] == [Decimal(s) for s in sums.split()]
    assert float(sum(n * value for each in columns for n, value in each.items())) == weighted


@pytest.mark.parametrize("name", SECOND_TRANSCRIPTION_OF_TEXT)
def test_running_text_matches_the_second_transcription(shipped, name):
    printed = shipped.tables[name].printed.cells()
    expected = dict(pair.split("=") for pair in SECOND_TRANSCRIPTION_OF_TEXT[name].split())
    assert {key: float(printed[key, "value"]) for key in expected} == {
        key: float(text) for key, text in expected.items()
    }


def test_every_printed_table_is_pinned():
    printed = {name for name in RAW_TABLES if name.partition("/")[0] in PUBLICATIONS}
    assert printed == {*SECOND_TRANSCRIPTION, *SECOND_TRANSCRIPTION_OF_TEXT}


@pytest.mark.parametrize("folder", [*PUBLICATIONS, "factors"])
def test_every_csv_has_a_model(folder):
    files = {f"{folder}/{path.stem}" for path in (SHIPPED / folder).glob("*.csv")}
    assert files == {name for name in RAW_TABLES if name.startswith(f"{folder}/")}


def test_only_corrections_part_the_used_cells_from_the_printed(shipped):
    cells = shipped.cells
    changed = cells["printed"].fillna("") != cells["used"].fillna("")
    assert changed.equals(cells["correction"].notna())
    assert changed.sum() == len(shipped["corrections"])


def test_frames_hold_the_corrected_figures(shipped):
    assert shipped["lem/table_h05"]["year"].tolist() == list(range(1996, 2051))
    assert shipped["lem/table_h11"].set_index("material").at["Fluorspar", "total_btu"] == 1_090_000
    assert shipped["vma/table_2"].set_index("process").at["Painting", "per"] == "vehicle"


def test_stale_correction_is_refused(copies):
    set_cell(copies, "lem/table_h11", "Fluorspar", "total_btu", "1090000")
    message = refusal(copies)
    assert 'corrections.csv expects "1590000"' in message
    assert 'table_h11.csv, row "Fluorspar", column "total_btu"' in message


def test_correction_of_a_deleted_row_is_refused(copies):
    path = copies / "lem/table_h11.csv"
    save(path, [row for row in read_rows(path) if row[0] != "Fluorspar"])
    assert 'table_h11.csv, row "Fluorspar", column "total_btu"' in refusal(copies)


@pytest.mark.parametrize(
    ("table", "label", "column", "text"),
    [
        pytest.param("lem/table_h08", "Cast Iron", "co", "-145", id="negative"),
        pytest.param("lem/table_h06a", "Glass", "energy_btu_per_lb", "-8089", id="negative-mixed"),
        pytest.param("vma/table_2", "Forging", "energy_mj", "about 45", id="text"),
        pytest.param("lem/table_h06a", "Glass", "energy_btu_per_lb", "a lot", id="text-mixed"),
        pytest.param("lem/table_h12", "Sinter", "value", "some", id="text-inventory"),
        pytest.param("netl/table_1", "Cast iron part", "mass_kg", "inf", id="infinite"),
        pytest.param("netl/table_1", "Cast iron part", "mass_kg", "", id="blank"),
        pytest.param("lem/table_h06a", "Glass", "recycled_share", "90", id="percent-for-share"),
        pytest.param("lem/table_h08", "Cast Iron", "material", "Virgin Steel", id="duplicate-key"),
    ],
)
def test_bad_cell_is_refused_by_file_line_and_column(copies, table, label, column, text):
    line = set_cell(copies, table, label, column, text)
    assert f'{copies / table}.csv line {line}, column "{column}": "{text}"' in refusal(copies)


@pytest.mark.parametrize(
    ("table", "label", "column", "text", "named"),
    [
        ("lem/table_h04", "Nickel", "nimh", "0.32", '"nimh" add up to 1.1,'),
        ("lem/table_h05", "2005", "nimh", "0.45", '"2005" add up to 0.9,'),
        ("lem/table_h06a", "Glass", "oil_pct", "50", '"Glass" add up to 150,'),
        ("ucsb/table_1", "Cast steel", "ahss_kg", "226", '"ahss_kg" add up to 1243,'),
    ],
)
def test_broken_sum_is_refused(copies, table, label, column, text, named):
    set_cell(copies, table, label, column, text)
    message = refusal(copies)
    assert f"{copies / table}.csv" in message
    assert named in message


@pytest.mark.parametrize(
    ("table", "label", "column", "text"),
    [
        pytest.param("vma/table_2", "Stamping", "energy_mj", "12", id="outside-its-range"),
        pytest.param("netl/text", "netl_lifetime_km", "value", "-1", id="negative-parameter"),
    ],
)
def test_bad_row_is_refused_by_file_line_and_label(copies, table, label, column, text):
    line = set_cell(copies, table, label, column, text)
    assert f'{copies / table}.csv line {line}, "{label}"' in refusal(copies)


def test_missing_column_is_refused(copies):
    path = copies / "lem/table_h08.csv"
    save(path, [row[:-1] for row in read_rows(path)])
    assert f'{path}: the column "nmvoc" is missing' in refusal(copies)


def test_extra_column_is_refused(copies):
    path = copies / "lem/table_h08.csv"
    header, *rows = read_rows(path)
    save(path, [[*header, "mercury"], *([*row, "1"] for row in rows)])
    assert f'{path}: the column "mercury" does not belong' in refusal(copies)


def shortest(text):
    return f"{Decimal(text).normalize():f}"


def grouped(text):
    return f"{Decimal(text):,f}"


def european(text):
    return text.translate(str.maketrans(".,", ",."))


def resave(folder, respell=str, empty_columns=0, **options):
    """Save every table as a spreadsheet would. Years and codes that name a row keep their text."""
    for name, model in RAW_TABLES.items():
        path = folder / f"{name}.csv"
        header, *rows = read_rows(path)
        keys = model.key()
        rows = [
            [
                respell(text) if NUMBER.fullmatch(text) and column not in keys else text
                for column, text in zip(header, row, strict=True)
            ]
            for row in rows
        ]
        save(path, [row + [""] * empty_columns for row in (header, *rows)], **options)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"encoding": "utf-8-sig"}, id="bom"),
        pytest.param({"lineterminator": "\r\n"}, id="crlf"),
        pytest.param({"delimiter": ";", "respell": european}, id="decimal-commas"),
        pytest.param({"encoding": "cp1252"}, id="windows-1252"),
        pytest.param({"respell": shortest}, id="trailing-zeros-dropped"),
        pytest.param({"quoting": csv.QUOTE_ALL}, id="quoted"),
        pytest.param({"respell": grouped}, id="thousands-separators"),
        pytest.param({"empty_columns": 3}, id="trailing-empty-columns"),
        pytest.param(
            {
                "delimiter": ";",
                "respell": lambda text: european(grouped(shortest(text))),
                "encoding": "cp1252",
                "lineterminator": "\r\n",
                "empty_columns": 2,
            },
            id="all-at-once",
        ),
    ],
)
def test_copies_resaved_by_a_spreadsheet_change_nothing(shipped, copies, options):
    resave(copies, **options)
    literature = load_literature(copies)
    for name, table in literature.tables.items():
        pd.testing.assert_frame_equal(table.frame, shipped[name], check_exact=True, obj=name)
        assert not table.overridden, name
        assert table.sha256 == shipped.tables[name].sha256, name
    assert overridden(literature).empty


def test_real_edit_shows_as_overridden(shipped, copies):
    set_cell(copies, "vma/table_2", "Forging", "energy_mj", "40.5")
    literature = load_literature(copies)
    assert [name for name, table in literature.tables.items() if table.overridden] == [
        "vma/table_2"
    ]
    assert overridden(literature)[["shipped", "value"]].to_dict("index") == {
        "vma/table_2/Forging/energy_mj": {"shipped": "45.1", "value": 40.5}
    }
    assert literature["vma/table_2"].set_index("process").at["Forging", "energy_mj"] == 40.5
    assert overridden(shipped).empty


def test_real_edit_is_found_among_respelled_numbers(copies):
    set_cell(copies, "lem/table_h08", "Cast Iron", "co", "1234.5")
    resave(copies, lambda text: european(grouped(shortest(text))), delimiter=";")
    assert overridden(load_literature(copies))["value"].to_dict() == {
        "lem/table_h08/Cast Iron/co": 1234.5
    }


def test_edit_by_a_factor_of_a_thousand_is_not_taken_for_a_separator(copies):
    set_cell(copies, "lem/table_h08", "Plastics (misc.)", "co2", "7.817")
    assert overridden(load_literature(copies))["value"].to_dict() == {
        "lem/table_h08/Plastics (misc.)/co2": 7.817
    }


def test_accents_survive_windows_1252(copies):
    note = "Durée de vie – 15 ans"
    set_cell(copies, "netl/text", "netl_lifetime_km", "note", note, encoding="cp1252")
    assert note in load_literature(copies)["netl/text"]["note"].tolist()
