"""Brightway, given a build's `rates` and `recipes`, works out each vehicle's life-cycle CO2e.

    python brightway.py BUILD_FOLDER MOST_SOLVED

It runs in an environment of its own, imports nothing of ours, prints JSON, and fails unless it
returns the build's figures. Each rated item at each place is an activity that emits CO2e; each
recipe at each place is one that consumes items. Reading and checking are not timed.
"""

import json
import sys
import time
from pathlib import Path

import bw2calc
import bw_processing
import numpy as np
import pandas as pd

_CO2E = 10**9  # the id of the one emission
_TOLERANCE = 1e-9
_MADE = ["build_country", "model_year"]
_DRIVEN = ["use_country", "model_year"]


def activities(rates, recipes):
    """Ids by (country, year, quantity, label), and the data package."""
    rates = rates[rates["stage"] != "vma"]
    if rates[["steel_region", "aluminum_region"]].notna().any(axis=None):
        raise SystemExit("The benchmark's fleet names no metal regions.")
    # Every vehicle takes all the items of these two.
    label = rates["item"].mask(rates["quantity"].isin(["vehicle", "curb_mass"]), "all")
    emitted = rates.groupby(["country", "year", "quantity", label])["ghg_kg_co2e"].sum(skipna=False)
    ids = {key: number for number, key in enumerate(emitted.index)}
    inputs = []
    for place in {key[:2] for key in ids if key[2] == "material"}:
        for row in recipes.itertuples():
            if (item := ids.get((*place, row.quantity, row.item))) is not None:
                body = ids.setdefault((*place, "body", row.recipe), len(ids))
                inputs.append((item, body, -row.share))
    package = bw_processing.create_datapackage()
    for matrix, entries in {
        "technosphere_matrix": [*((n, n, 1.0) for n in ids.values()), *inputs],
        "biosphere_matrix": [(_CO2E, n, kg) for n, kg in enumerate(emitted)],
        "characterization_matrix": [(_CO2E, _CO2E, 1.0)],
    }.items():
        package.add_persistent_vector(
            matrix=matrix,
            indices_array=np.array([each[:2] for each in entries], bw_processing.INDICES_DTYPE),
            data_array=np.array([each[2] for each in entries]),
        )
    return ids, package


def demands(vehicles, ids):
    """Two arrays of quantities by vehicles: the activity, or -1 with no rate, and its amount."""
    v, hundreds_of_km = vehicles, vehicles["lifetime_km"] / 100
    fuel = v["fuel_l_per_100km"].fillna(v["fuel_kg_per_100km"]) * v["fuel_gap"] * hundreds_of_km
    kwh = v["electricity_kwh_per_100km"] * v["electricity_gap"] * hundreds_of_km
    plugs_in = v["powertrain"].isin(["bev", "phev"])
    quantities = {
        "body": ([*_MADE, "composition"], v["curb_mass_kg"] - v["battery_mass_kg"]),
        "vehicle": (_MADE, np.ones(len(v))),
        "curb_mass": (_MADE, v["curb_mass_kg"]),
        "battery_mass": ([*_MADE, "battery_chemistry"], v["battery_mass_kg"]),
        "battery_capacity": ([*_MADE, "battery_chemistry"], v["battery_kwh"]),
        "fuel": ([*_DRIVEN, "fuel"], fuel.where(v["powertrain"] != "bev", 0.0)),
        "electricity": (_DRIVEN, kwh.where(plugs_in, 0.0)),
    }
    found = []
    for name, (columns, _) in quantities.items():
        groups = v.groupby(columns, dropna=False, observed=True)
        only = "electricity" if name == "electricity" else "all"
        keys = ((*key[:2], name, key[2] if key[2:] else only) for key in groups.size().index)
        found.append(np.array([ids.get(key, -1) for key in keys])[groups.ngroup().to_numpy()])
    return np.array(found), np.array([amount for _, amount in quantities.values()])


def factorised(package):
    lca = bw2calc.LCA({0: 1}, data_objs=[package])
    lca.lci(factorize=True)
    lca.lcia()
    return lca


def score(lca, demand):
    lca.lcia(demand=demand)
    return lca.score


def per_vehicle(vehicles, ids, package):
    """Brightway's own calculation for each vehicle, on a matrix that is factorised once."""
    lca, scores = factorised(package), []
    for activity, amount in zip(*(each.T.tolist() for each in demands(vehicles, ids)), strict=True):
        demand = {n: size for n, size in zip(activity, amount, strict=True) if size and n >= 0}
        scores.append(np.nan if np.isnan(sum(amount)) else score(lca, demand))
    return np.array(scores)


def unit_scores(vehicles, ids, package):
    """Brightway's score for a unit of each activity in use, and the rest in numpy."""
    lca, (activity, amount) = factorised(package), demands(vehicles, ids)
    units = np.zeros(len(ids) + 1)
    for number in np.flatnonzero(np.bincount(activity[activity >= 0])).tolist():
        units[number] = score(lca, {number: 1})
    return (units[activity] * amount).sum(axis=0)


def main(build, most_solved):
    def read(name, **options):
        return pd.read_parquet(build / f"{name}.parquet", **options)

    labels = ["build_country", "use_country", "powertrain", "fuel", "composition"]
    vehicles = read("vehicles", read_dictionary=[*labels, "battery_chemistry"])
    ours = read("vehicle_burdens")["life_cycle_ghg_kg_co2e"].to_numpy()
    ids, package = activities(read("rates"), read("recipes"))
    results = {"version": bw2calc.__version__}
    for method, fleet in ((per_vehicle, vehicles.head(most_solved)), (unit_scores, vehicles)):
        start = time.perf_counter()
        theirs = method(fleet, ids, package)
        seconds = time.perf_counter() - start
        wanted = ours[: len(fleet)]
        np.testing.assert_allclose(theirs, wanted, rtol=_TOLERANCE, equal_nan=True)
        worst = np.nanmax(np.abs(theirs / wanted - 1))
        results[method.__name__] = {"vehicles": len(fleet), "seconds": seconds, "worst": worst}
    print(json.dumps(results))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
