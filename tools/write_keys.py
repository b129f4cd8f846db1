"""Write the manual's pages of bridge-file keys from the schema: `make keys`.

A key's name, unit, default and choices come from its field in shm/config. Its meaning is the `#:` comment
above the field. One comment covers the fields below it, up to a blank line or the next comment, and they
share a row. A `#:` comment above a class introduces its section. Plain `#` comments and docstrings are for
developers, and are not printed.

`PAGES` says which tables have a section. Any other is printed within its parent's, with dotted keys.
"""

import ast
import inspect
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from shm.config import (
    assessment,
    footbridge,
    footfall,
    gauges,
    measurements,
    modes,
    railway,
    rating,
    report,
    sensors,
    updating,
)
from shm.config.bridge import Bridge
from shm.config.loading import tables_in
from shm.config.monitoring import alerts, monitor, sources
from shm.config.paths import unit_of
from shm.config.structure import (
    beam,
    cable_stayed,
    cellular,
    dampers,
    frame,
    grillage,
    imported,
    nodal,
    parts,
    sections,
)
from shm.config.traffic import roads, trains, vehicles
from shm.units import FOOT, KIP, MPH

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
Model = type[BaseModel]


@dataclass(frozen=True)
class Page:
    title: str
    #: In the order printed. A table that has no single TOML path comes with its heading.
    tables: Sequence[Model | tuple[Model, str]]


PAGES = {
    "keys-structure.md": Page(
        "Keys: the structure",
        [
            (Bridge, "Top level"),
            (parts.StructureBase, "Every `[structure]`"),
            dampers.Damper,
            (parts.Deck, "Span keys"),
            parts.Supports,
            parts.Zone,
            (parts.Member, "Member factors"),
            beam.Beam,
            (sections.Girder, "Girder keys"),
            (sections.Spine, "Spine keys"),
            (sections.SlabSection, "Slab section"),
            (sections.BoxSection, "Box section"),
            (sections.CompositeSection, "Composite section"),
            (sections.Concrete, "Concrete"),
            (sections.Steel, "Steel"),
            grillage.Grillage,
            cellular.Cellular,
            (cellular.Box, "Box keys"),
            cable_stayed.CableStayed,
            cable_stayed.Pylon,
            (cable_stayed.PylonMember, "Pylon section"),
            cable_stayed.Stays,
            (nodal.NodalStructure, "Own-model keys"),
            frame.Frame,
            (frame.FrameMember, "A frame's `[structure.members.NAME]`"),
            (frame.Spring, "Spring"),
            imported.Imported,
        ],
    ),
    "keys-tests.md": Page(
        "Keys: traffic, sensors and tests",
        [
            roads.Road,
            roads.Bump,
            roads.Lane,
            vehicles.Vehicle,
            trains.Car,
            vehicles.ConvoyMember,
            sensors.Sensor,
            gauges.GaugeRow,
            gauges.GaugePair,
            measurements.Run,
            footfall.FootfallRun,
            footfall.FootfallFactors,
            measurements.DataFile,
            (measurements.FileOptions, "Reading options"),
            modes.GivenMode,
            (updating.Prior, '`[priors."PATH"]`'),
            updating.UpdateSettings,
            report.ReportDetails,
        ],
    ),
    "keys-assessment.md": Page(
        "Keys: assessment",
        [
            assessment.Assessment,
            assessment.CriterionTable,
            footbridge.Footbridge,
            footbridge.UkAnnex,
            footbridge.SpectralRow,
            railway.Railway,
            rating.RatedSection,
        ],
    ),
    "keys-monitoring.md": Page(
        "Keys: monitoring",
        [
            monitor.Monitor,
            monitor.InfluxOutput,
            (sources.InfluxServer, "InfluxDB connection"),
            sources.FolderSource,
            sources.MqttSource,
            sources.SeedLinkSource,
            sources.InfluxSource,
            sources.HttpSource,
            alerts.AlertRule,
            (alerts.Recipient, "Every `[[notify]]`"),
            alerts.Webhook,
            alerts.Email,
            alerts.AppriseService,
        ],
    ),
}
_PREAMBLE = (
    "<!-- Generated from the comments in shm/config by `make keys`. -->\n\n"
    "**Bold** keys are required. Parentheses give the default or the SI unit. "
    "See the [conventions](bridge-file.md)."
)
#: The units in which a default may be shown, with their sizes in SI. The first to give a round number wins.
_SHOWN_IN = {
    "s": {"d": 86_400.0, "min": 60.0},
    "Pa": {"GPa": 1e9},
    "m": {"m": 1.0, "ft": FOOT},
    "m/s": {"m/s": 1.0, "mph": MPH},
    "N": {"kN": 1e3, "kip": KIP},
}


