"""A sensor list, or a logger's description of its channels: a row for each channel, or for each wildcard.

A channel's own row adds to its wildcard's. A name may leave off the logger's ending, as `B7053` does for
`B7053_18A`. A logger's description is a table with columns for the channel, its data type and its unit, such
as the first sheet of an exported TDMS file. Only its units and its date are used.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from pathlib import Path
from typing import get_args

from shm.config.sensors import Quantity, Sensor
from shm.config.shorthand import is_pattern, matching
from shm.errors import InputError, suggest
from shm.readers.headings import clean_unit, find_name, quantity_in
from shm.readers.starter.sheets import Grid, Row, Sheet, as_key, find_sheet
from shm.units import to_si

_NAMED = r"( ?name| id| no| number| #| label)?"
_HEADINGS = {
    "datatype": r"data ?type",
    "channel": rf"(logger |data )?(channel|column|ch|chan){_NAMED}",
    "sensor": rf"(sensor|gauge|gage|transducer|instrument){_NAMED}|name|id|serial( no| number)?",
    "unit": r"(\w+ )?units?",
    "quantity": r"(sensor |gauge |gage )?(type|kind)|quantity|measures|measurement",
    "x": r"(x|station|chainage|longitudinal|distance)( .*)?",
    "y": r"(y|offset|transverse|lateral)( .*)?",
    "depth": r"depth( .*)?",
    "height": r"(height|z)( .*)?",
    "member": rf"(girder|beam|stringer|member|plank|web){_NAMED}",
    "row": rf"(row|section|cross section|location){_NAMED}",
    "face": r"flange|face|position|level",
    "gain": r"sign|multiplier",
}
_PLACES = {"x", "y", "depth", "height", "member", "row"}
_KINDS = {
    "acc": "acceleration",
    "strain": "strain",
    "displ": "deflection",
    "lvdt": "deflection",
    "string": "deflection",
    "tilt": "rotation",
    "inclin": "rotation",
    "therm": "temperature",
    "temp": "temperature",
    "load": "force",
    "geophone": "velocity",
}
_MIDSPAN = r"(?i)mid[ _-]?span|l/2"
#: In m. Gauges nearer than this along the deck are on one section.
_ONE_SECTION = 0.05


@dataclass(frozen=True)
class Gauge:
    """What is known of one channel. Lengths are text with their units."""

    quantity: str | None = None
    unit: str | None = None
    x: str | None = None
    y: str | None = None
    depth: str | None = None
    height: str | None = None
    member: str | None = None
    row: str | None = None
    gain: float | None = None
    #: Whether the list's words put it at the top of its girder.
    is_top: bool | None = None
    #: Its row of the sensor list.
    order: int | None = field(default=None, compare=False)

    def over(self, earlier: "Gauge") -> "Gauge":
        given = {key.name: getattr(self, key.name) for key in fields(self)}
        return replace(earlier, **{key: value for key, value in given.items() if value is not None})


def find_sensor_list(file: Path, grids: Sequence[tuple[str, Grid]]) -> Sheet | None:
    return find_sheet(file, grids, _HEADINGS, [{"channel", "sensor"}, {"unit", "quantity", *_PLACES}])


def is_description(sheet: Sheet) -> bool:
    """A logger wrote it, so its locations, offsets and gains are the logger's own, and not places."""
    return "datatype" in sheet.columns


def described_units(sheet: Sheet, channels: Sequence[str]) -> dict[str, str]:
    named = (
        (find_name(row["channel"] or row["sensor"], channels), clean_unit(row["unit"])) for row in sheet.rows
    )
    return {name: unit for name, unit in named if name and unit}


def described_date(sheet: Sheet) -> str | None:
    """As it is written under a heading such as ActualStartTime."""
    for above, below in pairwise(sheet.grid[: sheet.header]):
        for heading, cell in zip(above, below, strict=False):
            if re.search(r"(?i)start ?time|^date", heading) and (
                day := re.match(r"\d+[-/.]\d+[-/.]\d+", cell)
            ):
                return day[0]
    return None


def read_sensor_list(sheet: Sheet, channels: Sequence[str], span: str | None) -> dict[str, Gauge]:
    """By channel. A row for one channel has the last word over a wildcard for many."""
    listed = [(row, _channels(row, channels)) for row in sheet.rows if len(row.cells) > 1]
    gauges: dict[str, Gauge] = {}
    own: dict[str, Row] = {}
    for row, names in sorted(listed, key=lambda pair: -len(pair[1])):
        if len(names) == 1 and own.setdefault(names[0], row) is not row:
            raise row.error(f"row {own[names[0]].number} is for '{names[0]}' too", "List each channel once.")
        gauges |= {name: _gauge(row, span).over(gauges.get(name, Gauge())) for name in names}
    return {name: _along_deck(gauge, gauges, own.get(name)) for name, gauge in gauges.items()}


def _along_deck(gauge: Gauge, gauges: dict[str, Gauge], row: Row | None) -> Gauge:
    """A gauge that lost its x would drop out of its row, and the other girders would share its load."""
    others = [other for other in gauges.values() if other.x and other.quantity == gauge.quantity]
    if gauge.x or row is None or not (gauge.y or gauge.member or gauge.row):
        return gauge
    places = {other.x for other in others if other.row == gauge.row}
    if gauge.row and len(places) <= 1:
        return replace(gauge, x=next(iter(places), None))
    if places:
        raise row.error("the x is blank", "Fill it in, or name the gauge's section in a column headed Row.")
    return gauge


