"""What the user asked for: options, keyword arguments and a config file, merged and checked."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pipeline.errors import InputError, did_you_mean
from pipeline.ingest.options import ReadOptions
from pipeline.settings import Number, Settings, Whole, explain_invalid, flattened
from schemas.outputs import AUDIT_TABLES, DETAIL_TABLES, SUMMARY_TABLES, TABLES

DEFAULT_SCENARIO = "default"
STANDARD_INPUT = "-"
_PATHS = ("vehicles", "bom", "out", "raw_tables")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | os.PathLike) else value


def _table_names(value: Any) -> list[str]:
    """`vehicles`, `vehicle_burdens` and the audit tables are in every build."""
    asked = {name.strip().lower() for each in _listed(value) for name in str(each).split(",")} - {
        ""
    }
    for name in sorted(asked - {"all", "summary", *TABLES}):
        hint = did_you_mean(name, ["all", "summary", *TABLES])
        raise ValueError(
            f'"{name}" is not a table.'
            + (hint or f" Use all, summary, or any of {', '.join(DETAIL_TABLES)}.")
        )
    always = {*SUMMARY_TABLES, *AUDIT_TABLES}
    return [name for name in TABLES if "all" in asked or name in asked or name in always]


def _share(value: Any) -> Any:
    return float(value[:-1]) / 100 if isinstance(value, str) and value.endswith("%") else value


Positive = Annotated[Whole, Field(ge=1)]


class Request(BaseModel):
    """A build's options. `scenarios` holds each one's settings, not yet checked."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    vehicles: Annotated[list[Path] | pd.DataFrame | None, BeforeValidator(_listed)] = None
    bom: Path | pd.DataFrame | None = None
    out: Path = Path("outputs")
    raw_tables: Path | None = None
    tables: Annotated[list[str], BeforeValidator(_table_names)] = list(TABLES)
    max_rejected: Annotated[Number, Field(ge=0, le=1), BeforeValidator(_share)] = 0.01
    force: bool = False
    keep: Positive = 5
    workers: Positive | None = None
    scheduler: str | None = None
    chunk_rows: Positive | None = None

    columns: dict[str, str] = {}
    aliases: dict[str, str] = {}
    sheet: str | None = Field(None, coerce_numbers_to_str=True)
    bom_sheet: str | None = Field(None, coerce_numbers_to_str=True)
    decimal: str | None = None
    encoding: str | None = None
    delimiter: str | None = None

    scenarios: dict[str, dict[str, Any]] = {}

    @property
    def read_options(self) -> ReadOptions:
        names = ("columns", "aliases", "sheet", "bom_sheet", "decimal", "encoding", "delimiter")
        return ReadOptions(**{name: getattr(self, name) for name in names})


def make_request(
    config: str | os.PathLike[str] | None, options: Mapping[str, Any], settings: Mapping[str, Any]
) -> Request:
    """What is given here wins over the config file. A scenario's own settings win over both."""
    file = {} if config is None else _read_config(Path(config))
    given = {key: value for key, value in options.items() if value is not None}
    merged = {key: value for key, value in file.items() if key in Request.model_fields} | given
    for name in ("columns", "aliases"):
        if isinstance(file.get(name), dict) and isinstance(given.get(name), Mapping):
            merged[name] = {**file[name], **given[name]}
    shared = _settings(
        {k: v for k, v in file.items() if k not in Request.model_fields}
    ) | _settings(settings)
    scenarios = merged.get("scenarios") or {DEFAULT_SCENARIO: {}}
    if not isinstance(scenarios, Mapping) or not all(
        isinstance(s, Mapping) for s in scenarios.values()
    ):
        raise InputError("Write each scenario as a table of its own: [scenarios.NAME].")
    if not all(str(name).strip() for name in scenarios):
        raise InputError("A scenario needs a name.")
    merged["scenarios"] = {name: shared | _settings(own) for name, own in scenarios.items()}
    try:
        return Request(**merged)
    except ValidationError as error:
        first = error.errors()[0]
        where = f"{config}: " if first["loc"][0] in file and first["loc"][0] not in given else ""
        raise InputError(where + explain_invalid({**first, "loc": first["loc"][:1]})) from None


def _settings(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key.removeprefix("settings.").removeprefix("parameters."): v for key, v in flattened(values)
    }


def _read_config(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        file = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Can't read the config file {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text: save it as that.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    known = [*Request.model_fields, *Settings.model_fields, "settings"]
    for key in file:
        if key not in known:
            hint = did_you_mean(key, known) or " A parameter goes under [parameters]."
            raise InputError(f'{path}: the key "{key}" is not known.{hint}')
    for key in (key for key in _PATHS if key in file):
        names = _listed(file[key])
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{path}: {key} must be a path in quotes.")
        found = [
            Path(n) if n == STANDARD_INPUT else path.parent / Path(n).expanduser() for n in names
        ]
        file[key] = found[0] if isinstance(file[key], str) else found
    return file
