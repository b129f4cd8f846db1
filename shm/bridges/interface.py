"""All that other packages may ask of a bridge, whatever its type.

A `BridgeType` answers what needs no analysis, and builds the `BridgeModel`, which solves for the rest.
No package outside `bridges` tests which type a bridge is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, Literal, TypeVar, cast

import numpy as np
from scipy.sparse import csr_array

from shm.bridges import dampers
from shm.bridges.full_model import (
    FullModel,
    Probes,
    damping_ratios,
    modes_for_damping,
    rayleigh_coefficients,
)
from shm.bridges.modal_model import ModalModel
from shm.bridges.mode_shapes import ModeShapes
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.config.structure.nodal import NodalStructure
from shm.config.structure.parts import Deck, RayleighDamping
from shm.errors import InputError
from shm.records import Floats

DEFAULT_BAND_HZ = 30.0
MOST_MODES = 400
_SITES_IN_SPAN = 24  # has halves, thirds and quarters
_KERB = 1.5  # m from a spine, so as to see it twist: nearly every deck is this wide
Tracks = Sequence[float] | Floats
Reanalyser = Callable[[Bridge], ModalModel]
StructureTable = TypeVar("StructureTable", bound=Deck | NodalStructure)


@contextmanager
def about(bridge: Bridge) -> Iterator[None]:
    """Name the bridge's file in any complaint about its input."""
    try:
        yield
    except InputError as error:
        error.file = error.file or bridge.path
        dampers.blame_damper(error)
        raise


@dataclass(frozen=True, eq=False)
class Eigensolution:
    """A mesh's matrices and its lowest modes."""

    stiffness: Any
    mass: Any
    solve: Callable[[Floats], Floats]
    frequencies_hz: Floats
    vectors: Floats
    probes: Callable[[Floats], Probes]


class BridgeModel(ABC):
    """The finite-element model of a bridge.

    Methods that take `mode_count` and `max_frequency_hz` keep that many modes, or all up to that
    frequency, or whichever is more if both are given. With neither, the bridge type chooses.
    """

    def __init__(self, bridge: Bridge) -> None:
        self.bridge = dampers.with_probes(bridge)
        self.structure = bridge.require_structure()

    @property
    @abstractmethod
    def total_mass_kg(self) -> float: ...

    @property
    def warnings(self) -> tuple[str, ...]:
        return dampers.left_out(self.bridge)

    def stay_tensions(self) -> dict[str, float]:
        """Each stay's tension at the deck under dead load, in N."""
        return {}

    def girder_shares(self, tracks: Tracks, x: float) -> dict[str, float]:
        """Each girder's or web's share of the moment at x, under equal wheels there on these tracks."""
        return {}

    def program_frequencies(self) -> list[tuple[float, float]]:
        """Each frequency that the owner's own program gave, with the one found here for the same model."""
        return []

    @abstractmethod
    def mode_shapes(self, mode_count: int) -> ModeShapes: ...

    @abstractmethod
    def _solve(self, count: int, max_frequency_hz: float) -> Eigensolution:
        """At least `count` modes, and all up to the frequency. There may be more."""

    def _default_modes(self) -> tuple[int, float]:
        return 3 * len(self.structure.spans), DEFAULT_BAND_HZ

    def _solution(self, mode_count: int | None, max_frequency_hz: float | None) -> tuple[Eigensolution, int]:
        if mode_count is None and max_frequency_hz is None:
            mode_count, max_frequency_hz = self._default_modes()
        count, band = 1 if mode_count is None else mode_count, max_frequency_hz or 0.0
        needed = max(count, modes_for_damping(self.structure.damping))
        if count < 1 or needed > MOST_MODES:
            cause = f"{count if count < 1 else needed} modes cannot be computed"
            raise InputError(cause, f"Ask for 1 to {MOST_MODES}.", file=self.bridge.path)
        with about(self.bridge):
            solution = self._solve(needed, band)
        return solution, max(count, int(np.searchsorted(solution.frequencies_hz, band, side="right")))

    def _damping_ratios(self, solution: Eigensolution) -> Floats:
        return damping_ratios(self.structure.damping, solution.frequencies_hz)

    def _probes(self, solution: Eigensolution, tracks: Tracks) -> Probes:
        with about(self.bridge):
            return solution.probes(np.array(tracks, dtype=float))

    def frequencies_hz(
        self, *, mode_count: int | None = None, max_frequency_hz: float | None = None
    ) -> Floats:
        solution, count = self._solution(mode_count, max_frequency_hz)
        return solution.frequencies_hz[:count]

    def modal_model(
        self, tracks: Tracks, *, mode_count: int | None = None, max_frequency_hz: float | None = None
    ) -> ModalModel:
        """The modes along wheel tracks at these y, with every sensor that the model predicts."""
        solution, count = self._solution(mode_count, max_frequency_hz)
        ratios = self._damping_ratios(solution)
        model = self._probes(solution, tracks).reduce(
            solution.frequencies_hz[:count], ratios[:count], solution.vectors[:, :count], solution.solve
        )
        return dampers.attached(model, self.bridge)

    def full_model(
        self, tracks: Tracks, *, mode_count: int | None = None, max_frequency_hz: float | None = None
    ) -> FullModel:
        """The matrices behind `modal_model` with the same arguments, for direct integration."""
        solution, count = self._solution(mode_count, max_frequency_hz)
        damping, omega = self.structure.damping, 2 * np.pi * solution.frequencies_hz[:count]
        if isinstance(damping, RayleighDamping):
            rayleigh, modal = rayleigh_coefficients(damping, solution.frequencies_hz), np.zeros(count)
        else:
            rayleigh = (0.0, 2 * damping / float(omega[-1]))
            modal = 2 * self._damping_ratios(solution)[:count] * omega - rayleigh[1] * omega**2
        return FullModel(
            stiffness=csr_array(solution.stiffness),
            mass=csr_array(solution.mass),
            rayleigh=rayleigh,
            vectors=solution.vectors[:, :count],
            modal_damping=modal,
            frequencies_hz=solution.frequencies_hz[:count],
            probes=dampers.without_probes(self._probes(solution, tracks)),
        )


