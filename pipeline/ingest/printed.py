"""One raw table: its text as printed, the corrections to it, and the typed frame that results."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandera.errors import SchemaError

from pipeline.errors import InputError, did_you_mean
from schemas.raw.base import NUMBER, UNKNOWN, RawTable

_NUMBER = re.compile(NUMBER)
_TEXT = pd.StringDtype(na_value=np.nan)
# Their cells name other tables' cells, where "?" is a name like any other.
_LITERAL_COLUMNS = ("name", "printed", "used")


def to_number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) else None


def same_text(one: str, other: str) -> bool:
    """Equal, if only as numbers: a spreadsheet saves 0.90 as 0.9."""
    return one == other or (to_number(one) is not None and to_number(one) == to_number(other))


@dataclass(frozen=True)
class PrintedTable:
    """A raw table's cells as text. `origin` is how error messages name it."""

    model: type[RawTable]
    origin: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    @classmethod
    def of(cls, model: type[RawTable], origin: str, grid: list[list[str]]) -> "PrintedTable":
        """Take a file's cells, without the empty rows and columns that a spreadsheet leaves."""
        numbered = [(n, [cell.strip() for cell in row]) for n, row in enumerate(grid, 1)]
        numbered = [(line, row) for line, row in numbered if any(row)]
        if len(numbered) < 2:
            raise InputError(f"{origin} has no rows.")
        width = max(len(row) for _, row in numbered)
        padded = [row + [""] * (width - len(row)) for _, row in numbered]
        filled = [n for n in range(width) if any(row[n] for row in padded)]
        header, *rows = ([row[n] for n in filled] for row in padded)
        expected = list(model.columns())
        for name in header:
            if name not in expected or header.count(name) > 1:
                hint = did_you_mean(name, set(expected) - set(header))
                raise InputError(f'{origin}: the column "{name}" does not belong.{hint}')
        if missing := [name for name in expected if name not in header]:
            raise InputError(f'{origin}: the column "{missing[0]}" is missing.')
        return cls(model, origin, header, rows, [line for line, _ in numbered[1:]])

    def labels(self) -> list[str]:
        """Each row's key. A repeated one is numbered, so that a correction can name it."""
        key = [self.header.index(name) for name in self.model.key()]
        seen: Counter[str] = Counter()
        labels = []
        for row in self.rows:
            label = " / ".join(row[n] for n in key)
            seen[label] += 1
            labels.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
        return labels

    def cells(self) -> dict[tuple[str, str], str]:
        return {
            (label, column): text
            for label, row in zip(self.labels(), self.rows, strict=True)
            for column, text in zip(self.header, row, strict=True)
        }

    def with_cells(self, changes: dict[tuple[str, str], str]) -> "PrintedTable":
        if not changes:
            return self
        rows = [
            [changes.get((label, name), text) for name, text in zip(self.header, row, strict=True)]
            for label, row in zip(self.labels(), self.rows, strict=True)
        ]
        return replace(self, rows=rows)

    def validated(self) -> pd.DataFrame:
        """The typed frame, with null for what is unknown, once its model has accepted it."""
        declared = self.model.columns()
        columns = {name: self._typed(name, str(declared[name].dtype)) for name in self.header}
        frame = pd.DataFrame(columns)
        try:
            return self.model.validate(frame, inplace=True)
        except SchemaError as error:
            raise InputError(self._explain(frame, error)) from None

    def _typed(self, name: str, dtype: str) -> Any:
        position = self.header.index(name)
        unknown = ("",) if name in _LITERAL_COLUMNS else UNKNOWN
        texts = [None if row[position] in unknown else row[position] for row in self.rows]
        if dtype == "text":
            return pd.array(texts, dtype=_TEXT)
        values = np.array([to_number(text or "") for text in texts], dtype=float)
        unusable = ~np.isfinite(values) & np.array([text is not None for text in texts])
        if dtype == "int64":
            unusable |= values != np.round(values)
        if unusable.any():
            kind = "a whole number" if dtype == "int64" else "a number"
            raise InputError(self._at(int(unusable.argmax()), name) + f"is not {kind}.")
        return values.astype(dtype)

    def _at(self, row: int, column: str) -> str:
        text = self.rows[row][self.header.index(column)]
        return f'{self.origin} line {self.lines[row]}, column "{column}": "{text}" '

    def _explain(self, frame: pd.DataFrame, error: SchemaError) -> str:
        column, cases = error.column_name, error.failure_cases
        if column in self.header and isinstance(cases, pd.DataFrame):
            rule = getattr(error.check, "error", None) or "a value is needed"
            return self._at(int(cases["index"].iloc[0]), column) + f"breaks the rule: {rule}."
        if (repeated := frame.duplicated(self.model.key())).any():
            return self._at(int(repeated.argmax()), self.model.key()[-1]) + "stands twice."
        for rule, broken in self.model.faulty_rows(frame).items():
            if broken.any():
                row = int(broken.argmax())
                demand = rule.format(**frame.iloc[row])
                return f'{self.origin} line {self.lines[row]}, "{self.labels()[row]}": {demand}.'
        for total in self.model.totals(frame):
            for label, seen in total.misses().items():
                expected = pd.Series(total.expected, total.seen.index).loc[[label]].iloc[0]
                return (
                    f'{self.origin}: the {total.name} of "{label}" add up to {seen:g}, '
                    f"where {expected:g} ± {total.tolerance:g} is needed."
                )
        return f"{self.origin}: {error}"
