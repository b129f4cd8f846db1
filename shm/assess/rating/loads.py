"""The rating loads of one lane."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

import numpy as np

from shm.config.traffic.presets import PRESETS
from shm.units import FOOT, KIP

Kind = Literal["design", "legal", "screening", "emergency", "own", "test"]
DESIGN_LOAD = "HL-93"
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("Type3", "Type3S2", "Type3-3", "SU4", "SU5", "SU6", "SU7"), "legal"),
    "NRL": "screening",
    **dict.fromkeys(("EV2", "EV3"), "emergency"),
}
_DESIGN_LANE, _LEGAL_LANE = 0.64 * KIP / FOOT, 0.2 * KIP / FOOT
_LONG_SPAN = 200 * FOOT
#: The gaps between two design trucks that are tried. The effect is flat about its greatest.
_GAPS = 40


@dataclass(frozen=True)
class Axles:
    loads: tuple[float, ...]
    offsets: tuple[float, ...]

    @classmethod
    def of(cls, loads: Iterable[float], spacings: Iterable[float], share: float = 1.0) -> "Axles":
        return cls(tuple(share * load for load in loads), tuple(accumulate(spacings, initial=0.0)))


@dataclass(frozen=True)
class LoadCase:
    """The worst of some arrangements of axles, with a load per length wherever that adds."""

    arrangements: tuple[Axles, ...]
    lane_load: float = 0.0


@dataclass(frozen=True)
class RatingLoad:
    """The worst of its cases. A notional load leaves out the axles that relieve, which no real truck can."""

    name: str
    kind: Kind
    weight: float
    cases: tuple[LoadCase, ...]
    is_notional: bool = False


def truck(name: str, kind: Kind, loads: Sequence[float], spacings: Sequence[float]) -> RatingLoad:
    return RatingLoad(name, kind, sum(loads), (LoadCase((Axles.of(loads, spacings),)),))


def _preset(name: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return PRESETS[name]["axle_loads"], PRESETS[name]["axle_spacings"]


def _pair(name: str, gap: float, share: float) -> Axles:
    loads, spacings = _preset(name)
    return Axles.of(2 * loads, (*spacings, gap, *spacings), share)


def standard_loads(spans: Sequence[float], *, over_pier: bool) -> list[RatingLoad]:
    """`over_pier` is for hogging, and for an inner support's reaction, where trucks in two spans add up."""
    loads, (front, _) = _preset(DESIGN_LOAD)
    trucks = [Axles.of(loads, (front, rear * FOOT)) for rear in range(14, 31, 2)]
    design = [LoadCase((*trucks, Axles.of(*_preset("HL-93-tandem"))), _DESIGN_LANE)]
    if over_pier:
        gaps = np.linspace(50 * FOOT, max(50 * FOOT, 1.5 * max(spans)), _GAPS)
        design.append(LoadCase(tuple(_pair(DESIGN_LOAD, gap, 0.9) for gap in gaps), 0.9 * _DESIGN_LANE))
    rated = [RatingLoad(DESIGN_LOAD, "design", sum(loads), tuple(design), is_notional=True)]
    for name, kind in _KINDS.items():
        loads, spacings = _preset(name)
        if kind == "screening":
            lengths = tuple(Axles.of(loads, (first * FOOT, *spacings[1:])) for first in range(6, 15, 2))
            rated.append(RatingLoad(name, kind, sum(loads), (LoadCase(lengths),), is_notional=True))
        else:
            rated.append(truck(name, kind, loads, spacings))
    lane_type = [_pair("Type3-3", 30 * FOOT, 0.75)] * over_pier
    lane_type += [Axles.of(*_preset("Type3-3"), 0.75)] * (max(spans) > _LONG_SPAN)
    if lane_type:
        weight = sum(_preset("Type3-3")[0])
        rated.append(RatingLoad("Lane-type", "legal", weight, (LoadCase(tuple(lane_type), _LEGAL_LANE),)))
    return rated
