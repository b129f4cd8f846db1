"""`type = "grillage"`: girders or planks side by side."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from shm.config.base import NOT_NEGATIVE, POSITIVE, Force, Length, Table, Unit
from shm.config.structure.checks import MOST_MEMBERS, check_haunch, refuse_support_key
from shm.config.structure.parts import Deck, Member, Modulus, Rigidity, require_members
from shm.config.structure.sections import CompositeSection, Girder, Poisson
from shm.errors import InputError

_MOST_SKEW = math.radians(65)


class Slab(Table):
    """The slab that joins the girders. Its mass and its part in their bending are in the girders' own."""

    #: The slab joining the girders. A composite section supplies its own.
    thickness: Length
    modulus: Modulus
    poisson: Poisson = 0.2


class ShearKeys(Table):
    """The joints between planks, per length of joint. Without rotational stiffness they are hinges."""

    #: Joints between planks, per length of joint, hinged by default. Planks need torsional rigidity.
    stiffness: Annotated[float, POSITIVE, Unit("N/m^2", may_be_infinite=True)] = math.inf
    rotational_stiffness: Annotated[float, NOT_NEGATIVE, Unit("N m/m/rad", may_be_infinite=True)] = 0.0


class CrossFrames(Table):
    """Square to the girders, `count` in each span, and one along every line of supports."""

    #: `count` in each span, square to the girders, plus one along every support line. Their mass belongs in
    #: `added_mass_per_length`.
    count: Annotated[int, Field(ge=0, le=MOST_MEMBERS, strict=True)]
    flexural_rigidity: Rigidity
    shear_rigidity: Force | None = None


class Grillage(Deck):
    type: Literal["grillage"]
    radius: ClassVar[None] = None
    #: Equal girders or planks, named `G1`, `G2`, ... from the left, facing +x.
    girders: Annotated[int, Field(ge=2, le=MOST_MEMBERS, strict=True)]
    girder_spacing: Length
    #: Default: `girders` times `girder_spacing`.
    deck_width: Length | None = None
    #: Up to 65° from square, positive if the left side lies ahead. Each girder's x starts at its own support.
    skew: Annotated[float, Unit("rad")] = 0.0
    #: One girder with its strip of slab. Omit the slab's torsion, which is added.
    girder: Girder

    slab: Slab | None = None
    shear_keys: ShearKeys | None = None
    cross_frames: CrossFrames | None = None
    #: A girder that differs.
    members: dict[str, Member] = Field(default_factory=dict)

    @property
    def width(self) -> float:
        return self.deck_width or self.girders * self.girder_spacing

    @property
    def member_names(self) -> list[str]:
        return [f"G{number}" for number in range(1, self.girders + 1)]

    @model_validator(mode="after")
    def _check_grillage(self) -> Self:
        require_members(self.members, self.member_names, "members")
        if abs(self.skew) > _MOST_SKEW:
            cause = f"the skew is {math.degrees(self.skew):.0f} degrees, and the most is 65"
            raise InputError(cause, 'A plain number is in radians: write "30 deg".', place="skew")
        if self.girder_spacing * abs(math.tan(self.skew)) > min(self.spans) / 2:
            cause = "at this skew, neighbouring girders lie side by side for less than half a span"
            raise InputError(cause, "Check skew, girder_spacing and spans.", place="skew")
        if self.width < (self.girders - 1) * self.girder_spacing * (1 - 1e-9):
            cause = f"girders G1 and G{self.girders} lie outside the {self.width:g} m deck"
            raise InputError(cause, "Check girders, girder_spacing and deck_width.", place="deck_width")
        section = self.girder.section
        is_composite = isinstance(section, CompositeSection)
        if not (self.slab or self.shear_keys or is_composite):
            raise InputError("nothing joins the girders", "Add [structure.slab], or [structure.shear_keys].")
        if isinstance(section, CompositeSection) and section.count != 1:
            remedy = "Remove count: girders says how many there are."
            raise InputError("this section is of one girder", remedy, place="girder.section.count")
        if self.shear_keys and section is None and self.girder.torsional_rigidity is None:
            cause = "planks share load by twisting, so this key is needed"
            raise InputError(cause, "Add it, or a section.", place="girder.torsional_rigidity")
        refuse_support_key(self, "torsional_stiffness", "the deck holds the girders upright")
        refuse_support_key(self, "longitudinal_stiffness", "a grillage does not move in its plane")
        check_haunch(self, self.girder, "girder.")
        return self
