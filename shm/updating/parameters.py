"""The unknown numbers of a bridge file. Each is a function of one standard normal coordinate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr

from shm.bridges.interface import about
from shm.config import Bridge, parse
from shm.config.paths import Keys, number_at, resolve, unit_at, with_number
from shm.config.traffic.roads import ROAD_CLASSES
from shm.config.traffic.vehicles import TANDEM_SPACING
from shm.config.updating import Prior
from shm.errors import InputError
from shm.records import Floats
from shm.traffic.interaction import RATES
from shm.units import to_si
from shm.updating import settings

ROAD_LEVEL = "road.roughness"
#: A factor on all accelerometers. Their calibration, and the model's modal mass, are good to a few per cent;
#: taken as exact, their amplitudes would fix stiffness and mass far too tightly.
COMMON_GAIN = "accelerometers"
_GAIN_SPREAD = 0.03
_MODEL_TABLES = ("structure", "road", "lanes", "vehicles", "sensors", "runs", "footfall_runs", "footfall")
# A stated class is a guess to within a class or so. No real road is smooth, so "smooth" says little.
_STATED_ROAD = (np.log(4.0), None)
_UNSTATED_ROAD = (np.log(8.0), ROAD_CLASSES["A"])
_BEYOND_A_SURVEY = (np.log(8.0), ROAD_CLASSES["A"] / 16)
_CHECKED_DEVIATIONS = 2.5


@dataclass(frozen=True)
class Unknown:
    """`centre` and `spread` are, by form: median and log-deviation; mean and deviation; middle and width."""

    path: str
    keys: Keys
    unit: str
    form: Literal["lognormal", "normal", "uniform"]
    centre: float
    spread: float
    stated: float  # the bridge file's own value
    #: False for what is unknown although the user gave it no prior.
    named: bool = True

    def value(self, coordinate: Any) -> Any:
        if self.form == "lognormal":
            return self.centre * np.exp(self.spread * coordinate)
        return self.centre + self.spread * (coordinate if self.form == "normal" else ndtr(coordinate) - 0.5)


class ParameterSpace:
    """Maps coordinates, all zero at the priors' medians, to bridges."""

    def __init__(self, bridge: Bridge) -> None:
        self.bridge = with_explicit_numbers(bridge)
        unknowns = [self._unknown(path, prior) for path, prior in bridge.priors.items()]
        for index, unknown in enumerate(unknowns):
            for other in unknowns[:index]:
                if all(mine == theirs for mine, theirs in zip(unknown.keys, other.keys, strict=False)):
                    raise self._error(
                        unknown.path, f"'{other.path}' sets this number too", "Keep one of the two."
                    )
        if bridge.runs and ROAD_LEVEL not in bridge.priors:
            spread, level = _road_prior(bridge)[0], self.bridge.road.level
            unknowns.append(
                Unknown(ROAD_LEVEL, ("road", "roughness"), "m^3", "lognormal", level, spread, level, False)
            )
        self._accelerometers = [
            name
            for name, sensor in bridge.sensors.items()
            if sensor.is_predicted and sensor.quantity == "acceleration"
        ]
        if self._accelerometers and any(not run.is_crawl for run in bridge.runs):
            unknowns.append(
                Unknown(COMMON_GAIN, ("sensors",), "", "lognormal", 1.0, _GAIN_SPREAD, 1.0, False)
            )
        self.unknowns = (*unknowns, *self._guessed_vehicle_values(bridge, unknowns))
        self.unknowns += tuple(self._footfall_factors(unknowns))
        for unknown in self.unknowns:
            if unknown.named and unknown.path != ROAD_LEVEL:
                self._check_reach(unknown)

    def _guessed_vehicle_values(self, stated: Bridge, named: Sequence[Unknown]) -> Iterator[Unknown]:
        """A default pitch inertia is a guess. So are all of a vehicle's spacings, if one of them is.

        Whoever is unsure of the tyres is unsure of what hops on them: the axles' mass, and a tandem's beam.
        """
        for name in dict.fromkeys(run.vehicle for run in stated.runs if not run.is_crawl):
            if (vehicle := stated.vehicles.get(name)) is None or vehicle.model != "rigid":
                continue
            own = [unknown.keys[2:] for unknown in named if unknown.keys[:2] == ("vehicles", name)]
            spreads: dict[Keys, float] = {}
            if own and vehicle.pitch_inertia is None and vehicle.axle_spacings:
                spreads["pitch_inertia",] = settings.PITCH_SPREAD
            if any(keys[0] == "axle_spacings" for keys in own) and ("axle_spacings",) not in own:
                places = range(len(vehicle.axle_spacings))
                spreads |= {("axle_spacings", place): settings.SPACING_SPREAD for place in places}
            if any(keys[0] == "tyre_stiffness" for keys in own) and min(vehicle.per_axle("axle_mass")) > 0:
                if not any(keys[0] == "axle_mass" for keys in own):
                    spreads["axle_mass",] = settings.AXLE_MASS_SPREAD
                is_open = "load_sharing" not in vehicle.model_fields_set and ("load_sharing",) not in own
                if is_open and min(vehicle.axle_spacings, default=np.inf) <= TANDEM_SPACING:
                    keys: Keys = ("vehicles", name, "load_sharing")
                    yield Unknown(f"vehicles.{name}.load_sharing", keys, "", "uniform", 0.5, 1.0, 0.0, False)
            for tail, spread in spreads.items():
                if tail not in own:
                    keys = ("vehicles", name, *tail)
                    value, unit = number_at(self.bridge, keys), unit_at(self.bridge, keys)
                    yield Unknown(
                        ".".join(map(str, keys)), keys, unit, "lognormal", value, spread, value, False
                    )

    def _footfall_factors(self, named: Sequence[Unknown]) -> Iterator[Unknown]:
        """The force of the people in a test is never known, unless a prior of the user's says how well."""
        bridge, taken = self.bridge, {unknown.keys for unknown in named}
        forces: list[str] = list(dict.fromkeys(run.gait for run in bridge.footfall_runs))
        if "walking" in forces and any(
            bridge.sensors[n].direction == "lateral" for n in self._accelerometers
        ):
            forces.append("sway")
        for force in forces:
            for harmonic, spread in enumerate(settings.FORCE_SPREADS[force]):
                if taken.isdisjoint({keys := ("footfall", force, harmonic), keys[:2]}):
                    value = number_at(bridge, keys)
                    path = ".".join(map(str, keys))
                    yield Unknown(path, keys, "", "lognormal", value, spread, value, False)

    def __len__(self) -> int:
        return len(self.unknowns)

    def scales_a_gauge(self, index: int) -> bool:
        """Whether an unknown only scales a static sensor, and so leaves the fit of its histories as it is."""
        keys = self.unknowns[index].keys
        is_scale = keys[0] == "sensors" and keys[2:3] in (("depth",), ("distribution",), ("gain",))
        return is_scale and self.bridge.sensors[str(keys[1])].quantity not in RATES

    def bridge_at(self, coordinates: Floats) -> Bridge:
        bridge = self.bridge
        for unknown, coordinate in zip(self.unknowns, coordinates, strict=True):
            value = float(unknown.value(coordinate))
            if unknown.path != COMMON_GAIN:
                bridge = with_number(bridge, unknown.keys, value)
                continue
            for name in self._accelerometers:
                bridge = with_number(bridge, ("sensors", name, "gain"), bridge.sensors[name].gain * value)
        return bridge

    def variations(self) -> list[Bridge]:
        """Each unknown up and down, and a few draws of all: what a reduced model must span."""
        draws = np.random.default_rng(0).standard_normal((5, len(self))).clip(-2, 2)
        # A lane's place sets which wheel tracks the model has, so it needs its whole reach.
        steps = np.diag([4.0 if unknown.keys[0] == "lanes" else 2.0 for unknown in self.unknowns])
        return [self.bridge_at(step) for step in np.vstack([steps, -steps, draws])]

    def _unknown(self, path: str, prior: Prior) -> Unknown:
        try:
            keys = resolve(self.bridge, path)
            if keys[0] not in _MODEL_TABLES:
                raise InputError("the model does not depend on this number", "Remove its prior.")
            stated, unit = (
                number_at(self.bridge, keys),
                "m^3" if path == ROAD_LEVEL else unit_at(self.bridge, keys),
            )
            if prior.low is not None and prior.high is not None:
                low, high = to_si(prior.low, unit), to_si(prior.high, unit)
                if not -np.inf < low < high < np.inf:
                    raise InputError("low is not below high", "Give two finite limits, the lower first.")
                return Unknown(path, keys, unit, "uniform", (low + high) / 2, high - low, stated)
            if not np.isfinite(stated) or (stated == 0 and prior.sd is None):
                remedy = "Give it a likely value in its own table, or write the prior with low and high."
                raise InputError(f"the file's value is {stated:g}, which cannot be a prior's median", remedy)
            if prior.cov is not None:
                return Unknown(
                    path, keys, unit, "lognormal", stated, float(np.sqrt(np.log1p(prior.cov**2))), stated
                )
            if not 0 < (deviation := to_si(prior.sd or 0.0, unit)) < np.inf:
                raise InputError("sd must be above zero", "Give a positive deviation.")
            return Unknown(path, keys, unit, "normal", stated, deviation, stated)
        except InputError as error:
            raise self._error(path, error.cause, error.remedy) from None

    def _check_reach(self, unknown: Unknown) -> None:
        """Refuse a prior that gives real weight to a bridge that cannot exist."""
        for coordinate in (-_CHECKED_DEVIATIONS, _CHECKED_DEVIATIONS):
            value = float(unknown.value(coordinate))
            changed = with_number(self.bridge, unknown.keys, value)
            tables = changed.model_dump(include={"name", *_MODEL_TABLES}, exclude_unset=True, warnings=False)
            tables["road"] = {**tables.get("road", {}), "profile": None}
            if "structure" in tables:
                tables["structure"]["type"] = changed.require_structure().type
            try:
                parse(tables)
            except InputError as error:
                cause = f"the prior reaches {value:.4g}, where {error.place}: {error.cause}"
                raise self._error(unknown.path, cause, "Narrow the prior, or give it low and high.") from None

    def _error(self, path: str, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.bridge.path, place=f'priors."{path}"')


def with_explicit_numbers(bridge: Bridge) -> Bridge:
    """A copy in which every default that a prior may name is a number, and the road has a level."""
    sensors = {
        name: sensor.model_copy(
            update={"distribution": dict.fromkeys(bridge.lanes, 1.0) | sensor.distribution}
        )
        for name, sensor in bridge.sensors.items()
    }
    road = bridge.road.model_copy(update={"roughness": float(_road_prior(bridge)[1] or bridge.road.level)})
    vehicles = {name: vehicle.resolved() for name, vehicle in bridge.vehicles.items()}
    with about(bridge):
        structure = bridge.structure and bridge.structure.resolved()
    return bridge.model_copy(
        update={"structure": structure, "sensors": sensors, "road": road, "vehicles": vehicles}
    )


def _road_prior(bridge: Bridge) -> tuple[float, float | None]:
    if bridge.road.level:
        return _STATED_ROAD
    return _BEYOND_A_SURVEY if bridge.road.profile else _UNSTATED_ROAD
