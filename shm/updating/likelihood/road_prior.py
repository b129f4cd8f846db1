"""A Gaussian road as a short sum of profiles, so that it can be integrated out and recovered.

It is a stationary ISO 8608 road, and on top of that a step, a dip and a settled approach at each end joint.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import linalg
from scipy.special import ndtr

from shm.config import Bridge
from shm.config.traffic.roads import Lane, Road
from shm.records import Floats
from shm.traffic.kernel.packs import WIDTH
from shm.traffic.roads import Roads, prepare_roads
from shm.updating import settings

JOINT_TERMS, UNRESOLVED = 6, 16
_MOST_HARMONICS = 700
_FADE_M = 4.0  # a vehicle forgets the short waves of the approach within a few metres
#: Cycles a metre that are worth recovering. Shorter waves shake an axle above its hop at usual speeds.
_ENOUGH_REACH = 1.3


@dataclass(frozen=True)
class RoadKind:
    """What the road's prior depends on, besides its level. Each takes the likeliest of a few values."""

    lane_correlation: float
    joint_height_m: float

    @classmethod
    def usual(cls) -> "RoadKind":
        return cls(settings.LANE_CORRELATIONS[1], settings.JOINT_HEIGHTS_M[0])

    def likeliest(self, deviance: Callable[["RoadKind"], float]) -> "RoadKind":
        """After each value in turn is changed to its best."""
        kind, choices = self, (settings.LANE_CORRELATIONS, settings.JOINT_HEIGHTS_M)
        for field, values in zip(fields(self), choices, strict=True):
            kind = min((replace(kind, **{field.name: value}) for value in values), key=deviance)
        return kind


