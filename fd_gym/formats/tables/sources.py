"""Any source of a table: a file of any kind that we read, or a DataFrame."""

import os
from collections.abc import Collection
from typing import TYPE_CHECKING, TypeAlias

from fd_gym.errors import InputError
from fd_gym.formats.dialect import Dialect
from fd_gym.formats.files import File, read_one, refuse_gis
from fd_gym.formats.options import is_path
from fd_gym.formats.tables.delimited import read_table
from fd_gym.formats.tables.frames import is_json, read_frame, read_json, read_parquet
from fd_gym.formats.tables.table import Table
from fd_gym.formats.tables.workbook import is_workbook, read_workbook

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | os.PathLike[str] | File | pd.DataFrame"
TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".parquet", ".pq", ".jsonl", ".ndjson", ".json"),
)


def open_table(
    source: TableSource, what: str, known: Collection[str], dialect: Dialect, limit: str = "rows"
) -> Table:
    """The table in a file or a DataFrame. `what` is the argument's name: orders, say.

    A file's bytes tell its kind, since exports are often misnamed.
    """
    if is_path(source):
        source = read_one(source, what, (*TABLE_SUFFIXES, ".txt"))
    if not isinstance(source, File):
        import pandas as pd

        if not isinstance(source, pd.DataFrame):
            raise InputError(f"{what} must be a path or a DataFrame, not {type(source).__name__}.")
        return read_frame(source, f"the {what} DataFrame", dialect, limit)
    refuse_gis(source.label, source.data)
    if is_workbook(source):
        return read_workbook(source, what, known, dialect, limit)
    if source.data.startswith(b"PAR1"):
        return read_parquet(source, dialect, limit)
    if is_json(source):
        return read_json(source, what, dialect, limit)
    return read_table(source, known, dialect, limit)
