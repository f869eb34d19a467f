"""Excel and OpenDocument workbooks."""

import contextlib
import io
import os
import re
import sys
import tempfile
import zipfile
from collections.abc import Collection

import psutil

from fd_gym.errors import InputError, require
from fd_gym.formats.dialect import Dialect, key
from fd_gym.formats.files import File, check_zip, is_zip, reading
from fd_gym.formats.tables import sheets_to_csv
from fd_gym.formats.tables.delimited import read_table
from fd_gym.formats.tables.table import Table
from fd_gym.limits import LIMITS, check_limit

_POLL_S = 0.02
_HEADER_ROWS = 30


def is_workbook(file: File) -> bool:
    return is_zip(file.data) or file.data.startswith(b"\xd0\xcf\x11\xe0")


def read_workbook(
    file: File, what: str, known: Collection[str], dialect: Dialect, limit: str
) -> Table:
    """The sheet that is named `what`, else the first with most of the `known` column names."""
    require("python_calamine", "tables")
    if is_zip(file.data):
        with reading(file.label), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            check_zip(archive, file.label)
    parts = (part.partition(b"\n") for part in _as_csv(file).split(b"\0")[1:])
    sheets = {name.decode(): rows for name, _, rows in parts}
    if not sheets:
        raise InputError(f"{file.label} is empty.")
    keys = frozenset(map(key, known))

    def fit(name: str) -> tuple[bool, int]:
        lines = sheets[name][:100_000].decode(errors="replace").split("\n")[:_HEADER_ROWS]
        found = max(len(keys.intersection(map(key, line.split(",")))) for line in lines)
        return key(name) == what and found > 1, found

    name = max(sheets, key=fit)
    label = f"{file.label}, sheet {name!r}" if len(sheets) > 1 else file.label
    # The mark overrules an encoding that was given for the sake of another file.
    table = read_table(File(label, b"\xef\xbb\xbf" + sheets[name]), known, dialect, limit, "row")
    if alike := [other for other in sheets if other != name and fit(other)[1] >= fit(name)[1]]:
        table.remarks.append(
            f"Warning: only {label} was read, not {table.listing(alike)}. For those too, copy "
            "their rows into it."
        )
    return table


def _as_csv(file: File) -> bytes:
    """Calamine takes memory for the whole rectangle around a sheet's cells, and aborts the process
    if there is not enough. It therefore runs in a process of its own, which is watched."""
    most = LIMITS["workbook memory"]
    with contextlib.ExitStack() as stack:
        source, out, errors = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(3))
        source.write(file.data)
        source.seek(0)
        command = [sys.executable, "-P", sheets_to_csv.__file__]
        child = psutil.Popen(command, stdin=source, stdout=out, stderr=errors)
        try:
            while (memory := _memory(child)) <= most:
                check_limit("bytes", os.fstat(out.fileno()).st_size, f"{file.label}, as text")
                with contextlib.suppress(psutil.TimeoutExpired):
                    child.wait(_POLL_S)
                    break
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for process in [*child.children(), child]:
                    process.kill()
            status = child.wait()
        errors.seek(0)
        complaint = errors.read(10_000).decode(errors="replace").strip()
        if memory > most or re.search("memory allocation|MemoryError|limit exceeded", complaint):
            raise InputError(
                f"{file.label} unpacks past the limit of {most / 1e6:,.0f} MB of memory for a "
                "workbook. Delete any stray cell far from its table (Ctrl+End finds the last), "
                "or save the table as CSV."
            )
        if status:
            cause = complaint.rpartition("\n")[2].partition(": ")[2][:200] or f"status {status}"
            raise InputError(f"{file.label} is damaged, locked, or not a workbook ({cause}).")
        out.seek(0)
        return out.read()


def _memory(child: psutil.Process) -> int:
    """On Windows, a virtual environment's Python is a launcher with a child of its own."""
    try:
        return sum(process.memory_info().rss for process in [child, *child.children()])
    except psutil.NoSuchProcess:
        return 0
