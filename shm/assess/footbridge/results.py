"""What `shm footbridge` returns. All is in SI, and a density is people on each square metre.

`low` and `high` bound a 90 % interval, where the model is uncertain. `passed` is None while the limit lies
inside it. Modes count from 1, as `shm model` lists them.
"""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from shm.config.footbridge import Direction, Method
from shm.notebook import Result, Tables, cells, judged, table_of

LockInMethod = Literal["dallard", "hivoss", "uk_stability"]


@dataclass(frozen=True)
class WalkwayMode:
    """Of the empty deck. The modal mass is for a shape of 1 at x and y, where the walkway moves most."""

    mode: int
    #: As `shm model` names it, such as "vertical", "lateral" or "torsion".
    kind: str
    #: That of the load and of the acceleration. A torsional mode is loaded vertically.
    direction: Direction
    frequency_hz: float
    frequency_low_hz: float | None
    frequency_high_hz: float | None
    damping_ratio: float
    damping_source: Literal["measured", "fitted", "stated"]
    #: That of the single mode with the same peak, where the structure's dampers act on this one.
    damping_with_dampers: float | None
    modal_mass_kg: float
    x: float
    y: float


@dataclass(frozen=True)
class Case:
    """One mode under one load. The frequency is with the crowd's mass, where that is counted."""

    method: Method
    direction: Direction
    mode: int
    frequency_hz: float
    damping_ratio: float
    #: None for a group.
    density: float | None
    people: float
    traffic_class: str | None
    peak: float
    low: float | None
    high: float | None
    counts_crowd_mass: bool
    peak_on_empty_deck: float
    #: None for the UK annex, which has only a limit.
    comfort_class: str | None
    #: The class of `high`.
    comfort_class_high: str | None
    limit: float
    #: The crowd is large enough to lock in, so the sway can grow far beyond `peak`.
    locks_in: bool
    passed: bool | None
    is_unconfirmed: bool


@dataclass(frozen=True)
class GreatestCrowd:
    """Every crowd up to this one keeps the limit. If nothing limits it, it is the densest that was tried."""

    method: Method
    direction: Direction
    density: float
    people: float
    low: float | None
    high: float | None
    limited_by: Literal["comfort", "lock-in"] | None
    mode: int | None
    limit: float | None
    is_unconfirmed: bool


@dataclass(frozen=True)
class LockIn:
    """The people, spread over the walkway, at which a lateral mode starts to lock in."""

    method: LockInMethod
    mode: int
    frequency_hz: float
    people: float
    low: float | None
    high: float | None
    density: float
    is_unconfirmed: bool


@dataclass(frozen=True)
class WorstCase:
    """The load that uses most of its limit, with the empty deck's mode at this frequency."""

    frequency_hz: float
    #: None where the only check is of lateral stability.
    method: Method | None
    density: float | None
    people: float | None
    peak: float | None
    limit: float | None
    comfort_class: str | None
    #: The greatest of peak over limit, and of the crowd over that which locks in.
    utilisation: float
    passed: bool


@dataclass(frozen=True)
class DamperDesign:
    """Den Hartog's damper for one mode, besides any that the structure has."""

    mode: int
    direction: Direction
    x: float
    y: float
    mass_kg: float
    mass_ratio: float
    frequency_hz: float
    damping_ratio: float
    stiffness_n_m: float
    dashpot_n_s_m: float
    #: An upper estimate of its travel to either side, under the worst load.
    stroke_m: float | None
    #: The empty deck's peak acceleration times its modal mass, over the modal force: `1 / (2 zeta)`.
    amplification: float
    before: WorstCase
    after: WorstCase
    #: The share of an uncertain model's draws in which it keeps every limit.
    probability: float | None
    #: What keeps them in about 95 % of the draws, and over the range of frequency, which is widened to 5 %
    #: either way unless it holds the seasons. None if no damper does.
    robust_mass_kg: float | None


@dataclass(frozen=True)
class Detuning:
    """The worst case at nine frequencies across a mode's range, while the dampers keep their tuning."""

    mode: int
    direction: Direction
    damper: Literal["sized", "installed", "none"]
    source: Literal["given", "monitored", "posterior", "priors", "assumed"]
    points: tuple[WorstCase, ...]

    @property
    def worst(self) -> WorstCase:
        return max(self.points, key=lambda point: point.utilisation)


@dataclass(frozen=True)
class FootbridgeResult(Result, figures="figures.footbridge.footbridge_plates"):
    """A mode that a method does not load has no case of that method. `not_checked` gives its reasons."""

    model: Literal["stated", "updated"]
    walkway_width_m: float
    walkway_area_m2: float
    #: None where each guide's own limit was used.
    comfort_class: int | None
    modes: tuple[WalkwayMode, ...]
    cases: tuple[Case, ...]
    greatest_crowds: tuple[GreatestCrowd, ...]
    lock_in: tuple[LockIn, ...]
    dampers: tuple[DamperDesign, ...]
    detuning: tuple[Detuning, ...]
    not_checked: dict[str, str]
    #: The values in use that could not be checked against their guide's text.
    unconfirmed: tuple[str, ...]
    warnings: tuple[str, ...]

    def mode_label(self, mode: int, direction: Direction) -> str:
        """The mode's number and kind, such as "1, vertical" or "2, torsion (vertical load)"."""
        kind = next(each.kind for each in self.modes if each.mode == mode)
        return f"{mode}, {kind}" + f" ({direction} load)" * (kind != direction)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _headline(self) -> str:
        gaps = "".join(f"; {what.lower()} was not checked" for what in self.not_checked)
        return judged([case.passed for case in self.cases], "case") + gaps

    def _tables(self) -> Tables:
        return {
            "cases": lambda: table_of(self.cases, Case),
            "modes": lambda: table_of(self.modes, WalkwayMode),
            "greatest_crowds": lambda: table_of(self.greatest_crowds, GreatestCrowd),
            "lock_in": lambda: table_of(self.lock_in, LockIn),
            "dampers": lambda: table_of(self.dampers, DamperDesign),
            "detuning": lambda: table_of(
                {"mode": each.mode, "direction": each.direction, "damper": each.damper, **cells(point)}
                for each in self.detuning
                for point in each.points
            ),
        }
