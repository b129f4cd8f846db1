"""HBM catman BIN files. The layout is the one that APReader (MIT) reads, which tests compare against.

Values of 2, 4 and 8 bytes are read, and an overflow is a missing sample. The comparison with APReader covers
2 and 8 bytes.
"""

import io
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from shm.readers import limits
from shm.readers.cells import without_overloads
from shm.readers.clock.columns import is_time_name
from shm.readers.clock.grid import round_rate
from shm.readers.headings import numbered
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import Logged
from shm.readers.traces import Trace, line_up
from shm.records import Floats
from shm.times import SECOND, SPREADSHEET_EPOCH, to_utc
from shm.unit_names import clean_unit, tidy

#: What catman stores when an input is out of range or not connected.
_OVERFLOW = -1e6
_STORED_AS = {0: "<f8", 1: "<f4", 2: "<u2"}
_STORAGE_BYTE = 140  # in a channel's extended header


@dataclass(frozen=True)
class _Header:
    name: str
    unit: str | None
    length: int
    is_numeric: bool
    #: The bytes of one sample that is not a number.
    width: int
    start_day: float
    interval_ms: float
    dtype: str

    @property
    def is_time(self) -> bool:
        return self.unit == "s" and is_time_name(self.name)


class _Fields(io.BytesIO):
    def number(self, code: str) -> Any:
        return struct.unpack(f"<{code}", self.read(struct.calcsize(code)))[0]

    def text(self, length_code: str = "h") -> str:
        return tidy(self.read(max(self.number(length_code), 0)).decode("cp1252", "replace"))


def read(content: Content, reading: Reading) -> list[Logged]:
    fields = _Fields(content.whole())
    with parsing("catman"):
        headers = _headers(fields)
        channels = [(header, _values(fields, header, reading)) for header in headers if header.length > 0]
        signals = [
            (header, values) for header, values in channels if header.is_numeric and not header.is_time
        ]
        times = [(header, values) for header, values in channels if header.is_time and len(values) > 1]
        traces = []
        for name, (header, values) in zip(
            numbered([header.name for header, _ in signals]), signals, strict=True
        ):
            if (overflowed := values == _OVERFLOW).any():
                values = np.where(overflowed, np.nan, values)
                reading.warn(
                    f"overflow {name}",
                    f"'{name}' has {overflowed.sum()} overflows (-1000000), taken as missing.",
                )
            values = without_overloads(values, name, reading)
            own_times = [seconds for time, seconds in times if time.length == header.length]
            traces.append(
                Trace(
                    name,
                    header.unit,
                    values,
                    _rate(header, own_times, reading),
                    *_start(header, own_times, reading),
                )
            )
    return line_up(traces, reading)


def _headers(fields: _Fields) -> list[_Header]:
    fields.number("h")  # the version
    data_offset = fields.number("i")
    for _ in range(33):  # a comment, and reserved strings
        fields.text()
    count = fields.number("h")
    limits.check_channels(count)
    fields.seek(4 * (count + 2), io.SEEK_CUR)
    headers = [_header(fields) for _ in range(count)]
    fields.seek(data_offset)
    return headers


def _header(fields: _Fields) -> _Header:
    fields.number("h")
    length, name, unit, _ = fields.number("i"), fields.text(), fields.text(), fields.text()
    kind, width, _ = fields.number("h"), fields.number("h"), fields.number("d")
    extended = fields.read(fields.number("i"))
    start_day, interval_ms = struct.unpack_from("<dd", extended)
    dtype = _STORED_AS[extended[_STORAGE_BYTE] if len(extended) > _STORAGE_BYTE else 0]
    fields.seek(2, io.SEEK_CUR)  # the scaling, already applied to the values
    fields.seek(8 * fields.number("B") + 2, io.SEEK_CUR)
    fields.text()  # a formula
    fields.text("i")  # the sensor's description
    return _Header(name, clean_unit(unit), length, kind == 0, width, start_day, interval_ms, dtype)


def _values(fields: _Fields, header: _Header, reading: Reading) -> Floats:
    if not header.is_numeric:
        fields.seek(header.length * header.width, io.SEEK_CUR)
        return np.empty(0)
    low, high = (fields.number("d"), fields.number("d")) if header.dtype == "<u2" else (0.0, 0.0)
    size = np.dtype(header.dtype).itemsize
    raw = fields.read(header.length * size)
    values = np.frombuffer(raw, header.dtype, len(raw) // size).astype(np.float64)
    if len(values) < header.length:
        reading.warn("cut", f"The file is cut short in '{header.name}'. The channels after it are lost.")
    return values * ((high - low) / 32767) + low if header.dtype == "<u2" else values


def _rate(header: _Header, times: list[Floats], reading: Reading) -> float:
    stated = round_rate(1000 / header.interval_ms, 1e-7) if header.interval_ms > 0 else None
    if not times or (seconds := times[0])[-1] <= seconds[0]:
        return stated or reading.required_rate()
    timed = (len(seconds) - 1) / (seconds[-1] - seconds[0])
    if stated and abs(timed / stated - 1) < 1e-4:
        return stated
    reading.warn(
        "clock",
        f"The time channel has pauses or another rate than the header. Its mean of {timed:.6g} Hz is used.",
    )
    return float(timed)


def _start(header: _Header, times: list[Floats], reading: Reading) -> tuple[int, bool]:
    """The amplifier's own clock where it was recorded, as it is in UTC; otherwise the computer's."""
    for seconds in times:
        if 6e8 < seconds[0] < 4e9:
            return round(seconds[0] * 1e6) * 1000, True
    if not 0 < (days := header.start_day - SPREADSHEET_EPOCH) < 50000:
        return 0, False
    return to_utc(round(days * 86400e3) * SECOND // 1000, reading.zone), True
