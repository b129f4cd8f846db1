"""The text of a new bridge file, table by table."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from shm.config import examples
from shm.config.traffic.presets import preset_name
from shm.readers.starter.lanes import PlacedLane
from shm.readers.starter.sensor_list import Gauge, gauge_rows, metres
from shm.units import FOOT, to_si

_COMMENTS_AT = 38
#: First guesses, which the wide priors let the update correct. A deck weighs about this, in kg/m^2.
_DECK_MASS, _USUAL_WIDTH = 600.0, 9.0
#: A short span rings at about this many hertz over its length in metres.
_FREQUENCY_TIMES_SPAN = 100.0
#: The span over the depth of a girder's underside below its neutral axis.
_SPAN_OVER_DEPTH = 30.0
_SIDE_LANE = 1.8  # m from the centreline, where the width is not known
_EXAMPLE_SENSORS = """\
A1 = { quantity = "acceleration", unit = "g", x = "12 m" }
midspan = { quantity = "strain", unit = "microstrain", x = "12 m", depth = "0.9 m" }"""
_EXAMPLE_RUNS = """\
# One table for each crossing of a known vehicle. A crawl, at 3 m/s or less, is the static reference.
# [[runs]]
# file = "crawl.csv"
# speed = "5 km/h"
"""
_MONITORING = """\
# Where `shm monitor` finds new data.
# [[sources]]
# type = "folder"
# path = "incoming"

