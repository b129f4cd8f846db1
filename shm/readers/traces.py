"""Stretches of single channels, each with its own start and rate, lined up as records.

Segments join if their rates agree and one starts within a sample of the other's end. What overlaps is kept
once. Channels are aligned to the nearest sample.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from shm.errors import InputError
from shm.readers import limits
from shm.readers.clock.grid import describe_gaps
from shm.readers.headings import require_name
from shm.readers.options import Reading
from shm.readers.tables import Logged
from shm.records import Channel, Floats, Record, unit_label
from shm.times import SECOND, show_time

#: Rates closer than this are one clock, measured twice.
_SAME_RATE = 2e-4
#: A stretch that starts within this many samples of where the last one ended continues it.
_JOINS = 0.95
#: Fewer samples are allowed the gaps of this many: captures that each carry a time may lie hours apart.
_SHORT_CAPTURES = 4000


@dataclass(frozen=True)
class Trace:
    name: str
    unit: str | None
    values: Floats
    rate: float
    #: UTC if `is_calendar`, and otherwise from any origin that the file's traces share.
    start_ns: int = 0
    is_calendar: bool = False
    quantity: str | None = None

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(len(self.values) * SECOND / self.rate)


@dataclass
class _Chain:
    """Traces of one channel with no gap between them, each with its first sample's place in the chain."""

    start_ns: int
    end_ns: int
    samples: int = 0
    parts: list[tuple[int, Trace]] = field(default_factory=list)


def chosen(names: Sequence[str], reading: Reading) -> list[str]:
    """The names that the user asked for, or all of them."""
    known = list(dict.fromkeys(names))
    limits.check_channels(len(known))
    if not known:
        raise InputError("the file holds no channel with samples", "Export the data again.")
    return [require_name(name, known, "channel") for name in reading.channels] or known


def line_up(traces: Iterable[Trace], reading: Reading) -> list[Logged]:
    """A record for each sample rate, the fastest first."""
    held = [trace for trace in traces if len(trace.values)]
    rank = {name: index for index, name in enumerate(chosen([trace.name for trace in held], reading))}
    groups: list[list[Trace]] = []
    for trace in sorted((trace for trace in held if trace.name in rank), key=lambda trace: -trace.rate):
        if not 1e-9 < trace.rate <= 1e9:
            raise InputError(f"'{trace.name}' has a sample rate of {trace.rate:g} Hz", "Export it again.")
        if not groups or trace.rate < groups[-1][0].rate * (1 - _SAME_RATE):
            groups.append([])
        groups[-1].append(trace)
    records = [_record(sorted(group, key=lambda trace: rank[trace.name]), reading) for group in groups]
    first = records[0].sample_rate_hz
    rate = reading.required_rate() if reading.ignores_times else reading.agreed_rate(first)
    return [Logged(record) for record in (replace(records[0], sample_rate_hz=rate), *records[1:])]


def _chains(traces: list[Trace]) -> list[_Chain]:
    chains: list[_Chain] = []
    for trace in sorted(traces, key=lambda trace: (trace.start_ns, -len(trace.values))):
        late = (trace.start_ns - chains[-1].end_ns) * trace.rate / SECOND if chains else np.inf
        if late >= _JOINS:
            chains.append(_Chain(trace.start_ns, trace.start_ns))
        chain = chains[-1]
        first = chain.samples if late > -_JOINS else max(chain.samples + round(late), 0)
        chain.parts.append((first, trace))
        if first + len(trace.values) > chain.samples:
            chain.samples, chain.end_ns = first + len(trace.values), trace.end_ns
    return chains


