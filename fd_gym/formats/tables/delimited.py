"""The one reader of delimited text, whatever its encoding, separator or preamble."""

import csv
import io
import itertools
import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from fd_gym.errors import InputError
from fd_gym.formats.dialect import Dialect, decode, key
from fd_gym.formats.files import File
from fd_gym.formats.tables.numerals import is_number
from fd_gym.formats.tables.table import TEXT, Table
from fd_gym.jit import Array
from fd_gym.limits import LIMITS, check_limit

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_ROWS = 60
_SAMPLE_CHARACTERS = 200_000
_CHUNK_CELLS = 200_000
_QUICK_FROM_ROWS = 5_000
_LONGEST_LINE = 1_000_000
_TOTALS = ("total", "totals", "grandtotal", "sum")

Row = tuple[int, list[str]]  # the line on which it ends, and its cells


def read_table(
    file: File, known: Iterable[str], dialect: Dialect, limit: str = "rows", unit: str = "line"
) -> Table:
    """A table with a header: the early row that has most of the `known` column names."""
    text, notes = _text(file, dialect, limit)
    keys = frozenset(map(key, known))
    choices = {separator: _header(rows, keys) for separator, rows in _samples(text, file.label)}
    # Spaces cut names into words, which may match more often than the whole names do.
    if " " in choices and any(
        separator != " " and len(header) == score[2] > 3 and line == choices[" "][1][0]
        for separator, (score, (line, header)) in choices.items()
    ):
        del choices[" "]
    separator = max(choices, key=lambda separator: choices[separator][0])
    line, header = choices[separator][1]
    check_limit("columns", len(header), file.label)
    names = [name.strip() for name in header]
    return _body(file.label, text, separator, line, names, dialect, notes, unit=unit)


def read_positional(
    file: File, columns: Sequence[str], dialect: Dialect, words: Collection[str] = ()
) -> Table:
    """A table that starts with `columns`, all numbers but for `words`. Any header is skipped."""
    text, notes = _text(file, dialect, "rows")
    numeric = [at for at, name in enumerate(columns) if name not in words]

    def is_data(row: Row) -> bool:
        cells = row[1]
        return 2 * sum(is_number(cells[at].strip()) for at in numeric if at < len(cells)) > len(
            numeric
        )

    def fit(sample: tuple[str, list[Row]]) -> int:
        return sum(len(row[1]) >= len(columns) and is_data(row) for row in sample[1][:20])

    separator, rows = max(_samples(text, file.label), key=fit)
    first = next(filter(is_data, rows), rows[1] if len(rows) > 1 else None)
    if first is None and any(map(is_number, re.split(r"[\s,;|]", text.strip())[:1])):
        first = rows[0]  # a lone row that was cut off is no header
    line = rows[0][0] if first is None else first[0] - 1
    width = _usual_width([row for row in rows if row[0] > line])
    check_limit("columns", width, file.label)
    header = [*columns, *(f"column {at + 1}" for at in range(len(columns), width))]
    return _body(file.label, text, separator, line, header, dialect, notes, not words)


def _text(file: File, dialect: Dialect, limit: str) -> tuple[str, list[str]]:
    lines = max(file.data.count(b"\n"), file.data.count(b"\r"))
    if lines > LIMITS[limit] + _SAMPLE_ROWS:
        check_limit(limit, lines - 1, file.label)
    text, notes = decode(file, dialect)
    if not re.search(r'[^\s,;|"]', text):
        raise InputError(f"{file.label} is empty.")
    return text, notes


def _samples(text: str, label: str) -> Iterator[tuple[str, list[Row]]]:
    """The first rows, as each separator would split them."""
    begin = re.search(r'[^\s,;|"]', text)
    start = text[: (begin.start() if begin else 0) + _SAMPLE_CHARACTERS]
    failure, any_read = None, False
    for separator in [mark for mark in _SEPARATORS if mark in start] or [","]:
        rows: list[Row] = []
        try:
            rows.extend(itertools.islice(_rows(start, separator, 0, label), _SAMPLE_ROWS))
        except InputError as error:
            failure = error
        if rows:
            any_read = True
            yield separator, rows
    if not any_read:
        raise failure or InputError(f"{label} is empty.")


