"""Girders or planks side by side, joined by a slab, shear keys or cross-frames.

Whatever joins two girders runs square to them, at any skew: it acts on points between their nodes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from shm.bridges.interface import evenly_spaced
from shm.bridges.mesh import layout
from shm.bridges.mesh.deck import DeckMesh, Line, MeshReading, nodal, require_size, side_by_side
from shm.bridges.mesh.girders import GirderDeck
from shm.bridges.meshed_type import MeshedType
from shm.bridges.sections import modulus_of
from shm.config.sensors import Sensor
from shm.config.structure.grillage import CrossFrames, Grillage, Slab
from shm.config.structure.sections import CompositeSection
from shm.fe import hermite
from shm.fe.frame import UP, FrameSection
from shm.records import Floats

_ELEMENTS_IN_SPAN = 24


class GrillageType(MeshedType[Grillage]):
    is_girder_bridge = True

    @property
    def description(self) -> str:
        return "a grillage"

    def mesh(self, refinement: int = 1) -> DeckMesh:
        return GrillageDeck(self.structure, refinement)

    @property
    def modulus(self) -> float | None:
        return modulus_of(self.structure.girder)

    @property
    def girder_rigidity(self) -> float | None:
        return self.structure.girder.flexural_rigidity

    @property
    def girder_lines(self) -> dict[str | None, float]:
        return evenly_spaced(self.structure.member_names, self.structure.girder_spacing)

    @property
    def deflected_members(self) -> list[str | None]:
        return ["all"]

    def plan_place(self, sensor: Sensor) -> tuple[float | None, float]:
        return sensor.x, self.girder_lines.get(sensor.member or "", sensor.y)


def _slab_of(grillage: Grillage) -> Slab | None:
    section = grillage.girder.section
    if grillage.slab is not None or not isinstance(section, CompositeSection):
        return grillage.slab
    concrete = section.concrete
    return Slab(thickness=section.slab_thickness, modulus=concrete.modulus, poisson=concrete.poisson)


def _twisting_rigidity(slab: Slab) -> float:
    """Per width. A plate's torsion is shared equally between the two directions of a grillage."""
    return slab.modulus / (2 + 2 * slab.poisson) * slab.thickness**3 / 6