@dataclass(frozen=True)
class StayLine:
    """For drawings: a stay from its pylon, at a share of that one's height, to its anchor on the deck."""

    pylon_x: float
    height_share: float
    anchor_x: float


class BridgeType(ABC, Generic[StructureTable]):
    """A bridge of one type. A new type overrides `model`, and whichever other answers differ for it."""

    #: Whether girders alone carry it, as the rules for girder bridges assume.
    is_girder_bridge = False
    is_cable_stayed = False
    #: Whether it is free of local plate and cable modes, so that high modes are few and cheap to find.
    has_few_modes = False
    #: What the checks predict in the middle of each span, where the file has no sensors of its own.
    span_quantities: tuple[str, ...] = ("deflection",)

    def __init__(self, bridge: Bridge) -> None:
        self.bridge = bridge
        self.structure = cast(StructureTable, bridge.require_structure())

    @abstractmethod
    def model(self, refinement: int = 1) -> BridgeModel:
        """The finite-element model. A `refinement` of 2 halves every element."""

    def reanalyser(self, variations: Sequence[Bridge], tracks: Tracks, mode_count: int) -> Reanalyser:
        """A thread-safe function from a changed copy of the bridge to its modal model.

        `variations` are copies that show what will change and how far: each number up and down, and a few
        draws of all together. By default the whole model is built again.
        """
        return lambda changed: type(self)(changed).model().modal_model(tracks, mode_count=mode_count)

    @property
    def description(self) -> str:
        """What it is modelled as, for a report."""
        return f"a {self.bridge.require_structure().type.replace('_', ' ')} model"

    @property
    def is_planar(self) -> bool:
        """Whether it only bends in one plane, so that a wheel's y makes no difference."""
        return False

    @property
    def box_material(self) -> Literal["composite", "steel", "concrete"] | None:
        """None unless the deck is a box girder."""
        return None

    @property
    def modulus(self) -> float | None:
        """That of the girders, or of their steel where they are composite."""
        return None

    @property
    def girder_rigidity(self) -> float | None:
        """The flexural rigidity of one girder, if a key states it."""
        return None

    @property
    def whole_section(self) -> tuple[float, float] | None:
        """The deck's flexural rigidity and mass per length as one beam, if the keys give them."""
        return None

    @property
    def girder_lines(self) -> dict[str | None, float]:
        """The name and y of each girder or web. A beam or a spine is one line without a name."""
        return {None: 0.0}

    @property
    def deflected_members(self) -> list[str | None]:
        """The members, as a sensor names them, whose mean deflection is the deck's."""
        return list(self.girder_lines)

    @property
    def free_ends(self) -> list[float | None]:
        """For each span, the share of it at which it has no support: 0, 1, or None if it has both."""
        springs = self.structure.supports.vertical(len(self.structure.spans) + 1)
        return [0.0 if not left else 1.0 if not right else None for left, right in pairwise(springs)]

    @property
    def member_stiffness_paths(self) -> dict[str, str]:
        """For each member that the file lists, the path of the number that scales its stiffness."""
        members = getattr(self.structure, "members", {})
        return {name: f"structure.members.{name}.stiffness_factor" for name in members}

    @property
    def whole_stiffness_paths(self) -> list[str] | None:
        """The numbers that together scale all its stiffness, if they are not its rigidities and moduli."""
        return None

    @property
    def outline(self) -> list[tuple[float, float, float, float]]:
        """For drawings: its members above the deck, as x and a share of the height at each end."""
        return []

    def sensor_sites(self, *, on_deck: bool = True) -> list[Sensor]:
        """The accelerometers among which those of a test may be chosen. The deck is the easiest to reach."""
        ys = sorted(self.girder_lines.values())
        across = sorted({ys[0], ys[len(ys) // 2], ys[-1]})
        if len(ys) == 1 and not self.is_planar:
            across = [-_KERB, _KERB]
        return [
            Sensor(quantity="acceleration", x=round(start + span * step / _SITES_IN_SPAN, 3), y=y)
            for start, span in zip(self.structure.support_positions, self.structure.spans, strict=False)
            for step in range(1, _SITES_IN_SPAN)
            for y in across
        ]

    @property
    def pylon_places(self) -> list[float]:
        return []

    @property
    def stay_lines(self) -> list[StayLine]:
        return []

    def plan_place(self, sensor: Sensor) -> tuple[float | None, float]:
        """A sensor's x and y for drawings. One that names a member lies where that member does."""
        return sensor.x, sensor.y

    def height_share(self, sensor: Sensor) -> float:
        """How far above the deck a sensor is drawn, as a share of the height of the outline."""
        return 0.0


def evenly_spaced(names: Sequence[str], spacing: float) -> dict[str | None, float]:
    """The y of members from left to right, about the centreline."""
    return {name: ((len(names) - 1) / 2 - index) * spacing for index, name in enumerate(names)}