def _lines(text: str) -> Iterator[str]:
    """Line by line, without the copy at four bytes a character that one StringIO would make."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _LONGEST_LINE) + 1 or len(text)
        if end - start > 2 * _LONGEST_LINE:
            raise csv.Error(f"a line further on is over {_LONGEST_LINE:,} characters long")
        yield from io.StringIO(text[start:end])
        start = end


def _rows(text: str, separator: str, after_line: int, label: str) -> Iterator[Row]:
    """The rows that are neither empty nor the fence of a pasted code block."""
    lines: Iterator[str] = itertools.islice(_lines(text), after_line, None)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last = after_line
    try:
        for cells in reader:
            line = after_line + reader.line_num
            if line > last + 1 and any(
                cell.count(separator) > 3 and _has_rows(cell, separator, len(cells))
                for cell in cells
            ):
                raise csv.Error("a quote is never closed")
            last = line
            if "".join(cells).strip() and not cells[0].startswith("```"):
                yield line, cells
    except csv.Error as error:
        raise InputError(
            f"{label}, line {last + 1}: the row cannot be split ({error}). Look for a stray quote."
        ) from None


def _has_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a quoted cell has swallowed rows of figures, rather than holding lines of prose."""
    pieces = cell.split("\n")[1].split(separator) if "\n" in cell else []
    return len(pieces) >= width and sum(is_number(piece.strip()) for piece in pieces) >= 2


def _header(rows: list[Row], keys: frozenset[str]) -> tuple[tuple[int, int, int], Row]:
    """The likeliest header among the rows, after a score for the separator that made them."""
    width = _usual_width(rows)
    steady = sum(len(cells) == width for _, cells in rows) * (width > 1)
    matches = [
        sum(key(cell) in keys for cell in cells[: LIMITS["columns"]] if not cell[:1].isdigit())
        for _, cells in rows[:30]
    ]
    if max(matches) >= 2:
        return (max(matches), steady, width), rows[matches.index(max(matches))]
    full = (row for row in rows if 2 * sum(bool(cell.strip()) for cell in row[1]) > width)
    header = next(full, rows[0])
    return (0, steady * (len(header[1]) == width), width), header


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _body(
    label: str,
    text: str,
    separator: str,
    after_line: int,
    header: list[str],
    dialect: Dialect,
    notes: list[str],
    numeric: bool = False,
    unit: str = "line",
) -> Table:
    width = len(header)
    plain = _plain_numbers(text, separator, after_line, width) if numeric else None
    if plain is not None and dialect.decimal != "comma":
        table = Table(label, header, list(plain.T), np.arange(len(plain)) + after_line + 1, dialect)
        table.remarks += notes
        return table

    if separator != " ":
        check_limit("cells", text.count(separator), label)
    chunks, lines, widths = [np.empty((0, width), TEXT)], array("q"), array("q")
    rows = _rows(text, separator, after_line, label)
    rows = (row for row in rows if row[1] != header)  # files joined end to end repeat it
    while chunk := list(itertools.islice(rows, _CHUNK_CELLS // width + 1)):
        for line, cells in chunk:
            lines.append(line)
            widths.append(len(cells))
            if len(cells) != width:
                if len(cells) > width and not "".join(cells[width:]).strip():
                    widths[-1] = width
                cells[:] = cells[:width] + [""] * (width - len(cells))
        check_limit("cells", len(lines) * width, f"{label}, read so far")
        chunks.append(np.strings.strip(np.array([cells for _, cells in chunk], TEXT)))
    columns = [np.concatenate([chunk[:, at] for chunk in chunks]) for at in range(width)]
    table = Table(label, header, columns, np.array(lines), dialect, unit)
    table.remarks += notes
    table.separator, table.cut_short = separator, np.array(widths) < width
    _leave_out_margins(table, columns)
    table.refuse(np.array(widths) > width, None, f"has more than the table's {width} cells")
    return table


def _leave_out_margins(table: Table, columns: list[Array]) -> None:
    """Spreadsheets often have a row of units under the header, and one of totals at the foot."""
    if len(table) > 1:
        row = np.arange(len(table))
        if not re.search(r"\d", "".join(column[0] for column in columns)):
            table.has_units = True
            table.leave_out(row == 0, "the row has no figures, like a row of units")
        if any(key(column[-1]) in _TOTALS for column in columns[:2]):
            table.leave_out(row == row[-1], "the row holds totals")


def _plain_numbers(text: str, separator: str, after_line: int, width: int) -> Array | None:
    """NumPy's parser is several times quicker on a large file, if that holds only clean numbers."""
    last = len(text) - len(text[-100:]) + len(text[-100:].rstrip("\n"))
    rows = text.count("\n", 0, last) + 1 - after_line
    if rows < _QUICK_FROM_ROWS:
        return None
    try:
        values = np.loadtxt(_lines(text), delimiter=separator, skiprows=after_line, comments=None)
    except (ValueError, csv.Error):
        return None
    return values if values.shape == (rows, width) else None
