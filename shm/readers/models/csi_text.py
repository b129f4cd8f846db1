"""The text that SAP2000 and CSiBridge export: tables whose rows are `Key=Value` pairs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from shm.errors import InputError, listed
from shm.readers.models.tables import read_lines, to_float
from shm.units import FOOT, GRAVITY, INCH, KIP

_TABLE = re.compile(r'TABLE:\s*"?(.*?)"?', re.IGNORECASE)
#: A note may hold quotation marks of its own, as for inches, so only one before the next key ends a value.
_PAIR = re.compile(r'\s*([^\s="]+)\s*=(?:"(.*?)"(?=\s+[^\s="]+=|\s*$)|([^\s"]\S*|))')
_FORCES = {"lb": KIP / 1000, "kip": KIP, "n": 1.0, "kn": 1000.0, "kgf": GRAVITY, "tonf": 1000 * GRAVITY}
_LENGTHS = {"in": INCH, "ft": FOOT, "mm": 0.001, "cm": 0.01, "m": 1.0}
_BINARY_ENDINGS = (".sdb", ".bdb")
_EXPORT = "In SAP2000 or CSiBridge, export the model's definition as text, with all its tables."


@dataclass(frozen=True, eq=False)
class Row:
    """Keys are matched in any letter case."""

    text: "CsiText"
    table: str
    line: int
    values: dict[str, str]

    def __contains__(self, key: str) -> bool:
        return key.lower() in self.values

    def __getitem__(self, key: str) -> str:
        if key not in self:
            raise self.error(f"{key} is missing", _EXPORT)
        return self.values[key.lower()]

    def get(self, key: str, default: str = "") -> str:
        return self.values.get(key.lower(), default)

    def word(self, key: str, default: str = "") -> str:
        """One of the program's own choices, in lower case."""
        return self.get(key, default).lower()

    def is_yes(self, key: str, default: bool = False) -> bool:
        word = self.word(key, "yes" if default else "no")
        if word not in ("yes", "no", "true", "false"):
            raise self.error(f"{key} is '{self[key]}'", "Give Yes or No.")
        return word in ("yes", "true")

    def number(self, key: str, default: float | None = None, *, force: int = 0, length: int = 0) -> float:
        """In SI, given the powers of force and length in its unit. A mass is a force over a length."""
        if default is not None and key not in self:
            return default
        if (value := to_float(self[key])) is None:
            raise self.error(f"{key} is '{self[key][:40]}', which is not a number", "Correct it.")
        return value * self.text.force**force * self.text.length**length

    def size(self, key: str, default: float | None = None, *, force: int = 0, length: int = 0) -> float:
        """A number that cannot be negative."""
        if (value := self.number(key, default, force=force, length=length)) < 0:
            raise self.error(f"{key} is negative", "Correct it.")
        return value

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.text.file, place=f'table "{self.table}", line {self.line}')

    def unsupported(self, what: str, remedy: str = "") -> InputError:
        otherwise = "import the model's modes or matrices instead."
        remedy = f"{remedy}, or {otherwise}" if remedy else otherwise.capitalize()
        return self.error(f"{what} would change the answer, and cannot be imported", remedy)


class CsiText:
    """It remembers which tables were asked for, so that none is skipped unseen."""

    def __init__(self, file: Path) -> None:
        if file.suffix.lower() in _BINARY_ENDINGS:
            raise InputError("this is the program's binary file", _EXPORT, file=file)
        self.file, self.force, self.length = file, 1.0, 1.0
        self.tables: dict[str, list[tuple[int, str]]] = {}
        self.read: dict[str, list[Row]] = {}
        self.is_ended = self._split(read_lines(file))
        if not self.tables:
            remedy = f"{_EXPORT} From any other program, import modes or matrices."
            raise InputError(
                "there is no TABLE: line, so it is not SAP2000 or CSiBridge text", remedy, file=file
            )
        self.force, self.length = self._units()

    def _split(self, lines: list[str]) -> bool:
        rows: list[tuple[int, str]] = []
        is_continued = False
        for number, raw in enumerate(lines, 1):
            line = raw.replace("\u00a0", " ").strip(" \t\r\n\x1a")
            goes_on = line[-2:] in (" _", "\t_")
            line = line[:-1] if goes_on else line
            if not line or line.startswith("$"):
                continue
            if is_continued:
                rows[-1] = (rows[-1][0], f"{rows[-1][1]} {line}")
            elif table := _TABLE.fullmatch(line):
                rows = self.tables.setdefault(" ".join(table[1].upper().split()), [])
            elif line.upper() == "END TABLE DATA":
                return True
            else:
                rows.append((number, line))
            is_continued = goes_on and bool(rows)
        return False

    def _units(self) -> tuple[float, float]:
        rows = self.rows("PROGRAM CONTROL")
        if not rows or "CurrUnits" not in rows[0]:
            raise InputError(
                "its units are not stated, as CurrUnits",
                _EXPORT,
                file=self.file,
                place='table "PROGRAM CONTROL"',
            )
        force, length, *_ = [*re.split(r"[\s,;]+", rows[0].word("CurrUnits").strip()), ""]
        if force not in _FORCES or length not in _LENGTHS:
            remedy = f'Export in {listed(list(_FORCES))} and {listed(list(_LENGTHS))}, such as "KN, m, C".'
            raise rows[0].error(f"the units '{rows[0]['CurrUnits']}' are not known", remedy)
        return _FORCES[force], _LENGTHS[length]

    def peek(self, table: str, having: str = "") -> Iterator[Row]:
        """A table's rows, or those that have a key, without taking it as understood."""
        for number, line in self.tables.get(table, ()):
            if having and f"{having.lower()}=" not in line.lower():
                continue
            values, end = {}, 0
            while pair := _PAIR.match(line, end):
                if value := pair[3] or pair[2]:
                    values[pair[1].lower()] = value
                end = pair.end()
            row = Row(self, table, number, values)
            if line[end:].strip():
                raise row.error(
                    f"'{line[end:].strip()[:40]}' is not of the form Key=Value", "Mend that line."
                )
            yield row

    def rows(self, table: str) -> list[Row]:
        if table not in self.read:
            self.read[table] = list(self.peek(table))
        return self.read[table]

    def grouped(self, table: str, key: str) -> dict[str, list[Row]]:
        groups: dict[str, list[Row]] = {}
        for row in self.rows(table):
            groups.setdefault(row[key], []).append(row)
        return groups

    def by(self, table: str, key: str) -> dict[str, Row]:
        """A table that has one row for each object."""
        groups = self.grouped(table, key)
        for name, rows in groups.items():
            if len(rows) > 1:
                raise rows[1].unsupported(f"a second row for {key} {name}")
        return {name: rows[0] for name, rows in groups.items()}
