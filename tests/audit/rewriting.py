"""Change a copy of a build as a careful forger would: with every record of the file made to fit."""

import hashlib
import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq


def copy_of(out, to):
    """An output folder that holds a copy of the latest build of `out`, and that copy."""
    return shutil.copytree(out / "latest", to / "latest")


def read(build, table):
    return pq.read_table(build / f"{table}.parquet")


def with_value(rows, column, change, **where):
    """The rows with one value changed: the first that matches `where`."""
    records = rows.to_pylist()
    record = next(r for r in records if all(r[name] == value for name, value in where.items()))
    record[column] = change(record[column])
    return pa.Table.from_pylist(records, schema=rows.schema)


def rewrite(build, table, rows, *, parts=None, registers=True):
    """Replace a table, as one file or as a folder of that many parts."""
    path = build / f"{table}.parquet"
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    pieces = {path: rows}
    if parts:
        path.mkdir()
        size = max(-(-rows.num_rows // parts), 1)
        pieces = {path / f"part-{n:05d}.parquet": rows[n * size :][:size] for n in range(parts)}
    package = json.loads((build / "datapackage.json").read_text())
    old = next(each for each in package["resources"] if each["table"] == table)
    old["schema"]["fields"] = [f for f in old["schema"]["fields"] if f["name"] in rows.column_names]
    package["resources"] = [each for each in package["resources"] if each["table"] != table]
    hashes = []
    for file, piece in pieces.items():
        pq.write_table(piece, file)
        hashes.append(hashlib.sha256(file.read_bytes()).hexdigest())
        stamp = {"hash": f"sha256:{hashes[-1]}", "size_bytes": file.stat().st_size}
        name = file.relative_to(build).as_posix()
        package["resources"].append(old | stamp | {"path": name, "rows": piece.num_rows})
    lines = "".join(f"{each}\n" for each in hashes)
    sha256 = hashlib.sha256(lines.encode()).hexdigest() if parts else hashes[0]
    package["tables"][table] = {"rows": rows.num_rows, "sha256": sha256}
    (build / "datapackage.json").write_text(json.dumps(package))
    if registers and not table.startswith("audit_"):
        _refit_registers(build, table, rows.num_rows, sha256)


def _refit_registers(build, table, rows, sha256):
    listed = with_value(read(build, "audit_tables"), "sha256", lambda _: sha256, table_name=table)
    rewrite(
        build, "audit_tables", with_value(listed, "row_count", lambda _: rows, table_name=table)
    )
    checks = read(build, "audit_checks")
    schema_check = {"check_name": "schema", "table_name": table}
    if schema_check in checks.select(list(schema_check)).to_pylist():
        checks = with_value(checks, "rows_checked", lambda _: rows, **schema_check)
        rewrite(build, "audit_checks", checks)
