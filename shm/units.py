"""Quantities as people write them, converted to SI.

`g` is standard gravity, never a gram. Strain is a plain ratio and temperature is in degrees Celsius.
"""

import math
import re
from functools import cache
from typing import TYPE_CHECKING

from shm.errors import InputError

if TYPE_CHECKING:
    import pint

GRAVITY = 9.80665
#: US customary units in SI, for the codes and vehicles that are stated in them.
INCH = 0.0254
FOOT = 0.3048
MPH = 0.44704
KIP = 4448.2216152605

#: The unit that each kind of reading has inside the package.
SI_UNITS = {
    "acceleration": "m/s^2",
    "velocity": "m/s",
    "strain": "",
    "deflection": "m",
    "force": "N",
    "reaction": "N",
    "tension": "N",
    "moment": "N m",
    "stress": "Pa",
    "rotation": "rad",
    "temperature": "degC",
}

_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b)"
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*(.*?)\s*")
_FEET_AND_INCHES = re.compile(r"\s*(\d+)\s*ft\s+(\d+\.?\d*)\s*in\s*")
# Names joined by products and quotients, with small powers: pint would evaluate any arithmetic.
_UNIT = re.compile(r"(?:1(?=/)|[^\W\d]+(?:\^-?\d)?|[%°/*() ])*+")
_SPELLINGS = {
    **dict.fromkeys(["g", "G", "gn"], "standard_gravity"),
    "mg": "millistandard_gravity",
    **dict.fromkeys(["ug", "µg"], "microstandard_gravity"),
    **dict.fromkeys(["gal", "Gal"], "galileo"),
    **dict.fromkeys(["ue", "uE", "µe", "µE", "µε", "uε", "ustrain", "uStrain", "Microstrain"], "microstrain"),
    "Strain": "strain",
    **dict.fromkeys(["C", "DegC", "Celsius"], "degC"),
    **dict.fromkeys(["F", "DegF", "Fahrenheit"], "degF"),
    **dict.fromkeys(["kmh", "kph"], "(km/hour)"),
    **dict.fromkeys(["Nm"], "(N*m)"),
    **dict.fromkeys(["kNm"], "(kN*m)"),
    "MPH": "mph",
    "KN": "kN",
    **dict.fromkeys(["hz", "HZ"], "Hz"),
}


@cache
def _registry() -> "pint.UnitRegistry":
    import pint

    registry: pint.UnitRegistry = pint.UnitRegistry()
    registry.define("strain = []")
    return registry


def _parse(unit: str) -> "pint.Unit":
    text = unit.strip().translate(str.maketrans({"μ": "µ", "·": " ", "²": "^2", "³": "^3", "⁴": "^4"}))
    text = re.sub(r"(?<=[A-Za-z])(?=\d)", "^", text.replace("**", "^"))  # m/s2
    text = re.sub(r"(?<=[A-Za-z\d])[-.](?=[A-Za-z])", " ", text)  # kip-ft
    text = re.sub(r"(?:°|\b[Dd]eg )\s*([CF])\b", r"deg\1", text)
    if re.search(r"(?i)(?<![a-z_])ton(s|f|_force)?(?![a-z_])", text):
        raise InputError(
            f"'{unit}' may mean a metric, a short or a long ton",
            "Write t, short_ton or long_ton for a mass, and tf, kN or kip for a force.",
        )
    unknown = InputError(
        f"'{unit}' is not a known unit", "Write one such as m, ft, kN, mph, g or microstrain."
    )
    if not _UNIT.fullmatch(text):
        raise unknown
    try:
        return _registry().parse_units(
            re.sub(r"[^\W\d]+", lambda word: _SPELLINGS.get(word[0], word[0]), text)
        )
    except Exception as error:  # pint's parser raises many unrelated types
        raise unknown from error


def _has_angle(unit: "pint.Unit") -> bool:
    return "radian" in str(_registry().get_root_units(unit)[1])


@cache
def conversion(unit: str, target: str) -> tuple[float, float]:
    """The `(scale, offset)` that turn a value in `unit` into one in `target`."""
    if unit == target:
        return 1.0, 0.0
    source, wanted = _parse(unit), _parse(target)
    # To pint an angle is a plain number, so it would take rad/s for Hz and degrees for strain.
    angle_differs = _has_angle(source) != _has_angle(wanted) and "/rad" not in target
    if source.dimensionality != wanted.dimensionality or angle_differs:
        wants_force = wanted.dimensionality == (source * _parse("g")).dimensionality
        remedy = f"Use a unit of the same kind as {target or 'microstrain or %'}."
        if wants_force:
            remedy = "A force is needed, not a mass: write lbf, kip or kN."
        elif "kg" in target and source.dimensionality == (wanted * _parse("g")).dimensionality:
            remedy = "A mass is needed, not a weight: write 1000 lb for each kip, or 102 kg for each kN."
        raise InputError(f"'{unit}' cannot be converted to {target or 'a plain ratio'}", remedy)
    offset, one = (float(_registry().Quantity(value, source).to(wanted).magnitude) for value in (0.0, 1.0))
    return one - offset, offset


def to_si(value: float | str, si_unit: str) -> float:
    """A plain number, taken as SI, or a string such as `"45 mph"`, as a number of `si_unit`."""
    example = f'Write a number in SI, or a string such as "{f"1.5 {si_unit}".strip()}".'
    if isinstance(value, str):
        if mixed := _FEET_AND_INCHES.fullmatch(value):
            return to_si(f"{mixed[1]} ft", si_unit) + to_si(f"{mixed[2]} in", si_unit)
        match = _QUANTITY.fullmatch(value.replace("\u2212", "-"))
        if not match or re.match(r"[,\d]", match[2]):
            raise InputError(f"'{value}' is not a number with a unit", example + " Use no commas.")
        scale, offset = conversion(match[2] or si_unit, si_unit)
        return float(match[1]) * scale + offset
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # pint's
        return to_si(f"{value.magnitude} {value.units}", si_unit)
    if isinstance(value, bool) or not hasattr(value, "__float__") or math.isnan(value):
        raise InputError(f"{value!r} is not a number", example)
    return float(value)


def has_unit(text: str) -> bool:
    """Whether a quantity, or a range of them, ends with a unit."""
    return bool(re.search(r"[^\d\s.]\s*$", text))


def unit_in(value: object) -> str | None:
    """The unit with which a quantity is written, if it has one."""
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    return (match[2] or None) if match else None


def from_si(value: float, si_unit: str, unit: str) -> float:
    """A value in `si_unit`, as a number of `unit`."""
    scale, offset = conversion(unit, si_unit)
    return (value - offset) / scale


def is_raw(unit: str) -> bool:
    """Whether a unit is that of an uncalibrated signal, which arithmetic alone would take for a strain."""
    return bool(re.fullmatch(r"counts?|\w?V\s*/\s*\w?V", unit.strip()))


@cache
def quantity_of(unit: str) -> str | None:
    """The kind of reading that a unit implies, or None for one that says nothing (volts, counts, %)."""
    if is_raw(unit) or unit.strip() in ("", "%", "percent", "ppm", "dimensionless"):
        return None
    for quantity, si_unit in SI_UNITS.items():
        try:
            conversion(unit, si_unit)
        except InputError:
            continue
        return quantity
    return None


def optional_si(value: float | str | None, si_unit: str) -> float | None:
    """An argument that may be left out. A number passes as it is, for its own check to judge."""
    return value if value is None or isinstance(value, int | float) else to_si(value, si_unit)
