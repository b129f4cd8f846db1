"""The `[rating]` tables: what the engineer knows of each section that is rated."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from shm.config.base import NOT_NEGATIVE, POSITIVE, Factor, Table, Unit
from shm.errors import InputError
from shm.units import to_si

#: Moments. Those of a section that is named after a reaction sensor are forces.
EFFECT_KEYS = ("capacity", "dead_load", "wearing_surface", "permanent_load")
Effect = Annotated[float, Unit("N m")]
Reduction = Annotated[float, Field(gt=0, le=1), Unit("")]
LoadFactor = Annotated[float, Field(ge=1, le=3), Unit("")]
#: The Manual's dynamic allowance on axles.
USUAL_ALLOWANCE = 0.33
#: A gauge under a test truck reads some hundreds of microstrain. Over 1 % is a number that lost its unit.
_MOST_STRAIN = 0.01
#: No deck has more lanes, so a greater distribution factor is a percentage.
_MOST_LANES = 12


#: NAME is a `moment` sensor, or a `reaction` sensor (effects are then forces). Effects are one girder's,
#: unfactored.
class RatedSection(Table):
    """Effects are one girder's and unfactored. The defaults are those of the Manual for Bridge Evaluation."""

    #: The nominal resistance Rn, and the effects DC, DW and P. P reduces the rating if it has the capacity's
    #: sign.
    capacity: Effect
    dead_load: Effect
    wearing_surface: Effect = 0.0
    permanent_load: Effect = 0.0
    #: The lanes carried, including multiple presence; or `aashto_inner`, `aashto_outer` or `measured`.
    #: Default: the model's.
    distribution: float | Literal["aashto_inner", "aashto_outer", "measured"] | None = None
    #: Applies multiple presence to the model's distribution.
    # 1.2 for one lane, 1.0 for two, and so on.
    multiple_presence: bool = True

    #: φ, φc and φs. φcφs is taken as at least 0.85.
    resistance_factor: Reduction = 1.0
    condition_factor: Reduction = 1.0
    system_factor: Reduction = 1.0
    #: γDC and γDW.
    dead_load_factor: LoadFactor = 1.25
    wearing_surface_factor: LoadFactor = 1.5
    #: In one direction. Default: that of `[assess]`, for up to two design lanes.
    trucks_per_day: Annotated[float, NOT_NEGATIVE, Unit("")] | None = None
    #: Default: 1.30 up to 1,000 trucks a day, rising linearly to 1.45 at 5,000. Unknown traffic takes 1.45.
    legal_load_factor: LoadFactor | None = None
    #: For EV2 and EV3.
    emergency_load_factor: LoadFactor = 1.3
    #: On axle loads. HL-93 always takes 0.33.
    # The report warns if a run gave more, and so does `shm rate` if it was lowered.
    dynamic_allowance: Annotated[float, Field(ge=0, le=1), Unit("")] = USUAL_ALLOWANCE

    #: For live load, at the gauged flange.
    # With the modulus, it gives the calculated strain. Service II is checked at that flange.
    section_modulus: Annotated[float, POSITIVE, Unit("m^3")] | None = None
    #: With `section_modulus`, these add Service II. Its limit is 0.95 Fy if `composite`, else 0.80 Fy.
    yield_strength: Annotated[float, Field(ge=1e8), Unit("Pa")] | None = None
    dead_load_stress: Annotated[float, NOT_NEGATIVE, Unit("Pa")] | None = None
    composite: bool = False

    #: This girder's strain gauge.
    # Its crawls give the measured strain.
    gauge: str | None = None
    #: Your judgement, 0 to 1, of how far the test's benefit holds at the rating load.
    kb: Annotated[float, Field(ge=0, le=1), Unit("")] | None = None
    #: Override the test truck's strains, in the lane that strains the gauge most.
    calculated_strain: Factor | None = None
    measured_strain: Factor | None = None

    @field_validator("distribution", mode="before")
    @classmethod
    def _number_or_source(cls, value: Any) -> Any:
        if value is None or value in ("aashto_inner", "aashto_outer", "measured"):
            return value
        remedy = (
            'Give the lanes that it carries, such as 0.626, or "aashto_inner", "aashto_outer" or "measured".'
        )
        try:
            lanes = to_si(value, "")
        except InputError:
            raise InputError(f"{value!r} is not a distribution factor", remedy) from None
        if not 0 < lanes <= _MOST_LANES:
            raise InputError(f"a girder cannot carry {lanes:g} lanes", remedy)
        return lanes

    @field_validator("calculated_strain", "measured_strain")
    @classmethod
    def _is_a_strain(cls, strain: float | None) -> float | None:
        if strain is not None and strain > _MOST_STRAIN:
            remedy = f'A plain number is a ratio. Write "{strain:g} microstrain".'
            raise InputError(f"a strain of {strain:g} would break the girder", remedy)
        return strain

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.capacity == 0:
            raise InputError("the capacity is zero", "Give the nominal resistance.", place="capacity")
        if self.yield_strength is not None or self.dead_load_stress is not None:
            for key in ("yield_strength", "dead_load_stress", "section_modulus"):
                if getattr(self, key) is None:
                    raise InputError("Service II needs this key", "Add it.", place=key)
        if self.distribution == "measured":
            if self.gauge is None:
                raise InputError(
                    "a measured distribution needs this key", "Name the girder's.", place="gauge"
                )
            if self.kb is not None:
                cause = "with a measured distribution, kb would count the test's benefit twice"
                raise InputError(cause, "Remove kb, or give a calculated distribution.", place="kb")
        if self.kb is None and (self.calculated_strain or self.measured_strain):
            raise InputError(
                "the test's strains are given, and kb is not", "Add it, from 0 to 1.", place="kb"
            )
        if (
            self.kb is not None
            and self.gauge is None
            and not (self.calculated_strain and self.measured_strain)
        ):
            remedy = "Name the girder's strain gauge, or give calculated_strain and measured_strain."
            raise InputError("kb needs the strain that the test measured", remedy, place="gauge")
        return self
