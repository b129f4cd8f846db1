"""AASHTO LRFD's live-load deflection check (article 2.5.2.6.2), on influence lines."""

from dataclasses import dataclass

import numpy as np

from shm.assess.codes.girder_allowances import LRFD_ALLOWANCE
from shm.config.traffic.design_lanes import multiple_presence
from shm.records import Floats
from shm.units import FOOT, KIP

_AXLES = np.array([8.0, 32.0, 32.0]) * KIP
_LANE_LOAD = 0.64 * KIP / FOOT


@dataclass(frozen=True)
class DeflectionCheck:
    """`truck` and `lane` are the whole deck's static deflections under one design truck and one lane load."""

    span: int
    truck: float
    lane: float
    multiple_presence: float
    value: float
    limit: float
    #: None while the limit lies between `low` and `high`, which an uncertain model has.
    passed: bool | None
    low: float | None = None
    high: float | None = None


def check_deflection(
    stations: Floats, influence: Floats, lanes: int, *, span: int, limit: float
) -> DeflectionCheck:
    """`influence` has a row for each point of the span that may deflect most, in m/N at `stations`."""
    presence = multiple_presence(lanes)
    checks = []
    for line in influence:
        truck = _truck_deflection(stations, line)
        lane = _LANE_LOAD * float(np.trapezoid(np.maximum(line, 0), stations))
        dynamic = (1 + LRFD_ALLOWANCE) * truck
        value = lanes * presence * max(dynamic, lane + 0.25 * dynamic)
        checks.append(DeflectionCheck(span, truck, lane, presence, value, limit, value <= limit))
    return max(checks, key=lambda check: check.value)


def _truck_deflection(stations: Floats, line: Floats) -> float:
    """The worst place and heading, with the heavy axles at their closest. An axle that lifts is left out."""
    worst = 0.0
    for offsets in np.array([[-14.0, 0.0, 14.0], [14.0, 0.0, -14.0]]) * FOOT:
        # The line is straight between stations, so the greatest sum has an axle on one of them.
        places = (stations[:, None] - offsets).reshape(-1, 1) + offsets
        ordinates = np.interp(places, stations, line, left=0, right=0)
        worst = max(worst, float((np.maximum(ordinates, 0) @ _AXLES).max()))
    return worst
