"""The model of any bridge that is given node by node."""

import math
from typing import cast

import numpy as np

from shm.bridges.full_model import Probes, damping_ratios, modes_for_damping
from shm.bridges.interface import MOST_MODES, Eigensolution, about
from shm.bridges.mode_shapes import ModeShapes
from shm.bridges.nodal.mode_shapes import nodal_shapes
from shm.bridges.nodal.probing import Prober
from shm.bridges.nodal.source import Nodal, Source, stiffness_solver
from shm.bridges.nodal.system import System, mechanism
from shm.bridges.sparse_model import SparseModel
from shm.config import Bridge
from shm.config.structure.imported import Imported
from shm.errors import InputError
from shm.fe.mesh import projected
from shm.fe.solvers import modes_of_any_mass
from shm.records import Floats

#: The longest bridges sway at 0.03 Hz. A mode below this is a mechanism that rounding has hidden.
_LOWEST_HZ = 0.003
#: Programs' shells differ by about this much on one mesh. Frames should agree far better.
_PROGRAMS_AGREE = 0.02


def nodal_damping(system: System, structure: Nodal, frequencies_hz: Floats, vectors: Floats) -> Floats:
    """The structure's ratios, but for exported modes that have their own."""
    ratios = damping_ratios(structure.damping, frequencies_hz)
    if system.modal_damping is None:
        return ratios
    own = system.modal_damping(structure)[np.abs(vectors).argmax(axis=0)]
    return np.where(np.isnan(own), ratios, own)


class NodalModel(SparseModel):
    def __init__(self, bridge: Bridge, source: Source) -> None:
        super().__init__(bridge)
        self.source, self.system = source, source.system
        self.keys = keys = cast(Nodal, self.structure)
        system = self.system
        system.implied_keys(keys)  # refuses a member or a mode that the files lack
        self._whole_mass = system.mass.at(system.mass.factors(keys))
        self.masses = self._whole_mass.diagonal()
        self.stiffness = projected(system.stiffness.at(system.stiffness.factors(keys)), system.expansion)
        self.mass = projected(self._whole_mass, system.expansion)
        self.solve = stiffness_solver(system, self.stiffness)
        self._notes = dict.fromkeys(system.warnings)
        self._compared: list[tuple[float, float]] | None = None

    @property
    def total_mass_kg(self) -> float:
        """NaN where exported modes do not say."""
        if isinstance(self.keys, Imported) and self.system.is_modal:
            return (self.keys.total_mass or math.nan) * self.keys.mass_factor
        # A plane model may have mass in one direction only.
        moves = np.tile(np.eye(6)[:, :3], (self.system.node_count, 1))
        return float((moves * (self._whole_mass @ moves)).sum(axis=0).max())

    @property
    def warnings(self) -> tuple[str, ...]:
        differences = [found / stated - 1 for stated, found in self.program_frequencies()]
        if not differences or max(map(abs, differences)) <= _PROGRAMS_AGREE:
            return super().warnings
        worst = int(np.abs(differences).argmax())
        return (
            f"As imported, mode {worst + 1} is {differences[worst]:+.1%} from what its own program gives. "
            "Find the cause before relying on this model, or import the program's modes instead.",
            *super().warnings,
        )

    def program_frequencies(self) -> list[tuple[float, float]]:
        if not isinstance(self.keys, Imported) or not self.keys.program_frequencies:
            return []
        if self._compared is None:
            stated, plain = sorted(self.keys.program_frequencies), self.keys.as_exported()
            exported = (
                self
                if plain == self.keys
                else NodalModel(self.bridge.model_copy(update={"structure": plain}), self.source)
            )
            self._compared = list(
                zip(stated, exported.frequencies_hz(mode_count=len(stated)).tolist(), strict=False)
            )
        return self._compared

    def mode_shapes(self, mode_count: int) -> ModeShapes:
        solution, count = self._solution(mode_count, None)
        self._probes(solution, [])  # so that a misplaced sensor is found before a test, and not after it
        return nodal_shapes(
            self.source, solution.frequencies_hz[:count], solution.vectors[:, :count], self.masses
        )

    def sign_reference(self) -> Floats:
        if self.system.is_modal:
            return np.ones(self.stiffness.shape[0])
        x, y, _ = (values / self.source.length for values in self.source.places)
        order = np.linspace(0, 1, len(x))  # for nodes that have no place
        motion = np.outer(np.exp(-3 * x - y - 0.3 * order), [0.1, 0.1, -1, 0.1, 0, 0])
        return self.system.expansion.T @ (self._whole_mass @ motion.ravel())

    def sensor_rows(self, bridge: Bridge) -> Floats:
        return Prober(self.source, np.empty(0), self.masses).probes(bridge, self.keys).rows

    def _lowest_modes(self, count: int) -> tuple[Floats, Floats]:
        if self.system.is_modal:  # kept apart, even where two frequencies are equal
            squares = self.stiffness.diagonal() / self.masses
            order = np.argsort(squares, kind="stable")[:count]
            return np.sqrt(squares[order]) / (2 * np.pi), np.diag(self.masses**-0.5)[:, order]
        frequencies, vectors = modes_of_any_mass(self.stiffness, self.mass, self.solve, count)
        if not frequencies[0] > _LOWEST_HZ:
            raise mechanism(self.system.describe(self.system.motions @ vectors[:, 0]))
        return frequencies, vectors

    def _solve(self, count: int, max_frequency_hz: float) -> Eigensolution:
        """A model with few masses, or few exported modes, gives all that it has."""
        if max_frequency_hz:
            count = max(count, self._count_below(max_frequency_hz, MOST_MODES // 2))
        frequencies, vectors = self.lowest(count)
        if len(frequencies) < modes_for_damping(self.keys.damping):
            raise InputError(
                f"the model has only {len(frequencies)} modes", "Name lower ones.", place="structure.damping"
            )
        # At that frequency one cubic element is 11 % out.
        highest = frequencies[:count][-1]
        if coarse := {name: hz for name, hz in self.system.element_hz(self.keys).items() if hz < highest}:
            name = min(coarse, key=coarse.__getitem__)
            note = (
                f"The elements of '{name}' are too long for modes near {coarse[name]:.3g} Hz and above, "
                "which can bias an update from runs. Raise structure.divisions."
            )
            self._notes[note] = None
        return Eigensolution(
            self.stiffness, self.mass, self.solve, frequencies[:count], vectors[:, :count], self._probes_at
        )

    def _default_modes(self) -> tuple[int, float]:
        with about(self.bridge):
            return super()._default_modes()

    def _damping_ratios(self, solution: Eigensolution) -> Floats:
        return nodal_damping(self.system, self.keys, solution.frequencies_hz, solution.vectors)

    def _probes_at(self, tracks: Floats) -> Probes:
        return Prober(self.source, tracks, self.masses).probes(self.bridge, self.keys)
