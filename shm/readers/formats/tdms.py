"""NI TDMS files, through npTDMS.

Scaled waveforms are aligned by their UTC starts. Channels beside a time channel are read too. A name that two
groups share becomes `group/name`. Appended captures keep the gaps between them. A scale that cannot be
applied is an error. Of a file that is cut short, the whole samples are read.
"""

import logging
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from shm.errors import InputError
from shm.readers import limits
from shm.readers.cells import without_markers
from shm.readers.clock.columns import is_time_name
from shm.readers.clock.grid import round_rate
from shm.readers.formats.arrays import table_of
from shm.readers.formats.tdms_segments import Capture, find_captures
from shm.readers.headings import Heading, require_name, split_headings
from shm.readers.opening import Content, parsing
from shm.readers.options import Reading
from shm.readers.tables import Logged
from shm.readers.traces import Trace, chosen, line_up, traces_of
from shm.records import Floats
from shm.times import SECOND

log_manager.set_level(logging.ERROR)  # what it would print is told as a warning here
_KNOWN_SCALES = {
    *("Linear", "Polynomial", "Table", "Add", "Subtract", "AdvancedAPI"),
    *("RTD", "Strain", "Thermistor", "Thermocouple"),
}
_RAW_INPUT = 0xFFFFFFFF
#: A computer stamps the blocks of one acquisition to within this.
_JITTER_NS = 2_000_000


def read(content: Content, reading: Reading) -> list[Logged]:
    with parsing("TDMS"), content.seekable() as stream, TdmsFile.open(stream) as file:
        groups = {group.name: group for group in file.groups()}
        if reading.sheet is not None:
            groups = {name: groups[name] for name in [require_name(reading.sheet, list(groups), "group")]}
        held = [
            channel
            for group in groups.values()
            for channel in group.channels()
            if len(channel) and channel.dtype.kind in "iufbM"
        ]
        split = [split_headings([channel.name], [_unit(channel)])[0] for channel in held]
        uses = Counter(name for name, _ in split)
        headings = {
            channel.path: Heading(f"{channel.group_name}/{name}" if uses[name] > 1 else name, unit)
            for channel, (name, unit) in zip(held, split, strict=True)
        }
        times = [
            channel
            for channel in held
            if channel.dtype.kind == "M" or (is_time_name(channel.name) and not _is_waveform(channel))
        ]
        signals = {
            headings[channel.path].name: channel
            for channel in held
            if not any(channel is time for time in times)
        }
        wanted = [signals[name] for name in chosen(list(signals), reading)]
        limits.check_values(sum(map(len, wanted)))
        if file.file_status.incomplete_final_segment or _has_stray_end(content):
            reading.warn(
                "cut", "The file is cut short in its last segment. The whole samples before the cut are read."
            )
        traces, captures = [], {} if reading.ignores_times else find_captures(content)
        for channel in wanted:
            clocks = [time for time in times if time.group_name == channel.group_name]
            values = _scaled(channel, [groups[channel.group_name].properties, file.properties])
            own = captures.get(channel.path, [])
            traces += _traces(channel, values, headings[channel.path], clocks, own, reading)
    return line_up(traces, reading)


def _has_stray_end(content: Content) -> bool:
    """Whether the file ends inside a segment's lead-in or metadata, which npTDMS passes over."""
    if content.is_packed:
        return False
    position = 0
    with content.open() as stream:
        while len(lead := stream.read(28)) == 28:
            position += 28 + int.from_bytes(lead[12:20], "big" if lead[4] & 64 else "little")
            stream.seek(min(position, content.size))
    return position != content.size


def _unit(channel: Any) -> str | None:
    unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    return None if unit is None else str(unit)


def _is_waveform(channel: Any) -> bool:
    return channel.properties.get("wf_increment", 0) > 0