def _record(traces: list[Trace], reading: Reading) -> Record:
    is_calendar = any(trace.is_calendar for trace in traces)
    if is_calendar and (undated := [trace.name for trace in traces if not trace.is_calendar]):
        reading.warn("undated", f"No start time is given for {', '.join(undated)}: the earliest is assumed.")
        origin = min(trace.start_ns for trace in traces if trace.is_calendar)
        traces = [
            trace if trace.is_calendar else replace(trace, start_ns=origin + trace.start_ns)
            for trace in traces
        ]
    by_name: dict[str, list[Trace]] = {}
    for trace in traces:
        by_name.setdefault(trace.name, []).append(trace)
    chains = {name: _chains(parts) for name, parts in by_name.items()}
    every = [chain for channel in chains.values() for chain in channel]
    longest = max(every, key=lambda chain: chain.samples)
    rate = max((trace for _, trace in longest.parts), key=lambda trace: len(trace.values)).rate
    if abs((longest.end_ns - longest.start_ns) * rate / SECOND - longest.samples) > 1:
        rate = longest.samples * SECOND / (longest.end_ns - longest.start_ns)
    start = min(chain.start_ns for chain in every)
    samples = max(round((chain.start_ns - start) * rate / SECOND) + chain.samples for chain in every)
    measured = max(sum(chain.samples for chain in channel) for channel in chains.values())
    if samples - measured > limits.most_missing(max(measured, _SHORT_CAPTURES), len(chains)):
        raise InputError(
            f"{measured / rate:.6g} s of data lie scattered over {samples / rate:.6g} s, "
            "and such gaps are over the limit",
            "Choose channels that were recorded together with --channels, or split the file. The captures "
            "of a TDMS file are joined by --time-column none and --rate.",
        )
    limits.check_values(samples * len(chains))
    channels = tuple(_channel(channel, start, rate, samples, reading) for channel in chains.values())
    return Record(channels, rate, start if is_calendar else None)


def _channel(chains: list[_Chain], start: int, rate: float, samples: int, reading: Reading) -> Channel:
    name, model = chains[0].parts[0][1].name, chains[0].parts[0][1]
    grid, ends, gaps = np.full(samples, np.nan), [0], []
    for chain in chains:
        position = (chain.start_ns - start) * rate / SECOND
        first = round(position)
        shift = max(
            abs(position - first), abs((chain.end_ns - start) * rate / SECOND - first - chain.samples)
        )
        if shift > (0.1 if len(chains) == 1 and len(chain.parts) == 1 else 1):
            reading.warn(
                "shift", f"'{name}' is moved by up to {shift / rate:.2g} s to share the others' clock."
            )
        for offset, trace in chain.parts:
            if (trace.quantity or trace.unit) != (model.quantity or model.unit):
                raise InputError(
                    f"the unit of '{name}' changes from {model.unit} to {trace.unit}",
                    "Read the parts separately.",
                )
            target = grid[first + offset : first + offset + len(trace.values)]
            free = np.isnan(target)
            if (~free & (target != trace.values) & ~np.isnan(trace.values)).any():
                reading.warn(
                    f"overlap {name}", f"'{name}' has different values for the same time; the first are kept."
                )
            np.copyto(target, trace.values, where=free)
        gaps.append(max(first - ends[-1], 0))
        ends.append(first + chain.samples)
    gaps.append(samples - ends[-1])
    if any(gaps):
        at = ends[int(np.argmax(gaps))] / rate
        when = show_time(start + round(at * SECOND)) if model.is_calendar else f"{at:.10g} s"
        reading.warn(
            f"gaps {name}",
            f"'{name}': {describe_gaps(int(np.count_nonzero(gaps)), sum(gaps), max(gaps) / rate, when)}",
        )
    return Channel(name, grid, model.quantity, unit_label(model.unit))


def traces_of(record: Record, elapsed_s: float = 0.0) -> list[Trace]:
    is_calendar = record.start_ns is not None
    start = round(elapsed_s * SECOND) if record.start_ns is None else record.start_ns
    return [
        Trace(
            channel.name,
            channel.unit,
            channel.values,
            record.sample_rate_hz,
            start,
            is_calendar,
            channel.quantity,
        )
        for channel in record.channels
    ]


def join_records(records: Sequence[Record]) -> Record:
    """Dated records of one sample rate as one: gaps are NaN, and what overlaps is kept once."""
    if not records or any(record.start_ns is None for record in records):
        raise InputError("only records with a calendar time can be joined", "Give each a date and time.")
    reading = Reading()
    joined, *others = line_up((trace for record in records for trace in traces_of(record)), reading)
    if others:
        rates = " and ".join(f"{part.record.sample_rate_hz:g}" for part in (joined, *others))
        raise InputError(f"the records are sampled at {rates} Hz", "Join only records of one rate.")
    warnings = [*(text for record in records for text in record.warnings), *reading.warnings.values()]
    return replace(joined.record, source=records[0].source, warnings=tuple(dict.fromkeys(warnings)))
