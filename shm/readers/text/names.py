"""Which rows above a text file's data give its columns' names and units.

A row is the header only if it fits the columns below it. Where none does they are numbered, since a wrong
name can put a sensor in the wrong place or direction.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from shm.errors import InputError
from shm.readers.cells import marks_of, to_number
from shm.readers.clock.columns import is_comment_name, is_counter_name, is_time_name
from shm.readers.headings import Heading, split_heading, split_headings
from shm.readers.options import Reading
from shm.readers.text.dialect import NO_SEPARATOR, SPACES, kind_of_cell
from shm.readers.text.header import HEADER_ROWS, TIMES, Row, is_comment, trimmed
from shm.unit_names import TIME_UNITS, clean_unit, is_unit, tidy

_LABELS = r"(?:headers?|col(?:umn)?s?|(?:column|channel|field)[ _]?names|order|fields|names|labels|units?)"
_SETTING = re.compile(
    r"(?i)title|site|station|project|operator|author|location|version|firmware|model|serial.*|file ?name"
    r"|dt|comments?|description|units?|gain|time ?zone|start[ _]?(time|date)|(date|time|datetime) ?format"
    r"|sampl\w*[ _]?(rate|freq\w*|interval|period).*"
)
#: A key, its value and a unit.
_SETTING_CELLS = 3
_SECTION = re.compile(r"(?i)[\[<*].*[a-z].*|((begin|start)\W?(of)?[\W_]?)?data([\W_]?(start|begin\w*))?:?")
_KEY_AND_VALUE = re.compile(r".*([:=]$|: |=)")
_UNITS_LABEL = re.compile("(?i)units?:?")
_JOINING_WORDS = {"the", "of", "at", "from", "in", "on", "and", "by", "for", "with", "is", "was", "are", "to"}
_WRAPPED = re.compile(r"(?i)\bNPTS\b|(points|values|samples)( per (line|row)|/line| across)")
#: The most words in the name of a column of times that no known word marks, as in `Fecha y hora`.
_CLOCK_WORDS = 3
#: With fewer rows, a signal may rise evenly by chance.
_CLOCK_ROWS = 10


@dataclass(frozen=True)
class _Body:
    """What the first rows of data ask of a header."""

    rows: list[Row]
    separator: str
    #: The cells that most rows fill, and that the longest has.
    used: int
    most: int
    starts_with_clock: bool

    @classmethod
    def of(cls, rows: list[Row], separator: str) -> "_Body":
        used = Counter(len(trimmed(row)) for row in rows).most_common(1)[0][0]
        steps = np.diff(_numbers(rows[:30], 0))
        is_even = len(steps) >= _CLOCK_ROWS and bool(0 < steps.max() < 1.5 * steps.min())
        is_clock = used > 1 and (is_even or kind_of_cell(rows[0][0]) in TIMES)
        return cls(rows, separator, used, max(map(len, rows)), is_clock)

    def is_timed_by(self, row: Row) -> bool:
        """Whether one of the row's cells names a time, and stands over a column that can hold times."""

        def heads_times(index: int) -> bool:
            if not is_time_name(split_heading(row[index]).name):
                return False
            numbers = _numbers(self.rows[:10], index)
            later = numbers[len(numbers) > 5 :]  # the first may be a row of settings that are all numbers
            return later in (sorted(later), sorted(later, reverse=True))

        return any(map(heads_times, range(min(len(row), self.most, 100))))


def _numbers(rows: list[Row], index: int) -> list[float]:
    cells = [row[index] for row in rows if index < len(row)]
    return [to_number(cell, max(marks_of(cell))) or 0 for cell in cells if marks_of(cell)]