@dataclass(frozen=True, eq=False)
class RoadBasis:
    """Profiles against x that take standard normal weights, for a spectrum of 1 m^3 at 0.1 cycles/m.

    The first `resolved` are the waves that matter most to the bridge. The joints' follow, 1 m high.
    The last `UNRESOLVED` are whole draws of all that is left.
    """

    x: Floats
    profiles: Floats  # (points, shared + UNRESOLVED)
    wavenumbers: Floats  # each profile's typical one, in cycles/m
    resolved: int
    #: The shortest waves that the resolved profiles hold on the deck, in cycles/m.
    reach: float
    exponent: float

    @property
    def shared(self) -> int:
        """How many profiles a lane's runs share."""
        return self.resolved + JOINT_TERMS

    def roads(self) -> Roads:
        """For the kernel, with a level road first."""
        return prepare_roads(self.x, np.column_stack([np.zeros(len(self.x)), self.profiles]))

    def prior_scales(self, bridge: Bridge, lane: Lane, kind: RoadKind) -> Floats:
        """The deviation of each shared weight.

        A front axle that meets the far joint shakes the axles behind it. Once those have passed midspan that
        hardly shows, and the joint would only take up the model's errors, as a dip that is not there.
        """
        wheelbase = max(bridge.vehicles[run.vehicle].offsets[-1] for run in bridge.runs)
        spans, is_forward = bridge.require_structure().spans, lane.direction == "forward"
        counts = [is_forward or wheelbase > spans[0] / 2, not is_forward or wheelbase > spans[-1] / 2]
        return np.append(np.ones(self.resolved), kind.joint_height_m * np.repeat(counts, JOINT_TERMS // 2))

    def amplitudes(self, road: Road) -> Floats:
        """What scales each profile to a road's level and slope of spectrum. The joints' stay 1 m high."""
        amplitudes = np.sqrt(road.level * (self.wavenumbers / 0.1) ** (self.exponent - road.exponent))
        amplitudes[self.resolved : self.shared] = 1.0
        return amplitudes


def build_road_basis(
    road: Road, deck_length: float, before: float, after: float, highest: float
) -> RoadBasis:
    """The Karhunen-Loeve expansion of the profile, weighted towards where the bridge feels it.

    It reaches `before` and `after` metres beyond the deck's ends, and up to `highest` cycles/m.
    """
    start, end = -before, deck_length + after
    felt_length = deck_length + _FADE_M * float(np.log1p(before / _FADE_M) + np.log1p(after / _FADE_M))
    # With the level road, the profiles fill three or four of the kernel's packs.
    fewer, more = (packs * WIDTH - 1 - JOINT_TERMS - UNRESOLVED for packs in (3, 4))
    resolved = fewer if fewer / 2 / felt_length >= min(highest, _ENOUGH_REACH) else more
    period = max(1.25 * (end - start), road.longest_wave)
    count = max(min(int(min(highest, road.band[1]) * period), _MOST_HARMONICS), resolved)
    wavenumbers = np.arange(1, count + 1) / period
    edges = np.append(wavenumbers, wavenumbers[-1] + 1 / period) - 0.5 / period
    edges = np.maximum(edges, road.band[0])
    variances = np.diff((edges / 0.1) ** -road.exponent * edges) / (1 - road.exponent)
    sizes = np.sqrt(np.abs(variances)) * contact_patch_gain(wavenumbers)
    x = np.linspace(
        start, end, int((end - start) * max(wavenumbers[-1] * 5, 4 / settings.CONTACT_PATCH_M)) + 2
    )
    phases = 2 * np.pi * np.outer(x, wavenumbers)
    harmonics = np.hstack([np.cos(phases), np.sin(phases)]) * np.tile(sizes, 2)

    outside = np.maximum(np.maximum(-x, x - deck_length), 0.0)
    every = max(int(1 / (2.5 * wavenumbers[-1] * (x[1] - x[0]))), 1)
    weighted = (harmonics / (1 + outside / _FADE_M)[:, None])[::every]
    size = harmonics.shape[1]
    axes = linalg.eigh(weighted.T @ weighted, subset_by_index=(size - resolved, size - 1))[1][:, ::-1]
    rest = np.random.default_rng(0).standard_normal((size, UNRESOLVED)) / np.sqrt(UNRESOLVED)
    weights = np.hstack([axes, rest - axes @ (axes.T @ rest)])
    typical = np.exp(np.log(np.tile(wavenumbers, 2)) @ weights**2 / (weights**2).sum(axis=0))
    joints = np.hstack([_joint_profiles(-x), _joint_profiles(x - deck_length)])
    return RoadBasis(
        x,
        np.hstack([harmonics @ weights[:, :resolved], joints, harmonics @ weights[:, resolved:]]),
        np.insert(typical, resolved, np.ones(JOINT_TERMS)),
        resolved,
        min(resolved / 2 / felt_length, count / period),
        road.exponent,
    )


def contact_patch_gain(wavenumbers: Floats) -> Floats:
    """What is left of a wave once a tyre has averaged it over its patch a: `sinc(n a)`."""
    return np.sinc(wavenumbers * settings.CONTACT_PATCH_M)


def _joint_profiles(off_deck: Floats) -> Floats:
    """A step, a dip and a ramp, against the distance from a joint away from the deck."""
    patches = off_deck / (settings.CONTACT_PATCH_M / 2)
    step = ndtr(patches)
    return np.column_stack(
        [step, np.exp(-0.5 * patches**2), np.clip(off_deck / settings.SETTLED_LENGTH_M, 0, 1)]
    )


def lane_factor(lanes: Sequence[Lane], common: float) -> Floats:
    """The Cholesky factor of the correlation between the lanes' roads, of which all share `common`."""
    y = np.array([lane.y for lane in lanes])
    is_opposite = np.not_equal.outer(*[[lane.direction == "forward" for lane in lanes]] * 2)
    same_strip = np.isclose(y[:, None], y) & (is_opposite & np.isclose(y[:, None], y)).any(axis=0)
    correlation = common + (1 - common) * settings.SAME_STRIP * same_strip
    np.fill_diagonal(correlation, 1.0)
    return np.linalg.cholesky(correlation)


def own_share(size: float, tilt: float, wavenumbers: Floats) -> Floats:
    """The road that one run alone meets, relative to the lane's: a power law, `size` for waves 3 m long."""
    return np.minimum(size * (3 * wavenumbers) ** tilt, 1.0)
