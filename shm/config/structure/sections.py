"""Girders: their rigidities as numbers, or their sections by dimensions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from shm.config.base import POSITIVE, Factor, Force, Length, Table, Unit
from shm.config.structure.parts import Cells, Count, LineMass, Modulus, Rigidity
from shm.errors import InputError

Poisson = Annotated[float, Field(ge=0, lt=0.5), Unit("")]
Density = Annotated[float, POSITIVE, Unit("kg/m^3")]


class Material(Table):
    #: Elastic constants and density.
    modulus: Modulus
    poisson: Poisson
    density: Density

    @property
    def shear_modulus(self) -> float:
        return self.modulus / (2 + 2 * self.poisson)


class Steel(Material):
    modulus: Modulus = 200e9
    poisson: Poisson = 0.3
    density: Density = 7850.0


class Concrete(Material):
    poisson: Poisson = 0.2
    density: Density = 2400.0


def require_room(room: float, needed: float, parts: str, key: str) -> None:
    if needed >= room:
        cause = f"{room:g} m leaves no room between the {parts}, which take {needed:g} m"
        raise InputError(cause, "Check the dimensions and their units.", place=key)


class SlabSection(Table):
    type: Literal["slab"]
    #: The solid slab's dimensions.
    width: Length
    depth: Length
    #: Its material.
    concrete: Concrete


class BoxSection(Table):
    """A box with upright webs, of the one material that is given."""

    type: Literal["box"]
    #: Outer dimensions and plate thicknesses. Webs are upright.
    width: Length
    bottom_width: Length
    depth: Length
    cells: Cells = 1
    top_thickness: Length
    bottom_thickness: Length
    web_thickness: Length
    #: Give one material.
    concrete: Concrete | None = None
    steel: Steel | None = None

    @property
    def material(self) -> Material:
        return self.concrete or self.steel or Steel()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.concrete is None) == (self.steel is None):
            raise InputError("a box section has one material", "Give either concrete or steel.")
        require_room(self.depth, self.top_thickness + self.bottom_thickness, "flanges", "depth")
        require_room(self.bottom_width, (self.cells + 1) * self.web_thickness, "webs", "bottom_width")
        if self.bottom_width > self.width:
            raise InputError("the box is wider than its top", "Check both widths.", place="bottom_width")
        return self


#: Steel I-girders under a slab.
class CompositeSection(Table):
    """Steel I-girders of this depth, each acting with `slab_width` of the slab on top of it."""

    type: Literal["composite_girder"]
    #: The number of girders.
    count: Count = 1
    #: One steel girder's dimensions.
    depth: Length
    web_thickness: Length
    top_flange_width: Length
    top_flange_thickness: Length
    bottom_flange_width: Length
    bottom_flange_thickness: Length
    #: The slab acting with one girder.
    slab_width: Length
    slab_thickness: Length
    #: The materials.
    concrete: Concrete
    steel: Steel = Field(default_factory=lambda: Steel())

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_room(self.depth, self.top_flange_thickness + self.bottom_flange_thickness, "flanges", "depth")
        return self


Section = Annotated[SlabSection | BoxSection | CompositeSection, Field(discriminator="type")]


#: A depth that grows as a parabola towards each pier, or each end of a single span.
class Haunch(Table):
    """A depth that grows as a parabola over `length` towards each pier, or each end of a single span.

    At the pier it is `depth` where there is a section; elsewhere give the two ratios to midspan.
    """

    #: The depth grows parabolically over this length towards each pier, or each end of a single span.
    length: Length
    #: The section's depth at the pier, or else ratios of pier to midspan.
    # With ratios, stiffness follows the cube of the depth.
    depth: Length | None = None
    stiffness_ratio: Factor | None = None
    mass_ratio: Factor | None = None


#: Numbers given here override the section's.
class Girder(Table):
    """A number that is given takes the place of the section's."""

    #: Required without a `section`.
    flexural_rigidity: Rigidity | None = None
    mass_per_length: LineMass | None = None
    #: A beam twists if it has both, or a slab or box section. Only then does y matter.
    torsional_rigidity: Rigidity | None = None
    rotary_mass: Annotated[float, POSITIVE, Unit("kg m^2/m")] | None = None
    #: G times the shear area. Default: no shear deformation.
    shear_rigidity: Force | None = None
    #: Converts strain to stress.
    modulus: Modulus | None = None
    #: Gives the properties from dimensions: uncracked, fully composite, without shear lag.
    section: Section | None = None

    haunch: Haunch | None = None

    @property
    def has_solid_section(self) -> bool:
        """Whether the section's dimensions settle how it twists and bends sideways."""
        return isinstance(self.section, SlabSection | BoxSection)

    def require(self, *keys: str, why: str = "this key is missing", or_section: bool = True) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise InputError(why, "Add it, or a section." if or_section else "Add it.", place=key)

    @model_validator(mode="after")
    def _check_girder(self) -> Self:
        if self.section is None:
            self.require("flexural_rigidity", "mass_per_length")
        if (haunch := self.haunch) is None:
            return self
        by_ratios = haunch.stiffness_ratio is not None
        if by_ratios == (haunch.depth is not None) or (haunch.mass_ratio and not by_ratios):
            remedy = "Give either depth, or stiffness_ratio and mass_ratio."
            raise InputError("the haunch needs one size at the pier", remedy, place="haunch")
        if haunch.depth is not None and (self.section is None or haunch.depth < self.section.depth):
            remedy = "Give a section no deeper than this, or use stiffness_ratio."
            raise InputError("a haunch's depth needs a section to deepen", remedy, place="haunch.depth")
        return self


class Spine(Girder):
    """A whole deck as one line."""

    #: Default: the section's, or nearly rigid. A beam uses it only with piers or `lateral_rigidity`.
    axial_rigidity: Force | None = None
    #: Lets a beam move sideways.
    lateral_rigidity: Rigidity | None = None
