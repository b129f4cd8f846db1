"""The PEER ground-motion database's AT2, VT2 and DT2 files: four lines of header, and one wrapped series."""

import re
from collections.abc import Sequence

from shm.readers.formats.strong_motion import fields
from shm.readers.formats.strong_motion.fields import NUMBER, Component
from shm.readers.options import Reading
from shm.readers.traces import Trace
from shm.unit_names import clean_unit

_SIZE = re.compile(
    rf"(?i)NPTS *= *(\d{{1,9}})[ ,]+DT *= *({NUMBER})|^\s*(\d{{1,9}})[ ,]+({NUMBER}) +NPTS\W+DT"
)
_UNIT = re.compile(r"(?i)UNITS OF +([\w/^]+)")
_HEADER_LINES = 4


def components(lines: Sequence[str], reading: Reading) -> list[Component]:
    at = next((at for at, line in enumerate(lines[: 2 * _HEADER_LINES]) if _SIZE.search(line)), 0)
    size, unit = _SIZE.search(lines[at]), _UNIT.search(lines[at - 1])
    if at < 2 or not size or not unit:
        raise fields.damaged("the header does not give the unit, the number of points and the time step", at)
    count, step = filter(None, size.groups())
    rate = fields.rate_of(fields.to_float(step), at)
    values, _ = fields.read_numbers(lines, at + 1, int(count), None, reading)
    # The event, its date, the station and the component, which older files follow with their source.
    station, _, component = re.sub(r"\([^()]*\)\s*$", "", lines[at - 2]).rpartition(",")
    trace = Trace(
        fields.channel_name(None, component[:20] if station else ""), clean_unit(unit[1]), values, rate
    )
    rank = fields.CORRECTED if "accel" in lines[at - 1].lower() else fields.INTEGRATED
    return [Component(trace, "PEER", rank, station.strip())]
