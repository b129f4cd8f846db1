"""From a section's capacity and a load's effect to a rating factor, and from that to a posting."""

import math
from dataclasses import dataclass

import numpy as np

from shm.assess.rating.loads import RatingLoad
from shm.assess.rating.results import Level
from shm.config import Bridge
from shm.config.rating import USUAL_ALLOWANCE, RatedSection
from shm.records import Floats

_LEAST_CONDITION = 0.85  # of the condition and system factors together
#: LRFD's least load factors, for dead load and for surfacing that relieve the section.
_RELIEVING = (0.9, 0.65)
_DESIGN_FACTORS = {"inventory": 1.75, "operating": 1.35}
#: Legal trucks: the factor is straight between these trucks a day, and the greater if they are unknown.
_TRAFFIC, _LEGAL_FACTORS = (1000, 5000), (1.30, 1.45)
_SERVICE_FACTORS = {"inventory": 1.3, "operating": 1.0, "legal": 1.3}
#: Below this factor the bridge is closed to that truck.
CLOSED_BELOW = 0.3


@dataclass(frozen=True)
class Resistance:
    """Factored magnitudes, in the sense in which the section is rated."""

    capacity: float
    permanent: float
    #: The live-load effect that brings a steel flange to its limit in Service II. Infinite if not checked.
    service_reserve: float

    @classmethod
    def of(cls, section: RatedSection, sense: int, *, as_magnitudes: bool) -> "Resistance":
        """With `as_magnitudes`, the dead loads add whatever their signs."""
        condition = max(section.condition_factor * section.system_factor, _LEAST_CONDITION)
        dead, surface = (
            abs(load) if as_magnitudes else sense * load
            for load in (section.dead_load, section.wearing_surface)
        )
        permanent = (
            dead * (section.dead_load_factor if dead > 0 else _RELIEVING[0])
            + surface * (section.wearing_surface_factor if surface > 0 else _RELIEVING[1])
            + section.permanent_load * math.copysign(1, section.capacity)
        )
        reserve = math.inf
        if section.yield_strength and section.section_modulus and section.dead_load_stress is not None:
            limit = (0.95 if section.composite else 0.80) * section.yield_strength
            reserve = (limit - section.dead_load_stress) * section.section_modulus
        return cls(condition * section.resistance_factor * abs(section.capacity), permanent, reserve)

    def reserve(self, level: Level, load_factor: float) -> tuple[float, str]:
        """The LL + IM at which the rating factor is one, and the limit state that sets it."""
        strength = (self.capacity - self.permanent) / load_factor
        return min((strength, "strength"), (self.service_reserve / _SERVICE_FACTORS[level], "Service II"))


def trucks_per_day(bridge: Bridge, section: RatedSection) -> float | None:
    """In one direction. `[assess]` counts one lane's, which is the same only with one lane each way."""
    if section.trucks_per_day is None and (bridge.assess.design_lanes or 2) <= 2:
        return bridge.assess.trucks_per_day
    return section.trucks_per_day


def load_factors(bridge: Bridge, section: RatedSection, load: RatingLoad) -> dict[Level, float]:
    if load.kind == "design":
        return {"inventory": _DESIGN_FACTORS["inventory"], "operating": _DESIGN_FACTORS["operating"]}
    if load.kind == "emergency":
        return {"legal": section.emergency_load_factor}
    traffic = trucks_per_day(bridge, section)
    by_traffic = float(np.interp(math.inf if traffic is None else traffic, _TRAFFIC, _LEGAL_FACTORS))
    return {"legal": section.legal_load_factor or by_traffic}


def dynamic_allowance(section: RatedSection, load: RatingLoad) -> float:
    return USUAL_ALLOWANCE if load.kind == "design" else section.dynamic_allowance


def rating_factors(reserve: float, live_loads: Floats) -> Floats:
    """A load that does not reach the section has an infinite one."""
    return np.divide(reserve, live_loads, out=np.full(len(live_loads), np.inf), where=live_loads > 0)


def safe_load(weight: float, factor: float) -> float:
    """The weight to post: all of it from a factor of one, and nothing below 0.3."""
    return weight * min(max((factor - CLOSED_BELOW) / (1 - CLOSED_BELOW), 0.0), 1.0)
