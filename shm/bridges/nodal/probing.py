"""Wheel tracks and sensors on a system, in the unknowns that are solved for or in a reduced basis."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from shm.bridges.full_model import Probes
from shm.bridges.nodal.readings import Reading, depends_on_numbers, reading
from shm.bridges.nodal.source import Nodal, Source
from shm.bridges.sensors import predicted, reads_sway
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.errors import InputError
from shm.records import Floats

#: So many random sums of a shape keep its products with others to about 0.05.
_SKETCH_SIZE = 400
_MOST_LANDMARKS = 100  # nodes
_MOST_REMEMBERED = 2000


class Prober:
    """It remembers what the bridge's numbers do not change."""

    def __init__(self, source: Source, tracks: Floats, masses: Floats, basis: Floats | None = None) -> None:
        """`masses` is the diagonal of the system's mass."""
        self.source, self.tracks, self._basis = source, tracks, basis
        system, deck = source.system, source.deck
        if deck is None and len(tracks):
            remedy = "Add the lines of nodes that carry it, such as deck = [[1, 2, 3], [11, 12, 13]]."
            raise InputError("nothing says where traffic runs", remedy, place="structure.deck")
        rng, count = np.random.default_rng(0), len(masses)
        places = (rng.permutation(count) % _SKETCH_SIZE, np.arange(count))
        sketch = coo_array(
            (rng.choice([-1, 1], count) * np.sqrt(masses), places), shape=(min(count, _SKETCH_SIZE), count)
        )
        self._sketch = self._reduced(sketch.tocsr() @ system.expansion)
        nodes = np.arange(system.node_count) if deck is None else deck.nodes
        chosen = nodes[np.unique(np.linspace(0, len(nodes) - 1, _MOST_LANDMARKS).astype(int))]
        self._landmarks = self._reduced(system.motions[(6 * chosen[:, None] + np.arange(3)).ravel()])
        self._wheels: dict[tuple[float, ...], tuple[Floats, Any, Any]] = {}
        self._sway: tuple[Floats, Any] | None = None
        self._rows: dict[tuple[Any, ...], Floats] = {}

    def _reduced(self, matrix: csr_array) -> Any:
        return csr_array(matrix) if self._basis is None else matrix @ self._basis

    def _row(self, unknowns: np.ndarray, weights: Floats) -> Floats:
        row = weights @ self.source.system.motions[unknowns]
        if self._basis is None:
            return row
        return row[used := np.flatnonzero(row)] @ self._basis[used]

    def _wheels_at(self, sensors_at: tuple[float, ...]) -> tuple[Floats, Any, Any]:
        if (wheels := self._wheels.get(sensors_at)) is None:
            deck, motions = self.source.deck, self.source.system.motions
            stations = np.array([0.0, self.source.length]) if deck is None else deck.stations(sensors_at)
            matrices = []
            for derivative in (0, 1):
                rows = [
                    deck.motion(y, stations, "vertical", "lanes", derivative) for y in self.tracks if deck
                ]
                matrices.append(
                    self._reduced(vstack([csr_array((0, motions.shape[0])), *rows], format="csr") @ motions)
                )
            self._wheels = {sensors_at: (wheels := (stations, matrices[0], matrices[1]))}
        return wheels

    def _lateral_loads(self, stations: Floats) -> Any:
        deck = self.source.deck
        if deck is None or not len(self.tracks):
            return None
        if (sway := self._sway) is None or sway[0] is not stations:
            rows = vstack([deck.motion(y, stations, "lateral", "lanes") for y in self.tracks], format="csr")
            self._sway = sway = stations, self._reduced(rows @ self.source.system.motions)
        return sway[1]

    def _read(self, structure: Nodal, name: str, sensor: Sensor) -> tuple[Floats, Reading | None]:
        if depends_on_numbers(sensor):
            found = reading(self.source, structure, name, sensor)
            return self._row(found.unknowns, found.weights), found
        key = (
            sensor.quantity,
            sensor.direction,
            sensor.node,
            sensor.element,
            sensor.member,
            sensor.x,
            sensor.y,
        )
        if (row := self._rows.get(key)) is None:
            found = reading(self.source, structure, name, sensor)
            row = self._row(found.unknowns, found.weights)
            if len(self._rows) < _MOST_REMEMBERED:
                self._rows[key] = row
        return row, None

    def probes(self, bridge: Bridge, structure: Nodal) -> Probes:
        sensors, deck = predicted(bridge), self.source.deck
        read = [self._read(structure, name, sensor) for name, sensor in sensors.items()]
        # An accelerometer has no influence line, and so needs no station.
        places = [
            each.x for each in sensors.values() if each.x is not None and each.quantity != "acceleration"
        ]
        stations, loads, slopes = self._wheels_at(tuple(places))
        rows = np.reshape([row for row, _ in read], (len(read), loads.shape[1]))
        inertia, local = np.zeros_like(rows), np.zeros((len(read), len(self.tracks), len(stations)))
        for index, (_, found) in enumerate(read):
            if found is not None and found.inertia is not None:
                inertia[index] = self._row(*found.inertia)
            if found is not None and found.local is not None and len(self.tracks):
                local[index] = [found.local(y, stations) for y in self.tracks]
        return Probes(
            stations=stations,
            tracks=self.tracks,
            loads=loads,
            slopes=slopes,
            sensors=tuple(sensors),
            quantities=tuple(sensor.quantity for sensor in sensors.values()),
            rows=rows,
            inertia=inertia,
            local=local,
            track_starts=None if deck is None else deck.track_starts(self.tracks),
            lateral_loads=self._lateral_loads(stations) if reads_sway(bridge) else None,
            sketch=self._sketch,
            landmarks=self._landmarks,
        )
