"""The `[vehicles]` and `[convoys]` tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from shm.config.base import NOT_NEGATIVE, POSITIVE, Force, Length, Mass, Speed, Table, Unit
from shm.config.railway import checked_speed
from shm.config.traffic.presets import PRESETS, READY_NAMES, preset_name
from shm.config.traffic.trains import MOST_AXLES, Car, train_keys
from shm.errors import InputError, suggest
from shm.units import GRAVITY, to_si

#: Axles no further apart than this are one group: 96 in, as United States weight law defines a tandem.
TANDEM_SPACING = 2.44
#: Beyond this, the matrices of a vehicle on springs take too long to solve.
_MOST_SPRUNG_AXLES = 100
#: Even a heavy-haul truck has fewer.
_MOST_TRUCK_AXLES = 20
#: Defaults for each newton of axle load. Every axle then bounces at 1.5 Hz and hops at 10.7 Hz.
_PER_NEWTON = {
    "axle_mass": 0.01,
    "suspension_stiffness": 10.0,
    "suspension_damping": 0.1,
    "tyre_stiffness": 35.0,
    "tyre_damping": 0.0,
}


@dataclass(frozen=True)
class _OneOrEach:
    """Converts one value, or a list of them, to `si`."""

    si: str
    may_be_zero: bool
    may_be_infinite: bool = False

    def __call__(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return tuple(map(self._one, value))
        return None if value is None else self._one(value)

    def _one(self, value: Any) -> float:
        number = to_si(value, self.si)
        if number < 0 or (number == 0 and not self.may_be_zero):
            least = "zero or more" if self.may_be_zero else "more than zero"
            raise InputError(f"the value is {number:g} {self.si}", f"Give {least}.")
        if math.isinf(number) and not self.may_be_infinite:
            raise InputError("the value is infinite", "Give a finite number.")
        return number


def _per_axle(unit: str, *, may_be_zero: bool, may_be_infinite: bool = False) -> BeforeValidator:
    return BeforeValidator(_OneOrEach(unit, may_be_zero, may_be_infinite))


PerAxle = float | tuple[float, ...] | None
Inertia = Annotated[float, POSITIVE, Unit("kg m^2")]


def centre_of(weights: Sequence[float], places: Sequence[float]) -> float:
    return sum(weight * place for weight, place in zip(weights, places, strict=True)) / sum(weights)


class Vehicle(Table):
    """A vehicle. A value left as None takes a truck-like default: `resolved()` shows them."""

    #: A [ready vehicle](vehicles.md). Other keys override its values.
    preset: str | None = None
    #: Constant `forces`, `sprung` axles, one `rigid` body, or an `articulated` truck.
    model: Literal["forces", "sprung", "rigid", "articulated"] = "forces"
    #: Static axle loads, front first, and the distances between axles. A preset or `cars` supplies both.
    # A load includes the axle's own weight.
    axle_loads: tuple[Force, ...] = Field(min_length=1, max_length=MOST_AXLES)
    axle_spacings: tuple[Length, ...] = ()
    #: For a whole axle: give one value, or a list. Defaults are proportional to its load. At 100 kN they are
    #: 1000 kg, 1 MN/m, 10 kN·s/m, 3.5 MN/m and 0. Tyres may be rigid (`inf`).
    # A wheel on a rigid tyre follows the deck.
    axle_mass: Annotated[PerAxle, _per_axle("kg", may_be_zero=True)] = None
    suspension_stiffness: Annotated[PerAxle, _per_axle("N/m", may_be_zero=False)] = None
    suspension_damping: Annotated[PerAxle, _per_axle("N s/m", may_be_zero=True)] = None
    tyre_stiffness: Annotated[PerAxle, _per_axle("N/m", may_be_zero=False, may_be_infinite=True)] = None
    tyre_damping: Annotated[PerAxle, _per_axle("N s/m", may_be_zero=True)] = None
    #: Load sharing between axles within 2.44 m: 0 for independent springs, about 0.9 for a walking beam.
    # Their springs and dampers resist a motion against each other by 1 less this.
    load_sharing: Annotated[float, Field(ge=0, lt=1), Unit("")] = 0.0
    #: Of the body or tractor. Default: the sprung masses lumped over their axles; for a tractor, a radius of
    #: 0.4 wheelbases.
    pitch_inertia: Inertia | None = None
    #: Default: a radius of 0.45 track widths.
    # Of all that is sprung.
    roll_inertia: Inertia | None = None
    #: The wheel track, and the height of the centre of gravity.
    # Centrifugal and braking forces act at that height.
    track_width: Length = 1.8
    centre_height: Annotated[float, NOT_NEGATIVE, Unit("m")] = 2.0
    #: False lets tyres pull on the road.
    # The response is then linear in the road.
    lift_off: bool = True
    #: Default: those before the longest gap behind axle 2.
    tractor_axles: int | None = Field(default=None, ge=2)
    #: Its sprung mass, without the trailer. Default: the front axle's plus a fifth of the drive axles'.
    tractor_mass: Mass | None = None
    #: The fifth wheel's distance behind the front axle. Default: 90 % of the way to the drive axles.
    hitch: Length | None = None
    #: Default: its mass lumped over hitch and axles.
    trailer_pitch_inertia: Inertia | None = None
    #: A train's maximum, if below the line speed.
    top_speed: Annotated[Speed, AfterValidator(checked_speed)] | None = None
    # This key and the next three only serve to make a train's `axle_loads` and `axle_spacings`.
    cars: tuple[Car, ...] = ()
    #: Required for `HSLM-B`: read them from EN 1991-2's graph.
    axle_count: int | None = None
    axle_spacing: Length | None = None
    #: A tonne's weight in the fatigue trains. Default: 10 kN (unconfirmed).
    tonne_force: Force | None = None

    @property
    def offsets(self) -> tuple[float, ...]:
        """How far each axle is behind the first."""
        return tuple(accumulate(self.axle_spacings, initial=0.0))

    @property
    def is_train(self) -> bool:
        """Whether it is constant forces on more axles than a truck has, or was given as a train."""
        is_named = bool(self.cars) or self.preset not in (None, *PRESETS)
        return self.model == "forces" and (is_named or len(self.axle_loads) > _MOST_TRUCK_AXLES)

    def per_axle(self, key: str) -> tuple[float, ...]:
        """`axle_mass`, or a suspension's or a tyre's value, for each axle."""
        value = getattr(self, key)
        if value is None:
            return tuple([_PER_NEWTON[key] * load for load in self.axle_loads])
        return tuple(value) if isinstance(value, tuple | list) else (value,) * len(self.axle_loads)

    def sprung_masses(self) -> list[float]:
        """The mass that rests on each axle's suspension."""
        pairs = zip(self.axle_loads, self.per_axle("axle_mass"), strict=True)
        masses = [load / GRAVITY - mass for load, mass in pairs]
        if min(masses) <= 0:
            raise InputError(
                f"axle {masses.index(min(masses)) + 1} weighs as much as its whole load, or more",
                'An axle load is a force, such as "60 kN", and includes the axle\'s own weight.',
                place="axle_mass",
            )
        return masses

    def resolved(self) -> Self:
        """A copy with a number for every default that this model of vehicle uses."""
        if self.model == "forces":
            return self
        defaults: dict[str, Any] = {key: self.per_axle(key) for key in _PER_NEWTON}
        masses, offsets = self.sprung_masses(), self.offsets
        if self.model != "sprung":
            defaults["roll_inertia"] = sum(masses) * (0.45 * self.track_width) ** 2
        if self.model == "rigid" and len(masses) > 1:
            centre = centre_of(masses, offsets)
            defaults["pitch_inertia"] = sum(
                m * (x - centre) ** 2 for m, x in zip(masses, offsets, strict=True)
            )
        if self.model == "articulated":
            defaults |= self._articulation(masses)
        return self.model_copy(update={k: value for k, value in defaults.items() if getattr(self, k) is None})

    def _articulation(self, masses: list[float]) -> dict[str, float]:
        offsets, spacings = self.offsets, self.axle_spacings
        # The trailer's axles start after the longest gap behind the first drive axle.
        count = self.tractor_axles or 2 + spacings[1:].index(max(spacings[1:]))
        hitch = self.hitch or 0.9 * centre_of(masses[1:count], offsets[1:count])
        tractor = self.tractor_mass or masses[0] + 0.2 * sum(masses[1:count])
        on_hitch = sum(masses[:count]) - tractor
        if on_hitch <= 0:
            cause = "the tractor weighs more than its axles carry"
            raise InputError(cause, "Leave the axles and the trailer out of it.", place="tractor_mass")
        if hitch >= offsets[count]:
            cause = "the hitch is not ahead of the trailer's axles"
            raise InputError(cause, "Measure it back from the front axle.", place="hitch")
        carried, places = [on_hitch, *masses[count:]], [hitch, *offsets[count:]]
        centre = centre_of(carried, places)
        return {
            "tractor_axles": count,
            "hitch": hitch,
            "tractor_mass": tractor,
            "pitch_inertia": tractor * (0.4 * offsets[count - 1]) ** 2,
            "trailer_pitch_inertia": sum(m * (x - centre) ** 2 for m, x in zip(carried, places, strict=True)),
        }

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        if table.get("preset") is not None:
            name = preset_name(str(table["preset"]))
            if name is None:
                cause = f"there is no ready vehicle '{table['preset']}'"
                raise InputError(cause, suggest(str(table["preset"]), READY_NAMES), place="preset")
            return {**PRESETS.get(name, {}), **train_keys(table, name), **table, "preset": name}
        if "model" not in table and (
            unused := [key for key in (*_PER_NEWTON, "pitch_inertia") if key in table]
        ):
            cause = f"the vehicle has {unused[0]} but no model, and moving forces would ignore it"
            raise InputError(cause, 'Add model = "sprung", "rigid" or "articulated".')
        return {**train_keys(table, None), **table}

    @model_validator(mode="after")
    def _check(self) -> Self:
        axles = len(self.axle_loads)
        if len(self.axle_spacings) != axles - 1:
            raise InputError(
                f"there are {axles} axle loads and {len(self.axle_spacings)} spacings",
                f"Give {axles - 1}: the distance from each axle to the next.",
                place="axle_spacings",
            )
        if self.model != "forces" and axles > _MOST_SPRUNG_AXLES:
            cause = f"a vehicle on springs has at most {_MOST_SPRUNG_AXLES} axles, and this has {axles}"
            raise InputError(cause, 'Use model = "forces".', place="model")
        for key in _PER_NEWTON:
            if (count := len(self.per_axle(key))) != axles:
                cause = f"there are {count} values for {axles} axles"
                raise InputError(cause, "Give one value, or one for each axle.", place=key)
        if self.model == "articulated" and axles <= (self.tractor_axles or 2):
            cause = "the tractor leaves no axle for the trailer"
            raise InputError(
                cause, 'Give the tractor two or more and the trailer one, or use model = "rigid".'
            )
        can_hop = min(self.per_axle("axle_mass")) > 0 and max(self.per_axle("tyre_stiffness")) < math.inf
        if self.load_sharing and not (can_hop and self.model in ("rigid", "articulated")):
            raise InputError(
                "axles can share a load only under one body, with a mass and on flexible tyres",
                'Use model = "rigid" or "articulated", a finite tyre_stiffness and an axle_mass above 0.',
                place="load_sharing",
            )
        self.resolved()
        return self


#: Vehicles that cross together at one speed.
class ConvoyMember(Table):
    """A vehicle in a convoy, or `count` of them in file."""

    #: Their names. The default lane is `--lane`, or the first.
    vehicle: str
    lane: str | None = None
    #: Its front axle's starting distance from the deck.
    behind: Annotated[float, NOT_NEGATIVE, Unit("m")] = 0.0
    #: Vehicles in file, and the distance between their front axles.
    count: int = Field(default=1, ge=1, le=50)
    headway: Length | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.count > 1 and self.headway is None:
            raise InputError("vehicles in file need a headway", "Give the distance between front axles.")
        return self


class Convoy(Table):
    """Vehicles that cross together at one speed: in file, abreast or towards each other."""

    vehicles: tuple[ConvoyMember, ...] = Field(min_length=1)
