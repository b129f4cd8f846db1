"""`type = "cellular"`: a multi-cell box, to be meshed with shells."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from shm.config.base import Length, Position, Table
from shm.config.structure.checks import check_curve, refuse_support_key
from shm.config.structure.parts import Cells, Deck, Member, require_members
from shm.config.structure.sections import (
    Concrete,
    Material,
    Steel,
    require_room,
)
from shm.errors import InputError


#: A multi-cell box of shells. Webs are `W1`, `W2`, ... from the left.
class Box(Table):
    """A slab on upright webs and a bottom flange. `steel_depth` is the depth below the slab."""

    #: `composite` (concrete slab on steel cells), `steel` or `concrete`.
    material: Literal["composite", "steel", "concrete"] = "composite"
    #: Cells are measured between web centres. The overhangs are equal.
    deck_width: Length
    cells: Cells
    cell_width: Length
    #: The depth below the slab, whatever the material.
    steel_depth: Length
    #: Plate thicknesses.
    slab_thickness: Length
    web_thickness: Length
    bottom_flange_thickness: Length
    #: An optional flange on each web and diaphragm.
    top_flange_width: Length | None = None
    top_flange_thickness: Length | None = None
    #: X-bracings per span, and the side of their solid square bars.
    # They are evenly spaced, and have top chords.
    cross_bracings: Annotated[int, Field(ge=0, strict=True)] = 0
    bracing_size: Length = 0.1
    #: The x of solid diaphragms between supports. Default thickness: the webs'.
    # Every support has one already.
    diaphragms: tuple[Position, ...] = ()
    diaphragm_thickness: Length | None = None
    #: Represents stiffeners: steel plates bend as if at least this thick.
    # Their mass and area do not change.
    stiffened_thickness: Length | None = None
    #: `concrete` is required unless all is steel.
    concrete: Concrete | None = None
    steel: Steel = Field(default_factory=lambda: Steel())

    @property
    def slab_material(self) -> Material:
        return self.steel if self.material == "steel" or self.concrete is None else self.concrete

    @property
    def cell_material(self) -> Material:
        return self.slab_material if self.material == "concrete" else self.steel

    @property
    def web_names(self) -> list[str]:
        return [f"W{number}" for number in range(1, self.cells + 2)]

    def check_diaphragms(self, length: float, place: str = "diaphragms") -> None:
        for x in self.diaphragms:
            if not 0 <= x <= length:
                cause = f"the diaphragm at {x:g} m is off the {length:g} m deck"
                raise InputError(cause, "Measure from the first support.", place=place)

    @model_validator(mode="after")
    def _check_box(self) -> Self:
        if self.material != "steel" and self.concrete is None:
            remedy = 'Add concrete = { modulus = "30 GPa" }, or material = "steel" for an all-steel box.'
            raise InputError("this key is missing", remedy, place="concrete")
        if self.cells * self.cell_width > self.deck_width * 1.001:
            raise InputError(
                f"{self.cells} cells of {self.cell_width:g} m are wider than the {self.deck_width:g} m slab",
                "Check cells, cell_width and deck_width.",
                place="cell_width",
            )
        if (self.top_flange_width is None) != (self.top_flange_thickness is None):
            remedy = "Give both top_flange_width and top_flange_thickness, or neither."
            raise InputError("the top flange has only one dimension", remedy, place="top_flange_width")
        flanges = self.bottom_flange_thickness + (self.top_flange_thickness or 0)
        require_room(self.steel_depth, flanges, "flanges", "steel_depth")
        require_room(self.cell_width, self.web_thickness, "webs", "web_thickness")
        require_room(self.cell_width, self.top_flange_width or 0, "top flanges", "top_flange_width")
        if self.slab_thickness >= self.cell_width:
            cause = f"the slab is {self.slab_thickness:g} m thick, more than a cell is wide"
            raise InputError(cause, "Check its unit: a plain number is in metres.", place="slab_thickness")
        return self


class Cellular(Deck, Box):
    type: Literal["cellular"]
    #: A horizontal curve, turning right if positive.
    # `W1` is then the outer web.
    radius: Position | None = None
    #: A web that differs, with its top flange.
    members: dict[str, Member] = Field(default_factory=dict)

    @property
    def member_names(self) -> list[str]:
        return self.web_names

    @model_validator(mode="after")
    def _check_cellular(self) -> Self:
        require_members(self.members, self.member_names, "members")
        check_curve(self, self.radius, self.deck_width)
        self.check_diaphragms(self.length)
        refuse_support_key(self, "torsional_stiffness", "every web has its own bearing")
        if self.steel_depth > max(self.spans):
            cause = f"the webs are {self.steel_depth:g} m deep, more than the span is long"
            raise InputError(cause, "Check the units: a plain number is in metres.", place="steel_depth")
        return self
