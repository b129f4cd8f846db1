"""Reading the measured profile that `[road]` names: x and elevation in the first two columns."""

import math
import re
from itertools import pairwise
from pathlib import Path

from shm.errors import InputError
from shm.readers.cells import marks_of, plain, to_number
from shm.readers.opening import Content
from shm.readers.options import Reading
from shm.readers.text.decoding import open_text
from shm.readers.text.dialect import SPACES, find_separator, split_lines
from shm.units import conversion

_FORM = "Save it as text, with x and elevation in the first two columns."
_LENGTHS = {
    "mm": "mm|millimet(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "km": "km|kilomet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "ft": "ft|feet|foot",
    "in": "in|inch|inches",
    "mi": "mi|miles?",
}
_NAME_AND_UNIT = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])?")
#: No road is this steep along most of its length. The roughness of class E gives less than 0.1.
_STEEPEST = 0.25

Row = tuple[int, list[str]]


def read_profile(file: Path, units: tuple[str, str] | None = None) -> tuple[list[float], list[float]]:
    """Rising x and elevation, in metres. Units come from `units`, else from the header, else are metres."""
    try:
        header, rows = _table(_lines(file))
        columns = [_column(rows, index) for index in (0, 1)]
        for index in (0, 1):
            unit = units[index] if units else _unit_in([row[index] for row in header if len(row) > index])
            scale = conversion(unit, "m")[0]
            columns[index] = [value * scale for value in columns[index]]
        return _checked([line for line, _ in rows], *columns)
    except InputError as error:
        error.file = file
        raise


def _lines(file: Path) -> list[str]:
    try:
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Check road.profile, and --data.") from None
    try:
        return open_text(Content.of(raw), Reading()).head(len(raw) + 1)[0] if raw.strip() else []
    except InputError:
        raise InputError("this is not a text file", _FORM) from None


def _table(lines: list[str]) -> tuple[list[list[str]], list[Row]]:
    """Up to two rows of header, and the numbered rows of data."""
    filled = [line for line in lines if line.strip(',;|\t\r\n "\x1a')]
    if not any(re.search(r"\d", line) for line in filled):
        raise InputError("there are no numbers in it", _FORM)
    pairs = [line for line in filled if re.search(r"\d.*[^\d.].*\d", line)]
    separator = find_separator(pairs or filled, Reading(decimal="."))
    above: list[Row] = []
    rows: list[Row] = []
    for before, raw in split_lines((line.lstrip("# ") for line in lines), separator):
        cells, is_comment = [plain(cell) for cell in raw], lines[before].lstrip().startswith("#")
        if any(cells) and not is_comment and (rows or marks_of(cells[0])):
            rows.append((before + 1, cells))
        elif any(cells) and not rows and len(cells) > 1:
            # Between spaces, a unit in brackets belongs to the name before it.
            names = _NAME_AND_UNIT.findall(" ".join(cells)) if separator == SPACES else cells
            above.append((before + 1, names))
    if len(above) > 1 and any(re.match(r"[-+]?\.?\d", cell) for cell in above[-1][1][:2]):
        rows.insert(0, above.pop())  # data with a fault in it, and no header
    header = [cells for _, cells in above[-2:]]
    for number, cells in rows:
        if separator == "," and header and any(cells[max(map(len, header)) :]):
            cause = "there are more values than the header has names"
            raise InputError(
                cause, "With decimal commas, separate the columns with semicolons.", place=f"line {number}"
            )
    return header, rows


def _column(rows: list[Row], index: int) -> list[float]:
    values = []
    for line, cells in rows:
        cell = cells[index] if len(cells) > index else ""
        # A profile has no thousands mark, so a comma is a decimal mark.
        value = to_number(cell.replace(",", "."), ".")
        if value is None or not math.isfinite(value):
            name = ("x", "elevation")[index]
            cause = f"'{cell[:40]}' is not a number" if cell else f"the {name} is missing"
            remedy = f"Give the {name} as a plain number, with no thousands mark, or delete the line."
            raise InputError(cause, remedy, place=f"line {line}")
        values.append(value)
    return values


def _unit_in(names: list[str]) -> str:
    """The length unit in a column's name, such as `z (mm)` or `x_ft`, or in a row of units under it."""
    for name in reversed(names):
        words = re.findall(r"[^\W_]+", name.lower())
        # "Height in mm" is in millimetres, and "elevation in lane 1" is not in inches.
        for word in reversed([word for word in words[:-1] if word != "in"] + words[-1:]):
            for unit, spellings in _LENGTHS.items():
                if re.fullmatch(spellings, word):
                    return unit
    return "m"


def _checked(lines: list[int], x: list[float], elevation: list[float]) -> tuple[list[float], list[float]]:
    points = list(zip(lines, x, elevation, strict=True))
    if points and x[0] > x[-1]:
        points.reverse()
    kept = points[:1]
    for point in points[1:]:
        if point[1] > kept[-1][1]:
            kept.append(point)
        elif point[1:] != kept[-1][1:]:
            cause = f"x = {point[1]:g} m follows {kept[-1][1]:g} m"
            raise InputError(
                cause, "Sort the rows by x, with one elevation for each.", place=f"line {point[0]}"
            )
    if len(kept) < 2:
        raise InputError("a profile needs two points or more", _FORM)
    slopes = sorted(abs((b[2] - a[2]) / (b[1] - a[1])) for a, b in pairwise(kept))
    if (typical := slopes[(len(slopes) - 1) // 2]) > _STEEPEST:
        raise InputError(
            f"its typical slope is {typical:.3g}, which no road has",
            'If the elevation is not in metres, say so under [road]: profile_units = ["m", "mm"].',
        )
    return [point[1] for point in kept], [point[2] for point in kept]
