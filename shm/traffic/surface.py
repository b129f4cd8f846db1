"""A bridge's running surface as a whole: its measured or random roughness, with its bumps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shm.config import Bridge
from shm.config.traffic.roads import Road
from shm.errors import InputError
from shm.records import Floats
from shm.traffic.roads import bump_profile, random_profiles

#: A measured profile is averaged over this length, a tenth of a tyre's contact patch.
_FINEST = 0.02


@dataclass(frozen=True, eq=False)
class Surface:
    """The road from `start` to `end`, with x from the first support of a deck `length` long."""

    road: Road
    length: float
    start: float
    end: float
    #: The measured x and elevation, without their mean grade.
    measured: tuple[Floats, Floats] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def is_random(self) -> bool:
        return self.road.level > 0

    @property
    def is_smooth(self) -> bool:
        return not self.is_random and self.measured is None and not self.road.bumps

    @property
    def tracks(self) -> int:
        return 2 if self.is_random and self.road.track_correlation != 1 else 1

    @property
    def resolution(self) -> float:
        """How far a wheel may roll in a time step and still feel all of the road."""
        lengths = [np.inf, *(bump.length / 10 for bump in self.road.bumps)]
        if self.is_random:
            lengths.append(self.road.shortest_wave / 4)
        if self.measured is not None:
            lengths.append(max(float(np.diff(self.measured[0]).min()) / 3, _FINEST))
        return min(lengths)

    def fixed(self, x: Floats) -> Floats:
        """What is known of the elevation at evenly spaced `x`: the measured profile and the bumps."""
        elevation = bump_profile(self.road.bumps, x)
        if self.measured is not None:
            from scipy.interpolate import PchipInterpolator

            known = self.measured[0]
            # Unlike a spline, this does not overshoot at a step between long level stretches.
            area = PchipInterpolator(*self.measured).antiderivative()
            half = min(x[1] - x[0], known[-1] - known[0]) / 2
            centres = np.clip(x, known[0] + half, known[-1] - half)
            elevation += (area(centres + half) - area(centres - half)) / (2 * half)
        return elevation

    def profiles(self, seed: int, numbers: Sequence[int], track_width: float) -> tuple[Floats, Floats]:
        """Evenly spaced x, and the elevations (tracks, points, roads) of the roads with these numbers."""
        spacing = min([_FINEST, *(bump.length / 12 for bump in self.road.bumps)])
        if self.is_random:
            finer = self.road.shortest_wave / 6 / spacing if self.road.bumps else 1
            reach = (self.start, self.end)
            x, rough = random_profiles(self.road, self.length, reach, seed, numbers, track_width, finer)
            return x, rough + self.fixed(x)[:, None]
        if self.is_smooth:
            return np.array([self.start, self.end]), np.zeros((1, 2, 1))
        x = np.arange(np.floor(self.start / spacing), np.ceil(self.end / spacing) + 1) * spacing
        return x, self.fixed(x)[None, :, None]


def road_surface(bridge: Bridge, start: float, end: float) -> Surface:
    """The bridge's road between two x. A measured profile is read from its file."""
    road, length = bridge.road, bridge.require_structure().length
    warnings = [
        f"The bump at x = {bump.x:g} m is beyond the approach and the deck, so it may not be met."
        for bump in road.bumps
        if not -road.approach <= bump.x <= length + road.approach
    ]
    if road.profile is None:
        return Surface(road, length, start, end, None, tuple(warnings))
    from shm.readers.profile import read_profile  # the readers are slow to load, and seldom needed

    file = bridge.data_path(road.profile)
    if not file.exists() and (bridge.folder / road.profile).exists():
        file = bridge.folder / road.profile
    x, elevation = map(np.array, read_profile(file, road.profile_units))
    span = f"the profile runs from x = {x[0]:g} to {x[-1]:g} m"
    if x[0] > 0.02 * length or x[-1] < 0.98 * length:
        raise InputError(
            f"{span} and does not cover the deck, from 0 to {length:g} m",
            "Measure x from the first support, and check its unit (road.profile_units).",
            file=file,
        )
    ways = {lane.direction for lane in bridge.lanes.values()} or {"forward"}
    run_up = min(-x[0] if way == "forward" else x[-1] - length for way in ways)
    if run_up < 0.99 * road.approach:
        warnings.append(
            f"In {file.name} {span}, short of the {road.approach:g} m approach. "
            "Beyond it the road is taken as level, so the vehicle arrives with too little bounce."
        )
    # A steady grade moves no vehicle, but would jolt one that starts on it at rest.
    elevation = elevation - np.polyval(np.polyfit(x, elevation, 1, w=np.sqrt(np.gradient(x))), x)
    return Surface(road, length, start, end, (x, elevation), tuple(warnings))
