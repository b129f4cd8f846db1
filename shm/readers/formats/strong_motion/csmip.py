"""The California Strong Motion Instrumentation Program's Volume 2 and evenly spaced Volume 1 files.

The number of header lines has changed over the years, so each series is found by the line that announces it.
"""

import re
from collections.abc import Sequence

from shm.readers.formats.strong_motion import fields
from shm.readers.formats.strong_motion.fields import NUMBER, Component
from shm.readers.options import Reading
from shm.readers.traces import Trace
from shm.unit_names import clean_unit

_CORRECTED = re.compile(
    rf"(?i)\s*(\d{{1,9}}) points of accel data equally spaced at +({NUMBER}) +sec"
    r"\W*(?:(?:in|units:?) +([\w/^]+))?"
)
_UNCORRECTED = re.compile(
    rf"(?i)\s*(\d{{1,9}}) accelerogram points at +({NUMBER}) +pts/sec in units of +([\w/]+)"
)
_TITLE = re.compile(r"(?i)\s*(un)?corrected accelerogram")
_CHANNEL = re.compile(r"(?im)\bchan +(\d{1,4}): *(\d+ *deg|[\w-]*)")
_STATION_CHANNEL = re.compile(r"(?i)\(sta chn: *(\d{1,4})\)")
_STATION = re.compile(r"(?i)station no\. *(\w+)")
_LOCATION = re.compile(r"(?i)location: *([^\n]*)")
#: Volume 2 has always had eight fields of ten characters, in cm/s^2.
_WIDTH, _UNIT = 10, "cm/s^2"


def components(lines: Sequence[str], reading: Reading) -> list[Component]:
    found, title, at = [], None, 0
    while at < len(lines):
        if title is None and _TITLE.match(lines[at]):
            title = at
        match = _CORRECTED.match(lines[at]) or _UNCORRECTED.match(lines[at])
        if not match:
            at += 1
            continue
        if title is None:
            raise fields.damaged("a series has no header", at)
        header, is_corrected = "\n".join(lines[title:at]), match.re is _CORRECTED
        step = fields.to_float(match[2])
        rate = fields.rate_of(step if is_corrected or not step else 1 / step, at)
        width = fields.field_width(lines[at]) or (_WIDTH if is_corrected else None)
        values, at = fields.read_numbers(lines, at + 1, int(match[1]), width, reading)
        trace = Trace(_name(header), clean_unit(match[3] or _UNIT), values, rate, *fields.start_of(header))
        station, location = (_first(pattern, header) for pattern in (_STATION, _LOCATION))
        kind = ("CSMIP V2", fields.CORRECTED) if is_corrected else ("CSMIP V1", fields.UNCORRECTED)
        found.append(Component(trace, *kind, station, location))
        title = None
    if found and title is not None:
        reading.warn(
            "cut", "The file is cut short or damaged in a channel's header, and that channel is lost."
        )
    return found


def _first(pattern: re.Pattern[str], header: str) -> str:
    return match[1].strip() if (match := pattern.search(header)) else ""


def _name(header: str) -> str:
    """A station with several recorders numbers its channels apart from theirs."""
    match = _CHANNEL.search(header)
    number = _first(_STATION_CHANNEL, header) or (match[1] if match else "")
    return fields.channel_name(int(number) if number else None, match[2] if match else "")
