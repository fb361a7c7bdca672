"""`datapackage.json`: a build described as a Frictionless Data Package, version 2."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pyarrow

from pipeline.errors import CheckError
from pipeline.publish.parquet import WrittenFile, file_hash, table_hash
from schemas.base import Table
from schemas.outputs import TABLES

PACKAGE_FILE = "datapackage.json"
REPORT_FILE = "report.html"
PRODUCT = "vehicle-burdens"
# Raised only when a reader of an earlier build would be misled; added columns don't raise it.
FORMAT_VERSION = 1
FIELD_TYPES = {
    pyarrow.string(): "string",
    pyarrow.float64(): "number",
    pyarrow.bool_(): "boolean",
    pyarrow.date32(): "date",
    **dict.fromkeys((pyarrow.int8(), pyarrow.int16(), pyarrow.int32(), pyarrow.int64()), "integer"),
}
_TABLE_PATH = re.compile(r"\w+\.parquet(/part-\d+\.parquet)?")


def write_package(
    folder: Path,
    *,
    build_id: str,
    fingerprint: str,
    tables: Mapping[str, Sequence[WrittenFile]],
    inputs: Sequence[Mapping[str, Any]],
    settings: Mapping[str, Any],
    extra_schema: pyarrow.Schema,
    extra_headers: Mapping[str, str],
    summary: Mapping[str, Any],
    code_sha256: str | None = None,
) -> None:
    """Describe the build in `folder`. `extra_headers` maps the user's columns to their headers."""
    extra_fields = [_extra_field(field, extra_headers) for field in extra_schema]
    # A foreign key can point at one resource only, so not at a table in parts.
    whole = {name for name, files in tables.items() if files[0].path == f"{name}.parquet"}
    resources = []
    for name, files in tables.items():
        schema = _schema(TABLES[name], extra_fields if name == "vehicles" else [], whole)
        resources += [_resource(name, file, schema) for file in sorted(files, key=lambda f: f.path)]
    report = folder / REPORT_FILE
    package = {
        "$schema": "https://datapackage.org/profiles/2.0/datapackage.json",
        "name": PRODUCT,
        "title": "Energy and emissions of making and running each vehicle on a list",
        "id": build_id,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "version": _product_version(),
        "code_sha256": code_sha256,
        "format_version": FORMAT_VERSION,
        "fingerprint": fingerprint,
        "inputs": [dict(each) for each in inputs],
        "settings": dict(settings),
        "summary": dict(summary),
        "tables": {
            name: {"rows": sum(file.rows for file in files), "sha256": table_hash(files)}
            for name, files in tables.items()
        },
        "report": _stamp(REPORT_FILE, report.stat().st_size, file_hash(report))
        if report.exists()
        else None,
        "resources": resources,
    }
    text = json.dumps(package, indent=1, allow_nan=False, default=str)
    (folder / PACKAGE_FILE).write_text(text + "\n", encoding="utf-8")


