"""Dataclasses as the rows of a DataFrame. Values stay in SI."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Number
from os import PathLike
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

#: By name, the main one first. Each is made only when it is asked for.
Tables = Mapping[str, Callable[[], "pd.DataFrame"]]


def cells(item: Any, without: Collection[str] = ()) -> dict[str, Any]:
    """A dataclass or a mapping as one row. Inner values are named as `peak.mean`; series are left out."""
    if not isinstance(item, Mapping):
        item = {field.name: getattr(item, field.name) for field in fields(item) if field.repr}
    row: dict[str, Any] = {}
    for name, value in item.items():
        if name in without:
            continue
        if is_dataclass(value) or isinstance(value, Mapping):
            row |= {f"{name}.{key}": cell for key, cell in cells(value).items()}
        elif value is None or isinstance(value, str | Number | np.generic):
            row[name] = value
        elif isinstance(value, PathLike):
            row[name] = str(value)
        elif isinstance(value, tuple | list) and value and all(isinstance(part, str) for part in value):
            row[name] = "; ".join(value)
    return row


def table_of(items: Iterable[Any], kind: Any = None, *, without: Collection[str] = ()) -> "pd.DataFrame":
    """A row for each item. `kind` is their dataclass, which gives an empty table its columns.

    A column such as `start_ns` becomes `start`, of times in UTC.
    """
    import pandas as pd

    rows = [cells(item, without) for item in items]
    names = list(dict.fromkeys(name for row in rows for name in row))
    if kind and not rows:
        names = [field.name for field in fields(kind) if field.repr and field.name not in without]
    # A part that is None in some rows has its columns from the others.
    parts = {name.rpartition(".")[0] for name in names}
    columns: dict[str, Any] = {}
    for name in names:
        values = [row.get(name) for row in rows]
        is_blank = all(value is None for value in values)
        if name.endswith("_ns") and "." not in name:
            columns[name.removesuffix("_ns")] = pd.to_datetime(pd.array(values, "Int64"), unit="ns", utc=True)
        elif not (is_blank and name in parts):
            columns[name] = np.full(len(rows), np.nan) if is_blank else values
    return pd.DataFrame(columns, pd.RangeIndex(len(rows)))


def by_name(
    items: Mapping[Any, Any], index: str, kind: Any = None, *, without: Collection[str] = ()
) -> "pd.DataFrame":
    """A row for each item of a mapping, under its key."""
    return table_of(items.values(), kind, without=without).set_axis(list(items)).rename_axis(index)


def dated(times_ns: Any, columns: Mapping[str, Any]) -> "pd.DataFrame":
    """Series against calendar time."""
    import pandas as pd

    return pd.DataFrame(dict(columns), pd.to_datetime(times_ns, unit="ns", utc=True).rename("time"))


def elapsed(time_s: Any, columns: Mapping[str, Any]) -> "pd.DataFrame":
    """Series against seconds."""
    import pandas as pd

    return pd.DataFrame(dict(columns), pd.Index(time_s, name="time_s"))


def tables_in(result: Any) -> Tables:
    """A table for each field that holds dataclasses, and then one row of the single values."""
    tables: dict[str, Callable[[], pd.DataFrame]] = {}
    for field in fields(result):
        value = getattr(result, field.name)
        kind = next(filter(is_dataclass, get_args(field.type)), None)
        items = list(value.values()) if isinstance(value, Mapping) else value
        if field.repr and isinstance(items, tuple | list) and (kind or any(map(is_dataclass, items))):
            named = partial(by_name, value, "name", kind)
            tables[field.name] = named if isinstance(value, Mapping) else partial(table_of, value, kind)
    return tables | {"summary": partial(table_of, [result], without=(*tables, "warnings"))}
