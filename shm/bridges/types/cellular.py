"""A multi-cell box girder, meshed with shells. Every web stands on a bearing that also holds it sideways."""

from typing import Literal

import numpy as np

from shm.bridges.interface import evenly_spaced
from shm.bridges.mesh.box import BoxDeck
from shm.bridges.mesh.deck import DeckMesh
from shm.bridges.meshed_type import MeshedType
from shm.config.structure.cellular import Box, Cellular


class CellularType(MeshedType[Cellular]):
    @property
    def description(self) -> str:
        return "a box of shells"

    def mesh(self, refinement: int = 1) -> DeckMesh:
        box, longest = self.structure, max(self.structure.spans)
        size = max(longest / (72 if len(box.spans) == 1 else 48), min(box.cell_width / 4, longest / 32))
        return BoxDeck(box, box, size / refinement, 4 * refinement, members=box.members, radius=box.radius)

    @property
    def box_material(self) -> Literal["composite", "steel", "concrete"]:
        return self.structure.material

    @property
    def modulus(self) -> float:
        return self.structure.cell_material.modulus

    @property
    def whole_section(self) -> tuple[float, float]:
        return _box_section(self.structure)

    @property
    def girder_lines(self) -> dict[str | None, float]:
        return evenly_spaced(self.structure.web_names, self.structure.cell_width)


def _box_section(box: Box) -> tuple[float, float]:
    """Flexural rigidity and mass per length."""
    webs, flange = box.cells + 1, box.top_flange_thickness or 0.0
    widths, depths, moduli, densities = np.array(
        [
            (width, depth, material.modulus, material.density)
            for width, depth, material in (
                (box.deck_width, box.slab_thickness, box.slab_material),
                (webs * (box.top_flange_width or 0.0), flange, box.cell_material),
                (
                    webs * box.web_thickness,
                    box.steel_depth - flange - box.bottom_flange_thickness,
                    box.cell_material,
                ),
                (box.cells * box.cell_width, box.bottom_flange_thickness, box.cell_material),
            )
        ]
    ).T
    levels, stiffnesses = np.cumsum(depths) - depths / 2, moduli * widths * depths
    arms = levels - np.average(levels, weights=stiffnesses)
    return float(stiffnesses @ (arms**2 + depths**2 / 12)), float(densities @ (widths * depths))
