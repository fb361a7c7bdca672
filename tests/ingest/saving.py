"""Save one table in the many ways that people do."""

import csv
import gzip
import io
import json
import zipfile
from dataclasses import dataclass

import openpyxl
import pandas as pd
import xlwt


@dataclass(frozen=True)
class Form:
    delimiter: str = ","
    decimal: str = "."
    thousands: str = ""
    newline: str = "\n"
    encoding: str = "utf-8"
    missing: str = ""
    quote_all: bool = False
    title: bool = False
    empty_rows: bool = False
    empty_columns: bool = False
    index: bool = False
    shouting: bool = False
    spaces: bool = False
    totals: bool = False
    last_newline: bool = True
    packing: str = ""


def _number(value, form):
    text = f"{value:,}" if form.thousands and value > 2100 else str(value)
    return text.translate({ord(","): form.thousands, ord("."): form.decimal})


def grid(table, form, typed=False):
    """The table's cells with the form's titles, gaps and totals around them."""
    header, *body = table
    if form.totals:
        body = [*body, ["Total", *([None] * (len(header) - 1))]]
    rows = [[name.upper() for name in header] if form.shouting else list(header)]
    for row in body:
        cells = [form.missing if cell is None and row[0] != "Total" else cell for cell in row]
        rows.append(
            [c if typed or c is None or isinstance(c, str) else _number(c, form) for c in cells]
        )
    if form.spaces:
        rows = [[f" {c} " if isinstance(c, str) else c for c in row] for row in rows]
    if form.index:
        rows = [[number - 1 if number else None, *row] for number, row in enumerate(rows)]
    if form.empty_columns:
        rows = [[None, *row[:2], None, *row[2:], None] for row in rows]
    if form.empty_rows:
        rows = [[], *rows[:2], [None] * len(rows[0]), [], *rows[2:], []]
    return [["Fleet report; vehicles, by mass"], [], *rows] if form.title else rows


def as_text(table, form):
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if form.quote_all else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=form.delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows(grid(table, form))
    lines = text.getvalue() if form.last_newline else text.getvalue().rstrip("\n")
    return packed(lines.replace("\n", form.newline).encode(form.encoding), form.packing)


def packed(data, packing):
    if packing == "zip":
        return zipped({"__MACOSX/._table.csv": b"\0", "readme.txt": b"Hi", "table.csv": data})
    return gzip.compress(data) if packing == "gzip" else data


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def as_xlsx(sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def as_xls(sheets):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
    book.save(buffer)
    return buffer.getvalue()


def as_ods(sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="odf") as writer:
        for name, rows in sheets.items():
            width = max(map(len, rows))
            frame = pd.DataFrame([row + [None] * (width - len(row)) for row in rows], dtype=object)
            frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return buffer.getvalue()


def as_frame(table):
    return pd.DataFrame(table[1:], columns=table[0])


def as_json_lines(table):
    rows = [zip(table[0], row, strict=True) for row in table[1:]]
    return "".join(json.dumps({k: v for k, v in row if v is not None}) + "\n" for row in rows)


def as_aligned(table, align, missing=""):
    cells = [[missing if cell is None else str(cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "".join("  ".join(map(align, row, widths)).rstrip() + "\n" for row in cells)
