"""The monitor: sources, jobs and couriers, each on its own thread around one store."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from shm.alerts import describe, watches_of
from shm.alerts.delivery import Courier, subscribe
from shm.alerts.episodes import Episodes
from shm.alerts.notifiers import notifiers_of
from shm.alerts.silence import judge_gaps, judge_silence
from shm.config import Bridge
from shm.errors import InputError, suggest
from shm.monitor.analysis import analyse_window, load_window
from shm.monitor.analysis_worker import analyse_apart
from shm.monitor.distress import Distress
from shm.monitor.influx_output import influx_destinations
from shm.monitor.intake import Intake
from shm.monitor.jobs import Job, attempt, repeat
from shm.monitor.model_job import CHECK_INTERVAL_S, update_if_due
from shm.monitor.recorder import Recorder
from shm.monitor.schedule import due_windows
from shm.monitor.status import HEARTBEAT_S
from shm.notebook import Result
from shm.sources import feeds_of, keep_running
from shm.sources.base import log, reason_of
from shm.store import Alert, Store, StoreError, own_store
from shm.store.archive import BATCH_BYTES
from shm.store.windows import Pending, WindowResult, failure_warning, failures_in
from shm.times import SECOND, iso

_SEAL_EVERY_S = 600.0
_SHUTDOWN_S = 8.0
#: A window in whose analysis the monitor has ended so often is analysed in a process of its own.
_MOST_ATTEMPTS = 20


@dataclass(frozen=True)
class Summary(Result):
    """What one run did. `warnings` and `alerts` are complete only for a run with `once`."""

    samples: int
    windows: int
    alerts: tuple[Alert, ...]
    undelivered: int
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, object]:
        counts = {"samples": self.samples, "windows": self.windows, "undelivered": self.undelivered}
        return {**counts, "alerts": [alert.to_dict() for alert in self.alerts]}


def run_monitor(
    bridge: Bridge, *, once: bool = False, stop: threading.Event | None = None, jobs: Iterable[Job] = ()
) -> Summary:
    """Ingest, analyse and alert until `stop` is set; or with `once`, for all that the sources hold now.

    Progress and warnings go to the logger "shm.monitor". `jobs` are more work to run beside the loop.
    """
    check_monitoring(bridge)
    with _gathering() as warnings, own_store(bridge) as store:
        service = Service(bridge, store, stop or threading.Event(), tuple(jobs))
        try:
            service.run_once() if once else service.run()
        finally:
            service.stop.set()
        undelivered = sum(backlog.messages for backlog in store.outbox.backlog().values())
        alerts = store.alerts.raised_since(service.started_ns) if once else []
        return Summary(service.intake.samples, service.windows, tuple(alerts), undelivered, tuple(warnings))


def check_monitoring(bridge: Bridge) -> None:
    """The checks between tables that only monitoring needs, before anything is written."""
    if not bridge.sensors:
        raise InputError(
            "there are no sensors to monitor", "Add a [sensors.NAME] table for each.", file=bridge.path
        )
    if not bridge.sources:
        remedy = 'Add one, such as [[sources]] with type = "folder" and path = "incoming".'
        raise InputError("there is no source of data", remedy, file=bridge.path)
    for name in set(bridge.monitor.modes.sensors) - bridge.sensors.keys():
        cause, place = f"there is no [sensors.{name}]", "monitor.modes.sensors"
        raise InputError(cause, suggest(name, bridge.sensors), file=bridge.path, place=place)
    watches_of(bridge)


@contextmanager
def _gathering() -> Iterator[list[str]]:
    """The first thousand warnings that the monitor logs."""
    warnings: list[str] = []

    class Gatherer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if len(warnings) < 1000:
                warnings.append(record.getMessage())

    log.addHandler(handler := Gatherer(logging.WARNING))
    try:
        yield warnings
    finally:
        log.removeHandler(handler)


class Service:
    def __init__(self, bridge: Bridge, store: Store, stop: threading.Event, jobs: Sequence[Job] = ()) -> None:
        self.bridge, self.store, self.stop, self._more_jobs = bridge, store, stop, jobs
        self.started_ns, self.windows = time.time_ns(), 0
        self._feeds = feeds_of(bridge, store.database.get("id"))
        destinations = [*notifiers_of(bridge, store), *influx_destinations(bridge, store)]
        self._couriers = [Courier(store, destination) for destination in destinations]
        self._distress = Distress(bridge.name, destinations)
        self._watches, self._episodes = watches_of(bridge, built_in=True), Episodes(store, bridge.name)
        with store.database.writing():
            subscribe(store, destinations)
            self._close_orphans()
        self.intake, self._recorder = Intake(bridge, store), Recorder(bridge, store)
        self._failures: dict[str, str | None] = {}
        self._sealed_at, self._logged_ns = 0.0, self.started_ns

    def _jobs(self) -> list[Job]:
        """The work that follows the analysis. A new periodic job is one more line."""
        return [
            Job("Retention", 600.0, self._expire),
            Job(
                "Updating the model",
                CHECK_INTERVAL_S,
                partial(update_if_due, self.bridge, self.store, self.stop),
            ),
            *self._more_jobs,
        ]

    def run(self) -> None:
        jobs = [
            Job("Judging comfort", 0.2, self.intake.judge_held),
            Job(
                "The analysis", 0.5, lambda: self._analyse(due_windows(self.store, set(self.bridge.sensors)))
            ),
            Job("Sealing", 1.0, self._seal_if_due),
            Job("Watching for silence", 1.0, partial(self._judge_silence, self.started_ns)),
            Job("Logging alerts", 1.0, self._log_alerts),
            Job("The heartbeat", HEARTBEAT_S, partial(self._beat, True)),
            Job("Watching the store", 1.0, lambda: self._distress.check(self.intake.failure)),
            *self._jobs(),
        ]
        threads = self._start_feeds(once=False)
        threads += _start(partial(repeat, job, self.stop, self._failures) for job in jobs)
        couriers = _start(partial(courier.run, self.stop) for courier in self._couriers)
        log.info("Monitoring %s into %s.", self.bridge.name, self.store.folder)
        while not self.stop.wait(0.2):  # in short waits, so that a signal is seen on Windows too
            pass
        _join([*threads, *couriers], _SHUTDOWN_S)
        attempt(Job("Judging comfort", 0, partial(self.intake.judge_held, everything=True)), self._failures)
        idle = [
            courier for courier, thread in zip(self._couriers, couriers, strict=True) if not thread.is_alive()
        ]
        _join(_start(courier.deliver for courier in idle), _SHUTDOWN_S / 4)
        attempt(Job("Sealing", 0, self.intake.seal), self._failures)
        attempt(Job("The heartbeat", 0, partial(self._beat, False)), self._failures)
        log.info("Stopped.")

    def run_once(self) -> None:
        self.ingest()
        while not self.stop.is_set() and (pending := self.store.windows.pending()):
            self._analyse(pending)
        self._recorder.catch_up(self.stop)
        if not self.stop.is_set():
            self._judge_silence(None)
        _join(_start(partial(self._deliver_patiently, courier) for courier in self._couriers))
        for job in self._jobs():
            if not self.stop.is_set():
                attempt(job, self._failures)
        self._beat(False)
        if self.intake.failure:
            raise StoreError(self.intake.failure)

    def ingest(self) -> None:
        _join(self._start_feeds(once=True))
        self.intake.judge_held(everything=True)
        self.intake.seal()

    def _start_feeds(self, *, once: bool) -> list[threading.Thread]:
        sinks = [(feed, self.intake.sink(feed.name)) for feed in self._feeds]
        return _start(partial(keep_running, feed, sink, self.stop, once) for feed, sink in sinks)

    def _deliver_patiently(self, courier: Courier) -> None:
        for wait_s in (0.0, 0.25, 0.5, 1.0):
            if self.stop.wait(wait_s) or courier.deliver(self.stop):
                return

    def _analyse(self, windows: Sequence[Pending]) -> None:
        for number, window in enumerate(windows, start=1):
            if self.stop.is_set():
                return
            result = self._result_of(window.start_ns)
            with self.store.database.writing():
                self._recorder.record(result, window.revision)
                judge_gaps(self.store, self._episodes, self._watches, result.start_ns, result.end_ns)
                self.store.database.put("analysing", None)
            self.windows += 1
            for warning in failures_in(result.warnings):
                log.warning("Window %s: %s", iso(window.start_ns), warning)
                self.store.ledger.note(f"Window {iso(window.start_ns)}: {warning}")
            if number % 100 == 0:
                log.info("Analysed up to %s.", iso(result.end_ns))
        self._recorder.catch_up(self.stop)

    def _result_of(self, start_ns: int) -> WindowResult:
        before = self.store.database.get("analysing") or [None, 0]
        # Counted once for each start of the monitor, so that a full disk does not use the attempts up.
        attempts = before[1] + (before[2:] != [self.started_ns]) if before[0] == start_ns else 1
        self.store.database.put("analysing", [start_ns, attempts, self.started_ns])
        try:
            analyse = analyse_apart if attempts > _MOST_ATTEMPTS else analyse_window
            return analyse(self.bridge, load_window(self.store, start_ns))
        except Exception as error:
            failed = WindowResult(start_ns, start_ns + self.store.windows.length_ns)
            return replace(failed, warnings=(failure_warning("the window", reason_of(error)),))

    def _seal_if_due(self) -> None:
        if (
            self.intake.unsealed_bytes >= BATCH_BYTES * 0.9
            or time.monotonic() >= self._sealed_at + _SEAL_EVERY_S
        ):
            self.intake.seal()
            self._sealed_at = time.monotonic()

    def _judge_silence(self, listening_since_ns: int | None) -> None:
        judge_silence(self.store, self._episodes, self._watches, listening_since_ns)

    def _expire(self) -> None:
        if self.store.database.get("deleting"):  # a crash came between the index and the files
            self.store.archive.sweep()
        if (retention := self.bridge.monitor.retention) is None:
            return
        # By the earlier of the two clocks, so that a wrong one cannot empty the store.
        newest = max((sensor.last_ns or 0 for sensor in self.store.waveforms.sensors().values()), default=0)
        while not self.stop.is_set() and self.store.archive.expire(
            min(newest, time.time_ns()) - round(retention * SECOND)
        ):
            pass

    def _log_alerts(self) -> None:
        for alert in self.store.alerts.raised_since(self._logged_ns):
            log.info("Alert %s, %s: %s", alert.id, alert.rule, describe(alert))
            self._logged_ns = max(self._logged_ns, alert.raised_ns + 1)

    def _beat(self, is_running: bool) -> None:
        failures = {name: reason for name, reason in list(self._failures.items()) if reason}
        beat = {"time_ns": time.time_ns(), "is_running": is_running, "failures": failures}
        self.store.database.put("heartbeat", beat | {"sources": dict(self.intake.sources)})

    def _close_orphans(self) -> None:
        """An alert whose rule is gone could never clear."""
        watched = {(watch.rule, watch.kind, watch.sensor) for watch in self._watches}
        for alert in self.store.alerts.open():
            if (alert.rule, alert.kind, alert.sensor) not in watched:
                self._episodes.clear(alert, max(time.time_ns(), alert.last_ns))


def _start(tasks: Iterable[Callable[[], object]]) -> list[threading.Thread]:
    threads = [threading.Thread(target=task, daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    return threads


def _join(threads: Sequence[threading.Thread], most_s: float = float("inf")) -> None:
    deadline = time.monotonic() + most_s
    for thread in threads:
        while thread.is_alive() and time.monotonic() < deadline:
            thread.join(0.1)
