"""Read Parquet in parts. Frames, sheets and JSON are spooled to Parquet, and read the same way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.ingest.files.sifting import FILLER, Sieve, is_blank, suspect_pattern
from pipeline.ingest.files.source import (
    MIXED,
    SAMPLE_ROWS,
    Batch,
    Role,
    Source,
    as_text,
    check_width,
    flags,
    positions,
    text_rows,
    whole,
)

# In a spooled file, each row's line in the original.
LINE = "line"
GROUP_ROWS = 50_000


@dataclass(frozen=True)
class ParquetPart:
    """Whole row groups, from row `start` on. It and `skipped` count the file's rows from zero."""

    path: Path
    name: str
    has_lines: bool
    groups: tuple[int, ...]
    start: int
    rows: int
    skipped: tuple[int, ...]
    batch_rows: int = GROUP_ROWS

    def batches(self) -> Iterator[Batch]:
        start = self.start
        try:
            with pq.ParquetFile(self.path, pre_buffer=False) as file:
                for batch in file.iter_batches(self.batch_rows, self.groups, use_threads=False):
                    numbers = start + np.arange(batch.num_rows)
                    start += batch.num_rows
                    columns = batch.columns
                    lines = columns.pop().to_numpy() if self.has_lines else numbers + 1
                    table = pa.table([plain(c) for c in columns], positions(len(columns)))
                    kept = ~np.isin(numbers, self.skipped)
                    if kept.any():
                        yield Batch(table if kept.all() else table.filter(kept), lines[kept])
        except (pa.ArrowException, OSError) as error:
            raise _damaged(self.name, error) from None


def plain(column: pa.Array) -> pa.Array:
    """The column as string, int64, float64, bool or date32: types that BI tools all read."""
    kind, types = column.type, pa.types
    if kind == MIXED or types.is_boolean(kind):
        return column
    if types.is_dictionary(kind):
        return plain(column.dictionary_decode())
    if types.is_integer(kind) and kind != pa.uint64():
        return column.cast(pa.int64())
    if types.is_float32(kind) or types.is_decimal(kind):
        column = column.cast(pa.string()).cast(pa.float64())  # 6.1, not 6.099999904
    if types.is_floating(column.type):
        column = column.cast(pa.float64())
        return pc.if_else(pc.is_nan(column), None, column)
    if types.is_date(kind):
        return column.cast(pa.date32())
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([v if v is None else str(v) for v in column.to_pylist()], pa.string())


def open_parquet(
    path: Path, name: str, role: Role, header: list[str] | None = None, notes: Sequence[str] = ()
) -> Source:
    """`header` is given for a spooled file, whose last column holds the lines."""
    has_lines = header is not None
    try:
        with pq.ParquetFile(path) as file:
            schema = file.schema_arrow
            header = [cell.strip() for cell in schema.names] if header is None else header
            check_width(name, len(header))
            sieve = Sieve(header, role.id_column(header))
            groups = list(_scan(file, ParquetPart(path, name, has_lines, (), 0, 0, ()), sieve))
    except (pa.ArrowException, OSError) as error:
        raise _damaged(name, error) from None
    empty = [plain(whole(column)) for column in schema.empty_table().columns[: len(header)]]
    batches = (batch for part in _parts(groups, SAMPLE_ROWS) for batch in part.batches())
    first = next(batches, None)
    return Source(
        name=name,
        header=header,
        sample=first.table if first else pa.table(empty, positions(len(header))),
        row_count=sum(group.rows for group in groups),
        parts=partial(_parts, groups),
        notes=[*notes, *sieve.notes(name)],
    )


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} can't be read as Parquet: {error}. Export or fetch it again.")


def _scan(file: pq.ParquetFile, blank: ParquetPart, sieve: Sieve) -> Iterator[ParquetPart]:
    start = 0
    for group in range(file.num_row_groups):
        rows = file.metadata.row_group(group).num_rows
        part = replace(blank, groups=(group,), start=start, rows=rows)
        suspects = _suspects(file, group, sieve.header)
        skipped = tuple(_dropped(part, suspects, sieve)) if suspects.any() else ()
        yield replace(part, rows=rows - len(skipped), skipped=skipped)
        start += rows


def _suspects(file: pq.ParquetFile, group: int, header: Sequence[str]) -> np.ndarray:
    """Rows that start as a blank or totals row does. Only the first columns are read."""
    leading = file.read_row_group(group, file.schema_arrow.names[: min(3, len(header))])
    pattern = suspect_pattern(header, "\t")
    suspect, empty = np.zeros(leading.num_rows, bool), np.ones(leading.num_rows, bool)
    for column in map(plain, map(whole, leading.columns)):
        if column.type in (pa.string(), MIXED):
            text = as_text(column)
            suspect |= flags(pc.match_substring_regex(text, pattern))
            empty &= ~flags(pc.match_substring_regex(text, f"[^{FILLER}]"))
        else:
            empty &= flags(column.is_null())
    return suspect | empty


def _dropped(part: ParquetPart, suspects: np.ndarray, sieve: Sieve) -> Iterator[int]:
    done = 0
    for batch in part.batches():
        rows = np.flatnonzero(suspects[done : done + len(batch.lines)])
        for row, cells in zip(rows.tolist(), text_rows(batch.table.take(rows)), strict=True):
            if is_blank(cells) or sieve.drops(cells, int(batch.lines[row])):
                yield part.start + done + row
        done += len(batch.lines)


def _parts(groups: list[ParquetPart], rows: int) -> list[ParquetPart]:
    parts: list[ParquetPart] = []
    for group in groups:
        part = replace(group, batch_rows=rows)
        if parts and parts[-1].rows + part.rows <= rows:
            last = parts.pop()
            part = replace(
                last,
                groups=last.groups + part.groups,
                rows=last.rows + part.rows,
                skipped=last.skipped + part.skipped,
            )
        parts.append(part)
    return [part for part in parts if part.rows]
