"""Wheel tracks and sensors on a 3D mesh.

A sensor with a `member` reads that girder, the foot of that web, or the top of that pylon, and `all` is the
mean of the girders or webs. Without a member:

- A motion is the deck's at `y`. A rotation is the slope along x, or across the deck if it is `lateral`.
- Strain and stress are the nearest girder's. In a box, `depth` selects the slab, the bottom flange or the
  nearest web, and `lateral` gives the strain across the slab or the flange.
- A moment or a reaction is the whole section's at y = 0, and otherwise the nearest member's. A web's moment
  includes the flanges halfway to its neighbours.

A composite girder's stress is the steel's, and a stiffness factor counts as a loss of section, not of
modulus. A stay's `tension` is at the deck. Every reading is the change due to traffic.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from shm.bridges import sensors
from shm.bridges.full_model import Probes
from shm.bridges.mesh import layout
from shm.bridges.mesh.deck import DeckMesh, MeshReading, combined, nodal
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.errors import InputError, suggest
from shm.fe.catenary import Catenaries
from shm.records import Floats

#: As a sensor's member: the mean of every girder or web.
ALL_MEMBERS = "all"
_STEP = 1e-4  # m, for slopes by central differences
_AXES = {"longitudinal": [1, 0, 0], "lateral": [0, 1, 0], "vertical": [0, 0, -1]}
#: From weights on all the mesh's unknowns to weights on those that are solved for.
Condense = Callable[[csr_array], csr_array | Floats]
#: By sensor and term of its reading, (tracks, stations): what a wheel does to it without moving a node.
LocalEffects = dict[tuple[int, int], Floats]


def as_matrix(reading: MeshReading, size: int) -> csr_array:
    unknowns, weights = np.atleast_2d(reading.unknowns), np.atleast_2d(reading.weights)
    pointers = np.arange(len(unknowns) + 1) * unknowns.shape[1]
    return csr_array((weights.flatten(), unknowns.flatten(), pointers), shape=(len(unknowns), size))


def require_on_deck(deck: DeckMesh, y: float, what: str, place: str) -> None:
    if deck.half_width is not None and abs(y) > deck.half_width * (1 + 1e-6):
        raise InputError(
            f"{what} at y = {y:g} m is off the deck, whose edges are at ±{deck.half_width:g} m",
            "Measure y from the centreline, and check the deck's width.",
            place=place,
        )


def stations_on(deck: DeckMesh, bridge: Bridge) -> Floats:
    places = [sensor.x for sensor in sensors.predicted(bridge).values() if sensor.x is not None]
    sections = deck.member_line(0).x
    elements = np.diff(layout.nearest(sections, deck.deck.support_positions))
    # On a skew deck the cusp of an influence line falls between stations, so they lie closer.
    least = 480 if deck.skew_slope else 160
    return layout.stations(deck.deck, [count * max(4, -(-least // count)) for count in elements], places)


@dataclass(frozen=True, eq=False)
class Wheels:
    stations: Floats
    tracks: Floats
    loads: csr_array | Floats
    slopes: csr_array | Floats
    lateral_loads: csr_array | Floats | None


def wheels_on(
    deck: DeckMesh, tracks: Floats, stations: Floats, condense: Condense, *, sways: bool = False
) -> Wheels:
    """`sways` asks for lateral loads on a straight deck too."""
    for y in tracks:
        require_on_deck(deck, y, "a wheel track", "lanes")

    def matrix(shift: float, kind: str = "deflection") -> csr_array:
        rows = [deck.motion(y, stations + shift, kind, deck.surface_height) for y in tracks]
        empty = csr_array((0, deck.mesh.size))
        return csr_array(vstack([empty, *(as_matrix(row, deck.mesh.size) for row in rows)], format="csr"))

    slopes = (matrix(_STEP) - matrix(-_STEP)) / (2 * _STEP)
    is_pushed_aside = deck.radius is not None or (sways and "lateral" in deck.directions)
    lateral = condense(matrix(0.0, "lateral")) if is_pushed_aside else None
    return Wheels(stations, tracks, condense(matrix(0.0)), condense(slopes), lateral)


def sensor_rows(
    deck: DeckMesh, bridge: Bridge, stays: Catenaries | None
) -> tuple[list[MeshReading], csr_array]:
    readings = [_reading(deck, name, sensor, stays) for name, sensor in sensors.predicted(bridge).items()]
    pointers = np.cumsum([0, *(reading.weights.size for reading in readings)])
    flat = combined(
        [(1.0, MeshReading(np.empty(0, np.intp), np.empty(0))), *((1.0, each) for each in readings)]
    )
    return readings, csr_array((flat.weights, flat.unknowns, pointers), shape=(len(readings), deck.mesh.size))


def probes_on(
    deck: DeckMesh,
    bridge: Bridge,
    stays: Catenaries | None,
    wheels: Wheels,
    condense: Condense,
    known: LocalEffects | None = None,
) -> Probes:
    """`known` keeps the local effects for another call with the same geometry and sensors' places."""
    chosen, known = sensors.predicted(bridge), {} if known is None else known
    readings, matrix = sensor_rows(deck, bridge, stays)
    condensed = condense(matrix)
    rows = condensed if isinstance(condensed, np.ndarray) else condensed.toarray()
    local = np.zeros((len(readings), len(wheels.tracks), len(wheels.stations)))
    for index, reading in enumerate(readings):
        for term, (scale, part) in enumerate(reading.local):
            if (index, term) not in known:
                effects = [part(y, wheels.stations) for y in wheels.tracks]
                known[index, term] = np.reshape(effects, local.shape[1:])
            local[index] += scale * known[index, term]
    return Probes(
        stations=wheels.stations,
        tracks=wheels.tracks,
        loads=wheels.loads,
        slopes=wheels.slopes,
        sensors=tuple(chosen),
        quantities=tuple(sensor.quantity for sensor in chosen.values()),
        rows=rows,
        inertia=np.zeros_like(rows),
        local=local,
        track_starts=wheels.tracks * deck.skew_slope if deck.skew_slope else None,
        lateral_loads=wheels.lateral_loads,
    )