def find_headings(
    above: list[Row], data: list[Row], separator: str, width: int, reading: Reading
) -> list[Heading]:
    if above and above[0][0] in ("TOA5", "TOACI1"):
        reading.note("format", "Campbell TOA5")
        if len(above) < 2:
            raise InputError("the TOA5 header is cut short", "Collect the file from the logger again.")
        return split_headings(above[1], above[2] if len(above) > 2 else ())
    body, above = _Body.of(data, separator), above[-HEADER_ROWS:]
    rows = [_as_header(row, body) for row in above]
    fitting = [
        at
        for at, row in enumerate(rows)
        if (_fits(row, body, is_comment(above[at])) and (body.is_timed_by(row) or _is_near(at, above, body)))
        or (len(above) == 1 and not is_comment(above[0]) and _is_plain_header(row, body))
    ]
    if not fitting:
        _check_no_names(above, body, reading)
        return [Heading("")] * width
    unit_rows = [at for at in range(fitting[0] + 1, len(rows)) if _is_units(rows[at], body)]
    # A row of `Strain` beside one of `ue` names the quantity.
    units = max(unit_rows, key=lambda at: ("strain" not in map(str.lower, rows[at]), at), default=None)
    at = max((at for at in fitting if at not in unit_rows), key=lambda at: (*_merit(rows[at], body), at))
    names = rows[at]
    for row in rows[at + 1 :]:
        if any(kind_of_cell(cell) == "number" for cell in row) and not _is_setting(row):
            reading.warn("header", f"The row '{' '.join(row)[:60]}' above the data is left out.")
    if at and len(set(filter(None, names))) < sum(map(bool, names)):
        names = _with_groups(names, rows[at - 1])
    stated = [] if units is None else ["" if _UNITS_LABEL.fullmatch(cell) else cell for cell in rows[units]]
    return split_headings(names + [""] * (width - len(names)), stated)


def _is_plain_header(row: Row, body: _Body) -> bool:
    """A table's only line above its data is its header if it has a cell for each column, and no value."""
    cells = trimmed(row)
    if body.separator in (SPACES, NO_SEPARATOR) or not body.used <= len(cells) > 1:
        return False
    if not all(map(is_comment_name, cells[body.most :])) or TIMES.intersection(map(kind_of_cell, cells)):
        return False
    has_numbers = "number" in map(kind_of_cell, cells)
    if not body.starts_with_clock:
        return not has_numbers and not _KEY_AND_VALUE.match(cells[0]) and len(set(cells)) == len(cells)
    if has_numbers:  # places along the deck, beside dates
        return (
            kind_of_cell(body.rows[0][0]) in TIMES and len(set(cells)) == len(cells) and not _is_setting(row)
        )
    return is_time_name(cells[0]) and not re.search("(?i)zone|format", cells[0])


def _is_near(at: int, above: list[Row], body: _Body) -> bool:
    """Whether no line parts a row from the data. A table above `DATA_START` describes something else."""
    between = [_as_header(row, body) for row in above[at + 1 :]]
    if is_comment(above[at]) or body.separator in (SPACES, NO_SEPARATOR):
        return all(_is_units(row, body) or not re.search(r"\w", "".join(row)) for row in between)
    return not any(len(trimmed(row)) == 1 and _SECTION.fullmatch(row[0]) for row in between)


def _is_setting(row: Row) -> bool:
    has_time = bool(TIMES.intersection(map(kind_of_cell, row)))
    keyed = [bool(_KEY_AND_VALUE.match(cell)) for cell in row]
    is_keyed = keyed[0] and (row[0][-1] in ":=" or not any(keyed[1:]))
    is_known = _SETTING.fullmatch(row[0]) or _SETTING.fullmatch(" ".join(row[:2]))
    return has_time or is_keyed or bool(is_known and len(trimmed(row)) <= _SETTING_CELLS)


