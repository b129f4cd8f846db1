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
            (sections.SlabSection, "`section`"),
            (sections.BoxSection, "`section`"),
            (sections.CompositeSection, "`section`"),
            (sections.Concrete, "Concrete"),
            (sections.Steel, "Steel"),
            grillage.Grillage,
            cellular.Cellular,
            (cellular.Box, "Box keys"),
            cable_stayed.CableStayed,
            cable_stayed.Pylon,
            (cable_stayed.PylonMember, "Cross-section keys"),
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
            (sources.InfluxServer, "Connection keys"),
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
    "<!-- Generated from shm/config by `make keys`. -->\n\n"
    "**Bold** keys are required in their table. Parentheses give the default or SI unit. "
    "See [conventions](bridge-file.md)."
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
            comment = (node.lineno, text) if text and between[-1] else None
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


def _listed(words: Sequence[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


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
    if _holds(field, dict):
        return "table" * (not any(tables_in(field.annotation)))
    if not _holds(field, tuple):
        return _typeset(unit)
    if isinstance(default, tuple) and default:
        is_all = list(default) == choices(field.annotation)
        items = (quantity(item, unit) if isinstance(item, float) else f'"{item}"' for item in default)
        return "list, all" if is_all else f"`[{','.join(items)}]`"
    return f"list, {_typeset(unit)}" if unit else "list"


def _keys_cell(names: Sequence[str], notes: Sequence[str]) -> str:
    """Neighbours that have the same default and unit share one pair of parentheses."""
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
                kind = _type_of(table)
                self.places[table] = file, f"{heading} type `{kind}`" if kind else heading

    def page(self, file: str) -> str:
        tables = [table for table, (home, _) in self.places.items() if home == file]
        blocks = [f"# {self._pages[file].title}", _PREAMBLE, *(self.section(table) for table in tables)]
        return "\n\n".join(blocks) + "\n"

    def section(self, table: Model) -> str:
        file, heading = self.places[table]
        opening = [_introduction(table)]
        if bases := self._base_links(table, file):
            opening.append(f"Also takes {bases}.")
        rows = list(self._rows(table, file, ""))
        lines = ["| Key | Meaning |", "|---|---|", *(f"| {keys} | {text} |" for keys, text in rows)]
        return "\n\n".join(filter(None, [f"## {heading}", " ".join(opening).strip(), "\n".join(lines)]))

    def _base_links(self, table: Model, file: str) -> str:
        """A base whose heading starts with "Every" needs no link."""
        links = []
        for base in table.__mro__[1:]:
            if base in self.places and not (heading := self.places[base][1]).startswith("Every"):
                text = f"{heading} keys" if heading.startswith("`") else heading.lower()
                links.append(self._link(text, base, file))
        return _listed(links, "and")

    def _link(self, text: str, table: Model, file: str) -> str:
        home, heading = self.places[table]
        anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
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
            inner = [each for field in fields.values() for each in tables_in(field.annotation)]
            key, field = next(iter(fields.items()))
            is_inline = any(each not in self.places for each in inner)
            if is_inline and (len(fields) > 1 or len(inner) > 1):
                raise UndocumentedKey(f"{table.__name__}.{key} needs its tables listed in PAGES.")
            # A key that can only hold a table may leave its meaning to that table.
            takes_values = not all(any(tables_in(form)) for form in _forms(field.annotation))
            if takes_values and not meaning:
                raise UndocumentedKey(f"{table.__name__}.{key} needs a `#:` comment above it.")
            if meaning and (takes_values or not is_inline):
                yield self._row(fields, meaning, file, prefix)
                meaning = ""
            if is_inline:
                yield from self._inline(inner[0], file, prefix + _written(key, field), meaning)

    def _row(self, fields: Mapping[str, FieldInfo], meaning: str, file: str, prefix: str) -> tuple[str, str]:
        """A key links to the table that it holds. If it has several to choose from, its meaning does."""
        names, sentences = [], [meaning, *_unnamed_choices(fields, meaning)]
        for key, field in fields.items():
            name = f"`{prefix}{_written(key, field)}`"
            inner = [each for each in tables_in(field.annotation) if each in self.places]
            if len(inner) == 1:
                name = self._link(name, inner[0], file)
            elif inner:
                types = [self._link(f"`{_type_of(each)}`", each, file) for each in inner]
                sentences.append(f"Its type is {_listed(types, 'or')}.")
            names.append(f"**{name}**" if field.is_required() else name)
        return _keys_cell(names, [_note(field) for field in fields.values()]), " ".join(sentences)

    def _inline(self, table: Model, file: str, key: str, meaning: str) -> Iterator[tuple[str, str]]:
        """The meaning of the key that holds a table opens that table's first row."""
        if bases := self._base_links(table, file):
            yield f"`{key}`", f"{meaning} It takes {bases}.".strip()
            meaning = ""
        for keys, own in self._rows(table, file, f"{key}."):
            yield keys, f"{meaning} {own}".strip()
            meaning = ""


def _written(key: str, field: FieldInfo) -> str:
    return f"{key}.NAME" if _holds(field, dict) and any(tables_in(field.annotation)) else key


def _unnamed_choices(fields: Mapping[str, FieldInfo], meaning: str) -> Iterator[str]:
    """A sentence for each key whose meaning does not name all its choices."""
    for key, field in fields.items():
        words = [f"`{choice}`" for choice in choices(field.annotation)]
        if len(words) > 1 and not all(word in meaning for word in words):
            lead = f"`{key}` is " if len(fields) > 1 else "Choose " * meaning.endswith(".")
            yield f"{lead}{_listed(words, 'or')}."


def pages() -> dict[str, str]:
    writer = Writer(Bridge, PAGES)
    return {file: writer.page(file) for file in PAGES}


if __name__ == "__main__":
    for name, content in pages().items():
        (FOLDER / name).write_text(content, encoding="utf-8", newline="\n")
