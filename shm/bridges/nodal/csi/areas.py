"""Area objects as shells, with their thicknesses, offsets, modifiers, springs and masses."""

from functools import partial

import numpy as np

from shm.bridges.nodal.csi.area_mesh import Grid, add_edge_constraints, mesh_areas
from shm.bridges.nodal.csi.context import ADDED_MASS, Context, look_up
from shm.bridges.nodal.system import plate_of
from shm.fe.constraints import arms_of_nodes
from shm.fe.elements import unit
from shm.fe.shell import Shells, flattened
from shm.readers.models.csi_text import Row
from shm.records import Floats

_MODIFIERS = ("F11", "F22", "F12", "M11", "M22", "M12", "V13", "V23")
#: Whether each type of section stretches, bends, and deforms in shear.
_TYPES = {
    "shell-thin": (True, True, False),
    "shell-thick": (True, True, True),
    "plate-thin": (False, True, False),
    "plate-thick": (False, True, True),
    "membrane": (True, False, False),
}
#: A thin plate is a thick one that is this much stiffer in shear.
_THIN = 1000.0
_LEAST_MODIFIER = 1e-9  # a membrane with none at all could not be condensed
_BATCH = 2000  # elements, which bounds the memory
_ASSIGNMENTS = {
    "section": "AREA SECTION ASSIGNMENTS",
    "factors": "AREA STIFFNESS MODIFIERS",
    "thickness": "AREA OVERWRITES - THICKNESS",
    "offsets": "AREA OVERWRITES - JOINT OFFSETS",
    "mass": "AREA ADDED MASS ASSIGNMENTS",
}


def _geometry(points: Floats) -> Shells:
    unset = np.empty((len(points), 0))
    return Shells("", np.zeros((len(points), 4), np.intp), points, unset, unset, 0.0)