def _channels(row: Row, channels: Sequence[str]) -> list[str]:
    asked = [name for name in (row["channel"], row["sensor"]) if name]
    if not asked:
        raise row.error("the row names no channel", "Give the name of its column in the data files.")
    if not channels:
        return asked[:1]
    for name in asked:
        if is_pattern(name) and (found := matching(name, channels)):
            return found
        # A logger may add its own ending to a gauge's number.
        starts = [channel for channel in channels if re.match(rf"(?i){re.escape(name)}[\W_]", channel)]
        if channel := find_name(name, channels) or (starts[0] if len(starts) == 1 else None):
            return [channel]
    raise row.error(f"the data have no column '{asked[-1]}'", suggest(asked[-1], channels))


def _gauge(row: Row, span: str | None) -> Gauge:
    unit, kind = clean_unit(row["unit"]), row["quantity"].lower()
    stated = next((name for name in get_args(Quantity) if kind == name), None)
    stated = stated or next((name for part, name in _KINDS.items() if part in kind), None)
    quantity = stated or quantity_in(unit)
    if unit is not None:
        if quantity is None:
            raise row.error(f"'{unit}' is not a unit of a reading", "Write one such as microstrain, g or mm.")
        try:
            Sensor.model_validate({"quantity": quantity, "unit": unit})
        except ValueError:
            raise row.error(
                f"'{unit}' is not a unit of {quantity}", "Correct the type or the unit."
            ) from None
    is_midspan = re.fullmatch(_MIDSPAN, row["x"] or row["row"])
    if is_midspan and row["x"] and span is None:
        raise row.error("the middle of which span is not known", "Give one --span, or write the distance.")
    if row["gain"] and not re.fullmatch(r"[-+]?(0\.0*)?[1-9]\d*(\.\d+)?", row["gain"]):
        raise row.error(f"'{row['gain']}' is not a multiplier", "Write 1, or -1 for a reversed gauge.")
    member = re.sub(r"(?i)^(?:g|girder|beam|stringer)? ?0*(\d+)$", r"G\1", row["member"])
    return Gauge(
        quantity=quantity,
        unit=unit,
        x=(span and half_of(span)) if is_midspan else row.quantity("x", "m", "ft"),
        y=row.quantity("y", "m", "ft"),
        depth=row.quantity("depth", "m", "in"),
        height=row.quantity("height", "m", "in"),
        member=member or None,
        row="midspan" if is_midspan and not row["row"] else as_key(row["row"]) if row["row"] else None,
        gain=float(row["gain"]) if row["gain"] else None,
        is_top=bool(re.search(r"(?i)\b(top|upper)\b", f"{row['face']} {row['row']}")) or None,
        order=row.number,
    )


def half_of(length: str) -> str:
    unit = "ft" if "ft" in length else "m"
    return f"{to_si(length, 'm') / to_si(f'1 {unit}', 'm') / 2:.5g} {unit}"


def metres(length: str | None) -> float | None:
    return None if length is None else to_si(length, "m")


def gauge_rows(gauges: dict[str, Gauge]) -> dict[str, list[str]]:
    """The lowest gauge of each girder at each section, from left to right: by y, by girder, or as listed."""
    sections: dict[tuple[str | None, object], list[str]] = {}
    for name, gauge in gauges.items():
        x = metres(gauge.x)
        if gauge.quantity in ("strain", "deflection") and (gauge.row or gauge.y or gauge.member):
            near = (
                key
                for _, key in sections
                if isinstance(key, float) and x is not None and abs(key - x) < _ONE_SECTION
            )
            sections.setdefault((gauge.quantity, gauge.row if x is None else next(near, x)), []).append(name)
    rows: dict[str, list[str]] = {}
    for (quantity, _), names in sections.items():
        girders: dict[object, str] = {}
        for name in sorted(names, key=lambda name: _level(gauges[name])):
            gauge = gauges[name]
            if not gauge.is_top:
                girders.setdefault(gauge.member or (name if gauge.y is None else metres(gauge.y)), name)
        if len(girders) > 1:
            titles = {gauges[name].row for name in girders.values()}
            title = (len(titles) == 1 and titles.pop()) or f"row{len(rows) + 1}"
            while title in rows or title in gauges:
                title += f"_{quantity}"
            rows[title] = sorted(girders.values(), key=lambda name: _leftness(gauges[name]))
    return rows


def _level(gauge: Gauge) -> float:
    height, depth = metres(gauge.height), metres(gauge.depth)
    return height if height is not None else -(depth or 0.0)


def _leftness(gauge: Gauge) -> tuple[float, int, int]:
    number = re.fullmatch(r"G(\d+)", gauge.member or "")
    return -(metres(gauge.y) or 0.0), int(number[1]) if number else 0, gauge.order or 0


def not_a_list(file: Path) -> InputError:
    remedy = "Head one column Channel, and others Unit, x (ft), y (ft), Girder or Row."
    return InputError("no row has the headings of a sensor list", remedy, file=file)
