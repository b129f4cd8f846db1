"""What is measured from crossings."""

from dataclasses import asdict, dataclass, field
from math import isfinite, nan
from typing import Any, Literal

from shm.crossings.passage import Passage
from shm.notebook import Result, Tables, by_name, cells, counted, table_of

#: Where the static peak comes from: the lane's crawl runs; the model's static shape fitted to the run and
#: corrected by the slow part of what is left; or the run itself, low-pass filtered.
Method = Literal["crawl", "influence_fit", "low_pass", "none"]


@dataclass(frozen=True)
class SensorImpact:
    """Magnitudes in SI. NaN where a value could not be measured, or, for an accelerometer, has no meaning."""

    peak: float
    static_peak: float
    impact_factor: float


@dataclass(frozen=True, eq=False)
class RunImpact:
    """One run of a load test. A `flagged` run is not that vehicle in that lane, and is never fitted."""

    file: str
    vehicle: str
    lane: str | None
    role: str
    crawl: bool
    flagged: bool
    method: Method
    logged_speed_m_s: float
    speed_m_s: float
    #: When the front axle reached the deck, in seconds from the file's first sample.
    entry_time_s: float
    sensors: dict[str, SensorImpact]
    warnings: tuple[str, ...]
    passage: Passage = field(repr=False)
    name: str = ""
    #: The share by which each gauge read more than in the crawls only because the truck drove elsewhere.
    path_effects: dict[str, float] = field(default_factory=dict)

    def amplification(self, sensor: str) -> float:
        """The impact factor, had the truck kept to the crawls' line. NaN where the gauges cannot tell."""
        return (1 + self.sensors[sensor].impact_factor) / (1 + self.path_effects.get(sensor, nan)) - 1

    def to_dict(self) -> dict[str, Any]:
        listed = {key: value for key, value in vars(self).items() if key not in ("passage", "path_effects")}
        sensors = {
            name: vars(sensor)
            | {
                "path_effect": self.path_effects.get(name, nan),
                "amplification": self.amplification(name),
                "residual": self.passage.residuals.get(name, nan),
            }
            for name, sensor in self.sensors.items()
        }
        return listed | {"sensors": sensors}


@dataclass(frozen=True)
class GaugeResult:
    """One sensor over the whole test, less its flagged runs. Peaks are magnitudes, or NaN."""

    quantity: str
    peak: float = nan
    peak_run: str | None = None
    #: Of the peak: 1 for tension, sagging or down.
    sign: int = 1
    stress: float = nan
    #: In the `lane` that loads it most. That lane's `crawls` give the next two.
    static_peak: float = nan
    lane: str | None = None
    #: Whether that stands well clear of the noise.
    is_clear: bool = False
    crawls: int = 0
    #: The range of their peaks over the mean.
    repeatability: float = nan
    #: The largest reading that remained after one of them, over the static peak.
    residual: float = nan
    #: Whether a run at speed loads it at least half as much as any. If not, its factor does not govern.
    governs: bool = False
    impact_factor: float = nan
    impact_run: str | None = None
    #: In that run.
    path_effect: float = nan
    #: The greatest impact factor with each run's path effect taken out.
    amplification: float = nan


@dataclass(frozen=True)
class Superposition:
    """So many trucks abreast: each girder's greatest sum of shares, and the lanes that give it."""

    trucks: int
    multiple_presence: float
    shares: dict[str, float]
    lanes: dict[str, tuple[str, ...]]
    #: No tested lanes were far enough apart for two trucks, so the two farthest were added all the same.
    overlap: bool

    def factor(self, sensor: str) -> float:
        """The distribution factor, in lanes, as AASHTO's formulas give it."""
        return self.multiple_presence * self.shares[sensor]


@dataclass(frozen=True)
class RowResult:
    """By lane: each gauge's share, the row's weighted sum, and the crawls that gave them."""

    sensors: tuple[str, ...]
    shares: dict[str, dict[str, float]]
    totals: dict[str, float]
    crawls: dict[str, tuple[str, ...]]
    superposed: tuple[Superposition, ...]
    #: Why these shares cannot be shares of the load. Empty if nothing says so.
    doubts: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class NeutralAxis:
    """Heights in m: the mean over the crawls that bend the girder well, with the least and the greatest."""

    lower: str
    upper: str
    distance: float
    above_lower_gauge: float
    low: float
    high: float
    above_underside: float
    crawls: int


@dataclass(frozen=True, eq=False)
class ImpactResult(Result, figures="figures.girders.impact_plates"):
    """The runs in the bridge file's order. `warnings` holds theirs too."""

    runs: tuple[RunImpact, ...]
    #: The sensors that speak for the bridge: those of each quantity that carry much of the load, or, if the
    #: model predicts some, those. A lightly loaded gauge has a large impact factor that does not govern.
    governing_sensors: tuple[str, ...]
    warnings: tuple[str, ...]
    gauges: dict[str, GaugeResult] = field(default_factory=dict)
    rows: dict[str, RowResult] = field(default_factory=dict)
    neutral_axes: dict[str, NeutralAxis] = field(default_factory=dict)
    #: What those three give cause to doubt.
    gauge_warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "runs": [run.to_dict() for run in self.runs],
            "governing_sensors": self.governing_sensors,
            "gauges": {name: asdict(gauge) for name, gauge in self.gauges.items()},
            "girder_shares": {name: row.shares for name, row in self.rows.items()},
            "gauge_rows": {name: asdict(row) for name, row in self.rows.items()},
            "neutral_axes": {name: asdict(axis) for name, axis in self.neutral_axes.items()},
            "warnings": self.warnings,
        }

    def _headline(self) -> str:
        factors = [
            (gauge.impact_factor, name)
            for name, gauge in self.gauges.items()
            if name in self.governing_sensors and isfinite(gauge.impact_factor)
        ]
        greatest = (
            "; the greatest governing impact factor is {:.3f}, at {}".format(*max(factors)) if factors else ""
        )
        return counted(len(self.runs), "run") + greatest

    def _tables(self) -> Tables:
        return {
            "runs": lambda: table_of(
                {"run": run.name or run.file, "sensor": name, "speed_m_s": run.speed_m_s, **cells(sensor)}
                | {key: getattr(run, key) for key in ("lane", "crawl", "flagged", "method", "role", "file")}
                for run in self.runs
                for name, sensor in run.sensors.items()
            ),
            "gauges": lambda: by_name(self.gauges, "sensor", GaugeResult),
            "shares": lambda: table_of(
                {"row": name, "lane": lane, "sensor": sensor, "share": share}
                for name, row in self.rows.items()
                for lane, shares in row.shares.items()
                for sensor, share in shares.items()
            ),
            "neutral_axes": lambda: by_name(self.neutral_axes, "pair", NeutralAxis),
        }


@dataclass(frozen=True)
class Crossing:
    """An unknown vehicle's crossing, in seconds from the record's first sample."""

    start_s: float
    end_s: float
    method: Method
    sensors: dict[str, SensorImpact]
    warnings: tuple[str, ...]
