"""The comfort criteria by name: every limit on vibration is here. They are in m/s^2, or m/s on a velocity."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from shm.errors import InputError, suggest
from shm.records import Floats
from shm.units import INCH

if TYPE_CHECKING:
    from shm.config.assessment import Assessment, CriterionTable, Curve

#: The peak vertical acceleration, in m/s^2, that people on a deck accept: EN 1990, A2.4.3.2.
COMFORT_LIMIT = 0.7
#: The lateral acceleration, in m/s^2, at which walkers start to fall in step with a swaying deck. It is the
#: lower end of the guides' 0.10 to 0.15, and unconfirmed.
LOCK_IN_ACCELERATION = 0.10
#: Walkers drive lateral modes in this band: HiVoSS's, about half their pace.
LOCK_IN_BAND_HZ = (0.5, 1.2)
#: Marks a value that could not be checked against its guide's text, wherever it is shown.
UNCONFIRMED = "unconfirmed"
#: Lower bound, upper bound and name. Bands may overlap.
Bands = tuple[tuple[float, float, str], ...]


@dataclass(frozen=True)
class Scale:
    """What a criterion says of one direction. A curve is straight between its points on log axes."""

    limit: "float | Curve | None" = None
    bands: Bands = ()
    #: The limit could not be checked against its source. Such bands say so in their own names.
    is_unconfirmed: bool = False

    def at(self, frequency_hz: ArrayLike) -> Floats:
        """A curve's limit, held level beyond its ends."""
        frequencies, limits = np.log(np.asarray(self.limit)).T
        return np.exp(np.interp(np.log(np.asarray(frequency_hz)), frequencies, limits))

    def covers(self, frequency_hz: float) -> bool:
        return not isinstance(self.limit, tuple) or self.limit[0][0] <= frequency_hz <= self.limit[-1][0]

    def band(self, value: float) -> str:
        names = (name for low, high, name in self.bands if low < value <= high or value == low == 0)
        return " to ".join(names)


@dataclass(frozen=True)
class Criterion:
    title: str
    source: str
    measure: str
    vertical: Scale | None = None
    lateral: Scale | None = None
    #: Scales the limits. None where the user must choose it.
    multiplier: float | None = 1.0
    #: Its curve is read at the bridge's fundamental frequency, whatever frequencies the motion has.
    at_fundamental: bool = False
    note: str = ""
    #: The motion must be known up to this frequency. Without it, the band is the user's choice.
    band_hz: float | None = None

    def scale(self, direction: str) -> Scale | None:
        return self.vertical if direction == "vertical" else self.lateral

    def is_unconfirmed(self, direction: str) -> bool:
        scale = self.scale(direction)
        return scale is not None and scale.is_unconfirmed

    def source_for(self, direction: str) -> str:
        return (
            f"{self.source}; this limit is {UNCONFIRMED}" if self.is_unconfirmed(direction) else self.source
        )


def _bands(bounds: Iterable[float], names: Iterable[str], unit: float = 1.0) -> Bands:
    edges = [0.0, *(bound * unit for bound in bounds), math.inf]
    return tuple((low, high, name) for (low, high), name in zip(pairwise(edges), names, strict=True))


def _wright_walker(title: str, unit: float) -> Criterion:
    names = (
        "imperceptible",
        "perceptible to some",
        "perceptible to most",
        "perceptible",
        "unpleasant to few",
        "unpleasant to some",
        "unpleasant to most",
        "intolerable to some",
        "intolerable to most",
    )
    scale = Scale(100 * unit, _bands((10, 20, 50, 100, 200, 500, 1000, 2000), names, unit))
    return Criterion(title, "Wright and Walker (1971), from Darjani (2013), Table 2.5", "peak", scale)


def _footbridge(
    title: str, source: str, names: tuple[str, ...], lateral_bounds: tuple[float, ...], lateral_limit: float
) -> Criterion:
    note = "The limit is that of the second class; the owner may choose another."
    if lateral_limit < lateral_bounds[1]:
        note += f" Laterally it is capped at {lateral_limit:g} m/s^2, against lock-in."
    vertical = Scale(1.0, _bands((0.5, 1.0, 2.5), names))
    marked = (f"{name} ({UNCONFIRMED})" for name in names)
    lateral = Scale(lateral_limit, _bands(lateral_bounds, marked), is_unconfirmed=True)
    return Criterion(title, source, "peak", vertical, lateral, note=note)


