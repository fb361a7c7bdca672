"""VMA's Table 4: the sedan under uniform draws over Table 2's ranges."""

from collections.abc import Iterator

import numpy as np

from pipeline.analysis.draws import random_positions
from pipeline.analysis.reproduction.bench import SEDAN, Bench, Group, Result
from pipeline.analysis.reproduction.vma import LABELS, TABLE_4_ROWS, UNITS
from pipeline.models import vma
from pipeline.models.figure import total
from pipeline.stages.burdens import vma_burdens

DRAWS = 20_000


def _amounts(bench: Bench) -> dict[str, float]:
    """Kg through each process; 1 for an operation that is per vehicle."""
    return {
        row["process"]: np.nan_to_num(row["mass_kg"], nan=1.0)
        for row in bench.rows_of(SEDAN, vma_burdens)
    }


def _statistics(column: str, how: str, mean: float, sd: float, note: str) -> Iterator[Result]:
    label, row, unit = LABELS[column], f"vma/table_4/{TABLE_4_ROWS[column]}", UNITS[column]
    for name, printed, figure, own_unit in (
        ("Mean", "stochastic_average", mean, unit),
        ("Standard deviation", "standard_deviation", sd, unit),
        ("Coefficient of variation", "coefficient_of_variation", sd / mean, "ratio"),
    ):
        yield Result(
            f"{name}, {how}: {label}", f"{row}/{printed}", figure, note=note, unit=own_unit
        )


def drawn(bench: Bench) -> Iterator[Result]:
    positions = random_positions(bench.scenario.settings.seed, DRAWS)
    book = bench.book.drawn(positions, DRAWS, tuple(LABELS))
    sedan = total(kg * vma.process_rate(book, name) for name, kg in _amounts(bench).items())
    note = f"{DRAWS:,} seeded draws, as the setting `draws` makes them; the report made about 200"
    # With every range edited away, the rates have one column, not one for each draw.
    for column, draws in zip(LABELS, sedan.value * np.ones(DRAWS), strict=True):
        yield from _statistics(column, "drawn", draws.mean(), draws.std(ddof=1), note)


def closed_form(bench: Bench) -> Iterator[Result]:
    """A uniform range has the mean (low + high) / 2 and the variance (high - low)^2 / 12."""
    book, by_row = bench.book, dict[str, float]()
    for process, amount in _amounts(bench).items():
        row = book.link("table_2", process).target
        by_row[row] = by_row.get(row, 0.0) + amount
    for column in LABELS:
        mean = variance = np.float64(0)
        for row, amount in by_row.items():
            if spread := book.ranges.get(f"vma/table_2/{row}/{column}"):
                mean += amount * (spread.low + spread.high) / 2
                variance += (amount * (spread.high - spread.low)) ** 2 / 12
            else:
                mean += amount * float(book.cell("vma/table_2", row, column))
        note = "Exact for independent uniform draws over Table 2's ranges"
        yield from _statistics(column, "closed form", mean, np.sqrt(variance), note)


GROUPS: tuple[Group, ...] = (drawn, closed_form)
