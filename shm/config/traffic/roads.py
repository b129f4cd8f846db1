"""The `[road]` and `[lanes]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from shm.config.base import NOT_NEGATIVE, Position, Table, Unit
from shm.errors import InputError
from shm.units import conversion, to_si

#: ISO 8608: the displacement spectrum at `REFERENCE_WAVENUMBER`, in m^3, at the middle of each class.
ROAD_CLASSES = {name: 16e-6 * 4**rank for rank, name in enumerate("ABCDEFGH")}
REFERENCE_WAVENUMBER = 0.1  # cycles/m


class _Level:
    """Tells a prior the unit of a roughness that is a number."""

    si = "m^3"


class Bump(Table):
    """A cosine hump (a dip, if its height is negative), or a joint at which the level changes for good."""

    #: Centred on `x`, and added to any roughness. Height is positive up.
    x: Position
    height: Position
    length: Annotated[float, Field(ge=0.1), Unit("m")] = 0.3
    #: A cosine `bump`, or a `step` to a new level.
    shape: Literal["bump", "step"] = "bump"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs(self.height) > self.length:
            cause = f"{self.height:g} m over {self.length:g} m is too steep for a wheel"
            raise InputError(cause, 'Give the height its unit, such as "20 mm".', place="height")
        return self


class Road(Table):
    """The running surface: smooth, random with a power-law spectrum, or measured; and its bumps."""

    #: `smooth`, an ISO 8608 class, `A` to `H`, or G₀ in m³. Class A is 16e-6, and each class is four times
    #: the last.
    roughness: Annotated[float | str, _Level] = "smooth"
    #: w in the one-sided spectrum G₀(n/0.1)^-w, with n in cycles/m.
    exponent: Annotated[float, Field(gt=1, le=4), Unit("")] = 2.0
    #: A random road's wavelengths.
    longest_wave: Annotated[float, Field(gt=0, le=1000), Unit("m")] = 90.0
    shortest_wave: Annotated[float, Field(ge=0.05), Unit("m")] = 0.25
    #: Between the two wheel tracks: 0 to 1, or `isotropic`.
    # For an exponent of 2, isotropic is z K1(z), with z = 2 pi n times the track width.
    track_correlation: float | Literal["isotropic"] = 1.0
    #: A measured profile's file, replacing `roughness`.
    profile: str | None = None
    #: Of x and elevation: `["ft", "in"]`. Default: the header's, or metres.
    profile_units: tuple[str, str] | None = None

    bumps: tuple[Bump, ...] = ()
    #: The run-up before the deck.
    # A vehicle starts at rest on its springs, at full speed.
    approach: Annotated[float, NOT_NEGATIVE, Field(le=5000), Unit("m")] = 30.0

    @property
    def level(self) -> float:
        """The spectrum at 0.1 cycles/m, in m^3: zero for a smooth or a measured road."""
        return ROAD_CLASSES.get(self.roughness, 0.0) if isinstance(self.roughness, str) else self.roughness

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest wavenumber of a random road, in cycles/m."""
        return 1 / self.longest_wave, 1 / self.shortest_wave

    def spectrum(self, cycles_per_m: Any) -> Any:
        """The one-sided spectrum of elevation in m^3, at a number or an array. It is not cut to `band`."""
        return self.level * (cycles_per_m / REFERENCE_WAVENUMBER) ** -self.exponent

    @field_validator("roughness", mode="before")
    @classmethod
    def _class_or_level(cls, value: Any) -> float | str:
        remedy = 'Write "smooth", an ISO 8608 class from "A" to "H", or the spectrum in m^3, such as 64e-6.'
        if isinstance(value, str) and value.strip()[:1].isalpha():
            name = value.strip()
            if name.lower() == "smooth":
                return "smooth"
            if name.upper() in ROAD_CLASSES:
                return name.upper()
            raise InputError(f"'{value}' is not a roughness", remedy)
        level = to_si(value, "m^3")
        if not 0 <= level <= 2 * ROAD_CLASSES["H"]:
            raise InputError(f"{level:g} m^3 is outside the range of roads", remedy)
        return level

    @field_validator("track_correlation", mode="before")
    @classmethod
    def _correlation(cls, value: Any) -> Any:
        if value != "isotropic" and not (type(value) in (int, float) and 0 <= value <= 1):
            raise InputError(f"{value!r} is not a correlation", 'Write a number from 0 to 1, or "isotropic".')
        return value

    @field_validator("profile_units")
    @classmethod
    def _lengths(cls, units: tuple[str, str] | None) -> tuple[str, str] | None:
        for unit in units or ():
            conversion(unit, "m")
        return units

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.profile is not None and self.level:
            raise InputError("the road has both a roughness and a profile", "Keep one of the two.")
        if self.longest_wave < 1.5 * self.shortest_wave:
            cause = "longest_wave must be at least 1.5 times shortest_wave"
            raise InputError(cause, "Widen the band.", place="longest_wave")
        return self


class Lane(Table):
    """The line that the middle of a vehicle follows."""

    #: The path of the vehicle's middle.
    y: Position = 0.0
    #: `forward` (towards +x), `backward` or `both`.
    # `shorthand` turns "both" into two lanes.
    direction: Literal["forward", "backward"] = "forward"
