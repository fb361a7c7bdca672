"""What is measured. Each case yields rows of the table."""

import copy
import shutil
from typing import NamedTuple

import pyarrow.parquet as pq

from tests.benchmarks import fleet


class Row(NamedTuple):
    """`count` is of vehicles, or of vehicle-draws."""

    name: str
    count: int | None
    seconds: float
    mib: float | None
    ratio: str = ""


def default(bench):
    measured, _ = bench.build("default")
    yield Row("`build`, the publications' vehicles", None, *measured)
    yield Row("`--help`", None, *bench.burdens("--help"))


def summary(bench):
    yield from _against_floor(bench, "summary")


def all_tables(bench):
    yield from _against_floor(bench, "all")


def _against_floor(bench, tables):
    """The two take turns, so that a slow spell of the machine falls on both."""
    once, turns = copy.copy(bench), []
    once.repeat = 1
    for _ in range(bench.repeat):
        ours, out = once.build("turn", bench.registrations(bench.rows), f"--tables={tables}")
        floor, share = once.floor(bench.rows, out, tables)
        turns.append((ours.seconds / floor.seconds, ours, floor))
        shutil.rmtree(out)
    turns.sort()
    median, ours, floor = turns[len(turns) // 2]
    written = f"writes {share:.2f} x the build's bytes"
    yield Row(f"floor for `--tables {tables}`, one core", bench.rows, *floor, written)
    ratio = f"{median:.2f} x the floor's time"
    if len(turns) > 1:
        ratio += f" (median of {len(turns)} turns; {turns[0][0]:.2f} to {turns[-1][0]:.2f})"
    yield Row(f"`build --tables {tables}`", bench.rows, *ours, ratio)


def scaling(bench):
    sizes = [bench.scaled(millions * 1_000_000) for millions in (1, 2, 5, 10)]
    smallest, _ = bench.summary(sizes[0])
    for rows in sizes:
        built, out = bench.summary(rows)
        ratio = f"{rows / sizes[0]:g} x the rows: {built.seconds / smallest.seconds:.2f} x the time"
        ratio += f", {built.mib / smallest.mib:.2f} x the memory"
        yield Row("scaling: `build --tables summary`", rows, *built, ratio)
    with pq.ParquetFile(out / "latest/vehicles.parquet") as file:
        last = file.read_row_group(file.num_row_groups - 1, ["vehicle_id"])[0][-1].as_py()
    changed = ("--tables=summary", "--set=lifetime_km=200000")
    _, other = bench.build("changed", bench.registrations(rows), *changed)
    for name, arguments in {
        "`audit`": ("audit", "--out", out),
        "`explain`, the last vehicle": ("explain", last, "--out", out),
        "`diff`, every vehicle changed": ("diff", out, other),
    }.items():
        measured = bench.burdens(*arguments)
        ratio = f"{measured.seconds / built.seconds:.2f} x the build's time"
        yield Row(name, rows, *measured, ratio)
    shutil.rmtree(other)


def bom(bench):
    count, paths = bench.scaled(100_000), [bench.folder / n for n in ("cars.csv", "bom.csv")]
    fleet.write_boms(*paths, count)
    plain, _ = bench.build("bom", paths[0], "--tables=summary")
    for tables in ("summary", "all"):
        measured, _ = bench.build("bom", paths[0], "--bom", paths[1], f"--tables={tables}")
        name = f"shuffled BOMs of {fleet.BOM_ROWS} rows, `--tables {tables}`"
        ratio = f"{measured.seconds / plain.seconds:.2f} x the time of a summary with no BOM"
        yield Row(name, count, *measured, ratio)


def monte_carlo(bench):
    count, first = bench.scaled(10_000), None
    for vehicles, draws, tables in (
        (count, 1_000, "uncertainty"),
        (4 * count, 1_000, "uncertainty"),
        (count, 4_000, "uncertainty"),
        (count, 1_000, "all"),
    ):
        options = (f"--tables={tables}", f"--set=draws={draws}")
        measured, _ = bench.build("draws", bench.registrations(vehicles), *options)
        first = first or measured
        name = f"{vehicles:,} vehicles x {draws:,} draws, `--tables {tables}`"
        ratio = f"{vehicles * draws / (count * 1_000):g} x the vehicle-draws: "
        ratio += f"{measured.mib / first.mib:.2f} x the memory"
        yield Row(name, vehicles * draws, *measured, ratio)


def brightway(bench):
    ours, out = bench.summary(bench.rows)
    found = bench.brightway(out, min(bench.rows, 20_000))
    for method, name in {
        "per_vehicle": "a calculation for each vehicle",
        "unit_scores": "unit scores multiplied in numpy",
    }.items():
        count, seconds, worst = (found[method][key] for key in ("vehicles", "seconds", "worst"))
        ratio = f"our whole build is {bench.rows / ours.seconds / (count / seconds):.3g} x as fast"
        name = f"bw2calc {found['version']}, {name}; one figure, no reading, checking or writing"
        yield Row(name, count, seconds, None, f"{ratio}; figures agree within {worst:.0e}")


CASES = {
    "default": default,
    "summary": summary,
    "all": all_tables,
    "scaling": scaling,
    "bom": bom,
    "draws": monte_carlo,
    "brightway": brightway,
}
