"""A deck, as a spine or a box of shells, that hangs from pylons by catenary stays.

Stays meet a spine at its edges, level with its neutral axis. They meet a box on top of its outer webs, where
it gets a diaphragm. The deck has a bearing on each side at a pylon, and other inner supports are plain piers.
Unless tensions are given, they are those that hold the deck level at its anchors and the pylons plumb, which
puts any imbalance between the spans into the backstays.
"""

import math
from typing import Literal

import numpy as np

from shm.bridges.interface import StayLine, evenly_spaced
from shm.bridges.mesh import layout
from shm.bridges.mesh.box import BoxDeck
from shm.bridges.mesh.deck import DeckMesh, MeshReading, nodal, plan_points, side_by_side
from shm.bridges.mesh.girders import GirderDeck
from shm.bridges.mesh.rigging import Rigging
from shm.bridges.meshed_type import MeshedType
from shm.bridges.sections import modulus_of
from shm.config.sensors import Sensor
from shm.config.structure.cable_stayed import CableStayed, Pylon, PylonMember, StayedSpine
from shm.config.structure.sections import BoxSection, SlabSection
from shm.errors import InputError
from shm.fe.dead_load import Cables
from shm.fe.elements import Indices, PointMasses
from shm.fe.frame import UP, Frames, FrameSection
from shm.records import Floats
from shm.units import GRAVITY

_ALONG, _LEFT = np.eye(3)[:2]
_ELEMENTS_IN_LONGEST_SPAN = 48
_ELEMENTS_IN_LEG = 10


class CableStayedType(MeshedType[CableStayed]):
    is_cable_stayed = True

    @property
    def description(self) -> str:
        return "a cable-stayed deck"

    def mesh(self, refinement: int = 1) -> DeckMesh:
        return cable_stayed_deck(self.structure, refinement)

    @property
    def box_material(self) -> Literal["composite", "steel", "concrete"] | None:
        return self.structure.box.material if self.structure.box else None

    @property
    def modulus(self) -> float | None:
        spine, box = self.structure.deck, self.structure.box
        return modulus_of(spine) if spine else box.cell_material.modulus if box else None

    @property
    def girder_lines(self) -> dict[str | None, float]:
        box = self.structure.box
        return evenly_spaced(box.web_names, box.cell_width) if box else super().girder_lines

    @property
    def free_ends(self) -> list[float | None]:
        return [None] * len(self.structure.spans)  # the stays carry a deck that floats

    @property
    def pylon_places(self) -> list[float]:
        return [self.structure.support_positions[support] for support in self.structure.pylon_supports]

    @property
    def stay_lines(self) -> list[StayLine]:
        structure, stays = self.structure, self.structure.stays
        try:
            anchors = stay_anchors(structure)
        except InputError:  # stays that do not fit are for `shm model` to report
            return []
        return [
            StayLine(
                structure.support_positions[support], rank / stays.count if stays.layout == "harp" else 1.0, x
            )
            for support, rank, x, _ in anchors
        ]

    def plan_place(self, sensor: Sensor) -> tuple[float | None, float]:
        structure, lines = self.structure, self.stay_lines
        if not lines or sensor.member not in structure.stay_names:
            return super().plan_place(sensor)
        anchor, plane = divmod(structure.stay_names.index(sensor.member), structure.stays.planes)
        width = structure.box.deck_width if structure.box else structure.deck and structure.deck.width
        side = 0.5 - plane if structure.stays.planes == 2 else 0.0
        return lines[anchor].anchor_x, side * (width or 1.0)


class _SpineDeck(GirderDeck):
    directions = ("longitudinal", "lateral")

    def __init__(self, structure: CableStayed, spine: StayedSpine, x: Floats) -> None:
        of_section = spine.section.width if isinstance(spine.section, SlabSection | BoxSection) else 0.0
        self.strip_width = spine.width or of_section
        self.half_width = self.strip_width / 2
        super().__init__(structure, spine, x)

    def anchor(self, x: float, y: float) -> int:
        section = layout.nearest(self.x, [x])[0]
        node = self.mesh.add_nodes(plan_points(self.x[section], y, 0.0))
        self.mesh.link(node, self.lines[0].nodes[section])
        return int(node)

    def seats(self, x: float) -> Indices:
        return np.array([self.anchor(x, side * self.strip_width / 2) for side in (1, -1)])

    def turning(self, x: float) -> MeshReading:
        return nodal(self.lines[0].nodes[layout.nearest(self.x, [x, x])], _LEFT, turning=True)