_ISO_2631 = Scale(
    0.315,
    (
        (0.0, 0.315, "not uncomfortable"),
        (0.315, 0.63, "a little uncomfortable"),
        (0.5, 1.0, "fairly uncomfortable"),
        (0.8, 1.6, "uncomfortable"),
        (1.25, 2.5, "very uncomfortable"),
        (2.0, math.inf, "extremely uncomfortable"),
    ),
)
_DIN_4150 = Scale(
    bands=_bands(
        (0.14, 0.28, 0.56, 1.12, 2.24, 8.97),
        (
            f"{how}noticeable"
            for how in ("not ", "just ", "weakly ", "", "clearly ", "strongly ", "very strongly ")
        ),
        INCH,
    )
)
_PEDESTRIANS = "EN 1990:2002+A1:2005, A2.4.3.2"
_RAIL_DECKS = "EN 1990:2002+A1:2005, A2.4.4.2.1"
_RAIL_NOTE = "A limit for the track's safety, on motion up to at least 30 Hz."

CRITERIA: Mapping[str, Criterion] = {
    "en1990": Criterion("EN 1990", _PEDESTRIANS, "peak", Scale(COMFORT_LIMIT), Scale(0.2)),
    "en1990_crowd": Criterion("EN 1990, crowds", _PEDESTRIANS, "peak", Scale(COMFORT_LIMIT), Scale(0.4)),
    "en1990_ballasted": Criterion(
        "EN 1990, ballasted track", _RAIL_DECKS, "peak", Scale(3.5), note=_RAIL_NOTE, band_hz=30.0
    ),
    "en1990_direct": Criterion(
        "EN 1990, direct-fastened track", _RAIL_DECKS, "peak", Scale(5.0), note=_RAIL_NOTE, band_hz=30.0
    ),
    "bs5400": Criterion(
        "BS 5400",
        "BS 5400-2, as in BD 37/01 (2001)",
        "peak",
        Scale(tuple((frequency, 0.5 * math.sqrt(frequency)) for frequency in (0.1, 5.0))),
        at_fundamental=True,
    ),
    "setra": _footbridge(
        "Sétra",
        "Sétra footbridge guide (2006)",
        ("maximum comfort", "mean comfort", "minimum comfort", "unacceptable"),
        lateral_bounds=(0.15, 0.30, 0.80),
        lateral_limit=LOCK_IN_ACCELERATION,
    ),
    "hivoss": _footbridge(
        "HiVoSS",
        "HiVoSS footbridge guideline, EUR 23984 (2009)",
        ("CL1, maximum comfort", "CL2, medium comfort", "CL3, minimum comfort", "CL4, unacceptable"),
        lateral_bounds=(0.10, 0.30, 0.80),
        lateral_limit=0.30,
    ),
    "iso2631": Criterion(
        "ISO 2631-1",
        "ISO 2631-1:1997, annex C",
        "weighted_rms",
        _ISO_2631,
        _ISO_2631,
        note="The standard sets no limit: this is the top of its lowest band.",
    ),
    "wright_walker": _wright_walker("Wright and Walker", INCH),
    "wright_walker_sustained": _wright_walker("Wright and Walker, sustained", INCH / 10),
    "new_zealand": Criterion(
        "New Zealand",
        "New Zealand Bridge Manual (1994), from Darjani (2013), 2.4.6",
        "peak_velocity",
        Scale(2.2 * INCH),
        note="Written for two 27 kip axles, on bridges with pedestrians or standing traffic.",
    ),
    "iso10137": Criterion(
        "ISO 10137",
        "ISO 10137:2007, vertical base curve",
        "max_rms",
        Scale(((4.0, 0.005), (8.0, 0.005), (80.0, 0.05))),
        multiplier=None,
    ),
    "din4150": Criterion(
        "DIN 4150",
        "DIN 4150 perception scale, from Darjani (2013), Table 2.4",
        "mtvv",
        _DIN_4150,
        note="Indicative: a scale for buildings, with no limit, read here on the MTVV.",
    ),
}
_ON_FOOT = (
    "en1990",
    "bs5400",
    "setra",
    "hivoss",
    "iso2631",
    "wright_walker",
    "new_zealand",
    "iso10137",
    "din4150",
)
_USUAL = {"road": _ON_FOOT, "foot": _ON_FOOT, "rail": ("en1990_ballasted", "en1990_direct", "iso2631")}