class UndocumentedKey(Exception):
    pass


def _printed(lines: Sequence[str]) -> str:
    return " ".join(line[2:].strip() for line in lines if line.startswith("#:"))


@cache
def _comments(table: type) -> dict[str, tuple[int, str]]:
    """For each field that the class itself declares under a `#:` comment, that comment's line and text."""
    lines = inspect.cleandoc("\n" + inspect.getsource(table)).splitlines()
    found: dict[str, tuple[int, str]] = {}
    comment, end = None, 0
    for node in ast.parse("\n".join(lines)).body[0].body:
        between = [line.strip() for line in lines[end : node.lineno - 1]]
        if between or not isinstance(node, ast.AnnAssign):
            text = _printed(between)
            comment = (node.lineno, text) if text and between[-1].startswith("#:") else None
        if comment and isinstance(node, ast.AnnAssign):
            found[node.target.id] = comment
        end = node.end_lineno
    return found


def _comment(table: Model, key: str) -> tuple[int, str] | None:
    """A field that only changes a base's default keeps the base's comment."""
    owners = (base for base in table.__mro__ if key in inspect.get_annotations(base))
    return next((_comments(base)[key] for base in owners if key in _comments(base)), None)


def _introduction(table: Model) -> str:
    return _printed((inspect.getcomments(table) or "").splitlines())


def _forms(annotation: Any) -> list[Any]:
    """The types that a value may have, without None or annotations."""
    if get_origin(annotation) is Annotated:
        return _forms(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [form for argument in get_args(annotation) for form in _forms(argument)]
    return [] if annotation is NoneType else [annotation]


def _holds(field: FieldInfo, container: type) -> bool:
    return all(get_origin(form) is container for form in _forms(field.annotation))


def choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for argument in get_args(annotation) for choice in choices(argument)]


def _type_of(table: Model) -> str | None:
    field = table.model_fields.get("type")
    return choices(field.annotation)[0] if field else None


def _paths(table: Model, prefix: str = "") -> Iterator[tuple[Model, str]]:
    """Every table below this one, with its header in TOML."""
    for key, field in table.model_fields.items():
        path = prefix + key + ".NAME" * _holds(field, dict)
        for inner in tables_in(field.annotation):
            yield inner, f"[[{path}]]" if _holds(field, tuple) else f"[{path}]"
            yield from _paths(inner, f"{path}.")


def _either(words: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _typeset(unit: str) -> str:
    return unit.replace("^2", "²").replace("^3", "³").replace("^4", "⁴").replace(" ", "·")


def quantity(value: float, unit: str) -> str:
    """A default as an engineer writes it: 600 s is 10 min."""
    for name, size in _SHOWN_IN.get(unit, {}).items():
        if (number := value / size) >= 1 and math.isclose(number, float(f"{number:.3g}"), rel_tol=1e-6):
            return f"{number:.3g} {name}"
    return f"{value:g} {_typeset(unit)}".strip()


def _note(field: FieldInfo) -> str:
    """What stands in parentheses after a key."""
    default, unit = field.default, unit_of(field)
    if isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, int | float):
        return quantity(default, unit)
    if isinstance(default, str):
        return f"`{default}`"
    if not _holds(field, tuple):
        return _typeset(unit)
    if isinstance(default, tuple) and default:
        is_all = list(default) == choices(field.annotation)
        items = (quantity(item, unit) if isinstance(item, float) else f'"{item}"' for item in default)
        return "list, all" if is_all else f"`[{','.join(items)}]`"
    is_plain = not any(get_origin(item) is tuple for item in get_args(field.annotation))
    return f"list, {_typeset(unit)}" if unit and is_plain else "list"


def _keys_cell(fields: Mapping[str, FieldInfo]) -> str:
    """Neighbours that have the same default and unit share one pair of parentheses."""
    notes = [_note(field) for field in fields.values()]
    names = [f"**`{key}`**" if field.is_required() else f"`{key}`" for key, field in fields.items()]
    cell = ""
    for name, note, following in zip(names, notes, [*notes[1:], None], strict=True):
        cell += f"{name}, " if note == following else f"{name}{f' ({note})' * bool(note)}; "
    return cell.removesuffix("; ")


