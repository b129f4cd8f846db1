"""Frequencies and temperatures over time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from shm.errors import InputError, listed
from shm.notebook import Result, Tables, counted, dated
from shm.records import Floats, as_numbers
from shm.times import Times, as_times, iso


@dataclass(frozen=True, eq=False)
class FrequencyHistory(Result, figures="figures.drift.measured_plates"):
    """Columns of frequencies in hertz and temperatures in degrees Celsius, with NaN for a missing value.

    `times_ns` are UTC nanoseconds since 1970, at any spacing and in any order. Dates are converted,
    such as a pandas index.
    """

    times_ns: Times
    frequencies: Mapping[str, Floats]
    temperatures: Mapping[str, Floats] = field(default_factory=dict)
    source: str = ""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "times_ns", as_times(self.times_ns))
        for kind in ("frequencies", "temperatures"):
            columns = {str(name): as_numbers(column) for name, column in getattr(self, kind).items()}
            object.__setattr__(self, kind, columns)
        if not self.frequencies:
            raise InputError("there is no column of frequencies", "Give one for each mode.", file=self.source)
        for name, column in (*self.frequencies.items(), *self.temperatures.items()):
            if len(column) != len(self.times_ns):
                cause = f"'{name}' has {len(column)} values for {len(self.times_ns)} times"
                raise InputError(cause, "Fill missing values with NaN.", file=self.source)

    def in_order(self) -> "FrequencyHistory":
        """One row for each time, in order. Where rows share a time, each column keeps its first value."""
        times, rows = np.unique(np.asarray(self.times_ns, dtype=np.int64), return_inverse=True)

        def gathered(column: Floats, least: float) -> Floats:
            values, merged = np.asarray(column, dtype=float), np.full(len(times), np.nan)
            valid = np.flatnonzero(np.isfinite(values) & (values > least))
            places, first = np.unique(rows[valid], return_index=True)
            merged[places] = values[valid[first]]
            return merged

        return FrequencyHistory(
            times,
            # Loggers write 0 or -1 for a mode that was not found.
            {name: gathered(column, 0.0) for name, column in self.frequencies.items()},
            {name: gathered(column, -np.inf) for name, column in self.temperatures.items()},
            self.source,
            self.warnings,
        )

    def rows(self, which: slice) -> "FrequencyHistory":
        return FrequencyHistory(
            self.times_ns[which],
            {name: column[which] for name, column in self.frequencies.items()},
            {name: column[which] for name, column in self.temperatures.items()},
            self.source,
            self.warnings,
        )

    def table(self, columns: Mapping[str, Floats], names: Sequence[str]) -> Floats:
        """The named columns side by side, all NaN for one that is absent."""
        table = np.full((len(self.times_ns), len(names)), np.nan)
        for index, name in enumerate(names):
            table[:, index] = columns.get(name, np.nan)
        return table

    def _headline(self) -> str:
        extent = (
            f" from {iso(self.times_ns.min())} to {iso(self.times_ns.max())}" if len(self.times_ns) else ""
        )
        names = listed([*self.frequencies, *self.temperatures])
        return f"{counted(len(self.times_ns), 'row')}{extent}, of {names}"

    def _tables(self) -> Tables:
        return {"history": lambda: dated(self.times_ns, {**self.frequencies, **self.temperatures})}


def patterns(present: NDArray[np.bool_]) -> Iterable[tuple[NDArray[np.bool_], NDArray[np.intp]]]:
    """Each different row of `present` that has a True in it, with the numbers of the rows that equal it."""
    if not present.size:
        return
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    _, first, kinds = np.unique(
        packed.view(f"V{packed.shape[1]}")[:, 0], return_index=True, return_inverse=True
    )
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    yield from ((present[row], rows) for row, rows in zip(first, groups, strict=True) if present[row].any())