# Only what has a rule raises an alert.
# [[alerts]]
# name = "deck comfort"
# criterion = "en1990"
"""
_RATING = """\
# For `shm rate`: a moment sensor, which needs no data, and one girder's capacity and dead load there.
#   [sensors.M]
#   quantity = "moment"
#   x = {x}
#   [rating.M]
#   capacity = "... {unit}"
#   dead_load = "... {unit}"
#   distribution = "aashto_inner"       # or the lanes that the girder carries, such as 0.6
"""


@dataclass
class Draft:
    """All that is known of the bridge. Quantities are text with their units."""

    name: str
    timezone: str | None = None
    spans: Sequence[str] = ()
    width: str | None = None
    axle_loads: Sequence[str] = ()
    axle_spacings: Sequence[str] = ()
    vehicles: Sequence[str] = ("truck",)
    lanes: Mapping[str, PlacedLane] = field(default_factory=dict)
    gauges: dict[str, Gauge] = field(default_factory=dict)
    runs: Sequence[Mapping[str, Any]] = ()
    #: Files that show a crossing, whose speeds are not known.
    unlogged: Sequence[Mapping[str, Any]] = ()
    records: Sequence[Mapping[str, Any]] = ()
    assess: dict[str, str | None] = field(default_factory=dict)
    report: dict[str, str | None] = field(default_factory=dict)

    @property
    def span(self) -> float:
        return max(to_si(span, "m") for span in self.spans or examples.SPANS)

    def length(self, metres: float) -> str:
        return f"{metres / FOOT:z.3g} ft" if self.report.get("units") == "us" else f"{metres:z.3g} m"


def compose(draft: Draft) -> str:
    rows = gauge_rows(draft.gauges)
    sensors = _with_means(draft, rows)
    parts = (
        _head(draft),
        _structure(draft),
        _lanes(draft),
        _vehicles(draft),
        _sensors(draft, sensors, rows),
        _details(draft, rows),
        _priors(draft, sensors),
        _tail(draft),
    )
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join("\n".join(part) for part in parts)).rstrip() + "\n"


def _line(text: str, comment: str) -> str:
    return f"{text:<{_COMMENTS_AT - 1}} # {comment}"


def _head(draft: Draft) -> Iterator[str]:
    yield "# A bridge, its sensors, its tests and its monitoring."
    yield '# A quantity is a plain number in SI, or a string with its unit: "31.5 ft", "45 mph", "16320 lbf".'
    yield f"format = 1\nname = {toml(draft.name)}"
    zone = f"timezone = {toml(draft.timezone)}" if draft.timezone else '# timezone = "America/Chicago"'
    yield _line(zone, "of times that carry no zone")
    if draft.runs or draft.unlogged:
        yield "\n# A crawl, at 3 m/s or less, is the static reference of its lane. A run with"
        yield '# role = "validation" is predicted, and never fitted.'
        yield "runs = ["
        yield from (f"    {toml(run)}," for run in draft.runs)
        yield from (f"    # {toml(run)}," for run in draft.unlogged)
        yield "]"


def _structure(draft: Draft) -> Iterator[str]:
    rigidity, mass = "1.5e10", "9500 kg/m"
    spans = draft.spans or (examples.SPANS if draft.runs else ["24 m"])
    if draft.spans:
        yield (
            "# The stiffness and the mass are GUESSES from the span, which the update corrects. Give your "
            "own."
        )
        line_mass = _DECK_MASS * (metres(draft.width) or _USUAL_WIDTH)
        rigidity = f"{line_mass * (2 * _FREQUENCY_TIMES_SPAN * draft.span / math.pi) ** 2:.1e}".replace(
            "+", ""
        )
        mass = f"{round(line_mass, -2):.0f} kg/m"
    else:
        yield (
            "# EXAMPLE VALUES: put in your bridge's own. Modes, comfort and monitoring do not need this "
            "table."
        )
    yield "[structure]"
    yield _line('type = "beam"', "beam | grillage | cellular | cable_stayed")
    yield _line(f"spans = {toml(spans)}", "several are continuous over the piers")
    yield _line(f"flexural_rigidity = {rigidity}", "EI of the whole deck, in N m^2")
    yield f'mass_per_length = "{mass}"\ndamping = 0.02\n\n[road]'
    yield _line('roughness = "B"', '"smooth", or an ISO 8608 class from A (very good) to H')


def _lanes(draft: Draft) -> Iterator[str]:
    if not draft.lanes:
        yield (
            "# Without lanes, traffic follows the centreline, away from the first support. A run names its "
            "lane."
        )
        yield "# [lanes.west]\n" + _line('# y = "1.8 m"', "left of the centreline")
        return
    heading = draft.report.get("heading")
    yield (
        f"# y is the truck's middle, left of the centreline when facing {heading or 'forward'}, which is "
        "+x.\n[lanes]"
    )
    offset = (metres(draft.width) or 4 * _SIDE_LANE) / 4
    for name, lane in draft.lanes.items():
        keys = {"y": lane.y or draft.length(lane.side * offset), "direction": lane.direction}
        yield f"{key(name)} = {toml(keys)}" + "  # y is a GUESS" * bool(lane.y is None and lane.side)


def _vehicles(draft: Draft) -> Iterator[str]:
    for number, name in enumerate(draft.vehicles):
        is_given = bool(draft.axle_loads) and number == 0
        if not is_given and (ready := preset_name(name)):
            yield f"[vehicles.{key(name)}]\npreset = {toml(ready)}\n"
            continue
        if not is_given:
            yield "# EXAMPLE VALUES: put in your test vehicle's own."
        loads, spacings = (
            (draft.axle_loads, draft.axle_spacings)
            if is_given
            else (examples.AXLE_LOADS, examples.AXLE_SPACINGS)
        )
        yield f"[vehicles.{key(name)}]\n" + _line('model = "rigid"', "forces | sprung | rigid | articulated")
        yield _line(f"axle_loads = {toml(loads)}", "static, front first")
        yield f"axle_spacings = {toml(spacings)}\n"


def _with_means(draft: Draft, rows: Mapping[str, Sequence[str]]) -> dict[str, dict[str, Any]]:
    """Each sensor's keys. A beam cannot tell girders apart, so it is fitted to the mean of each row."""
    guessed_depth = draft.length(draft.span / _SPAN_OVER_DEPTH)
    sensors: dict[str, dict[str, Any]] = {}
    for name, names in rows.items():
        first, gains = draft.gauges[names[0]], {draft.gauges[gauge].gain for gauge in names}
        if first.x and first.unit and len({draft.gauges[gauge].unit for gauge in names}) == 1:
            # One gain serves a mean, so a reversed gauge stays out of it.
            alike = [
                gauge for gauge in names if len(gains) == 1 or draft.gauges[gauge].gain in (None, 1)
            ] or names[:1]
            own = draft.gauges[alike[0]]
            depth = (own.depth or guessed_depth) if first.quantity == "strain" else None
            sensors[name] = {
                "quantity": first.quantity,
                "unit": first.unit,
                "columns": alike,
                "gain": own.gain,
            }
            sensors[name] |= {"x": first.x, "depth": depth}
    beside = {
        (draft.gauges[gauge].quantity, draft.gauges[gauge].x) for names in rows.values() for gauge in names
    }
    for name, gauge in draft.gauges.items():
        keys = {
            word: getattr(gauge, word)
            for word in ("quantity", "unit", "gain", "x", "y", "depth", "height", "member")
        }
        is_above = gauge.height is not None and any(
            (other.x, other.y, other.member) == (gauge.x, gauge.y, gauge.member)
            and (metres(other.height) or 0.0) < (metres(gauge.height) or 0.0)
            for other in draft.gauges.values()
        )
        if gauge.x is None or gauge.is_top or is_above or (gauge.quantity, gauge.x) in beside:
            keys["modelled"] = False if gauge.x or gauge.member else None
        else:
            keys["member"] = None
            keys["depth"] = (gauge.depth or guessed_depth) if gauge.quantity in ("strain", "stress") else None
        sensors[name] = keys
    return {
        name: {word: value for word, value in keys.items() if value is not None}
        for name, keys in sensors.items()
    }


