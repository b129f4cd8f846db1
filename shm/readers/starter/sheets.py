"""Tables that people keep by hand: a row of headings, anywhere near the top of a CSV file or a sheet."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from shm.errors import InputError
from shm.readers import limits
from shm.readers.formats.workbook import is_workbook, load_sheets
from shm.readers.headings import tidy
from shm.readers.opening import naming, open_content
from shm.readers.options import Reading
from shm.readers.text.decoding import open_text
from shm.units import conversion, to_si, unit_in

Grid = list[list[str]]
#: A log of a thousand runs is a tenth of this. A larger file is data.
MOST_BYTES = 2**20
_MOST_TITLE_ROWS = 60
_BLANKS = {"", "-", "–", "—", "n/a", "na", "#n/a", "null", "{null}"}


@dataclass(frozen=True)
class Row:
    """Cells by the key of their column. `number` is the one that a spreadsheet shows."""

    sheet: "Sheet"
    number: int
    cells: Mapping[str, str]

    def __getitem__(self, key: str) -> str:
        return self.cells.get(key, "")

    def error(self, cause: str, remedy: str) -> InputError:
        where = f"sheet '{self.sheet.name}', " * bool(self.sheet.name)
        return InputError(cause, remedy, file=self.sheet.file, place=f"{where}row {self.number}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(error.cause, error.remedy) from None

    def quantity(self, key: str, si_unit: str, example: str) -> str | None:
        """The cell with its unit, which may be in its heading, as a bridge file takes it; or None."""
        if not (text := self[key].lstrip("~≈ ").replace("\u2212", "-")):
            return None
        if re.match(r"[-+]?[1-9]\d{0,2},\d{3}\b", text):
            raise self.error(
                f"'{text}' may have a decimal comma or a thousands mark", "Write it without a comma."
            )
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        text = re.sub(r"^(\d+)\s*['′’][\s-]*([\d.]+)\s*[\"″”]$", r"\1 ft \2 in", text)
        text = re.sub(r"\s*[\"″”]$", " in", re.sub(r"\s*['′’]$", " ft", text))
        if not re.match(r"[-+]?\.?\d", text):
            raise self.error(f"the {key}, '{text}', is not a number", f"Write one such as 15 {example}.")
        heading = self.sheet.headings[key]
        if (unit := unit_in(text)) is None:
            if (unit := _unit_of_heading(heading, si_unit)) is None:
                remedy = f"Head the column '{heading} ({example})', or write '{text} {example}'."
                raise self.error(f"the {key}, {text}, has no unit", remedy)
            text = f"{text} {unit}"
        elif usual := _usual(unit, si_unit):
            text = f"{text.removesuffix(unit).strip()} {usual}"
        with self.blamed():
            to_si(text, si_unit)
        return text


@dataclass(frozen=True)
class Sheet:
    file: Path
    #: Empty for a CSV file.
    name: str
    grid: Grid
    header: int
    columns: Mapping[str, int]

    @property
    def headings(self) -> dict[str, str]:
        return {key: self.grid[self.header][index] for key, index in self.columns.items()}

    @property
    def rows(self) -> list[Row]:
        """Without the blank ones, and without the headings where they are repeated."""
        rows = []
        for number, cells in enumerate(self.grid[self.header + 1 :], self.header + 2):
            named = {key: cells[index] for key, index in self.columns.items() if index < len(cells)}
            filled = {key: cell for key, cell in named.items() if cell.lower() not in _BLANKS}
            if filled and named != self.headings and not cells[0].startswith("# "):
                rows.append(Row(self, number, filled))
        return rows


def _usual(unit: str, si_unit: str) -> str | None:
    """The unit in a spelling that a bridge file takes, if it is one of this kind."""
    lower = re.sub(r"^km(/hr|ph|h| h)$", "km/h", unit.lower().rstrip("."))
    try:
        conversion(lower, si_unit)
    except InputError:
        return None
    return lower


def _unit_of_heading(heading: str, si_unit: str) -> str | None:
    parts = re.findall(r"[(\[]\s*(.*?)\s*[)\]]", heading) or re.split(r"[\s_,]+", heading)[-1:]
    return next(filter(None, (_usual(part, si_unit) for part in parts if part)), None)


def read_grids(file: Path, encoding: str | None = None) -> list[tuple[str, Grid]]:
    """Each sheet of a workbook; or a text file, split at each separator that it may have."""
    with naming(file):
        reading = Reading(encoding=encoding)
        content = open_content(file, reading)
        if is_workbook(content):
            sheets = load_sheets(content).items()
            return [(name, [[_text(cell) for cell in row] for row in rows]) for name, rows in sheets]
        text = open_text(content, reading)
        lines, is_all = text.head(MOST_BYTES)
        limits.check_bytes(MOST_BYTES + (not is_all), MOST_BYTES, "a table that is kept by hand")
    grids = []
    for separator in ",;\t|":
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue
        grids.append(("", [[tidy(cell) for cell in row] for row in rows]))
    return grids


def _text(cell: Any) -> str:
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return f"{cell:.12g}" if isinstance(cell, float) else tidy(str(cell))


def find_sheet(
    file: Path, grids: Sequence[tuple[str, Grid]], patterns: Mapping[str, str], needs: Sequence[set[str]]
) -> Sheet | None:
    """The table with the most known headings, and one from each set of `needs`.

    `patterns` match a heading's words, in lower case and without what is in brackets. The first to match has
    it.
    """
    found = []
    for name, grid in grids:
        for header, cells in enumerate(grid[:_MOST_TITLE_ROWS]):
            words = [
                " ".join(re.findall(r"[^\W_]+|#", re.sub(r"[(\[].*", "", cell.lower()))) for cell in cells
            ]
            columns: dict[str, int] = {}
            for key, pattern in patterns.items():
                free = (index for index in range(len(words)) if index not in columns.values())
                if (index := next((n for n in free if re.fullmatch(pattern, words[n])), None)) is not None:
                    columns[key] = index
            if all(columns.keys() & choice for choice in needs):
                found.append(Sheet(file, name, grid, header, columns))
    return max(found, key=lambda sheet: len(sheet.columns), default=None)


def as_key(text: str) -> str:
    """A name for a table of the bridge file."""
    return "_".join(re.findall(r"[^\W_]+", text.lower())) or "_"
