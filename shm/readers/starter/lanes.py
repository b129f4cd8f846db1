"""A run log's lanes and directions, put on the deck.

A direction is a point of the compass (`N`, `NB`, `S to N`), `forward` or `backward`, or one of any two words.
A lane is known by its side, by its traffic (taken to keep right), or by a number or letter, counted from the
left. An outer lane is then guessed to lie a quarter of the width from the centreline.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import get_args

from shm.config.report import Heading
from shm.errors import InputError, suggest
from shm.readers.starter.run_log import lane_and_direction
from shm.readers.starter.sheets import Row, as_key

_POINTS: tuple[str, ...] = get_args(Heading)
_LETTERS = dict(zip(("n", "ne", "e", "se", "s", "sw", "w", "nw"), _POINTS, strict=True))
_SIDES = {"left": 1, "l": 1, "right": -1, "r": -1} | dict.fromkeys(
    ("middle", "mid", "m", "centre", "center", "central", "c", "cl", "centreline", "centerline"), 0
)
_WAYS = dict.fromkeys(("forward", "forwards", "fwd", "+x", "+"), "forward") | dict.fromkeys(
    ("backward", "backwards", "back", "bwd", "-x", "-"), "backward"
)
_NUMBERED = re.compile(r"([^\W\d_]{0,8})_?(\d{1,2})|()([a-d])")


@dataclass(frozen=True)
class PlacedLane:
    """`y` is as the user gave it. Without it, `side` guesses: 1 is the left lane, and -1 the right."""

    y: str | None
    side: float
    direction: str


@dataclass(frozen=True)
class Lanes:
    lanes: dict[str, PlacedLane]
    #: For each row: its lane, if the log has any, and its direction.
    driven: list[tuple[str | None, str]]
    heading: str | None


def compass_point(text: str) -> str | None:
    """North for N, NB, northbound and S to N."""
    words = re.split(r"\s+to\s+|\s*-*[>→]\s*|(?<=^[ns])-(?=[ns]$)|(?<=^[ew])-(?=[ew]$)", text.lower())
    word = re.sub(r"[\W_]|bound|wards?", "", words[-1])
    return word if word in _POINTS else _LETTERS.get(word.removesuffix("b"))


def _lane_key(text: str) -> str:
    key = as_key(re.sub(r"(?i)\b(lane|path|side)\b", "", text).strip() or text)
    return key if key.endswith(("b", "bound")) else compass_point(key) or key


def place_lanes(rows: Sequence[Row], given: Mapping[str, str], heading: str | None) -> Lanes:
    """+x is the `heading`, or else the way of the first run. `given` holds the y of lanes, by name."""
    if heading is not None:
        if (point := compass_point(heading)) is None:
            raise InputError(
                f"'{heading}' is not a point of the compass", suggest(heading, _POINTS), place="--heading"
            )
        heading = point
    texts = [lane_and_direction(row) for row in rows]
    keys = [
        _lane_key(lane) if lane else row["y"] and as_key(f"y {row['y'].replace('-', 'minus ')}")
        for row, (lane, _) in zip(rows, texts, strict=True)
    ]
    ways = [
        way or (key if key.endswith(("b", "bound")) and compass_point(key) else "")
        for key, (_, way) in zip(keys, texts, strict=True)
    ]
    heading = heading or next(filter(None, map(compass_point, ways)), None)
    directions = _directions(rows, ways, heading)
    places = {_lane_key(name): y for name, y in given.items()}
    for key, row in zip(keys, rows, strict=True):
        if key and key not in places and (y := row.quantity("y", "m", "ft")):
            places[key] = y
    if unused := [name for name in given if _lane_key(name) not in keys]:
        raise InputError(
            f"the log has no lane '{unused[0]}'",
            suggest(unused[0].lower(), filter(None, dict.fromkeys(keys))),
            place="--lane",
        )
    first = {key: keys.index(key) for key in keys if key}
    sides = _sides(
        {key: rows[index] for key, index in first.items() if key not in places}, Counter(keys), heading
    )
    lanes = {
        key: PlacedLane(places.get(key), sides.get(key, 0.0), directions[index])
        for key, index in first.items()
    }
    return Lanes(lanes, [(key or None, way) for key, way in zip(keys, directions, strict=True)], heading)


def _directions(rows: Sequence[Row], ways: Sequence[str], heading: str | None) -> list[str]:
    known = {"": "forward"} | _WAYS
    if heading is not None:
        known |= {heading: "forward", _POINTS[_POINTS.index(heading) - len(_POINTS) // 2]: "backward"}
    words = [compass_point(way) or way.lower() for way in ways]
    if not any(word in known for word in words if word) and not any(map(compass_point, ways)):
        # The log's own two words, such as up and down, or the towns at each end.
        common = sorted((word for word, _ in Counter(words).most_common(2)), key=words.index)
        if not get_close_matches(common[0], common[1:], cutoff=0.9):
            known |= dict(zip(common, ("forward", "backward"), strict=False))
        known.setdefault(common[0], "forward")
    for row, word in zip(rows, words, strict=True):
        if word not in known:
            usable = [way for way in known if way and way not in _WAYS] or ["forward", "backward"]
            raise row.error(
                f"'{row['direction'] or row['lane']}' is not a direction along this bridge",
                f"Write {' or '.join(usable)}.",
            )
    return [known[word] for word in words]


def _sides(unplaced: Mapping[str, Row], uses: Mapping[str, int], heading: str | None) -> dict[str, float]:
    """By a lane's name. Numbered lanes are spread from left to right."""
    points = [point for key in unplaced if (point := compass_point(key))]
    across = heading or (_POINTS[_POINTS.index(points[0]) - 2] if points else "north")
    sides: dict[str, float] = {}
    for key in unplaced:
        if point := compass_point(key):
            turn = (_POINTS.index(point) - _POINTS.index(across)) * math.pi / 4
            # A lane that is named after its traffic is taken to be on that traffic's right.
            sides[key] = -round(math.sin(turn)) or -round(math.cos(turn))
        elif key in _SIDES and not (key == "c" and "b" in unplaced):
            sides[key] = _SIDES[key]
    matches = {key: match for key in unplaced if key not in sides and (match := _NUMBERED.fullmatch(key))}
    families = Counter(match[1] for key, match in matches.items() for _ in range(uses[key]))
    family, count = next(iter(families.most_common(1)), (None, 0))
    if count > sum(uses[key] for key in sides):
        ordered = sorted(
            (key for key in matches if matches[key][1] == family), key=lambda key: (len(key), key)
        )
        sides |= {
            key: 1 - 2 * n / (len(ordered) - 1) if len(ordered) > 1 else 0 for n, key in enumerate(ordered)
        }
    for key, row in unplaced.items():
        if key not in sides:
            nearest = get_close_matches(
                key, [name for name in (*uses, *_POINTS, *_SIDES) if name not in unplaced or name in sides], 1
            )
            raise row.error(
                f"lane '{row['lane']}' is unknown",
                (
                    f"Did you mean '{nearest[0]}'? If not, give"
                    if nearest
                    else "Name it by its side, such as east, left or middle, or give"
                )
                + f' its distance left of the centreline: --lane "{row["lane"]}=6 ft".',
            )
    return sides
