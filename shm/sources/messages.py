"""Messages of samples: JSON, or the content of any data file."""

import json
import re
import struct
import tempfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from itertools import starmap
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from shm.config import Bridge
from shm.errors import InputError
from shm.readers import ReadOptions, limits, map_sensors, read_all
from shm.readers.cells import without_markers
from shm.readers.headings import clean_unit
from shm.readers.options import Reading
from shm.records import Channel, Floats, Record, unit_label
from shm.sources.base import Sink
from shm.sources.salvage import Salvage
from shm.sources.stretches import Stretch
from shm.times import DAY, LATEST, SECOND, RepeatedHourError, to_ns

MESSAGE_BYTES = 16 * 2**20
UNPACKED_BYTES = 64 * 2**20
#: A list of packets, each with a table of lists, is four deep. The rest is room for what a logger adds.
MOST_NESTING = 32
#: No logger's mark for a missing value is nearer zero.
_LEAST_MARKER = 999
#: A wider packet is mapped the long way, since its plan would take much memory.
_MOST_PLANNED = 512
_FORM = 'Send {"start": "2026-05-01T08:30:00Z", "rate": 100, "channels": {"A1": [0.01, 0.02]}}.'
_NO_MARKS = bytes(set(range(256)) - set(b'[]{}"\\'))
_KIND_OF_CHANNEL = attrgetter(*(field.name for field in fields(Channel) if field.name != "values"))
_HEADER_KEYS = ("start", "time", "rate", "units")


class TooLargeError(InputError):
    def __init__(self, most: int = MESSAGE_BYTES, how: str = "is") -> None:
        super().__init__(f"the message {how} over the limit of {most // 2**20} MB", "Send shorter ones.")


@dataclass(frozen=True)
class _Plan:
    """How the channels of one kind of packet give sensors: a constant, plus a multiple of each column."""

    sensors: Record
    terms: list[tuple[float, list[tuple[int, float]]]]

    @classmethod
    def learnt(cls, bridge: Bridge, record: Record) -> "_Plan":
        """Units and gains are linear, so mapping zero and each column's one shows all that mapping does."""
        ones = np.eye(len(record.channels), len(record.channels) + 1, 1)
        probe = tuple(
            replace(channel, values=row) for channel, row in zip(record.channels, ones, strict=True)
        )
        sensors = map_sensors(bridge, replace(record, channels=probe, warnings=()), allow_none=True)
        terms = []
        for sensor in sensors.channels:
            constant, weights = sensor.values[0], sensor.values[1:] - sensor.values[0]
            terms.append((float(constant), [(int(at), float(weights[at])) for at in np.flatnonzero(weights)]))
        return cls(sensors, terms)

    def __call__(self, record: Record) -> Record:
        channels = []
        for sensor, (constant, terms) in zip(self.sensors.channels, self.terms, strict=True):
            (at, weight), *others = terms
            values = record.channels[at].values
            values = values if weight == 1 else values * weight
            values = values + constant if constant else values
            for at, weight in others:
                values = values + record.channels[at].values * weight
            channels.append(Channel(sensor.name, values, sensor.quantity, sensor.unit))
        return replace(record, channels=tuple(channels), warnings=(*record.warnings, *self.sensors.warnings))


class SensorMap:
    """Turns a logger's channels into the bridge's sensors, and remembers how for each kind of packet."""

    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._plans: dict[tuple[object, ...], _Plan] = {}

    def __call__(self, records: Iterable[Record], *, allow_none: bool = False) -> list[Record]:
        listed = list(records)
        mapped = [record for record in map(self._map, listed) if record.channels]
        if listed and not mapped and not allow_none:
            map_sensors(self._bridge, listed[0])  # raises, with the nearest name
        return mapped

    def _map(self, record: Record) -> Record:
        kind = tuple(map(_KIND_OF_CHANNEL, record.channels))
        if kind not in self._plans:
            if len(record.channels) > _MOST_PLANNED or len(self._plans) >= limits.CHANNELS:
                return map_sensors(self._bridge, record, allow_none=True)
            self._plans[kind] = _Plan.learnt(self._bridge, record)
        return self._plans[kind](record)