def _fits(row: Row, body: _Body, is_remark: bool) -> bool:
    count, is_timed = len(trimmed(row)), body.is_timed_by(row)
    is_free_text = body.separator in (SPACES, NO_SEPARATOR)
    # An index column has no name, and a spreadsheet leaves a few more unnamed.
    if sum(map(bool, row)) < max(body.used - 1, min(body.used, 1 + bool(row[0])), 1):
        return False
    if count < body.used and row[0]:
        return False
    # Names may outnumber the cells where slow channels come last. The times then show where the names begin.
    if count > body.most and (is_free_text or not is_timed or is_time_name(row[min(1, count - 1)])):
        return False
    has_own_time = any(cell.lower() in ("time", "timestamp", "t") for cell in row[1:])
    if (_is_setting(row) and not (is_timed and has_own_time)) or (is_free_text and _is_prose(row, is_timed)):
        return False
    if body.used == 1 and count == 1 and not _is_lone_name(row[0], is_remark):
        return False
    if is_timed:
        return True
    kinds = {kind_of_cell(cell) for cell in row[1:count]}
    has_values = kind_of_cell(row[0]) == "text" and any(re.search(r"\d[.,]\d|Hz", cell) for cell in row[1:])
    if has_values and (kinds == {"number"} or (is_remark and "number" in kinds)):
        return False  # a setting for each column
    name, unit = split_heading(row[0])
    if is_remark and is_time_name(name):
        return False  # the column below it holds no times
    is_counter = is_counter_name(name) and len(name.split()) < _CLOCK_WORDS
    if not body.starts_with_clock or unit or len(name) <= 3 or is_counter or is_time_name(name):
        return True
    return not (is_remark or is_free_text) and len(name.split()) <= _CLOCK_WORDS


def _is_lone_name(cell: str, is_remark: bool) -> bool:
    """Every line fits a single column, so its name must look like one."""
    name, unit = split_heading(cell)
    words = re.split(r"[\s,;|]+", name)
    if (_SECTION.fullmatch(cell) and not re.fullmatch("(?i)data", cell)) or re.search("[,;|]", name):
        return False
    return bool(unit) or not ((_is_setting(words) and len(words) > 1) or len(words) > (1 if is_remark else 3))


def _is_prose(row: Row, is_timed: bool) -> bool:
    """Any sentence has cells where spaces separate them."""
    if any(_KEY_AND_VALUE.match(cell) or not re.search(r"[\w%°]", cell) for cell in row if cell):
        return True
    words = [word for cell in row for word in split_heading(cell).name.split()]
    return len(words) > 2 and bool((_JOINING_WORDS - ({"in"} if is_timed else set())).intersection(words))


def _merit(row: Row, body: _Body) -> tuple[bool, bool, bool]:
    """How like names a row is: one of them heads a column of times, they are words, and it says so."""
    are_words = sum(kind_of_cell(cell) == "number" for cell in row) <= len(row) / 2
    return body.is_timed_by(row), are_words, body.starts_with_clock and "name" in row[0].lower()


def wrapped_error() -> InputError:
    return InputError("one channel is wrapped over several columns", "Export it with one sample in each row.")


def _check_no_names(above: list[Row], body: _Body, reading: Reading) -> None:
    if body.used > 1 and not body.starts_with_clock and any(_WRAPPED.search(" ".join(row)) for row in above):
        raise wrapped_error()
    last = trimmed(above[-1]) if above and not is_comment(above[-1]) else ()
    if 1 < len(last) < body.used and set(map(kind_of_cell, last)) == {"text"} and not _is_setting(list(last)):
        is_short_of_one = len(last) == body.used - 1 and body.separator != SPACES
        if is_short_of_one or is_time_name(split_heading(last[0]).name):
            remedy = "Name every column, or remove the header to have them numbered."
            if body.separator == ",":
                remedy += " If the numbers have decimal commas, save the file with semicolons between them."
            raise InputError(f"the header has {len(last)} names, but the rows have {body.used} cells", remedy)
    if above and body.used > 1:
        reading.warn("header", "No row above the data has a name for each column, so they are numbered.")


