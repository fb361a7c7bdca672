"""Open whatever the user gave, by its content and not by its name."""

import hashlib
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import TypeAlias

import pandas as pd

from pipeline.errors import InputError
from pipeline.ingest.files import aligned, json_lines, sheets
from pipeline.ingest.files.dialect import find_delimiter, find_dialect, head_lines
from pipeline.ingest.files.encoding import NotPlainError, marked_encoding, rewrite
from pipeline.ingest.files.grids import spool_frame
from pipeline.ingest.files.source import MIB, InputFile, Role, Source
from pipeline.ingest.files.text import open_text
from pipeline.ingest.files.typed import open_parquet
from pipeline.ingest.files.unpack import first_bytes, locate, unpack
from pipeline.ingest.options import ReadOptions

Given: TypeAlias = Path | str | pd.DataFrame


def name_of(given: Given, frame_name: str) -> str:
    if isinstance(given, pd.DataFrame):
        return frame_name
    if not isinstance(given, Path | str):
        raise InputError(f"Give a path or a pandas DataFrame, not a {type(given).__name__}.")
    name = "stdin" if str(given) == "-" else Path(given).name or str(given)
    return name.encode(errors="replace").decode()


def open_source(
    given: Given, name: str, role: Role, options: ReadOptions, scratch: Path
) -> tuple[InputFile, Source]:
    if isinstance(given, pd.DataFrame):
        path, header = spool_frame(given, name, scratch)
        file = InputFile(name, None, path.stat().st_size, _sha256(path, Event()))
        return file, open_parquet(path, name, role, header)
    path, is_own = locate(given, scratch)
    given_up = Event()
    # Hashing releases the interpreter, so it costs no time beside the scan.
    with ThreadPoolExecutor(1) as pool:
        digest = pool.submit(_sha256, path, given_up)
        try:
            source = _open_file(path, name, role, options, scratch)
        except BaseException:
            given_up.set()
            raise
    size = path.stat().st_size
    return InputFile(name, str(path) if is_own else None, size, digest.result()), source


def _sha256(path: Path, given_up: Event) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while not given_up.is_set() and (block := file.read(4 * MIB)):
            digest.update(block)
    return digest.hexdigest()


def _open_file(path: Path, name: str, role: Role, options: ReadOptions, scratch: Path) -> Source:
    path = unpack(path, name, scratch, role.sheet, role.sheet_option)
    magic = first_bytes(path, 4)
    if magic == b"PAR1":
        return open_parquet(path, name, role)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return sheets.open_workbook(path, name, role, scratch)
    encoding = marked_encoding(path, options.encoding)
    if encoding in (None, "utf-8"):
        try:
            return _open_utf8(path, name, role, options, scratch)
        except NotPlainError:
            pass
    path, notes = rewrite(path, name, scratch, encoding)
    source = _open_utf8(path, name, role, options, scratch)
    return replace(source, notes=[*notes, *source.notes])


def _open_utf8(path: Path, name: str, role: Role, options: ReadOptions, scratch: Path) -> Source:
    start = first_bytes(path, 4096).removeprefix(b"\xef\xbb\xbf").lstrip()
    if re.match(rb'(\[\s*)?\{\s*["}]', start):
        return json_lines.open_json(path, name, role, scratch)
    if re.match(rb"%PDF|<(\?xml|!doctype|html|table)", start, re.IGNORECASE):
        raise InputError(f"{name} is a web page, XML or PDF. Save its table as CSV or xlsx.")
    lines = head_lines(path, name)
    delimiter = options.separator or find_delimiter(lines, role)
    if copy := aligned.rewrite_if_padded(path, name, lines, delimiter, role, scratch):
        path, lines = copy, head_lines(copy, name)
        delimiter = "\t" if delimiter == " " else delimiter
    return open_text(path, name, find_dialect(lines, delimiter, name, role), role)
