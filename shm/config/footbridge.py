"""The `[assess.footbridge]` table: what `shm footbridge` checks, and values in place of the guides' own."""

from itertools import pairwise
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from shm.config.base import NOT_NEGATIVE, POSITIVE, Factor, Frequency, Table, Unit
from shm.errors import InputError

Method = Literal["hivoss", "hivoss_spectral", "setra", "uk_crowd", "uk_walking", "uk_jogging"]
METHODS: tuple[Method, ...] = get_args(Method)
Direction = Literal["vertical", "lateral"]
#: People on each square metre. Beyond this nobody can walk, so a greater number is a count or a slip.
MOST_DENSITY = 3.0


def check_density(density: float) -> float:
    if not 0 < density <= MOST_DENSITY:
        remedy = (
            f"Give people on each square metre, above 0 and at most {MOST_DENSITY:g}. The guides end at 1.5."
        )
        raise InputError(f"no walking crowd has a density of {density:g}", remedy)
    return density


def _check_curve(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(points) < 2 or any(low >= high for (low, _), (high, _) in pairwise(points)):
        remedy = "Give two or more points by rising frequency: [[1.25, 0], [1.7, 1], [2.1, 1], [2.3, 0]]."
        raise InputError("this is not a curve", remedy)
    return points


Number = Annotated[float, Unit("")]
Density = Annotated[float, Unit(""), AfterValidator(check_density)]
Share = Annotated[float, Field(gt=0, le=1), Unit("")]
People = Annotated[int, Field(ge=0, strict=True)]
PsiCurve = Annotated[
    tuple[tuple[Frequency, Annotated[float, NOT_NEGATIVE, Unit("")]], ...], AfterValidator(_check_curve)
]


class SpectralRow(Table):
    """The constants of HiVoSS's spectral method at one density. `a` and `b` start with the square's."""

    direction: Direction
    density: Density
    k_f: Annotated[float, POSITIVE, Unit("N^2")]
    c: Factor
    a: tuple[Number, Number, Number]
    b: tuple[Number, Number, Number]
    k_a: Factor


class UkAnnex(Table):
    #: Without it, all four are checked.
    bridge_class: Literal["A", "B", "C", "D"] | None = None
    #: In a group, in place of the class's.
    walkers: People | None = None
    joggers: People | None = None
    #: For the site's use, the route's redundancy, the height and the exposure. Their product is the limit.
    k1: Factor = 1.0
    k2: Factor = 1.0
    k3: Factor = 1.0
    k4: Factor = 1.0
    #: In place of readings of the annex's figures.
    k_walking: Factor | None = None
    k_jogging: Factor | None = None
    gamma_group: Share | None = None
    gamma_crowd: Share | None = None


class Footbridge(Table):
    methods: tuple[Method, ...] = Field(METHODS, min_length=1)
    #: By default, those of each guide's traffic classes.
    densities: tuple[Density, ...] = ()
    #: The class of HiVoSS and Setra to keep, from 1 for maximum comfort. By default, each one's limit.
    comfort_class: Annotated[int, Field(ge=1, strict=True)] | None = None
    #: Whether the crowd's mass counts. By default it does where it matters.
    crowd_mass: bool | None = None
    #: The lateral force of one walker over the deck's lateral velocity.
    lock_in_coefficient: Annotated[float, POSITIVE, Unit("N s/m")] | None = None
    lock_in_acceleration: Annotated[float, POSITIVE, Unit("m/s^2")] | None = None
    psi: dict[Literal["hivoss_vertical", "hivoss_lateral", "setra_vertical", "setra_lateral"], PsiCurve] = (
        Field(default_factory=dict)
    )
    spectral: tuple[SpectralRow, ...] = ()
    uk: UkAnnex = Field(default_factory=lambda: UkAnnex())
