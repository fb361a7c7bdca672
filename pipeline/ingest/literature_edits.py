"""Users' edited copies of the raw tables: writing them out, and reading them back."""

import re
import shutil
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from pipeline.errors import InputError, did_you_mean
from pipeline.ingest.printed import PrintedTable, same_text, to_number
from schemas.raw import RAW_TABLES
from schemas.raw.base import RawTable

SHIPPED = Path(str(files("raw_tables")))

_WITH_POINT = re.compile(r"-?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d+)?([eE][-+]?\d+)?")
_WITH_COMMA = re.compile(r"-?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d+)?([eE][-+]?\d+)?")


def export_tables(folder: Path, names: Iterable[str] = RAW_TABLES) -> list[Path]:
    """Copy the shipped tables into `folder`, never over a file that differs."""
    copies = {SHIPPED / f"{name}.csv": folder / f"{name}.csv" for name in names}
    try:
        for source, copy in copies.items():
            if copy.exists() and copy.read_bytes() != source.read_bytes():
                raise InputError(f"{copy} exists and differs: export to another folder.")
        for source, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            if not copy.exists():
                shutil.copyfile(source, copy)
    except OSError as error:
        raise InputError(f"Can't write to {folder}: {error.strerror}.") from None
    return list(copies.values())


def find_edits(folder: Path) -> dict[str, Path]:
    """The CSV files under `folder`, by the table that each replaces. A stray one is an error,
    since an edit that is passed over gives a wrong figure that looks right.
    """
    if not folder.is_dir():
        raise InputError(f"--raw-tables: {folder} is not a folder.")
    found: dict[str, Path] = {}
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        if not path.is_file() or any(part.startswith((".", "~$")) for part in relative.parts):
            continue
        stem = relative.with_suffix("").as_posix().lower()
        names = [name for name in RAW_TABLES if stem in (name, name.rpartition("/")[2])]
        if path.suffix.lower() in (".csv", ".tsv"):
            if len(names) != 1:
                hint = did_you_mean(stem, RAW_TABLES) or " `burdens tables` lists the names."
                raise InputError(f"--raw-tables: {path} is not one of the raw tables.{hint}")
            if names[0] in found:
                raise InputError(f"--raw-tables: {path} and {found[names[0]]} are the same table.")
            found[names[0]] = path
        elif names and path.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"--raw-tables: save {path} as CSV, and move the workbook away.")
    if not found:
        raise InputError(f"--raw-tables: {folder} holds no CSV file.")
    return found


def read_edit(path: Path, shipped: PrintedTable) -> PrintedTable:
    """Read an edited copy. A number that a spreadsheet only respelled keeps its shipped text."""
    from pipeline.ingest.delimited import read_small_table

    edited = PrintedTable.of(shipped.model, str(path), read_small_table(path))
    before = shipped.cells()
    readings = {
        place: _readings(text, shipped.model, place[1]) for place, text in edited.cells().items()
    }
    marks = {mark for options in readings.values() if len(options) == 1 for mark in options}
    changes = {}
    for place, text in edited.cells().items():
        old, options = before.get(place, ""), readings[place]
        if len(marks) == 1 and marks <= options.keys():
            # The file's other cells settle it: among decimal points, 7.817 is an edit of 7817.
            options = {mark: options[mark] for mark in marks}
        if any(same_text(old, reading) for reading in (text, *options.values())):
            changes[place] = old
        elif len(set(options.values())) == 1:
            changes[place] = next(iter(options.values()))
        elif options:
            if len(marks) != 1 and "," in text + "".join(marks):
                raise InputError(
                    f'{path}, row "{place[0]}", column "{place[1]}": "{text}" could be '
                    f"{options['.']} or {options[',']}. Write it with no thousands separator."
                )
            changes[place] = options[next(iter(marks), ".")]
    return edited.with_cells(changes)


def _readings(text: str, model: type[RawTable], column: str) -> dict[str, str]:
    """The numbers that `text` could be, by decimal mark, spelled with a point."""
    if model.columns()[column].metadata["unit"] == "%":
        text = text.removesuffix("%")
    text = re.sub(r"(?<=\d)[\u00a0\u202f]", "", text).strip()
    spellings = {}
    if _WITH_POINT.fullmatch(text):
        spellings["."] = text.replace(",", "")
    if _WITH_COMMA.fullmatch(text):
        spellings[","] = text.replace(".", "").replace(",", ".")
    padded = {mark: re.sub(r"^(-?)\.", r"\g<1>0.", text) for mark, text in spellings.items()}
    return {mark: text for mark, text in padded.items() if to_number(text) is not None}
