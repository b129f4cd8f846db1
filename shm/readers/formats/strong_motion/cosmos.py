"""The COSMOS strong-motion format, version 1.20: a text header, a header of integers, one of reals, and data.

Positions in the headers count from 1, as in the format's description.
"""

import re
from collections.abc import Sequence

from shm.readers.formats.strong_motion import fields
from shm.readers.formats.strong_motion.fields import Component
from shm.readers.options import Reading
from shm.readers.traces import Trace
from shm.records import Floats
from shm.unit_names import clean_unit

_TITLE = re.compile(r"(?i).{0,40}\(Format v01\.\d+ with")
_INTEGERS = re.compile(r"(?i)\s*(\d{1,4}) +Integer.header values")
_REALS = re.compile(r"(?i)\s*(\d{1,4}) +Real.header values")
_DATA = re.compile(r"(?i)\s*(\d{1,9}) [^|]{0,40}\bpts\b.*?units *= *([^\s(,]+)")
_STATION = re.compile(r"(?i)Code: *([\w-]+)")
_LOCATION = re.compile(r"(?i)Location: *([^\n]*)")
_CHANNEL_NUMBER, _AZIMUTH = 50, 54
#: Of this series in milliseconds, and of the raw record in seconds.
_INTERVAL_MS, _RAW_INTERVAL_S = 62, 34
_ORIENTATIONS = {
    **{400: "Up", 401: "Down", 402: "Vert", 500: "Radl", 501: "Tran"},
    **{600: "Long", 601: "Tang", 700: "H1", 701: "H2"},
}
_RANKS = {"corrected": fields.CORRECTED, "uncorrected": fields.UNCORRECTED, "raw": fields.RAW}


def components(lines: Sequence[str], reading: Reading) -> list[Component]:
    titles = [at for at, line in enumerate(lines) if _TITLE.match(line)]
    blocks = zip(titles, [*titles[1:], len(lines)], strict=True)
    return [
        _component(lines, first, stop, reading)
        for first, stop in blocks
        if "spectra" not in lines[first].lower()
    ]


def _component(lines: Sequence[str], first: int, stop: int, reading: Reading) -> Component:
    def series(pattern: re.Pattern[str], start: int, what: str) -> tuple[re.Match[str], int, Floats]:
        for at in range(start, stop):
            if match := pattern.match(lines[at]):
                width = fields.field_width(lines[at])
                return match, at, fields.read_numbers(lines, at + 1, int(match[1]), width, reading)[0]
        raise fields.damaged(f"the channel that starts here has no {what}", first)

    _, text_end, integers = series(_INTEGERS, first, "header of integers")
    _, at, reals = series(_REALS, text_end, "header of reals")
    data, at, values = series(_DATA, at, "data")
    if len(integers) < _AZIMUTH or len(reals) < _INTERVAL_MS:
        raise fields.damaged("the headers are too short", text_end)
    stated_ms, header = reals[_INTERVAL_MS - 1], "\n".join(lines[first:text_end])
    rate = fields.rate_of(stated_ms / 1000 if stated_ms > 0 else reals[_RAW_INTERVAL_S - 1], at)
    number, azimuth = integers[_CHANNEL_NUMBER - 1], integers[_AZIMUTH - 1]
    # From 1001 on, an azimuth is relative to the structure or to the first channel.
    is_azimuth = 0 <= azimuth <= 360 or 1000 < azimuth <= 1360
    orientation = f"{azimuth % 1000:.0f}" if is_azimuth else _ORIENTATIONS.get(azimuth, "")
    name = fields.channel_name(f"{number:.0f}" if number > 0 else None, orientation)
    station, location = (
        match[1].strip() if (match := each.search(header)) else "" for each in (_STATION, _LOCATION)
    )
    rank = _RANKS.get(lines[first].split()[0].lower(), fields.INTEGRATED)
    trace = Trace(name, clean_unit(data[2]), values, rate, *fields.start_of(header))
    return Component(trace, "COSMOS", rank, station, location)
