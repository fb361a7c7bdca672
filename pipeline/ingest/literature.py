"""The raw tables, corrected and validated, with any of the user's edits laid over them."""

import csv
import hashlib
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.errors import InputError
from pipeline.ingest.literature_edits import SHIPPED, find_edits, read_edit
from pipeline.ingest.printed import PrintedTable, same_text, to_number
from schemas.outputs.lineage import RawCells
from schemas.raw import RAW_TABLES

_KINDS = {"factors": "factor", "assumptions": "assumption", "crosswalks": "crosswalk"}
_REGISTERS = ("sources", "corrections")


@dataclass(frozen=True)
class RawTableRead:
    """One table at each step: as shipped, as read, as corrected, and as a validated frame."""

    shipped: PrintedTable
    printed: PrintedTable
    used: PrintedTable
    frame: pd.DataFrame
    reasons: Mapping[tuple[str, str], str]

    @property
    def overridden(self) -> bool:
        return self.printed is not self.shipped and self.printed.cells() != self.shipped.cells()

    @property
    def sha256(self) -> str:
        """The hash of the table as plain CSV, which for a shipped table is that of its file."""
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([self.printed.header, *self.printed.rows])
        return hashlib.sha256(text.getvalue().encode()).hexdigest()


@dataclass(frozen=True)
class Literature:
    """Every raw table, by its path under raw_tables/ without `.csv`."""

    tables: Mapping[str, RawTableRead]

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name].frame

    @cached_property
    def cells(self) -> pd.DataFrame:
        """One row for each cell, as `raw_cells` publishes it."""
        names = [name for name in self.tables if name not in _REGISTERS]
        return RawCells.from_records([cell for name in names for cell in self._cells(name)])

    def citation(self, name: str, source: str | None = None) -> str:
        """Author, title and table. `source` is the row's own, where rows name one."""
        folder = name.partition("/")[0]
        source = source or {"assumptions": "assumption", "crosswalks": "crosswalk"}.get(folder)
        if source is None and folder not in self._publications:
            sources = self[name].get("source", ()) if folder == "factors" else ["crosswalk"]
            return "; ".join(dict.fromkeys(self._publications[each] for each in sources))
        cited = self._publications[source or folder]
        return cited if source else f"{cited}, {RAW_TABLES[name].summary().split('. ')[0]}"

    @property
    def settable(self) -> set[str]:
        """The names of the parameters, and the ids of the other cells that hold a figure."""
        return set(self._settable)

    def cell_id(self, name: str) -> str:
        return "/".join(self._settable[name])

    def with_values(self, values: Mapping[str, float], where: str) -> "Literature":
        """Set single figures, by name or by cell id. A figure that is set loses its range."""
        changes: dict[str, dict[tuple[str, str], str]] = {}
        for name, value in values.items():
            table, row, column = self._settable[name]
            ends = RAW_TABLES[table].metadata().get("ranges", {}).get(column, ())
            cells = changes.setdefault(table, {})
            cells |= {(row, end): "" for end in ends if (row, end) not in cells}
            cells[row, column] = repr(float(value)).removesuffix(".0")
        tables = dict(self.tables)
        for table, cells in changes.items():
            used = replace(tables[table].used.with_cells(cells), origin=f"{where}: {table}.csv")
            tables[table] = replace(tables[table], used=used, frame=used.validated())
        return Literature(tables) if changes else self

    @cached_property
    def _publications(self) -> dict[str, str]:
        return {
            row.source: row.title
            if row.source in ("assumption", "crosswalk")
            else f"{row.author}, {row.title}" + ("" if pd.isna(row.year) else f", {row.year:.0f}")
            for row in self["sources"].itertuples()
        }

    @cached_property
    def _settable(self) -> dict[str, tuple[str, str, str]]:
        places = {}
        for name, table in self.tables.items():
            key = table.used.model.key()
            figures = {column for column, dtype in table.frame.dtypes.items() if dtype.kind == "f"}
            for (row, column), text in table.used.cells().items():
                numeric = column in figures or to_number(text) is not None
                if column not in key and (numeric or column == "energy_btu_per_lb"):
                    places[f"{name}/{row}/{column}"] = (name, row, column)
                if column == "parameter":
                    places[row] = (name, row, "value")
        return places

    def _cells(self, name: str) -> Iterator[dict[str, Any]]:
        table = self.tables[name]
        used, printed, declared = table.used, table.printed, RAW_TABLES[name].columns()
        shipped = table.shipped.cells() if table.overridden else None
        units = {column: declared[column].metadata["unit"] for column in used.header}
        key = used.model.key()
        cited = cache(lambda source: self.citation(name, source))
        rows = zip(used.labels(), printed.labels(), used.rows, printed.rows, strict=True)
        for label, printed_label, used_row, printed_row in rows:
            row = dict(zip(used.header, used_row, strict=True))
            source = cited(row.get("source")) + (f", {row['place']}" if "place" in row else "")
            kind = _KINDS.get(name.partition("/")[0], "printed")
            if row.get("source") == "assumption" or row.get("match") == "zero":
                kind = "assumption"
            elif row.get("match") == "proxy":
                kind = "proxy"
            for column, text in zip(used.header, printed_row, strict=True):
                place, value = (printed_label, column), to_number(row[column])
                if column in key and place not in table.reasons:
                    continue
                overridden = shipped is not None and shipped.get(place) != text
                yield {
                    "cell_id": f"{name}/{label}/{column}",
                    "table_name": name,
                    "row_label": label,
                    "column_name": column,
                    "printed": text or None,
                    "used": row[column] or None,
                    "value": value,
                    "unit": None if value is None else units[column] or row.get("unit"),
                    "kind": kind,
                    "source": source,
                    "note": row.get("reason") or row.get("note") or None,
                    "correction": table.reasons.get(place),
                    "overridden": overridden,
                    "shipped": (shipped.get(place) or None) if shipped and overridden else None,
                }


