"""`simulate`: from a bridge file to peaks and impact factors, with converged defaults."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from shm.bridges import BridgeModel, ModalModel, build_model, type_of
from shm.config import Bridge
from shm.config.traffic.trains import MOST_AXLES
from shm.config.traffic.vehicles import Convoy, Vehicle
from shm.errors import InputError, ShmError
from shm.records import Floats
from shm.traffic.convoys import LaneVehicle, line_up, place
from shm.traffic.interaction import RATES, arrange, track_mix
from shm.traffic.kernel import layout
from shm.traffic.kernel.peaks import find_cusps
from shm.traffic.results import CrossingHistory, Ride, SensorPeaks, Simulation
from shm.traffic.surface import road_surface
from shm.traffic.sweep import FADE_PERIODS, Scene, histories_of, sweep
from shm.traffic.time_grid import passes_of, resolving_steps
from shm.traffic.vehicles import wheel_tracks
from shm.units import GRAVITY, has_unit, to_si

RANDOM_ROADS = 30
MOST_WHEELS = 400
#: Constant forces need no solving: both rails of the longest train, on three sleepers each.
MOST_FORCES = 6 * MOST_AXLES
#: With this many modes a mesh has reached its local plate or cable modes, and no more are added by default.
_CROWDED = 40
#: Below this reading for each newton of load, a static response is rounding error: a pin's moment, say.
_NOTHING = {"deflection": 1e-16, "rotation": 1e-17, "strain": 1e-18}

Amount = float | str


def simulate(
    bridge: Bridge,
    vehicle: str | Vehicle | Convoy | None = None,
    *,
    speed: Amount | Iterable[Amount],
    lane: str | None = None,
    acceleration: Amount = 0.0,
    roads: int | None = None,
    seed: int = 0,
    modes: int | None = None,
    low_pass: Amount | None = None,
    time_step: Amount | None = None,
    method: Literal["modal", "direct"] = "modal",
    executor: Executor | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Simulation:
    """Drive a vehicle, a ready vehicle or a convoy over the bridge, at one speed or at each of many.

    A random road is drawn `roads` times (30; once for direct integration), the same ones at every speed.
    `acceleration` starts when the traffic reaches the deck. Accelerations hold the modes up to the greatest
    of 30 Hz, 1.5 times the first and the third; or all of `modes`; or what passes a filter at `low_pass`.
    That is the filter of `update`, with the gain 1 / (1 + (f / low_pass)^16) and no phase shift.
    Batches go to `executor`, which may be any `concurrent.futures` executor and is by default a thread on
    every core. Results do not depend on it.

    A vehicle starts its approach at full speed, at rest on its springs. It has left and right wheels where
    the deck twists or the two wheel tracks differ. Otherwise it is planar, with the same answer.

        result = shm.simulate(shm.load("models/darjani.toml"), "NJ122", speed=["40 mph", "65 mph"])
        result.sensors["deflection"].impact_factors  # (speeds, roads)
        result.history(*result.worst("deflection"))  # that crossing in time
    """
    listed = list(speed) if isinstance(speed, Iterable) and not isinstance(speed, str) else [speed]
    speeds = np.array([_positive(value, "m/s", "speed") for value in listed])
    cutoff = None if low_pass is None else _positive(low_pass, "Hz", "low-pass frequency")
    step = None if time_step is None else _positive(time_step, "s", "time step")
    surge = to_si(acceleration, "m/s^2")
    _check_options(speeds, surge, roads, seed, method)

    name, members = line_up(bridge, vehicle, lane)
    structure = build_model(bridge)
    tracks = sorted({y for member in members for y in wheel_tracks(member.vehicle, member.lane)})
    model, options = _choose_modes(structure, tracks, modes, cutoff)
    model, in_band = (model, len(model.frequencies_hz)) if modes or cutoff else _limit_bandwidth(model)
    scene = _scene(bridge, model, members, surge, seed, cutoff)
    if method == "direct":
        full = structure.full_model(tracks, **options)
        mix = track_mix(model.tracks, scene.placed) if _twists(model) else np.eye(1, len(tracks))
        scene = replace(scene, full=(full, mix))
    fitting = resolving_steps(scene, speeds, surge, in_band, min(bridge.require_structure().spans))
    passes = passes_of(scene, speeds, surge, fitting if step is None else np.full(len(speeds), step))
    is_shaken = scene.surface.is_random and len(scene.traffic.poles) > 0
    count = (roads or (RANDOM_ROADS if method == "modal" else 1)) if is_shaken else 1
    peaks, extremes = sweep(scene, passes, count, executor, progress)
    if not np.isfinite(peaks).all():
        raise ShmError("The integration diverged. Check the vehicle's values, or shorten the time step.")

    ride = _ride(scene, extremes, speeds)
    warnings = [
        *structure.warnings,
        *scene.surface.warnings,
        *_unit_caution(listed, speeds),
        *_cautions(bridge, members, scene, speeds, ride),
    ]
    at_ends = np.abs(model.influence[:, :, [0, -1]]).max(axis=(1, 2))[
        np.array(model.quantities) == "reaction"
    ]
    if method == "direct" and (at_ends > 0.1).any():
        warnings.append(
            "A wheel that drops onto an end support excites the mesh's highest modes, so direct "
            "integration overstates that support's reaction. Use the modal method for it."
        )
    if roads and roads > 1 and not scene.surface.is_random:
        warnings.append("The road is not random, so there is one road and no spread.")
    if is_shaken and count < 10:
        warnings.append(f"Random roads differ widely, and this is only {count} of them. Use 30 or more.")
    if step is not None and step > 1.01 * fitting.min():
        warnings.append(
            f"The time step is longer than the {fitting.min():.2g} s that is known to be converged."
        )
    top = float(model.frequencies_hz[in_band - 1])
    return Simulation(
        vehicle=name,
        vehicle_models=tuple(dict.fromkeys(member.vehicle.model for member in members)),
        lanes=tuple(dict.fromkeys(member.lane_name for member in members if member.lane_name)),
        speeds_m_s=speeds,
        roads=count,
        sensors=_responses(model, scene, peaks),
        ride=ride,
        method=method,
        modes=len(model.frequencies_hz),
        time_steps_s=passes[:, layout.STEP],
        acceleration_modes=in_band,
        acceleration_bandwidth_hz=cutoff
        if cutoff and not modes and in_band < _CROWDED
        else min(cutoff or top, top),
        low_pass_hz=cutoff,
        warnings=tuple(warnings),
        _replay=partial(_history, scene, passes, model.sensors),
    )


def _positive(value: Amount, unit: str, name: str) -> float:
    number = to_si(value, unit)
    if not 0 < number < math.inf:
        raise InputError(f"the {name} is {number:g} {unit}", "Give a finite value above zero.")
    return number


def _check_options(speeds: Floats, surge: float, roads: int | None, seed: int, method: str) -> None:
    if not len(speeds):
        raise InputError("there is no speed", 'Give one, such as "25 m/s".')
    if speeds.max() > 300:
        raise InputError(f"the speed is {speeds.max():g} m/s", 'Give it its unit, such as "90 km/h".')
    if not abs(surge) <= GRAVITY:
        raise InputError(
            f"no tyre gives an acceleration of {surge:g} m/s^2", "Give at most 1 g, of either sign."
        )
    if method not in ("modal", "direct"):
        raise InputError(f"there is no method '{method}'", "Choose modal or direct.")
    if seed < 0 or (roads is not None and not 1 <= roads * len(speeds) <= 10_000_000):
        raise InputError(
            "the seed or the number of roads is out of range", "Ask for 1 to 10 million crossings."
        )


def _choose_modes(
    structure: BridgeModel, tracks: list[float], modes: int | None, cutoff: float | None
) -> tuple[ModalModel, dict[str, Any]]:
    """The modal model, and the options that made it."""
    options: dict[str, Any] = {"mode_count": modes}
    model = structure.modal_model(tracks, **options)
    if not model.sensors:
        raise InputError(
            "no sensor has a place on the bridge, so there is nothing to predict",
            'Add one, such as [sensors.midspan] with quantity = "deflection" and its x.',
            file=structure.bridge.path,
        )
    count = len(model.frequencies_hz)
    if modes is None and "reaction" in model.quantities and type_of(structure.bridge).has_few_modes:
        options["mode_count"] = count + min(count, 30)  # of all readings, it leans most on the high modes
    if modes is None and cutoff and count < _CROWDED and model.frequencies_hz[-1] < 1.3 * cutoff:
        options = {"mode_count": options["mode_count"] or count, "max_frequency_hz": 1.3 * cutoff}
    return model if options["mode_count"] == modes else structure.modal_model(tracks, **options), options


def _limit_bandwidth(model: ModalModel) -> tuple[ModalModel, int]:
    """The model with its accelerometers cut to the default bandwidth, and how many modes that holds."""
    frequencies = model.frequencies_hz
    kept = frequencies <= 1.001 * max(30.0, 1.5 * frequencies[0], frequencies[:3][-1])
    is_other = np.array([[quantity != "acceleration"] for quantity in model.quantities])
    return replace(model, sensor_modes=model.sensor_modes * (kept | is_other)), int(kept.sum())


def _twists(model: ModalModel) -> bool:
    """Whether it matters where across the deck a wheel is."""
    return bool(np.ptp(model.shapes, axis=0).any() or np.ptp(model.influence, axis=1).any())


def _scene(
    bridge: Bridge,
    model: ModalModel,
    members: list[LaneVehicle],
    surge: float,
    seed: int,
    cutoff: float | None,
) -> Scene:
    extent = max(member.behind + member.vehicle.offsets[-1] for member in members)
    margin = bridge.road.approach + extent + 50.0  # enough for any skew
    surface = road_surface(bridge, -margin, model.length + margin)
    twists = _twists(model)
    placed = place(bridge, members, model, planar=not twists and surface.tracks == 1)
    most = MOST_FORCES if all(member.vehicle.model == "forces" for member in members) else MOST_WHEELS
    if (wheels := sum(len(vehicle.system.loads) for vehicle in placed)) > most:
        raise InputError(f"the traffic has {wheels} wheels", f"Use at most {most}.", file=bridge.path)
    if not twists:
        first = {"shapes": model.shapes[:1], "slopes": model.slopes[:1], "influence": model.influence[:, :1]}
        model = replace(model, tracks=model.tracks[:1], **first)  # type: ignore[arg-type]
    deck, traffic = arrange(model, placed, surface.tracks, surge, watch=True)
    if not len(traffic.poles):
        surface = replace(surface, road=type(bridge.road)(approach=0), measured=None, warnings=())
    return Scene(deck, traffic, tuple(placed), find_cusps(deck, traffic), surface, seed, cutoff)


def _responses(model: ModalModel, scene: Scene, peaks: Floats) -> dict[str, SensorPeaks]:
    weight, responses = scene.traffic.wheels[layout.LOAD].sum(), {}
    for index, (name, quantity) in enumerate(zip(model.sensors, model.quantities, strict=True)):
        static = abs(float(scene.cusps.static[index, -1]))
        static = static if static > weight * _NOTHING.get(quantity, 1e-7) else 0.0
        responses[name] = SensorPeaks(quantity, peaks[:, index], None if quantity in RATES else static)
    return responses


def _ride(scene: Scene, extremes: Floats, speeds: Floats) -> Ride:
    is_real = scene.traffic.wheels[layout.LOAD] > 0  # the rest are lateral forces
    wheels = scene.traffic.wheels[:, is_real]
    forces_per = "wheel" if scene.placed[0].system.sides.any() else "axle"
    if not len(scene.traffic.poles):
        forces = (wheels[layout.STEADY] + wheels[layout.SWAY] * speeds[:, None] ** 2)[:, :, None]
        return Ride(forces_per, forces.min(axis=1), forces.max(axis=1), *np.full((2, len(speeds), 1), np.nan))
    count = len(is_real)
    lows, highs, bodies = np.split(extremes, [count, 2 * count], axis=1)
    displacement, acceleration = (part.max(axis=1) for part in np.split(bodies, 2, axis=1))
    return Ride(
        forces_per,
        0.0 - lows[:, is_real].max(axis=1),
        highs[:, is_real].max(axis=1),
        displacement,
        acceleration,
    )


def _unit_caution(given: list[Amount], speeds: Floats) -> Iterable[str]:
    """A bare number above 200 km/h was probably meant in km/h."""
    fastest = given[int(speeds.argmax())]
    if speeds.max() > 55 and not (isinstance(fastest, str) and has_unit(fastest)):
        yield f"{speeds.max():g} m/s is {speeds.max() * 3.6:.0f} km/h. A speed without a unit is in m/s."


def _cautions(
    bridge: Bridge, members: list[LaneVehicle], scene: Scene, speeds: Floats, ride: Ride
) -> Iterable[str]:
    road, wheels = bridge.road, scene.traffic.wheels[:, scene.traffic.wheels[layout.LOAD] > 0]
    if road.level or road.profile or road.bumps:
        for name in dict.fromkeys(member.name for member in members if member.vehicle.model == "forces"):
            yield f"'{name}' is moving forces, which do not feel the road. Give it a model such as \"rigid\"."
    slack, least = 1e-9 * wheels[layout.LOAD].max(), ride.least_tyre_force
    if (wheels[layout.STEADY] + wheels[layout.SWAY] * speeds.max() ** 2).min() <= 0:
        yield "The curve or the change of speed unloads a wheel fully: a real vehicle would overturn."
    elif least.min() < -slack:
        yield (
            f"A tyre pulls on the road in {(least < -slack).sum()} of {least.size} crossings, "
            "where a real one would lift off. That needs a finite tyre_stiffness and lift_off = true."
        )
    elif least.min() <= slack:
        yield f"A wheel lifts off in {(least <= slack).sum()} of {least.size} crossings."


def _history(
    scene: Scene, passes: Floats, sensors: tuple[str, ...], speed: int, road: int
) -> CrossingHistory:
    _, histories, static, _ = next(histories_of(scene, passes[speed : speed + 1], range(road, road + 1)))
    motion = passes[speed]
    time = motion[layout.START] + motion[layout.STEP] * np.arange(static.shape[1])
    faded = FADE_PERIODS / scene.low_pass_hz if scene.low_pass_hz else 0.0
    entry = min(scene.traffic.wheels[layout.BEHIND].min(), 0) / motion[layout.SPEED]
    kept = (time >= entry - 1.01 * motion[layout.STEP]) & (time <= time[-1] - faded)
    return CrossingHistory(
        float(motion[layout.SPEED]),
        time[kept],
        {name: histories[index, kept, 0] for index, name in enumerate(sensors)},
        {name: static[index, kept] for index, name in enumerate(sensors) if not scene.deck.orders[index]},
    )
