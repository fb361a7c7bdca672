"""Whole builds of agencies' files, where BURDENS_REAL_DATA names their folder."""

import os
from pathlib import Path

import pytest

import pipeline

FOLDER = os.environ.get("BURDENS_REAL_DATA")
pytestmark = pytest.mark.skipif(not FOLDER, reason="BURDENS_REAL_DATA is not set")
BASES = {"literature": {}, "recent": {"basis": "recent"}}


# The 2021 sample has a diesel of two tonnes at 44 g/km.
@pytest.mark.filterwarnings("ignore:.*check its unit")
@pytest.mark.parametrize(
    ("name", "rows", "with_use"),
    [
        ("eea_cars_2021_sample.csv", 5000, 0.95),
        ("eea_cars_2017_7rows.tsv", 7, 1),
        ("epa_omega_vehicles_my2022.csv", 187, 0),
        ("ademe_car_labelling.csv", 3604, 1),
    ],
)
def test_no_row_is_lost_on_either_basis(name, rows, with_use):
    tables = pipeline.compute(Path(FOLDER) / name, scenarios=BASES, tables="summary")
    burdens = tables["vehicle_burdens"]
    assert (len(burdens), len(tables["rejected_rows"])) == (2 * rows, 0)
    assert burdens["cradle_to_gate_ghg_kg_co2e"].between(2000, 30_000).all()
    assert burdens["life_cycle_ghg_kg_co2e"].notna().mean() >= with_use
