"""Numbers as people and loggers write them, and the ways they mark a missing one."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from shm.readers.options import Reading
from shm.records import Floats
from shm.unit_names import tidy

if TYPE_CHECKING:
    import pyarrow as pa

MISSING_WORDS = frozenset([
    "", "-", "--", "---", "—", "?", "*", ".", "na", "n/a", "n.a.", "nan", "-nan", "+nan", "nat", "null",
    "none", "nil", "<na>", "missing", "nodata", "no data", "err", "error", "overflow", "overrange", "ovl",
    "inf", "-inf", "+inf", "infinity", "-infinity", "+infinity", "∞", "-∞", "\\n",
    "-nan(ind)", "1.#qnan", "-1.#ind", "1.#inf", "-1.#inf",
    "#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#ref!", "#num!", "#name?", "#null!",
])  # fmt: skip
#: Numbers that loggers write in place of a reading.
_MARKERS = (-999, -999.25, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999, -1e6,
            6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)  # fmt: skip
#: Instruments report an overload as a number such as 9.9e37.
_OVERLOAD = 1e30


def _number_pattern(mark: str, groupers: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}([{groupers} '’])\d{{3}}(?:\1\d{{3}})*|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '’"), ",": str.maketrans("dD,", "ee.", ". '’")}
_WITH_UNIT = re.compile(r"(.*?\d) ?([^\d\s.,:+/-][^\s\d]*\d?)")


def plain(cell: str) -> str:
    """A cell without padding, a spreadsheet's text marks, or typographic digits and signs."""
    if not cell.isascii():
        cell = re.sub("[\uff0b-\uff19]", lambda wide: unicodedata.normalize("NFKC", wide[0]), tidy(cell))
        cell = cell.replace("\u2212", "-").replace("\u2013", "-")
    cell = cell.strip(" \t\r\n\0\x1a")
    return cell.removeprefix("=").strip("\"'").strip() if cell[:1] in "='\"" else cell


def marks_of(cell: str) -> set[str]:
    """The decimal marks with which a plain cell is a number: none, one or both."""
    return {mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)}


def split_unit(cell: str) -> tuple[str, str]:
    """`0.5 g` as its number and what follows it, or the cell and nothing."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match and not marks_of(cell) and marks_of(match[1]) else (cell, "")


def is_missing(cell: str, reading: Reading) -> bool:
    """Whether a cell is a word for no value. Numbers with that meaning are for `without_markers`."""
    return cell.lower() in MISSING_WORDS or (cell in reading.missing and not marks_of(cell))


def to_number(cell: str, mark: str) -> float | None:
    return float(cell.translate(_TO_PYTHON[mark])) if _NUMBERS[mark].fullmatch(cell) else None


def to_numpy(array: "pa.Array", dtype: type = np.float64) -> Any:
    """An Arrow array of that type, with NaN for null. Arrow's own conversion would import pandas."""
    if not len(array):
        return np.empty(0, dtype)
    validity, data = array.buffers()
    rows = slice(array.offset, array.offset + len(array))
    values: Any = np.frombuffer(data, dtype, rows.stop)[rows]
    if array.null_count:
        valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[rows]
        return np.where(valid, values, np.nan)
    return values


def without_overloads(values: Floats, name: str, reading: Reading) -> Floats:
    if (overloaded := np.abs(values) >= _OVERLOAD).any():
        reading.warn(f"overload {name}", f"'{name}' has infinite or overloaded values, taken as missing.")
    # A damaged file can hold a signalling NaN, which would make all later arithmetic warn.
    return np.where(overloaded | np.isnan(values), np.nan, values)


def without_markers(values: Floats, name: str, reading: Reading) -> Floats:
    """The values with NaN in place of infinities, overloads and numbers such as -9999."""
    if not len(values):
        return values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if not max(-low, high) < _OVERLOAD:
        values = without_overloads(values, name, reading)
    for marker in _numbers(reading.missing):
        values = np.where(values == marker, np.nan, values)
    for marker in _MARKERS:
        if low <= marker <= high and (hits := values == marker).any():
            # A signal that really reaches that number has other values near it.
            is_reached = ((np.abs(values - marker) < 0.25 * abs(marker)) & ~hits).any()
            if not is_reached:
                values = np.where(hits, np.nan, values)
                reading.warn(f"marker {name}", f"'{name}' holds {marker:.10g}, taken as a missing value.")
    return values


def _numbers(texts: Iterable[str]) -> list[float]:
    numbers = [to_number(text, ".") for text in texts]
    return [number for number in numbers if number is not None and math.isfinite(number)]
