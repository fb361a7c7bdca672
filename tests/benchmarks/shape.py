"""What the floor needs to know of a build to write tables of the same shape. Not timed."""

import json

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def counts(folder):
    """Rows, and column names with their types, by table."""
    return {
        path.stem: (
            pq.read_metadata(path).num_rows,
            pq.read_schema(path).to_string(False, False, False),
        )
        for path in folder.glob("*.parquet")
    }


def describe(build, folder, vehicles, block_rows):
    """Write `shape.json`, and a block of each table's real rows for the floor to repeat: constant
    cells would pack into nothing, and random ones worse than ours.
    """
    folder.mkdir()
    package = json.loads((build / "datapackage.json").read_text(encoding="utf-8"))
    tables = {}
    for resource in package["resources"]:
        name, rows, fields = resource["table"], resource["rows"], resource["schema"]["fields"]
        streamed = rows >= vehicles and any(field["name"] == "vehicle_id" for field in fields)
        with pq.ParquetFile(build / resource["path"]) as file:
            size = block_rows * rows // vehicles
            block = pa.table(next(file.iter_batches(size))) if streamed else file.read()
        # Only the user's own columns have a title: their header.
        copied = {field["name"]: field["title"] for field in fields if "title" in field}
        repeating = [n for n in block.column_names if n != "vehicle_id" and _repeats(block[n])]
        for column in set(repeating) - set(copied):
            if block[column].type == pa.string():
                place = block.column_names.index(column)
                block = block.set_column(place, column, block[column].dictionary_encode())
        with pa.ipc.new_file(folder / f"{name}.arrow", block.schema) as writer:
            writer.write_table(block.combine_chunks())
        tables[name] = {"rows": rows, "streamed": streamed, "copied": copied, "coded": repeating}
    shape = {"vehicles": vehicles, "block_rows": block_rows, "tables": tables}
    (folder / "shape.json").write_text(json.dumps(shape))


def _repeats(column):
    return 2 * len(pc.unique(column)) <= len(column)
