"""Tables whose columns come named: DataFrames, Parquet and JSON."""

import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fd_gym.errors import InputError, require
from fd_gym.formats.dialect import Dialect, decode
from fd_gym.formats.files import File, reading
from fd_gym.formats.tables.table import TEXT, Table
from fd_gym.jit import Array
from fd_gym.limits import check_limit

if TYPE_CHECKING:
    import pandas as pd

_WIDEST_FIXED_BYTES = 64  # decimals and UUIDs are narrower
_GAP = r"(?:\s|(?://|```).*)*+"  # around documents: spaces, comments and the fence of a code block
_SPACE = re.compile(_GAP)


def read_frame(frame: "pd.DataFrame", label: str, dialect: Dialect, limit: str) -> Table:
    _check_shape(len(frame), len(frame.columns), label, limit)
    indexes = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(indexes) if indexes else frame
    filled = np.flatnonzero(frame.notna().any(axis=1))
    columns = [_texts(column) for _, column in frame.iloc[filled].items()]
    header = [str(name).strip() for name in frame.columns]
    return Table(label, header, columns, filled, dialect, "row")


def read_parquet(file: File, dialect: Dialect, limit: str) -> Table:
    """Fields of a struct become columns such as `pickup.lat`. Lists are passed over."""
    arrow, parquet = require("pyarrow", "tables"), require("pyarrow.parquet", "tables")
    with reading(file.label, arrow.ArrowException, LookupError, TypeError):
        source = parquet.ParquetFile(arrow.BufferReader(file.data))
        about = source.metadata
        _check_shape(about.num_rows, about.num_columns, file.label, limit)
        # Not from each column's own figures: PyArrow aborts the process if those are damaged.
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_limit("bytes", size, f"{file.label}, unpacked")
        leaves = [
            leaf
            for leaf in source.schema
            if leaf.max_repetition_level == 0 and leaf.length <= _WIDEST_FIXED_BYTES
        ]
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        try:
            _check_text_size(file, texts, coded=True)
        except (OSError, NotImplementedError):  # delta-encoded text cannot be read as codes
            _check_text_size(file, texts, coded=False)
        table = source.read([leaf.path for leaf in leaves], use_threads=False)
        frame = _flat(table).to_pandas(integer_object_nulls=True, use_threads=False)
    return read_frame(frame, file.label, dialect, limit)


def is_json(file: File) -> bool:
    start = file.data[:2000].decode("ascii", "ignore").replace("\0", "")  # in any Unicode form
    return bool(re.match(_GAP + r'(\[\s*[{\[]|\{\s*"|\[\s*\]\s*$|\{\s*\}\s*$)', start))


def read_json(file: File, what: str, dialect: Dialect, limit: str) -> Table:
    """Records, in a list or one a line. Nested fields become columns such as `pickup.lat`."""
    check_limit("JSON bytes", len(file.data), file.label)
    check_limit("rows", file.data.count(b"{") + file.data.count(b"["), file.label)
    check_limit("cells", file.data.count(b","), file.label)
    text, notes = decode(file, dialect)
    with reading(file.label):
        values = list(_documents(text))
        records = values if values[1:] else _records(values[0], what)
        check_limit(limit, len(records), file.label)
        if not records or not all(isinstance(record, dict) for record in records):
            raise InputError(
                f'{file.label} holds no list of records such as [{{"name": 1}}, {{"name": 2}}].'
            )
        rows = [dict(_fields(record)) for record in records]
    header = list(dict.fromkeys(name for row in rows for name in row))
    _check_shape(len(rows), len(header), file.label, limit)
    columns = [np.array([row.get(name, "") for row in rows], TEXT) for name in header]
    table = Table(file.label, header, columns, np.arange(len(rows)) + 1, dialect, "record")
    table.remarks += notes
    return table


def _check_shape(rows: int, columns: int, label: str, limit: str) -> None:
    check_limit(limit, rows, label)
    check_limit("columns", columns, label)
    check_limit("cells", rows * columns, label)


def _texts(column: "pd.Series") -> Array:
    absent, cells = column.isna().to_numpy(bool), column
    if column.dtype.kind == "f":
        values = column.to_numpy(float, na_value=np.nan)
        absent, cells = np.isnan(values), values.tolist()
        known = values[~absent]
        if (np.abs(known) <= 2**53).all() and (known % 1 == 0).all():
            cells = np.nan_to_num(values).astype(int).tolist()  # a gap turns ids into floats
    shown = ["" if gap else _text(cell) for cell, gap in zip(cells, absent, strict=True)]
    return np.strings.strip(np.array(shown, TEXT))


def _text(cell: object) -> str:
    try:
        return cell.decode() if isinstance(cell, bytes) else str(cell)
    except UnicodeError:
        return cast(bytes, cell).hex()  # an id such as a UUID


def _flat(table: Any) -> Any:
    while (flatter := table.flatten()).column_names != table.column_names:
        table = flatter
    return table


def _check_text_size(file: File, paths: list[str], coded: bool) -> None:
    """Parquet stores a repeated text once, so its stated size can be far short of the truth."""
    import pyarrow as pa
    from pyarrow import compute, parquet

    size = 0
    source = parquet.ParquetFile(
        pa.BufferReader(file.data), read_dictionary=paths if coded else None
    )
    rows = 65_536 if coded else 64
    for batch in source.iter_batches(rows, columns=paths, use_threads=False) if paths else ():
        for column in _flat(pa.Table.from_batches([batch])).columns:
            texts = column.chunk(0)
            if pa.types.is_dictionary(texts.type):
                lengths = compute.binary_length(texts.dictionary).take(texts.indices)
                size += compute.sum(lengths).as_py() or 0
            else:
                size += texts.nbytes
        check_limit("bytes", size, f"{file.label}, unpacked so far")


def _documents(text: str) -> Iterator[Any]:
    """The JSON values that follow each other in `text`. Numbers stay as they were written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        value, at = decoder.raw_decode(text, space.end())
        yield value


def _records(value: Any, what: str) -> list[Any]:
    """The rows of one document: a list, a list under some key, or a layout that pandas writes."""
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        names = list(map(str, value["columns"]))
        return [
            dict(zip(names, row, strict=False)) if isinstance(row, list) else row
            for row in value["data"]
        ]
    lists = {name: each for name, each in value.items() if isinstance(each, list)}
    tables = {name: each for name, each in lists.items() if each and isinstance(each[0], dict)}
    if what in tables or len(tables) == 1:
        return tables.get(what) or next(iter(tables.values()))
    if lists == value and not tables:
        value = {name: {str(at): x for at, x in enumerate(each)} for name, each in lists.items()}
    if not all(isinstance(each, dict) for each in value.values()):
        return [] if tables else [value]
    if all(any(map(str.isdigit, name)) for name in value):  # keyed by row, not by column
        return list(value.values())
    rows: dict[str, dict[str, Any]] = {}
    for name, column in value.items():
        for row, cell in column.items():
            rows.setdefault(row, {})[name] = cell
    return list(rows.values())


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            text = "" if value is None else "[...]" if isinstance(value, list) else str(value)
            yield prefix + name, text.strip().encode(errors="replace").decode()
