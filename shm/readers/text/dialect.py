"""What separates the cells of a text file."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from shm.errors import InputError
from shm.readers.cells import MISSING_WORDS, marks_of, plain, split_unit
from shm.readers.clock.stamps import kind_of_stamp
from shm.readers.options import Reading
from shm.unit_names import is_unit

#: Any run of spaces and tabs.
SPACES = " "
#: The separator of a file with one column, which no line holds.
NO_SEPARATOR = "\x1f"
COMMENT_MARKS = ("#", "%", "//", "```")


@lru_cache(maxsize=4096)
def kind_of_cell(cell: str) -> str:
    """One of empty, number, stamp, date, clock and text."""
    if cell.lower() in MISSING_WORDS:
        return "empty"
    if marks_of(cell):
        return "number"
    return kind_of_stamp(cell) or ("number" if _has_unit(cell) else "text")


def _has_unit(cell: str) -> bool:
    number, unit = split_unit(cell)
    # `1A` and `2N` are names.
    return bool(unit) and (" " in cell or not number.isdigit()) and is_unit(unit)


def split_lines(
    lines: Iterable[str], separator: str, *, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the number of lines before it. A quoted cell may span lines."""
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    before = 0
    try:
        for cells in reader:
            if reader.line_num - before > 1 and any(
                re.search(r"\n[-+\d][^\n]*\d\s*\n", cell) for cell in cells
            ):
                raise csv.Error  # rows of data, swallowed by a stray quote
            yield before, cells
            before = reader.line_num
    except csv.Error:
        cause = "a quotation mark is not closed, or a cell is far too long"
        raise InputError(cause, "Mend that line.", place=f"line {first_line + before}") from None


def find_separator(lines: Sequence[str], reading: Reading) -> str:
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*\s*', lines[0]):
        return declared[1]
    numeric = [line for line in lines if re.search(r"\d", line) and not line.startswith(COMMENT_MARKS)]
    # The later lines: title rows come first, and a footer is short.
    body = numeric[len(numeric) // 2 :][:20] or lines[-20:]
    for separator in "\t;|":
        if sum(separator in line.strip(" \r\n") for line in body) > len(body) / 2:
            understood = _understood(body, separator)
            if understood and (
                separator != "\t" or understood + 0.3 > max(_understood(body, other) for other in ";, ")
            ):
                return separator
    if _is_one_column_with_commas(lines, body, reading):
        return NO_SEPARATOR
    has_commas = sum("," in line for line in body) > len(body) / 2
    if has_commas and _understood(body, ",") + 0.1 >= _understood(body, SPACES):
        return ","
    is_single = all(kind_of_cell(plain(line)) != "text" for line in body)
    is_single = is_single and not any(
        re.fullmatch(r"[\d\s.+-]+", line) and " " in line.strip() for line in body
    )
    has_spaces = sum(len(line.split()) > 1 for line in body) > len(body) / 2
    return SPACES if has_spaces and not is_single else NO_SEPARATOR


def _understood(lines: Sequence[str], separator: str) -> float:
    """The share of the characters that lie in cells which read as numbers or times."""
    cells = [
        plain(cell) for line in lines for _, row in split_lines([line[:5000]], separator) for cell in row
    ]
    return sum(len(cell) for cell in cells if kind_of_cell(cell) != "text") / max(sum(map(len, cells)), 1)


def _is_one_column_with_commas(lines: Sequence[str], body: Sequence[str], reading: Reading) -> bool:
    """`12,5` is one number or two."""
    pattern = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")
    if not all(pattern.fullmatch(line) for line in body) or not any("," in line for line in body):
        return False
    if reading.decimal is not None:
        return reading.decimal == ","
    first = next(index for index, line in enumerate(lines) if pattern.fullmatch(line))
    if above := [line for line in lines[:first] if line.strip()]:
        return "," not in above[-1]
    raise InputError(
        f"'{body[0].strip()}' may be one number with a decimal comma, or two numbers",
        "Give --decimal , for one column, or --decimal . for two.",
    )