class Areas:
    def __init__(self, context: Context) -> None:
        self.context, text = context, context.text
        self._tables = {key: text.by(table, "Area") for key, table in _ASSIGNMENTS.items()}
        self._sections = text.by("AREA SECTION PROPERTIES", "Section")
        self._corners: dict[str, list[int]] = {}
        objects = text.grouped("CONNECTIVITY - AREA", "Area")
        for name, (row, *more) in objects.items():
            look_up(row, "Area", self._tables["section"], "the section of area")
            if more or row.size("NumJoints", 4) > 4:
                raise row.unsupported(
                    f"area {name}, which has more than four corners,", "Divide it in the program"
                )
            self._corners[name] = [
                context.node(row, f"Joint{corner}") for corner in (1, 2, 3, 3 + ("Joint4" in row))
            ]
        if objects:
            is_folded = _geometry(context.assembly.places(list(self._corners.values()))).is_folded()
            for name in np.array(list(objects))[is_folded].tolist():
                raise objects[name][0].error(
                    f"area {name} is folded, or has no area", "Put its joints in order around its edge."
                )
        self._grids = mesh_areas(context, self._corners)
        #: By section, arrays with a row for each element.
        self._waiting: dict[str, list[tuple[np.ndarray, ...]]] = {}

    def add(self) -> None:
        context, springs = self.context, self.context.text.grouped("AREA SPRING ASSIGNMENTS", "Area")
        loads: dict[str, list[tuple[Row, float]]] = {}
        for row, mass in context.loads_as_mass("AREA LOADS - UNIFORM"):
            loads.setdefault(row["Area"], []).append((row, mass))
        for name, grid in self._grids.items():
            rows = {key: table[name] for key, table in self._tables.items() if name in table}
            corners, nodes = context.assembly.places(self._corners[name]), grid.cells(grid.nodes)
            axes = context.axes.of_area(
                name, unit(np.cross(corners[2] - corners[0], corners[3] - corners[1]))
            )
            joints = context.assembly.places(nodes)
            areas = _geometry(joints).corner_areas()
            context.object_nodes["Area", name] = grid.nodes.ravel().tolist()
            if rows["section"].word("Section") != "none":
                self._add_shells(name, rows, grid, joints, areas, axes)
            if "mass" in rows and context.has_added_mass:
                context.add_mass(
                    ADDED_MASS, nodes, areas * rows["mass"].size("MassPerArea", force=1, length=-3)
                )
            for row, mass in loads.get(name, ()):
                context.add_mass(
                    ADDED_MASS,
                    nodes,
                    areas * mass * context.downward(row, axes) * row.number("UnifLoad", force=1, length=-2),
                )
            for row in springs.get(name, ()):
                if row.word("Face", "bottom") in ("top", "bottom", "-1", "-2"):
                    context.add_bed(row, nodes, areas, axes, axes[2])
                else:
                    self._add_edge_springs(row, rows, grid, axes)
        for section, waiting in self._waiting.items():
            arrays = [np.concatenate(parts) for parts in zip(*waiting, strict=True)]
            for start in range(0, len(arrays[0]), _BATCH):
                self._add_stiffness(section, *(array[start : start + _BATCH] for array in arrays))
        add_edge_constraints(context, self._grids)

    def _add_edge_springs(self, row: Row, rows: dict[str, Row], grid: Grid, axes: Floats) -> None:
        """A face is as high as the section is thick."""
        if (side := grid.sides.get(row["Face"].split()[-1])) is None or "thickness" in rows:
            raise row.unsupported(
                f"a spring on face {row['Face']} of this area", "Put it on a frame along that edge"
            )
        chords = np.diff(self.context.assembly.places(side), axis=0)
        thickness = look_up(rows["section"], "Section", self._sections, "section").size("Thickness", length=1)
        shares = thickness * np.convolve(np.linalg.norm(chords, axis=1), [0.5, 0.5])
        self.context.add_bed(row, side, shares, axes, np.cross(chords[0], axes[2]))

    def _overwrite(self, name: str, row: Row | None, word: str) -> Floats | None:
        """The thickness or the offset at each corner, if the area has its own."""
        if row is None or (kind := row.word(f"{word}Over", "object")) == "none":
            return None
        if "pattern" in kind or f"{word}1" not in row:
            raise row.unsupported(
                "a thickness or an offset that follows a joint pattern", "Give it at each corner"
            )
        is_triangle = self._corners[name][2] == self._corners[name][3]
        return np.array([row.number(f"{word}{corner}", length=1) for corner in (1, 2, 3, 4 - is_triangle)])

    def _add_shells(
        self, name: str, rows: dict[str, Row], grid: Grid, joints: Floats, areas: Floats, axes: Floats
    ) -> None:
        context, assigned, nodes = self.context, rows["section"], grid.cells(grid.nodes)
        section = look_up(assigned, "Section", self._sections, "section")
        if section.word("AreaType", "shell") != "shell" or section.word("Type") not in _TYPES:
            raise section.unsupported(
                f"a section of the type '{section.get('Type', section.get('AreaType'))}'"
            )
        stretches, bends, shears = _TYPES[section.word("Type")]
        material = context.material(
            *(
                (section, "Material")
                if assigned.word("MatProp", "default") == "default"
                else (assigned, "MatProp")
            )
        )
        if not material.is_isotropic:
            raise section.unsupported("a material that is not isotropic", "Use stiffness modifiers")
        own = rows.get("factors")
        factors = np.array(
            [section.size(f"{key}Mod", 1.0) * (own.size(key, 1.0) if own else 1.0) for key in _MODIFIERS]
        )
        mass, weight = (
            section.size(f"{word[0]}Mod", 1.0) * (own.size(f"{word}Mod", 1.0) if own else 1.0)
            for word in ("Mass", "Weight")
        )
        shares, count = grid.cells(grid.shares), len(nodes)
        if (given := self._overwrite(name, rows.get("thickness"), "Thick")) is None:
            membrane = np.full((count, 4), section.size("Thickness", length=1))
            bending = np.full((count, 4), section.size("BendThick", membrane[0, 0], length=1))
        else:
            membrane = bending = shares @ given
        offsets = self._overwrite(name, rows.get("offsets"), "Offset")
        corners = flattened(joints if offsets is None else joints + (shares @ offsets)[..., None] * axes[2])
        mean = bending.mean(axis=1)
        cubes = mean * (mean**2 + bending.var(axis=1))  # the mean of t^3 over a linear taper
        rigidities = material.modulus * np.column_stack(
            [stretches * membrane.mean(axis=1), bends * cubes / 12, bends * mean * (1.0 if shears else _THIN)]
        )
        each = (np.tile(values, (count, 1)) for values in (axes[0], factors, [material.poisson]))
        self._waiting.setdefault(assigned["Section"], []).append((nodes, corners, joints, rigidities, *each))
        # A corner carries a third of the way to the element's mean thickness: exact where that is linear.
        carried = (membrane + 2 * membrane.mean(axis=1, keepdims=True)) / 3
        context.add_mass(
            assigned["Section"],
            nodes,
            areas * carried * context.own_mass(mass * material.density, weight * material.unit_weight),
        )
        context.assembly.faces += list(nodes)
        middle = np.linalg.norm(joints.mean(axis=1) - joints.mean(axis=(0, 1)), axis=1).argmin()
        context.assembly.plates[f"area {name}"] = partial(
            plate_of, nodes[middle], corners[middle], joints[middle]
        )

    def _add_stiffness(
        self,
        section: str,
        nodes: np.ndarray,
        corners: Floats,
        joints: Floats,
        rigidities: Floats,
        first_axes: Floats,
        factors: Floats,
        poissons: Floats,
    ) -> None:
        shells, nu = _geometry(corners), poissons[:, 0]
        elasticity = np.zeros((len(nu), 3, 3))
        elasticity[:, 0, 0] = elasticity[:, 1, 1] = 1 / (1 - nu**2)
        elasticity[:, 0, 1] = elasticity[:, 1, 0] = nu / (1 - nu**2)
        elasticity[:, 2, 2] = 1 / (2 + 2 * nu)
        # The modifiers act in the area's axes, and the element has its own.
        c, s = unit(np.einsum("eak,ek->ea", shells.axes[:, :2], first_axes)).T
        strains = np.array(
            [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
        ).transpose(2, 0, 1)
        slopes = np.array([[c, s], [-s, c]]).transpose(2, 0, 1)
        roots = np.sqrt(np.maximum(factors, _LEAST_MODIFIER))[:, :, None]
        stretching, bending, shearing = roots[:, :3] * strains, roots[:, 3:6] * strains, roots[:, 6:] * slopes
        sizes = rigidities.T[:, :, None, None]
        blocks = shells.stiffness_of(
            stretching.transpose(0, 2, 1) @ elasticity @ stretching,
            sizes[0],
            sizes[1] * bending.transpose(0, 2, 1) @ elasticity @ bending,
            sizes[2] * 5 / 6 * elasticity[:, 2:, 2:] * shearing.transpose(0, 2, 1) @ shearing,
        )
        arms = arms_of_nodes(corners - joints)
        self.context.add_stiffness(section, nodes, arms.transpose(0, 2, 1) @ blocks @ arms)
