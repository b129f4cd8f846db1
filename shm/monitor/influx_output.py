"""Results as InfluxDB points. Writing one again replaces it, so a retry doubles nothing.

InfluxDB merges the fields of a window that is analysed again. With `database`, the point of a sensor that
turns out faulty is deleted first. Otherwise a value that the new analysis withdraws stays there. Results
older than the server's retention count as delivered, with one warning.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from shm.alerts import describe
from shm.alerts.delivery import Destination
from shm.config import Bridge
from shm.errors import ShmError
from shm.monitor.fatigue import damage_factor
from shm.sources.base import log
from shm.sources.influx_client import ExpiredError, Influx, line
from shm.store import Alert, Store
from shm.store.outbox import Message


def influx_destinations(bridge: Bridge, store: Store) -> list[Destination]:
    table = bridge.monitor.influxdb
    if table is None:
        return []
    influx = Influx(table)
    has_told_of_retention = False

    def send(messages: Sequence[Message]) -> None:
        nonlocal has_told_of_retention
        lines: list[str] = []
        for message in messages:
            if message.event == "window" and table.database is not None:
                _withdraw(bridge, store, influx, table.database, int(message.subject))
            with store.database.reading():
                if message.event == "window":
                    lines += _window_lines(bridge, store, int(message.subject))
                else:
                    lines.append(_alert_line(bridge, store.alerts.get(message.subject)))
        try:
            influx.write(lines, database=table.database, bucket=table.bucket, org=table.org)
        except ExpiredError:
            if not has_told_of_retention:
                log.warning("influxdb: results older than its retention are left out. The store has them.")
            has_told_of_retention = True

    events = "window", "raised", "worsened", "extended", "acknowledged", "changed"
    return [Destination("influxdb", send, events, batch=20)]


def _withdraw(bridge: Bridge, store: Store, influx: Influx, database: str, start_ns: int) -> None:
    """A sensor that a second analysis finds faulty must lose the figures that the first one gave it."""
    window = store.history.window(start_ns)
    for name, found in window.sensors.items() if window and window.analyses > 1 else ():
        if found["faulty"]:
            with suppress(ShmError):  # a login that may not delete can still write
                influx.delete(database, "shm_sensor", {"bridge": bridge.name, "sensor": name}, start_ns)


def _alert_line(bridge: Bridge, alert: Alert) -> str:
    tags = {"bridge": bridge.name, "rule": alert.rule, "kind": alert.kind, "sensor": alert.sensor}
    fields = {"id": alert.id, "state": alert.state, "text": describe(alert), "value": alert.value}
    fields["severity"] = alert.severity
    return line(
        "shm_alert", tags, fields | {"limit": alert.limit, "open": alert.cleared_ns is None}, alert.noticed_ns
    )


def _window_lines(bridge: Bridge, store: Store, start_ns: int) -> Iterator[str]:
    window, tags = store.history.window(start_ns), {"bridge": bridge.name}
    assert window is not None
    chart = {"temperature_c": window.temperature_c, "statistic": window.statistic, "alarm": window.alarm}
    yield line("shm_window", tags, chart, start_ns)
    for label, columns in store.history.modes(start_ns, start_ns + 1).items():
        fields = {key: column[0] for key, column in columns.items() if key not in ("start_ns", "windows")}
        yield line("shm_mode", tags | {"mode": label}, fields, start_ns)
    for name, found in window.sensors.items():
        if name not in bridge.sensors:
            continue
        own, factor = (
            tags | {"sensor": name, "quantity": bridge.sensors[name].quantity},
            damage_factor(bridge, name),
        )
        damage = None if factor is None or found["cubed_sum"] is None else factor * found["cubed_sum"]
        yield line("shm_sensor", own, found | {"faults": None, "damage": damage}, start_ns)
        crossings = store.history.crossings(name, start_ns, window.end_ns)
        for index, time_ns in enumerate(crossings.pop("time_ns")):
            yield line(
                "shm_crossing", own, {key: column[index] for key, column in crossings.items()}, time_ns
            )
