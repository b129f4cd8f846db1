"""The pages of bridge-file keys are those that the schema gives, and they leave no key out."""

import re
from functools import cache
from typing import Annotated, Literal, get_origin

import pytest

from shm.config import Bridge
from shm.config.base import Duration, Length, Table, Unit
from shm.config.loading import tables_in
from tests.manual import PAGES
from tools import write_keys
from tools.write_keys import Page, UndocumentedKey, Writer, quantity

WRITER = Writer(Bridge, write_keys.PAGES)


@pytest.mark.parametrize("file", write_keys.PAGES)
def test_a_page_is_up_to_date(file):
    assert PAGES[f"docs/reference/{file}"] == WRITER.page(file), "Run `make keys`."


@cache
def explained(table):
    """The keys that have a meaning in the table's section, or in those of its bases."""
    text = "\n".join(WRITER.section(base) for base in table.__mro__ if base in WRITER.places)
    rows = re.findall(r"(?m)^\| (.+?) \| \S", text) + re.findall(r"(?m)^- (.+?): \S", text)
    return {key for row in rows for key in re.findall(r"`([\w.]+)`", re.sub(r" \(.*?\)", "", row))}


def unexplained(table, in_parent=(), prefix=""):
    shown = explained(table) | {key.removeprefix(prefix) for key in in_parent if key.startswith(prefix)}
    for key, field in table.model_fields.items():
        inner = list(tables_in(field.annotation))
        for each in inner:
            yield from unexplained(
                each, shown, f"{key}.NAME." if get_origin(field.annotation) is dict else f"{key}."
            )
        is_in_heading = key == "type" and " type `" in WRITER.places[table][1]
        if not (inner or is_in_heading or key in shown):
            yield f"{table.__name__}.{key}"


def test_every_key_of_every_table_has_a_meaning():
    assert list(unexplained(Bridge)) == []


class Rail(Table):
    #: Above the deck.
    height: Length


#: A made-up table.
class Parapet(Table):
    """Not printed."""

    #: Its size,
    #: overall.
    # Not printed either.
    length: Length
    width: Length = 0.3
    #: Between inspections.
    every: Duration = 600.0
    #: Its material:
    material: Literal["steel", "stone"] = "steel"
    #: A handrail.
    rail: Rail | None = None


class Unfinished(Table):
    #: Overall.
    length: Length

    colour: Annotated[float, Unit("")] = 1.0


class Outer(Table):
    inner: Unfinished


def section_of(table):
    return Writer(table, {"page.md": Page("Page", [(table, "Heading")])}).section(table)


def test_a_section_comes_from_the_fields_and_their_comments():
    assert section_of(Parapet).splitlines() == [
        "## Heading",
        "",
        "A made-up table.",
        "",
        "| Key | Meaning |",
        "|---|---|",
        "| **`length`** (m); `width` (0.3 m) | Its size, overall. |",
        "| `every` (10 min) | Between inspections. |",
        "| `material` (`steel`) | Its material: `steel` or `stone`. |",
        "| **`rail.height`** (m) | A handrail. Above the deck. |",
    ]


@pytest.mark.parametrize("table", [Unfinished, Outer])
def test_a_key_without_a_comment_is_refused(table):
    with pytest.raises(UndocumentedKey, match=r"Unfinished\.colour"):
        section_of(table)


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (2_592_000.0, "s", "30 d"),
        (0.25, "s", "0.25 s"),
        (200e9, "Pa", "200 GPa"),
        (29.0576, "m/s", "65 mph"),
        (40.0, "m/s", "40 m/s"),
        (142_343.09, "N", "32 kip"),
        (7850.0, "kg/m^3", "7850 kg/m³"),
    ],
)
def test_a_default_is_shown_in_the_unit_that_makes_it_round(value, unit, shown):
    assert quantity(value, unit) == shown
