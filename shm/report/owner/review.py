"""A period's state for its owner, and the figures behind it. "Normal" needs evidence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from shm.config import Bridge
from shm.errors import listed
from shm.report.owner.summaries import PeriodSummary
from shm.report.owner.wording import counted, percent
from shm.store import Alert, Store
from shm.store.alert_log import STRUCTURAL
from shm.store.history import Columns
from shm.times import SECOND, iso

#: A sensor that saw less of the period leaves too much unknown for "Normal": about a day in a month.
ENOUGH_SEEN = 0.97
#: If none saw this much, the bridge was not monitored.
_LEAST_SEEN = 0.5
STATES = {
    "alert": "Alert",
    "unmonitored": "Not monitored",
    "attention": "Needs attention",
    "normal": "Normal",
}


@dataclass(frozen=True)
class Incident:
    """The alerts that one event raised, the worst first."""

    alerts: tuple[Alert, ...]

    @property
    def worst(self) -> Alert:
        return self.alerts[0]

    @property
    def start_ns(self) -> int:
        return min(alert.start_ns for alert in self.alerts)

    @property
    def is_open(self) -> bool:
        return any(alert.cleared_ns is None for alert in self.alerts)

    @property
    def is_structural(self) -> bool:
        return self.worst.kind in STRUCTURAL


class Review(PeriodSummary):
    """Its figures are summed from the windows themselves, so a period need not start at midnight."""

    def __init__(self, bridge: Bridge, store: Store, start_ns: int, end_ns: int) -> None:
        super().__init__(bridge, store, start_ns, end_ns)
        self._windows: dict[str, Columns] = {}

    def windows_of(self, name: str) -> Columns:
        if name not in self._windows:
            self._windows[name] = self._store.history.sensor(name, self.start_ns, self.end_ns)
        return self._windows[name]

    def seen_s(self, name: str) -> np.ndarray:
        """In each of a sensor's windows. One with a fault counts as blind throughout."""
        windows = self.windows_of(name)
        room_s = np.minimum(self.end_ns - windows["start_ns"], self._store.windows.length_ns) / SECOND
        # One reading of a slow sensor stands for longer than its window.
        room_s = np.where(windows["samples"] == 1, np.inf, room_s)
        return np.where(windows["faulty"] > 0, 0, np.minimum(windows["measured_s"], room_s))

    @cached_property
    def seen(self) -> dict[str, float]:
        """The share of the period in which each sensor could see."""
        length_s = (self.end_ns - self.start_ns) / SECOND
        shares = {name: min(float(self.seen_s(name).sum()) / length_s, 1.0) for name in self.totals}
        return dict.fromkeys(self._bridge.sensors, 0.0) | shares

    @cached_property
    def incidents(self) -> list[Incident]:
        """Those that were open at some time in the period, by rising start."""
        groups: dict[str, list[Alert]] = {}
        for alert in self._store.alerts.open_during(self.start_ns, self.end_ns):
            groups.setdefault(alert.incident_id, []).append(alert)
        return [Incident(tuple(sorted(group, key=lambda a: -(a.ratio or 0)))) for group in groups.values()]

    @cached_property
    def findings(self) -> list[tuple[str, str]]:
        """Each a state and its reason, the worst first."""
        return sorted(self._findings(), key=lambda finding: list(STATES).index(finding[0]))

    @property
    def state(self) -> str:
        return self.findings[0][0] if self.findings else "normal"

    def _findings(self) -> Iterator[tuple[str, str]]:
        structural = [incident for incident in self.incidents if incident.is_structural]
        for rule in dict.fromkeys(incident.worst.rule for incident in structural):
            own = [incident for incident in structural if incident.worst.rule == rule]
            critical, still = sum(i.worst.severity == "critical" for i in own), sum(i.is_open for i in own)
            notes = [f"{critical} critical"] * bool(critical) + [f"{still} still open"] * bool(still)
            yield "alert", f"{rule}: {counted(len(own), 'alert')}{''.join(f', {note}' for note in notes)}."
        told = {(alert.rule, alert.sensor) for incident in structural for alert in incident.alerts}
        if over := [
            row.sensor for row in self.comfort if row.share > 1 and (row.limit.name, row.sensor) not in told
        ]:
            yield (
                "attention",
                f"A comfort limit was exceeded without an alert at {listed(list(dict.fromkeys(over)))}.",
            )
        is_told = any(incident.worst.kind == "drift" for incident in structural)
        if not is_told and (self._store.history.chart(self.start_ns, self.end_ns)["alarm"] > 0).any():
            yield "alert", "The frequencies changed by more than temperature explains."
        sensors = self._bridge.sensors
        moving = [share for name, share in self.seen.items() if sensors[name].quantity != "temperature"]
        if (best := max(moving or self.seen.values(), default=0)) < _LEAST_SEEN:
            yield (
                "unmonitored",
                "Every sensor on the structure covered less than half of the period. "
                f"The best covered {seen_percent(best)}.",
            )
        elif short := [
            f"{name} ({seen_percent(share)})"
            for name, share in sorted(self.seen.items(), key=itemgetter(1))  # a long list is cut short
            if share < ENOUGH_SEEN
        ]:
            yield "attention", f"Some sensors gave valid data for only part of the period: {listed(short)}."
        if blind := len(self.incidents) - len(structural):
            yield "attention", f"Faulty sensors, silence or unreadable data raised {counted(blind, 'alert')}."
        if not self._bridge.alerts:
            yield "attention", "No alert rule is set, so no limit was watched."

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain values in SI."""
        return {
            "start": iso(self.start_ns),
            "end": iso(self.end_ns),
            "state": self.state,
            "findings": [text for _, text in self.findings],
            "seen": self.seen,
            "alerts": [alert.to_dict() for incident in self.incidents for alert in incident.alerts],
            "comfort": [
                {
                    "sensor": row.sensor,
                    "measure": row.limit.measure,
                    "value": row.worst,
                    "limit": row.limit.value,
                    "unconfirmed": row.limit.is_unconfirmed,
                }
                for row in self.comfort
            ],
            "modes": [
                {"mode": mode.label, "frequency_hz": mode.frequency_hz, "change": mode.change}
                for mode in self.modes
            ],
            "crossings": [
                {
                    key.removesuffix("_ns"): iso(value) if key == "time_ns" else value
                    for key, value in vars(c).items()
                }
                for c in self.heaviest
            ],
            "fatigue": [
                {
                    "sensor": row.sensor,
                    "cycles": row.cycles,
                    "damage": row.damage,
                    "life_years": row.life_years,
                }
                for row in self.fatigue
            ],
        }


def seen_percent(share: float) -> str:
    """Rounded down, so that 100 % means all of it."""
    return "under 0.1 %" if 0 < share < 0.001 else percent(math.floor(1000 * share + 1e-6) / 1000, ".1f")
