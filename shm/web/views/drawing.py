"""Where things go on the drawing of a bridge. Places along it are percentages, so text keeps its size."""

from dataclasses import dataclass

from shm.bridges import type_of
from shm.config import Bridge
from shm.errors import InputError
from shm.web.views.condition import SensorHealth

_MARGIN = 4.0
_OUTLINE_PX = 120
_ROW_PX, _MOST_ROWS, _LETTER_PX, _LONGEST_NAME = 27, 7, 7.2, 16


@dataclass(frozen=True)
class Pin:
    """A sensor. `row` counts labels up from the deck, and is None where there is no room for one."""

    name: str
    health: SensorHealth
    x: float
    #: Down the plan, from 0 at the left edge of the deck to 1 at the right.
    across: float
    #: Above the deck, as a share of the outline's height.
    up: float
    text: str
    left: float
    width: float
    row: int | None


@dataclass(frozen=True)
class Drawing:
    #: The deck's ends and the supports between them, and those of them at which it is carried.
    supports: list[float]
    piers: list[float]
    #: Each span's middle, with its length in metres.
    spans: list[tuple[float, float]]
    pylons: list[float]
    #: Each stay's pylon, its anchor on the deck, and the share of the pylon's height at which it is fixed.
    stays: list[tuple[float, float, float]]
    #: A truss's or an arch's members above the deck: the place and the share of the height at each end.
    outline: list[tuple[float, float, float, float]]
    #: The worst last, so that it is drawn on top.
    pins: list[Pin]
    #: The sensors that have no place along the deck.
    loose: dict[str, SensorHealth]
    deck_px: int
    #: The labels stand above the outline, so that they hide none of it.
    outline_px: int
    row_px: int = _ROW_PX

    @property
    def has_plan(self) -> bool:
        return len({pin.across for pin in self.pins}) > 1


def draw(bridge: Bridge, sensors: dict[str, SensorHealth], width_px: int) -> Drawing:
    """The labels are spaced for a drawing that is at least `width_px` wide."""
    try:
        return _drawn(bridge, sensors, width_px)
    except InputError:  # a fault in a model's files must not take the sensors' states off the page
        return _drawn(bridge.model_copy(update={"structure": None}), sensors, width_px)


def _drawn(bridge: Bridge, sensors: dict[str, SensorHealth], width_px: int) -> Drawing:
    kind = type_of(bridge) if bridge.structure else None
    structure = bridge.structure if bridge.structure and bridge.structure.has_deck else None
    plan = {
        name: kind.plan_place(sensor) if kind else (sensor.x, sensor.y)
        for name, sensor in bridge.sensors.items()
    }
    places = {name: x for name, (x, _) in plan.items() if x is not None}
    ends = (
        structure.support_positions
        if structure
        else (min([0.0, *places.values()]), max([1.0, *places.values()]))
    )

    def along(x: float) -> float:
        return round(_MARGIN + (100 - 2 * _MARGIN) * (x - ends[0]) / (ends[-1] - ends[0]), 2)

    pylons = [along(x) for x in kind.pylon_places] if kind else []
    stays = (
        [(along(stay.pylon_x), along(stay.anchor_x), stay.height_share) for stay in kind.stay_lines]
        if kind
        else []
    )
    outline = [(along(x1), up1, along(x2), up2) for x1, up1, x2, up2 in kind.outline] if kind else []
    offsets = {name: plan[name][1] for name in places}
    half_width = max([1e-9, *map(abs, offsets.values())]) * 1.25
    pins: list[Pin] = []
    for name in sorted(places, key=lambda name: sensors[name].state.rank):
        health, x = sensors[name], along(places[name])
        text = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        text += "" if health.words == "working" else f": {health.words}"
        width = round(100 * (_LETTER_PX * len(text) + 18) / width_px, 2)
        left = min(max(x - width / 2, 0), 100 - width)
        taken = {
            pin.row for pin in pins if left < pin.left + pin.width + 0.5 and pin.left < left + width + 0.5
        }
        row = next((row for row in range(_MOST_ROWS) if row not in taken), None)
        up = kind.height_share(bridge.sensors[name]) if kind else 0.0
        pins.append(Pin(name, health, x, 0.5 - offsets[name] / (2 * half_width), up, text, left, width, row))
    rows = max((pin.row + 1 for pin in pins if pin.row is not None), default=0)
    spans = zip(ends, structure.spans, strict=False) if structure else ()
    free_ends = kind.free_ends if kind and structure else []
    free = {span + round(share) for span, share in enumerate(free_ends) if share is not None}
    outline_px = _OUTLINE_PX if outline else 0
    return Drawing(
        supports=[along(x) for x in ends],
        piers=[along(x) for number, x in enumerate(ends) if number not in free],
        spans=[(along(start + length / 2), length) for start, length in spans],
        pylons=pylons,
        stays=stays,
        outline=outline,
        pins=pins[::-1],
        loose={name: health for name, health in sensors.items() if name not in places},
        deck_px=max(outline_px + rows * _ROW_PX + 18, 110 if pylons else 0),
        outline_px=outline_px,
    )
