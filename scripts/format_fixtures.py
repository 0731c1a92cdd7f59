#!/usr/bin/env python3
"""usage: format_fixtures.py DIR. Writes one invented table in every format, for dataset/testdata/formats.

Files whose names agree up to the first dot hold the same table, and the Go tests hold each against the CSV file.
Needs pandas, pyarrow and openpyxl.
"""

import datetime
import decimal
import json
import random
import sys
from pathlib import Path
from typing import Any

import openpyxl  # type: ignore[import-untyped]
import pandas as pd  # type: ignore[import-untyped]
import pyarrow as pa  # type: ignore[import-not-found]
import pyarrow.parquet as pq  # type: ignore[import-not-found]

ROWS = 36


def wines() -> Any:
    """A table with accents, empty cells, dates and booleans, which every format can hold."""
    rng = random.Random(1)
    return pd.DataFrame({
        "acidité": [None if i % 7 == 0 else round(rng.gauss(3, 1), 12) for i in range(ROWS)],
        "bottles": pd.array([None if i % 9 == 4 else rng.randrange(-50, 5000) for i in range(ROWS)], dtype="Int64"),
        "région": [rng.choice(["Côte d'Or", "Łódź, east", '北京 "old"', None]) for _ in range(ROWS)],
        "picked": pd.to_datetime([None if i == 5 else f"2024-02-{27 + i % 3}" for i in range(ROWS)]),
        "pressed": pd.to_datetime([f"1999-12-31 {i % 3 * 11}:{i % 3 * 29:02}:{i % 3 * 7:02}" for i in range(ROWS)]),
        "organic": [rng.random() < 0.5 for _ in range(ROWS)],
        "label": [["rosé", "brut"][i % 2] for i in range(ROWS)],
    })


def write_parquet(frame: Any, out: Path) -> None:
    frame.astype({"région": "category"}).to_parquet(out / "wines.snappy.parquet")
    table = pa.Table.from_pandas(frame).replace_schema_metadata()
    small = {"store_schema": False, "write_statistics": False}
    pq.write_table(table, out / "wines.gzip.parquet", compression="gzip", row_group_size=20, use_dictionary=False, **small)
    pq.write_table(table, out / "wines.brotli.parquet", compression="brotli", use_deprecated_int96_timestamps=True, **small)
    pq.write_table(table, out / "wines.lz4.parquet", compression="lz4", write_page_checksum=True, data_page_size=1,
                   write_batch_size=16, **small)
    encodings = {"acidité": "BYTE_STREAM_SPLIT", "bottles": "DELTA_BINARY_PACKED", "région": "DELTA_BYTE_ARRAY",
                 "label": "DELTA_LENGTH_BYTE_ARRAY", "organic": "RLE", "picked": "BYTE_STREAM_SPLIT"}
    for codec in "zstd", "none":
        pq.write_table(table, out / f"wines.{codec}.parquet", compression=codec, data_page_version="2.0",
                       use_dictionary=["pressed"], column_encoding=encodings, **small)


def write_workbooks(frame: Any, out: Path) -> None:
    frame.to_excel(out / "wines.pandas.xlsx", index=False)
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.active.title = "Read me"
    book.active.append(["The data is on the third sheet."])
    hidden = book.create_sheet("Lookup")
    hidden.sheet_state = "hidden"
    for i in range(300):
        hidden.append([i * i % 7, i % 2])
    sheet = book.create_sheet("Récolte")
    sheet.append([None, "Harvest of 2024"])
    sheet.merge_cells("B1:E1")
    sheet.append([])
    sheet.append([None, *frame.columns])
    for row in frame.astype(object).itertuples(index=False):
        sheet.append([None, *(None if pd.isna(value) else value for value in row)])
        for letter, shown in zip("BCEF", ["0%", '#,##0" dozens"', "d-mmm", "[$-409]mmmm yyyy"]):
            sheet[f"{letter}{sheet.max_row}"].number_format = shown
    sheet["B4"] = "#N/A"
    sheet.append([])
    sheet.append([None, "Source: an invented cellar book"])
    book.save(out / "wines.titled.xlsx")


def write_text(frame: Any, out: Path) -> None:
    frame.to_json(out / "wines.pandas.jsonl", orient="records", lines=True, date_format="iso", double_precision=12)
    rows = [{k: v for k, v in row.items() if not pd.isna(v)} for row in frame.astype(object).to_dict("records")]
    for row in rows:
        if "picked" in row:
            row["picked"] = row["picked"].date()
    (out / "wines.array.json").write_text(json.dumps(rows, default=str, ensure_ascii=False, indent=1), "utf-8")

    def quoted(value: Any) -> str:
        return "'" + str(value).replace("'", "\\'") + "'"

    regions = ",".join(map(quoted, frame["région"].dropna().unique()))
    kinds = ["REAL", "integer", "{" + regions + "}", "date yyyy-MM-dd", 'date "yyyy-MM-dd HH:mm:ss"', "{False,True}", "{rosé, brut}"]
    lines = ["% An invented table", "@RELATION 'some wines'", *(f"@attribute {n} {k}" for n, k in zip(frame.columns, kinds)), "@data"]
    lines += [",".join(quoted(row[name]) if name in row else "?" for name in frame.columns) for row in rows]
    (out / "wines.arff").write_text("\n".join(lines) + "\n", "utf-8")


