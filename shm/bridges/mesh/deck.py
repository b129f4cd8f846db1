"""What the 3D mesh of any deck offers: lines of nodes for wheels to run on, and readings for sensors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shm.bridges.mesh.rigging import Rigging
from shm.config.sensors import Sensor
from shm.config.structure.parts import Deck
from shm.errors import InputError
from shm.fe import hermite
from shm.fe.elements import RIGID, Indices, Springs, table, unknowns_of
from shm.fe.mesh import Mesh
from shm.records import Floats

MOST_UNKNOWNS = 300_000
#: From a wheel track's y and its stations, what 1 N there adds to a reading without moving a node.
Local = Callable[[float, Floats], Floats]


def require_size(nodes: float) -> None:
    if 6 * nodes > MOST_UNKNOWNS:
        raise InputError(
            f"the mesh would have {6 * nodes:,.0f} unknowns, and the limit is {MOST_UNKNOWNS:,}",
            "Check the counts of spans, cells, girders and bracings, refine less, or model it as a beam.",
            place="structure",
        )


def plan_points(x: ArrayLike, y: ArrayLike, z: ArrayLike, radius: float | None = None) -> Floats:
    """Global points from deck coordinates. A positive radius turns right, with +y outside."""
    along, across, up = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in (x, y, z)))
    if radius is None:
        return np.stack([along, across, up], axis=-1)
    angles, radii = along / radius, radius + across
    return np.stack([radii * np.sin(angles), radii * np.cos(angles) - radius, up], axis=-1)


def plan_axes(x: ArrayLike, radius: float | None = None) -> tuple[Floats, Floats]:
    """The global directions of +x and +y at each x."""
    angles = np.asarray(x, dtype=float) / (radius or np.inf)
    sines, cosines = np.sin(angles), np.cos(angles)
    return np.stack([cosines, -sines, 0 * sines], axis=-1), np.stack([sines, cosines, 0 * sines], axis=-1)


@dataclass(frozen=True, eq=False)
class MeshReading:
    """A weighted sum of the mesh's unknowns."""

    unknowns: Indices
    weights: Floats
    local: tuple[tuple[float, Local], ...] = ()


def combined(terms: Iterable[tuple[float, MeshReading]]) -> MeshReading:
    listed = list(terms)
    return MeshReading(
        np.concatenate([reading.unknowns.ravel() for _, reading in listed]),
        np.concatenate([factor * reading.weights.ravel() for factor, reading in listed]),
        tuple((factor * scale, local) for factor, reading in listed for scale, local in reading.local),
    )


def between(places: Floats, value: float) -> list[tuple[int, float]]:
    """Indices and weights that interpolate among rising places, or extrapolate beyond them."""
    if len(places) == 1:
        return [(0, 1.0)]
    index = int(np.searchsorted(places[1:-1], value))
    share = float((value - places[index]) / (places[index + 1] - places[index]))
    return [(index, 1 - share), (index + 1, share)]


@dataclass(frozen=True, eq=False)
class Line:
    """Nodes along the deck at one y. Their x count from the line's own first support, at `start`."""

    nodes: Indices
    x: Floats
    y: float
    start: float = 0.0
    radius: float | None = None

    def motion(
        self,
        x: ArrayLike,
        *,
        deflection: float = 0.0,
        slope: float = 0.0,
        cross_slope: float = 0.0,
        lateral: float = 0.0,
        longitudinal: float = 0.0,
    ) -> MeshReading:
        """A weighted sum of motions with a row for each x. Beyond its ends the line runs straight."""
        places = np.atleast_1d(np.asarray(x, dtype=float))
        inside = np.clip(places, self.x[0], self.x[-1])
        elements, fractions, lengths = hermite.locate(self.x, inside)
        stretch = 1 + self.y / (self.radius or np.inf)
        cubic = deflection * hermite.shapes(fractions, lengths * stretch)
        if slope or (inside != places).any():
            lever = slope + deflection * (places - inside) * stretch
            cubic += lever[:, None] * hermite.shapes(fractions, lengths * stretch, 1)
        ends = elements[:, None] + [0, 1]
        along, left = plan_axes(self.x[ends], self.radius)
        linear = np.stack([1 - fractions, fractions], axis=1)[:, :, None]
        weights = np.empty((len(places), 2, 6))
        weights[..., :3] = linear * (lateral * left + longitudinal * along)
        weights[..., 2] = -cubic[:, ::2]
        weights[..., 3:] = cubic[:, 1::2, None] * left - cross_slope * linear * along
        return MeshReading(unknowns_of(self.nodes[ends]), weights.reshape(-1, 12))


