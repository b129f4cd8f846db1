"""Comfort, lock-in, thresholds and faults, judged as samples arrive, in the transaction that stores them."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from shm.alerts.episodes import Episodes
from shm.alerts.health import DYNAMIC_HZ, Health
from shm.alerts.lock_in import judge_lock_in
from shm.alerts.rules import Watch
from shm.alerts.streams import Finding, Measured, Stream
from shm.assess.readings import PLAUSIBLE
from shm.config import Bridge
from shm.records import Floats, Record, stretches
from shm.store import Alert, Store, StoreError
from shm.store.bad_data.blindness import BlindStretch
from shm.store.journal import MOST_RATE_HZ, Piece
from shm.store.series import Times, as_records, is_same_rate, sample_times
from shm.times import SECOND

#: A stream that does not follow on from its last samples first runs over so much of the stored past.
_RUN_UP_NS = 20 * SECOND
#: Of which this much is not judged, while its filters settle. The rest covers what a stream holds back.
_SETTLING_NS = 6 * SECOND
#: After so long without samples, those that a stream holds back are judged.
_IDLE_S = 1.1
_STREAMS_PER_SENSOR = 3
#: A live logger sends its next packet within this time.
_STRAIGHT_AFTER_S = 10.0
#: A clock that is wrong for longer than this is a fault, since those samples enter no window.
_LONGEST_MISDATED_NS = 60 * SECOND
#: A sensor is missing once its logger has gone on without it for so long.
_LONGEST_ABSENCE_NS = 10 * SECOND
#: So many intervals in a row show a rate. Fewer may be gaps.
_LEAST_FOR_RATE = 5
_SAVE_EVERY_S = 10.0


@dataclass
class _Sensor:
    """What is watched at one sensor, and how far its samples have come."""

    comfort: list[Watch] = field(default_factory=list)
    lock_in: list[Watch] = field(default_factory=list)
    thresholds: list[Watch] = field(default_factory=list)
    faults: list[Watch] = field(default_factory=list)
    #: The most recently fed last. A backlog that comes beside the live data has its own.
    streams: list[Stream] = field(default_factory=list)
    #: Of its samples with a credible time: the newest, and the one that came last.
    newest_ns: int | None = None
    latest_ns: int | None = None
    #: The end of the last record that should have held it.
    expected_ns: int = 0
    #: The times of its last samples, while each came too late after the one before.
    laggards: list[int] = field(default_factory=list)
    #: For misdated samples: what is added to their stamps to date an alert, and each rule's last episode.
    redating_ns: int = 0
    misdated_at: float = -math.inf
    misdated: dict[Watch, Alert] = field(default_factory=dict)

    @property
    def may_be_absent(self) -> bool:
        return bool(
            self.expected_ns
            and self.latest_ns
            and abs(self.expected_ns - self.latest_ns) > _LONGEST_ABSENCE_NS
        )


def _in_order_of_arrival(sensor: _Sensor, piece: Piece) -> Piece:
    """Misdated samples that come straight after others follow them, even if their clock stands still."""
    last, came_at, sensor.misdated_at = sensor.streams[-1:], sensor.misdated_at, time.monotonic()
    if not (last and last[0].is_misdated and sensor.misdated_at - came_at < _STRAIGHT_AFTER_S):
        return piece
    return replace(piece, first_ns=last[0].next_ns, last_ns=last[0].next_ns + piece.last_ns - piece.first_ns)


class LiveJudge:
    def __init__(self, bridge: Bridge, store: Store, watches: Iterable[Watch]) -> None:
        self._bridge, self._store, self._episodes = bridge, store, Episodes(store, bridge.name)
        self._watches = list(watches)
        self._sensors: dict[str, _Sensor] = {}
        self._alerted: set[str | None] = set()
        self._saved_at = 0.0
        self._health = Health(bridge, store)

    def forget(self) -> None:
        """After a failed transaction the streams are ahead of the store. `begin` takes them up again."""
        self._sensors = {}

    def drop(self, sensor: str | None) -> None:
        """Give up the streams of a sensor, or of all. They start again from the store."""
        for name, watched in self._sensors.items():
            if sensor in (None, name):
                watched.streams.clear()

    def begin(self) -> None:
        """At the start of each transaction."""
        if not self._sensors:
            self._resume()
        self._alerted = self._store.alerts.open_sensors()

    def _resume(self) -> None:
        """Take up each sensor's last samples, which a crash may have left inside a stream."""
        self._health, self._sensors = Health(self._bridge, self._store), defaultdict(_Sensor)
        for watch in self._watches:
            sensor = self._sensors[watch.sensor or ""]
            kinds = {"comfort": sensor.comfort, "threshold": sensor.thresholds, "fault": sensor.faults}
            kinds["lock_in"] = sensor.lock_in
            if watch.kind in kinds and watch.measure != "range":
                kinds[watch.kind].append(watch)
        self._alerted, edited = self._store.alerts.open_sensors(), self._health.edited()
        for name, stored in self._store.waveforms.sensors().items():
            sensor = self._sensors[name]
            if name not in self._bridge.sensors or not stored.last_ns or (stored.rate_hz or 0) > MOST_RATE_HZ:
                continue
            # A stray row far ahead must not hide the last samples of the stream before it.
            sensor.newest_ns, sensor.latest_ns = stored.last_ns, self._store.waveforms.last_of_stream(name)
            for end in sorted({stored.last_ns + 1, sensor.latest_ns + 1}, reverse=True):
                stream = self._start(Piece(name, end, end, stored.rate_hz or 0, np.empty(0)))
                if name in edited:
                    self._peek(stream)
                    sensor.streams.clear()
        for name in edited:
            self._health.relearn(name)
        for group in self._health.groups:  # a crash may also have come before an absence was judged
            members = [self._sensors[name] for name in group if name in self._bridge.sensors]
            for sensor in members:
                sensor.expected_ns = max(sensor.expected_ns, *(other.latest_ns or 0 for other in members))

    def judge(self, piece: Piece) -> None:
        if piece.sensor not in self._bridge.sensors:
            return
        sensor = self._sensors[piece.sensor]
        if piece.is_misdated:
            piece = _in_order_of_arrival(sensor, piece)
        if not (sensor.streams and sensor.streams[-1].is_followed_by(piece)):
            sensor.streams.sort(key=lambda known: known.is_followed_by(piece))
            if not (sensor.streams and sensor.streams[-1].is_followed_by(piece)):
                self._start(piece)
        stream = sensor.streams[-1]
        if not piece.is_misdated:
            self._judge_presence(piece.sensor, sensor)  # it may be coming back
            self._judge_rate(sensor, piece)
            sensor.newest_ns, sensor.latest_ns = max(piece.last_ns, sensor.newest_ns or 0), piece.last_ns
        elif piece.last_ns - stream.first_ns >= _LONGEST_MISDATED_NS:
            self._report(BlindStretch(piece.sensor, "clock", 0, 0), is_misdated=True)
        if sensor.thresholds:
            self._judge_thresholds(sensor, stream, piece)
        if found := stream.push(piece, is_urgent=piece.sensor in self._alerted):
            self._take(stream, found)
        for watch in () if piece.is_misdated else sensor.lock_in:
            judge_lock_in(self._store, self._episodes, watch, piece)

    def end(self, records: Sequence[Record]) -> None:
        """After the new samples of `records`, in their transaction."""
        for record in records:
            end_ns = (record.start_ns or 0) + round(record.duration_s * SECOND)
            for name in (
                self._health.expected_with(record.names) if record.sample_rate_hz >= DYNAMIC_HZ else ()
            ):
                self._sensors[name].expected_ns = end_ns
        for sensor in self._sensors.values():
            for stream in sensor.streams:
                # After a crash only the newest stored samples are taken up again, so no others may wait.
                is_newest = not stream.is_misdated and stream.next_ns > (sensor.newest_ns or 0)
                if not is_newest and stream.fed_at is not None:
                    self._peek(stream)
        if self._health.has_new_group or time.monotonic() - self._saved_at > _SAVE_EVERY_S:
            self._save()

    def note_delivery(self, records: Sequence[Record]) -> None:
        self._health.note_delivery(records)

    def judge_held(self, *, everything: bool = False) -> None:
        """Judge the last samples of streams that have paused, and the sensors that a logger has left out."""
        idle_since, has_paused = time.monotonic() - _IDLE_S, everything
        for name, sensor in self._sensors.items():
            for stream in sensor.streams:
                if stream.fed_at is not None and (everything or stream.fed_at < idle_since):
                    self._peek(stream, is_final=everything)
                    has_paused = True
            self._judge_presence(name, sensor)
        if has_paused:
            self._save()

    def has_work(self) -> bool:
        """Whether `judge_held` would do anything, which spares an idle monitor its transaction."""
        idle_since = time.monotonic() - _IDLE_S
        return not self._sensors or any(
            sensor.may_be_absent
            or any(stream.fed_at is not None and stream.fed_at < idle_since for stream in sensor.streams)
            for sensor in self._sensors.values()
        )

    def clear_overtaken(self) -> None:
        """Clear the threshold alerts that late data raised, where the quiet after them came first."""
        for name, sensor in self._sensors.items():
            for watch in sensor.thresholds:
                for alert in self._store.alerts.open_of(watch.rule, name):
                    due = self._episodes.due_to_clear(watch, alert)
                    if due and (later := self._store.waveforms.next_sample([name], due)):
                        self._episodes.clear(alert, later)

    def _save(self) -> None:
        self._health.save()
        self._saved_at = time.monotonic()

    def _judge_thresholds(self, sensor: _Sensor, stream: Stream, piece: Piece) -> None:
        for watch in sensor.thresholds:
            levels = np.abs(piece.values) if watch.measure == "magnitude" else piece.values
            if piece.sensor not in self._alerted and not watch.is_approached(levels):
                continue
            if any("implausible" in other.faults for other in sensor.faults):  # then that rule tells of them
                least, most = PLAUSIBLE.get(self._bridge.sensors[piece.sensor].quantity, (-np.inf, np.inf))
                levels = np.where((piece.values < least) | (piece.values > most), np.nan, levels)
            self._observe(stream, watch, sample_times(piece.first_ns, piece.rate_hz, len(levels)), levels)

    def _judge_rate(self, sensor: _Sensor, piece: Piece) -> None:
        """By the intervals between the samples that came: a sparse column states no true rate."""
        name = piece.sensor
        if self._bridge.sensors[name].quantity == "temperature":
            return
        longest_ns = self._health.longest_interval_ns(
            name, needs_motion=bool(sensor.comfort or sensor.lock_in)
        )
        if _LEAST_FOR_RATE < piece.stored == len(piece.values) and SECOND / piece.rate_hz <= longest_ns:
            self._health.note_rate(name, piece.rate_hz)
            sensor.laggards = []
            return
        times = sample_times(piece.first_ns, piece.rate_hz, len(piece.values))[~np.isnan(piece.values)]
        if len(times) > _LEAST_FOR_RATE:
            self._health.note_rate(name, SECOND / float(np.median(np.diff(times))))
        times = np.r_[np.array(sensor.laggards, np.int64), times]
        runs = stretches(np.diff(times) > longest_ns).tolist()
        for first, last in runs:
            if last - first >= _LEAST_FOR_RATE:
                self._report(BlindStretch(name, "slow", int(times[first]), int(times[last])))
        first = runs[-1][0] if runs and runs[-1][1] == len(times) - 1 else len(times) - 1
        sensor.laggards = times[first:][-_LEAST_FOR_RATE:].tolist()

    def _judge_presence(self, name: str, sensor: _Sensor) -> None:
        if not sensor.may_be_absent:
            return
        expected_ns, sensor.expected_ns = sensor.expected_ns, 0
        # What came last may be a backlog or stray, so the store decides. Thermometers may be slower.
        last_ns = self._store.waveforms.last_before(name, expected_ns) or expected_ns
        if (
            expected_ns - last_ns > _LONGEST_ABSENCE_NS
            and self._bridge.sensors[name].quantity != "temperature"
        ):
            self._report(BlindStretch(name, "missing", last_ns + 1, expected_ns))

    def _peek(self, stream: Stream, *, is_final: bool = False) -> None:
        found = stream.drain(is_calm=not (stream.is_watchful or stream.sensor in self._alerted))
        if stream.is_watchful or stream.sensor in self._alerted:
            # What looks like a glitch at the very end may yet turn out to be the start of a blow.
            held = stream.peek()
            found += [f for f in held if is_final or isinstance(f, Measured) or f.fault != "glitch"]
        self._take(stream, found)
        stream.fed_at = None

    def _start(self, piece: Piece) -> Stream:
        sensor = self._sensors[piece.sensor]
        for earlier in sensor.streams:
            if earlier.fed_at is not None:
                self._peek(earlier)
        level = sensor.streams[-1].level if sensor.streams else None
        limit = min(((watch.limit or 0) - watch.hysteresis for watch in sensor.comfort), default=None)
        del sensor.streams[: 1 - _STREAMS_PER_SENSOR]
        if piece.is_misdated:
            # Such a piece has no stored past. Its alerts get the time of its arrival, if its own is absurd.
            is_absurd = sensor.newest_ns is None or not self._store.waveforms.covers(
                piece.sensor, piece.first_ns
            )
            sensor.redating_ns, sensor.misdated = is_absurd * (time.time_ns() - piece.last_ns), {}
            sensor.streams[:] = [stream for stream in sensor.streams if not stream.is_misdated]
            sensor.streams.append(Stream(self._bridge, self._health, piece, limit, level))
            return sensor.streams[-1]
        past = self._stored_before(piece)
        sensor.streams.append(stream := Stream(self._bridge, self._health, past or piece, limit))
        if past:
            if past.first_ns < piece.first_ns - _RUN_UP_NS + SECOND:
                stream.judged_from_ns = past.first_ns + _SETTLING_NS
            self._take(stream, stream.push(past, is_urgent=True))
        return stream

    def _stored_before(self, piece: Piece) -> Piece | None:
        name, start = piece.sensor, piece.first_ns - _RUN_UP_NS
        if start < (since_ns := self._health.pasts[name].since_ns) <= piece.first_ns:
            start = since_ns
        try:
            past = self._store.waveforms.series_by_rate([name], start, piece.first_ns)[name]
        except StoreError:  # a lost file must not keep new samples out
            return None
        usable = [(name, series) for series in past if is_same_rate(series.rate_hz, piece.rate_hz)]
        for record in as_records(usable, {name: self._bridge.sensors[name].quantity}):
            assert record.start_ns is not None
            return Piece(
                name, record.start_ns, piece.first_ns, record.sample_rate_hz, record.channels[0].values
            )
        return None

    def _take(self, stream: Stream, findings: Iterable[Finding]) -> None:
        for found in findings:
            if isinstance(found, Measured):
                judged = slice(int(np.searchsorted(found.times_ns, stream.judged_from_ns)), None)
                for watch in self._sensors[stream.sensor].comfort:
                    self._observe(
                        stream, watch, found.times_ns[judged], found.motion.level(watch.measure)[judged]
                    )
            elif found.last_ns >= stream.judged_from_ns:
                self._report(found, is_misdated=stream.is_misdated)

    def _observe(self, stream: Stream, watch: Watch, times_ns: Times, levels: Floats) -> None:
        if stream.sensor not in self._alerted and not watch.is_approached(levels):
            return
        self._alerted.add(stream.sensor)
        sensor = self._sensors[stream.sensor]
        if not stream.is_misdated:
            self._episodes.observe(watch, times_ns, levels)
        elif episode := self._episodes.observe_misdated(
            watch, times_ns + sensor.redating_ns, levels, sensor.misdated.get(watch), sensor.latest_ns or 0
        ):
            sensor.misdated[watch] = episode

    def _report(self, stretch: BlindStretch, *, is_misdated: bool = False) -> None:
        sensor = self._sensors[stretch.sensor]
        if is_misdated:  # it is placed just after the last sample whose time is credible
            now = sensor.latest_ns + 1 if sensor.latest_ns else time.time_ns()
            stretch = replace(stretch, first_ns=now, last_ns=now)
        self._store.blindness.mark(stretch)
        for watch in sensor.faults:
            if stretch.fault in watch.faults:
                self._episodes.hold(watch, stretch.first_ns, stretch.last_ns, stretch.fault)
