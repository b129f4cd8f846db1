"""`type = "cable_stayed"`: a deck that hangs from pylons."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from shm.config.base import NOT_NEGATIVE, POSITIVE, Factor, Force, Length, Table, Unit
from shm.config.structure.cellular import Box
from shm.config.structure.checks import MOST_MEMBERS, check_haunch, refuse_support_key
from shm.config.structure.parts import (
    Count,
    Deck,
    Modulus,
    form_of,
    require_members,
)
from shm.config.structure.sections import Density, Poisson, Spine
from shm.errors import InputError

Area = Annotated[float, POSITIVE, Unit("m^2")]
SecondMoment = Annotated[float, POSITIVE, Unit("m^4")]


class PylonMember(Table):
    #: `second_moment` is for a leg bending along the bridge, or a cross beam bending vertically. It is the
    #: default for `lateral_second_moment`.
    area: Area
    second_moment: SecondMoment
    lateral_second_moment: SecondMoment | None = None
    torsion_constant: SecondMoment


#: Pylons `P1`, `P2`, ... have one fixed-base leg in each plane of stays.
class Pylon(PylonMember):
    """Every pylon: a leg in each plane of stays, built in at its foot."""

    #: The supports with pylons, counted from 1. Default: all inner ones.
    # Other inner supports are plain piers.
    at_supports: tuple[Count, ...] | None = None
    #: A leg's heights and material.
    height_above_deck: Length
    height_below_deck: Length
    modulus: Modulus
    poisson: Poisson = 0.2
    density: Density = 2400.0
    #: Joins the legs at top and deck.
    cross_beam: PylonMember | None = None


#: Stays are `S1L`, `S1R`, `S2L`, ... along the deck, or `S1`, `S2`, ... in one plane.
class Stays(Table):
    #: The pattern:
    layout: Literal["fan", "harp"] = "fan"
    #: Stays on each side of a pylon, in each of `1` or `2` planes.
    # A single plane lies on the centreline.
    count: Count
    planes: Literal[1, 2] = 2
    #: Between deck anchors. By default they fill the spans.
    spacing: Length | None = None
    #: The height over which a fan's anchors spread.
    anchorage_height: Annotated[float, NOT_NEGATIVE, Unit("m")] = 0.0
    #: One value, or one per anchor along the deck.
    area: Annotated[
        Annotated[Area, Tag("number")] | Annotated[tuple[Area, ...], Tag("list")], Discriminator(form_of)
    ]
    #: The density is total mass, including sheath, per steel volume.
    modulus: Modulus = 195e9
    density: Density = 7850.0
    #: Multiplies every stay's stretch, raising or lowering the deck.
    # At 1, the stays hold the deck's profile.
    pretension_factor: Factor = 1.0


class Stay(Table):
    """One stay that differs from the rest."""

    #: Multiplies one stay's stiffness.
    stiffness_factor: Factor = 1.0
    #: Its dead-load tension at the deck, or the ratio to the tension that holds the deck level.
    # The other stays take up the difference.
    tension: Force | None = None
    tension_factor: Factor | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tension is not None and self.tension_factor is not None:
            raise InputError("the tension is given twice", "Keep either tension or tension_factor.")
        return self


class StayedSpine(Spine):
    #: Required without a slab or box section, as are `rotary_mass` and the axial, lateral and torsional
    #: rigidities.
    width: Length | None = None

    @model_validator(mode="after")
    def _check_spine(self) -> Self:
        if not self.has_solid_section:
            self.require("width", "axial_rigidity", "lateral_rigidity", "torsional_rigidity", "rotary_mass")
        return self


class CableStayed(Deck):
    type: Literal["cable_stayed"]
    radius: ClassVar[None] = None
    #: The deck as one line.
    deck: StayedSpine | None = None
    #: Or the deck as shells.
    box: Box | None = None

    pylon: Pylon
    stays: Stays
    members: dict[str, Stay] = Field(default_factory=dict)

    @property
    def pylon_supports(self) -> list[int]:
        """Counted from 0."""
        given = self.pylon.at_supports
        return list(range(1, len(self.spans))) if given is None else sorted({number - 1 for number in given})

    @property
    def anchor_count(self) -> int:
        return 2 * self.stays.count * len(self.pylon_supports)

    @property
    def stay_names(self) -> list[str]:
        """In order along the deck, with L and R for the left and right planes."""
        sides = ("L", "R") if self.stays.planes == 2 else ("",)
        return [f"S{number}{side}" for number in range(1, self.anchor_count + 1) for side in sides]

    @property
    def member_names(self) -> list[str]:
        return self.box.web_names if self.box else []

    @model_validator(mode="after")
    def _check_stayed(self) -> Self:
        if (self.deck is None) == (self.box is None):
            remedy = "Give either [structure.deck] for a spine, or [structure.box] for shells."
            raise InputError("the bridge needs one deck", remedy)
        pylons = self.pylon_supports
        if not pylons or pylons[0] < 1 or pylons[-1] >= len(self.spans):
            remedy = "Give two spans or more, and put pylons only on supports between them."
            raise InputError("a pylon must stand between two spans", remedy, place="pylon")
        if self.anchor_count > MOST_MEMBERS // 4:
            cause = f"there are {self.anchor_count} anchors, and the most is {MOST_MEMBERS // 4}"
            raise InputError(cause, "Count the stays on one side of one pylon.", place="stays.count")
        if isinstance(self.stays.area, tuple) and len(self.stays.area) != self.anchor_count:
            cause = f"there are {len(self.stays.area)} areas for {self.anchor_count} anchors"
            raise InputError(cause, "Give one number, or one for each anchor.", place="stays.area")
        if self.stays.anchorage_height >= self.pylon.height_above_deck:
            cause = "the lowest stay would meet the pylon at or below the deck"
            raise InputError(cause, "Make it less than height_above_deck.", place="stays.anchorage_height")
        require_members(self.members, self.stay_names, "members")
        refuse_support_key(self, "torsional_stiffness", "the deck has a bearing on either side")
        if self.box:
            self.box.check_diaphragms(self.length, "box.diaphragms")
        if self.deck:
            check_haunch(self, self.deck, "deck.")
        return self
