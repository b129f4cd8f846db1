"""A bridge's state in one word, with the reasons. "Normal" has to be earned: not knowing is never normal."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache

from shm.config import Bridge
from shm.config.monitoring.alerts import SERIOUS_FAULTS
from shm.errors import ShmError, listed
from shm.monitor import Status, read_status
from shm.report.owner.wording import Wording, ago, counted, duration
from shm.store import Alert, Store
from shm.store.alert_log import STRUCTURAL
from shm.store.history import Window
from shm.store.windows import failures_in
from shm.times import DAY, SECOND
from shm.web.sites import ServedBridge

_LEAST_PATIENCE_S = 900.0


class State(StrEnum):
    """The worst first. A bridge is in the first that applies.

    - alert: an alert on the structure is open, or the control chart is in alarm even with no rule for it.
    - unmonitored: no sensor but a thermometer is working, the analysis is more than 15 minutes and two
      windows behind, the last window's analysis failed, or the store cannot be read.
    - waiting: the monitor has never run, or has not yet analysed a window.
    - attention: a sensor is not working; the monitor is not running; a source, job or delivery fails; a file
      was set aside in the last 24 hours; an alert cleared unacknowledged; the bridge file has an error or no
      rule.

    A sensor is working if its last sample is fresh, and it has no fault now or in its last analysed window.
    A sample dated more than 15 minutes ahead is not fresh.
    """

    ALERT = "alert"
    UNMONITORED = "unmonitored"
    WAITING = "waiting"
    ATTENTION = "attention"
    NORMAL = "normal"

    @property
    def rank(self) -> int:
        return list(State).index(self)

    @property
    def words(self) -> str:
        return ("Alert", "Not monitored", "No data yet", "Needs attention", "Normal")[self.rank]


@dataclass(frozen=True)
class Finding:
    state: State
    text: str
    #: The page that says more.
    page: str = "sensors"


@dataclass(frozen=True)
class SensorHealth:
    #: "working", "silent", "no data", "clock ahead", or its faults.
    health: str
    last_ns: int | None = None
    rate_hz: float | None = None
    samples: int = 0
    gaps: int = 0
    has_alert: bool = False

    @property
    def is_working(self) -> bool:
        return self.health == "working"

    @property
    def state(self) -> State:
        if self.has_alert:
            return State.ALERT
        return State.NORMAL if self.is_working else State.UNMONITORED

    @property
    def words(self) -> str:
        return "alert" if self.has_alert and self.is_working else self.health


@dataclass(frozen=True)
class Condition:
    site: ServedBridge
    #: The worst first.
    findings: tuple[Finding, ...]
    sensors: dict[str, SensorHealth]
    status: Status | None = None
    window: Window | None = None
    open_alerts: list[Alert] = field(default_factory=list)
    unacknowledged: int = 0
    is_readable: bool = True

    @property
    def state(self) -> State:
        return self.findings[0].state if self.findings else State.NORMAL

    @property
    def blind_spots(self) -> list[Finding]:
        return [found for found in self.findings if found.state in (State.UNMONITORED, State.WAITING)]

    @property
    def is_monitored(self) -> bool:
        return not self.blind_spots

    @property
    def headlines(self) -> list[Finding]:
        """The worst finding. An alert does not hide that the monitoring has failed too."""
        return list(dict.fromkeys([*self.findings[:1], *self.blind_spots[:1]]))

    @property
    def working(self) -> int:
        return sum(sensor.is_working for sensor in self.sensors.values())

    @property
    def last_ns(self) -> int | None:
        return max(
            (sensor.last_ns for sensor in self.sensors.values() if sensor.last_ns is not None), default=None
        )


def worst_first(sites: Iterable[ServedBridge], system: str) -> list[Condition]:
    conditions = [condition_of(site.refreshed(), system) for site in sites]
    return sorted(
        conditions, key=lambda condition: (condition.state.rank, condition.site.bridge.name.casefold())
    )


def condition_of(site: ServedBridge, system: str) -> Condition:
    """A store that cannot be read is a finding, so that one bridge never hides the others."""
    unknown = {name: SensorHealth("no data") for name in site.bridge.sensors}
    try:
        with site.store() as store:
            if store is not None:
                with store.database.reading():
                    return _condition(site, store, Wording(site.bridge, system))
    except (ShmError, OSError) as error:
        finding = Finding(State.UNMONITORED, f"The store cannot be read. {error}")
        return Condition(site, (finding,), unknown, is_readable=False)
    finding = Finding(State.WAITING, "The monitor has never run for this bridge. Start it with shm monitor.")
    return Condition(site, (finding,), unknown)


def _condition(site: ServedBridge, store: Store, words: Wording) -> Condition:
    bridge = site.bridge
    status, window, alerts = read_status(bridge, store), store.history.window(), store.alerts.open()
    sensors = _sensors(bridge, store, alerts)
    unacknowledged = store.alerts.count_unacknowledged()
    findings = [
        *_of_structure(alerts, window, words),
        *_of_sensors(bridge, sensors, status, words),
        *_of_analysis(bridge, sensors, window),
        *_of_monitor(bridge, status),
    ]
    # The state of the sensors already says what their open alerts would, unless it disagrees.
    for alert in alerts:
        sensor = sensors.get(alert.sensor or "")
        if alert.kind not in STRUCTURAL and (sensor is None or sensor.is_working):
            findings.append(Finding(State.ATTENTION, f"{alert.rule}. {words.alert(alert)}", "alerts"))
    if unseen := unacknowledged - sum(alert.acknowledged_ns is None for alert in alerts):
        text = f"{counted(unseen, 'earlier alert')} cleared without being acknowledged."
        findings.append(Finding(State.ATTENTION, text, "alerts"))
    if site.file_error:
        text = f"The bridge file has an error, so its last valid version is shown. {site.file_error}"
        findings.append(Finding(State.ATTENTION, text))
    ordered = tuple(sorted(findings, key=lambda finding: finding.state.rank))
    return Condition(site, ordered, sensors, status, window, alerts, unacknowledged)


def _patience_s(bridge: Bridge, sensor: str, rate_hz: float | None) -> float:
    """How old a sensor's last sample may be. The owner's own rule on silence decides, if there is one."""
    rules = [r.silent for r in bridge.alerts if r.silent and (not r.sensors or sensor in r.sensors)]
    usual = max(_LEAST_PATIENCE_S, 2 * bridge.monitor.window)
    return max(min(rules, default=usual), 3 / rate_hz if rate_hz else 0)


def _sensors(bridge: Bridge, store: Store, alerts: list[Alert]) -> dict[str, SensorHealth]:
    stored, now, length = store.waveforms.sensors(), time.time_ns(), store.windows.length_ns
    window_at = cache(store.history.window)
    alerted = {alert.sensor for alert in alerts if alert.kind in STRUCTURAL}
    sensors = {}
    for name in bridge.sensors:
        found = stored.get(name)
        if found is None or found.last_ns is None:
            sensors[name] = SensorHealth("no data")
            continue
        patience_s, last_ns = _patience_s(bridge, name, found.rate_hz), found.last_ns
        # One row with a wrong date must not hide the samples that go on arriving.
        credible = store.waveforms.last_before(name, now + round(_LEAST_PATIENCE_S * SECOND))
        if credible and now - credible < patience_s * SECOND:
            last_ns = credible
        window = window_at(last_ns - last_ns % length)
        faults = window.sensors.get(name, {}).get("faults", ()) if window else ()
        current = store.blindness.current(found.id, last_ns)
        age_s = (now - last_ns) / SECOND
        if age_s > patience_s and not (now - found.arrived_ns < patience_s * SECOND and "clock" in current):
            health = "silent"
        elif age_s < -_LEAST_PATIENCE_S:  # or it would look fresh for as long as its clock is ahead
            health = "clock ahead"
        else:
            serious = dict.fromkeys(fault for fault in (*faults, *current) if fault in SERIOUS_FAULTS)
            health = ", ".join(serious) or "working"
        sensors[name] = SensorHealth(
            health, last_ns, found.rate_hz, found.samples, found.gaps, name in alerted
        )
    return sensors


def _of_structure(alerts: list[Alert], window: Window | None, words: Wording) -> Iterator[Finding]:
    for alert in reversed(alerts):
        if alert.kind in STRUCTURAL:
            seen = " Acknowledged." if alert.acknowledged_ns else ""
            text = f"{alert.rule}, since {words.time(alert.start_ns)}. {words.alert(alert)}{seen}"
            yield Finding(State.ALERT, text, "frequencies" if alert.kind == "drift" else "alerts")
    if window and window.alarm and not any(alert.kind == "drift" for alert in alerts):
        text = "The frequencies have changed by more than temperature explains."
        yield Finding(State.ALERT, text, "frequencies")


def _of_sensors(
    bridge: Bridge, sensors: dict[str, SensorHealth], status: Status, words: Wording
) -> Iterator[Finding]:
    times = [sensor.last_ns for sensor in sensors.values() if sensor.last_ns is not None]
    if not times:
        yield Finding(State.WAITING, "No sensor has sent any data yet.")
        return
    if all(sensor.health in ("silent", "no data") for sensor in sensors.values()):
        text = f"No data since {words.time(max(times))} ({ago(max(times))})."
        yield Finding(State.UNMONITORED, text + ("" if status.is_running else " The monitor is not running."))
        return
    failed = [f"{name} ({sensor.health})" for name, sensor in sensors.items() if not sensor.is_working]
    # A thermometer alone says nothing about the structure.
    structural = [name for name in sensors if bridge.sensors[name].quantity != "temperature"] or list(sensors)
    if not any(sensors[name].is_working for name in structural):
        yield Finding(State.UNMONITORED, f"No sensor on the structure is working: {listed(failed, 4)}.")
    elif failed:
        yield Finding(State.ATTENTION, f"{counted(len(failed), 'sensor')} not working: {listed(failed, 4)}.")
    if not status.is_running:
        yield Finding(State.ATTENTION, f"The monitor is not running. It last ran {ago(status.heartbeat_ns)}.")


def _of_analysis(
    bridge: Bridge, sensors: dict[str, SensorHealth], window: Window | None
) -> Iterator[Finding]:
    newest = max((sensor.last_ns or 0 for sensor in sensors.values() if sensor.is_working), default=0)
    if newest and window is None:
        yield Finding(State.WAITING, "Samples are arriving, but no window has been analysed yet.")
    elif (
        window
        and (lag_s := (newest - window.end_ns) / SECOND) > _LEAST_PATIENCE_S + 2 * bridge.monitor.window
    ):
        yield Finding(State.UNMONITORED, f"The analysis is {duration(lag_s)} behind the samples.")
    for warning in failures_in(window.warnings if window else ()):
        yield Finding(State.ATTENTION if window and window.sensors else State.UNMONITORED, warning)


def _of_monitor(bridge: Bridge, status: Status) -> Iterator[Finding]:
    for job, reason in status.failures.items():
        yield Finding(State.ATTENTION, f"{job} failed: {reason}")
    if recent := [entry.name for entry in status.set_aside if entry.time_ns > time.time_ns() - DAY]:
        yield Finding(State.ATTENTION, f"In the last 24 h these could not be read: {listed(recent, 2)}.")
    for name, error in status.sources.items():
        if error:
            yield Finding(State.ATTENTION, f"Source {name}: {error}")
    for name, backlog in status.backlog.items():
        if backlog.error:
            text = f"{counted(backlog.messages, 'message')} could not be delivered to {name}: {backlog.error}"
            yield Finding(State.ATTENTION, text)
    if not bridge.alerts:
        yield Finding(State.ATTENTION, "No alert rule is set, so no limit is watched.", "alerts")
