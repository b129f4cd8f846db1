"""The `[assess]` table: facts that the code checks need and the model does not."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from shm.config.base import POSITIVE, Factor, Force, Frequency, Length, Position, Speed, Table, Unit
from shm.config.footbridge import Footbridge
from shm.config.structure.parts import Count, Modulus
from shm.errors import InputError, suggest
from shm.units import to_si

Measure = Literal["peak", "weighted_rms", "mtvv", "max_rms", "peak_velocity"]
DetailCategory = Literal["A", "B", "B'", "C", "C'", "D", "E", "E'", "A325", "A490"]
#: Pairs of frequency and limit, by rising frequency.
Curve = tuple[tuple[float, float], ...]
Jurisdiction = Literal["us", "europe", "japan", "china", "none"]
STEEL_MODULUS = 200e9
#: The comfort criteria of a road or foot bridge, where a jurisdiction is chosen. ISO's holds everywhere.
_COMFORT = {"us": ("wright_walker", "iso2631"), "europe": ("en1990", "iso2631")}
_OTHER_SPELLINGS = {"usa": "us", "aashto": "us", "eu": "europe", "eurocode": "europe", "uk": "europe"}


def _positive(value: Any, unit: str) -> float:
    number = to_si(value, unit)
    if not 0 < number < math.inf:
        raise InputError(f"{value!r} is not a finite value above zero", "Correct it.")
    return number


def check_modulus(modulus: float | None) -> None:
    """A modulus in GPa or ksi, given without its unit, would make every detail last for ever."""
    if modulus is not None and modulus < 1e9:
        remedy = 'A plain number is in pascals. Give the unit, such as "200 GPa" or "29000 ksi".'
        raise InputError(f"a modulus of {modulus:g} Pa is that of no structural material", remedy)


def _level(value: Any, info: ValidationInfo) -> float:
    if info.data.get("measure") == "peak_velocity":
        return _positive(value, "m/s")
    try:
        return _positive(value, "m/s^2")
    except InputError as error:
        if "converted" in error.cause:
            error.remedy += " A limit on velocity needs the measure peak_velocity."
        raise


#: Defines a comfort criterion, or changes the built-in one of that name.
class CriterionTable(Table):
    """The user's own comfort criterion; or, under a built-in one's name, what to change in it."""

    #: `peak` (default for a new criterion), `weighted_rms`, `mtvv`, `max_rms` or `peak_velocity`.
    measure: Measure | None = None
    #: A limit, or a curve: `[["1 Hz", 0.5], ["8 Hz", 1.4]]`. `lateral` covers both horizontal directions.
    vertical: float | Curve | None = None
    lateral: float | Curve | None = None
    #: Rising bounds between comfort classes.
    vertical_bands: tuple[float, ...] = ()
    lateral_bands: tuple[float, ...] = ()
    #: Multiplies the limits, as `iso10137` requires.
    multiplier: Factor | None = None
    #: The reference shown in results.
    source: str | None = None

    @field_validator("vertical", "lateral", mode="before")
    @classmethod
    def _limit_or_curve(cls, value: Any, info: ValidationInfo) -> float | Curve | None:
        if not isinstance(value, list | tuple):
            return None if value is None else _level(value, info)
        remedy = 'Give two or more points by rising frequency: [["1 Hz", 0.5], ["4 Hz", "0.1 g"]].'
        if len(value) < 2 or not all(isinstance(point, list | tuple) and len(point) == 2 for point in value):
            raise InputError("a curve is a list of frequencies, each with its limit", remedy)
        curve = tuple((_positive(frequency, "Hz"), _level(limit, info)) for frequency, limit in value)
        if any(low >= high for (low, _), (high, _) in pairwise(curve)):
            raise InputError("the curve's frequencies do not rise", remedy)
        return curve

    @field_validator("vertical_bands", "lateral_bands", mode="before")
    @classmethod
    def _bounds(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, list | tuple):
            return value
        bounds = tuple(_level(bound, info) for bound in value)
        if any(low >= high for low, high in pairwise(bounds)):
            raise InputError("the bounds do not rise", "List them from the smallest.")
        return bounds


def jurisdiction_named(text: str) -> str:
    name = _OTHER_SPELLINGS.get(text.strip().lower(), text.strip().lower())
    if name not in get_args(Jurisdiction):
        raise InputError(f"there is no jurisdiction '{text}'", suggest(name, get_args(Jurisdiction)))
    return name


#: Cross-section keys default to the model's values, where it has them.
class Assessment(Table):
    #: Whose codes apply (by default, all):
    jurisdiction: Jurisdiction | None = None
    #: Selects allowances and criteria: `road`, `foot` or `rail` (the default with `[railway]`).
    traffic: Literal["road", "rail", "foot"] = "road"
    #: Decides whether formulas for steel apply:
    # A box supplies its own.
    material: Literal["steel", "composite", "concrete"] | None = None
    #: Overrides the measured or modelled first vertical frequency.
    frequency: Frequency | None = None

    #: The [criteria](comfort-criteria.md) to report. Default: the usual ones, and your own.
    comfort: tuple[str, ...] = ()

    criteria: dict[str, CriterionTable] = Field(default_factory=dict)
    #: Filters accelerations before comfort is judged.
    low_pass: Annotated[Frequency, Field(ge=1)] | None = None

    #: The walkway's width and middle. `shm footbridge` needs the width.
    walkway_width: Length | None = None
    walkway_y: Position = 0.0

    footbridge: Footbridge = Field(default_factory=lambda: Footbridge())

    #: How many equal girders share the deck's rigidity.
    girders: Count | None = None
    #: The number of boxes, for box-girder formulas.
    # A cellular bridge has 1 by default.
    box_girders: Count | None = None
    #: For the deflection check, Zhang's frequency and rating.
    design_lanes: Count | None = None
    #: For AASHTO's distribution factors. For planks, the spacing is their width.
    deck_width: Length | None = None
    girder_spacing: Length | None = None
    slab_thickness: Length | None = None
    skew: Annotated[float, Field(ge=-1.4, le=1.4), Unit("rad")] | None = None
    #: Between curbs. Default: the deck's width.
    roadway_width: Length | None = None
    #: AASHTO's dₑ, from outer web to curb. Default: from `roadway_width`.
    curb_offset: Position | None = None
    #: AASHTO's Kg = n(I + Ae²).
    longitudinal_stiffness: Annotated[float, POSITIVE, Unit("m^4")] | None = None
    #: I/J. It marks the deck as adjacent boxes or planks.
    plank_inertia_ratio: Factor | None = None
    #: Span over allowed deflection. Use 1000 with sidewalks.
    deflection_limit: Annotated[float, Field(ge=1), Unit("")] = 800.0
    #: Darjani's truck: its speed, heaviest axle, and the distance between its heaviest axles. `shm check`
    #: also simulates up to `speed`.
    # The defaults are 65 mph, 32 kip and 36 ft.
    speed: Speed = 29.0576
    axle_load: Force = 142_343.09
    axle_spacing: Length = 10.9728

    #: AASHTO's fatigue category:
    detail_category: DetailCategory | None = None
    #: Converts strain to stress. Default: the girders', or 200 GPa for steel.
    modulus: Modulus | None = None
    #: In one lane, for fatigue life.
    trucks_per_day: Annotated[float, POSITIVE, Unit("")] | None = None

    def follows(self, jurisdiction: str) -> bool:
        return self.jurisdiction in (None, jurisdiction)

    def gauge_modulus(self, of_girders: float | None) -> float | None:
        """What turns strain into stress, if any key says."""
        is_steel = self.detail_category or self.material in ("steel", "composite")
        return self.modulus or of_girders or (STEEL_MODULUS if is_steel else None)

    @model_validator(mode="before")
    @classmethod
    def _local_comfort(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or not isinstance(table.get("jurisdiction"), str):
            return table
        try:
            name = jurisdiction_named(table["jurisdiction"])
        except InputError as error:
            error.place = "jurisdiction"
            raise
        own = table["criteria"] if isinstance(table.get("criteria"), Mapping) else ()
        if table.get("traffic") == "rail":
            usual = ("en1990_ballasted", "en1990_direct") * (name == "europe") + ("iso2631",)
        else:
            usual = _COMFORT.get(name, ("iso2631",))
        return {"comfort": tuple(dict.fromkeys((*own, *usual))), **table, "jurisdiction": name}

    @field_validator("modulus")
    @classmethod
    def _is_structural(cls, modulus: float | None) -> float | None:
        check_modulus(modulus)
        return modulus
