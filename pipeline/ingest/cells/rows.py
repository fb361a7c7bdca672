"""A batch on its way to becoming values: its words, and the faults found so far."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.ingest.cells.measures import measures
from pipeline.ingest.cells.names import quoted
from pipeline.ingest.cells.numbers import range_fault
from pipeline.ingest.files.source import Batch, as_text, whole
from schemas.outputs.audit import RejectedRows


@dataclass
class Labels:
    """A column of few distinct texts, as codes into `names`; -1 is null."""

    codes: np.ndarray
    names: list[str]

    @classmethod
    def null(cls, rows: int) -> "Labels":
        return cls(np.full(rows, -1, np.int32), [])

    @classmethod
    def of(cls, values: Sequence[str | None], codes: np.ndarray) -> "Labels":
        """`values[code]` for each of `codes`."""
        names = sorted({value for value in values if value is not None})
        lookup = {name: code for code, name in enumerate(names)}
        recode = np.array([-1 if v is None else lookup[v] for v in values], np.int32)
        return cls(recode[codes], names)

    @property
    def missing(self) -> np.ndarray:
        return self.codes < 0

    def at(self, row: int) -> str | None:
        return self.names[self.codes[row]] if self.codes[row] >= 0 else None

    def isin(self, values: Iterable[str]) -> np.ndarray:
        wanted = set(values)
        return np.array([*(name in wanted for name in self.names), False])[self.codes]

    def put(self, where: np.ndarray, value: str | None) -> None:
        if not where.any():
            return
        if value is not None and value not in self.names:
            self.names.append(value)
        self.codes[where] = -1 if value is None else self.names.index(value)

    def append(self, where: np.ndarray, entry: str) -> None:
        """Add an entry to the list that each of these rows holds."""
        if not where.any():
            return
        before = np.where(where, self.codes, -2)
        for code in np.flatnonzero(np.bincount(before + 2)[1:]) - 1:
            self.put(before == code, entry if code < 0 else f"{self.names[code]}; {entry}")

    def categorical(self, kept: np.ndarray | slice = slice(None)) -> pd.Categorical:
        """With only the categories in use, sorted, so that row order leaves no trace."""
        codes = self.codes[kept]
        used = np.bincount(codes + 1, minlength=len(self.names) + 1)[1:] > 0
        names = [name if is_used else None for name, is_used in zip(self.names, used, strict=True)]
        final = Labels.of([*names, None], codes)
        dtype = _categories(tuple(final.names))
        return pd.Categorical.from_codes(final.codes, dtype=dtype, validate=False)


@lru_cache(maxsize=256)
def _categories(names: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(names, dtype="str"))


def distinct_cells(column: pa.Array | pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    """A column's distinct texts, "" for an empty cell, and each row's place among them."""
    column = whole(column)
    encoded = (column if column.type == pa.string() else as_text(column)).dictionary_encode()
    texts = [*(text.strip() for text in encoded.dictionary.to_pylist()), ""]
    return texts, encoded.indices.fill_null(len(texts) - 1).to_numpy()


@dataclass
class Faults:
    """What is wrong with the rows of one batch. A row's first fault is its main one."""

    batch: Batch
    header: Sequence[str]
    found: dict[int, list[tuple[int | None, str]]] = field(default_factory=dict)
    _texts: dict[int, pa.Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.found = {row: [(None, reason)] for row, reason in self.batch.broken.items()}

    def cell(self, index: int, row: int) -> str:
        if index not in self._texts:
            self._texts[index] = as_text(self.batch.table.column(index))
        return self._texts[index][row].as_py() or ""

    def note(self, row: int, index: int | None, reason: str) -> None:
        """A cell has one fault at most, and the cells of a broken row mean nothing."""
        earlier = self.found.setdefault(row, [])
        if row not in self.batch.broken and all(index != at for at, _ in earlier):
            earlier.append((index, reason))

    def add(self, where: np.ndarray, index: int, reason: Callable[[str, int], str]) -> None:
        """`reason` is given the cell's text and its row."""
        for row in np.flatnonzero(where).tolist():
            self.note(row, index, reason(self.cell(index, row), row))

    def add_each(self, index: int, reasons: dict[int, str]) -> None:
        for row, reason in reasons.items():
            self.note(row, index, reason)

    def add_words(self, index: int, reasons: Sequence[str | None], codes: np.ndarray) -> None:
        if any(reasons):
            bad = np.array([reason is not None for reason in reasons])[codes]
            self.add(bad, index, lambda _, row: str(reasons[codes[row]]))

    def in_range(self, column: str, values: np.ndarray, index: int) -> np.ndarray:
        """The values, without those that the schema doesn't allow, which become faults."""
        measure = measures()[column]
        bad = measure.outside(values)
        if measure.whole:
            bad |= np.floor(values) < values
        if not bad.any():
            return values
        self.add(bad, index, lambda text, row: range_fault(column, text, values[row]))
        return np.where(bad, np.nan, values)

    def accepted(self) -> np.ndarray:
        kept = np.ones(len(self.batch.lines), bool)
        kept[list(self.found)] = False
        return kept

    def frame(self, role: str, name: str, ids: pa.Array) -> pd.DataFrame:
        rows = sorted(self.found)
        identifiers = ids.take(pa.array(rows, pa.int64())).to_pylist()
        records = []
        for row, identifier in zip(rows, identifiers, strict=True):
            (index, reason), *further = self.found[row]
            also = [f" Also, column {quoted(self._name(at))}: {why}" for at, why in further[:3]]
            records.append(
                {
                    "input": role,
                    "file": name,
                    "line": int(self.batch.lines[row]),
                    "vehicle_id": identifier,
                    "column": self._name(index),
                    "value": None if index is None else self.cell(index, row)[:200] or None,
                    "reason": reason + "".join(also),
                }
            )
        return RejectedRows.from_records(records)

    def _name(self, index: int | None) -> str | None:
        return None if index is None else self.header[index]
