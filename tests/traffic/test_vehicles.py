import math

import numpy as np
import pytest

from shm.config.loading import parse
from shm.config.paths import unit_at
from shm.config.traffic.presets import PRESETS
from shm.config.traffic.vehicles import Vehicle
from shm.errors import InputError
from shm.traffic.vehicles import vehicle_system
from shm.units import GRAVITY

TRUCK = {"model": "rigid", "axle_loads": [60e3, 90e3, 90e3], "axle_spacings": [4.5, 1.3]}


def test_hondas_quarter_car_has_its_coupled_frequencies():
    assert vehicle_system(Vehicle(preset="Honda")).frequencies_hz == pytest.approx([2.505, 16.08], rel=0.003)


@pytest.mark.parametrize("planar", [True, False])
@pytest.mark.parametrize("name", PRESETS)
def test_the_masses_have_the_weight_and_the_centre_of_the_axle_loads(name, planar):
    """Move the road as a rigid body: the vehicle follows, and its inertia is that of its static loads."""
    system = vehicle_system(Vehicle(preset=name), planar=planar)

    def following(road):
        return np.linalg.solve(system.stiffness, system.attachment.T @ (system.contact_stiffness * road))

    heave, pitch = following(np.ones(len(system.loads))), following(system.offsets)
    assert heave @ system.mass @ heave == pytest.approx(system.loads.sum() / GRAVITY)
    assert heave @ system.mass @ pitch == pytest.approx(system.loads @ system.offsets / GRAVITY)


def test_the_hitch_passes_no_moment():
    system = vehicle_system(Vehicle(preset="HS20"))
    raised = np.array([0.0, 0.0, 1.0])
    settled = np.linalg.solve(system.stiffness, system.attachment.T @ (system.contact_stiffness * raised))
    assert system.attachment @ settled == pytest.approx(raised, abs=1e-9)


@pytest.mark.parametrize("planar", [True, False])
def test_a_walking_beam_shares_a_bump_between_its_axles_and_pitches_on_its_tyres_alone(planar):
    values = {"axle_mass": 1000, "tyre_stiffness": 4e6, "suspension_damping": 0, "load_sharing": 1 - 1e-9}
    system = vehicle_system(Vehicle(**TRUCK, **values), planar=planar)
    road = np.isclose(system.offsets, 4.5) * 0.01
    settled = np.linalg.solve(system.stiffness, system.attachment.T @ (system.contact_stiffness * road))
    # Three supports, of which two are joined by a beam, are statically determinate.
    assert system.contact_stiffness * (system.attachment @ settled - road) == pytest.approx(0, abs=1e-3)
    assert np.isclose(system.frequencies_hz, math.sqrt(4e6 / 1000) / (2 * math.pi)).sum() == 2 - planar


def test_load_sharing_that_could_have_no_effect_is_refused():
    with pytest.raises(InputError, match="on flexible tyres"):
        parse({"name": "a", "vehicles": {"truck": TRUCK | {"tyre_stiffness": math.inf, "load_sharing": 0.5}}})


def test_bounce_pitch_and_roll_on_rigid_tyres():
    springs = {"suspension_stiffness": 1e6, "suspension_damping": 0, "tyre_stiffness": math.inf}
    body = {"axle_mass": 0, "pitch_inertia": 2e4, "roll_inertia": 3e3, "track_width": 2}
    vehicle = Vehicle(model="rigid", axle_loads=[5e3 * GRAVITY] * 2, axle_spacings=[4], **springs, **body)
    expected = np.sqrt([2e6 / 1e4, 2e6 * 2**2 / 2e4, 2e6 * 1**2 / 3e3]) / (2 * np.pi)
    assert vehicle_system(vehicle, planar=False).frequencies_hz == pytest.approx(expected)


@pytest.mark.parametrize("load", [5e3, 200e3])
def test_defaults_bounce_and_hop_like_a_truck_at_any_load(load):
    frequencies = vehicle_system(Vehicle(model="sprung", axle_loads=[load])).frequencies_hz
    assert frequencies == pytest.approx([1.5, 10.7], abs=0.05)


