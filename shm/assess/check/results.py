"""What the code checks of a bridge return. All is in SI."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from shm.assess.codes.allowance import Allowance
from shm.assess.codes.darjani import Ringing
from shm.assess.codes.deflection import DeflectionCheck
from shm.assess.comfort.measures import Measures
from shm.assess.comfort.verdict import Verdict
from shm.assess.fatigue.damage import RingingDamage
from shm.notebook import Result, Tables, by_name, judged, table_of

MODELLED_FREQUENCY = "the model's first vertical mode"


@dataclass(frozen=True)
class GreatestImpact:
    """A sensor's greatest impact factor, and the run or the simulated crossing that gave it."""

    impact_factor: float
    quantity: str
    case: str
    speed_m_s: float
    #: The greatest measured one had the truck kept to the crawls' line, where the gauges can tell.
    amplification: float | None = None


@dataclass(frozen=True)
class AllowanceCheck(Allowance):
    """An allowance at the sensor that comes nearest to it.

    `passed` is None out of range, and where the verdict depends on the line that the truck drove.
    """

    impact_factor: float | None = None
    sensor: str | None = None
    passed: bool | None = None


@dataclass(frozen=True)
class DarjaniCheck:
    """Of the span that deflects most. `ringing` is corrected to `damping_ratio`, and needs the girders."""

    speed: float
    k_b: float
    k_v: float
    resonant_speeds: tuple[float, ...]
    axle_resonant_speeds: tuple[float, ...]
    damping_ratio: float
    static_deflection: float | None
    at_one_percent: Ringing | None
    ringing: Ringing | None
    limit: float
    in_range: bool
    passed: bool | None
    ringing_damage: RingingDamage | None
    note: str
    #: Of the acceleration, in an uncertain model.
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class BearingCheck:
    ratio: float
    limit: float
    passed: bool | None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class SensorComfort:
    """The greatest measures and worst verdicts of any file, and for each criterion that file."""

    direction: str
    measures: Measures
    criteria: dict[str, Verdict]
    files: dict[str, str]


@dataclass(frozen=True)
class CrossingFatigue:
    """A gauge's most damaging crossing. `code_cycles` is what AASHTO counts for each truck at that place."""

    case: str
    max_range: float
    equivalent_cycles: float
    code_cycles: float | None
    damage: float | None
    below_threshold: bool | None
    life_years: float | None


@dataclass(frozen=True)
class CheckResult(Result, figures="figures.assess.check_plates"):
    """`not_checked` says, for each check that is left out, why, or which key would supply its input."""

    basis: Literal["measured", "predicted"] | None
    frequency_hz: float | None
    frequency_source: str | None
    impact_factors: dict[str, GreatestImpact]
    allowances: tuple[AllowanceCheck, ...]
    zhang_frequency_hz: float | None
    deflections: tuple[DeflectionCheck, ...]
    serviceability: DarjaniCheck | None
    bearing: BearingCheck | None
    comfort: dict[str, SensorComfort]
    fatigue: dict[str, CrossingFatigue]
    not_checked: dict[str, str]
    warnings: tuple[str, ...]
    #: The checks' intervals are those of the updated model's posterior, or of the stated one's priors.
    model: Literal["stated", "updated"] = "stated"

    @property
    def is_frequency_modelled(self) -> bool:
        return self.frequency_source == MODELLED_FREQUENCY

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _checks(self) -> list[dict[str, Any]]:
        """Every comparison of a value with its limit."""
        rows: list[tuple[str, str | None, float | None, float | None, bool | None]] = [
            (
                f"{each.title} ({each.effect})".removesuffix(" (any)"),
                each.sensor,
                each.impact_factor,
                each.value,
                each.passed,
            )
            for each in self.allowances
        ]
        rows += [
            ("Deflection", f"span {each.span}", each.value, each.limit, each.passed)
            for each in self.deflections
        ]
        if vibration := self.serviceability:
            value = vibration.ringing.acceleration if vibration.ringing else None
            rows.append(("Free vibration", None, value, vibration.limit, vibration.passed))
        if self.bearing:
            rows.append(("Bearing", None, self.bearing.ratio, self.bearing.limit, self.bearing.passed))
        for name, sensor in self.comfort.items():
            rows += [
                (each.title, name, each.value, each.limit, each.passed) for each in sensor.criteria.values()
            ]
        return [dict(zip(("check", "at", "value", "limit", "passed"), row, strict=True)) for row in rows]

    def _headline(self) -> str:
        left_out = f"; {len(self.not_checked)} in not_checked" * bool(self.not_checked)
        return judged([row["passed"] for row in self._checks()], "check") + left_out

    def _tables(self) -> Tables:
        return {
            "checks": lambda: table_of(self._checks()),
            "allowances": lambda: table_of(self.allowances, AllowanceCheck),
            "impact_factors": lambda: by_name(self.impact_factors, "sensor", GreatestImpact),
            "deflections": lambda: table_of(self.deflections, DeflectionCheck),
            "fatigue": lambda: by_name(self.fatigue, "sensor", CrossingFatigue),
            "not_checked": lambda: by_name(
                {name: {"why": why} for name, why in self.not_checked.items()}, "check"
            ),
        }
