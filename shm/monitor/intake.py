"""Where sources hand over their data: stored and judged in one transaction."""

import re
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import PurePath
from typing import Any

import numpy as np

from shm.alerts import watches_of
from shm.alerts.episodes import Episodes
from shm.alerts.live import LiveJudge
from shm.config import Bridge
from shm.monitor.clocks import disbelief, settle_repeated_hour
from shm.records import Record
from shm.sources.base import log, reason_of
from shm.sources.secrets import redact
from shm.store import Store, StoreError
from shm.store.archive import BATCH_BYTES
from shm.store.journal import check_sampling
from shm.store.ledger import storable
from shm.times import DAY, SECOND, iso

#: Values in one transaction, so that a large file does not keep a live stream waiting.
_TURN_VALUES = 500_000
_CONFLICT = (
    "{}: the time of the samples from {} conflicts with the others. They are judged, and kept in quarantine. "
    "Check the logger's clock."
)


class Intake:
    def __init__(self, bridge: Bridge, store: Store) -> None:
        self.store = store
        watches = watches_of(bridge, built_in=True)
        self._live, self._episodes = LiveJudge(bridge, store, watches), Episodes(store, bridge.name)
        self._unreadable = [watch for watch in watches if watch.measure == "unreadable"]
        self._lock = threading.Lock()
        #: Each source's failure, or None while it works.
        self.sources: dict[str, str | None] = {}
        #: Why the last samples could not be stored, or None.
        self.failure: str | None = None
        #: Warnings of misdated samples, for a source to log. The store has them already.
        self.conflicts: deque[str] = deque(maxlen=100)
        self.samples = 0
        self.unsealed_bytes = 0
        with self._judging():  # takes up what a crash left unjudged
            pass

    def sink(self, source: str) -> "SourceSink":
        self.sources[source] = None
        return SourceSink(self, source)

    @contextmanager
    def _judging(self) -> Iterator[None]:
        with self._lock:
            try:
                with self.store.database.writing():
                    self._guarded("The stored samples", self._live.begin)
                    yield
            except BaseException:
                self._live.forget()
                raise

    def accept(self, source: str, records: Sequence[Record], positions: Mapping[str, Any]) -> int:
        """Returns the number of new samples. The positions move with the last of them."""
        for record in records:
            check_sampling(record)
        try:
            stored = self._accept(source, records, positions)
        except StoreError as error:
            self.failure = str(error)
            raise
        if stored:
            self.failure = None
        return stored

    def _accept(self, source: str, records: Sequence[Record], positions: Mapping[str, Any]) -> int:
        total, turns = 0, _turns(records)
        for turn in turns:
            if self.unsealed_bytes > 2 * BATCH_BYTES:  # the source is quicker than the job that seals
                self.seal()
            new = size = 0
            with self._judging():
                credible = []
                for record in turn:
                    reason = disbelief(self.store, record)
                    credible += [] if reason else [record]
                    for piece in self.store.put_apart(record, reason) if reason else self.store.add(record):
                        self._guarded(piece.sensor, partial(self._live.judge, piece), piece.sensor)
                        if piece.is_misdated:
                            self.conflicts.append(_CONFLICT.format(piece.sensor, iso(piece.first_ns)))
                        new, size = new + piece.stored, size + piece.values.nbytes + 256
                if turn is turns[-1]:
                    self.store.ledger.move(source, positions)
                    self._live.note_delivery(records if total + new else ())
                self._guarded("The last samples", partial(self._live.end, credible))
                if new:
                    self._clear_unreadable()
            with self._lock:
                self.samples, self.unsealed_bytes = self.samples + new, self.unsealed_bytes + size
            total += new
        return total

    def _guarded(self, what: str, judge: Callable[[], None], sensor: str | None = None) -> None:
        try:
            judge()
        except (StoreError, sqlite3.Error):
            raise
        except Exception as error:  # samples that cannot be judged are still stored, and block no others
            self._live.drop(sensor)
            text = f"{what} could not be compared with the limits: {reason_of(error)}"
            self.store.ledger.note(text)
            self.tell_unreadable(text)

    def tell_unreadable(self, reason: str) -> None:
        """Data have come that were not judged. They may have held anything."""
        now = time.time_ns()
        for watch in self._unreadable:
            self._episodes.follow(watch, now, True, detail=reason)

    def _clear_unreadable(self) -> None:
        now = time.time_ns()
        for watch in self._unreadable:
            for alert in self.store.alerts.open_of(watch.rule, None):
                if now - alert.last_ns > watch.hold_ns:
                    self._episodes.clear(alert, now)

    def judge_held(self, *, everything: bool = False) -> None:
        with self._lock:
            if not (everything or self._live.has_work()):
                return
        with self._judging():
            self._guarded("The last samples", partial(self._live.judge_held, everything=everything))
            if everything:
                self._live.clear_overtaken()

    def seal(self) -> None:
        sealed = self.unsealed_bytes
        self.store.archive.seal()
        self.unsealed_bytes = max(self.unsealed_bytes - sealed, 0)


