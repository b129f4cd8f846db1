"""A straight beam that only bends: small, dense and quick enough to rebuild at every draw of an update."""

import math
from functools import partial

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse import csr_array

from shm.bridges import sensors
from shm.bridges.full_model import Probes
from shm.bridges.interface import MOST_MODES, BridgeModel, Eigensolution
from shm.bridges.mesh import layout
from shm.bridges.mode_shapes import ModeShapes, beam_shapes
from shm.bridges.sections import girder_at
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.config.structure.beam import Beam
from shm.errors import InputError
from shm.fe import hermite
from shm.fe.solvers import dense_modes
from shm.records import Floats

# A frequency is out by (pi / n)^4 / 1440 with n elements to the half wave: 0.03 % at most.
_ELEMENTS_PER_HALF_WAVE = 4
_ELEMENTS_IN_HAUNCHED_SPAN = 64
_MOST_ELEMENTS = 2000
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_DERIVATIVE = {**dict.fromkeys(sensors.MOTIONS, 0), "rotation": 1, "moment": 2, "strain": 2, "stress": 2}


class LineBeam(BridgeModel):
    structure: Beam

    def __init__(self, bridge: Bridge, refinement: int) -> None:
        super().__init__(bridge)
        self.refinement = refinement

    @property
    def total_mass_kg(self) -> float:
        return _Mesh(self.structure, 0, self.refinement).total_mass

    def mode_shapes(self, mode_count: int) -> ModeShapes:
        bare = LineBeam(self.bridge.model_copy(update={"sensors": {}}), self.refinement)
        return beam_shapes(bare.modal_model([0.0], mode_count=mode_count), self.structure.support_positions)

    def _solve(self, count: int, max_frequency_hz: float) -> Eigensolution:
        beam = self.structure
        if max_frequency_hz:
            first = _Mesh(beam, 0, 1)
            wave_numbers = ((2 * np.pi * max_frequency_hz) ** 2 * first.masses / first.rigidities) ** 0.25
            count = max(count, math.ceil(wave_numbers @ first.lengths / np.pi) + len(beam.spans) + 1)
            if count > MOST_MODES:
                raise InputError(
                    f"the beam has more than {MOST_MODES} modes below {max_frequency_hz:g} Hz",
                    "Check flexural_rigidity, mass_per_length and their units, or ask for fewer modes.",
                    place="structure",
                )
        mesh = _Mesh(beam, count, self.refinement)
        return mesh.solve(count, self.bridge)


