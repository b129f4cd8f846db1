"""The base class of results."""

import textwrap
from collections.abc import Sequence
from dataclasses import fields
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from shm.errors import InputError, suggest
from shm.notebook.page import as_html
from shm.notebook.tables import Tables, table_of, tables_in

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

_HEADLINE_LETTERS = 240
Item = TypeVar("Item")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def judged(passed: Sequence[bool | None], noun: str) -> str:
    """What could not be judged is never counted as met."""
    failed, open_ = (
        sum(each is not None and not each for each in passed),
        sum(each is None for each in passed),
    )
    parts = [(len(passed) - failed - open_, "met"), (open_, "not judged"), (failed, "EXCEEDED")]
    told = ", ".join(f"{count} {word}" for count, word in parts if count)
    return counted(len(passed), noun) + (f": {told}" if told else "")


class Result:
    """Gives a dataclass a short repr, a table in Jupyter, `to_dataframe` and `plot`.

    `class Mine(Result, figures="figures.mine.my_plates")` names a function under `shm.report` that takes the
    result and "si" or "us", and gives a list of `Plate`. By default each field that holds dataclasses is a
    table, and the headline lists the fields: override `_tables` and `_headline` to say more.
    """

    _figures: ClassVar[str] = "figures.results.table_plates"
    #: The table that Jupyter shows, if not the first.
    _shown: ClassVar[str | None] = None
    _units: ClassVar[str] = "Values are in SI."

    def __init_subclass__(cls, figures: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._figures = figures or cls._figures
        if "__repr__" not in vars(cls):  # `dataclass` would write one with every value in it
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def _tables(self) -> Tables:
        return tables_in(self)

    def _headline(self) -> str:
        parts = []
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if not field.repr or field.name == "warnings":
                continue
            if isinstance(value, tuple | list | dict):
                parts.append(f"{field.name} ({len(value)})")
            elif isinstance(value, str | Real):
                parts.append(f"{field.name}={value:{'.4g' * isinstance(value, float)}}")
        return ", ".join(parts)

    def _short_headline(self) -> str:
        return textwrap.shorten(self._headline(), _HEADLINE_LETTERS, placeholder=" …")

    def __repr__(self) -> str:
        warnings = getattr(self, "warnings", ())
        told = f"; {counted(len(warnings), 'warning')}" if warnings else ""
        return f"<{type(self).__name__}: {self._short_headline()}{told}>"

    def _repr_html_(self) -> str:
        note = f"{self._units} Tables for to_dataframe(): {', '.join(self._tables())}."
        table, warnings = self.to_dataframe(self._shown), getattr(self, "warnings", ())
        return as_html(type(self).__name__, self._short_headline(), table, warnings, note)

    def to_dataframe(self, table: str | None = None) -> "pd.DataFrame":
        """The main table, or the one named. Values are in SI, and times in UTC."""
        tables = self._tables()
        if table is not None and table not in tables:
            raise InputError(f"there is no table '{table}'", suggest(str(table), tables))
        return tables[table or next(iter(tables))]()

    def plots(self, *, units: str = "si") -> "dict[str, go.Figure]":
        """Every Plotly figure of this result, by its title, in "si" or "us" units."""
        # Figures sit above every package that makes a result, so the call upward is made by name.
        return import_module("shm.report.figures.plotting").plots(self, units=units)

    def plot(self, figure: str | int = 0, *, units: str = "si") -> "go.Figure":
        """The main figure, or another by its number or by words of its title."""
        return import_module("shm.report.figures.plotting").plot(self, figure, units=units)


class Listing(Result, list[Item]):
    """A list of dataclasses that shows as a table. A subclass names their `kind`, and a `noun` for one."""

    kind: ClassVar[type]
    noun: ClassVar[str]

    def _tables(self) -> Tables:
        return {f"{self.noun}s": lambda: table_of(self, self.kind)}

    def _headline(self) -> str:
        return counted(len(self), self.noun)
