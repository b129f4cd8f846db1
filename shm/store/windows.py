"""The windows: which of them wait for analysis, and what was found in each."""

import json
import sqlite3
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from shm.config.monitoring.alerts import SERIOUS_FAULTS
from shm.modal import ModalResult, Mode
from shm.store.database import Database
from shm.store.history import MODE_SUMMARY, SENSOR_SUMMARY, SHAPE_LAYOUT
from shm.times import DAY, SECOND, bounds

#: A window is analysed with this much on either side, for the filters and for a crossing at its edge.
_MARGIN_NS = 30 * SECOND
_FAILURE = "The analysis of"


@dataclass(frozen=True)
class Count:
    """The rainflow cycles that close within a window, and the turning points left, in the sensor's unit."""

    gate: float
    cycles: float
    cubed_sum: float
    max_range: float
    residue: tuple[float, ...]


@dataclass(frozen=True)
class SensorResult:
    """One sensor in one window. The measures from `peak` on are those of comfort, for an accelerometer."""

    samples: int
    measured_s: float
    minimum: float
    maximum: float
    mean: float
    faults: tuple[str, ...] = ()
    peak: float | None = None
    weighted_rms: float | None = None
    mtvv: float | None = None
    vdv: float | None = None
    peak_velocity: float | None = None
    count: Count | None = None

    @property
    def is_faulty(self) -> bool:
        return any(fault in SERIOUS_FAULTS for fault in self.faults)


@dataclass(frozen=True)
class SensorCrossing:
    """A vehicle at one sensor. `time_ns` is the middle of the crossing, and an unknown value is NaN."""

    sensor: str
    time_ns: int
    duration_s: float
    peak: float
    static_peak: float
    impact_factor: float


@dataclass(frozen=True)
class WindowResult:
    """All that one window shows by itself."""

    start_ns: int
    end_ns: int
    sensors: dict[str, SensorResult] = field(default_factory=dict)
    temperature_c: float | None = None
    crossings: tuple[SensorCrossing, ...] = ()
    modal: ModalResult = field(default_factory=ModalResult)
    warnings: tuple[str, ...] = ()


def failure_warning(part: str, reason: str) -> str:
    """A store keeps a window's warnings as text, so these words are what marks a failed analysis."""
    return f"{_FAILURE} {part} failed: {reason}"


def failures_in(warnings: Iterable[str]) -> list[str]:
    return [warning for warning in warnings if warning.startswith(_FAILURE)]


@dataclass(frozen=True)
class Pending:
    """A window with samples that are not yet analysed. `revision` rises with each arrival."""

    start_ns: int
    revision: int
    touched_ns: int