def test_a_massless_axle_puts_its_springs_in_series():
    springs = {"suspension_stiffness": 1e6, "tyre_stiffness": 3e6, "suspension_damping": 0}
    system = vehicle_system(Vehicle(model="sprung", axle_loads=[1e4 * GRAVITY], axle_mass=0, **springs))
    assert system.frequencies_hz == pytest.approx([math.sqrt(0.75e6 / 1e4) / (2 * math.pi)])


def test_braking_and_cornering_move_load_by_statics():
    system = vehicle_system(Vehicle(**TRUCK, centre_height=1.5), planar=False)
    tipping = 240e3 / GRAVITY * 1.5
    assert [system.surge_transfer.sum(), system.sway_transfer.sum()] == pytest.approx([0, 0], abs=1e-6)
    assert system.surge_transfer @ system.offsets == pytest.approx(tipping)
    assert system.sway_transfer @ system.sides * 0.9 == pytest.approx(tipping)


@pytest.mark.parametrize("model", ["forces", "sprung", "rigid", "articulated"])
def test_resolving_changes_nothing_and_its_numbers_can_be_replaced(model):
    vehicle = Vehicle(**TRUCK | {"model": model})
    resolved = Vehicle.model_validate(vehicle.resolved().model_dump())
    assert vehicle_system(resolved).frequencies_hz == pytest.approx(vehicle_system(vehicle).frequencies_hz)
    stiffer = resolved.model_copy(update={"suspension_stiffness": 5e6})
    assert np.all(vehicle_system(stiffer).frequencies_hz > vehicle_system(vehicle).frequencies_hz)


def test_a_ready_vehicle_can_be_altered():
    vehicle = Vehicle(preset="hl 93", axle_spacings=["14 ft", "30 ft"])
    assert sum(vehicle.axle_loads) == pytest.approx(320.27e3, rel=1e-4)
    assert vehicle.offsets[-1] == pytest.approx(13.4112)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"axle_spacings": [4]}, "axle_spacings: there are 3 axle loads and 1 spacings"),
        ({"axle_mass": [1, 2]}, "axle_mass: there are 2 values for 3 axles"),
        ({"axle_loads": [60, 90, 90], "axle_mass": 900}, "axle_mass: axle 1 weighs as much"),
        ({"suspension_stiffness": 0}, "suspension_stiffness: the value is 0"),
        ({"suspension_damping": math.inf}, "suspension_damping: the value is infinite"),
        ({"tyre_stiffness": "3 kg"}, "tyre_stiffness: 'kg' cannot be converted"),
        ({"model": "articulated", "tractor_axles": 3}, "leaves no axle for the trailer"),
        ({"model": "articulated", "tractor_mass": 5e4}, "tractor_mass: the tractor weighs more"),
        ({"model": "articulated", "hitch": 9}, "hitch: the hitch is not ahead"),
        ({"preset": "HS21"}, "Did you mean 'HS20'"),
        ({"model": None, "axle_mass": 900}, "moving forces would ignore it"),
    ],
)
def test_an_impossible_vehicle_is_refused(change, message):
    table = {key: value for key, value in (TRUCK | change).items() if value is not None}
    with pytest.raises(InputError, match=message):
        parse({"name": "A", "vehicles": {"truck": table}})


@pytest.mark.parametrize(
    ("keys", "unit"),
    [
        (("vehicles", "truck", "suspension_stiffness"), "N/m"),
        (("vehicles", "truck", "axle_mass", 1), "kg"),
        (("vehicles", "truck", "pitch_inertia"), "kg m^2"),
        (("road", "roughness"), "m^3"),
    ],
)
def test_a_prior_finds_a_numbers_unit(keys, unit):
    truck = Vehicle(**TRUCK).resolved().model_dump()
    assert (
        unit_at(parse({"name": "A", "vehicles": {"truck": truck}, "road": {"roughness": 6e-5}}), keys) == unit
    )