class GrillageDeck(GirderDeck):
    def __init__(self, grillage: Grillage, refinement: int) -> None:
        self.grillage, self.slab, self.spacing = grillage, _slab_of(grillage), grillage.girder_spacing
        self.skew_slope, self.half_width = math.tan(grillage.skew), grillage.width / 2
        self.strip_width = self.spacing
        bays = grillage.cross_frames.count + 1 if grillage.cross_frames else 1
        count = refinement * bays * math.ceil(_ELEMENTS_IN_SPAN / bays)
        require_size(count * len(grillage.spans) * grillage.girders)
        x = layout.divide(grillage.support_positions, (), [span / count for span in grillage.spans], gap=0)
        member_y = self.spacing * ((grillage.girders - 1) / 2 - np.arange(grillage.girders))
        super().__init__(grillage, grillage.girder, x, member_y=member_y, members=grillage.members)
        self.mesh.fix(self.deck_nodes, (0, 1, 5))

        widths = np.tile(np.diff([0, *(x[:-1] + x[1:]) / 2, x[-1]]), grillage.girders - 1)
        if slab := self.slab:
            plate = slab.modulus * slab.thickness**3 / 12 / (1 - slab.poisson**2)
            self._add_cross_beams("the slab", x, plate * widths)
            twist = self._pairs(x, {"slope": 1}, {"slope": -1})
            self.spring("the slab", twist, _twisting_rigidity(slab) * widths / self.spacing)
        if keys := grillage.shear_keys:
            half = self.spacing / 2
            slip = self._pairs(
                x, {"deflection": 1, "cross_slope": -half}, {"deflection": -1, "cross_slope": -half}
            )
            kink = self._pairs(x, {"cross_slope": 1}, {"cross_slope": -1})
            self.spring("the shear keys", slip, keys.stiffness * widths)
            self.spring("the shear keys", kink, keys.rotational_stiffness * widths)
        if grillage.cross_frames:
            self._add_cross_frames(grillage.cross_frames, x[:: count // bays], bays)
        self._add_supports(count)

    def _section(self, x: Floats) -> FrameSection:
        section, girder = super()._section(x), self.girder
        if self.slab:
            share = _twisting_rigidity(self.slab) * self.grillage.width / self.grillage.girders
            section = replace(section, torsional=np.add(section.torsional, share))
        if girder.rotary_mass is None and not (girder.has_solid_section and not self.slab):
            section = replace(section, rotary_mass=np.multiply(section.line_mass, self.spacing**2 / 12))
        return section

    def _pairs(
        self, x: Floats, left: dict[str, float], right: dict[str, float], square: bool = True
    ) -> MeshReading:
        """For every two neighbours and every x between them, a motion of the left plus one of the right."""
        shift = self.spacing * self.skew_slope / 2 if square else 0.0
        first = side_by_side(
            [self.lines[0].motion(x - shift, **left), self.lines[1].motion(x + shift, **right)]
        )
        offsets = 6 * len(self.x) * np.arange(len(self.lines) - 1)[:, None, None]
        return MeshReading(
            (first.unknowns + offsets).reshape(-1, 24), np.tile(first.weights, (len(offsets), 1))
        )

    def _add_cross_beams(
        self, name: str, x: Floats, flexural: ArrayLike, shear: float = math.inf, square: bool = True
    ) -> None:
        """Beams between neighbours, square to them or along the skew, by their even and odd bending."""
        angle = 0.0 if square else self.grillage.skew
        length = self.spacing / math.cos(angle)
        turn = {"cross_slope": math.cos(angle), "slope": math.sin(angle)}
        even = self._pairs(x, turn, {key: -value for key, value in turn.items()}, square)
        odd = self._pairs(x, {**turn, "deflection": -2 / length}, {**turn, "deflection": 2 / length}, square)
        stiffness = np.divide(flexural, length)
        self.spring(name, even, stiffness)
        self.spring(name, odd, 3 * stiffness / (1 + 12 * stiffness / (shear * length)))

    def _add_cross_frames(self, frames: CrossFrames, x: Floats, bays: int) -> None:
        is_support = np.arange(len(x)) % bays == 0
        for places, square in ((x[is_support], False), (x[~is_support], True)):
            if len(places):
                shear = frames.shear_rigidity or math.inf
                self._add_cross_beams("a cross-frame", places, frames.flexural_rigidity, shear, square)

    def _add_supports(self, count: int) -> None:
        supports, total = self.deck.supports, len(self.deck.spans) + 1
        springs = zip(supports.vertical(total), supports.rotational(total), strict=True)
        for index, (vertical, rotational) in enumerate(springs):
            name, nodes = f"support {index + 1}", [line.nodes[index * count] for line in self.lines]
            self.bearings[index] = self.spring(name, nodal(nodes, -UP), vertical)
            self.spring(name, nodal(nodes, [0, 1, 0], turning=True), rotational)
            if self.grillage.shear_keys:
                # A plank bears across its whole width, along the line of supports.
                rocking = nodal(nodes, [-1, self.skew_slope, 0], turning=True)
                self.spring(name, rocking, vertical * self.spacing**2 / 12)

    def across(self, y: float) -> Sequence[tuple[Line, float, float]]:
        if not self.grillage.shear_keys:
            for left, right in pairwise(self.lines):
                if right.y < y < left.y:
                    fraction = np.array([(y - right.y) / self.spacing])
                    weights = hermite.shapes(fraction, np.array([self.spacing]))[0]
                    return [(right, weights[0], weights[1]), (left, weights[2], weights[3])]
        return super().across(y)