class Writer:
    """Lays out every table that is reachable from `root`."""

    def __init__(self, root: Model, pages: Mapping[str, Page]) -> None:
        self._pages = pages
        paths = dict(reversed(list(_paths(root))))
        #: The page and the heading of each table that has a section.
        self.places: dict[Model, tuple[str, str]] = {}
        for file, page in pages.items():
            for entry in page.tables:
                table, heading = entry if isinstance(entry, tuple) else (entry, f"`{paths[entry]}`")
                kind = None if isinstance(entry, tuple) else _type_of(table)
                self.places[table] = file, f"{heading}: {kind}" if kind else heading

    def page(self, file: str) -> str:
        tables = [table for table, (home, _) in self.places.items() if home == file]
        blocks = [f"# {self._pages[file].title}", _PREAMBLE, *(self.section(table) for table in tables)]
        return "\n\n".join(blocks) + "\n"

    def section(self, table: Model) -> str:
        file, heading = self.places[table]
        text = [_introduction(table)]
        if (kind := _type_of(table)) and not heading.endswith(kind):
            text.append(f'Write `type = "{kind}"`.')
        if bases := [self._link(base, file) for base in self._linked_bases(table)]:
            text.append(f"Also takes: {', '.join(bases)}.")
        rows = [f"| {keys} | {meaning} |" for keys, meaning in self._rows(table, file, "")]
        grid = "\n".join(["| Key | Meaning |", "|---|---|", *rows]) if rows else ""
        return "\n\n".join(filter(None, [f"## {heading}", " ".join(filter(None, text)), grid]))

    def _linked_bases(self, table: Model) -> list[Model]:
        """The nearest bases that have a section. A heading that starts with "Every" needs no link."""
        bases = [base for base in table.__mro__[1:] if base in self.places]
        nearest = [base for base in bases if not any(base in other.__mro__[1:] for other in bases)]
        return [base for base in nearest if not self.places[base][1].startswith("Every")]

    def _link(self, table: Model, file: str) -> str:
        home, heading = self.places[table]
        anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        text = heading if heading.startswith("`") else heading[0].lower() + heading[1:]
        return f"[{text}]({home * (home != file)}#{anchor})"

    def _groups(self, table: Model) -> Iterator[tuple[str, dict[str, FieldInfo]]]:
        """Each comment with the fields that it covers, except those that a base's section lists."""
        listed = {key for base in table.__mro__[1:] if base in self.places for key in base.model_fields}
        groups: dict[Any, dict[str, FieldInfo]] = {}
        for key, field in table.model_fields.items():
            if key not in listed and not (key == "type" and table in self.places):
                groups.setdefault(_comment(table, key) or (key, ""), {})[key] = field
        return ((text, fields) for (_, text), fields in groups.items())

    def _rows(self, table: Model, file: str, prefix: str) -> Iterator[tuple[str, str]]:
        for meaning, fields in self._groups(table):
            inner = list(dict.fromkeys(t for field in fields.values() for t in tables_in(field.annotation)))
            named = {prefix + key + ".NAME" * _names_tables(field): field for key, field in fields.items()}
            if len(fields) == 1 and len(inner) == 1 and inner[0] not in self.places:
                yield from self._inline(inner[0], file, next(iter(named)), meaning)
            elif any(each not in self.places for each in inner):
                raise UndocumentedKey(f"{table.__name__}.{next(iter(fields))} needs its tables in PAGES.")
            elif meaning:
                links = [self._link(each, file) for each in inner]
                see = [f"See {', '.join(links)}."] if links else []
                yield _keys_cell(named), " ".join([meaning, *_unnamed_choices(fields, meaning), *see])
            elif not inner:
                raise UndocumentedKey(f"{table.__name__}.{next(iter(fields))} needs a `#:` comment above it.")

    def _inline(self, table: Model, file: str, key: str, meaning: str) -> Iterator[tuple[str, str]]:
        """The meaning of the key that holds a table opens that table's first row."""
        if bases := [self._link(base, file) for base in self._linked_bases(table)]:
            yield f"`{key}`", f"{meaning} Takes: {', '.join(bases)}.".strip()
            meaning = ""
        for keys, own in self._rows(table, file, f"{key}."):
            yield keys, f"{meaning} {own}".strip()
            meaning = ""


def _names_tables(field: FieldInfo) -> bool:
    return _holds(field, dict) and any(tables_in(field.annotation))


def _unnamed_choices(fields: Mapping[str, FieldInfo], meaning: str) -> Iterator[str]:
    """A sentence for each key whose meaning does not name all its choices."""
    for key, field in fields.items():
        words = [f"`{choice}`" for choice in choices(field.annotation)]
        if len(words) > 1 and not all(word in meaning for word in words):
            yield f"{f'`{key}` is ' * (len(fields) > 1)}{_either(words)}."


def pages() -> dict[str, str]:
    writer = Writer(Bridge, PAGES)
    return {file: writer.page(file) for file in PAGES}


if __name__ == "__main__":
    for name, content in pages().items():
        (FOLDER / name).write_text(content, encoding="utf-8", newline="\n")
