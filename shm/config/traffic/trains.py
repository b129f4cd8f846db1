"""Ready trains, and trains that are given car by car. All are constant forces."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from shm.config.base import Force, Length, Table
from shm.errors import InputError

#: Between the middles of the rails of standard gauge.
RAIL_CENTRES = 1.5
#: A freight train of 1,500 m has about this many.
MOST_AXLES = 400
#: What EN 1991-2 takes a tonne of axle load to weigh. Unconfirmed.
TONNE_FORCE = 10e3
HSLM_B_LOAD = 170e3


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


class Car(Table):
    """An engine, a coach or a wagon, or `count` of them coupled together."""

    #: One load, or one per axle.
    axle_loads: Annotated[tuple[Force, ...], BeforeValidator(_as_list)]
    #: From the front buffer, axle by axle, to the rear buffer.
    distances: tuple[Length, ...] = Field(min_length=2)
    #: Identical cars.
    count: int = Field(default=1, ge=1, le=MOST_AXLES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.axle_loads) not in (1, axles := len(self.distances) - 1):
            raise InputError(
                f"there are {len(self.axle_loads)} loads, and the distances are those of {axles} axles",
                "Give one load or one for each axle, and the distances from buffer to axles to buffer.",
                place="axle_loads",
            )
        return self


def _train(places: Iterable[float], loads: Iterable[float]) -> dict[str, Any]:
    return {
        "model": "forces",
        "axle_loads": tuple(loads),
        "axle_spacings": tuple(round(behind - ahead, 9) for ahead, behind in pairwise(places)),
        "track_width": RAIL_CENTRES,
    }


def coupled(cars: Iterable[tuple[Sequence[float], Sequence[float], int]]) -> dict[str, Any]:
    """A vehicle's keys, from each kind of car's axle loads, distances and count."""
    places: list[float] = []
    loads: list[float] = []
    buffer = 0.0
    for own, distances, count in cars:
        if len(places) + count * (len(distances) - 1) > MOST_AXLES:
            raise InputError(f"the train has more than {MOST_AXLES} axles", "Shorten it.", place="cars")
        for _ in range(count):
            _, *axles, buffer = accumulate(distances, initial=buffer)
            places += axles
            loads += list(own) * (len(axles) // len(own))
    return _train(places, loads)


def _hslm_a(coaches: int, length: float, bogie: float, kilonewtons: float) -> dict[str, Any]:
    """A power car and an end coach at each end, and between them coaches that share their bogies."""
    ends = (0.0, 3.0, 14.0, 17.0, 20.525, 20.525 + bogie)
    shared = [18.7625 + i * length + side * bogie / 2 for i in range(1, coaches + 2) for side in (-1, 1)]
    last = 37.525 + (coaches + 2) * length
    places = [*ends, *shared, *(last - place for place in reversed(ends))]
    return _train(places, [1e3 * kilonewtons] * len(places))


def _ave() -> dict[str, Any]:
    """Two equal units of 13 bogies."""
    gaps = (11.0, 3.28, *[15.7] * 8, 3.28, 11.0)
    bogies = list(accumulate((3.0 + gap for gap in gaps), initial=0.0))
    outer = (172.1, 170.7, 131.6, 161.9, 169.2, 167.9)
    places = [unit + bogie + axle for unit in (0.0, 200.15) for bogie in bogies for axle in (0.0, 3.0)]
    return _train(places, [1e3 * load for load in (*outer, 160.5, *outer[::-1]) * 2 for _ in range(2)])


#: EN 1991-2's high-speed load model A: middle coaches, coach length, bogie's axle spacing, and load in kN.
HSLM_A = {
    "HSLM-A1": (18, 18.0, 2.0, 170),
    "HSLM-A2": (17, 19.0, 3.5, 200),
    "HSLM-A3": (16, 20.0, 2.0, 180),
    "HSLM-A4": (15, 21.0, 3.0, 190),
    "HSLM-A5": (14, 22.0, 2.0, 170),
    "HSLM-A6": (13, 23.0, 2.0, 180),
    "HSLM-A7": (13, 24.0, 2.0, 190),
    "HSLM-A8": (12, 25.0, 2.5, 190),
    "HSLM-A9": (11, 26.0, 2.0, 210),
    "HSLM-A10": (11, 27.0, 2.0, 210),
}
HSLM_B = "HSLM-B"
_ENGINE = (22.5, (1.4, 2.2, 2.2, 6.9, 2.2, 2.2, 1.4), 1)
_POWER_CAR = (4.7, 3.0, 8.46, 3.0, 2.0)
#: Of EN 1991-2, annex D: the speed in km/h, and each kind of car's axle load in tonnes, distances and count.
FATIGUE_TRAINS = {
    "Fatigue1": (200, (_ENGINE, (11.0, (1.8, 2.6, 11.5, 2.6, 1.8), 12))),
    "Fatigue3": (
        250,
        ((20.0, _POWER_CAR, 1), (15.0, (2.45, 2.5, 16.5, 2.5, 2.45), 13), (20.0, _POWER_CAR[::-1], 1)),
    ),
    "Fatigue7": (80, (_ENGINE, (22.5, (1.6, 1.8, 11.0, 1.8, 1.6), 10))),
}


def _fatigue_train(name: str, tonne_force: float) -> dict[str, Any]:
    speed, cars = FATIGUE_TRAINS[name]
    weighed = (((tonnes * tonne_force,), distances, count) for tonnes, distances, count in cars)
    return coupled(weighed) | {"top_speed": speed / 3.6}


TRAINS: dict[str, dict[str, Any]] = {
    **{name: _hslm_a(*values) for name, values in HSLM_A.items()},
    **{name: _fatigue_train(name, TONNE_FORCE) for name in FATIGUE_TRAINS},
    "AVE": _ave(),
}
#: The keys of a vehicle that only these ready trains read.
_OWN_KEYS = {"axle_count": (HSLM_B,), "axle_spacing": (HSLM_B,), "tonne_force": tuple(FATIGUE_TRAINS)}


class _Recipe(Table):
    """The keys of a vehicle from which its axles are made. They are checked first."""

    cars: tuple[Car, ...] = ()
    axle_count: int | None = Field(default=None, ge=1, le=MOST_AXLES)
    axle_spacing: Length | None = None
    tonne_force: Annotated[Force, Field(ge=9e3, le=11e3)] | None = None


def train_keys(table: Mapping[str, Any], preset: str | None) -> dict[str, Any]:
    """The axles that a `[vehicles.NAME]` table implies by its cars or its ready train, if it has either."""
    recipe = _Recipe.model_validate({key: table[key] for key in _Recipe.model_fields if key in table})
    for key, presets in _OWN_KEYS.items():
        if getattr(recipe, key) is not None and preset not in presets:
            remedy = "Remove it." if key == "tonne_force" else "Write axle_loads and axle_spacings, as lists."
            raise InputError(f"this key is only for the preset {' or '.join(presets)}", remedy, place=key)
    if recipe.cars:
        if preset is not None:
            raise InputError("the train has both a preset and cars", "Keep one of the two.", place="cars")
        return coupled((car.axle_loads, car.distances, car.count) for car in recipe.cars)
    if preset == HSLM_B:
        if recipe.axle_count is None or recipe.axle_spacing is None:
            raise hslm_b_needs()
        places = [axle * recipe.axle_spacing for axle in range(recipe.axle_count)]
        return _train(places, [HSLM_B_LOAD] * len(places))
    if preset in FATIGUE_TRAINS:
        return _fatigue_train(preset, recipe.tonne_force or TONNE_FORCE)
    return TRAINS.get(preset or "", {})


def hslm_b_needs() -> InputError:
    return InputError(
        "HSLM-B needs its number of forces N and their spacing d, which EN 1991-2 gives only as a graph",
        'Read them off it, and give them in a [vehicles.NAME] table: preset = "HSLM-B", with axle_count '
        "and axle_spacing.",
    )