def write_types(out: Path) -> None:
    """Parquet's other types, and a data frame's index."""
    rng = random.Random(2)
    three = [i % 3 for i in range(ROWS)]
    frame = pd.DataFrame({
        "single": pd.array([rng.random() * 10 ** rng.randrange(-8, 3) for _ in three], dtype="float32"),
        "half": pd.Series([rng.gauss(0, 9) for _ in three]).astype("float16"),
        "price": [decimal.Decimal(rng.randrange(-9999, 9999)) / 1000 for _ in three],
        "huge": pd.array([2**63 + rng.randrange(2**62) for _ in three], dtype="uint64"),
        "tiny": pd.array([rng.randrange(-128, 128) for _ in three], dtype="int8"),
        "day": [datetime.date(1969, 12, 29 + i) for i in three],
        "clock": [datetime.time(9, 30, i) for i in three],
        "fine": [pd.Timestamp("1960-01-01") + pd.Timedelta(milliseconds=i) for i in three],
        "zoned": [pd.Timestamp(2024, 1 + 3 * i, 1, tz="Europe/Paris") for i in three],
        "nothing": [None] * ROWS,
        "label": pd.Categorical(three),
    }).sample(frac=1, random_state=1)
    frame.to_csv(out / "types.csv")
    frame.to_parquet(out / "types.parquet")


def write_nested(out: Path) -> None:
    rng = random.Random(3)
    records: list[dict[str, Any]] = [{
        "size": None if i % 8 == 0 else {"width": rng.random(), "lid": {"kind": rng.choice(["cork", "cap"])}},
        "scores": [rng.randrange(90), None if i % 5 == 0 else rng.random(), rng.random()][: i % 4],
        "tags": ["dry", "old"][: i % 3],
        "label": i % 2,
    } for i in range(ROWS)]
    (out / "nested.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    pq.write_table(pa.Table.from_pylist(records), out / "nested.parquet", store_schema=False, row_group_size=25)
    pd.DataFrame([{
        "size.width": r["size"] and r["size"]["width"], "size.lid.kind": r["size"] and r["size"]["lid"]["kind"],
        **{f"scores.{i}": (r["scores"] + [None] * 3)[i] for i in range(3)}, "tags": " ".join(r["tags"]), "label": r["label"],
    } for r in records]).to_csv(out / "nested.csv", index=False)


def write_exports(out: Path) -> None:
    """Parquet as Hugging Face and Spark write it. These files have no CSV twin."""
    out.mkdir(exist_ok=True)

    def write(name: str, rows: list[dict[str, Any]], metadata: dict[str, str] | None = None) -> None:
        table = pa.Table.from_pylist(rows).replace_schema_metadata(metadata)
        pq.write_table(table, out / name, write_statistics=False)

    classes = {"huggingface": json.dumps({"info": {"features": {"verdict": {"_type": "ClassLabel", "names": ["nut", "bolt"]}}}})}
    write("classes.parquet", [{"a": i % 2, "verdict": i % 3 - 1, "b": i % 2} for i in range(9)], classes)
    write("unlabelled.parquet", [{"a": i, "verdict": -1, "b": i} for i in range(2)], classes)
    pictures = [{"bytes": b"P5 1 1 255\n" + bytes([10 + 10 * i]), "path": f"{i}.pgm"} for i in range(6)]
    write("pictures.parquet", [{"image": picture, "verdict": 1 - i % 2} for i, picture in enumerate(pictures)], classes)
    write("vectors.parquet", [
        {"label": 0.0, "features": {"type": 0, "size": 4, "indices": [1, 3], "values": [5.0, 7.0]}},
        {"label": 1.0, "features": {"type": 1, "size": None, "indices": None, "values": [1.0, 2.0, 3.0, 4.0]}},
        {"label": 1.0, "features": {"type": 0, "size": 4, "indices": [], "values": []}},
    ])


def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    frame = wines()
    frame.to_csv(out / "wines.csv", index=False)
    write_parquet(frame, out)
    write_workbooks(frame, out)
    write_text(frame, out)
    write_types(out)
    write_nested(out)
    write_exports(out.parent / "exports")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
