"""Reading a bridge file, and saying what is wrong with one."""

import codecs
import inspect
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, wraps
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from shm.config.bridge import Bridge
from shm.config.editing import Origin, is_data, plain, take_data
from shm.config.shorthand import is_pattern, named_tables
from shm.config.structure.nodal import NodalStructure
from shm.errors import InputError, suggest

BridgeSource = str | PathLike[str] | Mapping[str, Any] | Bridge
_DATA_ENDINGS = {
    ".csv",
    ".tsv",
    ".dat",
    ".xlsx",
    ".xls",
    ".tdms",
    ".lvm",
    ".mat",
    ".parquet",
    ".mseed",
    ".zip",
}
#: The parser's time and memory grow fast with depth. The deepest key that a bridge file has is at 6.
MOST_NESTING = 32
_MOST_BYTES = 16 * 2**20
_TEXTS_AND_COMMENTS = re.compile(
    r'"""(?:\\.|[^\\])*?"""|' + r"'''.*?'''|" + r'"(?:\\.|[^"\\\n])*"|' + r"'[^'\n]*'|#[^\n]*", re.DOTALL
)
_REMEDIES = {
    "tuple_type": ("a list is needed", "Put the values in square brackets, or write the table as [[name]]."),
    "dict_type": ("a table is needed", "Write it as [name], with its keys below."),
    "model_type": ("a table is needed", "Write it as [name], with its keys below."),
    "string_type": ("text is needed", "Put it in quotes."),
    "too_short": ("the list is too short", "Add the missing values."),
}


def load(path: BridgeSource, data: str | PathLike[str] | Mapping[str, Any] | None = None) -> Bridge:
    """Read and check a bridge file, or its tables given as a dictionary.

    `data` is the folder of its data files; by default, its own. Or it is a dictionary of records, DataFrames
    or ObsPy streams, by the names of the files that they stand for. Among tables given as a dictionary, the
    `file` of a run or a record may itself be such data.
    """
    if is_data(data):
        remedy = 'Give a dictionary by the `file` of each run or record, such as {"ambient.csv": table}.'
        raise InputError("the data have no names", remedy)
    folder, in_memory = (None, data) if isinstance(data, Mapping) else (data, {})
    if folder is not None and not Path(folder).is_dir():
        raise InputError("there is no such folder", "Give the folder that holds the data files.", file=folder)
    if isinstance(path, Bridge):
        bridge = path if folder is None else edited(path, path._written(), folder)
    elif isinstance(path, Mapping):
        bridge = _checked(plain(path), folder, None, in_memory)
    elif isinstance(path, str | PathLike):
        try:
            bridge = _checked(_read_toml(Path(path)), folder, Path(path), in_memory)
        except InputError as error:
            error.file = Path(path)
            raise
    else:
        remedy = "Give a Bridge, a bridge file's path, or its tables as a dictionary."
        remedy += " Data go in its runs and records." * is_data(path)
        raise InputError(f"a bridge is needed, and this is a {type(path).__name__}", remedy)
    return bridge.with_data(in_memory) if in_memory else bridge


def parse(tables: Mapping[str, Any], data: str | PathLike[str] | None = None) -> Bridge:
    """Check the tables of a bridge file, given as a dictionary."""
    return _checked(plain(tables), data, None, {})


def edited(bridge: Bridge, tables: dict[str, Any], folder: str | PathLike[str] | None = None) -> Bridge:
    """A bridge of other tables, with this one's place and data."""
    changed = _checked(tables, folder or bridge.data_folder, bridge.path, bridge.data_in_memory)
    changed._origin = replace(changed._origin, is_edited=True)
    return changed


@cache
def taking_any_bridge(function: Callable[..., Any]) -> Callable[..., Any]:
    """The public form of a function that starts with a bridge, or several: it takes whatever `load` does."""
    first = next(iter(inspect.signature(function).parameters.values()))
    if first.annotation not in (Bridge, "Bridge", Bridge | Path, Iterable[Bridge]):
        return function

    def loaded(given: Any) -> Any:
        if first.annotation == Bridge | Path and isinstance(given, Path) and given.suffix != ".toml":
            return given  # a store's folder
        if first.annotation != Iterable[Bridge]:
            return load(given)
        return [
            load(each)
            for each in ([given] if isinstance(given, str | PathLike | Mapping | Bridge) else given)
        ]

    @wraps(function)
    def public(*arguments: Any, **keywords: Any) -> Any:
        if arguments:
            arguments = (loaded(arguments[0]), *arguments[1:])
        elif first.name in keywords:
            keywords[first.name] = loaded(keywords[first.name])
        return function(*arguments, **keywords)

    public.__module__ = "shm"  # where pickle finds it
    return public


def _checked(
    tables: dict[str, Any], folder: str | PathLike[str] | None, file: Path | None, data: Mapping[str, Any]
) -> Bridge:
    data = {**data, **take_data(tables)} if isinstance(tables, dict) else data
    if _has_wildcards(tables):
        place = _located(Bridge.model_construct(name=""), folder, file, Origin(data=data))
        # Only the data files can say what a wildcard means. Their readers sit above this package.
        tables = import_module("shm.readers.wildcards").with_columns_matched(tables, place)
    try:
        bridge = Bridge.model_validate(tables)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        raise _explain(first, tables) from None
    return _located(bridge, folder, file, Origin(tables, dict(bridge), data))