def stay_anchors(structure: CableStayed) -> list[tuple[int, int, float, float]]:
    """In order along the deck: each anchor's pylon support, its rank from the pylon, its x and spacing."""
    places, pylons, count = structure.support_positions, structure.pylon_supports, structure.stays.count
    anchors = []
    for previous, support, following in zip(
        [0, *pylons], pylons, [*pylons[1:], len(places) - 1], strict=False
    ):
        for neighbour in (previous, following):
            distance = places[neighbour] - places[support]
            reach = abs(distance) / (2 if neighbour in pylons else 1)
            spacing = structure.stays.spacing or reach / (count + 0.5 * (neighbour in pylons))
            if spacing * count > reach * (1 + 1e-3):
                raise InputError(
                    f"{count} stays at {spacing:g} m overrun the {reach:g} m of deck beside the pylon "
                    f"at support {support + 1}",
                    "Reduce spacing or count, or leave spacing out.",
                    place="structure.stays.spacing",
                )
            for rank in range(1, count + 1):
                x = places[support] + math.copysign(min(rank * spacing, reach), distance)
                anchors.append((support, rank, x, spacing))
    return sorted(anchors, key=lambda anchor: (anchor[0], anchor[2]))


def _section(pylon: Pylon, member: PylonMember) -> FrameSection:
    lateral = member.lateral_second_moment or member.second_moment
    return FrameSection(
        axial=pylon.modulus * member.area,
        torsional=pylon.modulus / (2 + 2 * pylon.poisson) * member.torsion_constant,
        flexural=pylon.modulus * member.second_moment,
        lateral=pylon.modulus * lateral,
        line_mass=pylon.density * member.area,
        rotary_mass=pylon.density * (member.second_moment + lateral),
    )


def _add_pylon(
    deck: DeckMesh, name: str, pylon: Pylon, x: float, planes: Floats, levels: Floats, refinement: int
) -> Indices:
    """(legs, levels): its nodes at these levels, from the bearings' to its top."""
    mesh, foot = deck.mesh, -pylon.height_below_deck
    if foot >= levels[0]:
        cause = f"pylon {name} ends above the underside of the deck, which is {-levels[0]:g} m down"
        raise InputError(cause, "Make it taller.", place="structure.pylon.height_below_deck")
    size = (levels[-1] - foot) / (_ELEMENTS_IN_LEG * refinement)
    z = layout.divide([foot, levels[0], levels[-1]], levels[1:], [size, size], gap=0.02)
    legs = mesh.add_nodes(plan_points(x, planes[:, None], z))
    mesh.fix(legs[:, 0], range(6))
    ends = np.stack([legs[:, :-1].ravel(), legs[:, 1:].ravel()], axis=1)
    mesh.add(Frames.of(f"pylon {name}", ends, mesh.points[ends], _section(pylon, pylon), _ALONG))
    at_levels = legs[:, layout.nearest(z, levels)]
    if pylon.cross_beam and len(planes) == 2:
        for left, right in at_levels[:, [0, -1]].T:
            inner = np.linspace(mesh.points[left], mesh.points[right], 2 * refinement + 1)[1:-1]
            chain = np.array([left, *mesh.add_nodes(inner), right])
            ends = np.stack([chain[:-1], chain[1:]], axis=1)
            section = _section(pylon, pylon.cross_beam)
            mesh.add(Frames.of(f"a cross beam of pylon {name}", ends, mesh.points[ends], section))
    return at_levels


