"""The literature tables against a second transcription."""

import re
from decimal import Decimal

import pytest

from pipeline.ingest.literature_edits import SHIPPED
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
