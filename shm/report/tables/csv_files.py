"""Tables as CSV files, for a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from shm.files import as_cell, write_text
from shm.report.tables.text import TextTable

INDEX = "index.csv"
_INDEX_COLUMNS = ("File", "Table", "Note")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?%?")
_OWN_NAME = re.compile(r"[a-z0-9-]+\.csv")
_LONGEST_NAME = 60


def write_tables(folder: str | PathLike[str], tables: Iterable[TextTable]) -> None:
    """A file for each table, and an index with their titles and notes. Those of an earlier index go."""
    out, named = Path(folder), {INDEX: TextTable("", _INDEX_COLUMNS, ())}
    earlier = _indexed(out / INDEX)
    for table in tables:
        stem = "-".join(re.findall(r"[a-z0-9]+", table.title.lower()))[:_LONGEST_NAME] or "table"
        names = (f"{stem}{f'-{count}' * (count > 1)}.csv" for count in range(1, len(named) + 2))
        named[next(name for name in names if name not in named)] = table
    index = tuple((name, table.title, table.note) for name, table in named.items() if name != INDEX)
    for name, table in (named | {INDEX: TextTable("", _INDEX_COLUMNS, index)}).items():
        text = io.StringIO("\ufeff")  # Excel reads UTF-8 only after this mark
        text.seek(1)
        csv.writer(text, lineterminator="\n").writerows(
            map(_cell, row) for row in (table.columns, *table.rows)
        )
        write_text(out / name, text.getvalue())
    for name in earlier - named.keys():  # a stale table would pass for part of this report
        (out / name).unlink(missing_ok=True)


def _cell(text: str) -> str | None:
    return "" if text == "–" else text if _NUMBER.fullmatch(text) else as_cell(text)


def _indexed(index: Path) -> set[str]:
    if not index.is_file():
        return set()
    first, *lines = index.read_text(encoding="utf-8-sig", errors="replace").splitlines() or [""]
    names = {line.split(",")[0] for line in lines} if first == ",".join(_INDEX_COLUMNS) else set()
    return set(filter(_OWN_NAME.fullmatch, names))
