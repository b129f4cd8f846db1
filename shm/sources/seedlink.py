"""SeedLink 3 and 4, one connection for each station. A packet's number is kept with its samples.

Packets may be miniSEED 2 or 3. If a version 4 server no longer holds the last stored packet, it is asked for
all that it has.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from shm.config import Bridge
from shm.config.monitoring.sources import SeedLinkSource
from shm.errors import InputError, ShmError
from shm.readers import records_from_stream
from shm.records import Record
from shm.sources.base import Sink, reason_of
from shm.sources.messages import SensorMap
from shm.times import iso, to_ns

_LAST_V3_NUMBER = 0xFFFFFF
_BEFORE_ANY_RING = "2000-01-01T00:00:00Z"
#: A version 4 server holds new packets to the start time too, and a reset clock's must get through.
_BEFORE_ANY_CLOCK = "1970-01-01T00:00:01Z"
#: A server says nothing of a station that it does not have. After so long without a sensor, the user is told.
_PATIENCE_S = 30.0


def inventory_of(bridge: Bridge, table: SeedLinkSource) -> Any:
    from shm.readers.formats.seismic import read_stationxml

    return read_stationxml(bridge.data_path(table.stationxml)) if table.stationxml else None


class SeedLinkFeed:
    def __init__(self, bridge: Bridge, table: SeedLinkSource, station: str) -> None:
        self.name = " ".join([f"seedlink {table.host}:{table.port}", station, *table.selectors])
        self._table, self._station, self._map = table, station, SensorMap(bridge)
        self._since = iso(to_ns(table.since, bridge.timezone)) if table.since else None
        self._inventory, self._has_sensors = inventory_of(bridge, table), False
        logging.getLogger("seedlink_client").setLevel(logging.ERROR)  # its failures are raised, and told here

    def run(self, sink: Sink, stop: threading.Event, once: bool) -> None:
        last = sink.positions().get("last")
        self._has_sensors = last is not None
        doubt = threading.Timer(_PATIENCE_S, self._warn_if_empty, [sink])
        try:
            with self._connection(stop, once) as client:
                doubt.start()
                self._ask(client, last, stop, once)
                for packet in client.collect(reconnect=False):
                    self._store(sink, packet)
                    sink.report(None)
        finally:
            doubt.cancel()
        if not once:
            raise ShmError("the server ended the stream")
        self._warn_if_empty(sink)

    def _warn_if_empty(self, sink: Sink) -> None:
        if not self._has_sensors:
            sink.warn("the server has sent no sensor's samples. Check stations, selectors and columns.")

    @contextmanager
    def _connection(self, stop: threading.Event, is_finite: bool) -> Iterator[Any]:
        from seedlink_client import SeedLink, SeedLinkError

        table, ended = self._table, threading.Event()
        wait_s = min(table.timeout, 30)
        idle_s = wait_s if is_finite else table.timeout
        client = SeedLink(table.host, table.port, wait_s, table.tls, idle_timeout=idle_s, dialup=is_finite)
        threading.Thread(target=_close_on_stop, args=(client, stop, ended), daemon=True).start()
        try:
            client.connect()
            yield client
        except SeedLinkError as error:
            raise ShmError(str(error)) from error
        finally:
            ended.set()
            client.close()

    def _ask(self, client: Any, last: dict[str, Any] | None, stop: threading.Event, once: bool) -> None:
        from seedlink_client import Protocol

        selectors, is_v3 = list(self._table.selectors), client.protocol is Protocol.V3
        if last is not None and is_v3:
            # With the time, a server that has lost its numbers can still find the place.
            number = -1 if last["number"] == _LAST_V3_NUMBER else last["number"]
            client.add_stream(self._station, selectors, number, timestamp=last["time"])
        elif last is not None and self._still_holds(last, stop):
            client.add_stream(self._station, selectors, last["number"])
        else:
            # Version 4 answers a number that has left its ring with new packets only. Ask for all.
            client.add_stream(self._station, selectors)
            since = self._since or (_BEFORE_ANY_RING if is_v3 else _BEFORE_ANY_CLOCK)
            client.set_timewindow(since, iso(time.time_ns()) if once and is_v3 else None)

    def _still_holds(self, last: dict[str, Any], stop: threading.Event) -> bool:
        """Whether the server, asked for the last stored packet, sends that one."""
        with self._connection(stop, is_finite=True) as client:
            client.add_stream(self._station, list(self._table.selectors), last["number"] - 1)
            for packet in client.collect(reconnect=False):
                try:
                    return packet.seqnum == last["number"] and last["time"] in (
                        None,
                        self._decode(packet.payload)[1],
                    )
                except InputError:
                    return packet.seqnum == last["number"]
        return False

    def _store(self, sink: Sink, packet: Any) -> None:
        position = {"number": packet.seqnum, "time": None}
        try:
            records, position["time"] = self._decode(packet.payload)
            sink.accept(records, {"last": position})
            self._has_sensors |= bool(records)
        except InputError as error:
            sink.refuse_message(bytes(packet.payload), reason_of(error))
            sink.accept((), {"last": position})

    def _decode(self, payload: bytes) -> tuple[list[Record], str | None]:
        from obspy import Trace, UTCDateTime
        from pymseed import MS3Record, sourceid2nslc

        try:
            parsed = MS3Record.parse(bytes(payload), unpack_data=True)
            start, code = iso(parsed.starttime), ".".join(sourceid2nslc(parsed.sourceid))
            if not (parsed.numsamples and parsed.samprate) or parsed.sampletype == "t":  # a log, or an event
                return [], start
            stats = {"sampling_rate": parsed.samprate, "starttime": UTCDateTime(ns=parsed.starttime)}
            trace = Trace(np.array(parsed.np_datasamples), stats)
        except Exception as error:  # of many types
            raise InputError(f"the packet is not miniSEED ({error})", "Have the server send that.") from None
        trace.id = code
        # A station also sends channels that are no sensor, such as its state of health.
        return self._map(records_from_stream([trace], stationxml=self._inventory), allow_none=True), start


def _close_on_stop(client: Any, stop: threading.Event, ended: threading.Event) -> None:
    """The client has no other way to be interrupted while it waits."""
    while not ended.wait(0.2):
        if stop.is_set():
            client.close()
