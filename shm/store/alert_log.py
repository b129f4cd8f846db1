"""Alerts, one for each episode."""

import time
from dataclasses import dataclass
from typing import Any, Literal

from shm.criteria import UNCONFIRMED
from shm.errors import InputError
from shm.notebook import Result
from shm.store.advice import next_step
from shm.store.database import Database
from shm.store.outbox import Outbox
from shm.times import bounds, iso

Kind = Literal["comfort", "threshold", "impact", "drift", "silence", "fault", "lock_in"]
#: The kinds that speak of the bridge. The others speak of its monitoring.
STRUCTURAL = ("comfort", "threshold", "impact", "drift", "lock_in")
#: An exceedance of so many times its limit is critical.
CRITICAL_RATIO = 2.0
#: Ends the detail of an alert whose limit could not be checked against its source.
UNCONFIRMED_MARK = f" ({UNCONFIRMED} limit)"
_SELECT = "SELECT alerts.*, incident, anchor_ns FROM alerts {} LEFT JOIN alert_links ON alert = id WHERE "


@dataclass(frozen=True)
class Alert(Result):
    """`value` is the worst of the episode so far. It and `limit` are in `unit`, which is SI.

    `start_ns`, `last_ns` (when the condition last held) and `cleared_ns` are times in the data.
    `raised_ns` and `acknowledged_ns` are by the monitor's clock. A drift alert has no sensor.
    """

    id: str
    rule: str
    kind: Kind
    sensor: str | None
    start_ns: int
    last_ns: int
    value: float | None
    limit: float | None
    unit: str
    #: What was measured or found, in words.
    detail: str
    raised_ns: int
    #: The start as it was first known. Late data can move `start_ns`, and never this.
    noticed_ns: int
    cleared_ns: int | None = None
    acknowledged_ns: int | None = None
    acknowledged_by: str | None = None
    #: The id of the alert that the same event raised first, at another sensor.
    incident: str | None = None
    #: Only if its samples were misdated: the last credible time before them, from which calm is counted.
    anchor_ns: int | None = None

    @property
    def incident_id(self) -> str:
        return self.incident or self.id

    @property
    def is_unconfirmed(self) -> bool:
        return self.detail.endswith(UNCONFIRMED_MARK)

    @property
    def ratio(self) -> float | None:
        """The value as a multiple of the limit, where that says how bad it is."""
        if self.kind not in STRUCTURAL or self.kind == "drift" or self.value is None or not self.limit:
            return None
        is_level = self.unit == "degC" and self.detail != "range"  # its zero is arbitrary
        return None if is_level else 1 + abs(self.value - self.limit) / abs(self.limit)

    @property
    def severity(self) -> Literal["warning", "critical"]:
        # Light vehicles have the greatest impact factors, and they harm no bridge.
        is_far_over = self.kind != "impact" and (self.ratio or 0) >= CRITICAL_RATIO
        return "critical" if is_far_over or (self.kind, self.rule) == ("fault", "monitor") else "warning"

    @property
    def action(self) -> str:
        """What to do next."""
        return next_step(
            self.kind, self.detail, self.severity == "critical", has_sensor=self.sensor is not None
        )

    @property
    def state(self) -> str:
        if self.cleared_ns is not None:
            return "cleared"
        return "raised" if self.acknowledged_ns is None else "acknowledged"

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with times in ISO 8601."""
        plain = {k.removesuffix("_ns"): iso(v) if k.endswith("_ns") else v for k, v in vars(self).items()}
        del plain["noticed"], plain["anchor"]
        advice = {"severity": self.severity, "action": self.action, "misdated": self.anchor_ns is not None}
        return (
            plain
            | {"state": self.state, "incident": self.incident_id, "unconfirmed": self.is_unconfirmed}
            | advice
        )

    def _headline(self) -> str:
        place = self.sensor or "the bridge"
        return f"{self.id}: {self.rule} at {place}, from {iso(self.start_ns)}, {self.state}"


class AlertLog:
    def __init__(self, database: Database, outbox: Outbox) -> None:
        self._database, self._outbox = database, outbox

    def _select(self, condition: str, *parameters: Any, index: str = "") -> list[Alert]:
        query = _SELECT.format(index and f"INDEXED BY {index}") + condition
        return [Alert(*row) for row in self._database.rows(query, parameters)]

    def between(
        self, start_ns: int | None = None, end_ns: int | None = None, *, most: int | None = None
    ) -> list[Alert]:
        """Those that start in the range, by rising time. With `most`, only so many of the latest."""
        order = "ORDER BY start_ns DESC, rule DESC, sensor DESC LIMIT ?"
        return self._select(f"start_ns >= ? AND start_ns < ? {order}", *bounds(start_ns, end_ns), most or -1)[
            ::-1
        ]

    def open(self) -> list[Alert]:
        """Those that have not cleared, by rising time."""
        return sorted(self._select("cleared_ns IS NULL"), key=lambda alert: alert.start_ns)

    def open_during(self, start_ns: int, end_ns: int) -> list[Alert]:
        """Those that start in a range, or had not cleared by its start, by rising time."""
        condition = "start_ns < ?2 AND (start_ns >= ?1 OR cleared_ns IS NULL OR cleared_ns > ?1)"
        return self._select(f"{condition} ORDER BY start_ns", start_ns, end_ns)

    def unacknowledged(self, *, most: int | None = None) -> list[Alert]:
        """Those that nobody has seen, open or cleared, by rising time. With `most`, the latest."""
        return self._select("acknowledged_ns IS NULL ORDER BY start_ns DESC LIMIT ?", most or -1)[::-1]

    def count_unacknowledged(self) -> int:
        return self._database.value("SELECT count(*) FROM alerts WHERE acknowledged_ns IS NULL")

    def raised_since(self, time_ns: int) -> list[Alert]:
        """Those raised from a time on by the monitor's clock, by rising start."""
        return sorted(self._select("raised_ns >= ?", time_ns), key=lambda alert: alert.start_ns)

    def get(self, alert_id: str) -> Alert:
        for alert in self._select("id = ?", alert_id):
            return alert
        raise InputError(f"there is no alert '{alert_id}'", "`shm alerts` lists their ids.")

    def acknowledge(self, alert_id: str, *, by: str | None = None) -> Alert:
        """Record that someone has seen an alert, open or cleared. Only the first time counts."""
        with self._database.writing():
            alert = self.get(alert_id)
            if alert.acknowledged_ns is None:
                query = "UPDATE alerts SET acknowledged_ns = ?, acknowledged_by = ? WHERE id = ?"
                self._database.run(query, (time.time_ns(), by, alert_id))
                self._outbox.queue("acknowledged", alert_id, alert.rule)
            return self.get(alert_id)

    def first_from(self, rule: str, kind: Kind, sensor: str | None, time_ns: int) -> Alert | None:
        """The earliest episode of a rule and sensor whose condition still held at or after a time."""
        condition = "rule = ? AND kind = ? AND sensor IS ? AND last_ns >= ? AND anchor_ns IS NULL"
        condition += " ORDER BY last_ns LIMIT 1"
        return next(iter(self._select(condition, rule, kind, sensor, time_ns)), None)

    def open_of(self, rule: str, sensor: str | None) -> list[Alert]:
        return self._select(
            "rule = ? AND sensor IS ? AND cleared_ns IS NULL", rule, sensor, index="open_alerts"
        )

    def open_sensors(self) -> set[str | None]:
        """The sensors with an open alert on comfort or a threshold."""
        query = "SELECT sensor FROM alerts INDEXED BY open_alerts WHERE cleared_ns IS NULL AND kind IN (?, ?)"
        return {sensor for (sensor,) in self._database.rows(query, ("comfort", "threshold"))}

    def noticed_near(self, alert: Alert, reach_ns: int) -> list[Alert]:
        """The alerts of the same rule that start within reach of this one, on a clock of equal credit."""
        condition = "start_ns BETWEEN ? AND ? AND rule = ? AND kind = ? AND (anchor_ns IS NULL) = ?"
        reach = alert.start_ns - reach_ns, alert.start_ns + reach_ns
        return self._select(
            condition, *reach, alert.rule, alert.kind, alert.anchor_ns is None, index="alerts_by_time"
        )

    def of_incident(self, incident_id: str) -> list[Alert]:
        """By rising start."""
        members = "id IN (SELECT alert FROM alert_links WHERE incident = ?1 UNION SELECT ?1)"
        return self._select(f"{members} ORDER BY start_ns, sensor", incident_id)

    def told(self, incident_id: str) -> tuple[float | None, int]:
        """The worst `ratio` that an incident's messages have given, and the time in the data of the last."""
        rows = self._database.rows("SELECT told, told_ns FROM alert_links WHERE alert = ?", (incident_id,))
        if rows and rows[0][1] is not None:
            return rows[0]
        return 1.0, self.get(
            incident_id
        ).start_ns  # from format 1, which knows only that the limit was passed

    def note_told(self, alert: Alert, time_ns: int | None = None) -> None:
        self._database.run(
            "INSERT INTO alert_links (alert, told, told_ns) VALUES (?1, ?2, ?3) ON CONFLICT (alert) "
            "DO UPDATE SET told = max(coalesce(told, 0), ?2), told_ns = coalesce(?3, told_ns)",
            (alert.incident_id, alert.ratio, time_ns),
        )

    def save(self, alert: Alert, event: str | None = None) -> None:
        """Add or change an alert, and queue the event for whoever wants it."""
        with self._database.writing() as connection:
            *row, incident, anchor_ns = vars(alert).values()
            connection.execute(f"REPLACE INTO alerts VALUES ({', '.join('?' * len(row))})", row)
            if incident is not None or anchor_ns is not None:
                connection.execute(
                    "INSERT INTO alert_links (alert, incident, anchor_ns) VALUES (?1, ?2, ?3) "
                    "ON CONFLICT (alert) DO UPDATE SET incident = ?2, anchor_ns = ?3",
                    (alert.id, incident, anchor_ns),
                )
            if event:
                self._outbox.queue(event, alert.id, alert.rule)
