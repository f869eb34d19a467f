"""A program: a workbook on standard input, and its sheets as CSV on standard output.

Each sheet is written as a zero byte, its name, a line end and its rows. It imports nothing of
ours, so that it starts at once.
"""

import csv
import datetime
import io
import sys


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(cell) is datetime.date:  # as calamine gives a time that falls on midnight
        return f"{cell} 00:00:00"
    # One line for each row keeps the sheet's row numbers in messages.
    return " ".join(str(cell).replace("\0", "").splitlines())


def main() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="") as out:
        writer = csv.writer(out, lineterminator="\n")
        for about in book.sheets_metadata:
            sheet = about.typ == SheetTypeEnum.WorkSheet and book.get_sheet_by_name(about.name)
            if sheet and sheet.start is not None:
                rows = sheet.iter_rows()
                used = sorted({at for row in rows for at, cell in enumerate(row) if cell != ""})
                out.write(f"\0{cell_text(about.name)}\n")
                for row in sheet.iter_rows():
                    cells = [cell_text(row[at]) for at in used]
                    writer.writerow(cells if any(cells) else ())


if __name__ == "__main__":
    main()
