"""Excel and OpenDocument workbooks. A sheet is read as the text that it would be saved as."""

import csv
import io
import re
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from shm.errors import InputError
from shm.readers import limits
from shm.readers.formats import delimited
from shm.readers.headings import require_name
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import DataTable

_LAST_CELL = re.compile(r'dimension ref="\w+:([A-Z]+)(\d+)"')


def is_workbook(content: Content) -> bool:
    return content.head(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load_sheets(content: Content, only: str | None = None) -> dict[str, list[list[Any]]]:
    """The rows of every sheet, or of one, from the cell A1 on."""
    from python_calamine import CalamineWorkbook

    data = content.whole()
    with parsing("workbook"):
        if data.startswith(b"PK"):
            _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names if only is None else [require_name(only, book.sheet_names, "sheet")]
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}


def read(content: Content, reading: Reading) -> DataTable:
    sheets = load_sheets(content, reading.sheet)
    # Sheets of notes and settings have few rows with numbers.
    counts = {
        name: sum(any(isinstance(cell, int | float) for cell in row) for row in rows[:1000])
        for name, rows in sheets.items()
    }
    most = max(counts.values(), default=0)
    filled = [name for name in sheets if sheets[name] and counts[name] >= min(most / 2, 50)]
    if not filled:
        raise InputError("the workbook is empty", "Export the data again.")
    if len(filled) > 1:
        raise InputError(
            f"the sheets {', '.join(filled)} all hold data", "Name the one to read with --sheet."
        )
    reading.note("sheet", f"The data are from sheet '{filled[0]}'.")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        map(_text, row) for row in sheets[filled[0]]
    )
    reading.encoding = "utf-8"
    return delimited.read(Content.of(text.getvalue().encode(errors="replace")), reading, separator="\t")


def _check_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(unpacked, len(data))
        limits.check_bytes(unpacked, limits.WORKBOOK_BYTES, "the unpacked workbook")
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = _LAST_CELL.search(part.read(4096).decode("latin-1"))
            # A sheet is loaded as a full rectangle, so one stray cell far away could fill the memory.
            if corner and _column_number(corner[1]) * int(corner[2]) > limits.SHEET_CELLS:
                raise InputError(
                    f"a sheet reaches to {corner[1]}{corner[2]}, "
                    f"over the limit of {limits.SHEET_CELLS:,} cells",
                    "Delete stray cells, or save the sheet as CSV.",
                )


def _column_number(letters: str) -> int:
    return sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(reversed(letters)))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # With an exponent, 1.234 cannot be taken for a number of thousands.
        short = repr(cell).removesuffix(".0")
        return f"{short}e0" if short[-4:-3] == "." and "e" not in short else short
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    return repr(cell.total_seconds()) if isinstance(cell, timedelta) else str(cell)
