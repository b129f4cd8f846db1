"""Stored waveforms and results as CSV, Parquet or miniSEED, in bounded memory."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np
import pyarrow as pa

from shm.config import Bridge
from shm.errors import InputError, suggest
from shm.files import as_cell, replacing
from shm.notebook import Result
from shm.store.export_tables import TABLES, TIME
from shm.store.series import Series, in_order
from shm.store.store import Store, open_store
from shm.times import SECOND, bounds, even_runs, to_ns
from shm.units import SI_UNITS

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".mseed": "mseed", ".miniseed": "mseed"}
_BLOCK_VALUES = 2_000_000
_INSTRUMENTS = {"acceleration": "N", "velocity": "H", "strain": "S", "temperature": "K", "rotation": "A"}
_ORIENTATIONS = {"vertical": "Z", "longitudinal": "1", "lateral": "2"}


@dataclass(frozen=True)
class Exported(Result):
    #: For miniSEED: samples.
    rows: int
    #: For miniSEED: each sensor's NET.STA.LOC.CHA.
    codes: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def export(
    bridge: Bridge,
    path: str | PathLike[str],
    *,
    what: str = "waveforms",
    sensors: Sequence[str] | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
) -> Exported:
    """Write a range of a bridge's store to a file, whose ending gives the format.

    Waveforms have a row for each time at which any chosen sensor has a sample, so a gap has none. Windows
    have a row for each sensor and window, and modes for each mode and window, with the temperature and the
    control chart. miniSEED holds 64-bit floats. In CSV, text that starts with =, +, -, @, a tab or a carriage
    return gets a ' in front, so that a spreadsheet does not run it.
    """
    target = Path(path)
    kind = _FORMATS.get(target.suffix.lower())
    if kind is None:
        raise InputError("the name gives no format", "End it in .csv, .parquet or .mseed.", file=target)
    if what != "waveforms" and what not in TABLES:
        raise InputError(f"'{what}' cannot be exported", suggest(what, ["waveforms", *TABLES]))
    if kind == "mseed" and what != "waveforms":
        raise InputError("miniSEED holds only waveforms", "End the name in .csv or .parquet.", file=target)
    span = bounds(*(None if edge is None else to_ns(edge, bridge.timezone) for edge in (start, end)))
    if span[1] <= span[0]:
        raise InputError("the range ends before it starts", "Exchange --start and --end.")
    with open_store(bridge) as store:
        if store.folder.resolve() in target.resolve().parents:
            raise InputError("this is inside the store", "Write it elsewhere.", file=target)
        stored = store.waveforms.sensors()
        names = list(dict.fromkeys(sensors or (name for name in stored if stored[name].first_ns is not None)))
        for name in names:
            store.waveforms.number_of(name)
        with replacing(target) as scratch:
            codes = _codes(bridge, store, names) if kind == "mseed" else {}
            if kind == "mseed":
                rows = _write_mseed(scratch, _blocks(store, names, *span), codes)
            else:
                tables = (_waveforms if what == "waveforms" else TABLES[what])(store, names, *span)
                rows = (_write_csv if kind == "csv" else _write_parquet)(scratch, tables)
            if not rows and what == "waveforms":
                raise InputError("there are no samples in that range", "`shm status` shows what is stored.")
    return Exported(rows, codes, () if rows else (f"There are no {what} in that range.",))


def _blocks(store: Store, names: list[str], start: int, end: int) -> Iterator[dict[str, list[Series]]]:
    stored = store.waveforms.sensors()
    fastest = store.database.value("SELECT max(rate_hz) FROM chunks") or 0
    rate = max([fastest, 1e-3, *(stored[name].rate_hz or 0 for name in names)])
    length = int(min(_BLOCK_VALUES / (rate * max(len(names), 1)), 1e7) * SECOND)
    while (first := store.waveforms.next_sample(names, start)) is not None and first < end:
        start = min(first + length, end)
        yield store.waveforms.series_by_rate(names, first, start)


def _waveforms(store: Store, names: list[str], start: int, end: int) -> Iterator[pa.Table]:
    """A row for each time at which any of the sensors has a sample."""
    stored = store.waveforms.sensors()
    headings = [f"{name} [{SI_UNITS[stored[name].quantity] or 'm/m'}]" for name in names]
    for block in _blocks(store, names, start, end):
        series = [in_order(block[name]) for name in names]
        times = series[0].times_ns
        for part in series[1:]:
            times = times if np.array_equal(times, part.times_ns) else np.union1d(times, part.times_ns)
        columns = [pa.array(times, TIME)]
        for part in series:
            values = np.full(len(times), np.nan)
            values[np.searchsorted(times, part.times_ns)] = part.values
            columns.append(pa.array(values, from_pandas=True))
        yield pa.table(columns, names=["time", *headings])


def _write_csv(path: Path, tables: Iterator[pa.Table]) -> int:
    import pyarrow.compute as pc
    import pyarrow.csv

    rows = 0
    with path.open("wb") as file:
        for number, table in enumerate(tables):
            if number == 0:
                csv.writer(heading := io.StringIO(), lineterminator="\n").writerow(
                    map(as_cell, table.column_names)
                )
                file.write(heading.getvalue().encode())
            has_text, columns = pa.string() in table.schema.types, []
            for column in table.columns:
                if column.type == pa.string():
                    column = pa.array(map(as_cell, column.to_pylist()), pa.string())
                elif column.type == TIME:
                    plain = column.cast(pa.timestamp("ns")).cast(pa.string())
                    column = pc.binary_join_element_wise(pc.replace_substring(plain, " ", "T"), "Z", "")
                columns.append(column)
            options = pyarrow.csv.WriteOptions(
                include_header=False, quoting_style="needed" if has_text else "none"
            )
            pyarrow.csv.write_csv(pa.table(columns, names=table.column_names), file, options)
            rows += len(table)
    return rows


def _write_parquet(path: Path, tables: Iterator[pa.Table]) -> int:
    import pyarrow.parquet as pq

    rows, first = 0, next(tables, pa.table({}))
    with pq.ParquetWriter(path, first.schema, compression="zstd") as writer:
        for table in chain([first], tables):
            writer.write_table(table)
            rows += len(table)
    return rows


def _codes(bridge: Bridge, store: Store, names: list[str]) -> dict[str, str]:
    """A sensor's own SEED code if it has one; or else its name as the station, if that fits."""
    stored = store.waveforms.sensors()
    codes: dict[str, str] = {}
    for name in names:
        sensor, rate = bridge.sensors.get(name), stored[name].rate_hz or 0
        logged = sensor.columns[0] if sensor and len(sensor.columns) == 1 else name
        band = "H" if rate >= 80 else "B" if rate >= 10 else "M" if rate > 1 else "L"
        channel = band + _INSTRUMENTS.get(stored[name].quantity, "Y")
        channel += _ORIENTATIONS[sensor.direction if sensor else "vertical"]
        code = logged if logged.count(".") == 3 else f"XX.{name}..{channel}"
        if (
            not re.fullmatch(r"\w{1,2}\.[A-Z\d]{1,5}\.\w{0,2}\.\w{3}", code, re.ASCII)
            or code in codes.values()
        ):
            code = f"XX.{stored[name].id:04d}.SN.{channel}"
        codes[name] = code
    return codes


def _write_mseed(path: Path, blocks: Iterator[dict[str, list[Series]]], codes: dict[str, str]) -> int:
    from obspy import Trace, UTCDateTime

    samples = 0
    with path.open("wb") as file:
        for block in blocks:
            for name, series in ((name, part) for name, parts in block.items() for part in parts):
                for first, stop in even_runs(series.times_ns, series.rate_hz):
                    trace = Trace(np.array(series.values[first:stop]), {"sampling_rate": series.rate_hz})
                    trace.id, trace.stats.starttime = codes[name], UTCDateTime(ns=int(series.times_ns[first]))
                    trace.write(
                        file, format="MSEED", encoding="FLOAT64", reclen=4096 if stop - first > 500 else 512
                    )
                    samples += stop - first
    return samples