def _as_header(row: Row, body: _Body) -> Row:
    """A row above the data, without a comment mark or a label, and with its cells over the right columns."""
    if row[0] != "#" or body.separator == SPACES:
        row = [re.sub(r"^(#+|%|//|;|!)\s*", "", row[0]), *row[1:]]
    cells = _grouped_words(row, body) if body.separator == SPACES else [tidy(cell) for cell in row]
    if len(trimmed(cells)) > body.used and not is_time_name(split_heading(cells[0]).name):
        is_label = re.fullmatch(f"(?i){_LABELS} ?[:=]?", cells[0]) and len(trimmed(cells)) <= body.most + 1
        if is_label or (body.starts_with_clock and body.is_timed_by(cells[1:2])):
            cells = cells[1:]
    if body.used > 1:
        cells[0] = re.sub(f"(?i)^{_LABELS} ?[:=] *(?=.)", "", cells[0])
    is_split = [kind_of_cell(cell) for cell in body.rows[0][:2]] == ["date", "clock"]
    if body.separator == SPACES and is_split and len(cells) == len(body.rows[0]) - 1:
        return ["date", *cells]
    return cells


def _grouped_words(row: Row, body: _Body) -> Row:
    """Names between spaces, each with the unit that follows it. They may have a separator of their own."""
    listed = [part.strip() for part in re.split("[,;|]", " ".join(row)) if part.strip()]
    if len(listed) == body.used > 1:
        return listed
    cells: Row = []
    for cell in filter(None, row):
        if cells and cell[0] in "([" and cells[-1][0] not in "([":
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return [cell.rstrip(",;") for cell in cells] or [""]


def _is_units(row: Row, body: _Body) -> bool:
    if len(row) < body.used - 1 or (body.used == 1 and not is_unit(row[0])):
        return False
    if body.separator == SPACES and len(row) != body.used and _is_setting(row):
        return False
    if _UNITS_LABEL.fullmatch(row[0]) and not body.starts_with_clock and len(row) == body.used:
        return False  # the label would be the first channel's unit
    filled = [
        cell for cell in row if clean_unit(cell) and not re.fullmatch(r"(?i)units?:?|.*(yy|hh:).*|utc", cell)
    ]
    known = [cell for cell in filled if cell[0] + cell[-1] in ("[]", "()") or is_unit(cell)]
    return (
        any(row)
        and len(known) >= len(filled) / 2
        and not (is_time_name(row[0]) and row[0] in filled and clean_unit(row[0].lower()) not in TIME_UNITS)
    )


def _with_groups(names: Row, groups: Row) -> Row:
    """Repeated names, each after the name of its group in the row above."""
    group, result = "", []
    for index, name in enumerate(names):
        group = groups[index] if index < len(groups) and groups[index] else group
        result.append(f"{group} {name}".strip() if name and names.count(name) > 1 else name)
    return result if sum(map(bool, groups)) > 1 else names


def peak_headings(header: Row, first: Row) -> tuple[list[Heading], dict[int, float]] | None:
    """The columns of a fibre-optic interrogator's table of peaks, and the value of each that is a count.

    Luna's ENLIGHT heads only the counts, `# CH 1` and so on. Each fibre's wavelengths follow them in turn.
    """
    fibres = [re.fullmatch(r"# ?CH ?(\d+)", cell) for cell in trimmed(header)[1:]]
    cells = first[1 : len(fibres) + 1]
    if not fibres or not all(fibres) or not all(re.fullmatch("[0-9]{1,3}", cell) for cell in cells):
        return None
    counts = [int(cell) for cell in cells]
    if len(trimmed(first)) != 1 + len(fibres) + sum(counts):
        return None
    peaks = [
        Heading(f"CH{fibre[1]}_{number + 1}", "nm")
        for fibre, count in zip(filter(None, fibres), counts, strict=True)
        for number in range(count)
    ]
    return [*map(Heading, trimmed(header)), *peaks], dict(enumerate(map(float, counts), start=1))
