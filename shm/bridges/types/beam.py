"""One girder line. If it twists, curves, shears, sways or stands on built-in piers, it is meshed in 3D."""

import math

import numpy as np

from shm.bridges.interface import BridgeModel
from shm.bridges.mesh import layout
from shm.bridges.mesh.deck import DeckMesh, nodal, plan_axes, plan_points, require_size
from shm.bridges.mesh.girders import GirderDeck
from shm.bridges.mesh.line_beam import LineBeam
from shm.bridges.meshed_type import MeshedType
from shm.bridges.sections import modulus_of
from shm.config.structure.beam import Beam, Piers
from shm.config.structure.sections import BoxSection, SlabSection
from shm.fe.frame import UP, Frames, FrameSection

_ELEMENTS_IN_SPAN = 48
_ELEMENTS_IN_PIER = 6


class BeamType(MeshedType[Beam]):
    is_girder_bridge = True
    has_few_modes = True
    span_quantities = ("deflection", "moment")

    @property
    def description(self) -> str:
        return "one beam"

    def mesh(self, refinement: int = 1) -> DeckMesh:
        return SpaceBeam(self.structure, refinement)

    def model(self, refinement: int = 1) -> BridgeModel:
        return LineBeam(self.bridge, refinement) if self.is_planar else super().model(refinement)

    @property
    def is_planar(self) -> bool:
        return self.structure.only_bends

    @property
    def modulus(self) -> float | None:
        return modulus_of(self.structure)

    @property
    def girder_rigidity(self) -> float | None:
        return self.structure.flexural_rigidity

    @property
    def whole_section(self) -> tuple[float, float] | None:
        rigidity, mass = self.structure.flexural_rigidity, self.structure.mass_per_length
        return (rigidity, mass) if rigidity and mass else None


class SpaceBeam(GirderDeck):
    def __init__(self, beam: Beam, refinement: int) -> None:
        count = _ELEMENTS_IN_SPAN * refinement
        require_size(count * len(beam.spans))
        if isinstance(beam.section, SlabSection | BoxSection):
            self.half_width = beam.section.width / 2
        self.strip_width = 2 * self.half_width if self.half_width else max(beam.spans) / 8
        x = layout.divide(beam.support_positions, (), [span / count for span in beam.spans], gap=0)
        super().__init__(beam, beam, x, radius=beam.radius)
        nodes = self.lines[0].nodes
        if beam.lateral_rigidity:
            self.directions = ("longitudinal", "lateral")
        elif beam.piers:
            self.directions = ("longitudinal",)
            self.spring("the deck", nodal(nodes, plan_axes(x, beam.radius)[1]), math.inf)
        else:
            self.mesh.fix(nodes, (0, 1, 5))
        if not beam.twists:
            self.mesh.fix(nodes, (3,))

        supports, total = beam.supports, len(beam.spans) + 1
        vertical, rotational = supports.vertical(total), supports.rotational(total)
        torsional, longitudinal = supports.torsional(total), supports.longitudinal(total)
        for index, place in enumerate(beam.support_positions):
            name, node = f"support {index + 1}", nodes[index * count]
            along, left = plan_axes(place, beam.radius)
            self.spring(name, nodal(node, left, turning=True), rotational[index])
            if beam.piers and 0 < index < total - 1:
                foot = self._add_pier(beam.piers, index, node, _ELEMENTS_IN_PIER * refinement)
                self.bearings[index] = self.spring(name, nodal(foot, -UP), vertical[index])
                continue
            self.bearings[index] = self.spring(name, nodal(node, -UP), vertical[index])
            self.spring(name, nodal(node, along, turning=True), torsional[index])
            self.spring(name, nodal(node, along), longitudinal[index])
            self.spring(name, nodal(node, left), math.inf if vertical[index] else 0.0)

    def _add_pier(self, piers: Piers, support: int, top: int, count: int) -> int:
        place = self.deck.support_positions[support]
        below = self.mesh.add_nodes(
            plan_points(place, 0, np.linspace(-piers.height, 0, count + 1)[:-1], self.radius)
        )
        self.mesh.fix(below[:1], (0, 1, 3, 4, 5))
        lateral = piers.lateral_rigidity or piers.flexural_rigidity
        section = FrameSection(
            axial=piers.axial_rigidity or 1e8 * piers.flexural_rigidity / piers.height**2,
            # A solid rectangle's GJ is close to this, with G = 0.42 E.
            torsional=1.45 / (1 / piers.flexural_rigidity + 1 / lateral),
            flexural=piers.flexural_rigidity,
            lateral=lateral,
            line_mass=piers.mass_per_length,
            rotary_mass=1e-6 * piers.mass_per_length,
        )
        ends = np.stack([below, np.append(below[1:], top)], axis=1)
        along = plan_axes(place, self.radius)[0]
        self.mesh.add(
            Frames.of(f"the pier at support {support + 1}", ends, self.mesh.points[ends], section, along)
        )
        return int(below[0])
