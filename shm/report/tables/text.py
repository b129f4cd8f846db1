"""A titled table of plain text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from shm.report.display import number

OUTCOMES = {True: "met", False: "EXCEEDED", None: "not judged"}


@dataclass(frozen=True)
class TextTable:
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""


def text_table(title: str, columns: str, rows: Iterable[Iterable[str]], *notes: str) -> TextTable:
    note = " ".join(dict.fromkeys(filter(None, notes)))
    return TextTable(title, tuple(columns.split("|")), tuple(map(tuple, rows)), note)


def filled_table(title: str, columns: Mapping[str, Sequence[str]], notes: Mapping[str, str]) -> TextTable:
    """Without the columns that hold nothing, and without the `notes` on them."""
    filled = {heading: cells for heading, cells in columns.items() if any(cell != "–" for cell in cells)}
    note = " ".join(text for heading, text in notes.items() if heading in filled and text)
    return TextTable(title, tuple(filled), tuple(zip(*filled.values(), strict=True)), note)


def show_factor(value: float | None) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:z.3f}"


def show_years(value: float | None) -> str:
    return "over 1,000" if value is not None and value > 1000 else number(value)