def _mean(readings: list[MeshReading]) -> MeshReading:
    return combined((1 / len(readings), reading) for reading in readings)


def _reading(deck: DeckMesh, name: str, sensor: Sensor, stays: Catenaries | None) -> MeshReading:
    rigging, members = deck.rigging, deck.deck.member_names
    stay_names = rigging.cables.names if rigging else ()
    if sensor.quantity in ("tension", "force"):
        if rigging is None or stays is None:
            raise sensors.unpredictable(name, f"this bridge has no stays whose {sensor.quantity} to predict")
        if sensor.member not in stay_names:
            cause = f"there is no stay '{sensor.member}'" if sensor.member else "the sensor names no stay"
            raise InputError(cause, suggest(sensor.member or "", stay_names), place=f"sensors.{name}.member")
        stay = stay_names.index(sensor.member)
        return MeshReading(rigging.cables.unknowns[stay], stays.tension_rows()[stay])
    if sensor.member in stay_names:
        raise sensors.unpredictable(name, "the model predicts only a stay's tension, not its own vibration")
    if rigging and sensor.member in rigging.pylon_tops:
        if sensor.quantity not in sensors.MOTIONS:
            raise sensors.unpredictable(name, "on a pylon the model predicts only the motion of its top")
        return _mean([nodal(top, _AXES[sensor.direction]) for top in rigging.pylon_tops[sensor.member]])
    if sensor.member is None:
        require_on_deck(deck, sensor.y, "the sensor", f"sensors.{name}.y")
        return _on_deck(deck, name, sensor, None)
    if sensor.member == ALL_MEMBERS and members:
        return _mean([_on_deck(deck, name, sensor, member) for member in range(len(members))])
    if sensor.member not in members:
        known = [*members, *(rigging.pylon_tops if rigging else ()), *stay_names]
        remedy = suggest(sensor.member, known) if known else "A beam has none: remove the key."
        raise InputError(f"there is no member '{sensor.member}'", remedy, place=f"sensors.{name}.member")
    return _on_deck(deck, name, sensor, members.index(sensor.member))


def _on_deck(deck: DeckMesh, name: str, sensor: Sensor, member: int | None) -> MeshReading:
    x, quantity = sensors.position(name, sensor, deck.deck.length), sensor.quantity
    if quantity in ("strain", "stress"):
        return deck.strain(name, sensor, member, x)
    if quantity in ("moment", "reaction"):
        is_whole = member is None and (sensor.y == 0 or len(deck.member_y) == 1)
        members = deck.nearest_members(sensor.y) if member is None else [member]
        if quantity == "moment":
            return deck.moment(None, x) if is_whole else _mean([deck.moment(each, x) for each in members])
        support = sensors.support_under(name, x, deck.deck.support_positions)
        if is_whole:
            return deck.reaction(support, None)
        return _mean([deck.reaction(support, [each]) for each in members])
    if quantity == "rotation":
        kind = "cross_slope" if sensor.direction == "lateral" else "slope"
    elif sensor.direction == "vertical":
        kind = "deflection"
    elif sensor.direction in deck.directions:
        kind = sensor.direction
    else:
        raise sensors.unpredictable(name, f"this model has no {sensor.direction} motion to predict")
    if member is None:
        return deck.motion(sensor.y, x, kind, deck.surface_height)
    return deck.member_line(member).motion(x, **{kind: 1.0})
