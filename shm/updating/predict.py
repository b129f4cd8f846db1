"""What an updated model says of another speed, vehicle, convoy or road."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from shm.bridges.dampers import left_out
from shm.config import Bridge
from shm.config.traffic.roads import Road
from shm.criteria import peak_limit
from shm.errors import InputError
from shm.notebook import Result, Tables, cells, counted, table_of
from shm.records import Floats
from shm.traffic.convoys import LaneVehicle, line_up
from shm.units import to_si
from shm.updating.results.intervals import Interval
from shm.updating.results.netcdf import Posterior, as_posterior
from shm.updating.scenario import Outcomes, Scenario, with_deck_accelerometer

if TYPE_CHECKING:
    from shm.updating.results.result import UpdateResult

_DEFAULT_SPEEDS = np.arange(20, 121, 5) / 3.6
_MOST_SPEEDS = 200
#: No code allows an impact factor near this, so a higher limit is a percentage.
_MOST_LIKELY_LIMIT = 2.0
#: A driver who keeps to a limit goes up to this many times as fast.
_SAME_SPEED = 1.05


@dataclass(frozen=True)
class SensorPrediction:
    """Predictive intervals, which hold run-to-run scatter and the model's error.

    `exceedance` is the chance that one crossing passes the limit, or None where no limit applies.
    """

    peak: Interval
    static_peak: Interval | None
    impact_factor: Interval | None
    exceedance: float | None


@dataclass(frozen=True)
class PredictedCrossing:
    speed_m_s: float
    sensors: dict[str, SensorPrediction]
    #: The greatest of the sensors' chances.
    exceedance: float


@dataclass(frozen=True)
class Prediction(Result, figures="update.figures.prediction_plates"):
    """`highest_speed_m_s` is the highest speed tried that keeps the limits, as every slower one does.

    It holds in every lane, unless one was named. It is None if there is none, if the model is not `trusted`
    (it had not converged, or did not fit), and if the only limit is on accelerations that no sensor confirms.
    """

    vehicle: str
    lane: str | None
    road: str
    quantities: dict[str, str]
    crossings: tuple[PredictedCrossing, ...]
    acceleration_limit: float
    impact_limit: float | None
    risk: float
    highest_speed_m_s: float | None
    trusted: bool
    low_pass_hz: float
    warnings: tuple[str, ...]
    #: Whether an accelerometer with a place was fitted. If not, accelerations set no speed.
    accelerations_confirmed: bool = True
    #: For each lane that was judged. `crossings` are those of `lane` alone.
    highest_speed_by_lane: dict[str, float | None] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _headline(self) -> str:
        if (speed := self.highest_speed_m_s) is not None:
            advice = f"the limits are kept up to {speed:.3g} m/s"
        elif not self.trusted:
            advice = "NOT TO BE TRUSTED, so no speed is advised"
        elif self.highest_speed_by_lane:
            advice = "even the lowest may EXCEED a limit"
        else:
            advice = "accelerations are unconfirmed, so no speed is advised"
        return f"{self.vehicle} at {counted(len(self.crossings), 'speed')}; {advice}"

    def _tables(self) -> Tables:
        return {
            "crossings": lambda: table_of(
                {"speed_m_s": crossing.speed_m_s, "sensor": name, **cells(sensor)}
                for crossing in self.crossings
                for name, sensor in crossing.sensors.items()
            )
        }


def predict(
    bridge: Bridge,
    posterior: "str | PathLike[str] | UpdateResult",
    *,
    vehicle: str | None = None,
    speed: float | str | Iterable[float | str] | None = None,
    lane: str | None = None,
    road: float | str | None = None,
    limit: float | str | None = None,
    impact_limit: float | None = None,
    risk: float = 0.05,
    seed: int = 0,
) -> Prediction:
    """Predict crossings of a vehicle or convoy, by default at 20 to 120 km/h on the lane's recovered road.

    `road` replaces it with new ones of an ISO 8608 class or level, or "smooth". `limit` is on the peak
    acceleration, and by default is the bridge file's for each sensor's direction.
    A speed keeps the limits if one crossing exceeds either with a chance of at most `risk`.

    The tested vehicle in a tested lane is predicted with the repeatable error that the runs showed. Any other
    case gets the physical model and the lane's mean error, and another vehicle gets a further 35 % of
    uncertainty on its dynamic part. If no accelerometer is where the first mode moves most, one named
    "deck (model)" is added there.
    """
    learned = as_posterior(posterior)
    listed = (
        _DEFAULT_SPEEDS
        if speed is None
        else [speed]
        if isinstance(speed, str) or not isinstance(speed, Iterable)
        else speed
    )
    speeds, stated = (
        np.unique([to_si(value, "m/s") for value in listed]),
        None if limit is None else to_si(limit, "m/s^2"),
    )
    if not 0 < len(speeds) <= _MOST_SPEEDS or speeds[0] < 1 or speeds[-1] > 100:
        raise InputError(
            f"give 1 to {_MOST_SPEEDS} speeds between 1 and 100 m/s", 'Give each its unit, such as "60 km/h".'
        )
    if not ((stated is None or stated > 0) and 0.002 <= risk < 1):
        raise InputError("the limit must be above 0, and the risk from 0.002 to 1", "Correct them.")
    if (
        vehicle is None
        and len(learned.metadata.vehicles) == 1
        and learned.metadata.vehicles[0] in bridge.vehicles
    ):
        vehicle = learned.metadata.vehicles[0]
    _refuse_another_bridge(bridge, learned)
    name, members = line_up(bridge, vehicle, lane)
    surface = None if road is None else _new_road(road)
    metadata, shaken = learned.metadata, with_deck_accelerometer(bridge)
    first_hz = min((hz for _, hz in metadata.tuning), default=None)
    limits = {
        sensor_name: stated or peak_limit(sensor.direction, bridge.assess, first_hz)
        for sensor_name, sensor in shaken.sensors.items()
        if sensor.quantity == "acceleration"
    }
    trusted = metadata.converged and metadata.explains_data
    confirmed = "peak_acceleration" in metadata.checked and not metadata.accelerometers_disagree
    can_advise = trusted and (confirmed or impact_limit is not None)

    def in_lane(lane_name: str | None) -> tuple[Scenario, Outcomes, tuple[PredictedCrossing, ...]]:
        with threadpool_limits(1):
            scenario = Scenario(shaken, learned, name, lane_name, surface)
            outcomes = scenario.run(speeds, seed)
        judged = (
            _crossing(outcomes, index, float(value), limits, impact_limit)
            for index, value in enumerate(speeds)
        )
        return scenario, outcomes, tuple(judged)

    def highest(crossings: Sequence[PredictedCrossing]) -> float | None:
        chances = [
            [
                sensor.exceedance or 0.0
                for sensor in crossing.sensors.values()
                if confirmed or sensor.impact_factor
            ]
            for crossing in crossings
        ]
        kept = np.cumprod([max(listed, default=1.0) <= risk for listed in chances]).astype(bool)
        return float(speeds[kept][-1]) if kept.any() else None

    scenario, outcomes, crossings = in_lane(lane)
    by_lane = {members[0].lane_name: highest(crossings)} if can_advise else {}
    for other in bridge.lanes if can_advise and lane is None else ():
        # A convoy may name its own lanes, and then there is no other to try.
        if (first := line_up(bridge, name, other)[1][0].lane_name) not in by_lane and len(
            {m.lane_name for m in members}
        ) == 1:
            by_lane[first] = highest(in_lane(other)[2])
    advised = min(by_lane.values(), key=lambda value: value or 0.0, default=None)
    warnings = list(_cautions(bridge, learned, members, speeds, surface is None))
    if impact_limit is not None:
        as_tested = advised if surface is None else None
        warnings += _on_impact_limit(learned, name, by_lane, as_tested, impact_limit)
    return Prediction(
        vehicle=name,
        lane=members[0].lane_name,
        road=str(road)
        if surface
        else "as recovered"
        if scenario.knows_road
        else "unknown, at the estimated level",
        quantities=dict(zip(outcomes.sensors, outcomes.quantities, strict=True)),
        crossings=crossings,
        acceleration_limit=stated or peak_limit("vertical", bridge.assess, first_hz),
        impact_limit=impact_limit,
        risk=risk,
        highest_speed_m_s=advised,
        trusted=trusted,
        low_pass_hz=metadata.cutoff_hz,
        warnings=tuple(warnings),
        accelerations_confirmed=confirmed,
        highest_speed_by_lane={lane_name or "": value for lane_name, value in by_lane.items()},
    )


def _refuse_another_bridge(bridge: Bridge, learned: Posterior) -> None:
    """A renamed bridge, or a changed one, gets a warning. One that is both is most likely a mistake."""
    structure, then = bridge.require_structure(), learned.metadata.model_tables["structure"]
    is_rebuilt = structure.type != then["type"] or len(structure.spans) != len(then["spans"])
    if is_rebuilt or (learned.metadata.bridge != bridge.name and learned.changes_in(bridge)):
        cause = f"the posterior is of '{learned.metadata.bridge}', whose model is not this one"
        raise InputError(
            cause, "Use the bridge file that it was made from, or update this one.", file=bridge.path
        )


def _new_road(road: float | str) -> Road:
    from shm.config import parse

    return parse({"name": "road", "road": {"roughness": road}}).road


def _crossing(
    outcomes: Outcomes, index: int, speed: float, limits: Mapping[str, float], impact_limit: float | None
) -> PredictedCrossing:
    sensors = {}
    for row, (name, quantity) in enumerate(zip(outcomes.sensors, outcomes.quantities, strict=True)):
        peaks, static = outcomes.peaks[index, row], outcomes.static[index, row]
        factors: Floats | None = peaks / static - 1 if static.all() else None
        chance = float(np.mean(peaks > limits[name])) if quantity == "acceleration" else None
        if factors is not None and impact_limit is not None and name in outcomes.governing_sensors:
            chance = float(np.mean(factors > impact_limit))
        standing, impact = (None, None) if factors is None else (Interval.of(static), Interval.of(factors))
        sensors[name] = SensorPrediction(
            Interval.of(peaks, outcomes.mean_peaks[index, row]), standing, impact, chance
        )
    return PredictedCrossing(speed, sensors, max(sensor.exceedance or 0.0 for sensor in sensors.values()))


def _on_impact_limit(
    learned: Posterior, vehicle: str, lanes: Container[str | None], advised: float | None, limit: float
) -> Iterable[str]:
    """The model may predict only a row's mean, and a single girder can vibrate more."""
    if limit > _MOST_LIKELY_LIMIT:
        yield f"An impact limit of {limit:g} is {limit:.0%}. For {limit:g} %, give {limit / 100:g}."
    over = [
        (factor, sensor, speed)
        for driven, lane, speed, sensor, factor in learned.metadata.measured_factors
        if driven == vehicle and lane in lanes and factor > limit and speed <= _SAME_SPEED * (advised or 0.0)
    ]
    if over:
        factor, sensor, speed = max(over)
        yield (
            f"The load test EXCEEDED this impact limit at or below about the advised speed: {sensor} "
            f"measured {factor:.3f} at {_in_both_units(speed)}. The advice covers only the sensors that the "
            "model predicts, and one girder can exceed their mean."
        )


