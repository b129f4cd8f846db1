"""`type = "beam"`: one girder line, straight or curved."""

from typing import Literal, Self

from pydantic import model_validator

from shm.config.base import Force, Length, Position, Table
from shm.config.structure.checks import check_curve, check_haunch, refuse_support_key
from shm.config.structure.parts import Deck, LineMass, Rigidity
from shm.config.structure.sections import Spine
from shm.errors import InputError


class Piers(Table):
    """Columns built into the deck at every inner support, and into the ground."""

    #: A column at every inner support, fixed to deck and ground. Lateral rigidity defaults to flexural, and
    #: axial to rigid. For sway, set `supports.longitudinal_stiffness = 0`.
    height: Length
    flexural_rigidity: Rigidity
    lateral_rigidity: Rigidity | None = None
    axial_rigidity: Force | None = None
    mass_per_length: LineMass


class Beam(Deck, Spine):
    type: Literal["beam"] = "beam"
    #: A horizontal curve, turning right if positive. The beam must be able to twist.
    radius: Position | None = None

    piers: Piers | None = None

    @property
    def twists(self) -> bool:
        return self.torsional_rigidity is not None or self.has_solid_section

    @property
    def only_bends(self) -> bool:
        """Whether it is a plain Euler-Bernoulli beam in one plane."""
        return not (self.twists or self.piers or self.shear_rigidity or self.lateral_rigidity)

    @property
    def _supports_needed(self) -> int:
        return 1 if self.piers else super()._supports_needed

    @model_validator(mode="after")
    def _check_beam(self) -> Self:
        wants_twist = self.radius is not None or self.torsional_rigidity or self.rotary_mass
        if wants_twist and not self.has_solid_section:
            why = "a beam that curves or twists needs this key"
            self.require("torsional_rigidity", "rotary_mass", why=why, or_section=self.section is None)
        if self.piers and len(self.spans) < 2:
            raise InputError("a single span has no piers", "Remove the table.", place="piers")
        if not self.twists:
            refuse_support_key(self, "torsional_stiffness", "the beam has no torsional_rigidity")
        if not (self.piers or self.lateral_rigidity):
            refuse_support_key(self, "longitudinal_stiffness", "the beam has no piers or lateral_rigidity")
        check_curve(self, self.radius, 0.0)
        check_haunch(self, self, "")
        return self