def read_package(folder: Path, file_name: str = PACKAGE_FILE) -> dict[str, Any]:
    """The description of the build in `folder`. Raises `CheckError` if it is not one of ours."""
    path = folder / file_name
    try:
        package: dict[str, Any] = json.loads(path.read_bytes())
        _check_outline(package)
    except OSError as error:
        raise CheckError(f"{path} can't be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise CheckError(f"{path} does not describe a build: {fault}.") from None
    return package


def table_files(package: Mapping[str, Any]) -> dict[str, list[WrittenFile]]:
    """Each table's files, as the package records them."""
    files: dict[str, list[WrittenFile]] = {}
    for each in package["resources"]:
        file = WrittenFile(each["path"], int(each["rows"]), *_size_and_hash(each))
        files.setdefault(each["table"], []).append(file)
    return files


def listed_files(package: Mapping[str, Any]) -> dict[str, tuple[int, str]]:
    """The size and hash of every file of the build but the package itself, by path."""
    entries = [*package["resources"], *filter(None, [package["report"]])]
    return {each["path"]: _size_and_hash(each) for each in entries}


def _check_outline(package: Mapping[str, Any]) -> None:
    if package["name"] != PRODUCT:
        raise ValueError(f"it is not a package of {PRODUCT}")
    for name in ("id", "version", "fingerprint"):
        if not isinstance(package[name], str):
            raise ValueError(f"its {name} is not text")
    outline = {"format_version": int, "inputs": list, "settings": dict, "summary": dict}
    for name, kind in (outline | {"tables": dict}).items():
        if not isinstance(package[name], kind):
            raise ValueError(f"its {name} is of the wrong type")
    table_files(package)
    for schema in (each["schema"] for each in package["resources"]):
        texts = [field[part] for field in schema["fields"] for part in ("name", "type")]
        if not all(isinstance(text, str) for text in [*texts, *schema.get("primaryKey", ())]):
            raise ValueError("a table's fields are not named by text")
    # Old builds are removed by these paths, so none may lead out of the folder.
    for path in listed_files(package):
        if path != REPORT_FILE and not _TABLE_PATH.fullmatch(path):
            raise ValueError(f"{path!r} is not the path of a table")


def _size_and_hash(entry: Mapping[str, Any]) -> tuple[int, str]:
    return int(entry["size_bytes"]), entry["hash"].removeprefix("sha256:")


def _stamp(path: str, size: int, sha256: str) -> dict[str, Any]:
    # Not `bytes`: frictionless does not measure Parquet files, and rejects any size given there.
    return {"path": path, "size_bytes": size, "hash": f"sha256:{sha256}"}


def _resource(name: str, file: WrittenFile, schema: Mapping[str, Any]) -> dict[str, Any]:
    """One resource a file: the standard joins a list of paths byte by byte, which Parquet isn't."""
    return {
        "name": file.path.replace(".parquet", "").replace("/", "."),
        "table": name,
        "type": "table",
        "description": TABLES[name].summary(),
        "format": "parquet",
        "mediatype": "application/vnd.apache.parquet",
        **_stamp(file.path, file.size, file.sha256),
        "rows": file.rows,
        "schema": schema,
    }


def _schema(model: type[Table], extra: list[dict[str, Any]], whole: set[str]) -> dict[str, Any]:
    types = model.arrow_schema()
    fields = [
        _field(name, column, types.field(name).type) for name, column in model.columns().items()
    ]
    foreign_keys = [
        {"fields": columns, "reference": {"resource": target, "fields": columns}}
        for target, columns in model.references().items()
        if target in whole
    ]
    keys = {"primaryKey": model.key(), "foreignKeys": foreign_keys}
    # Parquet has true nulls, so an empty text is not a missing value.
    return {"fields": fields + extra, "missingValues": []} | {k: v for k, v in keys.items() if v}


def _field(name: str, column: Any, arrow_type: pyarrow.DataType) -> dict[str, Any]:
    field = {"name": name, "type": FIELD_TYPES[arrow_type], "description": column.description}
    if unit := (column.metadata or {}).get("unit"):
        field["unit"] = unit
    field |= _null_marker(arrow_type) if column.nullable else {}
    constraints: dict[str, Any] = {} if column.nullable else {"required": True}
    for check in column.checks:
        if check.name == "isin":
            constraints["enum"] = list(check.statistics["allowed_values"])
    return field | ({"constraints": constraints} if constraints else {})


def _extra_field(field: pyarrow.Field, headers: Mapping[str, str]) -> dict[str, Any]:
    header = headers.get(field.name, field.name)
    return {
        "name": field.name,
        "title": header,
        "type": FIELD_TYPES[field.type],
        "description": f'The column "{header}" of the vehicle list, passed through',
        **_null_marker(field.type),
    }


def _null_marker(arrow_type: pyarrow.DataType) -> dict[str, Any]:
    """frictionless reads through pandas, which turns a null among integers into NaN."""
    return {"missingValues": ["nan"]} if pyarrow.types.is_integer(arrow_type) else {}


def _product_version() -> str:
    try:
        return version(PRODUCT)
    except PackageNotFoundError:
        return "0+unknown"