def _joined(records: Sequence[Record]) -> Iterator[Record]:
    """Packets that follow each other exactly become one record, as each costs the same however short."""
    if len(records) == 1:
        yield records[0]
        return
    for _, alike in groupby(sorted(records, key=lambda r: r.names), lambda r: (r.names, r.sample_rate_hz)):
        runs: list[list[Record]] = []
        expected = None
        for record in alike:
            if expected is None or record.start_ns != expected:
                runs.append([])
            runs[-1].append(record)
            start, samples = runs[-1][0].start_ns, sum(part.samples for part in runs[-1])
            expected = start and start + round(samples * SECOND / record.sample_rate_hz)
        for first, *rest in runs:
            parts = zip(first.channels, *(part.channels for part in rest), strict=True)
            channels = (replace(p[0], values=np.concatenate([part.values for part in p])) for p in parts)
            yield replace(first, channels=tuple(channels)) if rest else first


def _turns(records: Sequence[Record]) -> list[list[Record]]:
    turns: list[list[Record]] = [[]]
    held = 0
    for record in _joined(records):
        rows = max(_TURN_VALUES // max(len(record.channels), 1), 1)
        for first in range(0, record.samples, rows):
            part = record if record.samples <= rows else record.cut(first, first + rows)
            if held >= _TURN_VALUES // 2:
                turns.append([])
                held = 0
            turns[-1].append(part)
            held += part.samples * len(part.channels)
    return turns


class SourceSink:
    """The `Sink` of one source."""

    def __init__(self, intake: Intake, source: str) -> None:
        self._intake, self._ledger, self._source = intake, intake.store.ledger, source
        self._told: dict[str, float] = {}

    def positions(self) -> dict[str, Any]:
        return self._ledger.positions(self._source)

    def accept(self, records: Sequence[Record], positions: Mapping[str, Any] | None = None) -> int:
        stored = self._intake.accept(self._source, records, positions or {})
        with suppress(IndexError):  # until none is left, which another source may bring about
            while text := self._intake.conflicts.popleft():
                if self._is_news(text):
                    log.warning("%s", text)
        for warning in dict.fromkeys(text for record in records for text in record.warnings):
            self.warn(warning)
        if (
            records
            and not stored
            and not any(np.isfinite(c.values).any() for r in records for c in r.channels)
        ):
            self.warn(f"{PurePath(records[0].source).name or 'a message'} has only missing values.")
        if stored and (ahead := max(record.start_ns or 0 for record in records)) > time.time_ns() + DAY:
            self.warn(f"samples are dated in the future, at {iso(ahead)}. Check the logger's clock.")
        return stored

    def recall(self, key: str) -> Any:
        return self._intake.store.database.get(key)

    def remember(self, key: str, value: Any) -> None:
        self._intake.store.database.put(key, value)

    def settle(self, records: Sequence[Record], later_ns: int) -> list[Record]:
        settled, is_guess = settle_repeated_hour(self._intake.store, records, later_ns)
        if is_guess:
            self.warn(
                f"samples lie in the hour that daylight saving repeats, and none came just before them. They "
                f"are taken as its first pass, from {iso(settled[0].start_ns)}. `shm amend` can re-time them."
            )
        return settled

    def refuse_file(
        self, name: str, reason: str, positions: Mapping[str, Any], *, may_hold_samples: bool
    ) -> None:
        with self._intake.store.database.writing():
            is_news = self._ledger.reason_for(self._source, name) != storable(reason)
            self._ledger.move(self._source, positions)
            self._ledger.put_aside(self._source, name, reason)
            if is_news and may_hold_samples:
                self._intake.tell_unreadable(f"{storable(name)}: {storable(reason)}")
        log.warning("%s: %s is set aside: %s", self._source, name, reason)

    def refuse_message(self, content: bytes, reason: str) -> None:
        name = self._ledger.save_message(content)
        with self._intake.store.database.writing():
            is_news = self._ledger.reason_for(self._source, name) is None
            self._ledger.put_aside(self._source, name, reason)
            if is_news:
                self._intake.tell_unreadable(f"a message, kept as {name}: {storable(reason)}")
        if self._is_news(reason):
            log.warning("%s: a message is set aside as %s: %s", self._source, name, reason)

    def tell_unreadable(self, reason: str) -> None:
        with suppress(StoreError):
            self._intake.tell_unreadable(storable(reason))

    def warn(self, text: str) -> None:
        if self._is_news(text):
            log.warning("%s: %s", self._source, text)
            with suppress(StoreError):
                self._ledger.note(redact(f"{self._source}: {text}"))

    def _is_news(self, text: str) -> bool:
        """A fault of every packet is told once a minute."""
        now = time.monotonic()
        self._told = {topic: at for topic, at in self._told.items() if now - at < 60}
        topic = re.sub(r"\d+", "", text)
        return len(self._told) < 100 and self._told.setdefault(topic, now) == now

    def report(self, error: str | None) -> None:
        before, self._intake.sources[self._source] = self._intake.sources[self._source], error
        if error and error != before:
            log.warning("%s: %s", self._source, error)
        elif before and not error:
            log.info("%s works again.", self._source)