def _in_both_units(speed: float) -> str:
    return f"{3.6 * speed:.0f} km/h ({speed / 0.44704:.0f} mph)"


def _cautions(
    bridge: Bridge, learned: Posterior, members: Sequence[LaneVehicle], speeds: Floats, on_own_road: bool
) -> Iterable[str]:
    metadata = learned.metadata
    yield from left_out(bridge)
    if not metadata.converged:
        yield "The update had NOT CONVERGED: do not use these numbers."
    if not metadata.explains_data:
        yield "The updated model could not explain its own measurements: do not set a limit by these numbers."
    if metadata.bridge != bridge.name:
        yield f"The posterior is that of '{metadata.bridge}', and this bridge is '{bridge.name}'."
    if changed := learned.changes_in(bridge):
        yield (
            f"The bridge file has changed since the update, in {', '.join(changed[:5])}. "
            "The new values are used."
        )
    if "peak_acceleration" not in metadata.checked:
        yield (
            "No measured acceleration was fitted, so accelerations are unconfirmed, and "
            "their intervals are widened. They set no speed limit."
        )
    if metadata.accelerometers_disagree:
        yield "The accelerometers disagree with the strain gauges, so their accelerations set no speed limit."
    if "impact_factor" not in metadata.checked:
        yield (
            "No measured impact factor was fitted, so impact factors are unconfirmed, "
            "and their intervals are widened."
        )
    for name, vehicle in {member.name: member.vehicle for member in members}.items():
        if vehicle.is_train:
            yield (
                f"'{name}' is a train, whose resonances may lie between these speeds, and track defects are "
                "left out. Set a line's speed by `shm trains`."
            )
        elif vehicle.model == "forces":
            yield f"'{name}' is constant forces, which ignore the road, so its response is understated."
        elif name not in metadata.vehicles:
            yield (
                f"'{name}' was not in the load test. Its suspension is taken as stated, and "
                "the intervals are widened for that."
            )
    if len({member.lane_name for member in members}) > 1:
        yield "Every lane is given the road of the first vehicle's."
    tested = lane.speeds if (lane := learned.lanes.get(members[0].lane_name)) else ()
    if not tested and on_own_road:
        yield "No run at speed revealed this lane's road, so random roads are used instead."
    if tested and speeds[-1] > 1.25 * max(tested):
        yield f"The lane was tested up to {_in_both_units(max(tested))}. Beyond that the model extrapolates."
