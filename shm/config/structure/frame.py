"""`type = "frame"`: any structure of bars, beams, shells, springs and links."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from shm.config.base import NOT_NEGATIVE, POSITIVE, Label, Length, Mass, Stiffness, Table, Unit
from shm.config.structure.nodal import DIRECTIONS, Directions, NodalStructure
from shm.config.structure.parts import Member, Modulus, Restraint
from shm.errors import InputError

_Area = Annotated[float, POSITIVE, Unit("m^2")]
_SecondMoment = Annotated[float, POSITIVE, Unit("m^4")]
Kind = Literal["bar", "beam", "shell", "spring", "rigid link"]
_BAR_KEYS = {"modulus", "poisson", "density", "area", "pinned", "added_mass_per_length"}
_BENDING_KEYS = ("second_moment", "lateral_second_moment", "torsion_constant")
#: Of each kind of member: the keys that it needs, and those that it may have.
_KEYS: dict[Kind, tuple[tuple[str, ...], set[str]]] = {
    "bar": (("modulus", "density", "area"), {*_BAR_KEYS, *_BENDING_KEYS}),
    "beam": (
        ("modulus", "density", "area", *_BENDING_KEYS),
        {*_BAR_KEYS, *_BENDING_KEYS, "shear_area", "lateral_shear_area", "angle"},
    ),
    "shell": (("modulus", "density"), {"modulus", "poisson", "density", "thickness", "added_mass_per_area"}),
    "spring": ((), {"stiffness", "spring"}),
    "rigid link": ((), {"rigid"}),
}


class Spring(Table):
    """Stiffnesses along and about the model's axes. `inf` is rigid."""

    #: Stiffness along and about the model's axes. `inf` is rigid.
    ux: Stiffness = 0.0
    uy: Stiffness = 0.0
    uz: Stiffness = 0.0
    rx: Restraint = 0.0
    ry: Restraint = 0.0
    rz: Restraint = 0.0

    @property
    def rigid_directions(self) -> tuple[bool, ...]:
        return tuple(math.isinf(getattr(self, name)) for name in DIRECTIONS)


#: A member is a beam, unless its keys make it a bar, shell, spring or link.
class FrameMember(Member):
    """The elements that name it. Its keys say what kind they are."""

    #: Bars, beams and shells need `modulus` and `density`. Bars and beams also need `area`.
    modulus: Modulus | None = None
    poisson: Annotated[float, Field(ge=0, lt=0.5), Unit("")] = 0.3
    density: Annotated[float, NOT_NEGATIVE, Unit("kg/m^3")] | None = None
    area: _Area | None = None
    #: True makes a bar.
    pinned: bool = False
    #: Required for beams. `second_moment` is for bending in the vertical plane (for columns, the x–z plane).
    second_moment: _SecondMoment | None = None
    lateral_second_moment: _SecondMoment | None = None
    torsion_constant: _SecondMoment | None = None
    #: Add shear deformation.
    shear_area: _Area | None = None
    lateral_shear_area: _Area | None = None
    #: Rotates the section about the i–j axis (right-hand rule).
    angle: Annotated[float, Unit("rad")] = 0.0
    #: On bars and beams.
    added_mass_per_length: Annotated[float, NOT_NEGATIVE, Unit("kg/m")] = 0.0
    #: A thickness makes a shell, of three or four nodes.
    thickness: Length | None = None
    added_mass_per_area: Annotated[float, NOT_NEGATIVE, Unit("kg/m^2")] = 0.0
    #: Makes an axial spring.
    stiffness: Annotated[float, POSITIVE, Unit("N/m")] | None = None
    #: Makes a spring between coincident nodes.
    spring: Spring | None = None
    #: True makes a rigid link.
    rigid: bool = False

    @property
    def kind(self) -> Kind:
        if self.rigid:
            return "rigid link"
        if self.stiffness is not None or self.spring is not None:
            return "spring"
        return "shell" if self.thickness is not None else "bar" if self.pinned else "beam"

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        needed, allowed = _KEYS[self.kind]
        for key in sorted(self.model_fields_set - allowed - {"stiffness_factor", "mass_factor"}):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"this has no effect on a {self.kind}", "Remove the key.", place=key)
        for key in needed:
            if getattr(self, key) is None:
                remedy = "Add it, or write pinned = true for a bar." if key in _BENDING_KEYS else "Add it."
                raise InputError(f"a {self.kind} needs this key", remedy, place=key)
        if abs(self.angle) > 2 * math.pi:
            raise InputError("a number with no unit is in radians", 'Write it as "90 deg".', place="angle")
        return self


class Frame(NodalStructure):
    type: Literal["frame"] = "frame"
    #: A file with columns node, x, y, z.
    nodes: str
    #: A file with columns element, i, j, member. Shells add k, l. An optional hinges column (i, j or both)
    #: releases beam ends.
    elements: str

    members: dict[str, FrameMember] = Field(min_length=1)
    #: Fixed directions by node: `{1 = "ux uz"}`. The node `all` means every node.
    restraints: dict[Label, Directions] = Field(default_factory=dict)
    #: A spring from node NAME to the ground.
    springs: dict[Label, Spring] = Field(default_factory=dict)
    #: Masses in kg, by node.
    point_masses: dict[Label, Mass] = Field(default_factory=dict)
    #: Lumps beams' mass at their ends, as SAP2000 does.
    # In translation only. Bars and shells always have lumped mass.
    lumped_mass: bool = False
    #: Elements per beam.
    divisions: Annotated[int, Field(ge=1, le=16, strict=True)] = 1

    @property
    def files(self) -> list[str]:
        return [self.nodes, self.elements]

    @property
    def fixed_keys(self) -> tuple[Any, ...]:
        members = [
            (
                name,
                member.kind,
                member.angle,
                member.poisson if member.thickness else None,
                (member.stiffness is None, member.shear_area is None, member.lateral_shear_area is None),
                member.spring and member.spring.rigid_directions,
            )
            for name, member in self.members.items()
        ]
        springs = [(node, spring.rigid_directions) for node, spring in self.springs.items()]
        return (
            self.deck,
            self.lumped_mass,
            self.divisions,
            *members,
            *springs,
            *self.restraints.items(),
            *self.point_masses,
        )