def _has_depth(draft: Draft, name: str, keys: Mapping[str, Any]) -> bool:
    """Whether the sensor list gave it."""
    return draft.gauges[keys.get("columns", [name])[0]].depth is not None


def _sensors(
    draft: Draft, sensors: Mapping[str, Mapping[str, Any]], rows: Mapping[str, Sequence[str]]
) -> Iterator[str]:
    yield (
        "# A sensor reads the column of its own name, or the mean of its `columns`. The model predicts it "
        "once it has"
    )
    yield "# an `x` from the first support and, for a strain, a `depth` below the neutral axis.\n[sensors]"
    if not draft.gauges:
        yield _EXAMPLE_SENSORS
    for name, keys in sensors.items():
        if "columns" not in keys:
            is_known = "quantity" in keys and "unit" in keys
            yield f"{'# ' * (not is_known)}{key(name)} = {toml({'quantity': '', 'unit': '', **keys})}"
    for name, keys in sensors.items():
        if "columns" in keys:
            yield "\n" + _line(f"[sensors.{key(name)}]", "the mean of the row, to which a beam is fitted")
            is_guess = not _has_depth(draft, name, keys)
            yield from (
                _line(f"depth = {toml(value)}", "a GUESS")
                if word == "depth" and is_guess
                else f"{word} = {toml(value)}"
                for word, value in keys.items()
            )
    for name, names in rows.items():
        if all(draft.gauges[gauge].unit and draft.gauges[gauge].quantity for gauge in names):
            yield (
                "\n" + _line(f"[gauge_rows.{key(name)}]", "from left to right") + f"\nsensors = {toml(names)}"
            )


