"""The bridge file's names in plain words, for readers who have never seen that file."""

import re
from collections.abc import Sequence
from typing import get_args

from shm.config import Bridge
from shm.config.assessment import Assessment
from shm.config.report import Heading

_TABLES = ("structure", "vehicles", "sensors", "zones", "members", "lanes")
_KEYS = {
    "girders": "the number of girders",
    "design_lanes": "the number of design lanes",
    "box_girders": "the number of box girders",
    "frequency": "the first frequency",
    "traffic": "the kind of traffic",
    "longitudinal_stiffness": "the stiffness parameter Kg",
}
_PHRASES = {
    "a [structure] and a [vehicles.NAME] table": "a model and a vehicle",
    "a [structure] table": "a model of the structure",
    "a [vehicles.NAME] table, or --vehicle HS20": "or a vehicle to predict for",
    "[[runs]]": "runs",
    "[[records]]": "ambient records",
    "[update] low_pass": "the filter's frequency",
    "--draws": "draws",
    "(influence_fit)": "(by the model's static shape)",
    "(low_pass)": "(by a filter)",
    "so low_pass": "so the filter",
}
_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def counted(count: int, noun: str) -> str:
    return f"{_COUNTS[count] if count < len(_COUNTS) else count} {noun}{'s' * (count != 1)}"


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def way_of(bridge: Bridge, direction: str) -> str:
    """Northbound, if the report knows where +x points."""
    if (heading := bridge.report.heading) is None:
        return direction
    points = get_args(Heading)
    return f"{heading if direction == 'forward' else points[points.index(heading) - len(points) // 2]}bound"


def lane_label(bridge: Bridge, name: str | None, *, short: bool = False) -> str:
    """Each way along a lane that is driven both ways is named after the lane."""
    if name not in bridge.lanes:
        return name or ""
    direction = bridge.lanes[name].direction
    base = name.removesuffix(f"_{direction}")
    is_two_way = base in bridge.lanes and any(
        f"{base}_{way}" in bridge.lanes for way in ("forward", "backward")
    )
    way = way_of(bridge, direction)
    if short and bridge.report.heading:
        way = "".join(word[0] for word in re.findall("north|south|east|west|bound", way)).upper()
    return f"{base} {way}" if is_two_way else name


def parameter_name(path: str) -> str:
    """A path in words: "truck: tyre stiffness" for vehicles.truck.tyre_stiffness."""
    *owners, key = path.split(".")
    if owners[-1:] == ["distribution"]:
        return f"{'.'.join(owners[1:-1])}: factor for lane {key.replace('_', ' ')}"
    if owners[:1] == ["sensors"]:
        return f"{'.'.join(owners[1:])}: {key.replace('_', ' ')}"
    if owners[:2] == ["structure", "members"] and owners[-1] != "spring":  # a section's name may hold dots
        return f"{'.'.join(owners[2:])}: {key.replace('_', ' ')}"
    if key.isdigit():
        key = f"{owners.pop()} ({int(key) + 1})"
    owners = [word for word in owners if word not in _TABLES]
    words = ": ".join([*owners[:1], " ".join([*owners[1:], key]).replace("_", " ")])
    return words if owners else words.capitalize()


def _phrase(path: str) -> str:
    if path.startswith("assess."):
        key = path.removeprefix("assess.")
        return _KEYS.get(key, f"the {key.replace('_', ' ')}")
    owner, _, words = parameter_name(path).rpartition(": ")
    if not owner:
        return f"the {words.lower()}"
    if path.startswith(("sensors.", "lanes.")):
        kind = path.split(".")[0].removesuffix("s")
        return f"{kind} {owner}'s {'position' if words == 'y' else words}"
    return f"the {owner}{'’' if owner.endswith('s') else '’s'} {words}".replace("’", "'")


def in_words(text: str, bridge: Bridge) -> str:
    """One of the program's messages, without key paths, table names or options."""
    named = [
        rf"{table}\.{re.escape(name)}\.[a-z_]+(?:\.\d+)?"
        for table in ("vehicles", "sensors", "lanes")
        for name in getattr(bridge, table)
    ]
    paths = [
        *map(re.escape, sorted(bridge.priors, key=len, reverse=True)),
        rf"assess\.(?:{'|'.join(Assessment.model_fields)})\b",
        r"structure(?:\.(?!csv\b)\w+)+",
        r"road\.roughness",
        *named,
    ]
    text = re.sub(r"assess\.criteria\.\w+\.(\w+)", r"its \1", text)
    text = text.replace("assess.material says whether this is one", "the material is not stated")
    text = re.sub(rf"(?<![\w./])(?:{'|'.join(paths)})", lambda found: _phrase(found[0]), text)
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    for name in bridge.lanes:
        spelt = f"{re.escape(name)}|{re.escape(name.replace('_', ' '))}"
        label = lane_label(bridge, name).replace("\\", r"\\")
        text = re.sub(rf"(?<=lane )(?:{spelt})\b(?! (\w+bound|forward|backward))", label, text)
    return text
