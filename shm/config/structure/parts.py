"""Tables that several types of `[structure]` share."""

from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from shm.config.base import NOT_NEGATIVE, POSITIVE, Factor, Length, Position, Stiffness, Table, Unit
from shm.config.structure.dampers import Damper
from shm.errors import InputError, suggest

Modulus = Annotated[float, POSITIVE, Unit("Pa")]
Rigidity = Annotated[float, POSITIVE, Unit("N m^2")]
LineMass = Annotated[float, POSITIVE, Unit("kg/m")]
Count = Annotated[int, Field(ge=1, strict=True)]
Cells = Annotated[int, Field(ge=1, le=100, strict=True)]
Ratio = Annotated[float, Field(ge=0, lt=1), Unit("")]
Restraint = Annotated[float, NOT_NEGATIVE, Unit("N m/rad", may_be_infinite=True)]


def form_of(value: Any) -> str:
    return "list" if isinstance(value, list | tuple) else "number"


def _damping_form(value: Any) -> str:
    return "table" if isinstance(value, dict | Table) else "number"


Stiffnesses = Annotated[
    Annotated[Stiffness, Tag("number")] | Annotated[tuple[Stiffness, ...], Tag("list")],
    Discriminator(form_of),
]
Restraints = Annotated[
    Annotated[Restraint, Tag("number")] | Annotated[tuple[Restraint, ...], Tag("list")],
    Discriminator(form_of),
]


class RayleighDamping(Table):
    """Damping `a M + b K` that has `ratio` in two modes, counted from 1."""

    #: Instead, Rayleigh damping with this ratio in two modes, numbered as in `shm model`.
    ratio: Ratio
    rayleigh_modes: tuple[Count, Count]


Damping = Annotated[
    Annotated[Ratio, Tag("number")] | Annotated[RayleighDamping, Tag("table")], Discriminator(_damping_form)
]


#: A stretch of deck that differs. Where zones overlap, their factors multiply.
class Zone(Table):
    """A stretch of deck that differs from the rest. Where zones overlap, their factors multiply."""

    #: Its limits in x.
    start: Position
    end: Position
    #: Multiply its stiffness and mass.
    stiffness_factor: Factor = 1.0
    mass_factor: Factor = 1.0
    #: The girders or webs covered. Default: all.
    members: tuple[str, ...] = ()


class Member(Table):
    """One girder or web that differs from the rest."""

    #: Multiply one member's stiffness and mass.
    stiffness_factor: Factor = 1.0
    mass_factor: Factor = 1.0


def require_members(names: Iterable[str], known: list[str], place: str) -> None:
    for name in names:
        if name not in known:
            remedy = suggest(name, known) if known else "This type of bridge has none: remove the key."
            raise InputError(f"there is no member '{name}'", remedy, place=place)


class Bearing(Table):
    """A laminated elastomeric bearing; `count` of them carry one girder, web or beam at a support."""

    #: A laminated elastomeric bearing, in series with `vertical_stiffness`. Its shear flexibility is ignored.
    length: Length
    width: Length
    layer_thickness: Length
    layers: Count = 1
    shear_modulus: Modulus
    #: Bearings per girder and support.
    count: Count = 1

    @property
    def stiffness(self) -> float:
        """`6 G S^2 A / t` with the shape factor `S` of one layer (Darjani 2013)."""
        area = self.length * self.width
        shape_factor = area / (2 * self.layer_thickness * (self.length + self.width))
        rubber = self.layers * self.layer_thickness
        return self.count * 6 * self.shear_modulus * shape_factor**2 * area / rubber