def sensors_in(content: bytes, options: ReadOptions, sensors: SensorMap, sink: Sink) -> list[Record]:
    """A message as records of the bridge's sensors. What came before it settles a repeated hour."""
    records = []
    for stretch in _stretches(content, options):
        mapped = sensors([stretch.record], allow_none=True)
        records += sink.settle(mapped, stretch.later_ns) if stretch.later_ns else mapped
    return records or sensors(stretch.record for stretch in _stretches(content, options))


def check_dates(records: Iterable[Record]) -> None:
    """Such samples have been judged and quarantined. Their sender should still hear that it is broken."""
    if any(not -DAY <= (record.start_ns or 0) < LATEST for record in records):
        cause = "the samples are dated before 1970 or after 2115"
        raise InputError(cause, "Set the logger's clock, or check the unit of time.")


def _stretches(content: bytes, options: ReadOptions) -> list[Stretch]:
    try:
        return [Stretch(record) for record in decode(content, options)]
    except RepeatedHourError as error:
        return [
            Stretch(record, error.later_ns)
            for record in decode(content, {**options, "timezone": error.first_zone})
        ]


def decode(content: bytes, options: ReadOptions) -> list[Record]:
    """A message as records of the logger's channels."""
    if len(content) > MESSAGE_BYTES:
        raise TooLargeError
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content)
    if content.startswith((b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ")):
        raise InputError("the message is an archive or a workbook", "Send it plain, or packed with gzip.")
    if re.match(rb"(\xef\xbb\xbf)?\s*(\[\s*)?\{", content):
        return _from_json(content, options)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "message")
        path.write_bytes(content)
        try:
            return [replace(record, source="") for record in read_all(path, **options)]
        except InputError as error:
            error.file = None
            if isinstance(error, RepeatedHourError) or not (records := _salvaged(path, options)):
                raise
            return records


def _salvaged(path: Path, options: ReadOptions) -> list[Record]:
    try:
        return [
            replace(stretch.record, source="", warnings=tuple(found.warnings))
            for found in Salvage(path, 0, None, None, options, whole=True)
            for stretch in found.stretches
        ]
    except InputError:
        return []


def _unpacked(content: bytes) -> bytes:
    unpacker = zlib.decompressobj(wbits=31)
    try:
        plain = unpacker.decompress(content, UNPACKED_BYTES + 1)
    except zlib.error:
        plain = b""
    if len(plain) > UNPACKED_BYTES:
        raise TooLargeError(UNPACKED_BYTES, "unpacks to")
    if not unpacker.eof or unpacker.unused_data:
        raise InputError("the packed message is damaged, or has several parts", "Pack it again.")
    return plain


def _from_json(content: bytes, options: ReadOptions) -> list[Record]:
    _check_nesting(content)
    try:
        parsed = orjson.loads(content)
    except ValueError:
        try:
            parsed = json.loads(content)  # it also takes NaN, a byte-order mark and vast integers
        except ValueError as error:
            raise InputError(f"the message is not valid JSON ({error})", _FORM) from None
    return [_record(packet, options) for packet in (parsed if isinstance(parsed, list) else [parsed])]


def _check_nesting(content: bytes) -> None:
    marks = content.translate(None, _NO_MARKS)
    if b"\\" in marks:
        marks = re.sub(rb"\\.", b"", content, flags=re.DOTALL).translate(None, _NO_MARKS)
    brackets = np.frombuffer(b"".join(marks.split(b'"')[::2]), np.uint8)
    if (
        np.cumsum(np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1), dtype=np.int32).max(
            initial=0
        )
        > MOST_NESTING
    ):
        raise InputError(f"the message is nested over the limit of {MOST_NESTING} levels", _FORM)


