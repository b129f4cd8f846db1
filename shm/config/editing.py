"""A bridge changed in code. The change is made to its tables as written, and all is checked again."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from os import PathLike, fspath
from typing import Any, Self

from pydantic import BaseModel, PrivateAttr

from shm.config.base import Table
from shm.errors import InputError, suggest

#: The lists whose entries name data files, with a word for one entry.
WITH_FILES = {"runs": "run", "footfall_runs": "footfall run", "records": "record"}


@dataclass(frozen=True)
class Origin:
    """Where a bridge came from. It has no part in whether two bridges are equal."""

    #: Before short forms and presets were spelt out, so that what follows from a key follows its change too.
    tables: Mapping[str, Any] = field(default_factory=dict, compare=False)
    #: What they gave. A field that is no longer this was replaced by `model_copy`.
    checked: Mapping[str, Any] = field(default_factory=dict, compare=False)
    #: What stands in for data files, by their names.
    data: Mapping[str, Any] = field(default_factory=dict, compare=False)
    is_edited: bool = field(default=False, compare=False)


class Editable(Table):
    """What a `Bridge` offers to a program. The bridge itself never changes."""

    _origin: Origin = PrivateAttr(default=Origin())

    def with_changes(self, changes: Mapping[str, Any] | None = None, /, **tables: Any) -> Self:
        """A copy with keys set by their paths, and checked as a bridge file is.

        A value is what the file would hold: `{"structure.spans": ["20 m"], "runs.0.role": "validation"}`.
        A dictionary replaces a whole table, and None removes a key. The index after a list's last adds to it.
        """
        written = self._written()
        entries = {
            id(entry): table
            for key in WITH_FILES
            for entry, table in zip(getattr(self, key), written.get(key, ()), strict=False)
        }
        for path, value in {**(changes or {}), **tables}.items():
            try:
                _set(written, self, re.sub(r"\[(\d+)\]", r".\1", str(path)), plain(value, entries))
            except InputError as error:
                error.place = str(path)
                raise
        # The loader imports the bridge's schema, so the call back to it is made by name.
        return import_module("shm.config.loading").edited(self, written)

    def with_data(self, data: Mapping[str, Any]) -> Self:
        """A copy that takes records, DataFrames or ObsPy streams in place of the data files named.

        They stand for what the logger wrote: the sensors' `columns`, `unit` and `gain` apply to them.
        """
        if not isinstance(data, Mapping):
            remedy = 'Give a dictionary by the `file` of each run or record, such as {"ambient.csv": table}.'
            raise InputError("the data have no names", remedy)
        files = [entry.file for key in WITH_FILES for entry in getattr(self, key)]
        for name in data:
            if name not in files:
                raise InputError(f"no run or record has the file '{name}'", suggest(str(name), files))
        copy = self.model_copy()
        copy._origin = replace(self._origin, data={**self._origin.data, **held(data)}, is_edited=True)
        return copy

    @property
    def data_in_memory(self) -> Mapping[str, Any]:
        return self._origin.data

    @property
    def is_edited(self) -> bool:
        """Whether it differs from its file, by a change or by data in memory."""
        return self._origin.is_edited

    def _written(self) -> dict[str, Any]:
        origin = self._origin
        replaced = {key: value for key, value in self if key in self.model_fields_set}
        replaced = {key: value for key, value in replaced.items() if value != origin.checked.get(key)}
        return {
            key: value for key, value in plain({**origin.tables, **replaced}).items() if value is not None
        }

    def __repr__(self) -> str:
        tables = dict(self)
        parts = [tables["structure"].type] if tables["structure"] else []
        listed = ("sensors", *WITH_FILES, "modes", "priors", "sources", "alerts")
        parts += [f"{key} ({len(tables[key])})" for key in listed if tables[key]]
        return f"<Bridge {tables['name']!r}: {', '.join(parts) or 'empty'}>"

    __str__ = __repr__


def is_data(value: Any) -> bool:
    """Whether it is a record, a DataFrame or a stream. The readers say which."""
    return not isinstance(value, BaseModel) and any(
        hasattr(value, mark) for mark in ("sample_rate_hz", "iloc", "traces", "stats")
    )


def held(data: Mapping[str, Any]) -> dict[str, Any]:
    """Tables and streams are copied, since their owner may go on to change them in place."""
    return {
        name: each.copy() if is_data(each) and hasattr(each, "copy") else each for name, each in data.items()
    }


def plain(value: Any, written: Mapping[int, Any] | None = None) -> Any:
    """A copy in the types of a TOML file. `written` has the tables that some parts were made from."""
    if written and id(value) in written:
        return plain(written[id(value)])
    if isinstance(value, BaseModel):
        value = {key: part for key, part in value if key in value.model_fields_set or key == "type"}
    if isinstance(value, Mapping):
        return {
            key: part if key == "file" and is_data(part) else plain(part, written)
            for key, part in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [plain(part, written) for part in value]
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # pint's
        return [plain(part) for part in value] if value.ndim else f"{value.magnitude} {value.units}"
    is_table = is_data(value) and getattr(value, "ndim", 2) == 2
    return value.tolist() if hasattr(value, "tolist") and not is_table else value


def take_data(tables: dict[str, Any]) -> dict[str, Any]:
    """Put a name in the place of each `file` that is data in memory, and give those data by their names."""
    data: dict[str, Any] = {}
    lists = {key: entries for key in WITH_FILES if isinstance(entries := tables.get(key), list)}
    files = [entry.get("file") for entries in lists.values() for entry in entries if isinstance(entry, dict)]
    taken = {file for file in files if isinstance(file, str)}
    for key, entries in lists.items():
        for index, entry in enumerate(entries):
            entry = {"file": entry} if is_data(entry) else entry
            file = entry.get("file") if isinstance(entry, dict) else entry
            if isinstance(file, list):
                remedy = 'Give them as shm.Record.from_array(values, rate, unit="g").'
                raise InputError("bare numbers have no sample rate or unit", remedy, place=f"{key}.{index}")
            if is_data(file):
                name = f"{WITH_FILES[key]} {index + 1}"
                while name in taken:
                    name += "+"
                data[name], entries[index] = file, entry | {"file": name}
    return held(data)


def _set(node: Any, checked: Any, path: str, value: Any, is_priors: bool = False) -> None:
    """`checked` is what `node` gave, which also has the lists that a preset or a default supplied."""
    if isinstance(checked, BaseModel):
        checked = dict(checked)
    if not isinstance(node, dict | list):
        raise InputError(f"{node!r} has no '{path}' in it", "Set the value as a whole.")
    if isinstance(node, list):
        word, _, rest = path.partition(".")
        if not word.isdecimal() or int(word) > len(node) - (value is None or bool(rest)):
            raise InputError(f"a list of {len(node)} has no item '{word}'", "Count its items from 0.")
        key: Any = int(word)
        node += [None] * (key == len(node))
        inner = checked[key] if isinstance(checked, tuple) and key < len(checked) else None
    else:
        key, rest = _first_key(path, node, is_priors)
        inner = checked.get(key) if isinstance(checked, dict) else None
        if key not in node and value is None:
            raise InputError(f"there is no '{key}' to remove", suggest(key, map(str, node)))
        if key not in node and rest:
            node[key] = plain(inner) if isinstance(inner, tuple) else {}
    if rest:
        _set(node[key], inner, rest, value, key == "priors")
    elif value is None:
        del node[key]
    else:
        node[key] = value


def _first_key(path: str, table: Mapping[Any, Any], is_priors: bool) -> tuple[Any, str]:
    """The first key of a path, and the rest. A prior's name holds dots, and a sensor's may."""
    if quoted := re.fullmatch(r'"([^"]*)"(?:\.(.+))?', path):
        return quoted[1], quoted[2] or ""
    if is_priors:
        name, _, last = path.rpartition(".")
        return (name, last) if last in ("cov", "sd", "low", "high") else (path, "")
    known = [key for key in table if path == str(key) or path.startswith(f"{key}.")]
    key = max(known, key=lambda key: len(str(key)), default=path.partition(".")[0])
    return key, path[len(str(key)) + 1 :]
