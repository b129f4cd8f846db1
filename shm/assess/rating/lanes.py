"""Where trucks may stand across the deck, and the influence line of a section under each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shm.bridges import ModalModel, type_of
from shm.config import Bridge
from shm.config.traffic.design_lanes import (
    CURB_CLEARANCE,
    TRUCK_SPACING,
    TRUCK_WIDTH,
    WHEEL_GAUGE,
    design_lanes,
    multiple_presence,
    side_by_side,
)
from shm.records import Floats
from shm.units import FOOT

#: Trucks are moved across the roadway in steps of this. It divides their spacing, so they can close up.
_STEP = 1 * FOOT
_SLACK = 1e-3  # m


@dataclass(frozen=True, eq=False)
class LaneLayout:
    """The y of each place for a truck's middle, rising, and the file's lane that it is, if any."""

    places: Floats
    lanes: tuple[str | None, ...]
    #: How many trucks may be abreast, and how near their middles.
    most: int
    spacing: float
    is_planar: bool
    description: str

    @property
    def tracks(self) -> list[float]:
        wheels = np.r_[self.places - WHEEL_GAUGE / 2, self.places + WHEEL_GAUGE / 2]
        return [0.0] if self.is_planar else np.unique(wheels.round(6)).tolist()

    def lines(self, model: ModalModel, stations: Floats, factors: Mapping[str, float]) -> Floats:
        """(places, stations): the sensor's reading under a unit axle. `factors` are its own, by lane."""
        starts = np.zeros(len(model.tracks)) if model.track_starts is None else model.track_starts
        along = np.array(
            [
                np.interp(stations, model.stations + start, line, left=0, right=0)
                for start, line in zip(starts, model.influence[0], strict=True)
            ]
        )
        left, right = (
            along[np.abs(model.tracks - (self.places + side * WHEEL_GAUGE / 2)[:, None]).argmin(axis=1)]
            for side in (1, -1)
        )
        # Between the file's lanes its factors say nothing, so the greatest is taken.
        unnamed = max(factors.values(), default=1.0)
        scales = np.array([unnamed if lane is None else factors.get(lane, 1.0) for lane in self.lanes])
        return scales[:, None] * (left + right) / 2

    def worst(self, effects: Floats, *, with_presence: bool) -> tuple[float, int]:
        """The greatest sum of the effects of trucks abreast, and how many they are."""
        clear = np.searchsorted(self.places, self.places - self.spacing + _SLACK, side="right")
        ending_at, total, found = effects, 0.0, []
        for count in range(1, self.most + 1):
            # A design lane for which the file's lanes leave no room is loaded as the worst of them.
            total = float(ending_at.max()) if np.isfinite(ending_at.max()) else total + float(effects.max())
            found.append((total * (multiple_presence(count) if with_presence else 1.0), count))
            ending_at = effects + np.r_[-np.inf, np.maximum.accumulate(ending_at)][clear]
        return max(found, key=lambda pair: pair[0])


def stations_of(model: ModalModel) -> Floats:
    """On a skew deck, each wheel track starts at its own x."""
    if model.track_starts is None or not model.track_starts.any():
        return model.stations
    step = np.median(np.diff(model.stations)) / 2
    first, last = model.track_starts.min(), model.length + model.track_starts.max()
    return np.linspace(first, last, int((last - first) / step) + 2)


def centreline(bridge: Bridge) -> LaneLayout:
    return LaneLayout(np.zeros(1), (None,), 1, TRUCK_SPACING, type_of(bridge).is_planar, "one lane")


def own_lanes(bridge: Bridge, names: Sequence[str] | None = None) -> LaneLayout:
    """The bridge file's lanes, or those named."""
    ys = {name: bridge.lanes[name].y for name in (bridge.lanes if names is None else names)}
    lanes = sorted(ys, key=ys.__getitem__)
    room = next(count for count in range(1, len(ys) + 2) if not side_by_side(ys, count + 1))
    width = bridge.assess.roadway_width or bridge.deck_width
    most = bridge.assess.design_lanes or (design_lanes(width) if width else room)
    return LaneLayout(
        np.array([ys[name] for name in lanes] or [0.0]),
        tuple(lanes) or (None,),
        most,
        TRUCK_WIDTH,
        type_of(bridge).is_planar,
        f"up to {most} abreast in the bridge file's lanes" if most > 1 else "one at a time",
    )


def design_layout(bridge: Bridge) -> LaneLayout:
    """Anywhere between the curbs, if the model feels the difference and the width is known.

    Wheels keep 2 ft from the curb, and 4 ft from the next truck's. The number of lanes is
    `assess.design_lanes`, or follows from the width, or else from the bridge file's lanes.
    """
    width = bridge.assess.roadway_width or bridge.deck_width
    if width is None or type_of(bridge).is_planar:
        return own_lanes(bridge)
    reach = max(width / 2 - CURB_CLEARANCE - WHEEL_GAUGE / 2, 0.0)
    from_curb = np.arange(-reach, reach + _SLACK, _STEP)
    places = np.unique(np.r_[from_curb, -from_curb].round(6))
    most = bridge.assess.design_lanes or design_lanes(width)
    where = "between the curbs" if bridge.assess.roadway_width else "over the deck's whole width"
    return LaneLayout(
        places, (None,) * len(places), most, TRUCK_SPACING, False, f"up to {most} abreast {where}"
    )
