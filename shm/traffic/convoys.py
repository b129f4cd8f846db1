"""From the name of a vehicle or a convoy to the vehicles on the road."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from shm.bridges import ModalModel
from shm.config import Bridge
from shm.config.traffic.presets import READY_NAMES, preset_name
from shm.config.traffic.roads import Lane
from shm.config.traffic.trains import HSLM_B, hslm_b_needs
from shm.config.traffic.vehicles import Convoy, Vehicle
from shm.errors import InputError, suggest
from shm.traffic.interaction import Placed
from shm.traffic.vehicles import vehicle_system


@dataclass(frozen=True)
class LaneVehicle:
    """One vehicle of the traffic, with its front axle `behind` metres from the deck at time 0."""

    name: str
    vehicle: Vehicle
    lane_name: str | None
    lane: Lane
    behind: float = 0.0


def find_vehicle(bridge: Bridge, name: str) -> Vehicle:
    """A vehicle of the bridge file, or else a ready one."""
    if name in bridge.vehicles:
        return bridge.vehicles[name]
    if ready := preset_name(name):
        if ready == HSLM_B:
            raise hslm_b_needs()
        return Vehicle.model_validate({"preset": ready})
    known = [*bridge.vehicles, *bridge.convoys, *READY_NAMES]
    raise InputError(f"there is no vehicle '{name}'", suggest(name, known), file=bridge.path)


def line_up(
    bridge: Bridge, traffic: str | Vehicle | Convoy | None, lane: str | None
) -> tuple[str, list[LaneVehicle]]:
    """The traffic's name and its vehicles. `lane` serves those that name none."""
    convoys, first_lane = bridge.convoys, bridge.lane_name(lane)
    if traffic is None:
        if len(bridge.vehicles) != 1:
            choices = ", ".join([*bridge.vehicles, *convoys, *READY_NAMES])
            raise InputError("no vehicle is named", f"Give --vehicle: one of {choices}.", file=bridge.path)
        traffic = next(iter(bridge.vehicles))
    if isinstance(traffic, Vehicle):
        return "vehicle", [LaneVehicle("vehicle", traffic, first_lane, bridge.lane(lane))]
    if isinstance(traffic, Convoy):
        return "convoy", _members(bridge, traffic, first_lane)
    if traffic not in convoys:
        return traffic, [LaneVehicle(traffic, find_vehicle(bridge, traffic), first_lane, bridge.lane(lane))]
    try:
        if traffic in bridge.vehicles:
            raise InputError("a vehicle has the same name", "Rename one of the two.")
        return traffic, _members(bridge, convoys[traffic], first_lane)
    except InputError as error:
        error.file, error.place = bridge.path, f"convoys.{traffic}"
        raise


def _members(bridge: Bridge, convoy: Convoy, lane: str | None) -> list[LaneVehicle]:
    members = []
    for entry in convoy.vehicles:
        vehicle, name = find_vehicle(bridge, entry.vehicle), bridge.lane_name(entry.lane or lane)
        for rank in range(entry.count):
            behind = entry.behind + rank * (entry.headway or 0.0)
            members.append(LaneVehicle(entry.vehicle, vehicle, name, bridge.lane(name), behind))
    _refuse_collisions(members)
    return members


def _refuse_collisions(members: list[LaneVehicle]) -> None:
    for first, second in combinations(sorted(members, key=lambda member: member.behind), 2):
        is_alongside = second.behind <= first.behind + first.vehicle.offsets[-1]
        if first.lane_name == second.lane_name and is_alongside:
            raise InputError(
                f"'{second.name}', {second.behind:g} m behind, stands on '{first.name}' in the same lane",
                "Give it another lane, or a larger behind or headway: both run between front axles.",
            )


def place(bridge: Bridge, members: list[LaneVehicle], model: ModalModel, *, planar: bool) -> list[Placed]:
    """The vehicles as the solvers take them, followed on a curve by their centrifugal forces."""
    radius, vehicles, lateral = bridge.require_structure().radius, [], []
    sleepers = bridge.railway.sleeper_spacing if bridge.railway else None
    for member in members:
        factors = [
            bridge.sensors[name].distribution.get(member.lane_name or "", 1.0) for name in model.sensors
        ]
        system, curvature = (
            vehicle_system(member.vehicle, planar=planar),
            1 / (radius + member.lane.y) if radius else 0.0,
        )
        if sleepers and member.vehicle.model == "forces":
            system = system.on_sleepers(sleepers)
        placed = Placed(
            system, member.lane, member.behind, np.array(factors), member.vehicle.lift_off, curvature
        )
        vehicles.append(placed)
        if radius and model.lateral_shapes is not None and not planar:
            axles = vehicle_system(member.vehicle.model_copy(update={"model": "forces"}))
            lateral.append(replace(placed, system=axles, is_lateral=True))
    return vehicles + lateral