#: Springs under each beam, girder or web. Give one number, or a list with one per support. `inf` is rigid.
class Supports(Table):
    """Springs under each girder, web or beam. A list has a value for every support."""

    #: A 0 in the list makes a free end.
    vertical_stiffness: Stiffnesses = float("inf")
    #: End restraint. One number applies to both abutments only.
    rotational_stiffness: Restraints = 0.0
    #: Restrains a beam's twist.
    torsional_stiffness: Restraints = float("inf")
    #: One number holds the first loaded support, and the others slide.
    longitudinal_stiffness: Stiffnesses = float("inf")

    bearing: Bearing | None = None

    def vertical(self, count: int) -> list[float]:
        """Each support's stiffness, with its bearings in series."""
        given = self.vertical_stiffness
        springs = list(given) if isinstance(given, tuple | list) else [given] * count
        if self.bearing is None:
            return springs
        return [1 / (1 / spring + 1 / self.bearing.stiffness) if spring else 0.0 for spring in springs]

    def rotational(self, count: int) -> list[float]:
        given = self.rotational_stiffness
        return list(given) if isinstance(given, tuple | list) else [given, *[0.0] * (count - 2), given]

    def torsional(self, count: int) -> list[float]:
        """One number holds every support that carries load."""
        given = self.torsional_stiffness
        if isinstance(given, tuple | list):
            return list(given)
        return [given if spring else 0.0 for spring in self.vertical(count)]

    def longitudinal(self, count: int) -> list[float]:
        given = self.longitudinal_stiffness
        if isinstance(given, tuple | list):
            return list(given)
        first = next((index for index, spring in enumerate(self.vertical(count)) if spring), 0)
        return [given if index == first else 0.0 for index in range(count)]


#: `type` is `beam` (default), `grillage`, `cellular`, `cable_stayed`, `frame` or `imported`.
class StructureBase(Table):
    """What every type of bridge has."""

    #: The damping ratio of every mode.
    damping: Damping = 0.02

    dampers: dict[str, Damper] = Field(default_factory=dict)

    @property
    def has_deck(self) -> bool:
        """Whether it says where traffic runs."""
        return True

    @property
    def paths(self) -> list[Path]:
        """The files of its own that its model is read from."""
        return []

    def resolved(self) -> Self:
        """A copy in which every number that a prior may name is present."""
        return self

    def from_files(self) -> dict[str, Any]:
        """What its model takes from files of its own, for a posterior to remember."""
        return {}


class Deck(StructureBase):
    """A bridge that is laid out by its spans."""

    #: Continuous spans, measured along the centreline.
    spans: tuple[Length, ...] = Field(min_length=1)
    #: Surfacing, barriers and services, over the whole width.
    # It is spread evenly.
    added_mass_per_length: Annotated[float, NOT_NEGATIVE, Unit("kg/m")] = 0.0

    zones: dict[str, Zone] = Field(default_factory=dict)
    supports: Supports = Field(default_factory=lambda: Supports())

    @property
    def length(self) -> float:
        return self.support_positions[-1]

    @property
    def support_positions(self) -> tuple[float, ...]:
        return tuple(accumulate(self.spans, initial=0.0))

    @property
    def member_names(self) -> list[str]:
        """The girders or webs, from left to right when facing +x."""
        return []

    @property
    def _supports_needed(self) -> int:
        return 1 if any(self.supports.rotational(len(self.spans) + 1)) else 2

    @model_validator(mode="after")
    def _check_deck(self) -> Self:
        for name, zone in self.zones.items():
            require_members(zone.members, self.member_names, f"zones.{name}.members")
            if not -1e-9 * self.length <= zone.start < zone.end <= (1 + 1e-6) * self.length:
                raise InputError(
                    f"{zone.start:g} to {zone.end:g} m is not a stretch of the {self.length:g} m deck",
                    "Measure from the first support, and put start before end.",
                    place=f"zones.{name}",
                )
        for name, damper in self.dampers.items():
            damper.require_on_deck(self.length, f"dampers.{name}")
        count = len(self.spans) + 1
        for key in (
            "vertical_stiffness",
            "rotational_stiffness",
            "torsional_stiffness",
            "longitudinal_stiffness",
        ):
            values = getattr(self.supports, key)
            if isinstance(values, tuple) and len(values) != count:
                cause = f"there are {len(values)} values for {count} supports"
                raise InputError(cause, "Give one number, or one for each support.", place=f"supports.{key}")
        held = sum(spring > 0 for spring in self.supports.vertical(count))
        if held < self._supports_needed:
            raise InputError(
                "the bridge is a mechanism: its supports let it move without bending",
                "Give two supports a vertical stiffness, or one both a vertical and a rotational stiffness.",
                place="supports",
            )
        return self