def find_criterion(name: str, settings: "Assessment | None" = None) -> Criterion:
    """A built-in criterion or one of the bridge file's, with that file's changes."""
    tables = settings.criteria if settings else {}
    if name in tables:
        return customised(name, tables[name])
    if name not in CRITERIA:
        raise InputError(f"there is no criterion '{name}'", suggest(name, [*tables, *CRITERIA], most=30))
    return CRITERIA[name]


def chosen_criteria(names: Iterable[str] = (), settings: "Assessment | None" = None) -> dict[str, Criterion]:
    """The named criteria; without names those of the bridge file, or else the usual ones."""
    usual = (settings.comfort or (*_USUAL[settings.traffic], *settings.criteria)) if settings else _ON_FOOT
    return {name: find_criterion(name, settings) for name in tuple(names) or usual}


def customised(name: str, table: "CriterionTable") -> Criterion:
    """The criterion that an `[assess.criteria.NAME]` table describes."""
    base = CRITERIA.get(name, Criterion(name, "The user's own limit", "peak"))
    vertical = _changed(base.vertical, table.vertical, table.vertical_bands)
    lateral = _changed(base.lateral, table.lateral, table.lateral_bands)
    if vertical is None and lateral is None:
        raise InputError(
            "the criterion has no limit",
            f"Add vertical or lateral; or, to change a built-in one, use its name. {suggest(name, CRITERIA)}",
            place=f"assess.criteria.{name}",
        )
    has_limit = table.vertical is not None or table.lateral is not None
    return replace(
        base,
        source=table.source or base.source + (", with the user's values" if name in CRITERIA else ""),
        measure=table.measure or base.measure,
        vertical=vertical,
        lateral=lateral,
        multiplier=table.multiplier or (1.0 if table.vertical is not None else base.multiplier),
        note="" if has_limit else base.note,
    )


def _changed(scale: Scale | None, limit: "float | Curve | None", bounds: tuple[float, ...]) -> Scale | None:
    if limit is not None:
        scale = replace(scale or Scale(), limit=limit, is_unconfirmed=False)
    if bounds:
        names = (f"class {number + 1} of {len(bounds) + 1}" for number in range(len(bounds) + 1))
        scale = replace(scale or Scale(), bands=_bands(bounds, names))
    return scale


@dataclass(frozen=True)
class Limit:
    """One number to compare with `Motion.level(measure)`."""

    measure: str
    value: float
    source: str


def limit_for(
    name: str,
    direction: str = "vertical",
    *,
    settings: "Assessment | None" = None,
    frequency_hz: float | None = None,
) -> Limit:
    """A criterion's limit for a sensor's direction. A curve is read at the given or the file's frequency."""
    criterion = find_criterion(name, settings)
    scale = criterion.scale(direction)
    table = f"[assess.criteria.{name}]"
    if scale is None or scale.limit is None:
        key = "vertical" if direction == "vertical" else "lateral"
        raise InputError(f"{name} has no {direction} limit", f"Choose another, or give {key} under {table}.")
    if criterion.multiplier is None:
        raise InputError(f"{name} needs a multiplier of its base curve", f"Give multiplier under {table}.")
    limit = scale.limit
    if isinstance(limit, tuple):
        frequency_hz = frequency_hz or (settings.frequency if settings else None)
        if frequency_hz is None:
            raise InputError(f"the limit of {name} depends on frequency", "Give frequency under [assess].")
        if not scale.covers(frequency_hz):
            cause = f"{name} covers {limit[0][0]:g} to {limit[-1][0]:g} Hz, not {frequency_hz:.3g} Hz"
            raise InputError(cause, f"Choose another criterion, or give a limit under {table}.")
        limit = float(scale.at(frequency_hz))
    return Limit(criterion.measure, limit * criterion.multiplier, criterion.source_for(direction))


def peak_limit(direction: str, settings: "Assessment", frequency_hz: float | None = None) -> float:
    """The limit on a peak acceleration: that of the bridge file's first criterion with one, or EN 1990's."""
    for name, criterion in chosen_criteria((), settings).items():
        if criterion.measure == "peak":
            with suppress(InputError):  # it has no limit in this direction, or at this frequency
                return limit_for(name, direction, settings=settings, frequency_hz=frequency_hz).value
    return limit_for("en1990", direction, settings=settings).value