def _record(packet: Any, options: ReadOptions) -> Record:
    if not isinstance(packet, dict):
        raise InputError("the list holds something other than packets", _FORM)
    channels, units = packet.get("channels"), packet.get("units", {})
    if channels is None:
        channels = {
            k: v for k, v in packet.items() if k not in _HEADER_KEYS and not isinstance(v, str | dict | bool)
        }
    if not (isinstance(channels, dict) and channels):
        raise InputError("the message has no channels", _FORM)
    limits.check_channels(len(channels))
    if not (isinstance(units, dict) and all(isinstance(unit, str) for unit in units.values())):
        raise InputError("units is not a table of texts", 'Write it as {"A1": "g"}.')
    rate: Any = packet.get("rate", options.get("rate"))
    if not _is_number(rate) or not 0 < rate <= SECOND:
        cause = "the message gives no sample rate" if rate is None else "rate is not a number of hertz"
        raise InputError(cause, "Give rate in the message, or under [[sources]].")
    reading = Reading(missing=tuple(str(marker) for marker in options.get("missing") or ()))
    table = _plain_table(list(channels.values())) if not reading.missing else None
    arrays = (
        [_values(name, given, reading) for name, given in channels.items()] if table is None else list(table)
    )
    columns = [
        Channel(k, values, None, unit_label(_unit(units.get(k))))
        for k, values in zip(channels, arrays, strict=True)
    ]
    if "channels" not in packet:  # a counter or a battery level beside the samples
        longest = max(len(column.values) for column in columns)
        columns = [column for column in columns if len(column.values) != 1 or longest == 1]
    start = _time(packet.get("start", packet.get("time")), options.get("timezone"))
    return Record(tuple(columns), float(rate), start, warnings=tuple(reading.warnings.values()))


_unit = lru_cache(maxsize=256)(clean_unit)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _plain_table(lists: list[Any]) -> Floats | None:
    """The usual packet at once: lists of equal length that hold only small numbers. None for any other."""
    if set(map(type, lists)) != {list} or len(set(map(len, lists))) != 1:
        return None
    try:
        table = np.frombuffer(b"".join(starmap(struct.Struct(f"{len(lists[0])}d").pack, lists)))
    except (struct.error, OverflowError):
        return None
    # True and false would pass for 1 and 0.
    suspects = np.flatnonzero((table == 0) | (table == 1)).tolist()
    length = len(lists[0])
    if any(isinstance(lists[at // length][at % length], bool) for at in suspects):
        return None
    return table.reshape(len(lists), length).copy() if np.abs(table).max(initial=0) < _LEAST_MARKER else None


def _values(name: str, given: Any, reading: Reading) -> Floats:
    listed = given if isinstance(given, list) else [given]
    if not set(map(type, listed)) <= {int, float, type(None)}:
        raise InputError(
            f"channel '{name}' holds something other than numbers", "Use null for a missing one."
        )
    try:
        values = np.array(listed, dtype=float)
    except OverflowError:
        raise InputError(f"channel '{name}' holds too large a number", "Check the logger.") from None
    if reading.missing or not np.abs(values).max(initial=0) < _LEAST_MARKER:
        return without_markers(values, name, reading)
    return values


def _time(value: Any, timezone: str | None) -> int:
    if isinstance(value, str):
        return to_ns(value, timezone)
    # Seconds, milli-, micro- or nanoseconds since 1970: only one of them gives a date from 2001 to 2096.
    for scale in (SECOND, 10**6, 10**3, 1) if _is_number(value) else ():
        if 1e18 <= value * scale < 4e18:
            return int(value) * scale + round((value - int(value)) * scale)
    if _is_number(value) and 0 <= value < 1e9:  # seconds, on a clock that was reset
        return round(value * SECOND)
    cause = "the message has no start time" if value is None else f"{value!r:.40} is not a time since 1970"
    raise InputError(cause, _FORM)


def encode(record: Record) -> bytes:
    """A record of a logger's channels as a JSON message."""
    channels: Mapping[str, Any] = {
        channel.name: np.where(np.isfinite(channel.values), channel.values, None).tolist()  # type: ignore[call-overload]
        for channel in record.channels
    }
    units = {channel.name: channel.unit for channel in record.channels if channel.unit}
    packet = {"start": record.start_ns, "rate": record.sample_rate_hz, "units": units, "channels": channels}
    return json.dumps(packet, separators=(",", ":")).encode()