class DeckMesh(ABC):
    """A deck's nodes and elements. Building one is quick: no matrix is formed."""

    #: From left to right, like `Deck.member_names`; a beam has one, unnamed.
    member_y: Floats
    #: The nodes along the deck, and for each a number that is the same throughout one cross-section.
    deck_nodes: Indices
    deck_sections: Indices
    half_width: float | None = None
    skew_slope: float = 0.0
    #: Of the road above the lines that carry the wheels.
    surface_height: float = 0.0
    #: The directions besides the vertical in which the deck can move.
    directions: tuple[str, ...] = ()
    rigging: Rigging | None = None

    def __init__(self, deck: Deck, radius: float | None = None) -> None:
        self.deck, self.radius = deck, radius
        self.mesh = Mesh()
        #: For each support, the vertical spring under each member.
        self.bearings: dict[int, Springs] = {}

    @abstractmethod
    def across(self, y: float) -> Sequence[tuple[Line, float, float]]:
        """The deflection at y, as weights on lines' deflections and cross slopes."""

    @abstractmethod
    def member_line(self, member: int) -> Line: ...

    @abstractmethod
    def moment(self, member: int | None, x: float) -> MeshReading:
        """In one member, or in the whole cross-section."""

    @abstractmethod
    def strain(self, name: str, sensor: Sensor, member: int | None, x: float) -> MeshReading:
        """Or stress, as the sensor asks; on a member, or else at the sensor's y."""

    def ribbons(self) -> Sequence[tuple[Line, float]]:
        """The lines that stand for a width of deck, with that width, for pictures."""
        return ()

    def motion(self, y: float, x: ArrayLike, kind: str = "deflection", height: float = 0.0) -> MeshReading:
        """A kind of `Line.motion` at y and a height above the lines. x counts from the support at y."""
        parts = []
        for line, weight, arm in self.across(y):
            if kind == "deflection":
                motions = {"deflection": weight, "cross_slope": arm}
            elif kind == "lateral":
                motions = {"lateral": weight, "cross_slope": weight * height}
            else:
                motions = {kind: weight}
            parts.append(line.motion(np.add(x, y * self.skew_slope - line.start), **motions))
        return side_by_side(parts)

    def nearest_members(self, y: float) -> list[int]:
        """Two, if y lies halfway between them."""
        distances = np.abs(self.member_y - y)
        return np.flatnonzero(distances < distances.min() + 1e-6).tolist()

    def spring(self, name: str, resisted: MeshReading, stiffness: ArrayLike) -> Springs:
        stiffnesses = table(len(resisted.weights), stiffness)[:, 0]
        return self.mesh.add(Springs(name, resisted.unknowns, resisted.weights, stiffnesses))

    def reaction(self, support: int, members: Iterable[int] | None) -> MeshReading:
        springs = self.bearings[support]
        chosen = slice(None) if members is None else list(members)
        forces = np.minimum(springs.stiffnesses, RIGID)[:, None] * springs.weights
        return MeshReading(springs.indices[chosen].ravel(), forces[chosen].ravel())


def side_by_side(parts: Sequence[MeshReading]) -> MeshReading:
    """The sum, row by row, of readings that have as many rows."""
    return MeshReading(
        np.hstack([part.unknowns for part in parts]), np.hstack([part.weights for part in parts])
    )


def stacked(parts: Sequence[MeshReading]) -> MeshReading:
    return MeshReading(
        np.vstack([part.unknowns for part in parts]), np.vstack([part.weights for part in parts])
    )


def nodal(nodes: ArrayLike, direction: ArrayLike, *, turning: bool = False) -> MeshReading:
    """Each node's displacement along a direction, or its rotation about it."""
    unknowns = 6 * np.ravel(nodes)[:, None] + np.arange(3) + 3 * turning
    return MeshReading(unknowns, np.broadcast_to(np.asarray(direction, dtype=float), unknowns.shape))
