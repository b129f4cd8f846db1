"""What `shm trains` gives. Speeds are in m/s and accelerations in m/s^2."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from shm.assess.railway.damping import DampingSource
from shm.notebook import Result, Tables, by_name, table_of
from shm.records import Floats
from shm.updating.results.intervals import Interval

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class SensorEnvelope:
    """At one accelerometer. `accelerations` go with the train's `speeds_m_s`."""

    peak: float
    worst_speed_m_s: float
    accelerations: Floats


@dataclass(frozen=True, eq=False)
class TrainEnvelope:
    """One train on the likeliest model. Intervals are over the draws, if there are any."""

    #: The greatest anywhere on the deck within `peak_range_m_s`, and when and where it comes.
    peak: float
    peak_interval: Interval | None
    peak_range_m_s: tuple[float, float]
    worst_speed_m_s: float
    x_m: float
    y_m: float
    lane: str | None
    #: The lowest speed that exceeds the limit, in the whole search. None if none does.
    first_over_m_s: float | None
    #: As in `RailwayResult`, for this train alone.
    highest_speed_m_s: float | None
    limit_reached: bool
    speeds_m_s: Floats
    accelerations: Floats
    sensors: dict[str, SensorEnvelope]


@dataclass(frozen=True, eq=False)
class Envelope:
    """The greatest of the trains at each speed. `low` and `high` hold 90 % of the draws, or are NaN."""

    speeds_m_s: Floats
    accelerations: Floats
    low: Floats | None
    high: Floats | None


@dataclass(frozen=True)
class ModeUsed:
    #: As `shm model` counts them.
    number: int
    frequency_hz: float
    is_frequency_measured: bool
    damping_ratio: float
    damping_source: DampingSource


@dataclass(frozen=True, eq=False)
class RailwayResult(Result, figures="figures.railway.railway_plates"):
    """The deck's acceleration over trains and speeds, and the speed that its limit allows."""

    model: Literal["stated", "updated"]
    #: What the intervals come from, and how many draws they have.
    uncertainty: Literal["posterior", "priors"] | None
    draws: int
    limit: float
    ballast: bool
    #: Every train keeps the limit at this speed and at all that are slower; with draws, in 95 % of them.
    #: None if even the slowest exceeds it, or if the speed is `withheld`.
    highest_speed_m_s: float | None
    #: That over `speed_factor`: the one to put on a sign.
    highest_line_speed_m_s: float | None
    #: False if the search ended before the limit was exceeded, so that the highest speed is just its end.
    limit_reached: bool
    #: The same for the likeliest model alone, and the draws' own highest speeds. Zero stands for none.
    likeliest_speed_m_s: float | None
    speed_interval: Interval | None
    #: Why no speed and no verdict can be given.
    withheld: str | None
    #: The train that exceeds the limit first.
    governing_train: str | None
    line_speed_m_s: float | None
    speed_factor: float
    design_speed_m_s: float | None
    #: Up to the design speed. None without a line speed, if `withheld`, or if the draws leave it open.
    keeps_limit: bool | None
    #: The share of the draws that exceed the limit by the design speed.
    exceedance: float | None
    #: The first vertical mode's, with any added damping.
    frequency_hz: float
    frequency_interval: Interval | None
    damping_ratio: float
    damping_source: DampingSource
    added_damping: float
    modes: tuple[ModeUsed, ...]
    cutoff_hz: float
    #: From 22 m/s up. It is in every acceleration here.
    track_defect_factor: float
    sleeper_spacing_m: float | None
    trains: dict[str, TrainEnvelope]
    envelope: Envelope
    assumptions: tuple[str, ...]
    #: The values in use for which no source was found, each with the key that overrides it.
    unconfirmed: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _headline(self) -> str:
        if self.highest_line_speed_m_s is None:
            return "no speed can be given" if self.withheld else "no speed keeps the limit"
        verdict = {True: "within the limit", False: "EXCEEDED", None: "undecided"}[self.keeps_limit]
        return (
            f"the highest line speed is {int(3.6 * self.highest_line_speed_m_s + 1e-6)} km/h"
            + " or more" * (not self.limit_reached)
            + (f"; at {3.6 * self.line_speed_m_s:.0f} km/h: {verdict}" if self.line_speed_m_s else "")
        )

    def _tables(self) -> Tables:
        def envelope() -> "pd.DataFrame":
            import pandas as pd

            columns = {name: values for name, values in vars(self.envelope).items() if values is not None}
            return pd.DataFrame(columns).set_index("speeds_m_s")

        return {
            "trains": lambda: by_name(self.trains, "train"),
            "envelope": envelope,
            "modes": lambda: table_of(self.modes, ModeUsed),
        }