def _add_bearings(deck: BoxDeck | _SpineDeck, support: int, legs: Indices | None) -> None:
    """On the ground under every web, or on a pylon's legs at the deck's two sides."""
    supports, total = deck.deck.supports, len(deck.deck.spans) + 1
    name, x = f"support {support + 1}", deck.deck.support_positions[support]
    seats, turning = deck.seats(x), deck.turning(x)
    carrying, brackets = np.ones(len(seats)), None
    if legs is not None:
        carrying[1:-1] = 0
        brackets = deck.mesh.add_nodes(deck.mesh.points[seats])
        deck.mesh.link(brackets, legs[np.arange(len(seats)) * len(legs) // len(seats)])
        turning = side_by_side([turning, nodal(brackets, -_LEFT, turning=True)])

    def sliding(direction: Floats) -> MeshReading:
        own = nodal(seats, direction)
        return own if brackets is None else side_by_side([own, nodal(brackets, -direction)])

    def on_average(direction: Floats) -> MeshReading:
        """So that the bearings do not clamp the deck in plan."""
        each = sliding(direction)
        weights = each.weights * carrying[:, None] / carrying.sum()
        return MeshReading(each.unknowns.reshape(1, -1), weights.reshape(1, -1))

    vertical = supports.vertical(total)[support]
    deck.bearings[support] = deck.spring(name, sliding(-UP), np.where(carrying, vertical, 0.0))
    deck.spring(name, turning, np.where(carrying, supports.rotational(total)[support], 0.0))
    deck.spring(name, on_average(_ALONG), supports.longitudinal(total)[support] * carrying.sum())
    deck.spring(name, on_average(_LEFT), math.inf if vertical or legs is not None else 0.0)


def _deck(
    structure: CableStayed, anchors: list[float], refinement: int
) -> tuple[BoxDeck | _SpineDeck, float, float]:
    """The deck without supports, the y of its left plane of stays, and the z of its bearings."""
    size = max(structure.spans) / (_ELEMENTS_IN_LONGEST_SPAN * refinement)
    if structure.deck is not None:
        x = layout.divide(structure.support_positions, anchors, [size] * len(structure.spans), gap=0.02)
        spine = _SpineDeck(structure, structure.deck, x)
        return spine, spine.strip_width / 2, 0.0
    assert structure.box is not None
    box = BoxDeck(structure, structure.box, size, 2 * refinement, anchors=anchors, is_supported=False)
    return box, float(box.member_y[0]), float(box.web_z[0])


def cable_stayed_deck(structure: CableStayed, refinement: int) -> DeckMesh:
    stays, anchors = structure.stays, stay_anchors(structure)
    deck, offset, seat_level = _deck(structure, [anchor[2] for anchor in anchors], refinement)
    planes = np.array([offset, -offset] if stays.planes == 2 else [0.0])
    top, ranks = structure.pylon.height_above_deck, np.arange(1, stays.count + 1)
    if stays.layout == "harp":
        heights = top * ranks / stays.count
    else:
        heights = top - stays.anchorage_height * (stays.count - ranks) / max(stays.count - 1, 1)
    levels, pylons, tops = np.append(seat_level, heights), {}, {}
    for number, support in enumerate(structure.pylon_supports, 1):
        x = structure.support_positions[support]
        pylons[support] = _add_pylon(deck, f"P{number}", structure.pylon, x, planes, levels, refinement)
        tops[f"P{number}"] = pylons[support][:, -1]
    for support in range(len(structure.spans) + 1):
        _add_bearings(deck, support, pylons[support][:, 0] if support in pylons else None)

    nodes = np.array(
        [
            (deck.anchor(x, y), pylons[support][plane, rank])
            for support, rank, x, _ in anchors
            for plane, y in enumerate(planes)
        ]
    )
    names = structure.stay_names
    areas = np.repeat(np.broadcast_to(stays.area, len(anchors)), len(planes))
    factors = [
        structure.members[name].stiffness_factor if name in structure.members else 1.0 for name in names
    ]
    cables = Cables(tuple(names), nodes, stays.modulus * areas * factors, stays.density * areas * GRAVITY)
    masses = stays.density * areas * np.linalg.norm(cables.chords(deck.mesh), axis=1)
    deck.mesh.add(PointMasses("a stay's anchor", nodes.ravel(), np.repeat(masses / 2, 2)))
    carried = np.repeat([anchor[3] for anchor in anchors], len(planes)) / len(planes)
    deck.rigging = Rigging(structure, cables, carried, tops)
    return deck
