"""What a bridge's store holds, and what needs attention."""

import shutil
import time
from dataclasses import dataclass, field
from typing import Any

from shm.config import Bridge
from shm.monitor.baseline import describe_baseline
from shm.monitor.fatigue import damage_factor
from shm.monitor.recorder import cubed_sums
from shm.notebook import Listing, Result, counted
from shm.store import Alert, NoStoreError, Store, open_store
from shm.store.ledger import SetAside
from shm.store.outbox import Backlog
from shm.times import DAY, SECOND, Moment, as_ns, iso

HEARTBEAT_S = 10.0
_MISSED_BEATS = 6
_LOW_DISK_BYTES = 2**30


@dataclass(frozen=True)
class SensorStatus:
    samples: int = 0
    gaps: int = 0
    rate_hz: float | None = None
    first_ns: int | None = None
    last_ns: int | None = None
    #: In the latest window, and at the newest sample.
    faults: tuple[str, ...] = ()
    #: Samples that are kept apart because their time cannot be right.
    quarantined: int = 0


@dataclass(frozen=True)
class Status(Result, figures="figures.monitoring.status_plates"):
    sensors: dict[str, SensorStatus]
    windows: int = 0
    pending_windows: int = 0
    open_alerts: tuple[Alert, ...] = ()
    is_running: bool = False
    heartbeat_ns: int | None = None
    #: Each source's failure at the last heartbeat, or None.
    sources: dict[str, str | None] = field(default_factory=dict)
    #: The jobs that were failing then, with the reason.
    failures: dict[str, str] = field(default_factory=dict)
    backlog: dict[str, Backlog] = field(default_factory=dict)
    #: The latest hundred.
    set_aside: tuple[SetAside, ...] = ()
    baseline: str = ""
    #: Each tracked mode's frequency in the latest window that had any.
    frequencies_hz: dict[str, float] = field(default_factory=dict)
    #: Miner's sum since the first sample, where the bridge file gives a detail category.
    damage: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with times in ISO 8601."""
        plain = _dated(self)
        del plain["warnings"]
        return plain | {
            "sensors": {name: _dated(sensor) for name, sensor in self.sensors.items()},
            "open_alerts": [alert.to_dict() for alert in self.open_alerts],
            "backlog": {name: vars(backlog) for name, backlog in self.backlog.items()},
            "set_aside": [_dated(entry) for entry in self.set_aside],
        }

    def _headline(self) -> str:
        held = f"{counted(len(self.sensors), 'sensor')}, {counted(self.windows, 'window')}"
        state = "running" if self.is_running else "not running"
        return f"{state}; {held}, {counted(len(self.open_alerts), 'open alert')}"


class Alerts(Listing[Alert], figures="figures.monitoring.alert_plates"):
    kind, noun = Alert, "alert"


def _dated(result: object) -> dict[str, Any]:
    return {k.removesuffix("_ns"): iso(v) if k.endswith("_ns") else v for k, v in vars(result).items()}


def read_status(bridge: Bridge, store: Store | None = None) -> Status:
    """The state of a bridge's monitoring. It can be read while the monitor runs, and before it ever has."""
    if store is not None:
        with store.database.reading():
            return _status(bridge, store)
    try:
        with open_store(bridge) as opened:
            return read_status(bridge, opened)
    except NoStoreError as error:
        return Status(dict.fromkeys(bridge.sensors, SensorStatus()), warnings=(str(error),))


def read_alerts(
    bridge: Bridge, *, since: Moment | None = None, since_ns: int | None = None, only_open: bool = False
) -> list[Alert]:
    """The alert log, by rising start. A date with no zone is in the bridge's."""
    first = since if since_ns is None else since_ns
    since_ns = None if first is None else as_ns(first, bridge.timezone)
    try:
        with open_store(bridge) as store:
            return Alerts(
                alert for alert in store.alerts.between(since_ns) if alert.cleared_ns is None or not only_open
            )
    except NoStoreError:
        return Alerts()


def acknowledge_alert(bridge: Bridge, alert_id: str, *, by: str | None = None) -> Alert:
    """Record that someone has seen an alert. The monitor may be running."""
    with open_store(bridge) as store:
        return store.alerts.acknowledge(alert_id, by=by)


def _status(bridge: Bridge, store: Store) -> Status:
    latest, beat = store.history.window(), store.database.get("heartbeat") or {}
    faults = {name: found["faults"] for name, found in latest.sensors.items()} if latest else {}
    sensors, apart = dict.fromkeys(bridge.sensors, SensorStatus()), store.quarantine.counts()
    for name, sensor in store.waveforms.sensors().items():
        if sensor.first_ns is not None or name in apart:
            current = store.blindness.current(sensor.id, sensor.last_ns or 0)
            found = tuple(dict.fromkeys([*faults.get(name, ()), *current]))
            extent = sensor.first_ns, sensor.last_ns
            sensors[name] = SensorStatus(
                sensor.samples, sensor.gaps, sensor.rate_hz, *extent, found, apart.get(name, 0)
            )
    is_fresh = time.time_ns() - beat.get("time_ns", 0) < _MISSED_BEATS * HEARTBEAT_S * SECOND
    factors = {name: damage_factor(bridge, name) for name in bridge.sensors}
    with_modes = store.database.value("SELECT max(start_ns) FROM shapes")
    modes = [] if with_modes is None else store.history.tracked_modes(with_modes)
    windows, pending = store.windows.counts()
    return Status(
        sensors=sensors,
        windows=windows,
        pending_windows=pending,
        open_alerts=tuple(store.alerts.open()),
        is_running=bool(beat.get("is_running")) and is_fresh,
        heartbeat_ns=beat.get("time_ns"),
        sources=beat.get("sources", {}),
        failures=beat.get("failures", {}),
        backlog=store.outbox.backlog(),
        set_aside=tuple(store.ledger.set_aside()),
        baseline=describe_baseline(bridge, store),
        frequencies_hz={tracked.label: tracked.mode.frequency_hz for tracked in modes},
        damage={name: f * total for name, total in cubed_sums(store).items() if (f := factors.get(name))},
        warnings=tuple(_warnings(store, beat, is_fresh)),
    )


def _warnings(store: Store, beat: dict[str, Any], is_fresh: bool) -> list[str]:
    warnings = []
    if beat.get("is_running") and not is_fresh:
        warnings.append(f"The monitor has not responded since {iso(beat['time_ns'])}.")
    if (free := shutil.disk_usage(store.folder).free) < _LOW_DISK_BYTES:
        warnings.append(f"Only {free / 2**20:,.0f} MB are free for the store.")
    warnings += [f"{name}: {error}" for name, error in beat.get("sources", {}).items() if error]
    warnings += [f"{name} failed: {error}" for name, error in beat.get("failures", {}).items()]
    for name, backlog in store.outbox.backlog().items():
        if backlog.error:
            warnings.append(f"{name}: {backlog.messages} messages wait, because {backlog.error}")
    warnings += [
        f"{entry.source}: {entry.name} is set aside: {entry.reason}"
        for entry in store.ledger.set_aside(most=10)
    ]
    if (more := store.ledger.count_set_aside() - 10) > 0:
        warnings.append(f"{more} more are set aside.")
    return warnings + [note.text for note in store.ledger.notes(time.time_ns() - 7 * DAY, most=20)]
