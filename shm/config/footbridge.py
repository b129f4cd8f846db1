"""The `[assess.footbridge]` table: what `shm footbridge` checks, and values in place of the guides' own."""

from itertools import pairwise
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from shm.config.base import NOT_NEGATIVE, POSITIVE, Factor, Frequency, Table, Unit
from shm.errors import InputError

Method = Literal["hivoss", "hivoss_spectral", "setra", "uk_crowd", "uk_walking", "uk_jogging"]
METHODS: tuple[Method, ...] = get_args(Method)
Direction = Literal["vertical", "lateral"]
#: People on each square metre. Beyond this nobody can walk, so a greater number is a count or an input error.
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

    #: HiVoSS's spectral constants for one direction (`vertical` or `lateral`) and density. `a` and `b` are
    #: quadratics' coefficients, highest power first.
    direction: Direction
    density: Density
    k_f: Annotated[float, POSITIVE, Unit("N^2")]
    c: Factor
    a: tuple[Number, Number, Number]
    b: tuple[Number, Number, Number]
    k_a: Factor


class UkAnnex(Table):
    #: `A`, `B`, `C` or `D`. Default: all.
    bridge_class: Literal["A", "B", "C", "D"] | None = None
    #: Override the class's group sizes.
    walkers: People | None = None
    joggers: People | None = None
    #: Factors for site use, route redundancy, height and exposure. Their product is the limit, within 0.5–2
    #: m/s².
    k1: Factor = 1.0
    k2: Factor = 1.0
    k3: Factor = 1.0
    k4: Factor = 1.0
    #: Override values read from the UK annex's figures.
    k_walking: Factor | None = None
    k_jogging: Factor | None = None
    gamma_group: Share | None = None
    gamma_crowd: Share | None = None


class Footbridge(Table):
    #: Any of
    methods: tuple[Method, ...] = Field(METHODS, min_length=1)
    #: People per m². Default: each guide's traffic classes.
    densities: tuple[Density, ...] = ()
    #: The HiVoSS and Sétra class to meet; 1 is best. Default: each guide's limit. Sétra's lateral cap always
    #: applies.
    comfort_class: Annotated[int, Field(ge=1, strict=True)] | None = None
    #: Whether to add 70 kg a person. By default it counts above 5 % of the modal mass, or with dampers. UK
    #: methods never count it.
    crowd_mass: bool | None = None
    #: Dallard's k, and the lock-in trigger. Defaults: 300 N·s/m and 0.1 m/s² (unconfirmed).
    # k is one walker's lateral force over the deck's lateral velocity.
    lock_in_coefficient: Annotated[float, POSITIVE, Unit("N s/m")] | None = None
    lock_in_acceleration: Annotated[float, POSITIVE, Unit("m/s^2")] | None = None
    #: Replacement curves of [frequency, ψ] pairs, named
    psi: dict[Literal["hivoss_vertical", "hivoss_lateral", "setra_vertical", "setra_lateral"], PsiCurve] = (
        Field(default_factory=dict)
    )

    spectral: tuple[SpectralRow, ...] = ()
    uk: UkAnnex = Field(default_factory=lambda: UkAnnex())