def _scaled(channel: Any, inherited: list[Any]) -> Floats:
    """The values in the channel's unit. Of a scale that it does not know, npTDMS gives the raw values."""
    values = np.asarray(channel[:], dtype=np.float64)
    for properties in (channel.properties, *inherited):
        kinds = [kind for key, kind in properties.items() if re.fullmatch(r"NI_Scale\[\d+\]_Scale_Type", key)]
        if not kinds or properties.get("NI_Scaling_Status") == "scaled":
            continue
        if kinds == ["Reciprocal"] and properties.get("NI_Scale[0]_Reciprocal_Input_Source") == _RAW_INPUT:
            return np.divide(1, values, out=np.full(len(values), np.nan), where=values != 0)
        if unknown := [kind for kind in kinds if kind not in _KNOWN_SCALES]:
            raise InputError(
                f"'{channel.name}' has a scale of the kind '{unknown[0]}', which cannot be applied",
                "Save it with scaled values in LabVIEW or DIAdem, or choose other channels with --channels.",
            )
        break
    return values


def _traces(
    channel: Any,
    values: Floats,
    heading: Heading,
    clocks: list[Any],
    captures: list[Capture],
    reading: Reading,
) -> list[Trace]:
    properties = channel.properties
    # LabVIEW writes an interval of 1 for a signal that has no timing.
    is_timed = _is_waveform(channel) and not (properties["wf_increment"] == 1 and (clocks or reading.rate))
    if clocks and not is_timed and not reading.ignores_times:
        count = min(len(values), len(clocks[0]))
        if count < max(len(values), len(clocks[0])):
            reading.warn(
                f"length {heading.name}",
                f"'{heading.name}' and its times differ in length; {count} samples are read.",
            )
        clock = split_headings([clocks[0].name], [_unit(clocks[0])])[0]
        alone = replace(reading, channels=(heading.name,), time_column=clock.name)
        logged = table_of([clock, heading], [clocks[0][:count], values[:count]], alone).whole()
        return traces_of(logged.record, logged.elapsed_s)
    if str(properties.get("wf_xunit_string", "s")).lower() == "hz":
        raise InputError(f"'{heading.name}' is a spectrum", "Choose the time histories with --channels.")
    rate = round_rate(1 / properties["wf_increment"], 1e-12) if is_timed else reading.required_rate()
    start = properties.get("wf_start_time")
    is_calendar = isinstance(start, np.datetime64) and start > np.datetime64("1971")
    start_ns = int(start.astype("M8[ns]").astype(np.int64)) if is_calendar else 0
    offset_ns = round(properties.get("wf_start_offset", 0) * SECOND)
    values = without_markers(values, heading.name, reading)
    whole = Trace(*heading, values, rate, start_ns + offset_ns, bool(is_calendar))
    return _parted(whole, captures, reading) if is_timed and len(captures) > 1 else [whole]


def _parted(whole: Trace, captures: list[Capture], reading: Reading) -> list[Trace]:
    """A trace for each capture that was appended after a pause, or at another rate."""
    firsts: list[int] = []
    parts: list[Trace] = []
    for capture in captures:
        rate = round_rate(1 / capture.interval_s, 1e-12) if capture.interval_s > 0 else whole.rate
        start_ns = capture.start_ns if whole.is_calendar else capture.offset_ns
        if parts:
            expected_ns = parts[-1].start_ns + round((capture.first - firsts[-1]) * SECOND / parts[-1].rate)
            slack_ns = max(SECOND / rate, _JITTER_NS)
            if start_ns < expected_ns - slack_ns:
                text = f"A segment of '{whole.name}' starts before the last one ends, and is put after it."
                reading.warn("segments", text)
            if start_ns < expected_ns + slack_ns:
                if rate == parts[-1].rate:
                    continue
                start_ns = expected_ns
        firsts.append(capture.first)
        parts.append(replace(whole, rate=rate, start_ns=start_ns))
    pieces = np.split(whole.values, firsts[1:])
    return [replace(part, values=values) for part, values in zip(parts, pieces, strict=True)]