class _Mesh:
    """Its nodes depend on the geometry and the number of modes alone, so results are smooth in the rest."""

    def __init__(self, beam: Beam, mode_count: int, refinement: int) -> None:
        self.beam = beam
        half_waves = (mode_count + len(beam.spans) / 2 + 0.5) / beam.length
        least = 6 if beam.haunch is None else _ELEMENTS_IN_HAUNCHED_SPAN
        counts = [
            refinement * max(least, 2 * math.ceil(_ELEMENTS_PER_HALF_WAVE * half_waves * span / 2 - 1e-6))
            for span in beam.spans
        ]
        if sum(counts) > _MOST_ELEMENTS:
            raise InputError(
                f"the mesh would have {sum(counts)} elements, and the limit for a beam is {_MOST_ELEMENTS}",
                "Ask for fewer modes, spans or refinements.",
                place="structure",
            )
        self.station_counts = [max(160, 8 * count if beam.haunch is None else 4 * count) for count in counts]
        sizes = [span / count for span, count in zip(beam.spans, counts, strict=True)]
        self.nodes = layout.divide(beam.support_positions, layout.zone_edges(beam), sizes, gap=0.02)
        self.lengths = self.nodes[1:] - self.nodes[:-1]
        stiffness, mass = layout.zone_factors(beam.zones.values(), self.nodes[:-1], self.nodes[1:])
        girder = girder_at(beam, beam, self.nodes[:-1] + self.lengths / 2).frame
        self.rigidities = stiffness * np.asarray(girder.flexural, dtype=float)
        self.masses = mass * np.asarray(girder.line_mass, dtype=float) + beam.added_mass_per_length
        self.total_mass = float(self.masses @ self.lengths)

    def solve(self, count: int, bridge: Bridge) -> Eigensolution:
        beam, size = self.beam, 2 * len(self.nodes)
        self.unknowns = 2 * np.arange(len(self.lengths))[:, None] + np.arange(4)
        places = (self.unknowns[:, :, None] * size + self.unknowns[:, None, :]).ravel()
        self.stiffness, self.mass = (
            np.bincount(places, blocks.ravel(), size * size).astype(float, copy=False).reshape(size, size)
            for blocks in (
                hermite.stiffness(self.rigidities, self.lengths),
                hermite.mass(self.masses, self.lengths),
            )
        )
        self.supported = 2 * np.searchsorted(self.nodes, beam.support_positions)
        springs = np.zeros(size)
        springs[self.supported] = beam.supports.vertical(len(self.supported))
        springs[self.supported + 1] = beam.supports.rotational(len(self.supported))
        self.free = free = np.isfinite(springs)
        stiffness = self.stiffness[free][:, free] + np.diag(springs[free])
        mass = self.mass[free][:, free]
        try:
            factor = cho_factor(stiffness, check_finite=False)
            if (factor[0].diagonal() ** 2 / stiffness.diagonal()).min() < 1e-13:
                raise LinAlgError
            frequencies, vectors = dense_modes(stiffness, mass, count)
        except LinAlgError:
            raise InputError(
                "the bridge is a mechanism, or nearly one: a support or a zone is far too soft",
                "Check the stiffnesses and their units.",
                place="structure",
            ) from None
        lopsided = np.zeros(size)
        lopsided[::2] = np.exp(self.nodes * (-3 / beam.length))
        vectors *= np.where(lopsided[free] @ mass @ vectors < 0, -1, 1)
        solve = partial(cho_solve, factor, check_finite=False)
        return Eigensolution(stiffness, mass, solve, frequencies, vectors, partial(self.probes, bridge))

    def probes(self, bridge: Bridge, tracks: Floats) -> Probes:
        chosen = sensors.predicted(bridge)
        places = [sensors.position(name, sensor, self.beam.length) for name, sensor in chosen.items()]
        stations = layout.stations(self.beam, self.station_counts, places)
        elements, fractions, lengths = hermite.locate(self.nodes, stations)
        unknowns = self.unknowns[elements]
        values = hermite.shapes(fractions, lengths)

        rows, inertia = np.zeros((2, len(chosen), len(self.free)))
        local = np.zeros((len(chosen), len(stations)))
        orders = np.full(len(chosen), -1)
        scales = np.ones(len(chosen))
        for index, ((name, sensor), x) in enumerate(zip(chosen.items(), places, strict=True)):
            if sensor.quantity == "reaction":
                held = self.supported[sensors.support_under(name, x, self.beam.support_positions)]
                rows[index], inertia[index] = -self.stiffness[held], -self.mass[held]
                local[index] = (values * (unknowns == held)).sum(axis=1)
            else:
                orders[index], scales[index] = self._reading(name, sensor, x)
        for order in set(orders.tolist()) - {-1}:
            group = np.flatnonzero(orders == order)
            own, part, length = hermite.locate(self.nodes, np.array(places)[group])
            weight = scales[group] * (self.rigidities[own] if order == 2 else 1)
            compliance = weight / self.rigidities[own]
            rows[group[:, None], self.unknowns[own]] = weight[:, None] * hermite.shapes(part, length, order)
            which, on = np.nonzero(own[:, None] == elements)
            local[group[which], on] = compliance[which] * hermite.clamped_response(
                (part * length)[which], fractions[on] * lengths[on], lengths[on], order
            )
            if order == 2:
                moments = _inertia_moments(part, length) * (compliance * self.masses[own])[:, None]
                inertia[group[:, None], self.unknowns[own]] = -moments

        is_free = self.free[unknowns]
        columns = np.tile(np.maximum(np.cumsum(self.free) - 1, 0)[unknowns].ravel(), len(tracks))
        pointers = np.arange(0, len(columns) + 1, 4)
        shape = (len(pointers) - 1, int(self.free.sum()))
        loads, slopes = (
            csr_array(
                (np.tile((weights * is_free).ravel(), len(tracks)), columns.copy(), pointers.copy()), shape
            )
            for weights in (values, hermite.shapes(fractions, lengths, 1))
        )
        return Probes(
            stations=stations,
            tracks=tracks,
            loads=loads,
            slopes=slopes,
            sensors=tuple(chosen),
            quantities=tuple(sensor.quantity for sensor in chosen.values()),
            rows=rows[:, self.free],
            inertia=inertia[:, self.free],
            local=np.repeat(local[:, None], len(tracks), axis=1),
        )

    def _reading(self, name: str, sensor: Sensor, x: float) -> tuple[int, float]:
        """The derivative of the deflection that a sensor reads (times EI if the second), and its scale."""
        beam, quantity = self.beam, sensor.quantity
        if quantity not in _DERIVATIVE:
            raise sensors.unpredictable(name, f"a beam has no {quantity} to predict")
        if sensor.member is not None:
            raise InputError("a beam has no members", "Remove the key.", place=f"sensors.{name}.member")
        if _DERIVATIVE[quantity] < 2:
            if sensor.direction != "vertical":
                raise sensors.unpredictable(name, f"a beam has no {sensor.direction} motion to predict")
            return _DERIVATIVE[quantity], 1.0
        if quantity == "moment":
            return 2, -1.0
        factor = layout.stiffness_factor_at(beam.zones.values(), x, beam.length)
        return 2, -sensors.strain_per_moment(name, sensor, beam, girder_at(beam, beam, x)) / factor


def _inertia_moments(fractions: Floats, lengths: Floats) -> Floats:
    """EI times the curvature at a place in a clamped element, under each shape function as a load."""
    starts = np.stack([0 * fractions, fractions], axis=1)[:, :, None]
    widths = np.stack([fractions, 1 - fractions], axis=1)[:, :, None]
    points = starts + widths * (_GAUSS_POINTS + 1) / 2
    spans = np.broadcast_to(lengths[:, None, None], points.shape)
    response = hermite.clamped_response(fractions[:, None, None] * spans, points * spans, spans, 2)
    weights = response * widths * spans * _GAUSS_WEIGHTS / 2
    return np.einsum("spg,spgk->sk", weights, hermite.shapes(points, spans))
