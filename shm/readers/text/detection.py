"""Finding a text file's layout only once for the same first lines and options."""

from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any

from shm.readers.options import Reading
from shm.readers.text.dialect import find_separator
from shm.readers.text.layout import Layout, find_layout

#: More files than one monitor sees growing at once. Each holds a few hundred kilobytes.
_REMEMBERED = 32
#: A layout depends on none of these, and they need not be hashable.
_UNUSED = ("warnings", "notes", "zone", "stationxml")
_OPTIONS = tuple(field.name for field in fields(Reading) if field.name not in _UNUSED)


def detected_layout(lines: Sequence[str], separator: str | None, reading: Reading) -> Layout | None:
    return find_layout(lines, separator or find_separator(lines, reading), reading)


def remembered_layout(lines: Sequence[str], separator: str | None, reading: Reading) -> Layout | None:
    """As `detected_layout`, with the same warnings and notes."""
    options = tuple((name, getattr(reading, name)) for name in _OPTIONS)
    layout, told = _detected(tuple(lines), separator, options)
    for topic, text in told.warnings.items():
        reading.warn(topic, text)
    for topic, text in told.notes.items():
        reading.note(topic, text)
    return layout


@lru_cache(maxsize=_REMEMBERED)
def _detected(
    lines: tuple[str, ...], separator: str | None, options: tuple[tuple[str, Any], ...]
) -> tuple[Layout | None, Reading]:
    reading = Reading(**dict(options))
    return detected_layout(lines, separator, reading), reading
