"""Open vehicle lists, and read them piece by piece."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.cells.headers import check_targets
from pipeline.ingest.files.opening import Given, name_of, open_source
from pipeline.ingest.files.source import InputFile, Part, Source
from pipeline.ingest.fleet.convert import Conversion
from pipeline.ingest.fleet.extras import extra_columns, extras_of
from pipeline.ingest.fleet.plan import Plan, make_plan, vehicle_role
from pipeline.ingest.options import ReadOptions

__all__ = ["Chunk", "InputFile", "Piece", "VehicleList", "open_vehicles"]


@dataclass(frozen=True)
class Chunk:
    """Accepted rows as `VehicleInput` with their other columns; the rest as `RejectedRows`."""

    vehicles: pd.DataFrame
    extras: pa.Table
    faults: pd.DataFrame
    rows_read: int


@dataclass(frozen=True)
class _Reading:
    plan: Plan
    extra_schema: pa.Schema
    extra_places: dict[str, int]
    # What this file's layout says of all its rows, but another file's doesn't.
    own_defaults: dict[str, str]


@dataclass(frozen=True)
class Piece:
    """A part of a file that any thread or process can read, as often as it likes."""

    reading: _Reading
    part: Part
    first_number: int

    def read(self) -> Iterator[Chunk]:
        reading, number = self.reading, self.first_number
        for batch in self.part.batches():
            conversion = Conversion(reading.plan, batch, number)
            conversion.assume(reading.own_defaults)
            kept = conversion.faults.accepted() if conversion.faults.found else None
            table = batch.table if kept is None else batch.table.filter(kept)
            yield Chunk(
                vehicles=conversion.frame(kept),
                extras=extras_of(table, reading.extra_schema, reading.extra_places),
                faults=conversion.faults.frame("vehicles", reading.plan.name, conversion.ids),
                rows_read=conversion.rows,
            )
            number += conversion.rows


@dataclass(frozen=True)
class VehicleList:
    """One or more opened files. `headers` and `extra_headers` map our names to theirs."""

    files: list[InputFile]
    layout: str | None
    notes: list[str]
    defaults: dict[str, str]
    extra_schema: pa.Schema
    extra_headers: dict[str, str]
    headers: dict[str, str]
    row_count: int
    used_columns: set[str]
    _readings: list[tuple[Source, _Reading]]

    def pieces(self, chunk_rows: int) -> list[Piece]:
        pieces, number = [], 1
        for source, reading in self._readings:
            for part in source.parts(chunk_rows):
                pieces.append(Piece(reading, part, number))
                number += part.rows
        return pieces


def open_vehicles(
    sources: Sequence[Path | str] | pd.DataFrame,
    options: ReadOptions,
    scratch: Path,
    *,
    need_mass: bool = True,
) -> VehicleList:
    """Make every decision about the files. `scratch` must last until the pieces are read."""
    check_targets(options.columns)
    given: list[Given] = list(sources) if isinstance(sources, list | tuple) else [sources]
    files, opened, plans, notes, used = [], [], [], [], set()
    names = _distinct_names(given)
    for each, name in zip(given, names, strict=True):
        file, source = open_source(each, name, vehicle_role(options), options, scratch)
        if not source.row_count and len(given) == 1:
            break
        notes += source.notes
        plan, theirs = make_plan(source, options, need_mass, notes)
        files.append(file)
        opened.append(source)
        plans.append(plan)
        used |= theirs
    if not any(source.row_count for source in opened):
        named = ", ".join(names) or "The list of files"
        raise InputError(f"{named} has no vehicles. Add a row for each below the header.")
    schema, extra_headers, places = extra_columns(opened, [plan.consumed for plan in plans])
    each_defaults = [plan.layout.defaults if plan.layout else {} for plan in plans]
    shared = {
        column: value
        for column, value in each_defaults[0].items()
        if all(defaults.get(column) == value for defaults in each_defaults)
    }
    readings = [
        _Reading(plan, schema, place, {c: v for c, v in defaults.items() if c not in shared})
        for plan, place, defaults in zip(plans, places, each_defaults, strict=True)
    ]
    notes += [
        f"{reading.plan.name}: {column} is {value} by its layout, whatever the settings say."
        for reading in readings
        for column, value in reading.own_defaults.items()
    ]
    return VehicleList(
        files=files,
        layout=", ".join(dict.fromkeys(p.layout.name for p in plans if p.layout)) or None,
        notes=list(dict.fromkeys(notes)),
        defaults=shared,
        extra_schema=schema,
        extra_headers=extra_headers,
        headers={c: p.header[i] for p in reversed(plans) for c, i in p.places().items()},
        row_count=sum(source.row_count for source in opened),
        used_columns=used,
        _readings=list(zip(opened, readings, strict=True)),
    )


def _distinct_names(given: Sequence[Given]) -> list[str]:
    names: list[str] = []
    for each in given:
        name = stem = name_of(each, "vehicles")
        number = 1
        while name in names:
            number += 1
            name = f"{stem} ({number})"
        names.append(name)
    return names
