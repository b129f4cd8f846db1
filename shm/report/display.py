"""Numbers as people read them, in SI or US customary units."""

import math

from shm.units import SI_UNITS, from_si

#: For each kind of value: its unit inside the package, then as shown in SI and in US tables.
_UNITS = {
    "acceleration": (SI_UNITS["acceleration"], "m/s²", "in/s²"),
    "velocity": (SI_UNITS["velocity"], "mm/s", "in/s"),
    "strain": (SI_UNITS["strain"], "µε", "µε"),
    "deflection": (SI_UNITS["deflection"], "mm", "in"),
    "force": (SI_UNITS["force"], "kN", "kip"),
    "reaction": (SI_UNITS["reaction"], "kN", "kip"),
    "tension": (SI_UNITS["tension"], "kN", "kip"),
    "moment": (SI_UNITS["moment"], "kN·m", "kip·ft"),
    "stress": (SI_UNITS["stress"], "MPa", "ksi"),
    "rotation": (SI_UNITS["rotation"], "mrad", "mrad"),
    "temperature": (SI_UNITS["temperature"], "°C", "°F"),
    "length": ("m", "m", "ft"),
    "speed": ("m/s", "km/h", "mph"),
    "mass": ("kg", "t", "lb"),
    "truck": ("N", "t", "tons"),
    "height": ("m", "mm", "in"),
    "frequency": ("Hz", "Hz", "Hz"),
    "damping": ("", "%", "%"),
}
#: A truck's weight is a force, and a sign gives it as a mass.
_SPELT = {("truck", "t"): "tf", ("truck", "tons"): "short_ton_force"}


def unit_of(kind: str, system: str = "si") -> str:
    return _UNITS[kind][2 if system == "us" else 1]


def in_unit(value: float, kind: str, system: str = "si") -> float:
    """An SI value as a number of `unit_of(kind, system)`."""
    unit = unit_of(kind, system)
    return from_si(value, _UNITS[kind][0], _SPELT.get((kind, unit), unit))


def number(value: float | None, digits: int = 3) -> str:
    """A number to so many significant digits, with an exponent only when it is very large or small."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".split("e")[1])
    if -4 <= exponent < 6:
        return f"{round(value, digits - 1 - exponent):.{max(digits - 1 - exponent, 0)}f}"
    return f"{value / 10**exponent:.{digits - 1}f}e{exponent}"


def with_unit(value: float | None, kind: str, system: str = "si", digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{number(in_unit(value, kind, system), digits)} {unit_of(kind, system)}"


def heading(text: str, kind: str, system: str) -> str:
    """Of a column whose cells are `plain`."""
    return f"{text}, {unit_of(kind, system)}"


def plain(value: float | None, kind: str, system: str, digits: int = 3) -> str:
    return number(None if value is None else in_unit(value, kind, system), digits)
