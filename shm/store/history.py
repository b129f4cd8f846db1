"""Results over time, at full detail or summed up into as many points as a chart can show."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from shm.modal import Mode
from shm.signals.steps import LOOK_BACK_NS, latest_level
from shm.store.database import Database
from shm.store.waveforms import Waveforms
from shm.times import DAY, bounds

#: Arrays of equal length by name: `start_ns` holds integers, and the rest floats with NaN for a missing one.
Columns = dict[str, np.ndarray]
SHAPE_LAYOUT = np.dtype([("sensor", "<i4"), ("value", "<f4"), ("sd", "<f4")])
#: Over a longer range than this, a chart is drawn from the daily summaries.
_BY_DAYS_NS = 45 * DAY


def _mean(value: str, weight: str) -> str:
    return f"sum({value} * {weight}) / sum(CASE WHEN {value} IS NOT NULL THEN {weight} END)"


#: How rows combine into one of a longer time.
SENSOR_SUMMARY = {
    **{key: f"sum({key})" for key in ("samples", "measured_s", "faulty", "crossings", "impact_factors")},
    "minimum": "min(minimum)",
    "mean": _mean("mean", "samples"),
    # For comfort, the worst window stands for them all.
    **{key: f"max({key})" for key in ("maximum", "peak", "weighted_rms", "mtvv", "vdv", "peak_velocity")},
    "impact_mean": _mean("impact_mean", "impact_factors"),
    "impact_max": "max(impact_max)",
    "cycles": "sum(cycles)",
    "cubed_sum": "sum(cubed_sum)",
    "max_range": "max(max_range)",
}
#: The columns that add up over a longer time, and those of which the greatest stands for it.
SUMMED, GREATEST = (
    tuple(key for key, rule in SENSOR_SUMMARY.items() if rule == f"{function}({key})")
    for function in ("sum", "max")
)
MODE_SUMMARY = {"windows": "sum(windows)"} | {
    key: _mean(key, "windows")
    for key in ("frequency_hz", "frequency_sd_hz", "damping_ratio", "damping_sd", "corrected_hz", "shift")
}
_CHART_SUMMARY = {"temperature_c": "avg(temperature_c)", "statistic": "max(statistic)", "alarm": "max(alarm)"}


@dataclass(frozen=True)
class TrackedMode:
    """A mode in one window. `corrected_hz` is None without a baseline, or if the chart could not judge."""

    label: str
    start_ns: int
    mode: Mode
    corrected_hz: float | None
    shift: float | None


@dataclass(frozen=True)
class Window:
    """One window in full. `sensors` has the columns of `ResultHistory.sensor`, and `faults`."""

    start_ns: int
    end_ns: int
    #: How often it has been analysed.
    analyses: int
    temperature_c: float | None
    statistic: float | None
    alarm: bool
    chart_note: str | None
    sensors: dict[str, dict[str, Any]]
    warnings: tuple[str, ...]


class ResultHistory:
    """A range holds the windows that start in it. With `points`, neighbours merge to give about so many."""

    def __init__(self, database: Database, waveforms: Waveforms) -> None:
        self._database, self._waveforms = database, waveforms

    def sensor(
        self, name: str, start_ns: int | None = None, end_ns: int | None = None, *, points: int | None = None
    ) -> Columns:
        """A sensor's health, comfort, crossings and fatigue: the columns of SENSOR_SUMMARY."""
        key = "sensor", self._waveforms.number_of(name)
        return self._columns(("sensor_windows", "sensor_days"), SENSOR_SUMMARY, key, start_ns, end_ns, points)

    def labels(self) -> list[str]:
        """The tracked modes, in the order that they were first seen."""
        return [label for (label,) in self._database.rows("SELECT label FROM tracks ORDER BY rowid")]

    def modes(
        self,
        start_ns: int | None = None,
        end_ns: int | None = None,
        *,
        points: int | None = None,
        labels: Iterable[str] | None = None,
    ) -> dict[str, Columns]:
        """For each tracked mode that was seen in the range, the columns of MODE_SUMMARY."""
        tables = "mode_windows", "mode_days"
        with self._database.reading():
            found = {
                label: self._columns(tables, MODE_SUMMARY, ("label", label), start_ns, end_ns, points)
                for label in (self.labels() if labels is None else labels)
            }
        return {label: columns for label, columns in found.items() if len(columns["start_ns"])}

    def chart(
        self, start_ns: int | None = None, end_ns: int | None = None, *, points: int | None = None
    ) -> Columns:
        """`temperature_c`, and the control chart's `statistic` (1 is its limit) and `alarm`."""
        return self._columns(("windows", "windows"), _CHART_SUMMARY, ("1", 1), start_ns, end_ns, points)

    def _columns(
        self,
        tables: tuple[str, str],
        summary: Mapping[str, str],
        key: tuple[str, Any],
        start_ns: int | None,
        end_ns: int | None,
        points: int | None,
    ) -> Columns:
        start, end = bounds(start_ns, end_ns)
        where = f"WHERE {key[0]} = ? AND start_ns >= ? AND start_ns < ?"
        query = f"SELECT start_ns, {', '.join(summary)} FROM {tables[0]} {where} ORDER BY start_ns"
        with self._database.reading():
            first, last = (
                self._database.value(
                    f"SELECT {end_of}(start_ns) FROM {tables[0]} {where}", (key[1], start, end)
                )
                for end_of in ("min", "max")
            )
            window = self._database.get("window_ns")
            if points and first is not None and last - first >= points * window:
                table, unit = (tables[1], DAY) if last - first > _BY_DAYS_NS else (tables[0], window)
                step = ((last - first) // (points * unit) + 1) * unit
                start -= start % unit
                query = (
                    f"SELECT start_ns / {step:d} * {step:d}, {', '.join(summary.values())} FROM "
                    f"{table} {where} GROUP BY 1"
                )
            return _as_columns("start_ns", list(summary), self._database.rows(query, (key[1], start, end)))

    def crossings(
        self,
        sensor: str,
        start_ns: int | None = None,
        end_ns: int | None = None,
        *,
        most: int | None = None,
        heaviest: bool = False,
    ) -> Columns:
        """`time_ns`, `duration_s`, `peak`, `static_peak` and `impact_factor`.

        With `most`, the latest, or the `heaviest` by their peak. Either way the last row is the first choice.
        """
        names = ["duration_s", "peak", "static_peak", "impact_factor"]
        rows = self._database.rows(
            f"SELECT time_ns, {', '.join(names)} FROM crossings WHERE sensor = ? AND time_ns >= ? AND "
            "time_ns < ? "
            f"ORDER BY {'peak' if heaviest else 'time_ns'} DESC LIMIT ?",
            (self._waveforms.number_of(sensor), *bounds(start_ns, end_ns), most or -1),
        )
        return _as_columns("time_ns", names, rows[::-1])

    def mode_level(self, label: str, end_ns: int) -> tuple[float, bool]:
        """A mode's frequency just before a time, and whether that is corrected for temperature."""
        query = "SELECT max(start_ns) FROM mode_windows WHERE label = ? AND start_ns < ?"
        last = self._database.value(query, (label, end_ns)) or 0
        rows = self._database.rows(
            "SELECT start_ns, corrected_hz, frequency_hz FROM mode_windows WHERE label = ? AND start_ns "
            "BETWEEN ? AND ? ORDER BY start_ns",
            (label, last - LOOK_BACK_NS, last),
        )
        times, corrected, measured = _as_columns("start_ns", ["corrected", "measured"], rows).values()
        # A corrected value from days ago would hide what has happened since.
        is_corrected = bool(np.isfinite(corrected[times > last - DAY]).any())
        return latest_level(times, corrected if is_corrected else measured), is_corrected

    def tracked_modes(self, start_ns: int | None = None, end_ns: int | None = None) -> list[TrackedMode]:
        """Every tracked mode of every window in the range, with its shape, by rising time and frequency."""
        names = dict(self._database.rows("SELECT id, name FROM sensors"))
        found = []
        rows = self._database.rows(
            "SELECT label, start_ns, corrected_hz, shift, components, complexity, method, "
            "local_modes.label IS NOT NULL, frequency_hz, frequency_sd_hz, damping_ratio, damping_sd "
            "FROM shapes CROSS JOIN mode_windows USING (label, start_ns) "
            "LEFT JOIN local_modes USING (label, start_ns) "
            "WHERE shapes.start_ns >= ? AND shapes.start_ns < ? ORDER BY start_ns, frequency_hz",
            bounds(start_ns, end_ns),
        )
        for label, start, corrected, shift, packed, complexity, method, is_local, *estimates in rows:
            parts = np.frombuffer(packed, SHAPE_LAYOUT).tolist()
            shape = {names[number]: value for number, value, _ in parts}
            shape_sd = {names[number]: sd for number, _, sd in parts if not np.isnan(sd)}
            frequency, frequency_sd, damping, damping_sd = np.array(estimates, float).tolist()
            mode = Mode(
                frequency,
                frequency_sd,
                damping,
                damping_sd,
                shape,
                shape_sd,
                complexity,
                method,
                bool(is_local),
            )
            found.append(TrackedMode(label, start, mode, corrected, shift))
        return found

    def window(self, time_ns: int | None = None) -> Window | None:
        """The last window that starts by `time_ns`; by default the latest."""
        with self._database.reading() as connection:
            query = "SELECT * FROM windows WHERE start_ns <= ? ORDER BY start_ns DESC LIMIT 1"
            row = connection.execute(query, bounds(None, time_ns)[1:]).fetchone()
            if row is None:
                return None
            start, end, analyses, temperature, statistic, alarm, note = row
            sensors = {
                name: dict(zip(SENSOR_SUMMARY, values, strict=True)) | {"faults": tuple(faults.split())}
                for name, faults, *values in connection.execute(
                    f"SELECT name, faults, {', '.join('found.' + key for key in SENSOR_SUMMARY)} FROM "
                    "sensors "
                    "CROSS JOIN sensor_windows AS found ON sensor = id AND start_ns = ?",
                    (start,),
                )
            }
            warnings = self._database.value(
                "SELECT warnings FROM window_warnings WHERE start_ns = ?", (start,)
            )
        listed = tuple(json.loads(warnings or "[]"))
        return Window(start, end, analyses, temperature, statistic, bool(alarm), note, sensors, listed)


def _as_columns(time_name: str, names: list[str], rows: list[tuple]) -> Columns:
    times, *columns = zip(*rows, strict=True) if rows else [()] * (len(names) + 1)
    arrays = {name: np.array(column, float) for name, column in zip(names, columns, strict=True)}
    return {time_name: np.array(times, np.int64), **arrays}
