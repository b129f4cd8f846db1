"""The model of any bridge that has a 3D mesh."""

import numpy as np
from scipy.sparse import csr_array

from shm.bridges.full_model import Probes
from shm.bridges.interface import MOST_MODES, Eigensolution, Tracks, about
from shm.bridges.mesh import probing
from shm.bridges.mesh.deck import DeckMesh
from shm.bridges.mesh.mode_shapes import LOCAL, mesh_shapes, mode_kinds
from shm.bridges.mode_shapes import ModeShapes
from shm.bridges.sensors import reads_sway
from shm.bridges.sparse_model import SparseModel
from shm.config import Bridge
from shm.errors import InputError
from shm.fe.frame import Frames
from shm.fe.mesh import projected
from shm.fe.solvers import UnstableError, factorise, lowest_modes
from shm.records import Floats

_HIGH_STAY_STRESS = 1000e6


class MeshedModel(SparseModel):
    """Its matrices are in the mesh's free unknowns; with stays, the stiffness is the tangent at dead load."""

    def __init__(self, bridge: Bridge, deck: DeckMesh) -> None:
        super().__init__(bridge)
        self.deck, mesh = deck, deck.mesh
        self.expansion = mesh.expansion()
        stiffness, self.mesh_mass = mesh.stiffness(), mesh.mass()
        self.equilibrium = None
        if deck.rigging is not None:
            self.equilibrium = state = deck.rigging.equilibrium(
                mesh, deck.deck_nodes, stiffness, self.mesh_mass
            )
            stays = mesh.assemble([(deck.rigging.cables.unknowns, state.cables.stiffness())])
            stiffness = stiffness + state.geometric_stiffness + stays
        self.stays = self.equilibrium.cables if self.equilibrium else None
        self.stiffness, self.mass = (
            projected(matrix, self.expansion) for matrix in (stiffness, self.mesh_mass)
        )
        try:
            self.solve = factorise(self.stiffness)
        except UnstableError as error:
            failure = (
                "buckles under dead load" if deck.rigging else "is free to move: the bridge is a mechanism"
            )
            raise InputError(
                f"{mesh.describe(self.expansion @ error.motion)} {failure}",
                "Check the supports, that member's stiffness, and their units.",
                place="structure",
            ) from None
        self._notes = dict.fromkeys(self._dead_load_warnings())

    @property
    def total_mass_kg(self) -> float:
        lift = self.deck.mesh.translation(2)
        return float(lift @ self.mesh_mass @ lift)

    def _dead_load_warnings(self) -> list[str]:
        rigging, state = self.deck.rigging, self.equilibrium
        if rigging is None or state is None:
            return []
        warnings = []
        stresses = state.cables.tensions / state.cables.rigidities * rigging.structure.stays.modulus
        if stresses.max() > _HIGH_STAY_STRESS:
            warnings.append(
                f"Stay {rigging.cables.names[stresses.argmax()]} is stressed to "
                f"{stresses.max() / 1e6:.0f} MPa "
                "by dead load alone. Check its area and the deck's mass."
            )
        sag = np.abs(state.displacements[6 * self.deck.deck_nodes + 2]).max()
        if sag > max(self.structure.spans) / 500:
            warnings.append(
                f"Under dead load the deck lies up to {sag:.2f} m off its profile. Check the stays."
            )
        return warnings

    def stay_tensions(self) -> dict[str, float]:
        if self.deck.rigging is None or self.stays is None:
            return {}
        return dict(zip(self.deck.rigging.cables.names, self.stays.tensions.tolist(), strict=True))

    def girder_shares(self, tracks: Tracks, x: float) -> dict[str, float]:
        deck, names, place = self.deck, self.structure.member_names, np.array([x])
        if not names:
            return {}
        with about(self.bridge):
            wheels = probing.wheels_on(deck, np.array(tracks, dtype=float), place, self._condense)
        displacements = self.expansion @ self.solve(wheels.loads.sum(axis=0))
        moments = np.zeros(len(names))
        for member in range(len(names)):
            reading = deck.moment(member, x)
            local = sum(scale * part(y, place)[0] for scale, part in reading.local for y in tracks)
            moments[member] = reading.weights @ displacements[reading.unknowns] + local
        return dict(zip(names, (moments / moments.sum()).tolist(), strict=True))

    def mode_shapes(self, mode_count: int) -> ModeShapes:
        solution, count = self._solution(mode_count, None)
        vectors = self.expansion @ solution.vectors[:, :count]
        return mesh_shapes(self.deck, self.mesh_mass, solution.frequencies_hz[:count], vectors)

    def sign_reference(self) -> Floats:
        points = self.deck.mesh.points
        x, y, _ = ((points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)).T
        motion = np.outer(np.exp(-3 * x - y), [0.1, 0.1, -1, 0.1, 0, 0])
        return self.expansion.T @ (self.mesh_mass @ motion.ravel())

    def _lowest_modes(self, count: int) -> tuple[Floats, Floats]:
        return lowest_modes(self.stiffness, self.mass, self.solve, min(count, self.stiffness.shape[0] // 2))

    @property
    def _most_default_modes(self) -> int:
        return 80 if self.deck.rigging else super()._most_default_modes

    def sensor_rows(self, bridge: Bridge) -> Floats:
        return (probing.sensor_rows(self.deck, bridge, self.stays)[1] @ self.expansion).toarray()

    def _solve(self, count: int, max_frequency_hz: float) -> Eigensolution:
        if max_frequency_hz:
            count = max(count, self._count_below(max_frequency_hz, MOST_MODES // 2))
        frequencies, vectors = self.lowest(count)
        if len(frequencies) < count:
            raise InputError(f"the mesh is too coarse for {count} modes", "Ask for fewer, or refine it.")
        if set(mode_kinds(self.deck, self.mesh_mass, self.expansion @ vectors[:, : min(count, 40)])) == {
            LOCAL
        }:
            self._notes[
                f"The lowest {min(count, 40)} modes only bend plates. Ask for more, or stiffen those."
            ] = None
        if frequencies[count - 1] > (resolved := self._resolved_hz()):
            self._notes[f"The mesh is coarse for modes above {resolved:.3g} Hz: refine it."] = None
        return Eigensolution(
            self.stiffness, self.mass, self.solve, frequencies[:count], vectors[:, :count], self._probes_at
        )

    def _resolved_hz(self) -> float:
        """The frequency at which a girder has two elements to the half wave, and is 0.4 % out."""
        frames: list[Frames] = getattr(self.deck, "frames", [])
        omegas = [
            ((np.pi / 2 / each.lengths) ** 2 * np.sqrt(each.rigidities[:, 2] / each.masses[:, 0])).min()
            for each in frames
        ]
        return min(omegas, default=np.inf) / (2 * np.pi)

    def _condense(self, matrix: csr_array) -> csr_array:
        return csr_array(matrix @ self.expansion)

    def _probes_at(self, tracks: Floats) -> Probes:
        stations = probing.stations_on(self.deck, self.bridge)
        wheels = probing.wheels_on(self.deck, tracks, stations, self._condense, sways=reads_sway(self.bridge))
        return probing.probes_on(self.deck, self.bridge, self.stays, wheels, self._condense)
