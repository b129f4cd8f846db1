"""What the lines above a text file's data state: the sample rate, the unit, the dates' order and the zone.

Lines that disagree state nothing, so that the user is asked.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import TypeVar

from shm.errors import InputError
from shm.readers.cells import to_number
from shm.readers.clock.grid import round_rate
from shm.times import SECOND, find_zone
from shm.unit_names import TIME_UNITS, clean_unit, quantity_in

_Value = TypeVar("_Value")
_LONGEST_LINE = 300
_RATE_KEYS = r"sampl\w*?[ _]?(?:rate|freq(?:uency)?)|(?:scan|data|acquisition)[ _]rate|fs|abtastrate"
_INTERVAL_KEYS = (
    r"sampl\w*?[ _]?(?:interval|period)|time[ _]?(?:step|interval|increment)|delta[ _]?t|dt|abtastintervall"
)
_RATE_UNITS = {
    **dict.fromkeys(["hz", "sps", "s/s", "sa/s", "samples/s", "samples/sec", "samples/second", "1/s"], 1.0),
    **dict.fromkeys(["khz", "ks/s", "ksps"], 1e3),
}
_TIMING = re.compile(
    rf"(?i)(?<![a-z])(?:(?P<rate>{_RATE_KEYS})|{_INTERVAL_KEYS})(?![a-z])"
    r"[ _(\[]*(?:in )?(?P<before>[a-zµ/]+)?[\s)\]\"':=,;|]*"
    r"(?P<number>\d*[.,]?\d+(?:e[-+]?\d+)?)(?![\d:/-]|[.,]\d)[\s\"',;(\[]*(?P<after>[a-zµ/]+)?"
)
_UNIT = re.compile(
    r"(?i)^\W*(?:(?:data|output|physical|engineering|acc\w*)[ _])?units?(?: of \w+)?[\s\"']*[:=,;\t][\s\"']*"
    r"([^,;\t\"]+?)[\s\"',;]*$|\bin units of ([^\s,;]+?)\.?(?:\s|$)"
)
_FACTOR = re.compile(r"(?i)(?:scal\w+|conversion|multipl\w+)[ _]?factor\W*?(\d*\.?\d+(?:e[-+]?\d+)?)")
_DATE_ORDER = re.compile(
    r"(?i)(?<![a-z])(dd?|mm?|yy|yyyy|tt)([-/.])(dd?|mm?)\2(dd?|yy|yyyy|jj|jjjj)(?![a-z])"
    r"|%([dmy])[-/.]%([dm])[-/.]%([dy])"
)
_CULTURE = re.compile(r"(?i)^\W*(?:culture|locale)\W+([a-z]{2})[-_]([a-z]{2})\b")
_DAY_FIRST = {"de", "fr", "es", "pt", "it", "nl", "da", "nb", "fi", "pl", "cs", "ru", "el", "tr", "gb", "au"}
_ZONE = re.compile(r"(?i)^\W*time[ _]?zone\W+((?:UTC|GMT)(?:[-+][\d:]+)?|[a-z]+/[a-z_]+)[\s\"',;]*$")
_SAMPLES = re.compile(
    r"(?i)(?:ndata|(?:number|no\.?) of (?:data )?(?:points|samples|data|values))\W+([0-9]{1,12})\b"
    r"|\b([0-9]{1,12}) (?:data )?(?:points|samples) (?:at|of)\b"
)
_COMPONENT = re.compile(r"(?i)^\W*(?:stream|component|orientation|direction)\s*[:=]\s*([\w-]{1,12})\s*$")


@dataclass(frozen=True)
class Statements:
    rate: float | None = None
    #: Of every channel that has none of its own.
    unit: str | None = None
    date_order: str | None = None
    zone: tzinfo | None = None
    #: The name of the only channel.
    component: str | None = None
    samples: int | None = None


def find_statements(lines: Sequence[str], mark: str) -> Statements:
    """`mark` is the decimal mark of the data."""
    lines = [line[:_LONGEST_LINE].strip() for line in lines]
    units = (_unit(match[1] or match[2]) for line in lines if (match := _UNIT.search(line)))
    # Values that have yet to be scaled are not in the stated unit.
    is_scaled = all(float(match[1]) == 1 for line in lines if (match := _FACTOR.search(line)))
    return Statements(
        rate=_agreed(_rate(match, mark) for line in lines for match in _TIMING.finditer(line)),
        unit=_agreed(unit for unit in units if is_scaled and _is_reading(unit)),
        date_order=_agreed(map(_date_order, lines)) or _agreed(map(_order_of_culture, lines)),
        zone=_agreed(map(_zone, lines)),
        samples=_agreed(int(match[1] or match[2]) for line in lines if (match := _SAMPLES.search(line))),
        component=_agreed(match[1] for line in lines if (match := _COMPONENT.match(line))),
    )


def _agreed(values: Iterable[_Value | None]) -> _Value | None:
    stated = {value for value in values if value is not None}
    return stated.pop() if len(stated) == 1 else None


def _unit(text: str) -> str | None:
    """Without a second spelling in brackets, as in `gal(cm/s/s)`."""
    return clean_unit(re.sub(r"(?<=\w) ?\(.*\)$", "", text))


def _is_reading(unit: str | None) -> bool:
    """In `Unit: C` a capital letter is more likely the logger's name."""
    return quantity_in(unit) is not None and not re.fullmatch("[A-Z]", unit or "")


def _rate(match: re.Match[str], mark: str) -> float | None:
    text = match["number"]
    is_doubtful = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) and mark not in text
    number = None if is_doubtful else to_number(text, "," if "," in text else ".")
    if not number or not math.isfinite(number):
        return None
    unit = (match["before"] or match["after"] or "").lower()
    if unit in TIME_UNITS:
        rate = SECOND / (number * TIME_UNITS[unit])
    elif match["rate"] and unit in _RATE_UNITS:
        rate = number * _RATE_UNITS[unit]
    elif unit or match[0].startswith("FS") or (number < 1) == bool(match["rate"]):
        return None  # with no unit, FS may be a full scale, and an interval of 10 may be milliseconds
    else:
        rate = number if match["rate"] else 1 / number
    return round_rate(rate, 1e-9) if 1e-9 < rate <= 1e9 else None


def _date_order(line: str) -> str | None:
    if not (match := _DATE_ORDER.search(line)):
        return None
    letters = "".join(part[0] for part in match.groups() if part and part.isalpha())
    order = letters.lower().translate(str.maketrans("tj", "dy"))
    return order if order in ("dmy", "mdy", "ymd") else None


def _order_of_culture(line: str) -> str | None:
    if not (match := _CULTURE.match(line)):
        return None
    language, country = match[1].lower(), match[2].lower()
    if country in ("us", "ca"):
        return "mdy" if (language, country) == ("en", "us") else None
    return "dmy" if _DAY_FIRST & {language, country} else None


def _zone(line: str) -> tzinfo | None:
    try:
        return find_zone(match[1]) if (match := _ZONE.match(line)) else None
    except InputError:
        return None
