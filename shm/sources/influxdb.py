"""Polling InfluxDB with InfluxQL, which 1.x, 2.x and 3 all serve.

A query covers two days, and less where InfluxDB 3 refuses to read so many files. Series that are no sensor
may have any rate. Points dated over a minute ahead wait until their time.
"""

import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from shm.config import Bridge
from shm.config.monitoring.sources import InfluxSource
from shm.errors import InputError
from shm.readers.cells import without_markers
from shm.readers.options import Reading
from shm.records import Channel, Record
from shm.sources.base import Sink
from shm.sources.influx_client import Influx, TooWideError, quote_name
from shm.sources.messages import SensorMap
from shm.times import DAY, SECOND, even_runs, to_ns

#: Rows of each series in one answer.
_PAGE = 5000
#: The time that one query covers at first. It doubles over empty stretches, and halves where a server asks.
_FIRST_SPAN_NS, _LEAST_SPAN_NS = 2 * DAY, 60 * SECOND


class InfluxFeed:
    def __init__(self, bridge: Bridge, table: InfluxSource) -> None:
        tags = [f"{key}={value}" for key, value in sorted(table.tags.items())]
        self.name = " ".join([f"influxdb {table.url} {table.database} {table.measurement}", *tags])
        self._table, self._influx, self._map = table, Influx(table), SensorMap(bridge)
        self._since_ns = to_ns(table.since, bridge.timezone) - 1 if table.since else 0

    def run(self, sink: Sink, stop: threading.Event, once: bool) -> None:
        saved, lookback_ns = sink.positions(), round(self._table.lookback * SECOND)
        newest, swept = saved.get("newest", self._since_ns), saved.get("swept", self._since_ns)
        next_sweep = 0.0
        while not stop.is_set():
            # Now and then the recent past is read again, for points that were written late.
            is_sweep = time.monotonic() >= next_sweep
            cursor = max(swept - lookback_ns, self._since_ns) if is_sweep else newest
            horizon = time.time_ns() + 60 * SECOND  # a point from the future would hide the rest
            for records, reached in self._pages(cursor, horizon, stop):
                newest = max(newest, reached)
                if is_sweep and records:
                    swept = max(swept, reached)
                if records:
                    sink.accept(records, {"newest": newest, "swept": swept})
            if is_sweep:
                next_sweep = time.monotonic() + self._table.lookback / 2
            sink.report(None)
            if once:
                return
            stop.wait(self._table.poll)

    def _pages(
        self, after_ns: int, horizon_ns: int, stop: threading.Event
    ) -> Iterator[tuple[list[Record], int]]:
        """The points as sensors, each batch with the time of its last."""
        span_ns, is_first = _FIRST_SPAN_NS, after_ns == self._since_ns
        while after_ns < horizon_ns and not stop.is_set():
            until_ns = min(after_ns + span_ns, horizon_ns)
            try:
                records, reached, is_cut = self._page(after_ns, until_ns, is_first)
            except TooWideError:
                if (span_ns := (until_ns - after_ns) // 2) < _LEAST_SPAN_NS:
                    raise
                continue
            if reached > after_ns:
                yield records, reached
                span_ns, is_first = min(span_ns, _FIRST_SPAN_NS), False
            else:
                span_ns *= 2
            after_ns = reached if is_cut else until_ns

    def _page(self, after_ns: int, until_ns: int, is_first: bool) -> tuple[list[Record], int, bool]:
        """The next points as sensors, the time up to which they are complete, and whether more follow."""
        table = self._table
        values = {f"tag{number}": value for number, value in enumerate(table.tags.values())}
        where = "".join(
            f" AND {quote_name(key)}::tag = $tag{number}" for number, key in enumerate(table.tags)
        )
        found = self._influx.query(
            table.database,
            f"SELECT {quote_name(table.field) if table.channel_tag else '*'} FROM "
            f"{quote_name(table.measurement)} "
            f"WHERE time > {after_ns:d} AND time <= {until_ns:d}{where} GROUP BY * LIMIT {_PAGE}",
            values,
        )
        ends = [
            (series["values"][-1][0], len(series["values"]) >= _PAGE or series.get("partial"))
            for series in found
        ]
        cut = [end for end, is_cut in ends if is_cut]
        reached = min(cut) if cut else max((end for end, _ in ends), default=after_ns)
        records: list[Record] = []
        extents: dict[str, list[tuple[int, int]]] = {}
        for series in found:
            mapped = self._map(self._records(series, reached), allow_none=True)
            if mapped:  # a slow series that is no sensor, such as a battery's, is of no concern
                self._check_rate(series)
            _refuse_mixing(extents, mapped, series["values"][0][0], series["values"][-1][0])
            records += mapped
        if found and not records and not cut and is_first:
            self._map(self._records(found[0], reached))  # raises, with the nearest name
        return records, reached, bool(cut)

    def _records(self, series: dict[str, Any], until_ns: int) -> Iterator[Record]:
        table = self._table
        stamps, *columns = zip(*series["values"], strict=True)
        names = (
            [series.get("tags", {}).get(table.channel_tag, "")]
            if table.channel_tag
            else series["columns"][1:]
        )
        channels = {
            name: without_markers(np.array(column, dtype=float), name, Reading())
            for name, column in zip(names, columns, strict=True)
            if {float, int} & set(map(type, column))
        }
        times = np.array(stamps, np.int64)
        for first, stop in even_runs(times[times <= until_ns], table.rate):
            parts = tuple(Channel(name, values[first:stop]) for name, values in channels.items())
            yield Record(parts, table.rate, int(times[first]))

    def _check_rate(self, series: dict[str, Any]) -> None:
        rate = self._table.rate
        steps = np.diff([row[0] for row in series["values"]]) * (rate / SECOND)
        if len(steps) >= 50 and abs((usual := float(np.median(steps))) - 1) > 0.3:
            cause = f"the points come at {rate / usual:.4g} Hz, not at {rate:g} Hz"
            raise InputError(cause, "Correct rate under [[sources]].")


def _refuse_mixing(
    extents: dict[str, list[tuple[int, int]]], records: list[Record], first: int, last: int
) -> None:
    """Two series with the same field at the same time are two loggers, and perhaps two bridges."""
    for name in {name for record in records for name in record.names}:
        if any(first <= end and start <= last for start, end in extents.setdefault(name, [])):
            raise InputError(
                f"several series hold sensor '{name}'", "Choose one with tags under [[sources]]."
            )
        extents[name].append((first, last))
