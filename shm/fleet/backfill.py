"""Reprocessing the archives of many bridges.

This process owns the stores. It sends each window's samples to a worker, and records the results in order of
time, as the monitor would. A window stays pending in its store until then, which is all that resuming needs.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path

from shm.alerts import watches_of
from shm.alerts.delivery import Courier
from shm.config import Bridge
from shm.errors import InputError
from shm.fleet.fingerprints import code_digest, settings_digest
from shm.fleet.opening import open_workers
from shm.fleet.outcomes import FleetResult, Outcome, Paths, Progress, bridge_files, for_each_bridge
from shm.fleet.workers import ClusterError, Workers, raise_if_stopped
from shm.monitor import Recorder, analyse_window, load_window
from shm.monitor.influx_output import influx_destinations
from shm.monitor.service import Service, check_monitoring
from shm.sources.base import reason_of
from shm.store import Store, own_store, store_folder
from shm.store.database import FILE_NAME
from shm.store.windows import Pending, failures_in
from shm.times import DAY, bounds, iso, to_ns

_KEY = "fleet.backfill"
_NO_EFFECT = {"notify", "sources", "runs", "records", "priors", "update"}
#: The sources that hold a past. The others are live, and are left to the monitor.
_ARCHIVES = ("folder", "influxdb")
#: Nobody is notified of an alert that ended longer ago than this.
_NEWS_NS = 7 * DAY
#: More threads than this would only wait for the interpreter's lock.
_BRIDGES_AT_ONCE = 4
#: After so many failures in a row, the fault is the bridge's and not a window's.
_MOST_FAILURES = 20
_MOST_WARNINGS = 10

Moment = str | datetime | None


@dataclass(frozen=True, kw_only=True)
class BackfillOutcome(Outcome):
    """What this run added: new samples, windows analysed, and alerts raised."""

    samples: int = 0
    windows: int = 0
    alerts: int = 0


def backfill(
    bridges: Paths,
    *,
    since: Moment = None,
    until: Moment = None,
    force: bool = False,
    data: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> FleetResult[BackfillOutcome]:
    """Take in the archives of bridge files, or of folders of them, and analyse their stored windows again.

    Windows that an earlier backfill did with the same settings and code are left alone, unless `force`.
    `since` and `until` bound the windows' starts, in each bridge's own zone if they name none. The analysis
    runs on the Dask cluster at `scheduler`, or else in `workers` local processes.

    Files are taken in whatever their dates, and windows outside the range stay pending. So does a window
    that cannot be read or that kills its workers: it keeps its earlier results, and its bridge is failed.
    Messages on alerts that ended over 7 days ago are dropped, unless the backfill is killed outright first.

    Each local worker imports the calling script, so call it like this::

        if __name__ == "__main__":
            for bridge in shm.backfill("bridges", since="2026-01-01").failed:
                print(bridge.file, bridge.error)
    """
    files = bridge_files(bridges)
    _range(since, until, "UTC")
    with open_workers(scheduler, workers) as pool:
        shared = _Shared(pool, len(files), progress or (lambda stage, fraction: None))
        return for_each_bridge(
            files,
            lambda bridge: _backfill_bridge(bridge, _range(since, until, bridge.timezone), force, shared),
            BackfillOutcome,
            data=data,
            workers=pool,
            at_once=min(_BRIDGES_AT_ONCE, pool.slots + 1),
            on_done=lambda outcome: shared.advance(outcome.file, 1.0),
        )


def _range(since: Moment, until: Moment, timezone: str | None) -> tuple[int, int]:
    start, end = bounds(*(None if edge is None else to_ns(edge, timezone) for edge in (since, until)))
    if start >= end:
        raise InputError("the range of time is empty", "Give an end after the start.")
    return start, end


class _Shared:
    """What the bridges in hand share: the workers and the measure of progress."""

    def __init__(self, workers: Workers, bridges: int, progress: Progress) -> None:
        self.workers, self._bridges, self._progress = workers, bridges, progress
        self._lock, self._analysing = threading.Lock(), 0
        self._fractions: dict[Path | None, float] = {}

    @contextmanager
    def analysing(self) -> Iterator[None]:
        with self._lock:
            self._analysing += 1
        try:
            yield
        finally:
            with self._lock:
                self._analysing -= 1

    @property
    def windows_ahead(self) -> int:
        """For each bridge: enough to keep every worker busy, and no more in memory."""
        return 2 * self.workers.slots // self._analysing + 1

    def advance(self, file: Path | None, fraction: float) -> None:
        with self._lock:
            self._fractions[file] = fraction
            self._progress("Reprocessing", sum(self._fractions.values()) / self._bridges)


def _backfill_bridge(bridge: Bridge, span: tuple[int, int], force: bool, shared: _Shared) -> BackfillOutcome:
    assert bridge.path is not None
    archives = tuple(source for source in bridge.sources if source.type in _ARCHIVES)
    if not archives and not (store_folder(bridge) / FILE_NAME).is_file():
        reason = "It has no store, and no folder or InfluxDB under [[sources]]."
        return BackfillOutcome(file=bridge.path, name=bridge.name, state="skipped", warnings=(reason,))
    _check(bridge)
    stopped, began_ns = shared.workers.stopped, time.time_ns()
    with own_store(bridge) as store:
        service = Service(bridge.model_copy(update={"sources": archives}), store, stopped)
        try:
            _reopen(bridge, store, span, force)
            service.ingest()
            _drop_old_news(store, began_ns)
            with shared.analysing():
                windows, failures, warnings = _analyse(bridge, store, span, shared)
            Recorder(bridge, store).catch_up(stopped)
        finally:
            _drop_old_news(store, began_ns)
        for destination in influx_destinations(bridge, store):
            Courier(store, destination).deliver(stopped)
        raise_if_stopped(stopped)
        failures += [f"{name}: {error}" for name, error in service.intake.sources.items() if error]
        more = f" And {len(failures) - 1:,} more." if len(failures) > 1 else ""
        return BackfillOutcome(
            file=bridge.path,
            name=bridge.name,
            state="failed" if failures else "done" if windows or service.intake.samples else "unchanged",
            error=f"{failures[0].rstrip('.')}.{more}" if failures else None,
            warnings=(*_few(warnings), *_cautions(store, span)),
            samples=service.intake.samples,
            windows=windows,
            alerts=len(store.alerts.raised_since(began_ns)),
        )


def _check(bridge: Bridge) -> None:
    """Before anything is written. A bridge that is no longer monitored may have only its store."""
    if bridge.sources:
        check_monitoring(bridge)
    watches_of(bridge)
    for number, source in enumerate(bridge.sources):
        if source.type == "folder" and not (folder := bridge.data_path(source.path)).is_dir():
            cause, place = f"there is no folder {folder}", f"sources.{number}.path"
            raise InputError(cause, "Make it, or correct the path.", file=bridge.path, place=place)


def _reopen(bridge: Bridge, store: Store, span: tuple[int, int], force: bool) -> None:
    """Mark for analysis the parts of the range that no backfill with these settings has marked before."""
    recipe = [code_digest(), settings_digest(bridge, without=_NO_EFFECT)]
    with store.database.writing():
        earlier = store.database.get(_KEY)
        marked = earlier["ranges"] if earlier and earlier["recipe"] == recipe else []
        start, end = span
        for first, last in [] if force else sorted(marked):
            store.windows.reopen(start, min(first, end))
            start = max(start, last)
        store.windows.reopen(start, end)
        store.database.put(_KEY, {"recipe": recipe, "ranges": list({span, *map(tuple, marked)})})


def _analyse(
    bridge: Bridge, store: Store, span: tuple[int, int], shared: _Shared
) -> tuple[int, list[str], list[str]]:
    """The number of windows recorded, the failures, and the warnings. A window that fails stays pending."""
    waiting = store.windows.pending(most=store.windows.counts()[1])
    windows = [window for window in waiting if span[0] <= window.start_ns < span[1]]
    recorder, recorded, failures_in_a_row = Recorder(bridge, store), 0, 0
    failures: list[str] = []
    warnings: list[str] = []
    for number, (window, future) in enumerate(_sent(bridge, store, windows, shared), start=1):
        label = f"Window {iso(window.start_ns)}"
        try:
            result = future.result()
        except ClusterError:
            raise
        except Exception as error:
            failures.append(f"{label} was not analysed: {reason_of(error)}")
            if (failures_in_a_row := failures_in_a_row + 1) >= _MOST_FAILURES:
                break
            continue
        recorder.record(result, window.revision)
        recorded, failures_in_a_row = recorded + 1, 0
        warnings += [f"{label}: {text}" for text in failures_in(result.warnings)]
        shared.advance(bridge.path, number / len(windows))
    return recorded, failures, warnings


def _sent(
    bridge: Bridge, store: Store, windows: list[Pending], shared: _Shared
) -> Iterator[tuple[Pending, Future]]:
    """Each window with its analysis to come, while the next ones are already with the workers."""
    ahead: deque[tuple[Pending, Future]] = deque()
    for window in windows:
        raise_if_stopped(shared.workers.stopped)
        try:
            samples = load_window(store, window.start_ns)
        except Exception as error:
            future: Future = Future()
            future.set_exception(error)
        else:
            future = shared.workers.submit(analyse_window, bridge, samples)
        ahead.append((window, future))
        while len(ahead) >= shared.windows_ahead + 1:
            yield ahead.popleft()
    yield from ahead


def _drop_old_news(store: Store, began_ns: int) -> None:
    """Years of archive must not page anyone. The alerts stay in the log, and still go to InfluxDB."""
    long_ago = time.time_ns() - _NEWS_NS
    old = {
        alert.id
        for alert in store.alerts.raised_since(began_ns)
        if alert.cleared_ns is not None and alert.cleared_ns < long_ago
    }
    for destination, backlog in store.outbox.backlog().items():
        if old and destination != "influxdb":
            waiting = store.outbox.waiting(destination, backlog.messages)
            store.outbox.delivered([message for message in waiting if message.subject in old])


def _few(warnings: list[str]) -> list[str]:
    more = len(warnings) - _MOST_WARNINGS
    return warnings[:_MOST_WARNINGS] + [f"{more:,} more steps of analysis failed."] * (more > 0)


def _cautions(store: Store, span: tuple[int, int]) -> Iterator[str]:
    if not store.database.value("SELECT 1 FROM windows WHERE start_ns >= ? AND start_ns < ? LIMIT 1", span):
        yield "No window in this range of time has results."
    if (expired_ns := store.database.get("expired_ns")) and expired_ns >= span[0]:
        yield f"Samples up to {iso(expired_ns)} have expired, so those windows keep their earlier results."
    if set_aside := len(store.ledger.set_aside()):
        yield f"{set_aside:,} files or messages could not be read. `shm status` lists them."
    for name, backlog in store.outbox.backlog().items():
        reason = f" ({backlog.error})" if backlog.error else ""
        yield f"{backlog.messages:,} messages for {name} wait for the monitor's next run{reason}."
