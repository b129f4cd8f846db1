"""Units of readings as loggers and people spell them, and the kind of reading that each implies."""

import re
import unicodedata
from functools import cache

from shm.units import quantity_of

#: Nanoseconds in each unit of time.
TIME_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek"], 1e9),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e6),
    **dict.fromkeys(["us", "µs", "usec", "micros", "microsecond", "microseconds"], 1e3),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanosecond", "nanoseconds"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60e9),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600e9),
    **dict.fromkeys(["d", "day", "days"], 86400e9),
}
NO_UNIT = {"", "-", "--", "none", "unitless", "n/a", "ts", "rn"}
# Units that name no reading of a bridge. To pint mV/V and ppm are plain ratios, and would pass for strain.
_RAW = re.compile(
    r"(?i)[mµu]?v(?:olts?)?(?:/v)?|ma|counts?|cnts?|lsb|digits?|bits?|raw|adc|%|%rh|percent|ppm|k?hz|k?ohms?"
    r"|db|kg|t|tons?|ml|rpm|dimensionless"
)
# By their lower case: the usual units in any letter case, and in spellings that pint does not know.
_SPELLINGS = {
    **{unit.lower(): unit for unit in ["g", "mg", "m/s", "mm/s", "mm", "cm", "kN", "MPa", "kPa", "kip"]},
    **{unit.lower(): unit for unit in ["um/m", "µm/m", "mm/m", "deg", "rad", "mrad", "degC", "degF", "gal"]},
    **{f"{length}/s{power}": f"{length}/s^2" for length in ["m", "cm", "mm", "nm", "in", "ft"]
       for power in ["2", "^2", "**2", "²", "/s", "ec2", "ec^2", "ec**2"]},
    **dict.fromkeys(["ms-2", "ms^-2", "m s-2", "m.s-2", "ms⁻²", "m s⁻²"], "m/s^2"),
    **dict.fromkeys(["microstrain", "microstrains", "micro-strain", "ustrain", "µstrain"], "microstrain"),
    **dict.fromkeys(["ue", "µe", "µε", "uε", "ustr", "µstr", "ueps", "µeps"], "microstrain"),
    **dict.fromkeys(["deg c", "ºc", "℃", "°c", "celsius"], "degC"),
    **dict.fromkeys(["degree", "degrees"], "deg"),
    **dict.fromkeys(["newton", "newtons"], "N"),
    **dict.fromkeys(["g's", "gs"], "g"),
    **{f"{length}/{time}": f"{length}/s" for length in ["m", "cm", "mm", "um", "nm", "in", "ft"]
       for time in ["s", "sec"]},
    **{f"{length}/sec/sec": f"{length}/s^2" for length in ["m", "cm", "mm", "in", "ft"]},
    **{unit: unit for unit in ["psi", "ksi", "lbf", "kgf", "ft", "µm", "um"]},
    **{unit: unit for unit in ["in/in", "mm/mm", "millistrain"]},
    **dict.fromkeys(["strain", "strains", "ε"], "strain"),
    **dict.fromkeys(["micro strain", "microdef", "µdef", "udef", "µst", "ust"], "microstrain"),
    **dict.fromkeys(["uin/in", "µin/in"], "microstrain"),
    **dict.fromkeys(["degrees c", "degree c", "deg. c", "deg_c", "° c", "oc", "degrees celsius"], "degC"),
    **dict.fromkeys(["deg f", "degrees f", "degree f", "deg. f", "deg_f", "°f", "ºf", "° f", "℉"], "degF"),
    **dict.fromkeys(["fahrenheit", "degrees fahrenheit"], "degF"),
    **dict.fromkeys(["in", "inch", "inches"], "in"),
    **dict.fromkeys(["foot", "feet"], "ft"),
    **{f"{prefix}{word}": f"{symbol}m"
       for prefix, symbol in [("", ""), ("centi", "c"), ("milli", "m"), ("micro", "µ")]
       for word in ["meter", "meters", "metre", "metres"]},
    **dict.fromkeys(["micron", "microns"], "µm"),
    # A logger's pounds are a load cell's.
    **dict.fromkeys(["lb", "lbs", "pound", "pounds"], "lbf"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    **dict.fromkeys(["n/mm2", "n/mm²", "n/mm^2"], "MPa"),
    **dict.fromkeys(["hz", "hertz"], "Hz"),
    "kips": "kip",
    "gals": "gal",
    "kelvin": "K",
    "m/m": "m/m",
    "m": "m",
    "°": "deg",
}  # fmt: skip


def tidy(text: str) -> str:
    """Text without invisible characters, and with line breaks and odd spaces as plain spaces."""
    if not (text.isascii() and text.isprintable()):
        spaced = re.sub(r"[^\S ]+", " ", unicodedata.normalize("NFC", text))
        text = "".join(letter for letter in spaced if unicodedata.category(letter) not in ("Cc", "Cf", "Cs"))
    return text.strip()


@cache
def clean_unit(text: str | None) -> str | None:
    """A unit as written, respelt only where it would otherwise be misunderstood; None for no unit."""
    unit = tidy(text or "").replace("\\", "/")
    if unit[:1] + unit[-1:] in ("[]", "()"):
        unit = unit[1:-1].strip()
    if unit.lower() in NO_UNIT:
        return None
    usual = _SPELLINGS.get(unit.lower().replace("μ", "µ"), unit)
    if usual == unit or unit in ("mPa", "Gs"):
        return unit
    has_odd_case = unit != unit.lower() and unit.lower() == usual.lower()
    return usual if has_odd_case or quantity_of(unit) != quantity_of(usual) else unit


def quantity_in(unit: str | None) -> str | None:
    """The kind of reading that a logged unit implies, if it implies one."""
    if unit is None or len(unit) > 40 or _RAW.fullmatch(unit) or unit.lower() in TIME_UNITS:
        return None
    return quantity_of(unit)


def is_unit(text: str) -> bool:
    unit = clean_unit(text)
    if unit is None:
        return False
    if unit.lower() in TIME_UNITS or _RAW.fullmatch(unit):
        return True
    # A name with a number in it, such as G1 or N2, is not a power of a unit.
    return not re.fullmatch(r"[^\W\d]*[_ -]?\d\w*", unit) and quantity_in(unit) is not None
