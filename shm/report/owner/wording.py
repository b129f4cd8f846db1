"""Values, times and alerts in the words and units of a bridge's owner."""

import math
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from shm.alerts import describe
from shm.config import Bridge
from shm.notebook import counted as counted
from shm.report import display
from shm.store import Alert
from shm.times import SECOND, iso, moment_of

#: Beyond this, traffic is not what ends a detail's life.
_LONGEST_LIFE_YEARS = 1000
#: How much of the data on each side of an alert shows its cause.
_MARGINS_S = {"silence": 3600, "fault": 3600, "lock_in": 180}
MEASURES = {
    "peak": "Peak",
    "weighted_rms": "Weighted rms",
    "mtvv": "MTVV",
    "max_rms": "Greatest 1 s rms",
    "peak_velocity": "Peak velocity",
}


def kind_of(measure: str) -> str:
    """The quantity of a measure of comfort."""
    return "velocity" if measure == "peak_velocity" else "acceleration"


def mode_name(label: str) -> str:
    return label.replace("_", " ").capitalize()


def duration(seconds: float) -> str:
    for length, name in ((365.25 * 86400, "years"), (86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{round(seconds / length):,} {name}"
    return f"{max(seconds, 0):.0f} s"


def ago(time_ns: int | None) -> str:
    if time_ns is None:
        return "never"
    seconds = (time.time_ns() - time_ns) / SECOND
    return f"{duration(-seconds)} ahead" if seconds < -60 else f"{duration(seconds)} ago"


def percent(share: float | None, spec: str = ".0f") -> str:
    if share is None or not math.isfinite(share):
        return "–"
    text = f"{100 * share:{spec}}"
    return f"{text if float(text) else text.lstrip('+-')} %".replace("-", "−")


def factor(impact_factor: float) -> str:
    return f"{impact_factor:z.2f}".replace("-", "−") if math.isfinite(impact_factor) else "–"


def grouped(count: float) -> str:
    return f"{count:,.0f}"


def years(life: float | None) -> str:
    """A fatigue life, to the two digits that it is worth."""
    if life is None or math.isnan(life):
        return "–"
    if life > _LONGEST_LIFE_YEARS:
        return f"Over {_LONGEST_LIFE_YEARS:,} years"
    return f"{float(f'{life:.2g}'):,g} years"


#: For the templates, by their names.
FILTERS: dict[str, Any] = {
    function.__name__: function
    for function in (
        ago,
        counted,
        display.number,
        duration,
        factor,
        grouped,
        kind_of,
        mode_name,
        percent,
        years,
    )
}


@dataclass(frozen=True)
class Wording:
    bridge: Bridge
    system: str = "si"

    def unit(self, kind: str) -> str:
        return display.unit_of(kind, self.system)

    def scaled(self, values: Any, kind: str) -> Any:
        return display.in_unit(values, kind, self.system)

    def value(self, value: float | None, kind: str, digits: int = 3) -> str:
        return display.with_unit(value, kind, self.system, digits).replace(" ", "\N{NO-BREAK SPACE}")

    def time(self, time_ns: int | None, *, seconds: bool = False) -> str:
        if time_ns is None:
            return "–"
        moment = moment_of(time_ns, self.bridge.timezone)
        return f"{moment.day} {moment:%b %Y, %H:%M}{f':{moment:%S}' if seconds else ''} {moment:%Z}"

    def evidence(self, alert: Alert) -> str:
        """The page and period, under the bridge's address, that show an alert's cause."""
        if alert.kind == "fault" and alert.sensor is None:
            return "sensors"
        if alert.kind == "drift" or alert.sensor not in self.bridge.sensors:
            page, margin, query = "frequencies", 14 * 86400 * SECOND, {}
        else:
            margin = _MARGINS_S.get(alert.kind, 20) * SECOND
            page, query = "waveforms", {"sensor": alert.sensor}
        end = max(min(alert.last_ns + margin, time.time_ns()), alert.last_ns + SECOND)
        return f"{page}?{urlencode(query | {'start': iso(max(alert.start_ns - margin, 0)), 'end': iso(end)})}"

    def alert(self, alert: Alert) -> str:
        """What was found, without the rule's name."""
        if alert.kind == "drift":
            return (
                describe(alert)
                .replace("mode_", "mode ")
                .replace(" -", " −")
                .replace("%", "\N{NO-BREAK SPACE}%")
            )
        sensor = self.bridge.sensors.get(alert.sensor or "")
        kind = {"m/s": "velocity", "m/s^2": "acceleration"}.get(alert.unit, sensor.quantity if sensor else "")
        # Strain reads the same in both systems, and a range of temperature is not a temperature.
        is_same = kind in ("", "strain", "rotation") or (kind, alert.detail) == ("temperature", "range")
        if self.system != "si" and alert.kind == "lock_in":
            return f"{describe(alert)} It reached {self.value(alert.value, kind)}."
        if self.system == "si" or alert.kind not in ("comfort", "threshold") or is_same:
            return describe(alert)
        value, limit = self.value(alert.value, kind), self.value(alert.limit, kind)
        return f"{describe(alert)} That is {value} against {limit}."