def _located(bridge: Bridge, folder: str | PathLike[str] | None, file: Path | None, origin: Origin) -> Bridge:
    bridge._data, bridge._path, bridge._origin = None if folder is None else Path(folder), file, origin
    if isinstance(bridge.structure, NodalStructure):
        bridge.structure.look_in(bridge.data_path(""), bridge.folder)
    return bridge


def _has_wildcards(tables: Mapping[str, Any]) -> bool:
    sensors = (named_tables(tables, "sensors") or {}) if isinstance(tables, Mapping) else {}
    lists = (sensor.get("columns", [name]) for name, sensor in sensors.items())
    return any(is_pattern(name) for names in lists if isinstance(names, list | tuple) for name in names)


def _read_toml(file: Path) -> dict[str, Any]:
    try:
        return _parse_toml(file)
    except InputError:
        if file.is_file() and file.suffix.lower() in _DATA_ENDINGS:
            remedy = (
                f"`shm init {file.name}` starts a bridge file from it, and `shm inspect` shows what it holds."
            )
            raise InputError("this is a data file, and a bridge file is needed", remedy) from None
        raise


def _parse_toml(file: Path) -> dict[str, Any]:
    try:
        with file.open("rb") as opened:
            raw = opened.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror})", "Check the path; `shm init` writes one."
        ) from None
    if len(raw) > _MOST_BYTES:
        raise InputError(f"it is over a bridge file's limit of {_MOST_BYTES // 2**20} MB", "Check the path.")
    if raw.startswith(b"\x89HDF"):
        remedy = "Give a posterior's path to `predict`, or open it with ArviZ's `from_netcdf`."
        raise InputError("this is a netCDF or HDF5 file, and not a bridge file", remedy)
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError("the text is not UTF-8", "Save the file as UTF-8.", place=f"line {line}") from None
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ")
    _check_nesting(text)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = 'Correct that line. Text, and a number with a unit, go in straight quotes: "31.5 ft".'
        raise InputError(f"this is not valid TOML: {error}", remedy) from None
    if not tables:
        raise InputError("the bridge file is empty", "`shm init` writes one to start from.")
    return tables


def _check_nesting(text: str) -> None:
    """Brackets within brackets, and the parts of a dotted key."""
    bare = _TEXTS_AND_COMMENTS.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    depth = dots = 0
    for mark in re.finditer(r"[][{}.,=\n]", bare):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        dots = dots + 1 if mark[0] == "." else 0
        if max(depth, dots + 1) > MOST_NESTING:
            line = bare.count("\n", 0, mark.start()) + 1
            cause = f"lists, tables or keys are nested over the limit of {MOST_NESTING} levels"
            raise InputError(cause, "Check that this is a bridge file.", place=f"line {line}")


def _explain(detail: ErrorDetails, tables: Mapping[str, Any]) -> InputError:
    kind, keys = detail["type"], _keys_in_file(detail, tables)
    raised = detail.get("ctx", {}).get("error")
    if isinstance(raised, InputError):
        return InputError(raised.cause, raised.remedy, place=".".join(filter(None, [*keys, raised.place])))
    if kind == "extra_forbidden":
        cause, remedy = "unknown key", suggest(keys[-1], _known_keys(detail["loc"][:-1]), most=30)
    elif kind == "missing":
        cause, remedy = "this key is missing", "Add it."
    elif kind in ("union_tag_invalid", "union_tag_not_found"):
        context = detail.get("ctx", {})
        known = re.findall(r"'(\w+)'", context.get("expected_tags", ""))
        given = detail["input"].get("type") if isinstance(detail["input"], Mapping) else None
        cause = "this key is missing" if given is None else f"{given!r} is not a known type"
        remedy, keys = suggest(str(given).lower(), known) if known else "Add it.", [*keys, "type"]
    elif kind in _REMEDIES:
        cause, remedy = _REMEDIES[kind]
    else:
        found = "" if isinstance(detail["input"], Mapping) else f", and it is {detail['input']!r}"
        cause, remedy = detail["msg"].replace("Input", "the value") + found, "Correct the value."
    return InputError(cause, remedy, place=".".join(keys))


def _keys_in_file(detail: ErrorDetails, tables: Any) -> list[str]:
    """The error's location without the names that pydantic gives to a union's branches."""
    keys = []
    for key in detail["loc"]:
        in_table = isinstance(tables, Mapping) and key in tables
        in_list = isinstance(tables, list | tuple) and isinstance(key, int) and key < len(tables)
        if in_table or in_list:
            tables = tables[key]
            keys.append(str(key))
    return [*keys, str(detail["loc"][-1])] if detail["type"] == "missing" else keys


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Every kind of table that a field of this type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def _known_keys(location: tuple[int | str, ...]) -> list[str]:
    candidates: list[type[BaseModel]] = [Bridge]
    is_users_name = False
    for key in location:
        if is_users_name:
            is_users_name = False
            continue
        fields = [table.model_fields[key] for table in candidates if key in table.model_fields]
        tagged = [
            table
            for table in candidates
            if "type" in table.model_fields and key in get_args(table.model_fields["type"].annotation)
        ]
        if tagged:
            candidates = tagged
        elif fields:
            candidates = [table for field in fields for table in tables_in(field.annotation)]
            is_users_name = getattr(fields[0].annotation, "__origin__", None) is dict
    return list(dict.fromkeys(key for table in candidates for key in table.model_fields))