def _details(draft: Draft, rows: Mapping[str, Sequence[str]]) -> Iterator[str]:
    if not draft.runs:
        given = {table: getattr(draft, table) for table in ("assess", "report")}
        for table, keys in given.items():
            if lines := [f"{word} = {toml(value)}" for word, value in keys.items() if value]:
                yield "\n".join([f"[{table}]", *lines, ""])
        return
    hints = {
        "jurisdiction": ("us", "us | europe | japan | china | none: whose codes the report shows"),
        "material": ("steel", "steel | composite | concrete. For stresses, concrete needs a modulus too"),
        "deck_width": ("30 ft", "for the plan"),
        "girder_spacing": (None, ""),
        "girders": (5, "with the spacing, for AASHTO's distribution factors"),
        "design_lanes": (2, ""),
    }
    known: dict[str, Any] = {"girder_spacing": _spacing(draft, rows), **draft.assess}
    yield "[assess]"
    for word, (example, comment) in hints.items():
        if value := known.get(word) or example:
            text = f"{'# ' * (not known.get(word))}{word} = {toml(value)}"
            yield _line(text, comment) if comment else text
    yield "\n[report]"
    blank = dict.fromkeys(("location", "test_date", "tested_by", "prepared_by"))
    yield from (
        f"{'# ' * (not value)}{word} = {toml(value or '')}"
        for word, value in (draft.report | blank | {k: v for k, v in draft.report.items() if v}).items()
        if value or word in blank
    )


def _spacing(draft: Draft, rows: Mapping[str, Sequence[str]]) -> str | None:
    """That of the longest row's gauges, if it is even."""
    ys = [metres(draft.gauges[name].y) for name in max(rows.values(), key=len, default=())]
    steps = [left - right for left, right in pairwise(ys) if left is not None and right is not None]
    is_even = steps and len(steps) == len(ys) - 1 and max(steps) < 1.05 * min(steps)
    return draft.length(sum(steps) / len(steps)) if is_even else None


def _priors(draft: Draft, sensors: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    yield (
        "# What `shm update` may change: any number above, by its path. Its value there is the prior's "
        "median."
    )
    spreads = {"structure.flexural_rigidity": 0.8 if draft.spans else 0.3}
    spreads["structure.mass_per_length"] = 0.3 if draft.spans else 0.1
    # The lane with the most runs sets the size of a reading, and each other one is relative to it.
    routes = [
        f"{run['lane']}_{run['direction']}" if "direction" in run else run["lane"]
        for run in draft.runs
        if "lane" in run
    ]
    others = sorted(dict.fromkeys(routes), key=routes.count, reverse=True)[1:]
    for name, keys in sensors.items():
        is_static = keys.get("quantity") in ("strain", "stress", "deflection") and "unit" in keys
        if is_static and "x" in keys and "modelled" not in keys:
            spreads |= (
                {f"sensors.{name}.depth": 0.3 if _has_depth(draft, name, keys) else 0.8}
                if "depth" in keys
                else {}
            )
            spreads |= {f"sensors.{name}.distribution.{lane}": 0.25 for lane in others}
    for name in draft.vehicles if draft.runs else ():
        springs = {"suspension_stiffness": 0.6, "suspension_damping": 0.6, "tyre_stiffness": 0.3}
        spreads |= {f"vehicles.{name}.{word}": spread for word, spread in springs.items()}
    yield '[priors]\n"structure.damping" = { low = 0.005, high = 0.08 }'
    yield from (f"{toml(path)} = {{ cov = {spread} }}" for path, spread in spreads.items())


def _tail(draft: Draft) -> Iterator[str]:
    if draft.records:
        yield "# Ambient vibration, for `shm modes`. A test vehicle's crossing belongs among the runs."
    for record in draft.records:
        yield "\n".join(["[[records]]", *(f"{word} = {toml(value)}" for word, value in record.items()), ""])
    if draft.runs:
        unit = "kip ft" if draft.report.get("units") == "us" else "kN m"
        yield _RATING.format(x=toml(draft.length(draft.span / 2)), unit=unit)
    else:
        yield _EXAMPLE_RUNS * (not draft.unlogged) + "\n" + _MONITORING


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{word} = {toml(item)}' for word, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, int | float):
        return str(value).lower()
    escaped = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda control: f"\\u{ord(control[0]):04x}", escaped) + '"'
