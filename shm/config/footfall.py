"""The `[[footfall_runs]]` and `[footfall]` tables: tests with people, and the force of their steps."""

from typing import Literal, Self

from pydantic import Field, model_validator

from shm.config.base import Duration, Factor, Frequency, Mass, Position, Speed, Table
from shm.config.measurements import DataFile
from shm.errors import InputError

#: In Hz: the paces that people can keep up, with a margin.
_PACES = {"walking": (1.0, 3.0), "running": (1.8, 4.0), "jumping": (1.0, 4.0)}
#: In metres: an adult's usual step.
_STEP = {"walking": 0.75, "running": 1.1}
#: A metronome holds the mean pace of a crossing to about this share of it.
_PACE_SD = 0.01
_LEAST_MASS, _MOST_MASS = 20.0, 200.0


#: People in step, who cross the deck once or stay at `x`.
class FootfallRun(DataFile):
    """Known people who keep in step at a known pace. They cross the deck once, or stay at `x`."""

    #: Default: from the file's name.
    name: str | None = None
    #: The activity:
    gait: Literal["walking", "running", "jumping"] = "walking"
    #: Steps or jumps per second. The standard deviation defaults to 1 %: raise it without a metronome.
    pace: Frequency
    pace_sd: Frequency | None = None
    #: How many, side by side, and their mean mass.
    people: int = Field(default=1, ge=1, le=200)
    mass: Mass
    #: The crossing speed. Default: from steps of 0.75 m, or 1.1 m running.
    speed: Speed | None = None
    #: For people on one spot. Jumping needs both.
    x: Position | None = None
    duration: Duration | None = None
    #: The path: `forward` or `backward`, at `y`.
    y: Position = 0.0
    direction: Literal["forward", "backward"] = "forward"
    #: `calibration` or `validation`, as for runs.
    role: Literal["calibration", "validation"] = "calibration"

    @property
    def pace_deviation(self) -> float:
        return self.pace_sd or _PACE_SD * self.pace

    def time_on(self, deck_length: float) -> float:
        """How long the people step on the deck, in seconds."""
        return self.duration or deck_length / (self.speed or _STEP[self.gait] * self.pace)

    @model_validator(mode="after")
    def _check(self) -> Self:
        low, high = _PACES[self.gait]
        if not low <= self.pace <= high:
            remedy = f'Give {low:g} to {high:g} steps a second, or write the unit, as in "110 min^-1".'
            raise InputError(f"nobody keeps {self.gait} at {self.pace:g} Hz", remedy, place="pace")
        if not _LEAST_MASS <= self.mass <= _MOST_MASS:
            remedy = "Give the mean mass of one person, and their number as people."
            raise InputError(f"{self.mass:g} kg is not one person's mass", remedy, place="mass")
        if self.pace_deviation > self.pace / 5:
            cause = "the pace's standard deviation is over a fifth of the pace"
            raise InputError(cause, "Count the steps, and time them.", place="pace_sd")
        if self.x is None and (self.gait == "jumping" or self.duration):
            cause = "jumping needs a place" if self.gait == "jumping" else "a crossing has no duration"
            raise InputError(
                cause, "For people who stay on one spot, give x and duration. Otherwise give speed."
            )
        if self.x is not None and (self.duration is None or self.speed):
            cause = "people who stay at x need a duration, and have no speed"
            raise InputError(cause, "Give how long they stepped there, or remove x for a crossing.")
        return self


class FootfallFactors(Table):
    """For each harmonic, the force of the people in the tests over that of the standard person."""

    #: Factors on each harmonic of the standard forces, for tests only. `sway` is lateral.
    # The harmonics of `sway` are at half the pace and at the pace.
    walking: tuple[Factor, ...] = Field(default=(1.0,) * 4, min_length=4, max_length=4)
    running: tuple[Factor, ...] = Field(default=(1.0,) * 3, min_length=3, max_length=3)
    jumping: tuple[Factor, ...] = Field(default=(1.0,) * 4, min_length=4, max_length=4)
    sway: tuple[Factor, ...] = Field(default=(1.0,) * 2, min_length=2, max_length=2)
