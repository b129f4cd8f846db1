"""The bridge and its vehicles at one set of parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from shm.bridges import ModalModel, build_model, reanalyser, type_of
from shm.bridges.modal_model import PER_MODE
from shm.config import Bridge
from shm.crossings import Route, StaticResponse, route_of
from shm.records import Floats
from shm.traffic.convoys import LaneVehicle, line_up, place
from shm.traffic.interaction import RATES, Placed, cross
from shm.traffic.vehicles import wheel_tracks

_STATIC_STEPS = 1500
_MOST_MODES = 60
_BEYOND_CUTOFF = 1.5  # a mode above this many times the low-pass frequency hardly rings within the band
_BEYOND_GIVEN = 1.3  # how far above a given mode the stated model may have it
_TRACK_SPACING = 0.25  # m, where a lane's place is itself unknown


@dataclass(frozen=True, eq=False)
class ModelState:
    """`order[k]` is the index in `model` of the mode that looks like the stated bridge's k-th."""

    bridge: Bridge
    model: ModalModel
    order: np.ndarray
    #: How much it does, from 0 to 1.
    likeness: Floats
    #: (sensors,): the stated gain of each sensor over the gain at these values.
    calibration: Floats
    _static_responses: dict[Route, StaticResponse] = field(default_factory=dict)
    _placed: dict[Route, list[Placed]] = field(default_factory=dict)

    def factors(self, lane: str | None) -> Floats:
        """What multiplies each sensor's reading under a vehicle in a lane."""
        shares = [self.bridge.sensors[name].distribution.get(lane or "", 1.0) for name in self.model.sensors]
        return self.calibration * shares

    def modes_within(self, cutoff_hz: float) -> np.ndarray:
        """The modes to integrate. Those above the band count through the static correction alone."""
        frequencies = self.model.frequencies_hz
        return np.flatnonzero(frequencies[self.order] <= max(_BEYOND_CUTOFF * cutoff_hz, frequencies[0]))

    def placed(self, route: Route) -> list[Placed]:
        """The route's vehicle in its lane, without lift-off, so that it responds linearly to the road."""
        if route not in self._placed:
            vehicles = self.place(line_up(self.bridge, *route)[1])
            self._placed[route] = [replace(vehicle, factors=None, lift_off=False) for vehicle in vehicles]
        return self._placed[route]

    def place(self, members: list[LaneVehicle]) -> list[Placed]:
        return place(self.bridge, members, self.model, planar=len(self.model.tracks) == 1)

    def static_response(self, route: Route) -> StaticResponse:
        """The static readings under the route's vehicle."""
        if route not in self._static_responses:
            distance, static = standing_response(self.model, self.placed(route))
            rows = zip(
                self.model.sensors,
                self.model.quantities,
                static * self.factors(route[1])[:, None],
                strict=True,
            )
            readings = {name: row for name, quantity, row in rows if quantity not in RATES}
            self._static_responses[route] = StaticResponse(distance, readings)
        return self._static_responses[route]


def standing_response(model: ModalModel, placed: Sequence[Placed]) -> tuple[Floats, Floats]:
    """Distances gone, and the readings (sensors, distances) with the traffic standing there."""
    standing = [
        replace(vehicle, system=vehicle.system.as_forces(), curvature=0.0)
        for vehicle in placed
        if not vehicle.is_lateral
    ]
    first, last = (
        min(vehicle.behind for vehicle in standing),
        max(vehicle.behind + vehicle.system.offsets.max() for vehicle in standing),
    )
    distance, step = np.linspace(first, last + model.length, _STATIC_STEPS + 1), 0.002
    speed = (distance[1] - distance[0]) / step
    one_mode = lowest_modes(model, 1)
    return distance, cross(
        one_mode, standing, speed=speed, time_step=step, start_time=first / speed, steps=len(distance)
    )[1]


def routes_of(bridge: Bridge) -> list[Route]:
    return list(dict.fromkeys(route_of(bridge, run) for run in bridge.runs))


def tracks_of(bridge: Bridge, members: Sequence[LaneVehicle] | None = None) -> list[float]:
    """The y of this traffic's wheel tracks, or else the runs'. One serves a beam that cannot twist."""
    if type_of(bridge).is_planar:
        return [0.0]
    paths = {run.y for run in bridge.footfall_runs if members is None}
    if members is None:
        members = [member for route in routes_of(bridge) for member in line_up(bridge, *route)[1]]
    if not members and not bridge.require_structure().has_deck:
        return []
    pairs = [
        wheel_tracks(bridge.vehicles.get(member.name, member.vehicle), bridge.lane(member.lane_name))
        for member in members
    ]
    wheels = {y for pair in pairs for y in pair} or {-0.9, 0.9}  # off the centreline, where twisting shows
    return sorted(wheels | paths)


