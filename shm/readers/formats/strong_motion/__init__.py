"""The text formats in which the records of instrumented bridges are published: CSMIP, COSMOS and PEER.

A record is one file, or a zip with a file for each channel. Its velocities and displacements are integrals of
its accelerations, so they are read only where there is nothing else.

The corrected accelerations are preferred. Channels are named by number and orientation, as `ch1_Up` or
`ch3_90deg`, and `shm inspect` gives their locations.
"""

import re
from dataclasses import replace

from shm.errors import InputError, listed
from shm.readers.cells import without_markers
from shm.readers.formats.strong_motion import cosmos, csmip, peer
from shm.readers.formats.strong_motion.fields import Component
from shm.readers.headings import numbered
from shm.readers.opening import Content, bundle_of
from shm.readers.options import Reading
from shm.readers.tables import Logged
from shm.readers.traces import line_up


def read(content: Content, reading: Reading) -> list[Logged]:
    components: list[Component] = []
    for name, member in (bundle_of(content) or {"": content}).items():
        try:
            components += _components(member, reading)
        except InputError as error:
            error.place = ", ".join(filter(None, (name, error.place))) or None
            raise
    if not components:
        raise InputError("the file holds no evenly spaced time series", "Download the record's V2 file.")
    best = min(component.rank for component in components)
    components = [component for component in components if component.rank == best]
    reading.notes["format"] = components[0].format
    if len(stations := list(dict.fromkeys(component.station for component in components))) > 1:
        cause = f"it holds the records of several stations or events: {listed(stations, 3)}"
        raise InputError(cause, "Name one file of the zip with --sheet, or pack each record separately.")
    traces = []
    for name, component in zip(numbered([each.trace.name for each in components]), components, strict=True):
        values = without_markers(component.trace.values, name, reading)
        traces.append(replace(component.trace, name=name, values=values))
        if component.location:
            reading.note(f"location {name}", f"'{name}' is at {component.location}.")
    return line_up(traces, reading)


def _components(content: Content, reading: Reading) -> list[Component]:
    text = content.whole().removeprefix(b"\xef\xbb\xbf").decode("latin-1").rstrip("\0\x1a")
    lines = re.split(r"\r*\n|\r", text)
    title = next(filter(str.strip, lines), "").lower()
    module = cosmos if "(format v01" in title else csmip if "corrected accelerogram" in title else peer
    return module.components(lines, reading)