class Windows:
    """Windows start at whole multiples of their length since 1970."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.length_ns: int = database.get("window_ns")
        self.margin_ns = min(_MARGIN_NS, self.length_ns // 2)

    def touch(self, starts_ns: Iterable[int], first_ns: int, last_ns: int) -> None:
        """Mark windows that have new samples, and any known ones whose margins the new range reaches."""
        with self._database.writing():
            self._mark({*starts_ns, *self.known_between(first_ns, last_ns)})

    def reopen(self, start_ns: int | None = None, end_ns: int | None = None) -> None:
        """Have the windows that start in a range analysed again, as after a change of settings."""
        query = "SELECT start_ns FROM windows WHERE start_ns >= ? AND start_ns < ?"
        with self._database.writing():
            self._mark(start for (start,) in self._database.rows(query, bounds(start_ns, end_ns)))

    def drop(self, start_ns: int) -> None:
        """Forget a window that has no samples left."""
        with self._database.writing() as connection:
            _forget(connection, start_ns, start_ns + self.length_ns)
            for table in ("windows", "pending"):
                connection.execute(f"DELETE FROM {table} WHERE start_ns = ?", (start_ns,))
            self.summarise(start_ns, start_ns + 1)

    def known_between(self, start_ns: int, end_ns: int) -> list[int]:
        """The starts of the windows, analysed or waiting, that a range or their margins reach."""
        rows = self._database.rows(
            "SELECT start_ns FROM windows WHERE start_ns BETWEEN ?1 AND ?2 "
            "UNION SELECT start_ns FROM pending WHERE start_ns BETWEEN ?1 AND ?2",
            (start_ns - self.length_ns - self.margin_ns + 1, end_ns + self.margin_ns),
        )
        return [start for (start,) in rows]

    def _mark(self, starts_ns: Iterable[int]) -> None:
        with self._database.writing() as connection:
            expired, now = self._database.get("expired_ns") or -1, time.time_ns()
            # Results are not replaced once the samples behind them may have expired.
            connection.executemany(
                "INSERT INTO pending SELECT ?1, 1, ?2 WHERE ?1 > ?3 OR ?1 NOT IN (SELECT start_ns "
                "FROM windows) "
                "ON CONFLICT (start_ns) DO UPDATE SET revision = revision + 1, touched_ns = ?2",
                [(start, now, expired) for start in starts_ns],
            )

    def pending(self, *, most: int = 1000) -> list[Pending]:
        """The earliest first."""
        return [
            Pending(*row) for row in self._database.rows("SELECT * FROM pending ORDER BY 1 LIMIT ?", (most,))
        ]

    def counts(self) -> tuple[int, int]:
        """How many windows have been analysed, and how many wait."""
        return self._database.rows("SELECT (SELECT count(*) FROM windows), (SELECT count(*) FROM pending)")[0]

    def save(self, result: WindowResult, tracked: Mapping[str, Mode], revision: int | None = None) -> None:
        """Replace a window's results. It stays pending if samples have come since `revision`."""
        start = result.start_ns
        with self._database.writing() as connection:
            numbers = dict(connection.execute("SELECT name, id FROM sensors"))
            connection.execute(
                "INSERT INTO windows (start_ns, end_ns, analyses, temperature_c) VALUES (?1, ?2, 1, ?3) "
                "ON CONFLICT (start_ns) DO UPDATE SET analyses = analyses + 1, temperature_c = ?3",
                (start, result.end_ns, result.temperature_c),
            )
            _forget(connection, start, result.end_ns)
            if result.warnings:
                connection.execute(
                    "INSERT INTO window_warnings VALUES (?, ?)", (start, json.dumps(result.warnings))
                )
            for name, sensor in result.sensors.items():
                crossings = [crossing for crossing in result.crossings if crossing.sensor == name]
                _save_sensor(connection, numbers[name], start, sensor, crossings)
            for label, mode in tracked.items():
                _save_mode(connection, label, start, mode, numbers)
            connection.execute("DELETE FROM pending WHERE start_ns = ? AND revision = ?", (start, revision))

    def counts_of(self, start_ns: int) -> dict[str, Count]:
        rows = self._database.rows(
            "SELECT name, gate, cycles, cubed_sum, max_range, residue FROM rainflow "
            "JOIN sensors ON id = sensor WHERE start_ns = ?",
            (start_ns,),
        )
        return {
            name: Count(gate, cycles, cubed, largest, tuple(np.frombuffer(residue, "<f8").tolist()))
            for name, gate, cycles, cubed, largest, residue in rows
        }

    def save_fatigue(
        self, start_ns: int, sensor: str, cycles: float, cubed_sum: float, max_range: float
    ) -> None:
        """A window's cycles together with the longer ones that it closes."""
        self._database.run(
            "UPDATE sensor_windows SET cycles = ?, cubed_sum = ?, max_range = ? "
            "WHERE sensor = (SELECT id FROM sensors WHERE name = ?) AND start_ns = ?",
            (cycles, cubed_sum, max_range, sensor, start_ns),
        )

    def save_chart(
        self,
        start_ns: int,
        verdict: tuple[float | None, bool, str | None],
        corrected_hz: Mapping[str, float],
        shifts: Mapping[str, float],
    ) -> None:
        """A window's statistic, alarm and note, and each mode's corrected frequency and smoothed shift."""
        with self._database.writing() as connection:
            query = "UPDATE windows SET statistic = ?, alarm = ?, chart_note = ? WHERE start_ns = ?"
            connection.execute(query, (*verdict, start_ns))
            connection.executemany(
                "UPDATE mode_windows SET corrected_hz = ?, shift = ? WHERE label = ? AND start_ns = ?",
                [
                    (corrected_hz.get(label), shifts.get(label), label, start_ns)
                    for (label,) in connection.execute("SELECT label FROM tracks").fetchall()
                ],
            )

    def summarise(self, start_ns: int, end_ns: int) -> None:
        """Bring up to date the summaries of the days that a range touches."""
        with self._database.writing() as connection:
            for table, key, keys, summary in (
                ("sensor", "sensor", "SELECT id FROM sensors", SENSOR_SUMMARY),
                ("mode", "label", "SELECT label FROM tracks", MODE_SUMMARY),
            ):
                days = (
                    f"{key} IN ({keys}) AND start_ns >= {start_ns - start_ns % DAY:d} AND start_ns < "
                    f"{end_ns + -end_ns % DAY:d}"
                )
                connection.execute(f"DELETE FROM {table}_days WHERE {days}")
                connection.execute(
                    f"INSERT INTO {table}_days ({key}, start_ns, {', '.join(summary)}) "
                    f"SELECT {key}, start_ns / {DAY} * {DAY}, {', '.join(summary.values())} "
                    f"FROM {table}_windows WHERE {days} GROUP BY 1, 2"
                )


