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


class CriterionTable(Table):
    """The user's own comfort criterion; or, under a built-in one's name, what to change in it."""

    measure: Measure | None = None
    vertical: float | Curve | None = None
    lateral: float | Curve | None = None
    #: The rising bounds between comfort classes.
    vertical_bands: tuple[float, ...] = ()
    lateral_bands: tuple[float, ...] = ()
    multiplier: Factor | None = None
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


class Assessment(Table):
    #: Whose codes apply. Without it, all are shown side by side.
    jurisdiction: Jurisdiction | None = None
    traffic: Literal["road", "rail", "foot"] = "road"
    material: Literal["steel", "composite", "concrete"] | None = None
    #: The first vertical frequency, where it is known better than the data or the model give it.
    frequency: Frequency | None = None

    #: The criteria to report. Default: the usual ones for the traffic, and all under `criteria`.
    comfort: tuple[str, ...] = ()
    criteria: dict[str, CriterionTable] = Field(default_factory=dict)
    low_pass: Annotated[Frequency, Field(ge=1)] | None = None

    #: The strip of deck that people walk on, and the y of its middle.
    walkway_width: Length | None = None
    walkway_y: Position = 0.0
    footbridge: Footbridge = Field(default_factory=lambda: Footbridge())

    #: How many equal girders share the deck's rigidity.
    girders: Count | None = None
    box_girders: Count | None = None
    design_lanes: Count | None = None
    #: For a structure that does not give them.
    deck_width: Length | None = None
    girder_spacing: Length | None = None
    slab_thickness: Length | None = None
    skew: Annotated[float, Field(ge=-1.4, le=1.4), Unit("rad")] | None = None
    #: Between the curbs. Default: the deck's width.
    roadway_width: Length | None = None
    #: AASHTO's d_e: from the outer girder's web out to the curb.
    curb_offset: Position | None = None
    #: AASHTO's K_g = n (I + A e_g^2), of a girder under a slab.
    longitudinal_stiffness: Annotated[float, POSITIVE, Unit("m^4")] | None = None
    #: AASHTO's I / J. It marks the deck as adjacent boxes or planks.
    plank_inertia_ratio: Factor | None = None
    #: The span over the deflection that is allowed.
    deflection_limit: Annotated[float, Field(ge=1), Unit("")] = 800.0
    #: Darjani's truck: 65 mph, 32 kip on its heaviest axle, and 36 ft between its heaviest axles.
    speed: Speed = 29.0576
    axle_load: Force = 142_343.09
    axle_spacing: Length = 10.9728

    detail_category: DetailCategory | None = None
    #: Turns measured strain into stress.
    modulus: Modulus | None = None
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