def load_literature(edits: Path | None = None) -> Literature:
    """Read the shipped tables, or the copies in the folder `edits` where it has them."""
    return _shipped_literature() if edits is None else _load(find_edits(edits))


@cache
def _shipped_literature() -> Literature:
    return _load({})


def _load(edits: Mapping[str, Path]) -> Literature:
    shipped = {name: _read_shipped(name) for name in RAW_TABLES}
    printed = shipped | {name: read_edit(path, shipped[name]) for name, path in edits.items()}
    corrections = printed["corrections"].validated().fillna("").to_dict("records")
    for entry in corrections:
        if entry["table_name"] not in printed:
            raise InputError(f'corrections.csv: there is no table "{entry["table_name"]}".')
    tables = {}
    for name, table in printed.items():
        used, reasons = _correct(table, [e for e in corrections if e["table_name"] == name])
        tables[name] = RawTableRead(shipped[name], table, used, used.validated(), reasons)
    _check_names(tables)
    return Literature(tables)


def _read_shipped(name: str) -> PrintedTable:
    with (SHIPPED / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return PrintedTable.of(RAW_TABLES[name], f"{name}.csv", list(csv.reader(file)))


def _correct(
    table: PrintedTable, entries: list[dict[str, str]]
) -> tuple[PrintedTable, dict[tuple[str, str], str]]:
    cells = table.cells() if entries else {}
    by_place = {(entry["row_label"], entry["column_name"]): entry for entry in entries}
    for (row, column), entry in by_place.items():
        found = cells.get((row, column))
        if found is None or not same_text(found, entry["printed"]):
            holds = "is not there" if found is None else f'holds "{found}"'
            raise InputError(
                f'corrections.csv expects "{entry["printed"]}" in {table.origin}, row "{row}", '
                f'column "{column}", but that cell {holds}. Change or remove the correction.'
            )
    used = table.with_cells({place: entry["used"] for place, entry in by_place.items()})
    return used, {place: entry["reason"] for place, entry in by_place.items()}


def _check_names(tables: Mapping[str, RawTableRead]) -> None:
    """Sources are known, and no parameter or crosswalk row is defined in two tables."""
    sources = set(tables["sources"].frame["source"])
    for needed in {"assumption", "crosswalk", "vma", "lem", "ucsb", "netl"} - sources:
        raise InputError(f'sources.csv lacks "{needed}".')
    owners: dict[str, str] = {}
    for name, table in tables.items():
        for source in set(table.frame.get("source", ())) - sources:
            raise InputError(f'{table.used.origin}: the source "{source}" is not in sources.csv.')
        if table.used.model.key()[0] in ("parameter", "mapping"):
            for label in table.used.labels():
                if owners.setdefault(label, name) != name:
                    raise InputError(f'"{label}" stands in both {owners[label]} and {name}.')