def stated_state(bridge: Bridge) -> ModelState:
    """The model just as the bridge file states it."""
    model = build_model(bridge).modal_model(tracks_of(bridge), mode_count=1)
    return ModelState(bridge, model, np.arange(1), np.ones(1), np.ones(len(model.sensors)))


class ForwardModel:
    """States of changed copies of a bridge, through its type's quick reanalysis.

    `variations` span the changes to come. Modes are numbered as in `stated`.
    """

    def __init__(
        self,
        stated: Bridge,
        variations: Sequence[Bridge],
        band_hz: float,
        members: Sequence[LaneVehicle] | None = None,
    ) -> None:
        self.stated = stated
        reach = {y for bridge in (stated, *variations) for y in tracks_of(bridge, members)}
        self.tracks = tracks_of(stated, members)
        if len(reach) > len(self.tracks):
            self.tracks = list(
                np.linspace(min(reach), max(reach), 2 + int(np.ptp(list(reach)) / _TRACK_SPACING))
            )
        full = build_model(stated)
        reference = full.modal_model(self.tracks)
        band_hz = max([band_hz, *(_BEYOND_GIVEN * mode.frequency for mode in stated.modes)])
        if band_hz > 30.0 and len(reference.frequencies_hz) < _MOST_MODES / 2:
            reference = full.modal_model(
                self.tracks, mode_count=len(reference.frequencies_hz), max_frequency_hz=band_hz
            )
        self.mode_count = min(len(reference.frequencies_hz), _MOST_MODES)
        self._reference = _fingerprints(lowest_modes(reference, self.mode_count))
        self.warnings = full.warnings
        self._reanalyse = reanalyser(stated, variations, self.tracks, self.mode_count)

    def state(self, bridge: Bridge, *, exact: bool = False) -> ModelState:
        if exact:
            model = build_model(bridge).modal_model(self.tracks, mode_count=self.mode_count)
        else:
            model = self._reanalyse(bridge)
        prints = _fingerprints(model)
        # Not a MAC: a pylon's mode can bend the deck in a vertical mode's shape, only far less.
        products = np.abs(self._reference.T @ prints)
        numbers, order = linear_sum_assignment(products, maximize=True)
        likeness = 2 * products[numbers, order] / ((self._reference**2).sum(0) + (prints**2).sum(0)[order])
        stated = self.stated.sensors
        gains = np.array([stated[name].gain / bridge.sensors[name].gain for name in model.sensors])
        return ModelState(bridge, model, order, likeness, gains)


def _fingerprints(model: ModalModel) -> Floats:
    """Mode shapes at fixed fractions of the deck, (tracks x places, modes), to follow modes that swap."""
    if model.fingerprints is not None:
        return model.fingerprints
    places = np.searchsorted(model.stations, np.linspace(0, model.length, 120)[1:-1])
    shapes = model.shapes[:, places].reshape(-1, model.shapes.shape[-1])
    return shapes + 1e-12 * np.abs(shapes).max()


def tuned_model(state: ModelState, modes: np.ndarray, tuning: Mapping[int, float]) -> ModalModel:
    """Some of a state's modes, numbered as stated, at their measured frequencies where `tuning` has them."""
    current = state.order[modes]
    own = state.model.frequencies_hz[current]
    frequencies = [tuning.get(int(number), hz) for number, hz in zip(modes, own, strict=True)]
    return with_modes(state.model, current, np.array(frequencies))


def lowest_modes(model: ModalModel, count: int) -> ModalModel:
    return with_modes(model, np.arange(min(count, len(model.frequencies_hz))))


def with_modes(model: ModalModel, modes: np.ndarray, frequencies_hz: Floats | None = None) -> ModalModel:
    """Some of a model's modes, at other frequencies if given.

    A mode keeps its flexibility when its frequency moves, so the change is one of modal mass.
    """
    own = model.frequencies_hz[modes]
    ratio = 1.0 if frequencies_hz is None else frequencies_hz / own
    per_mode = {
        name: values[..., modes] * ratio
        for name in PER_MODE
        if (values := getattr(model, name, None)) is not None
    }
    return replace(model, frequencies_hz=own * ratio, damping_ratios=model.damping_ratios[modes], **per_mode)


def with_sensors(model: ModalModel, rows: np.ndarray) -> ModalModel:
    """Some of a model's sensors."""
    per_sensor = {
        name: values[rows]
        for name in ("sensor_modes", "influence", "lateral_influence")
        if (values := getattr(model, name)) is not None
    }
    sensors, quantities = (tuple(listed[row] for row in rows) for listed in (model.sensors, model.quantities))
    return replace(model, sensors=sensors, quantities=quantities, **per_sensor)
