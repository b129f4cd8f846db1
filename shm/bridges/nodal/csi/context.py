"""What every part of the import needs: the joints, the materials, what makes mass, and the assembly."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from shm.bridges.nodal.assembly import Assembly
from shm.bridges.nodal.csi.axes import Axes
from shm.bridges.nodal.system import member_scale
from shm.errors import InputError
from shm.readers.models.csi_text import CsiText, Row
from shm.records import Floats
from shm.units import GRAVITY, INCH

#: The members that stand for what has no section.
SPRINGS, ADDED_MASS = "springs", "added_mass"
_MERGE_TOLERANCE = 0.1 * INCH  # the program's default
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Material:
    modulus: float
    shear_modulus: float
    poisson: float
    density: float
    unit_weight: float
    is_isotropic: bool


def look_up(row: Row, key: str, known: Mapping[str, _Value], what: str) -> _Value:
    if row[key] not in known:
        raise row.error(
            f"{what} {row[key]} is not defined", "Export the model's definition with all its tables."
        )
    return known[row[key]]


class Context:
    def __init__(self, text: CsiText, refinement: int) -> None:
        self.text, self.refinement = text, refinement
        joints = text.by("JOINT COORDINATES", "Joint")
        if not joints:
            remedy = (
                "Export all its tables. In CSiBridge, update the structural model from the bridge object "
                "first."
            )
            raise InputError("there are no joints", remedy, file=text.file, place='table "JOINT COORDINATES"')
        self.axes = Axes(text, joints)
        self.assembly = Assembly(
            {name: node for node, name in enumerate(joints)}, np.array(list(self.axes.points.values()))
        )
        self.joint_axes = {self.assembly.names[name]: axes for name, axes in self.axes.of_joints().items()}
        self.merge_numbers = {
            self.node(row): row.number("MergeNumber") for row in text.rows("JOINT MERGE NUMBER ASSIGNMENTS")
        }
        preferences = text.rows("PREFERENCES - DIMENSIONAL")
        self.tolerance = (
            preferences[0].size("MergeTol", _MERGE_TOLERANCE, length=1) if preferences else _MERGE_TOLERANCE
        )
        #: Those with stiffness, and those with mass, in order.
        self.members: dict[str, None] = {}
        self.mass_members: dict[str, None] = {}
        #: The nodes of each frame and area, by its kind and name.
        self.object_nodes: dict[tuple[str, str], list[int]] = {}
        #: For a node that an area's mesh adds, the corners whose common supports and constraints it takes.
        self.inherits: dict[int, list[int]] = {}
        self.heavy_nodes: set[int] = set()
        self._materials: dict[str, Material] = {}
        self._material_rows = text.grouped("MATERIAL PROPERTIES 02 - BASIC MECHANICAL PROPERTIES", "Material")
        self._material_kinds = text.by("MATERIAL PROPERTIES 01 - GENERAL", "Material")
        self._read_mass_source()

    def node(self, row: Row, key: str = "Joint") -> int:
        return look_up(row, key, self.assembly.names, "joint")

    def warn(self, text: str) -> None:
        self.assembly.warnings.append(text)

    def material(self, row: Row, key: str = "Material") -> Material:
        if (name := row[key]) not in self._materials:
            first, *others = look_up(row, key, self._material_rows, "material")
            if others:
                raise others[0].unsupported(f"the dependence of {name} on temperature")
            modulus, poisson = first.size("E1", force=1, length=-2), first.number("U12", 0.0)
            weight = first.size("UnitWeight", 0.0, force=1, length=-3)
            kind = self._material_kinds[name].word("SymType") if name in self._material_kinds else ""
            self._materials[name] = Material(
                modulus,
                first.size("G12", modulus / (2 + 2 * poisson), force=1, length=-2),
                poisson,
                first.size(
                    "UnitMass", weight / GRAVITY if "UnitWeight" in first else None, force=1, length=-4
                ),
                weight,
                kind not in ("orthotropic", "anisotropic"),
            )
        return self._materials[name]

    def _read_mass_source(self) -> None:
        sources: dict[str, list[Row]] = {}
        for row in self.text.rows("MASS SOURCE"):
            sources.setdefault(row.get("MassSource"), []).append(row)
        self.has_own_mass = self.has_added_mass = True
        patterns: list[Row] = []
        if sources:
            rows = next(
                (rows for rows in sources.values() if rows[0].is_yes("IsDefault")),
                next(iter(sources.values())),
            )
            self.has_own_mass, self.has_added_mass = (
                rows[0].is_yes("Elements", True),
                rows[0].is_yes("Masses", True),
            )
            patterns = rows if rows[0].is_yes("Loads") else []
            if len(sources) > 1:
                self.warn(
                    f"Of the model's {len(sources)} mass sources the default, {rows[0]['MassSource']}, "
                    "is used."
                )
        for old in self.text.rows("MASSES 1 - MASS SOURCE"):  # before version 16
            self.has_own_mass = self.has_added_mass = old.word("MassFrom") != "loads"
            if old.word("MassFrom") != "elements":
                patterns = [old, *self.text.rows("MASSES 2 - MASS FROM LOADS")]
        for row in patterns:
            if "Multiplier" in row and "LoadPat" not in row:  # before version 12, patterns were cases
                raise row.unsupported("mass from a load that is not named by LoadPat", "Export it anew")
        #: The mass that 1 N of each load pattern makes.
        self.mass_patterns = {
            row["LoadPat"]: row.number("Multiplier") / GRAVITY for row in patterns if "LoadPat" in row
        }
        defined = self.text.by("LOAD PATTERN DEFINITIONS", "LoadPat")
        self.weight_to_mass = sum(
            self.mass_patterns[row["LoadPat"]]
            * look_up(row, "LoadPat", defined, "load pattern").number("SelfWtMult", 0.0)
            for row in patterns
            if "LoadPat" in row
        )
        if self.has_own_mass and self.weight_to_mass:
            self.warn(
                "The mass source counts the elements' own mass twice: directly, and as self-weight in "
                "a load pattern."
            )

    def own_mass(self, mass: float, weight: float) -> float:
        return self.has_own_mass * mass + self.weight_to_mass * weight

    def loads_as_mass(self, table: str) -> Iterator[tuple[Row, float]]:
        """The loads that make mass, each with the mass of 1 N."""
        for row in self.text.rows(table) if self.mass_patterns else ():
            if row.get("LoadPat") in self.mass_patterns:
                yield row, self.mass_patterns[row["LoadPat"]]

    def downward(self, row: Row, local: Floats) -> float:
        """The share of a load that acts downward, from its direction."""
        if (direction := row.word("Dir")) == "gravity":
            return 1.0
        if direction not in ("x", "y", "z", "1", "2", "3"):
            raise row.unsupported(f"mass from a load in the direction '{row['Dir']}'")
        axes = local if direction.isdigit() else self.axes.system(row, "CoordSys")
        return -float(axes["xyz123".index(direction) % 3, 2])

    def add_stiffness(self, member: str, nodes: Any, blocks: Floats, *, is_ground: bool = False) -> None:
        self.members[member] = None
        self.assembly.add_stiffness(
            member, member_scale(member, "stiffness_factor"), nodes, blocks, is_ground=is_ground
        )

    def add_mass(self, member: str, nodes: Any, blocks: Floats) -> None:
        """`blocks` is a 6 by 6 matrix for each node, or a mass for each that only translates."""
        if np.any(blocks):
            self.mass_members[member] = None
            self.heavy_nodes.update(np.ravel(nodes).tolist())
            scale = member_scale(member, "mass_factor")
            if np.ndim(blocks) == 3:
                self.assembly.add_mass(member, scale, np.reshape(nodes, (-1, 1)), blocks)
            else:
                self.assembly.add_lumps(member, scale, nodes, blocks)

    def add_bed(
        self, row: Row, nodes: Any, shares: Floats, local: Floats, normal: Floats | None = None
    ) -> None:
        """Springs to the ground along a frame, or on the face of an area that has this normal.

        `shares` is the length or area of each node.
        """
        if row.word("Type", "simple") != "simple":
            raise row.unsupported(
                "a spring that is defined by a link property", "Use simple springs or one-joint links"
            )
        kind = row.word("Dir1Type", "object axes")
        if "vector" in kind:
            direction = np.array([row.number(f"Vec{axis}") for axis in "XYZ"]) @ self.axes.system(
                row, "CoordSys", local
            )
        elif "normal" in kind and normal is not None:
            direction = normal
        elif "object" in kind and row["Dir"].lstrip("+-") in ("1", "2", "3"):
            direction = local[int(row["Dir"].lstrip("+-")) - 1]
        else:
            raise row.unsupported(f"a spring in the direction '{row.get('Dir1Type')}'")
        if "only" in row.word("SimpleType"):
            self.warn(
                "Springs that act only in compression or tension act both ways here, as in any linear "
                "analysis."
            )
        along = np.append(direction / np.linalg.norm(direction), np.zeros(3))
        blocks = (
            row.size("Stiffness", force=1, length=-2 if normal is None else -3)
            * np.ravel(shares)[:, None, None]
            * np.outer(along, along)
        )
        self.add_stiffness(SPRINGS, np.reshape(nodes, (-1, 1)), blocks, is_ground=True)