def _forget(connection: sqlite3.Connection, start: int, end: int) -> None:
    each_sensor = "sensor IN (SELECT id FROM sensors)"
    for rows in (
        "window_warnings WHERE",
        "rainflow WHERE",
        "shapes WHERE",
        "local_modes WHERE",
        f"sensor_windows WHERE {each_sensor} AND",
        "mode_windows WHERE label IN (SELECT label FROM tracks) AND",
    ):
        connection.execute(f"DELETE FROM {rows} start_ns = ?", (start,))
    connection.execute(
        f"DELETE FROM crossings WHERE {each_sensor} AND time_ns >= ? AND time_ns < ?", (start, end)
    )


def _insert(connection: sqlite3.Connection, table: str, **row: object) -> None:
    query = f"REPLACE INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    connection.execute(query, tuple(row.values()))


def _save_sensor(
    connection: sqlite3.Connection,
    number: int,
    start: int,
    result: SensorResult,
    crossings: list[SensorCrossing],
) -> None:
    factors = [crossing.impact_factor for crossing in crossings if np.isfinite(crossing.impact_factor)]
    _insert(
        connection,
        "sensor_windows",
        **{key: value for key, value in vars(result).items() if key not in ("faults", "count")},
        sensor=number,
        start_ns=start,
        faults=" ".join(result.faults),
        faulty=result.is_faulty,
        crossings=len(crossings),
        impact_factors=len(factors),
        impact_mean=sum(factors) / len(factors) if factors else None,
        impact_max=max(factors, default=None),
    )
    for crossing in crossings:
        _insert(connection, "crossings", **vars(crossing) | {"sensor": number})
    if result.count:
        residue = np.array(result.count.residue, "<f8").tobytes()
        _insert(
            connection, "rainflow", **vars(result.count) | {"residue": residue}, sensor=number, start_ns=start
        )


def _save_mode(
    connection: sqlite3.Connection, label: str, start: int, mode: Mode, numbers: Mapping[str, int]
) -> None:
    connection.execute("INSERT OR IGNORE INTO tracks VALUES (?)", (label,))
    estimates = {
        key: vars(mode)[key] for key in ("frequency_hz", "frequency_sd_hz", "damping_ratio", "damping_sd")
    }
    _insert(connection, "mode_windows", label=label, start_ns=start, **estimates)
    shape = [(numbers[name], value, mode.shape_sd.get(name, np.nan)) for name, value in mode.shape.items()]
    packed = np.array(shape, SHAPE_LAYOUT).tobytes()
    connection.execute(
        "INSERT INTO shapes VALUES (?, ?, ?, ?, ?)", (start, label, mode.complexity, mode.method, packed)
    )
    if mode.local:
        _insert(connection, "local_modes", start_ns=start, label=label)
